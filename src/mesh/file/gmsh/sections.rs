//! The sections of an MSH file, so that their order does not matter.
//!
//! With each view that Gmsh appends to a file, it writes the format and the whole mesh again.

use crate::mesh::file::Result;
use crate::mesh::file::scanner::{ByteOrder, Scalar, Scanner, quoted};

const CONVERT: &str = "convert it with: gmsh FILE -save -format msh41 -o NEW.msh";

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Version {
    #[default]
    Two,
    /// With the size in bytes of the writer's `size_t`.
    Four(usize),
}

impl Version {
    /// The type of counts, and of the numbers of nodes and elements.
    pub fn size_type(self) -> Scalar {
        match self {
            Self::Two => Scalar::INT,
            Self::Four(size) => Scalar::Unsigned(size),
        }
    }

    pub fn counts<const N: usize>(self, body: &mut Scanner) -> Result<[usize; N]> {
        let mut counts = [0; N];
        for count in &mut counts {
            *count = body.index(self.size_type(), "a count")?;
        }
        Ok(counts)
    }
}

/// The sections under one `$MeshFormat`.
#[derive(Default)]
pub struct Sections<'a> {
    pub version: Version,
    order: Option<ByteOrder>,
    /// Each name with its body, which is set to text or binary.
    all: Vec<(&'a [u8], Scanner<'a>)>,
}

impl<'a> Sections<'a> {
    pub fn split(mut file: Scanner<'a>) -> Result<Vec<Self>> {
        let (mut parts, mut sections) = (Vec::new(), Self::default());
        while let Some(mut line) = file.line() {
            // Like Gmsh, pass over text between the sections.
            let Some([b'$', name @ ..]) = line.word() else { continue };
            if name == b"NOD" {
                return Err(line.error(format!("MSH 1 is not read; {CONVERT}")));
            }
            let closing = [b"$End", name].concat();
            let closes = |window: &[u8]| window[0] == b'$' && window.eq_ignore_ascii_case(&closing);
            let Some(length) = file.rest().windows(closing.len()).position(closes) else {
                return Err(
                    file.error(format!("{} never follows; the file has been cut short", quoted(&closing)))
                );
            };
            if name.eq_ignore_ascii_case(b"MeshFormat") && sections.every("MeshFormat").next().is_some() {
                parts.push(std::mem::take(&mut sections));
            }
            sections.all.push((name, file.part(file.position()..file.position() + length, "section")));
            file.bytes(length + closing.len(), "a section")?;
        }
        parts.push(sections);
        parts.iter_mut().try_for_each(Self::apply_format)?;
        Ok(parts)
    }

    fn apply_format(&mut self) -> Result<()> {
        let header = self.every("Nodes").next().and_then(|mut body| body.line());
        let format = self.every("MeshFormat").next();
        (self.version, self.order) = match (format, header) {
            (Some(format), _) => read_format(format)?,
            (None, Some(header)) if header.words().count() == 4 => (Version::Four(8), None),
            (None, _) => (Version::Two, None),
        };
        for (_, body) in self.all.iter_mut().filter(|(name, _)| !name.eq_ignore_ascii_case(b"PhysicalNames"))
        {
            body.binary = self.order;
        }
        Ok(())
    }

    pub fn format(&self) -> String {
        let number = if self.version == Version::Two { "2.2" } else { "4.1" };
        format!("Gmsh {number} {}", if self.order.is_some() { "binary" } else { "ASCII" })
    }

    /// The bodies of the sections of this name.
    pub fn every(&self, wanted: &'static str) -> impl Iterator<Item = Scanner<'a>> {
        let named = self.all.iter().filter(move |(name, _)| name.eq_ignore_ascii_case(wanted.as_bytes()));
        named.map(|&(_, body)| body)
    }

    /// The first list of nodes, if these sections hold a mesh.
    pub fn nodes(&self) -> Option<Scanner<'a>> {
        self.every("Nodes").chain(self.every("ParametricNodes")).next()
    }
}

fn read_format(mut body: Scanner) -> Result<(Version, Option<ByteOrder>)> {
    let mut line = body.expect_line("the version")?;
    let number = line.number("the version")?;
    let is_binary = line.number("0 for text or 1 for binary")? != 0.0;
    let version = match (number, line.integer("the size of a number")?) {
        (2.0..3.0, _) => Version::Two,
        (4.1..5.0, size @ (4 | 8)) => Version::Four(size),
        _ => {
            return Err(line.error(format!("this form of MSH {number:.1} is not read; {CONVERT}")));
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
