//! The report of a run, `report.html` and `activation.png`, and the parts that it shares with the
//! report of a sweep: pages and charts.
//!
//! The page holds the tissue's surface and a film of the potentials on it. Both are cut down to a
//! fixed budget, so that neither the file nor the memory grows with the run.

mod camera;
pub mod chart;
mod ecg;
mod film;
pub mod html;
mod lettering;
mod marks;
mod page;
mod palette;
mod paths;
mod picture;
mod surface;
#[cfg(test)]
mod tests;
pub mod ticks;
mod traces;
mod trees;
mod tubes;
mod viewer;

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::measure::Table;
use crate::mesh::Mesh;
use film::Film;
pub use marks::Mark;
use surface::Surface;
pub use traces::Trace;

/// The most vertices of the surface that is shown.
const MAX_VERTICES: usize = 45_000;
/// The most bytes of all frames together, which base64 makes a third longer.
const MAX_FILM_BYTES: usize = 11_000_000;

/// What is known of a run at its end.
pub struct RunResults<'a> {
    pub title: &'a str,
    /// The contents of `summary.json`.
    pub summary: &'a serde_json::Value,
    /// The arrays of `maps.vtu`, by node.
    pub maps: &'a [(String, Vec<f64>)],
    pub tables: &'a [Table],
    pub marks: &'a [Mark],
    /// The names and units of the states and currents that probes may have.
    pub quantities: &'a [(String, String)],
    pub subdomain_of_cell: Option<&'a [u32]>,
    /// 0 for the base tissue, then the regions in order.
    pub region_of_cell: &'a [u16],
}

impl RunResults<'_> {
    /// Empty if there is no such map.
    fn map(&self, name: &str) -> &[f64] {
        self.maps.iter().find(|map| map.0 == name).map_or(&[], |map| &map.1)
    }
}

/// Collects the frames of a run, and writes its report at the end.
pub struct ReportBuilder {
    surface: Surface,
    film: Film,
}

impl ReportBuilder {
    /// `is_muscle` tells of each cell whether to show it: a bath would hide the heart.
    pub fn new(mesh: &Mesh, is_muscle: impl Fn(usize) -> bool, expected_frames: usize) -> Self {
        let mut surface = Surface::new(mesh, is_muscle, MAX_VERTICES);
        tubes::add(&mut surface, mesh, usize::from(u16::MAX) - MAX_VERTICES);
        let film = Film::new(MAX_FILM_BYTES / (2 * surface.nodes.len()).max(1), expected_frames);
        Self { surface, film }
    }

    /// Takes the potentials by node. `v` is empty if the run does not record it.
    pub fn add_frame(&mut self, time: f64, v: &[f32], ue: Option<&[f32]>) {
        self.film.add(time, [v, ue.unwrap_or_default()], &self.surface.nodes);
    }

    /// Writes the page and the picture, with the traces from `probes.csv` and `steps.csv` in `folder`.
    pub fn write(
        self,
        folder: &Path,
        [page_file, picture_file]: &[PathBuf; 2],
        run: &RunResults,
    ) -> io::Result<()> {
        let probes = traces::read(&folder.join("probes.csv"))?;
        let steps = traces::read(&folder.join("steps.csv"))?;
        fs::write(page_file, page::render(&self.surface, &self.film, run, &probes, &steps)?)?;
        let times = self.surface.sample(run.map("activation"));
        fs::write(picture_file, picture::activation_png(&self.surface, &times, run.marks)?)
    }
}
