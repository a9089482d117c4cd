//! The results as tables: CSV for programs, and text, LaTeX and HTML for people.

use std::{fmt, io};

use super::columns::Shown;
use super::results::{PointResult, Results, Status};
use crate::report::html::{self, printable};
use crate::report::ticks::significant;

const NO_VALUE: &str = "-";

/// Every column at full precision.
pub fn csv(results: &Results) -> io::Result<Vec<u8>> {
    let layout = &results.layout;
    let measured = layout.measure.columns().map(|(column, _)| column.key);
    let keys: Vec<&str> = measured.chain(layout.recorded.iter().map(String::as_str)).collect();
    // An axis keeps its name, and a column of the same name gives way.
    let heading = |key: &str| match layout.axes.iter().any(|axis| axis.name == key) {
        true => format!("measured_{key}"),
        false => key.to_owned(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |cells: Vec<String>| writer.write_record(cells.iter().map(|cell| inert(cell)));

    let mut headings = vec![heading("point")];
    headings.extend(layout.axes.iter().map(|axis| axis.name.clone()));
    headings.extend(
        ["status", "method"]
            .iter()
            .chain(&keys)
            .chain(&["message", "id", "warnings"])
            .map(|key| heading(key)),
    );
    write(headings)?;
    for point in &results.points {
        let mut cells = vec![point.number.to_string()];
        cells.extend(layout.axes.iter().map(|axis| point.label(axis).to_owned()));
        cells.extend([point.status.name().into(), point.method.clone().unwrap_or_default()]);
        cells.extend(keys.iter().map(|&key| point.values.get(key).map(f64::to_string).unwrap_or_default()));
        cells.extend([
            point.message.clone().unwrap_or_default(),
            point.id.clone(),
            point.warnings.join("\n"),
        ]);
        write(cells)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula.
fn inert(cell: &str) -> String {
    let is_formula =
        cell.trim_start().starts_with(['=', '+', '-', '@']) && !cell.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{cell}") } else { cell.to_owned() }
}

/// The columns that say something, rounded.
pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
    /// How many columns on the left are text.
    labels: usize,
}

impl Table {
    pub fn new(results: &Results) -> Self {
        let (layout, points) = (&results.layout, &results.points);
        let mut table = Self { headings: Vec::new(), rows: vec![Vec::new(); points.len()], labels: 0 };
        for axis in &layout.axes {
            table.push(&axis.name, points, |point| Some(point.label(axis).to_owned()));
        }
        if points.iter().any(|point| point.status != Status::Done) {
            table.push("status", points, |point| Some(point.status.name().to_owned()));
        }
        table.labels = table.headings.len();

        for (column, _) in layout.measure.columns() {
            let values: Vec<f64> =
                points.iter().filter_map(|point| point.values.get(column.key).copied()).collect();
            let telling = match column.shown {
                Shown::Always => values.iter().any(|&value| value != 0.0),
                Shown::IfItVaries => values.windows(2).any(|pair| pair[0] != pair[1]),
                Shown::Never => false,
            };
            let rounded =
                |value: f64| if column.is_count { format!("{value:.0}") } else { significant(value, 3) };
            if telling && !layout.axes.iter().any(|axis| axis.name == column.heading) {
                table
                    .push(column.heading, points, |point| point.values.get(column.key).copied().map(rounded));
            }
        }
        for name in &layout.recorded {
            let is_count =
                points.iter().filter_map(|point| point.values.get(name)).all(|value| value.fract() == 0.0);
            let rounded = |&value: &f64| if is_count { format!("{value:.0}") } else { significant(value, 4) };
            table.push(name, points, |point| point.values.get(name).map(rounded));
        }
        table
    }

    fn push(&mut self, heading: &str, points: &[PointResult], cell: impl Fn(&PointResult) -> Option<String>) {
        self.headings.push(printable(heading));
        for (row, point) in self.rows.iter_mut().zip(points) {
            row.push(printable(cell(point).as_deref().unwrap_or(NO_VALUE)));
        }
    }

    /// With each point's warnings under its row.
    pub(super) fn html(&self, points: &[PointResult]) -> String {
        html::annotated_table(&self.headings, &self.rows, self.labels, &|row| &points[row].warnings)
    }

    /// A `tabular` that needs no package.
    pub(super) fn latex(&self) -> String {
        let line = |cells: &Vec<String>| {
            cells.iter().map(|cell| latex_text(cell)).collect::<Vec<_>>().join(" & ") + " \\\\\n"
        };
        let layout = "l".repeat(self.labels) + &"r".repeat(self.headings.len() - self.labels);
        let (head, body) = (line(&self.headings), self.rows.iter().map(line).collect::<String>());
        format!("\\begin{{tabular}}{{{layout}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n")
    }
}

fn latex_text(text: &str) -> String {
    let escape = |character: char| match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        // At the start of a row these would be read as options of the \\ before it.
        '[' | '*' => format!("{{{character}}}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        '"' => r"\texttt{\char34}".into(),
        '×' => r"$\times$".into(),
        'λ' => r"$\lambda$".into(),
        'μ' => r"$\mu$".into(),
        'ρ' => r"$\rho$".into(),
        'σ' => r"$\sigma$".into(),
        'Δ' => r"$\Delta$".into(),
        other => other.into(),
    };
    text.chars().map(escape).collect()
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = [&self.headings].into_iter().chain(&self.rows);
        let width =
            |column: usize| rows.clone().map(|row| row[column].chars().count().min(200)).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.headings.len()).map(width).collect();
        let line = |row: &Vec<String>| {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                if column < self.labels { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
            });
            cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
        };
        formatter.write_str(&rows.clone().map(line).collect::<Vec<_>>().join("\n"))
    }
}
