//! The results as the papers lay them out: a table for each figure, with one axis across its columns and the others
//! down its rows.

use super::axes::{self, Axis};
use super::file::TableLayout;
use super::position;
use super::results::{Layout, PointResult, Results, Status};
use super::tables::{NO_VALUE, rounded};
use crate::case::CaseError;
use crate::report::html::{self, escape, printable};

/// What fits on a page of LaTeX's `article`: characters on a line, with [`GAP`] more for each column, and rows.
const PAGE_WIDTH: usize = 70;
const GAP: usize = 3;
const PAGE_ROWS: usize = 40;

/// Checks a study's layout, and spells its names as the study does.
pub fn resolve(table: TableLayout, layout: &Layout) -> Result<TableLayout, CaseError> {
    let (keys, TableLayout { across, figures }) = (layout.keys(), table);
    let across =
        across.map(|name| axes::find(&layout.axes, &name).map(|place| layout.axes[place].name.clone()));
    let figure =
        |name: &String| position(name, keys.iter().copied(), "column").map(|place| keys[place].to_owned());
    let figures = figures.map(|figures| figures.iter().map(figure).collect());
    Ok(TableLayout {
        across: across.transpose().map_err(|cause| CaseError::new("table.across", cause))?,
        figures: figures.transpose().map_err(|cause: String| CaseError::new("table.figures", cause))?,
    })
}

struct Crosstab {
    title: String,
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
    /// How many columns on the left are text.
    labels: usize,
}

fn crosstabs(results: &Results) -> Vec<Crosstab> {
    let layout = &results.layout;
    let named = layout.axes.iter().find(|axis| Some(&axis.name) == layout.table.across.as_ref());
    let Some(across) = named.or(layout.main_axis()) else { return Vec::new() };
    let down: Vec<&Axis> =
        layout.axes.iter().filter(|axis| axis.group != across.group && axis.labels.len() > 1).collect();
    let labels =
        |point: &PointResult| down.iter().map(|axis| printable(point.label(axis))).collect::<Vec<_>>();
    let mut lines: Vec<(Vec<String>, Vec<&PointResult>)> = Vec::new();
    for point in &results.points {
        let own = labels(point);
        match lines.iter_mut().rfind(|line| line.0 == own) {
            Some(line) => line.1.push(point),
            None => lines.push((own, vec![point])),
        }
    }

    let figures: Vec<&str> = match &layout.table.figures {
        Some(figures) => figures.iter().map(String::as_str).collect(),
        None => layout.main_figures().collect(),
    };
    let shown =
        figures.into_iter().filter(|&key| results.points.iter().any(|point| point.values.contains_key(key)));
    let columns = || across.labels.iter().map(|label| printable(label));
    let tables = shown.map(|key| {
        let figure = rounded(results, key);
        let cell = |points: &[&PointResult], label: &String| match points
            .iter()
            .find(|point| point.label(across) == label)
        {
            Some(point) if point.status != Status::Done => point.status.name().to_owned(),
            point => point.and_then(|point| figure(point)).unwrap_or(NO_VALUE.into()),
        };
        let row = |(labels, points): &(Vec<String>, Vec<&PointResult>)| {
            labels.iter().cloned().chain(across.labels.iter().map(|label| cell(points, label))).collect()
        };
        let column = layout.measure.columns().find(|(column, _)| column.key == key);
        Crosstab {
            title: printable(column.map_or(key, |(column, _)| column.title)),
            headings: down.iter().map(|axis| printable(&axis.name)).chain(columns()).collect(),
            rows: lines.iter().map(row).collect(),
            labels: down.len(),
        }
    });
    let name = printable(&across.name);
    if !down.is_empty() {
        return tables
            .map(|table| Crosstab { title: format!("{}, by {name}", table.title), ..table })
            .collect();
    }
    // With a single axis, the figures are the rows of one table.
    let rows = tables.map(|table| [vec![table.title], table.rows.concat()].concat()).collect();
    vec![Crosstab {
        title: printable(&layout.title),
        headings: [name].into_iter().chain(columns()).collect(),
        rows,
        labels: 1,
    }]
}

pub fn html(results: &Results) -> String {
    let table = |Crosstab { title, headings, rows, labels }: &Crosstab| {
        format!("<h3>{}</h3>\n{}", escape(title), html::table(headings, rows, *labels))
    };
    crosstabs(results).iter().map(table).collect()
}

/// Tabulars that need no package, each of which fits a page.
pub fn latex(results: &Results) -> String {
    let tabulars: Vec<String> = crosstabs(results).iter().flat_map(Crosstab::tabulars).collect();
    tabulars.join("\\par\\bigskip\n")
}

impl Crosstab {
    fn tabulars(&self) -> Vec<String> {
        let cells =
            |column: usize| [&self.headings].into_iter().chain(&self.rows).map(move |row| &row[column]);
        let width = |column: usize| GAP + cells(column).map(|cell| cell.chars().count()).max().unwrap_or(0);
        let mut pieces: Vec<Vec<usize>> = Vec::new();
        for column in self.labels..self.headings.len() {
            match pieces.last_mut() {
                Some(piece)
                    if piece.iter().chain([&column]).map(|&k| width(k)).sum::<usize>() <= PAGE_WIDTH =>
                {
                    piece.push(column)
                }
                _ => pieces.push((0..self.labels).chain([column]).collect()),
            }
        }
        pieces
            .iter()
            .flat_map(|columns| self.rows.chunks(PAGE_ROWS).map(|rows| self.tabular(columns, rows)))
            .collect()
    }

    fn tabular(&self, columns: &[usize], rows: &[Vec<String>]) -> String {
        let line = |row: &Vec<String>| {
            columns.iter().map(|&column| latex_text(&row[column])).collect::<Vec<_>>().join(" & ") + " \\\\\n"
        };
        let alignment = "l".repeat(self.labels) + &"r".repeat(columns.len() - self.labels);
        let title = format!("\\multicolumn{{{}}}{{l}}{{{}}} \\\\\n", columns.len(), latex_text(&self.title));
        let (head, body) = (line(&self.headings), rows.iter().map(line).collect::<String>());
        format!(
            "\\noindent\\begin{{tabular}}{{{alignment}}}\n{title}\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n"
        )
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
