//! Medit's text `.mesh`: keywords, each with a count and that many records. Nodes count from 1, and every record ends in a
//! reference, which is its tag.

use super::Result;
use super::contents::{Contents, Shape};
use super::scanner::{Scalar, Source};

/// With their numbers of nodes.
const ELEMENTS: [(&str, Shape, usize); 10] = [
    ("edges", Shape::LINE, 2),
    ("edgesp2", Shape::LINE, 3),
    ("triangles", Shape::TRIANGLE, 3),
    ("trianglesp2", Shape::TRIANGLE, 6),
    ("quadrilaterals", Shape::QUADRILATERAL, 4),
    ("tetrahedra", Shape::TETRAHEDRON, 4),
    ("tetrahedrap2", Shape::TETRAHEDRON, 10),
    ("pyramids", Shape::Pyramid, 5),
    ("prisms", Shape::PRISM, 6),
    ("hexahedra", Shape::HEXAHEDRON, 8),
];

/// What guides a mesher alone begins with one of these.
const HINTS: [&str; 6] = ["corners", "ridges", "required", "normal", "tangent", "subdomain"];

pub fn read(source: &Source) -> Result<Contents> {
    let (mut file, mut dimension) = (source.commented(), 3);
    let mut contents = Contents::new(&source.path, "Medit text", Vec::new());
    while !file.is_done() && !file.accept("End") {
        let keyword = file.name("a keyword")?.to_lowercase();
        let count: usize = file.integer("a count")?;
        match (keyword.as_str(), ELEMENTS.iter().find(|known| known.0 == keyword)) {
            ("meshversionformatted", _) => {}
            ("dimension", _) if (2..=3).contains(&count) => dimension = count,
            ("vertices", _) if contents.points.is_empty() => {
                let values =
                    file.values(count.saturating_mul(dimension + 1), Scalar::DOUBLE, "a coordinate")?;
                let point =
                    |record: &[f64]| [record[0], record[1], if dimension == 3 { record[2] } else { 0.0 }];
                contents = Contents::new(
                    &source.path,
                    &contents.format,
                    values.chunks(dimension + 1).map(point).collect(),
                );
            }
            (_, Some(&(_, shape, length))) => {
                for _ in 0..count {
                    let mut nodes = Vec::new();
                    for _ in 0..length {
                        let (number, last) = (file.integer::<u32>("a node number")?, contents.points.len());
                        if !(1..=last).contains(&(number as usize)) {
                            return Err(file.error(format!(
                                "there is no node {number}: they are numbered from 1 to {last}"
                            )));
                        }
                        nodes.push(number - 1);
                    }
                    let tag = file.integer("a reference")?;
                    contents.add(shape, &nodes, &[tag]).map_err(|message| file.error(message))?;
                    contents.rows += 1;
                }
            }
            _ if HINTS.iter().any(|hint| keyword.starts_with(hint)) => {
                while { file }.word().is_some_and(|word| !word[0].is_ascii_alphabetic()) {
                    file.word();
                }
            }
            _ => {
                return Err(file.error(format!(
                    "septum cannot read `{keyword} {count}` here; save the mesh without it"
                )));
            }
        }
    }
    Ok(contents)
}
