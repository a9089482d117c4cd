//! The frames of a run, in every form that it asks for, and the final maps and report.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::{self, At, damaged, open_at};
use super::igb::{self, IgbFile};
use super::vtu::{self, Geometry};
use super::{Result, tidy_time};
use crate::case::Field;
use crate::linalg::parallel;
use crate::measure::Table;
use crate::mesh::Mesh;
use crate::model::Material;
use crate::prepare::Setup;
#[cfg(feature = "report")]
use crate::report::{Mark, ReportBuilder, RunResults};

pub const REPORT: [&str; 2] = ["report.html", "activation.png"];
pub(super) const INDEX: &str = "series.pvd";
pub(super) const MAPS: &str = "maps.vtu";
pub(super) const FRAMES: &str = "frames";
const INDEX_START: &str =
    "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
const INDEX_END: &str = "</Collection>\n</VTKFile>\n";

/// The recorded fields at one time, by node. NaN marks the v of a bath.
pub struct Frame {
    pub time: f64,
    pub fields: Vec<Vec<f32>>,
    /// False for the last frame of a run that ends between two multiples of `output.every`.
    pub on_schedule: bool,
}

/// What is known at the end of a run.
pub struct Maps {
    /// Named arrays, by node.
    pub arrays: Vec<(String, Vec<f64>)>,
    pub subdomain_of_cell: Option<Vec<u32>>,
    pub summary: serde_json::Value,
    pub tables: Vec<Table>,
}

/// What a series needs to know of its case.
pub struct Series {
    title: String,
    mesh: Arc<Mesh>,
    fields: Vec<Field>,
    /// The names and units of the membrane's quantities.
    quantities: Vec<(String, String)>,
    igb_every: Option<f64>,
    expected_frames: usize,
    /// Otherwise only the report sees them.
    keeps_frames: bool,
    region_of_cell: Vec<u16>,
    is_muscle: Vec<bool>,
    #[cfg(feature = "report")]
    marks: Vec<Mark>,
}

/// A series that is being written.
pub(super) struct OpenSeries {
    series: Series,
    folder: PathBuf,
    geometry: Geometry,
    index: File,
    igb: Vec<IgbFile>,
    #[cfg(feature = "report")]
    report: ReportBuilder,
    frames: usize,
    synced_frames: usize,
}

fn frame_name(number: usize) -> String {
    format!("{FRAMES}/frame-{number:06}.vtu")
}

/// The frame files in a run's folder, from this number on.
pub(super) fn frames_from(folder: &Path, first: usize) -> impl Iterator<Item = PathBuf> + use<> {
    let is_frame = move |name: &str| {
        let number = name.strip_prefix("frame-").and_then(|name| name.strip_suffix(".vtu")?.parse().ok());
        number.is_some_and(|number| number >= first && frame_name(number).ends_with(name))
    };
    let entries = fs::read_dir(folder.join(FRAMES)).into_iter().flatten().flatten();
    entries.filter(move |entry| entry.file_name().to_str().is_some_and(is_frame)).map(|entry| entry.path())
}

impl Series {
    /// `None` if the case records no fields.
    pub fn new(setup: &Setup, keeps_frames: bool) -> Option<Self> {
        let (every, problem) = (setup.spec.output.frame_interval()?, &setup.problem);
        let materials = || problem.material_of_cell.iter().map(|&material| usize::from(material));
        let name = Path::new(&setup.name).file_stem().map_or("case".into(), |stem| stem.to_string_lossy());
        let shortest = if setup.stepping.adaptive.is_some() { every } else { every.max(setup.stepping.dt) };
        Some(Self {
            #[cfg(feature = "report")]
            marks: Mark::all(setup),
            title: name.into_owned(),
            mesh: Arc::clone(&problem.mesh),
            fields: setup.spec.output.fields().to_vec(),
            quantities: setup.sites.quantities.clone(),
            igb_every: setup.spec.output.igb.then_some(every).filter(|_| keeps_frames),
            keeps_frames,
            expected_frames: (setup.end / shortest).ceil() as usize + 1,
            region_of_cell: materials().map(|material| setup.origins[material].region).collect(),
            is_muscle: materials()
                .map(|material| matches!(problem.materials[material], Material::Muscle { .. }))
                .collect(),
        })
    }

    fn read_frame(&self, folder: &Path, number: usize) -> Result<Vec<Vec<f32>>> {
        let path = folder.join(frame_name(number));
        let read = |field: &Field| vtu::read_field(&path, field.name(), self.mesh.points.len());
        self.fields.iter().map(read).collect::<io::Result<_>>().map_err(|error| damaged(&path, error))
    }

    /// Checks that the frames of an earlier run are still there, before anything is changed.
    pub fn check_frames(&self, folder: &Path, count: usize) -> Result<()> {
        parallel::map(count, &|number| self.read_frame(folder, number).map(drop)).into_iter().collect()
    }

    /// Starts the series. The index, the IGB files and the report are made anew from the frames at
    /// `earlier_times`, so only those frames need to survive a crash.
    pub(super) fn open(self, folder: &Path, earlier_times: &[f64]) -> Result<OpenSeries> {
        fs::create_dir_all(folder.join(FRAMES)).at(folder)?;
        let mut igb = Vec::new();
        if let Some(every) = self.igb_every {
            igb::write_mesh(folder, &self.mesh, &self.region_of_cell, |cell| self.is_muscle[cell])?;
            let unit = |field: &Field| {
                self.quantities.iter().find(|(name, _)| name == field.name()).map_or("mV", |(_, unit)| unit)
            };
            igb = self
                .fields
                .iter()
                .map(|field| IgbFile::create(folder, &self.mesh, (field, unit(field)), every))
                .collect::<Result<_>>()?;
        }
        let mut index = open_at(&folder.join(INDEX), 0)?;
        index.write_all([INDEX_START, INDEX_END].concat().as_bytes()).at(&folder.join(INDEX))?;
        let mut open = OpenSeries {
            folder: folder.to_owned(),
            geometry: Geometry::new(&self.mesh).at(folder)?,
            index,
            igb,
            #[cfg(feature = "report")]
            report: ReportBuilder::new(&self.mesh, |cell| self.is_muscle[cell], self.expected_frames),
            frames: 0,
            synced_frames: earlier_times.len(),
            series: self,
        };
        for (number, &time) in earlier_times.iter().enumerate() {
            open.register(&Frame {
                time,
                fields: open.series.read_frame(folder, number)?,
                on_schedule: true,
            })?;
        }
        Ok(open)
    }
}

impl OpenSeries {
    pub fn add_frame(&mut self, frame: &Frame) -> Result<()> {
        if !self.series.keeps_frames {
            return self.register(frame);
        }
        let path = self.folder.join(frame_name(self.frames));
        let fields = self.series.fields.iter().zip(&frame.fields);
        let arrays: io::Result<Vec<_>> =
            fields.map(|(field, values)| vtu::array(field.name(), 1, values.iter().copied())).collect();
        arrays.and_then(|arrays| self.geometry.write(File::create(&path)?, &arrays, &[])).at(&path)?;
        self.register(frame)
    }

    /// Enters a frame whose file is complete in the index, the IGB files and the report.
    fn register(&mut self, frame: &Frame) -> Result<()> {
        let (time, name) = (tidy_time(frame.time), frame_name(self.frames));
        let entry = format!("<DataSet timestep=\"{time}\" file=\"{name}\"/>\n{INDEX_END}");
        let before_end = self.index.seek(SeekFrom::End(-(INDEX_END.len() as i64)));
        before_end.and_then(|_| self.index.write_all(entry.as_bytes())).at(&self.folder.join(INDEX))?;
        self.frames += 1;
        if frame.on_schedule {
            self.igb.iter_mut().zip(&frame.fields).try_for_each(|(file, values)| file.add_frame(values))?;
        }
        #[cfg(feature = "report")]
        {
            let values = |wanted| {
                self.series.fields.iter().position(|field| *field == wanted).map(|at| &frame.fields[at][..])
            };
            self.report.add_frame(time, values(Field::V).unwrap_or_default(), values(Field::Ue));
        }
        Ok(())
    }

    /// The frames written since this was last asked, which a checkpoint is about to rely on.
    pub fn new_files(&mut self) -> Vec<PathBuf> {
        let first = std::mem::replace(&mut self.synced_frames, self.frames);
        (first..self.frames).map(|number| self.folder.join(frame_name(number))).collect()
    }

    pub fn finish(self, maps: &Maps) -> Result<()> {
        let path = self.folder.join(MAPS);
        files::replace(&path, |file| self.write_maps(file, maps)).at(&path)?;
        #[cfg(feature = "report")]
        self.write_report(maps)?;
        Ok(())
    }

    #[cfg(feature = "report")]
    fn write_report(self, maps: &Maps) -> Result<()> {
        let results = RunResults {
            title: &self.series.title,
            summary: &maps.summary,
            maps: &maps.arrays,
            tables: &maps.tables,
            marks: &self.series.marks,
            quantities: &self.series.quantities,
            subdomain_of_cell: maps.subdomain_of_cell.as_deref(),
            region_of_cell: &self.series.region_of_cell,
        };
        let paths = REPORT.map(|name| self.folder.join(name));
        self.report.write(&self.folder, &paths, &results).at(&paths[0])
    }

    fn write_maps(&self, file: File, maps: &Maps) -> io::Result<()> {
        let Series { mesh, region_of_cell, .. } = &self.series;
        let times = |name, values: &[f64]| vtu::array(name, 1, values.iter().map(|&time| time as f32));
        let mut point_data: Vec<_> =
            maps.arrays.iter().map(|(name, values)| times(name, values)).collect::<io::Result<_>>()?;
        if !mesh.file_nodes.is_empty() {
            // `Mesh::NOT_IN_FILE` becomes -1.
            point_data.push(vtu::array("file_node", 1, mesh.file_nodes.iter().map(|&node| node as i32))?);
        }
        let subdomain = |cell: usize| maps.subdomain_of_cell.as_ref().map_or(0, |parts| parts[cell] as i32);
        let cell_data = [
            vtu::array("region", 1, region_of_cell.iter().map(|&region| i32::from(region)))?,
            vtu::array("subdomain", 1, (0..mesh.cells.len()).map(subdomain))?,
            vtu::array("fibre", 3, mesh.frames.iter().flat_map(|frame| frame.fibre.map(|x| x as f32)))?,
        ];
        self.geometry.write(file, &point_data, &cell_data)
    }
}
