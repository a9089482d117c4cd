//! From what a file holds to a mesh fit for finite elements, in the same way for every format.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::contents::{Contents, Element, Shape, counted};
use super::orientation::{Verdict, orient};
use super::remarks::remarks;
use super::tag_arrays::apply_tag_array;
use super::{Cables, MeshError, MeshFile, Result};
use crate::linalg::lists;
use crate::linalg::parallel::CHUNK;
use crate::mesh::original::{SpareNode, SpareNodes, StandIn};
use crate::mesh::topology::side_key;
use crate::mesh::vector::{self, Vector};
use crate::mesh::{Facet, Mesh};

/// No body is this large in any unit, and the cube of it is still finite.
const LARGEST_COORDINATE: f64 = 1e30;

pub fn clean(mut contents: Contents, tag_array: Option<&str>, cables: &Cables) -> Result<MeshFile> {
    let dimension = contents.dimension();
    if dimension == 0 {
        let message = "the file has no line, surface or volume elements; in Gmsh, mesh with -3 and put the volumes in a \
                       physical group";
        return Err(MeshError::new(&contents.path, message));
    }
    let tag_array = apply_tag_array(&mut contents, tag_array, dimension)?;
    let (conducts, idle_lines) = cables.choose(&contents)?;
    let (mut cells, mut conducts) = (std::mem::take(&mut contents.elements), conducts.into_iter());
    let mut listed_rows: Vec<u32> =
        cells.iter().filter(|cell| cell.shape.dimension() == dimension).map(|cell| cell.row).collect();
    let is_lower = |element: &mut Element| {
        conducts.next() == Some(false) && element.shape.dimension() < dimension.max(2)
    };
    let lower = cells.extract_if(.., is_lower).collect();
    listed_rows.dedup();
    let notices = std::mem::take(&mut contents.notices);
    let mut work = Cleanup { contents: &contents, cells, lower, notices };
    work.check_coordinates()?;
    work.split_pyramids()?;
    let inverted = work.orient_cells(dimension)?;
    let further_tags = work.merge_repeats();
    let mesh = Mesh { further_tags, ..work.compact() };
    work.notices.extend(remarks(&mesh, &contents, &work.lower, idle_lines));
    let (rows, notices) = (work.cells.iter().map(|cell| cell.row).collect(), work.notices);
    Ok(MeshFile { mesh, notices, contents, rows, listed_rows, inverted, tag_array })
}

struct Cleanup<'a> {
    contents: &'a Contents,
    /// The elements of the highest dimension, and the cables.
    cells: Vec<Element>,
    lower: Vec<Element>,
    notices: Vec<String>,
}

impl Cleanup<'_> {
    fn point(&self, node: u32) -> Vector {
        self.contents.points[node as usize]
    }

    fn name(&self, cell: &Element) -> String {
        let [x, y, z] = vector::mean(cell.nodes().iter().map(|&node| self.point(node))).map(|x| x as f32);
        format!("element {} (counting from 0), at ({x}, {y}, {z})", cell.row)
    }

    fn error_at(&self, cell: &Element, message: &str) -> MeshError {
        MeshError::new(&self.contents.path, format!("{}, {message}", self.name(cell)))
    }

    fn check_coordinates(&self) -> Result<()> {
        let mut nodes = self.cells.iter().flat_map(Element::nodes);
        match nodes.find(|&&node| !self.point(node).iter().all(|x| x.abs() < LARGEST_COORDINATE)) {
            Some(&node) => {
                let message =
                    format!("node {node} (counting from 0) has the coordinates {:?}", self.point(node));
                Err(MeshError::new(&self.contents.path, message))
            }
            None => Ok(()),
        }
    }

    /// Cuts each base through its lowest node, so that two pyramids on one base agree.
    fn split_pyramids(&mut self) -> Result<()> {
        let base = |element: &Element| side_key(element.nodes(), &[0, 1, 2, 3]);
        let pyramids = || self.cells.iter().filter(|cell| cell.shape == Shape::Pyramid);
        let (bases, count): (HashSet<_>, _) = (pyramids().map(base).collect(), pyramids().count());
        if count == 0 {
            return Ok(());
        }
        let meets_pyramid = |cell: &&Element| match cell.shape {
            Shape::Cell(kind) => {
                kind.sides().iter().any(|side| bases.contains(&side_key(cell.nodes(), side)))
            }
            _ => false,
        };
        if let Some(cell) = self.cells.iter().find(meets_pyramid) {
            let message = "shares a face with a pyramid, which septum has no element for; mesh without pyramids, or \
                           apply ParaView's Tetrahedralize filter to the whole mesh";
            return Err(self.error_at(cell, message));
        }
        let split = |element: &Element| {
            let shape = match element.shape {
                Shape::Pyramid => Shape::TETRAHEDRON,
                Shape::QUADRILATERAL if bases.contains(&base(element)) => Shape::TRIANGLE,
                _ => return vec![*element],
            };
            let lowest = (0..4).min_by_key(|&corner| element.corners[corner]).unwrap_or(0);
            let [a, b, c, d] = [0, 1, 2, 3].map(|step| (lowest + step) % 4);
            vec![element.part(shape, &[a, b, c, 4]), element.part(shape, &[a, c, d, 4])]
        };
        self.cells = self.cells.iter().flat_map(split).collect();
        self.lower = self.lower.iter().flat_map(split).collect();
        let pyramids = counted(count, "pyramid is", "pyramids are");
        self.notices.push(format!(
            "{pyramids} split into two tetrahedra each; mesh without pyramids to choose the cuts"
        ));
        Ok(())
    }

    /// Returns how many cells were inverted, unless the mesh is a curved surface.
    fn orient_cells(&mut self, dimension: usize) -> Result<Option<usize>> {
        let bulk = self.cells.iter().filter(|cell| cell.shape.dimension() == dimension);
        let mut levels = bulk.flat_map(Element::nodes).map(|&node| self.point(node)[2]);
        let planar = levels.next().is_some_and(|first| levels.all(|level| level == first));
        let judge = |cell: &mut Element| match cell.shape {
            Shape::Cell(kind) => orient(cell, kind, &self.contents.points, planar),
            _ => unreachable!("pyramids have been split"),
        };
        let judge_all = |cells: &mut [Element]| cells.iter_mut().map(judge).collect();
        let verdicts: Vec<Verdict> = lists::joined(lists::map(self.cells.chunks_mut(CHUNK), judge_all));
        for (bad, fault) in [
            (Verdict::Collapsed, "uses a node twice or is flat in part"),
            (Verdict::Tangled, "folds over itself in every known order of its nodes"),
        ] {
            if let Some(first) = verdicts.iter().position(|&verdict| verdict == bad) {
                let count = verdicts.iter().filter(|&&verdict| verdict == bad).count();
                let message = format!("{fault} ({count} in all); repair the mesh or make it anew");
                return Err(self.error_at(&self.cells[first], &message));
            }
        }
        let is_short =
            |(cell, verdict): &(&Element, &Verdict)| cell.shape == Shape::LINE && **verdict == Verdict::Flat;
        if let Some((line, _)) = self.cells.iter().zip(&verdicts).find(is_short) {
            return Err(
                self.error_at(line, "is a line of no length; merge its two nodes, or move them apart")
            );
        }
        self.drop_flat_cells(&verdicts)?;
        let concave = verdicts.iter().filter(|v| matches!(v, Verdict::Usable { concave: true, .. })).count();
        if concave > 0 {
            let elements = counted(concave, "element is", "elements are");
            self.notices.push(format!("{elements} flat or concave at a corner; keep to gauss quadrature"));
        }
        let inverted =
            verdicts.iter().filter(|v| matches!(v, Verdict::Usable { inverted: true, .. })).count();
        Ok((dimension == 3 || dimension == 2 && planar).then_some(inverted))
    }

    /// A cell without volume holds no tissue, but many of them show that the mesh is broken.
    fn drop_flat_cells(&mut self, verdicts: &[Verdict]) -> Result<()> {
        let Some(first) = verdicts.iter().position(|&verdict| verdict == Verdict::Flat) else {
            return Ok(());
        };
        let (count, all) =
            (verdicts.iter().filter(|&&verdict| verdict == Verdict::Flat).count(), verdicts.len());
        if 2 * count >= all || count > (all / 100).max(10) {
            let message = format!("is flat ({count} of {all} are); repair the mesh or make it anew");
            return Err(self.error_at(&self.cells[first], &message));
        }
        self.notices.push(format!(
            "{} left out, starting with {}; that may leave a slit, so repair the mesh if the place matters",
            counted(count, "flat element is", "flat elements are"),
            self.name(&self.cells[first])
        ));
        let mut verdicts = verdicts.iter();
        self.cells.retain(|_| verdicts.next() != Some(&Verdict::Flat));
        Ok(())
    }

    /// Keeps the first of the cells that have the same nodes, and returns the tags of the others.
    fn merge_repeats(&mut self) -> Vec<(u32, i32)> {
        let mut keys = lists::tabulate(self.cells.len(), &|index| (self.cells[index].key(), index as u32));
        keys.par_sort_unstable();
        let (mut repeats, mut further_tags, mut plain_copies) = (BTreeSet::new(), Vec::new(), 0);
        for same in keys.chunk_by(|a, b| a.0 == b.0) {
            let first = same[0].1;
            for &(_, repeat) in &same[1..] {
                repeats.insert(repeat);
                match self.cells[repeat as usize]
                    .tag
                    .filter(|&tag| Some(tag) != self.cells[first as usize].tag)
                {
                    Some(tag) => further_tags.push((first, tag)),
                    None => plain_copies += 1,
                }
            }
        }
        if plain_copies > 0 {
            self.notices.push(format!(
                "{} left out; check that the mesh was not saved twice into the file",
                counted(plain_copies, "repeated element is", "repeated elements are")
            ));
        }
        let mut indices = 0..;
        self.cells.retain(|_| indices.next().is_some_and(|index| !repeats.contains(&index)));
        let repeats = Vec::from_iter(repeats);
        let moved =
            |(cell, tag): (u32, i32)| (cell - repeats.partition_point(|&gone| gone < cell) as u32, tag);
        further_tags.into_iter().map(moved).collect()
    }

    /// The mesh of the nodes that are corners of cells.
    fn compact(&mut self) -> Mesh {
        let mut mesh = Mesh { tag_names: self.contents.tag_names.clone(), ..Mesh::default() };
        let mut number = vec![None; self.contents.points.len()];
        self.cells.iter().flat_map(Element::nodes).for_each(|&node| number[node as usize] = Some(0));
        for (node, number) in (0..).zip(&mut number).filter(|(_, number)| number.is_some()) {
            *number = Some(mesh.points.len() as u32);
            mesh.points.push(self.point(node));
            mesh.file_nodes.push(node);
        }
        for cell in &self.cells {
            if let Shape::Cell(kind) = cell.shape {
                let nodes = cell.corners.map(|node| number[node as usize].unwrap_or_default());
                mesh.cells.push(kind, &nodes[..kind.corner_count()]);
            }
        }
        if self.cells.iter().any(|cell| cell.tag.is_some()) {
            mesh.tags = self.cells.iter().map(|cell| cell.tag.unwrap_or(0)).collect();
        }
        for element in &self.lower {
            let nodes: Option<Vec<u32>> = element.nodes().iter().map(|&node| number[node as usize]).collect();
            if let (Some(nodes), Some(tag)) = (nodes, element.tag) {
                mesh.facets.push(Facet::new(tag, nodes));
            }
        }
        mesh.spare_nodes = Arc::new(self.spare_nodes(&mesh));
        mesh
    }

    /// The file's nodes that are no corners of cells.
    fn spare_nodes(&self, mesh: &Mesh) -> SpareNodes {
        let is_corner = |node: u32| mesh.file_nodes.binary_search(&node).is_ok();
        let cell_of = |row: &u32| self.cells.binary_search_by_key(row, |cell| cell.row).ok();
        let spare = |position: u32| {
            let twin = self.contents.twins.get(position as usize).copied().unwrap_or(position);
            let host = self.contents.hosts.get(&twin).and_then(cell_of);
            let stand_in = if is_corner(twin) {
                Some(StandIn::Node(twin))
            } else {
                host.map(|cell| StandIn::Cell(cell as u32))
            };
            SpareNode { position, point: self.point(position), stand_in }
        };
        let nodes = (0..self.contents.points.len() as u32).filter(|&node| !is_corner(node)).map(spare);
        SpareNodes { nodes: nodes.collect(), extent: vector::extent(&mesh.points) }
    }
}
