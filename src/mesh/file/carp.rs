//! openCARP's meshes, each file of which may be text or binary: nodes in `.pts`, in µm, and elements in `.elem`, numbered from 0.

use std::path::Path;

use super::contents::{Contents, Shape};
use super::scanner::{Scanner, Source, quoted};
use super::{Result, Unit, carp_binary, extension, open_sibling, sibling};
use crate::mesh::{MAX_CORNERS, Vector};

const SHAPES: [(&str, Shape); 7] = [
    ("Tt", Shape::TETRAHEDRON),
    ("Hx", Shape::HEXAHEDRON),
    ("Tr", Shape::TRIANGLE),
    ("Qd", Shape::QUADRILATERAL),
    ("Pr", Shape::PRISM),
    ("Py", Shape::Pyramid),
    ("Ln", Shape::LINE),
];

pub fn read(path: &Path) -> Result<Contents> {
    // Of two forms of a file, that of the one which was named comes first.
    let find = |text: &str| {
        let mut forms = [text.to_owned(), format!("b{text}")];
        forms.rotate_left(usize::from(extension(path).starts_with('b')));
        forms.iter().find_map(|form| sibling(path, form))
    };
    let open = |text: &str| find(text).map_or_else(|| open_sibling(path, text), |found| Source::open(&found));
    let is_binary = |source: &Source| extension(&source.path).starts_with('b');
    let nodes = open("pts")?;
    let points =
        if is_binary(&nodes) { carp_binary::read_points(&nodes)? } else { read_points(nodes.commented())? };
    let elements = open("elem")?;
    let format = if is_binary(&elements) { "openCARP binary" } else { "openCARP text" };
    let mut contents = Contents::new(&elements.path, format, points);
    contents.unit = Some(Unit::MICROMETRE);
    contents.lines_are_cables = true;
    contents.fibre_file = find("lon");
    if is_binary(&elements) {
        return carp_binary::read_elements(&elements, &mut contents).map(|()| contents);
    }

    let mut file = elements.commented();
    let count = file.optional_header("the number of elements")?.unwrap_or_else(|| file.lines_left());
    file.records(count, "elements", |line| read_element(line, &mut contents))?;
    file.finish("elements")?;
    Ok(contents)
}

fn read_points(mut file: Scanner) -> Result<Vec<Vector>> {
    let count = file.optional_header("the number of nodes")?.unwrap_or_else(|| file.lines_left());
    let mut points = Vec::new();
    file.records(count, "nodes", |line| {
        points.push(line.point(3)?);
        line.word().map_or(Ok(()), |_| Err(line.error("a line should hold x, y and z, and no more")))
    })?;
    file.finish("nodes")?;
    Ok(points)
}

pub fn read_element(line: &mut Scanner, contents: &mut Contents) -> Result<()> {
    let word = line.word().unwrap_or_default();
    let Some(&(_, shape)) = SHAPES.iter().find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes())) else {
        let known = SHAPES.map(|(name, _)| name).join(", ");
        return Err(line.error(format!("expected a type of element ({known}) but found {}", quoted(word))));
    };
    let nodes = &mut [0; MAX_CORNERS][..shape.corner_count()];
    for node in nodes.iter_mut() {
        *node = line.integer("a node number")?;
    }
    let tag = if line.is_done() { 0 } else { line.integer("a tag")? };
    contents.add(shape, nodes, &[tag]).map_err(|message| line.error(message))?;
    contents.rows += 1;
    Ok(())
}
