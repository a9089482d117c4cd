//! Gmsh's views, as arrays. Sections of one name add to each other, and what none mentions is zero.

use std::collections::HashMap;
use std::iter::repeat;

use super::sections::{Sections, Version};
use crate::mesh::file::Result;
use crate::mesh::file::contents::{Contents, Element, Field, Site};
use crate::mesh::file::numbering::Numbering;
use crate::mesh::file::scanner::{Scalar, Scanner};
use crate::mesh::vector::{self, Vector};

/// Bounds the memory that a short file can claim.
const MAX_VIEWS: usize = 32;

/// The sections of views, what their entries belong to, and whether an entry has a value for each node.
const KINDS: [(&str, Site, bool); 3] = [
    ("NodeData", Site::Point, false),
    ("ElementData", Site::Cell, false),
    ("ElementNodeData", Site::Cell, true),
];

struct View<'a> {
    field: Field,
    /// For each row, the section that last gave it a value, counting from 1.
    givers: Vec<u32>,
    sections: u32,
    step: i64,
    has_steps: bool,
    /// The first number that is not in the mesh, with its place.
    stranger: Option<(i64, Scanner<'a>)>,
}

pub fn read(parts: &[Sections], nodes: &Numbering, rows: &Numbering, contents: &mut Contents) -> Result<()> {
    let mut views: Vec<View> = Vec::new();
    for (section, site, by_node) in KINDS {
        for (mut body, version) in parts.iter().flat_map(|part| part.every(section).zip(repeat(part.version)))
        {
            if contents.points.is_empty() {
                return Err(
                    body.error("the file has a view but no mesh; save it with PostProcessing.SaveMesh = 1")
                );
            }
            let Header { name, step, components, count } = Header::read(&mut body)?;
            let is_it = |View { field, .. }: &View| {
                (&field.name, field.site, field.components) == (&name, site, components)
            };
            let index = views.iter().position(is_it).unwrap_or(views.len());
            if !(1..=Field::MAX_COMPONENTS).contains(&components) || index == MAX_VIEWS {
                continue;
            }
            if index == views.len() {
                let rows = contents.rows_at(site);
                let field = Field { name, site, components, values: vec![0.0; rows * components] };
                views.push(View {
                    field,
                    givers: vec![0; rows],
                    sections: 0,
                    step,
                    has_steps: false,
                    stranger: None,
                });
            }
            let view = &mut views[index];
            view.sections += 1;
            view.has_steps |= step != view.step;
            let numbering = if site == Site::Point { nodes } else { rows };
            body.records(count, "entries", |record| view.read_entry(record, numbering, by_node, version))?;
            body.finish("entries")?;
        }
    }
    views.into_iter().try_for_each(|view| view.add_to(contents))
}

struct Header {
    name: String,
    step: i64,
    components: usize,
    count: usize,
}

impl Header {
    fn read(body: &mut Scanner) -> Result<Self> {
        let strings = tags(body)?;
        let name = strings.first().map(|line| String::from_utf8_lossy(line.rest())).unwrap_or_default();
        tags(body)?;
        let [mut step, mut components, mut count, ..] = tags(body)?[..] else {
            return Err(body.error("a view needs three integer tags: its step, components and entries"));
        };
        Ok(Self {
            name: name.trim().trim_matches('"').to_owned(),
            step: step.integer("a step").unwrap_or(0),
            components: components.integer("a count")?,
            count: count.integer("a count")?,
        })
    }
}

/// Reads a count and as many lines.
fn tags<'a>(body: &mut Scanner<'a>) -> Result<Vec<Scanner<'a>>> {
    let count: u8 = body.expect_line("a count of tags")?.integer("a count of tags")?;
    (0..count).map(|_| body.expect_line("a tag of the view")).collect()
}

impl<'a> View<'a> {
    fn read_entry(
        &mut self,
        record: &mut Scanner<'a>,
        numbering: &Numbering,
        by_node: bool,
        version: Version,
    ) -> Result<()> {
        let number: i64 = record.index(Scalar::INT, "the number of a node or element")?;
        let (place, components) = (*record, self.field.components);
        let count: u16 = if by_node { record.index(Scalar::INT, "a number of nodes")? } else { 1 };
        let mut samples = vec![[0.0; 3]; count.into()];
        for value in samples.iter_mut().flat_map(|sample| &mut sample[..components]) {
            *value = record.value(Scalar::DOUBLE, "a value")?;
        }
        // Gmsh saves all of a view, but of the mesh only the physical groups.
        let Some(row) = number.try_into().ok().and_then(|number| numbering.position(number)) else {
            self.stranger.get_or_insert((number, place));
            return Ok(());
        };
        let value = &combined(&samples, components)[..components];
        let slot = &mut self.field.values[row as usize * components..][..components];
        let is_repeat = std::mem::replace(&mut self.givers[row as usize], self.sections) == self.sections;
        // MSH 2 lists the unsaved elements last, each under the number of some saved one.
        if is_repeat && self.field.site == Site::Cell && version == Version::Two {
            return Ok(());
        }
        if is_repeat && slot.iter().zip(value).any(|(old, new)| old != new && !(old.is_nan() && new.is_nan()))
        {
            return Err(place.error(format!(
                "the view {:?} has two values for the number {number}; remove one",
                self.field.name
            )));
        }
        slot.copy_from_slice(value);
        Ok(())
    }

    fn add_to(mut self, contents: &mut Contents) -> Result<()> {
        if self.field.site == Site::Cell {
            self.fill_copies(&contents.elements);
        }
        if let Some((number, place)) = self.stranger {
            let dimension = contents.dimension();
            let cells = contents.elements.iter().filter(|element| element.shape.dimension() == dimension);
            let mut given = cells
                .flat_map(|cell| match self.field.site {
                    Site::Cell => std::slice::from_ref(&cell.row),
                    Site::Point => cell.nodes(),
                })
                .map(|&row| self.givers[row as usize] > 0);
            if !given.clone().any(|is_given| is_given) {
                // The view is all on parts that were not saved.
                return Ok(());
            }
            if !given.all(|is_given| is_given) {
                return Err(place.error(format!(
                    "the mesh has nothing with the number {number}, and the view {:?} does not cover it; \
                     check that the view is of this mesh, or save both with Mesh.SaveAll = 1",
                    self.field.name
                )));
            }
        }
        if self.has_steps && self.field.components > 1 {
            contents.notices.push(format!(
                "the view {:?} has several time steps, of which the last is taken; \
                 save another alone to use it",
                self.field.name
            ));
        }
        contents.fields.push(self.field);
        Ok(())
    }

    /// MSH 2 lists an element once for each of its groups, and gives the value to one of the copies.
    fn fill_copies(&mut self, elements: &[Element]) {
        let mut lacking: HashMap<_, Vec<u32>> = HashMap::new();
        for element in elements.iter().filter(|element| self.givers[element.row as usize] == 0) {
            lacking.entry(element.key()).or_default().push(element.row);
        }
        for element in elements {
            let giver = self.givers[element.row as usize];
            if giver > 0 && !lacking.is_empty() {
                for row in lacking.remove(&element.key()).unwrap_or_default() {
                    self.field.copy_row(element.row, row);
                    self.givers[row as usize] = giver;
                }
            }
        }
    }
}

/// One value for an element, from those at its nodes. The sign of a direction means nothing.
fn combined(samples: &[Vector], components: usize) -> Vector {
    match samples {
        [] => [0.0; 3],
        [first, others @ ..] if others.iter().all(|other| other == first) => *first,
        _ if samples.iter().any(|&sample| !vector::norm(sample).is_finite()) => [f64::NAN; 3],
        _ if components == 1 => vector::mean(samples.iter().copied()),
        _ => vector::common_axis(&samples.iter().copied().map(vector::unit).collect::<Vec<_>>()),
    }
}
