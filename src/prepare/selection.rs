//! The nodes and the cells inside a shape, and around a point.

use crate::case::{CaseError, Result, Shape, ensure};
use crate::linalg::lists;
use crate::mesh::{self, Grid, Mesh, Vector, vector};
use crate::model::Problem;

/// A shape includes its boundary, to this many cm.
const TOLERANCE: f64 = 1e-9;

/// A point from its coordinates. A sheet may leave out the third, and a cable the second too.
pub(super) fn point(coordinates: &[f64], mesh: &Mesh, path: &str) -> Result<Vector> {
    let needs =
        if mesh.dimension() == 3 { "three coordinates, as the mesh is a solid" } else { "two coordinates" };
    ensure(coordinates.len() >= mesh.dimension(), path, format!("needs {needs}"))?;
    Ok(std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0)))
}

fn describe_extent(mesh: &Mesh) -> String {
    let [low, high] = mesh.bounds().map(|corner| corner.map(|x| (x * 1e4).round() / 1e4 + 0.0));
    format!("spans {low:?} to {high:?} cm")
}

/// The weights of the nodes at a point. One within a tenth of the mesh's size, or within an element's, moves to its surface.
pub(super) fn locate_near(mesh: &Mesh, point: Vector, path: &str, remedy: &str) -> Result<Vec<(u32, f64)>> {
    let location = mesh.locate(point);
    if location.distance > 1e-9 {
        let ([low, high], distance) = (mesh.bounds(), location.distance);
        let reach = (0.1 * vector::distance(high, low)).max(mesh.spacing());
        let message =
            format!("lies {distance:.3} cm outside the mesh, which {}; {remedy}", describe_extent(mesh));
        ensure(distance <= reach, path, message)?;
    }
    Ok(location.weights)
}

/// Within about an element of the muscle, quadrature cannot follow a lead's 1/r.
pub(super) fn touches_muscle(point: Vector, problem: &Problem) -> bool {
    let mesh = &problem.mesh;
    let is_near = |cell: usize| {
        let centre = mesh.centre(cell);
        let distance = |point: Vector| vector::distance(point, centre);
        mesh.cells
            .nodes(cell)
            .iter()
            .any(|&node| distance(point) < 1.5 * distance(mesh.points[node as usize]))
    };
    let is_near_muscle = |cell| problem.material(cell).myocyte().is_some() && is_near(cell);
    lists::runs(mesh.cells.len(), |mut cells| cells.any(is_near_muscle)).contains(&true)
}

pub(super) fn require_depth(mesh: &Mesh, path: &str) -> Result<()> {
    ensure(
        mesh.has_depth(),
        path,
        "a depth needs a wall: a solid slab, an ellipsoid, or a mesh with `fibres.rule`",
    )
}

/// The test for lying in a box.
fn in_box(
    min: &[f64],
    max: &[f64],
    mesh: &Mesh,
    path: &str,
) -> Result<impl Fn(Vector) -> bool + Sync + use<>> {
    let low = point(min, mesh, &format!("{path}.min"))?;
    let high = point(max, mesh, &format!("{path}.max"))?;
    let axes = min.len().min(max.len());
    ensure(
        (0..axes).all(|axis| low[axis] <= high[axis]),
        path,
        "`min` must not exceed `max` along any axis",
    )?;
    Ok(move |at: Vector| {
        (0..axes).all(|axis| at[axis] >= low[axis] - TOLERANCE && at[axis] <= high[axis] + TOLERANCE)
    })
}

fn select(count: usize, inside: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
    lists::gather(count, |index| inside(index).then_some(index as u32))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Entity {
    Node,
    Cell,
}

/// Whether a point lies inside a shape.
type Contains<'a> = Box<dyn Fn(Vector) -> bool + Sync + 'a>;

/// A position in a grid, as fractions of its axes.
fn fractions(grid: Grid, position: Vector) -> Vector {
    [0, 1, 2].map(|axis| position[axis] / grid.boxes[axis].max(1) as f64)
}

impl Shape {
    /// The test of a point in the shape's own coordinates, unless the shape lists parts of the mesh.
    pub(super) fn region(&self, mesh: &Mesh, path: &str) -> Result<Option<Contains<'_>>> {
        Ok(Some(match self {
            Self::Box { min, max } => Box::new(in_box(min, max, mesh, &format!("{path}.box"))?),
            Self::Sphere { center, radius } => {
                let centre = point(center, mesh, &format!("{path}.sphere.center"))?;
                Box::new(move |at| vector::distance(at, centre) <= radius + TOLERANCE)
            }
            Self::Fraction { min, max } => {
                let path = format!("{path}.fraction");
                let no_grid =
                    || CaseError::new(&path, "needs a slab or an ellipsoid; use `box`, `sphere` or `tags`");
                let (grid, inside) = (mesh.grid.ok_or_else(no_grid)?, in_box(min, max, mesh, &path)?);
                Box::new(move |[s, t, r]| {
                    let [t, r] = [(1, t), (2, r)].map(|(axis, at)| {
                        if grid.boxes[axis] == 0 { min.get(axis).copied().unwrap_or(0.0) } else { at }
                    });
                    inside([s, t, r]) || (grid.ring && s == 0.0 && inside([1.0, t, r]))
                })
            }
            &Self::Depth([least, most]) => {
                let path = format!("{path}.depth");
                require_depth(mesh, &path)?;
                ensure(least <= most, path, "is [min, max], and min must not be the larger")?;
                Box::new(move |[depth, ..]| (least - TOLERANCE..=most + TOLERANCE).contains(&depth))
            }
            Self::Tags(_) | Self::Nodes(_) => return Ok(None),
        }))
    }

    /// The corners of a cell in the shape's own coordinates.
    pub(super) fn coordinates(&self, mesh: &Mesh, cell: usize) -> Vec<Vector> {
        match (self, mesh.grid) {
            (Self::Fraction { .. }, Some(grid)) => {
                let origin = grid.cell_position(cell).map(|index| index as f64);
                grid.corner_offsets(cell).map(|offset| fractions(grid, vector::add(origin, offset))).collect()
            }
            (Self::Depth(_), _) => {
                mesh.cells.nodes(cell).iter().map(|&node| [mesh.depth(node as usize); 3]).collect()
            }
            _ => mesh.corners(cell).into(),
        }
    }

    /// The nodes, or the cells whose centres lie inside, in ascending order. There must be some.
    pub(super) fn select(&self, entity: Entity, mesh: &Mesh, path: &str) -> Result<Vec<u32>> {
        let of_nodes = entity == Entity::Node;
        let count = if of_nodes { mesh.points.len() } else { mesh.cells.len() };
        let position = |index: usize| match (self, mesh.grid, entity) {
            (Self::Fraction { .. }, Some(grid), Entity::Node) => {
                fractions(grid, grid.node_position(index).map(|i| i as f64))
            }
            (Self::Fraction { .. }, Some(grid), Entity::Cell) => {
                fractions(grid, grid.cell_position(index).map(|i| i as f64 + 0.5))
            }
            (Self::Depth(_), _, Entity::Node) => [mesh.depth(index); 3],
            (Self::Depth(_), _, Entity::Cell) => vector::mean(self.coordinates(mesh, index).into_iter()),
            (.., Entity::Node) => mesh.points[index],
            (.., Entity::Cell) => mesh.centre(index),
        };
        let selected = match self {
            Self::Box { .. } | Self::Sphere { .. } | Self::Fraction { .. } | Self::Depth(_) => {
                let contains = self.region(mesh, path)?.expect("these shapes are regions of space");
                select(count, |index| contains(position(index)))
            }
            Self::Tags(tags) => {
                let path = format!("{path}.tags");
                ensure(
                    mesh.grid.is_none(),
                    &path,
                    "only a mesh from a file has tags; use `box`, `sphere` or `fraction`",
                )?;
                let tagged = if of_nodes { mesh.nodes_with_tags(tags) } else { mesh.cells_with_tags(tags) };
                tagged.map_err(|error| CaseError::new(path, error))?
            }
            Self::Nodes(file) => {
                let nodes = mesh::read_node_set(file, mesh)
                    .map_err(|error| CaseError::new(format!("{path}.nodes"), error))?;
                let mut listed = vec![false; mesh.points.len()];
                nodes.iter().for_each(|&node| listed[node as usize] = true);
                let whole = |cell: usize| mesh.cells.nodes(cell).iter().all(|&node| listed[node as usize]);
                select(count, |index| if of_nodes { listed[index] } else { whole(index) })
            }
        };
        if selected.is_empty() {
            let thin = "holds no element's centre; widen it, or refine the mesh across the wall";
            ensure(
                !matches!(self, Self::Depth(_)),
                path,
                if of_nodes { "holds no node; widen it" } else { thin },
            )?;
            let (what, extent) = (if of_nodes { "node" } else { "element" }, describe_extent(mesh));
            return Err(CaseError::new(
                path,
                format!("touches no {what} of the mesh, which {extent}; move or enlarge it"),
            ));
        }
        Ok(selected)
    }
}
