//! The twelve leads on millimetre paper, in the usual four columns of three.

use serde_json::json;

use super::html::escape;
use super::ticks;
use crate::measure::Table;

/// The size of a lead's panel in mm.
const PANEL: [f64; 2] = [50.0, 30.0];

/// The standard is 10 mm/mV. It is halved, or raised tenfold, as far as the panels call for.
fn gain(largest: f64) -> f64 {
    let standard = [10.0, 5.0, 2.5].into_iter().find(|gain| gain * largest <= PANEL[1] / 2.0);
    let decades = 10f64.powf((PANEL[1] / 2.0 / largest).log10().floor());
    standard.filter(|_| largest >= 0.15 || !decades.is_finite()).unwrap_or(decades)
}

fn paper() -> String {
    let lines = |step: usize| -> String {
        let upright = (0..=PANEL[0] as usize).step_by(step).map(|x| format!("M{x} 0V{}", PANEL[1]));
        upright.chain((0..=PANEL[1] as usize).step_by(step).map(|y| format!("M0 {y}H{}", PANEL[0]))).collect()
    };
    format!("<path class=\"fine\" d=\"{}\"/><path class=\"bold\" d=\"{}\"/>", lines(1), lines(5))
}

pub fn leads(table: &Table) -> String {
    let end = table.rows().last().map_or(0.0, |row| row[0]);
    let (span, speed) = if end <= 1000.0 { (1000.0, 50) } else { (2000.0, 25) };
    let start = (end - span).max(0.0);
    let rows = table.rows().filter(|row| row[0] >= start);
    let gain =
        gain(rows.clone().flat_map(|row| &row[1..]).fold(0.0, |largest, value| value.abs().max(largest)));
    let cursor = escape(&json!({"span": [0, 1], "times": [start, start + span]}).to_string());
    let panel = |(column, name): (usize, &&str)| {
        let point = |row: &[f64]| {
            format!("{:.2},{:.2} ", (row[0] - start) / span * PANEL[0], PANEL[1] / 2.0 - gain * row[column])
        };
        format!(
            "<figure data-cursor=\"{cursor}\"><svg viewBox=\"0 0 {} {}\">{}<polyline points=\"{}\"/>\
             <text x=\"1.5\" y=\"4\">{name}</text></svg></figure>\n",
            PANEL[0],
            PANEL[1],
            paper(),
            rows.clone().map(point).collect::<String>()
        )
    };
    let panels: String = table.columns.iter().enumerate().skip(1).map(panel).collect();
    let [gain, start] = [gain, start].map(ticks::label);
    format!(
        "<div class=\"card ecg\">{panels}</div>\n<p class=\"note\">{speed} mm/s and {gain} mm/mV. All leads start at {start} ms.</p>\n"
    )
}
