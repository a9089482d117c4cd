//! The columns of a CSV file against its first, thinned as they are read.

use std::io;
use std::path::Path;

/// The most stretches of a trace, each of which keeps two points.
const MAX_STRETCHES: usize = 512;

/// A column against time. Each stretch of `width` rows keeps its lowest and its highest point, so
/// that no spike is lost.
pub struct Trace {
    pub name: String,
    stretches: Vec<[[f64; 2]; 2]>,
    width: usize,
    rows: usize,
}

fn extremes([low, high]: [[f64; 2]; 2], [other_low, other_high]: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    [
        if other_low[1] < low[1] { other_low } else { low },
        if other_high[1] >= high[1] { other_high } else { high },
    ]
}

impl Trace {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), stretches: Vec::new(), width: 1, rows: 0 }
    }

    pub fn push(&mut self, point: [f64; 2]) {
        if self.rows == self.width * MAX_STRETCHES {
            self.stretches = self.stretches.chunks(2).map(|pair| extremes(pair[0], pair[1])).collect();
            self.width *= 2;
        }
        match self.stretches.get_mut(self.rows / self.width) {
            Some(stretch) => *stretch = extremes(*stretch, [point; 2]),
            None => self.stretches.push([point; 2]),
        }
        self.rows += 1;
    }

    /// The points that were kept, in order of time.
    pub fn points(&self) -> Vec<[f64; 2]> {
        let mut points = self.stretches.concat();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.dedup();
        points
    }
}

/// A heading without the apostrophe that keeps a spreadsheet from taking it for a formula.
fn unguarded(heading: &str) -> &str {
    heading
        .strip_prefix('\'')
        .filter(|name| name.trim_start().starts_with(['=', '+', '-', '@']))
        .unwrap_or(heading)
}

/// The columns that hold any number. A file that does not exist has none.
pub fn read(path: &Path) -> io::Result<Vec<Trace>> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_path(path)?;
    let names = reader.headers()?.iter().skip(1).map(unguarded);
    let mut traces: Vec<Trace> = names.map(Trace::new).collect();
    let mut row = csv::StringRecord::new();
    while reader.read_record(&mut row)? {
        let mut numbers = row.iter().map(|cell| cell.parse::<f64>().ok().filter(|number| number.is_finite()));
        let Some(Some(time)) = numbers.next() else { continue };
        for (trace, number) in traces.iter_mut().zip(numbers) {
            if let Some(number) = number {
                trace.push([time, number]);
            }
        }
    }
    traces.retain(|trace| trace.rows > 0);
    Ok(traces)
}
