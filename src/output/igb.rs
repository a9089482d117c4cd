//! IGB files and their mesh, for openCARP's viewers.
//!
//! An IGB file is a text header of 1024 bytes, then frames of one number a node.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::files::{At, open_at};
use super::{Result, tidy_time};
use crate::case::Field;
use crate::mesh::{CellKind, Mesh};

pub(super) const FOLDER: &str = "igb";
pub(super) const FILES: [&str; 5] =
    ["igb/v.igb", "igb/ue.igb", "igb/mesh.pts", "igb/mesh.elem", "igb/mesh.lon"];
const HEADER_BYTES: usize = 1024;

pub(super) struct IgbFile {
    path: PathBuf,
    file: File,
    every: f64,
    frames: usize,
}

impl IgbFile {
    pub fn create(folder: &Path, field: Field, every: f64) -> Result<Self> {
        let path = folder.join(FILES[usize::from(field == Field::Ue)]);
        Ok(Self { file: open_at(&path, HEADER_BYTES as u64)?, path, every, frames: 0 })
    }

    /// The viewers cannot colour NaN, so the v of a bath is written as zero.
    pub fn add_frame(&mut self, values: &[f32]) -> Result<()> {
        let words: Vec<_> =
            values.iter().map(|&value| if value.is_nan() { 0.0 } else { value }.to_le_bytes()).collect();
        let (every, span) = (self.every, tidy_time(self.frames as f64 * self.every));
        self.frames += 1;
        let header = format!(
            "x:{} y:1 z:1 t:{} type:float systeme:little_endian\r\norg_t:0 inc_t:{every} dim_t:{span}\r\n\
             unites_x:um unites_y:um unites_z:um unites_t:ms unites:mV\r\n",
            values.len(),
            self.frames
        );
        let file = &mut self.file;
        let mut write = || {
            file.seek(SeekFrom::End(0))?;
            file.write_all(words.as_flattened())?;
            file.rewind()?;
            file.write_all(format!("{header:<width$}\r\n\x0c", width = HEADER_BYTES - 3).as_bytes())
        };
        write().at(&self.path)
    }
}

/// Writes the mesh in openCARP's text format, in µm, with each cell's region as its tag.
pub(super) fn write_mesh(
    folder: &Path,
    mesh: &Mesh,
    regions: &[u16],
    is_muscle: impl Fn(usize) -> bool,
) -> Result<()> {
    fs::create_dir_all(folder.join(FOLDER)).at(folder)?;
    let cells = mesh.cells.len();
    write_rows(&folder.join(FILES[2]), mesh.points.len(), mesh.points.len(), |out, node| {
        let [x, y, z] = mesh.points[node].map(|x| 1e4 * x);
        writeln!(out, "{x:.4} {y:.4} {z:.4}")
    })?;
    write_rows(&folder.join(FILES[3]), cells, cells, |out, cell| {
        let (name, order): (_, &[usize]) = match mesh.cells.kind(cell) {
            CellKind::Triangle => ("Tr", &[0, 1, 2]),
            CellKind::Quadrilateral => ("Qd", &[0, 1, 2, 3]),
            CellKind::Tetrahedron => ("Tt", &[0, 1, 2, 3]),
            CellKind::Prism => ("Pr", &[0, 1, 2, 3, 5, 4]),
            CellKind::Hexahedron => ("Hx", &[7, 6, 5, 4, 3, 0, 1, 2]),
        };
        write!(out, "{name}")?;
        order.iter().try_for_each(|&corner| write!(out, " {}", mesh.cells.nodes(cell)[corner]))?;
        writeln!(out, " {}", regions[cell])
    })?;
    let sheets = mesh.frames.iter().any(|frame| frame.sheet != [0.0; 3]);
    let vectors = 1 + usize::from(sheets);
    write_rows(&folder.join(FILES[4]), vectors, cells, |out, cell| {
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
