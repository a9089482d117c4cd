//! The course of a single cell: as a CSV file, as charts, and as a sketch in the terminal.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::case::{CaseError, Field};
use crate::cli::Failure;
use crate::membrane::{Membrane, Myocyte, Quantity};
use crate::output::tidy_time;
use crate::report::Trace;
use crate::report::chart::{Axis, Chart, Scale, Series, Style};
use crate::study::Error;

/// The columns and rows of a sketch. Each character has 2 × 4 dots.
const SKETCH: [usize; 2] = [64, 10];

pub struct Recording {
    quantities: Vec<Quantity>,
    /// v, and then the quantities.
    traces: Vec<Trace>,
    /// The times that are drawn.
    shown: [f64; 2],
    file: Option<(PathBuf, io::Result<BufWriter<File>>)>,
}

fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    |source| Error::Io { path: path.to_owned(), source }
}

impl Recording {
    pub fn new(
        membrane: &Membrane,
        names: &[String],
        path: Option<&Path>,
        shown: [f64; 2],
    ) -> Result<Self, Failure> {
        let (mut quantities, mut columns) = (Vec::new(), vec!["v"]);
        for name in names.iter().map(|name| name.trim()) {
            let refuse = |message| CaseError::new("--record", message);
            if Field::try_from(name.to_owned()).map_err(refuse)? != Field::V {
                quantities.push(membrane.quantity(name).map_err(refuse)?);
                columns.push(name);
            }
        }
        let create = |path: &Path| -> Result<_, Error> {
            let mut file = BufWriter::new(File::create(path).map_err(failed(path))?);
            Ok((path.to_owned(), writeln!(file, "time,{}", columns.join(",")).map(|()| file)))
        };
        let file = path.map(create).transpose()?;
        Ok(Self { quantities, traces: columns.into_iter().map(Trace::new).collect(), shown, file })
    }

    pub fn add(&mut self, time: f64, Myocyte { v, states, .. }: &Myocyte) {
        let values =
            || [*v].into_iter().chain(self.quantities.iter().map(|quantity| quantity.of_myocyte(*v, states)));
        if time >= self.shown[0] {
            self.traces.iter_mut().zip(values()).for_each(|(trace, value)| trace.push([time, value]));
        }
        if let Some((_, outcome)) = &mut self.file
            && let Ok(file) = outcome
        {
            let row: String = values().map(|value| format!(",{value:?}")).collect();
            if let Err(error) = writeln!(file, "{}{row}", tidy_time(time)) {
                *outcome = Err(error);
            }
        }
    }

    /// Closes the CSV file, and writes the charts one above the other.
    pub fn finish(&mut self, model: &str, plot: Option<&Path>) -> Result<(), Error> {
        if let Some((path, outcome)) = self.file.take() {
            outcome.and_then(|mut file| file.flush()).map_err(failed(&path))?;
        }
        let Some(path) = plot else { return Ok(()) };
        let units = ["mV"].into_iter().chain(self.quantities.iter().map(|quantity| &*quantity.unit));
        let chart = |(trace, unit): (&Trace, &str)| Chart {
            title: format!("{} in {model}", trace.name),
            x: Axis { title: "time (ms)".into(), scale: Scale::Linear },
            y: Axis { title: unit.into(), scale: Scale::Linear },
            series: vec![Series {
                name: String::new(),
                points: trace.points(),
                style: Style::Line,
                colour: 0,
            }],
        };
        let charts: Vec<Chart> = self.traces.iter().zip(units).map(chart).collect();
        Chart::stacked(&charts).and_then(|svg| fs::write(path, svg)).map_err(failed(path))
    }

    /// v in Braille characters.
    pub fn sketch(&self) -> String {
        const DOTS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
        let (points, [columns, rows], [start, end]) = (self.traces[0].points(), SKETCH, self.shown);
        let [low, high] =
            points.iter().fold([f64::MAX, f64::MIN], |[low, high], &[_, v]| [low.min(v), high.max(v)]);
        let place = |&[time, v]: &[f64; 2]| {
            let shares = [(time - start) / (end - start), (high - v) / (high - low).max(1.0)];
            [shares[0] * (2 * columns - 1) as f64, shares[1] * (4 * rows - 1) as f64]
                .map(|dot| dot.round() as usize)
        };
        let mut cells = vec![vec![0x2800; columns]; rows];
        for pair in points.windows(2) {
            let ([_, from], [x, to]) = (place(&pair[0]), place(&pair[1]));
            (from.min(to)..=from.max(to)).for_each(|y| cells[y / 4][x / 2] |= DOTS[x % 2][y % 4]);
        }
        let line = |(row, cells): (usize, Vec<u32>)| {
            let level = [(0, high), (rows - 1, low)].into_iter().find(|level| level.0 == row);
            let label = level.map(|(_, v)| format!("{v:.0} mV")).unwrap_or_default();
            format!("{label:>8} {}\n", String::from_iter(cells.into_iter().filter_map(char::from_u32)))
        };
        let [start, end] = [start, end].map(|time| format!("{} ms", tidy_time(time)));
        cells.into_iter().enumerate().map(line).collect::<String>()
            + &format!("{:9}{start:<16}{end:>width$}\n\n", "", width = columns - 16)
    }
}
