//! Gmsh's MSH 2.2 and 4.1, as text or binary. Tags are those of the physical groups.

use std::collections::HashMap;

use super::Result;
use super::contents::{Contents, Field, NumberedNodes, Numbering, Shape, Site};
use super::scanner::{ByteOrder, Scalar, Scanner, Source, quoted};
use crate::mesh::TagName;

/// Bounds the memory that a short file can claim.
const MAX_FIELDS: usize = 32;
const MAX_GROUPS_OF_ENTITY: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    Two,
    /// With the size in bytes of the writer's `size_t`.
    Four(usize),
}

pub fn read(source: &Source) -> Result<Contents> {
    let sections = sections(source.scanner())?;
    let find = |wanted: &'static str| {
        sections
            .iter()
            .filter(move |(name, _)| name.eq_ignore_ascii_case(wanted.as_bytes()))
            .map(|&(_, body)| body)
    };
    let (version, binary) =
        match (find("MeshFormat").next(), find("Nodes").next().and_then(|mut body| body.line())) {
            (Some(format), _) => read_format(format)?,
            (None, Some(header)) if header.words().count() == 4 => (Version::Four(8), None),
            (None, _) => (Version::Two, None),
        };
    let bodies = |wanted| {
        find(wanted).map(move |mut body| {
            body.binary = binary;
            body
        })
    };
    let mut reader =
        Reader { version, groups: HashMap::new(), nodes: Numbering::default(), rows: Numbering::default() };
    if version != Version::Two {
        bodies("Entities").try_for_each(|body| reader.entities(body, false))?;
        bodies("PartitionedEntities").try_for_each(|body| reader.entities(body, true))?;
    }
    let mut nodes = NumberedNodes::default();
    bodies("Nodes").try_for_each(|body| reader.read_nodes(body, &mut nodes))?;
    reader.nodes = nodes.numbers;
    if let Some(body) = find("ParametricNodes").next() {
        return Err(body
            .error("parametric nodes are not read in MSH 2; save as MSH 4.1, or without -save_parametric"));
    }

    let number = if version == Version::Two { "2.2" } else { "4.1" };
    let format = format!("Gmsh {number} {}", if binary.is_some() { "binary" } else { "ASCII" });
    let mut contents = Contents::new(&source.path, format, nodes.points);
    find("PhysicalNames").try_for_each(|body| read_names(body, &mut contents.tag_names))?;
    bodies("Elements").try_for_each(|body| reader.elements(body, &mut contents))?;
    bodies("NodeData").try_for_each(|body| reader.field(body, Site::Point, &mut contents))?;
    bodies("ElementData").try_for_each(|body| reader.field(body, Site::Cell, &mut contents))?;
    Ok(contents)
}

/// The name and the body of each section, so that their order in the file does not matter.
fn sections(mut file: Scanner<'_>) -> Result<Vec<(&[u8], Scanner<'_>)>> {
    let mut sections = Vec::new();
    while let Some(mut line) = file.line() {
        // Like Gmsh, pass over text between the sections.
        let Some([b'$', name @ ..]) = line.word() else { continue };
        let closing = [b"$End", name].concat();
        let closes = |window: &[u8]| window[0] == b'$' && window.eq_ignore_ascii_case(&closing);
        let Some(length) = file.rest().windows(closing.len()).position(closes) else {
            return Err(
                file.error(format!("{} never follows; the file has been cut short", quoted(&closing)))
            );
        };
        sections.push((name, file.part(file.position()..file.position() + length, "section")));
        file.bytes(length + closing.len(), "a section")?;
    }
    Ok(sections)
}

fn read_format(mut body: Scanner) -> Result<(Version, Option<ByteOrder>)> {
    let mut line = body.expect_line("the version")?;
    let number = line.number("the version")?;
    let is_binary = line.number("0 for text or 1 for binary")? != 0.0;
    let version = match (number, line.integer("the size of a number")?) {
        (2.0..3.0, _) => Version::Two,
        (4.1..5.0, size @ (4 | 8)) => Version::Four(size),
        _ => {
            let remedy = "convert it with: gmsh FILE -save -format msh41 -o NEW.msh";
            return Err(line.error(format!("this form of MSH {number:.1} is not read; {remedy}")));
        }
    };
    let order = match is_binary.then(|| body.bytes(4, "the byte order")).transpose()? {
        None => None,
        Some([1, 0, 0, 0]) => Some(ByteOrder::Little),
        Some([0, 0, 0, 1]) => Some(ByteOrder::Big),
        Some(_) => return Err(body.error("a binary file needs the integer 1 here, to show its byte order")),
    };
    Ok((version, order))
}

fn read_names(mut body: Scanner, names: &mut Vec<TagName>) -> Result<()> {
    let count = body.integer("the number of names")?;
    body.records(count, "names", |line| {
        let (dimension, tag) = (line.integer("a dimension")?, line.integer("a tag")?);
        let name = String::from_utf8_lossy(line.rest()).trim().trim_matches('"').to_owned();
        names.push(TagName { name, tag, dimension });
        Ok(())
    })
}

/// Reads a type of element, and gives its shape and number of nodes.
fn read_type(body: &mut Scanner) -> Result<(Shape, usize)> {
    const TYPES: [(Shape, &[(i32, usize)]); 8] = [
        (Shape::TETRAHEDRON, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
        (Shape::TRIANGLE, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
        (Shape::HEXAHEDRON, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
        (Shape::QUADRILATERAL, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25)]),
        (Shape::PRISM, &[(6, 6), (13, 18), (18, 15), (90, 40)]),
        (Shape::Pyramid, &[(7, 5), (14, 14), (19, 13)]),
        (Shape::Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
        (Shape::Point, &[(15, 1)]),
    ];
    let code: i32 = body.index(Scalar::INT, "a type of element")?;
    let known = TYPES.iter().find_map(|&(shape, types)| Some((shape, types.iter().find(|t| t.0 == code)?.1)));
    known.ok_or_else(|| body.error(format!("elements of type {code} are not read; mesh with -order 1")))
}

struct Reader {
    version: Version,
    /// The physical tags of each entity, by its dimension and tag.
    groups: HashMap<(usize, i32), Vec<i32>>,
    nodes: Numbering,
    rows: Numbering,
}

impl Reader {
    /// The type of counts, and of the numbers of nodes and elements.
    fn size_type(&self) -> Scalar {
        match self.version {
            Version::Two => Scalar::INT,
            Version::Four(size) => Scalar::Unsigned(size),
        }
    }

    fn counts<const N: usize>(&self, body: &mut Scanner) -> Result<[usize; N]> {
        let mut counts = [0; N];
        for count in &mut counts {
            *count = body.index(self.size_type(), "a count")?;
        }
        Ok(counts)
    }

    fn tag_list(&self, body: &mut Scanner) -> Result<Vec<i32>> {
        let [count] = self.counts(body)?;
        (0..count).map(|_| body.index(Scalar::INT, "a tag")).collect()
    }

    fn entities(&mut self, mut body: Scanner, partitioned: bool) -> Result<()> {
        if partitioned {
            let [_partitions, ghosts] = self.counts(&mut body)?;
            body.values(ghosts.saturating_mul(2), Scalar::INT, "a ghost entity")?;
        }
        for (dimension, count) in self.counts::<4>(&mut body)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = body.index(Scalar::INT, "a tag")?;
                let mut parent_dimension = dimension;
                if partitioned {
                    parent_dimension = body.index(Scalar::INT, "a dimension")?;
                    body.value(Scalar::INT, "a tag")?;
                    self.tag_list(&mut body)?;
                }
                body.values(if dimension == 0 { 3 } else { 6 }, Scalar::DOUBLE, "a coordinate")?;
                let groups = self.tag_list(&mut body)?;
                if groups.len() > MAX_GROUPS_OF_ENTITY {
                    return Err(
                        body.error(format!("an entity is in over {MAX_GROUPS_OF_ENTITY} physical groups"))
                    );
                }
                if dimension > 0 {
                    self.tag_list(&mut body)?;
                }
                // A cut between partitions carries the tags of what it cuts. A sign is an orientation.
                if parent_dimension == dimension {
                    self.groups
                        .insert((dimension, tag), groups.iter().map(|tag| tag.saturating_abs()).collect());
                }
            }
        }
        Ok(())
    }

    fn read_nodes(&self, mut body: Scanner, nodes: &mut NumberedNodes) -> Result<()> {
        if self.version == Version::Two {
            let count = body.expect_line("the number of nodes")?.integer("the number of nodes")?;
            body.records(count, "nodes", |record| {
                let number = record.index(Scalar::INT, "a node number")?;
                nodes.push(number, record.point(3)?).map_err(|message| record.error(message))
            })?;
            return body.finish("nodes");
        }
        let [blocks, total, _, _] = self.counts(&mut body)?;
        let (header, before) = (body, nodes.points.len());
        for _ in 0..blocks {
            let dimension: u8 = body.index(Scalar::INT, "a dimension")?;
            body.value(Scalar::INT, "a tag")?;
            let parameters = if body.value(Scalar::INT, "0 or 1")? == 0.0 { 0 } else { dimension.into() };
            let [count] = self.counts(&mut body)?;
            body.must_hold(count, 8, "nodes")?;
            let numbers = (0..count).map(|_| body.index(self.size_type(), "a node number"));
            for number in numbers.collect::<Result<Vec<u64>>>()? {
                nodes.push(number, body.point(3)?).map_err(|message| body.error(message))?;
                body.values(parameters, Scalar::DOUBLE, "a parametric coordinate")?;
            }
        }
        check_total(&header, total, nodes.points.len() - before, "nodes")?;
        body.finish("nodes")
    }

    fn elements(&mut self, mut body: Scanner, contents: &mut Contents) -> Result<()> {
        let (blocks, total) = match self.version {
            Version::Two => {
                (0, body.expect_line("the number of elements")?.integer("the number of elements")?)
            }
            Version::Four(_) => self.counts::<4>(&mut body).map(|[blocks, total, ..]| (blocks, total))?,
        };
        body.must_hold(total, 4, "elements")?;
        let (header, before) = (body, contents.rows);
        match (self.version, body.binary) {
            (Version::Four(_), _) => (0..blocks).try_for_each(|_| self.entity_block(&mut body, contents))?,
            (Version::Two, None) => body.records(total, "elements", |line| {
                let (number, kind) = (line.integer("an element number")?, read_type(line)?);
                let tag_count = line.integer("the number of tags")?;
                let group = physical_group(line, tag_count)?;
                self.element(line, number, kind, group.as_slice(), contents)
            })?,
            (Version::Two, Some(_)) => {
                while contents.rows - before < total {
                    let (kind, [count, tag_count]) = (read_type(&mut body)?, self.counts(&mut body)?);
                    body.records(count, "elements", |record| {
                        let number = record.index(Scalar::INT, "an element number")?;
                        let group = physical_group(record, tag_count)?;
                        self.element(record, number, kind, group.as_slice(), contents)
                    })?;
                }
            }
        }
        check_total(&header, total, contents.rows - before, "elements")?;
        body.finish("elements")
    }

    fn entity_block(&mut self, body: &mut Scanner, contents: &mut Contents) -> Result<()> {
        let entity = (body.index(Scalar::INT, "a dimension")?, body.index(Scalar::INT, "a tag")?);
        let groups = self.groups.get(&entity).cloned().unwrap_or_default();
        let (kind, [count]) = (read_type(body)?, self.counts(body)?);
        body.records(count, "elements", |record| {
            let number = record.index(self.size_type(), "an element number")?;
            self.element(record, number, kind, &groups, contents)
        })
    }

    fn element(
        &mut self,
        record: &mut Scanner,
        number: u64,
        (shape, node_count): (Shape, usize),
        groups: &[i32],
        contents: &mut Contents,
    ) -> Result<()> {
        let nodes = (0..node_count).map(|_| self.nodes.read_node(record, self.size_type()));
        let nodes = nodes.collect::<Result<Vec<u32>>>()?;
        record.finish("nodes in this element")?;
        contents.add(shape, &nodes, groups).map_err(|message| record.error(message))?;
        self.rows.push(number, contents.rows);
        contents.rows += 1;
        Ok(())
    }

    /// Reads a view. Sections of the same name add to each other, and what none mentions is zero.
    fn field(&self, mut body: Scanner, site: Site, contents: &mut Contents) -> Result<()> {
        let strings = view_tags(&mut body)?;
        let name = strings.first().map(|line| String::from_utf8_lossy(line.rest())).unwrap_or_default();
        let name = name.trim().trim_matches('"').to_owned();
        view_tags(&mut body)?;
        let [_step, mut components, mut count, ..] = view_tags(&mut body)?[..] else {
            return Err(body.error("a view needs three integer tags: its step, components and entries"));
        };
        let (components, count) = (components.integer("a count")?, count.integer("a count")?);
        let numbering = if site == Site::Point { &self.nodes } else { &self.rows };
        let rows = contents.rows_at(site);
        let fields = &mut contents.fields;
        let known = fields.iter().position(|f| (&f.name, f.site, f.components) == (&name, site, components));
        let index = known.unwrap_or(fields.len());
        if !(1..=Field::MAX_COMPONENTS).contains(&components) || index == MAX_FIELDS {
            return Ok(());
        }
        if known.is_none() {
            fields.push(Field { name, site, components, values: vec![0.0; rows * components] });
        }
        body.records(count, "entries", |record| {
            let number = record.index(Scalar::INT, "the number of a node or element")?;
            let row = numbering.position(number);
            let row =
                row.ok_or_else(|| record.error(format!("the mesh has nothing with the number {number}")))?;
            for value in &mut fields[index].values[row as usize * components..][..components] {
                *value = record.value(Scalar::DOUBLE, "a value")?;
            }
            Ok(())
        })?;
        body.finish("entries")
    }
}

/// Reads the tags of an MSH 2 element. The first is its physical group, or 0 for none.
fn physical_group(record: &mut Scanner, tag_count: usize) -> Result<Option<i32>> {
    let tags = (0..tag_count).map(|_| record.index(Scalar::INT, "a tag")).collect::<Result<Vec<i32>>>()?;
    Ok(tags.first().copied().filter(|&tag| tag != 0))
}

/// Reads a count and as many lines.
fn view_tags<'a>(body: &mut Scanner<'a>) -> Result<Vec<Scanner<'a>>> {
    let count: u8 = body.expect_line("a count of tags")?.integer("a count of tags")?;
    (0..count).map(|_| body.expect_line("a tag of the view")).collect()
}

fn check_total(header: &Scanner, announced: usize, found: usize, things: &str) -> Result<()> {
    match announced == found {
        true => Ok(()),
        false => {
            Err(header.error(format!("{announced} {things} are announced, but the blocks hold {found}")))
        }
    }
}
