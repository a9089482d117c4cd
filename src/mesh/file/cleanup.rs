//! From what a file holds to a mesh fit for finite elements, in the same way for every format.

use std::collections::{BTreeSet, HashSet};

use rayon::prelude::*;

use super::contents::{Contents, Element, Field, Shape, Site, place};
use super::orientation::{Verdict, orient};
use super::scanner::whole;
use super::{MeshError, MeshFile, Result};
use crate::mesh::topology::side_key;
use crate::mesh::vector::{self, Vector};
use crate::mesh::{Facet, MAX_CORNERS, Mesh};

/// Names under which meshtool, meshio, Gmsh, VMTK, Chaste and others store tags, the likeliest first.
const TAG_ARRAYS: [&str; 21] = [
    "elemTag",
    "elemTags",
    "gmsh:physical",
    "CellEntityIds",
    "tag",
    "tags",
    "cell_tags",
    "region",
    "regions",
    "region_id",
    "material",
    "materials",
    "material_id",
    "mat_id",
    "label",
    "labels",
    "marker",
    "markers",
    "attribute",
    "medit:ref",
    "ID",
];

/// No body is this large in any unit, and the cube of it is still finite.
const LARGEST_COORDINATE: f64 = 1e30;

pub fn clean(mut contents: Contents, tag_array: Option<&str>) -> Result<MeshFile> {
    let dimension = contents.elements.iter().map(|element| element.shape.dimension()).max().unwrap_or(0);
    if dimension < 2 {
        let message = "the file has no surface or volume elements; in Gmsh, mesh with -3 and put the volumes in a \
                       physical group";
        return Err(MeshError::new(&contents.path, message));
    }
    let tag_array = apply_tag_array(&mut contents, tag_array, dimension)?;
    let mut cells = std::mem::take(&mut contents.elements);
    let lower = cells.extract_if(.., |element| element.shape.dimension() < dimension).collect();
    let mut work = Cleanup { contents: &contents, cells, lower, notices: Vec::new() };
    work.check_coordinates()?;
    work.split_pyramids()?;
    let inverted = work.orient_cells(dimension)?;
    let further_tags = work.merge_repeats();
    let mesh = Mesh { further_tags, ..work.compact() };
    work.remark_on(&mesh);
    let (rows, notices) = (work.cells.iter().map(|cell| cell.row).collect(), work.notices);
    Ok(MeshFile { mesh, notices, contents, rows, inverted, tag_array })
}

/// Takes tags from a cell array, and returns its name.
fn apply_tag_array(
    contents: &mut Contents,
    wanted: Option<&str>,
    dimension: usize,
) -> Result<Option<String>> {
    let Contents { fields, elements, path, .. } = contents;
    let is_cell = |element: &Element| element.shape.dimension() == dimension;
    let scalars = || fields.iter().filter(|field| field.site == Site::Cell && field.components == 1);
    let holds_tags = |field: &&Field| {
        elements.iter().filter(|e| is_cell(e)).all(|e| whole::<i32>(field.values[e.row as usize]).is_some())
    };
    let find = |name: &&str| scalars().filter(|field| field.is_called(name)).find(holds_tags);
    let (of_cells, of_facets) = match wanted {
        Some(name) => {
            let field = find(&name).ok_or_else(|| {
                let names: Vec<&str> = scalars().filter(holds_tags).map(|field| &*field.name).collect();
                MeshError::new(
                    path,
                    format!("no cell array of whole numbers is called {name:?}; there are {names:?}"),
                )
            })?;
            (Some(field), Some(field))
        }
        None if elements.iter().any(|element| is_cell(element) && element.tag.is_some()) => (None, None),
        None => match TAG_ARRAYS.iter().find_map(find) {
            // PyAnsys Heart keeps the tags of volumes and of surfaces apart.
            None if dimension == 3 => (find(&"_volume-id"), scalars().find(|f| f.is_called("_surface-id"))),
            field => (field, field),
        },
    };
    for element in elements.iter_mut() {
        let field = if is_cell(element) { of_cells } else { of_facets };
        if let Some(&value) = field.and_then(|field| field.values.get(element.row as usize)) {
            element.tag = whole(value);
        }
    }
    Ok(of_cells.map(|field| field.name.clone()))
}

struct Cleanup<'a> {
    contents: &'a Contents,
    /// The elements of the highest dimension.
    cells: Vec<Element>,
    lower: Vec<Element>,
    notices: Vec<String>,
}

impl Cleanup<'_> {
    fn point(&self, node: u32) -> Vector {
        self.contents.points[node as usize]
    }

    fn error_at(&self, cell: &Element, message: &str) -> MeshError {
        let [x, y, z] = vector::mean(cell.nodes().iter().map(|&node| self.point(node))).map(|x| x as f32);
        let message = format!("element {} (counting from 0), at ({x}, {y}, {z}), {message}", cell.row);
        MeshError::new(&self.contents.path, message)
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
        self.notices
            .push(format!("{} split into two tetrahedra each", counted(count, "pyramid is", "pyramids are")));
        Ok(())
    }

    /// Returns how many cells were inverted, unless the mesh is a curved surface.
    fn orient_cells(&mut self, dimension: usize) -> Result<Option<usize>> {
        let level = self.point(self.cells[0].corners[0])[2];
        let planar = self.cells.iter().flat_map(Element::nodes).all(|&node| self.point(node)[2] == level);
        let judge = |cell: &mut Element| match cell.shape {
            Shape::Cell(kind) => orient(cell, kind, &self.contents.points, planar),
            _ => unreachable!("pyramids have been split"),
        };
        let verdicts: Vec<Verdict> = self.cells.par_iter_mut().map(judge).collect();
        for (bad, fault) in [
            (Verdict::Degenerate, "is flat or uses a node twice"),
            (Verdict::Tangled, "folds over itself in every known order of its nodes"),
        ] {
            if let Some(first) = verdicts.iter().position(|&verdict| verdict == bad) {
                let count = verdicts.iter().filter(|&&verdict| verdict == bad).count();
                let message = format!("{fault} ({count} in all); repair the mesh or make it anew");
                return Err(self.error_at(&self.cells[first], &message));
            }
        }
        let concave = verdicts.iter().filter(|v| matches!(v, Verdict::Usable { concave: true, .. })).count();
        if concave > 0 {
            let elements = counted(concave, "element is", "elements are");
            self.notices.push(format!("{elements} flat or concave at a corner; keep to gauss quadrature"));
        }
        let inverted =
            verdicts.iter().filter(|v| matches!(v, Verdict::Usable { inverted: true, .. })).count();
        Ok((dimension == 3 || planar).then_some(inverted))
    }

    /// Keeps the first of the cells that have the same nodes, and returns the tags of the others.
    fn merge_repeats(&mut self) -> Vec<(u32, i32)> {
        let key = |(index, cell): (usize, &Element)| {
            let mut nodes = [u32::MAX; MAX_CORNERS];
            nodes[..cell.nodes().len()].copy_from_slice(cell.nodes());
            nodes.sort_unstable();
            (nodes, index as u32)
        };
        let mut keys: Vec<_> = self.cells.par_iter().enumerate().map(key).collect();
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
                "{} left out",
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
        let mut detached = 0;
        for element in &self.lower {
            let nodes: Option<Vec<u32>> = element.nodes().iter().map(|&node| number[node as usize]).collect();
            match (nodes, element.tag) {
                (Some(nodes), Some(tag)) => mesh.facets.push(Facet::new(tag, nodes)),
                // Gmsh saves even the centres of its circles.
                (None, tag) if tag.is_some() || element.shape != Shape::Point => detached += 1,
                _ => {}
            }
        }
        if detached > 0 {
            let elements =
                counted(detached, "element of lower dimension is", "elements of lower dimension are");
            self.notices.push(format!("{elements} not on the mesh's nodes, and left out"));
        }
        mesh
    }

    fn remark_on(&mut self, mesh: &Mesh) {
        let mut census = self.contents.census.iter();
        if census
            .any(|(&(shape, nodes), _)| shape.dimension() == mesh.dimension() && nodes > shape.corner_count())
        {
            self.notices
                .push("quadratic and higher elements are taken by their corners, with straight edges".into());
        }
        let components = mesh.component_count();
        if components > 1 {
            self.notices.push(format!(
                "the mesh is in {components} pieces that share no node; no wave passes between them"
            ));
        }
        let mut places: Vec<_> = mesh.points.par_iter().map(|&point| place(point)).collect();
        places.par_sort_unstable();
        let coincident = places.windows(2).filter(|pair| pair[0] == pair[1]).count();
        if coincident > 0 {
            self.notices.push(format!(
                "{} on top of others, and no current passes there; unless the cut is meant, merge them \
                 (Coherence in Gmsh, Clean to Grid in ParaView)",
                counted(coincident, "node lies", "nodes lie")
            ));
        }
        let mut groups = BTreeSet::new();
        groups.extend(mesh.memberships());
        let is_shared = |&&(dimension, tag): &&(usize, i32)| {
            dimension < mesh.dimension() && groups.contains(&(mesh.dimension(), tag))
        };
        if let Some((_, tag)) = groups.iter().find(is_shared) {
            self.notices.push(format!(
                "tag {tag} marks both elements and a boundary, so a stimulus on it takes in both; \
                 select by a physical name to tell them apart"
            ));
        }
    }
}

pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
