//! IGB files and their mesh, for openCARP's viewers.
//!
//! An IGB file is a text header of 1024 bytes, then frames of one number a node. They follow the
//! nodes of the mesh's own file, if it has one, so that they can be shown on that.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::files::{At, open_at};
use super::{Result, tidy_time};
use crate::case::Field;
use crate::mesh::{CellKind, Mesh, Original, Sampler};

pub(super) const FOLDER: &str = "igb";
pub(super) const FILES: [&str; 5] =
    ["igb/v.igb", "igb/ue.igb", "igb/mesh.pts", "igb/mesh.elem", "igb/mesh.lon"];
const HEADER_BYTES: usize = 1024;
/// meshalyzer refuses a header with a line of 80 characters, even if they are blanks.
const LINE_BYTES: usize = 72;

pub(super) struct IgbFile {
    path: PathBuf,
    file: File,
    sampler: Sampler,
    every: f64,
    frames: usize,
    unit: String,
}

/// Where a field's file is, within a run's folder.
pub(super) fn file_name(field: &Field) -> String {
    format!("{FOLDER}/{}.igb", field.name())
}

impl IgbFile {
    pub fn create(folder: &Path, mesh: &Mesh, (field, unit): (&Field, &str), every: f64) -> Result<Self> {
        let path = folder.join(file_name(field));
        let sampler = Original::of(mesh).sampler();
        Ok(Self {
            file: open_at(&path, HEADER_BYTES as u64)?,
            path,
            sampler,
            every,
            frames: 0,
            unit: unit.into(),
        })
    }

    /// The viewers cannot colour NaN, so the v of a bath is written as zero.
    pub fn add_frame(&mut self, values: &[f32]) -> Result<()> {
        let word = |value: f32| if value.is_nan() { 0.0 } else { value }.to_le_bytes();
        let words: Vec<_> = self.sampler.sample(values).into_iter().map(word).collect();
        self.frames += 1;
        let header = header(words.len(), self.frames, self.every, &self.unit);
        let file = &mut self.file;
        let mut write = || {
            file.seek(SeekFrom::End(0))?;
            file.write_all(words.as_flattened())?;
            file.rewind()?;
            file.write_all(header.as_bytes())
        };
        write().at(&self.path)
    }
}

fn header(nodes: usize, frames: usize, every: f64, unit: &str) -> String {
    // A line must stay short, and a blank would end the value.
    let is_fit = (1..=24).contains(&unit.len()) && unit.chars().all(|c| c.is_ascii_graphic());
    let unit = if is_fit { format!(" unites:{unit}") } else { String::new() };
    let short =
        |time: f64| Some(time.to_string()).filter(|text| text.len() < 24).unwrap_or(format!("{time:e}"));
    let mut header = format!(
        "x:{nodes} y:1 z:1 t:{frames} type:float systeme:little_endian\r\norg_t:0 inc_t:{} dim_t:{}\r\n\
         unites_x:um unites_y:um unites_z:um unites_t:ms{unit}\r\n",
        short(every),
        short(tidy_time((frames - 1) as f64 * every))
    );
    let room = HEADER_BYTES - 1 - header.len();
    let lines = room.div_ceil(LINE_BYTES);
    for line in 0..lines {
        header += &" ".repeat((room + line) / lines - 2);
        header += "\r\n";
    }
    header + "\x0c"
}

/// Writes the unrefined mesh in openCARP's text format, in µm, with each cell's region as its tag.
pub(super) fn write_mesh(
    folder: &Path,
    mesh: &Mesh,
    regions: &[u16],
    is_muscle: impl Fn(usize) -> bool,
) -> Result<()> {
    fs::create_dir_all(folder.join(FOLDER)).at(folder)?;
    let original = Original::of(mesh);
    let (points, cells) = (original.points(), original.cell_count());
    write_rows(&folder.join(FILES[2]), points.len(), points.len(), |out, node| {
        let [x, y, z] = points[node].map(|x| 1e4 * x);
        writeln!(out, "{x:.4} {y:.4} {z:.4}")
    })?;
    write_rows(&folder.join(FILES[3]), cells, cells, |out, position| {
        let element = original.cell(position);
        let (name, order): (_, &[usize]) = match element.kind {
            CellKind::Line => ("Ln", &[0, 1]),
            CellKind::Triangle => ("Tr", &[0, 1, 2]),
            CellKind::Quadrilateral => ("Qd", &[0, 1, 2, 3]),
            CellKind::Tetrahedron => ("Tt", &[0, 1, 2, 3]),
            CellKind::Prism => ("Pr", &[0, 1, 2, 3, 5, 4]),
            CellKind::Hexahedron => ("Hx", &[7, 6, 5, 4, 3, 0, 1, 2]),
        };
        write!(out, "{name}")?;
        order.iter().try_for_each(|&corner| write!(out, " {}", element.nodes[corner]))?;
        writeln!(out, " {}", regions[element.cell])
    })?;
    let sheets = mesh.frames.iter().any(|frame| frame.sheet != [0.0; 3]);
    let vectors = 1 + usize::from(sheets);
    write_rows(&folder.join(FILES[4]), vectors, cells, |out, position| {
        let cell = original.cell(position).cell;
        let frame = mesh.frames[cell];
        let axes = if is_muscle(cell) { [frame.fibre, frame.sheet] } else { [[0.0; 3]; 2] };
        let numbers: Vec<_> = axes[..vectors].as_flattened().iter().map(|x| format!("{x:.7}")).collect();
        writeln!(out, "{}", numbers.join(" "))
    })
}

fn write_rows(
    path: &Path,
    header: usize,
    rows: usize,
    row: impl Fn(&mut BufWriter<File>, usize) -> io::Result<()>,
) -> Result<()> {
    let write = || {
        let mut out = BufWriter::new(File::create(path)?);
        writeln!(out, "{header}")?;
        (0..rows).try_for_each(|index| row(&mut out, index))?;
        out.flush()
    };
    write().at(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_fills_its_bytes_with_short_lines() {
        for (nodes, frames, every) in [(4, 1, 1.0), (4_000_000_000, 999_999_999, 0.1 / 3.0), (77, 2, 1e300)] {
            let header = header(nodes, frames, every, "mV");
            assert!(header.len() == HEADER_BYTES && header.ends_with("\r\n\x0c"));
            assert!(header.split('\n').all(|line| line.len() < 80), "{header}");
        }
        assert!(header(9, 4, 0.1, "").contains("\r\norg_t:0 inc_t:0.1 dim_t:0.3\r\n"));
    }
}
