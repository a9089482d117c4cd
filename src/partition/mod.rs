//! Partitions of a mesh's cells into subdomains, each of which hangs together through cell sides.

mod adjacency;
mod repair;
#[cfg(test)]
mod tests;
mod width;

use crate::linalg::{Graph, grouped};
use crate::mesh::{Grid, Mesh};
use adjacency::Bricks;

/// Nodes in a subdomain when the user gives no count. Smaller subdomains have sparser factors, but
/// more interface and a larger coarse problem.
const DEFAULT_NODES: usize = 1000;

/// Why a mesh cannot be partitioned as asked.
#[derive(Debug, thiserror::Error)]
pub enum PartitionError {
    #[error("{subdomains} subdomains are not possible with {cells} elements; ask for 1 to {cells}")]
    Count { subdomains: usize, cells: usize },
    #[error(
        "a cartesian partition needs a slab or an ellipsoid; use \"kind\": \"metis\" for a mesh from a file"
    )]
    NoGrid,
    #[error(
        "{subdomains} subdomains along axis {axis} are not possible with {elements} elements; ask for 1 to {elements}"
    )]
    Axis { axis: usize, subdomains: usize, elements: usize },
    #[error(
        "it lists {listed} elements and the mesh has {cells}, so it belongs to another mesh; \
         make a new one with `septum partition`"
    )]
    OtherMesh { listed: usize, cells: usize },
    #[error("METIS ran out of memory; use a cartesian partition or a smaller mesh")]
    Metis,
}

/// The subdomain of every cell.
#[derive(Clone, Debug)]
pub struct Partition {
    parts: Vec<u32>,
    count: usize,
    /// For a cartesian partition, the node positions along each axis at which boxes begin or end.
    cuts: Option<[Vec<usize>; 3]>,
}

/// How the subdomains are to be found.
#[derive(Clone, Debug)]
pub enum Partitioning {
    /// METIS with the default count, made only if the method needs a partition.
    Default,
    Metis {
        subdomains: usize,
    },
    Given(Partition),
}

impl Partitioning {
    pub fn apply(&self, mesh: &Mesh) -> Result<Partition, PartitionError> {
        match self {
            Self::Default => {
                Partition::metis(mesh, Partition::default_count(mesh.points.len(), mesh.cells.len()))
            }
            Self::Metis { subdomains } => Partition::metis(mesh, *subdomains),
            Self::Given(partition) => Ok(partition.clone()),
        }
    }
}

impl Partition {
    /// A count of subdomains that depends on the size of the mesh alone.
    pub fn default_count(nodes: usize, cells: usize) -> usize {
        (nodes / DEFAULT_NODES).max(2).min(cells)
    }

    /// Cuts the mesh with METIS. There are more than `count` parts only if the mesh is in pieces.
    pub fn metis(mesh: &Mesh, count: usize) -> Result<Self, PartitionError> {
        if !(1..=mesh.cells.len()).contains(&count) {
            return Err(PartitionError::Count { subdomains: count, cells: mesh.cells.len() });
        }
        let cut = |graph: Graph| {
            Ok(repair::mend(&graph, graph.partition(count).ok_or(PartitionError::Metis)?, count))
        };
        let parts = match mesh.grid.and_then(|grid| Bricks::new(grid, count)) {
            Some(bricks) => bricks.parts_of_cells(&cut(bricks.graph())?),
            None => cut(adjacency::cell_graph(mesh))?,
        };
        Ok(Self::numbered(parts))
    }

    /// Cuts a slab or an ellipsoid into boxes, as evenly as its elements allow.
    pub fn cartesian(mesh: &Mesh, counts: [usize; 3]) -> Result<Self, PartitionError> {
        let grid = mesh.grid.ok_or(PartitionError::NoGrid)?;
        for (axis, (&subdomains, &boxes)) in (1..).zip(counts.iter().zip(&grid.boxes)) {
            if !(1..=boxes.max(1)).contains(&subdomains) {
                return Err(PartitionError::Axis { axis, subdomains, elements: boxes.max(1) });
            }
        }
        let cuts = [0, 1, 2].map(|axis| even_cuts(grid.boxes[axis], counts[axis]));
        let parts = (0..mesh.cells.len()).map(|cell| box_of_cell(&grid, &cuts, cell) as u32).collect();
        Ok(Self { cuts: Some(cuts), ..Self::numbered(parts) })
    }

    /// From one number a cell. Gaps in the numbering are closed, and a part that is in several pieces
    /// becomes as many subdomains.
    pub fn from_parts(mesh: &Mesh, parts: Vec<u32>) -> Result<Self, PartitionError> {
        if parts.len() != mesh.cells.len() {
            return Err(PartitionError::OtherMesh { listed: parts.len(), cells: mesh.cells.len() });
        }
        let partition = Self::numbered(repair::split(&adjacency::cell_graph(mesh), &parts));
        // Saved boxes are still boxes, and get the same primal spaces as before they were saved.
        let boxes = mesh.grid.and_then(|grid| {
            let [nx, ny, _] = grid.boxes;
            let strides = [1, nx, nx * ny].map(|stride| stride * grid.cells_per_box());
            let counts = [0, 1, 2].map(|axis| {
                let part = |step: usize| partition.parts[step * strides[axis]];
                1 + (1..grid.boxes[axis]).filter(|&step| part(step) != part(step - 1)).count()
            });
            Self::cartesian(mesh, counts).ok().filter(|boxes| boxes.parts == partition.parts)
        });
        Ok(boxes.unwrap_or(partition))
    }

    fn numbered(parts: Vec<u32>) -> Self {
        Self { count: parts.iter().max().map_or(0, |&last| last as usize + 1), parts, cuts: None }
    }

    pub fn parts(&self) -> &[u32] {
        &self.parts
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The cells of each subdomain, ascending.
    pub fn cells(&self) -> Vec<Vec<u32>> {
        grouped(&self.parts, self.count)
    }

    /// H/h of the widest subdomain.
    pub fn elements_across(&self, mesh: &Mesh) -> usize {
        width::elements_across(mesh, &self.cells())
    }

    /// The highest subdomain that touches each node.
    pub fn owners(&self, mesh: &Mesh) -> Vec<u32> {
        let mut owners = vec![0; mesh.points.len()];
        for ((_, nodes), &part) in mesh.cells.iter().zip(&self.parts) {
            nodes.iter().for_each(|&node| owners[node as usize] = part.max(owners[node as usize]));
        }
        owners
    }

    /// For a cartesian partition, the corner, edge, face or inside of a box on which each node lies: a
    /// number that tells them apart, and its dimension.
    pub fn box_entities(&self, mesh: &Mesh) -> Option<Vec<(u32, usize)>> {
        let (cuts, grid) = (self.cuts.as_ref()?, mesh.grid?);
        let entity = |node: usize| {
            let along_axes = cuts.iter().zip(grid.node_position(node));
            along_axes.fold((0, 0), |(number, dimension), (cuts, position)| {
                let (place, between) = match cuts.binary_search(&position) {
                    Ok(cut) => (2 * cut, 0),
                    Err(next) => (2 * next - 1, 1),
                };
                (number * 2 * cuts.len() as u32 + place as u32, dimension + between)
            })
        };
        Some((0..mesh.points.len()).map(entity).collect())
    }
}

/// The ends of `count` nearly equal runs of `boxes` boxes.
fn even_cuts(boxes: usize, count: usize) -> Vec<usize> {
    (0..=count).map(|k| k * boxes.max(1) / count).collect()
}

/// The number of the box between `cuts` that holds a cell, with the first axis running fastest.
fn box_of_cell(grid: &Grid, cuts: &[Vec<usize>; 3], cell: usize) -> usize {
    let along_axes = cuts.iter().zip(grid.cell_position(cell)).rev();
    along_axes.fold(0, |number, (cuts, position)| {
        number * (cuts.len() - 1) + cuts.partition_point(|&cut| cut <= position) - 1
    })
}
