//! The plots of a sweep.
//!
//! The condition number of BDDC and FETI-DP is at most C(1 + log(H/h))². A plot with `fit` finds the
//! C of each curve by least squares.

use super::axes::{self, Axis};
use super::file::{Logarithmic, Plot};
use super::position;
use super::results::{Layout, PointResult, Results};
use crate::case::CaseError;
use crate::report::chart::{self, Chart, Scale, Series, Style};
use crate::report::ticks::significant;

/// Beyond these a plot cannot be read, and the tables serve better.
const MAX_CHARTS: usize = 64;
const MAX_CURVES: usize = 30;
/// The number of the grey among the charts' colours.
const GREY: usize = 9;

/// Checks a study's plots and spells their names as the study does, or chooses some.
pub fn resolve(plots: Option<Vec<Plot>>, layout: &Layout) -> Result<Vec<Plot>, CaseError> {
    let Some(plots) = plots else { return Ok(usual_plots(layout)) };
    let resolve = |(index, plot)| {
        resolve_one(plot, layout).map_err(|cause| CaseError::new(format!("plots[{index}]"), cause))
    };
    plots.into_iter().enumerate().map(resolve).collect()
}

fn resolve_one(plot: Plot, layout: &Layout) -> Result<Plot, String> {
    let axis = |name: &str| axes::find(&layout.axes, name).map(|place| &layout.axes[place]);
    let keys = layout.keys();
    let is_column = keys.contains(&plot.x.as_str()) && layout.axes.iter().all(|axis| axis.name != plot.x);
    let x = layout.axes.last().filter(|_| is_column).map_or_else(|| axis(&plot.x), Ok)?;
    let needs_positive = plot.fit || matches!(plot.log, Some(Logarithmic::X | Logarithmic::Both));
    if needs_positive && layout.recorded.contains(&plot.x) {
        return Err("a fit or a logarithmic x cannot take a recorded column, which may be negative".into());
    } else if needs_positive && !is_column && !is_positive(x) {
        return Err(format!("a fit or a logarithmic x needs positive numbers as the labels of `{}`", x.name));
    }
    let y = keys[position(&plot.y, keys.iter().copied(), "column")?].to_owned();
    let panels = plot.panels.iter().map(|name| match axis(name)? {
        panel if panel.group == x.group => {
            Err(format!("`{name}` varies along x, so it cannot be among the panels"))
        }
        panel => Ok(panel.name.clone()),
    });
    let panels = panels.collect::<Result<_, _>>()?;
    Ok(Plot { x: if is_column { &plot.x } else { &x.name }.clone(), y, panels, ..plot })
}

fn is_positive(axis: &Axis) -> bool {
    axis.numbers().is_some_and(|numbers| numbers.iter().all(|&number| number > 0.0))
}

fn usual_plots(layout: &Layout) -> Vec<Plot> {
    let Some(x) = layout.main_axis() else { return Vec::new() };
    let numbers = x.numbers().filter(|_| is_positive(x)).unwrap_or_default();
    let spans_decades = numbers.iter().any(|high| numbers.iter().any(|low| high / low > 30.0));
    let plot = |y: &str| Plot {
        x: x.name.clone(),
        y: y.into(),
        panels: Vec::new(),
        log: spans_decades.then_some(Logarithmic::X),
        fit: y == "condition" && x.name == "H/h" && is_positive(x),
    };
    layout.main_figures().map(plot).collect()
}

/// The charts that have anything to show, each with the name of its file.
pub fn charts(results: &Results) -> Vec<(String, Chart)> {
    let layout = &results.layout;
    let mut charts = Vec::new();
    for (index, plot) in layout.plots.iter().enumerate() {
        // Against a column, a curve runs along the last axis.
        let Some(x) = layout.axes.iter().find(|axis| axis.name == plot.x).or(layout.axes.last()) else {
            continue;
        };
        let is_panel = |axis: &Axis| {
            layout.axes.iter().any(|other| other.group == axis.group && plot.panels.contains(&other.name))
        };
        let varying = layout
            .axes
            .iter()
            .filter(|axis| axis.group != x.group && (axis.labels.len() > 1 || is_panel(axis)));
        let (panel_axes, curve_axes): (Vec<&Axis>, Vec<&Axis>) = varying.partition(|axis| is_panel(axis));
        for (panel, (title, points)) in
            split(&results.points.iter().collect::<Vec<_>>(), &panel_axes).into_iter().enumerate()
        {
            let chart = Chart { title, ..chart(plot, layout, x, &split(&points, &curve_axes)) };
            if !chart.series.is_empty() && charts.len() < MAX_CHARTS {
                let column: String =
                    plot.y.chars().filter(|&c| c.is_ascii_alphanumeric() || c == '_').take(40).collect();
                charts.push((format!("plot-{}-{column}-{}.svg", index + 1, panel + 1), chart));
            }
        }
    }
    charts
}

/// Groups points by their labels on some axes, in order of appearance, and names each group.
fn split<'a>(points: &[&'a PointResult], axes: &[&Axis]) -> Vec<(String, Vec<&'a PointResult>)> {
    // A word speaks for itself, and a number needs the name of its axis.
    let prefixes: Vec<String> = axes
        .iter()
        .map(|axis| axis.numbers().map_or_else(String::new, |_| format!("{} = ", axis.name)))
        .collect();
    let mut groups: Vec<(String, Vec<&PointResult>)> = Vec::new();
    for &point in points {
        let parts = axes.iter().zip(&prefixes).map(|(axis, prefix)| format!("{prefix}{}", point.label(axis)));
        let name = parts.collect::<Vec<_>>().join(", ");
        match groups.iter_mut().rfind(|group| group.0 == name) {
            Some(group) => group.1.push(point),
            None => groups.push((name, vec![point])),
        }
    }
    groups
}

fn chart(plot: &Plot, layout: &Layout, x: &Axis, curves: &[(String, Vec<&PointResult>)]) -> Chart {
    let is_column = x.name != plot.x;
    let numbers = x.numbers().or(is_column.then(Vec::new));
    let place = |point: &PointResult| match numbers {
        _ if is_column => point.values.get(&plot.x).copied(),
        Some(_) => point.label(x).parse().ok(),
        None => x.labels.iter().position(|label| label == point.label(x)).map(|place| place as f64),
    };
    let mut series = Vec::new();
    for (colour, (name, records)) in curves.iter().enumerate().take(MAX_CURVES) {
        let mut points: Vec<[f64; 2]> = records
            .iter()
            .filter_map(|record| Some([place(record)?, *record.values.get(&plot.y)?]))
            .collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (Some(&[first, _]), Some(&[last, _])) = (points.first(), points.last()) else { continue };
        if plot.fit {
            let constant = fitted_constant(&points);
            let along = (0..=40).map(|step| first + (last - first) * f64::from(step) / 40.0);
            let curve = along.map(|x| [x, constant * polylogarithm(x)]).collect();
            series.push(Series { name: String::new(), points: curve, style: Style::Dashes, colour });
            let name =
                format!("{name}{}C = {}", if name.is_empty() { "" } else { ": " }, significant(constant, 3));
            series.push(Series { name, points, style: Style::Marks, colour });
        } else {
            let style = if numbers.is_some() { Style::LineWithMarks } else { Style::Marks };
            series.push(Series { name: name.clone(), points, style, colour });
        }
    }
    if plot.fit && !series.is_empty() {
        let name = format!("fitted C(1 + log({}))²", plot.x);
        series.push(Series { name, points: Vec::new(), style: Style::Dashes, colour: GREY });
    }

    let is_logarithmic = |direction| plot.log == Some(direction) || plot.log == Some(Logarithmic::Both);
    let x_scale = match numbers {
        None => Scale::Names(x.labels.clone()),
        Some(_) if is_logarithmic(Logarithmic::X) => Scale::Logarithmic,
        Some(_) => Scale::Linear,
    };
    let y_scale = if is_logarithmic(Logarithmic::Y) { Scale::Logarithmic } else { Scale::FromZero };
    let title = |key: &str| {
        layout
            .measure
            .columns()
            .find(|(column, _)| column.key == key)
            .map_or(key, |(column, _)| column.title)
            .to_owned()
    };
    Chart {
        title: String::new(),
        x: chart::Axis { title: if is_column { title(&plot.x) } else { plot.x.clone() }, scale: x_scale },
        y: chart::Axis { title: title(&plot.y), scale: y_scale },
        series,
    }
}

fn polylogarithm(ratio: f64) -> f64 {
    (1.0 + ratio.ln()).powi(2)
}

/// The C for which C(1 + log x)² is nearest to the points.
pub fn fitted_constant(points: &[[f64; 2]]) -> f64 {
    let products = points.iter().map(|&[x, y]| y * polylogarithm(x));
    products.sum::<f64>() / points.iter().map(|&[x, _]| polylogarithm(x).powi(2)).sum::<f64>()
}
