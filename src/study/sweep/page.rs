//! The report of a sweep.

use super::{Results, Table, crosstab};
use crate::report::html::{self, escape};

/// `plots` are SVG.
pub fn render(results: &Results, plots: &[String]) -> String {
    let layout = &results.layout;
    let paragraph = |class: &str, text: &str| format!("<p class=\"{class}\">{}</p>\n", escape(text));
    let figures: Vec<String> =
        plots.iter().map(|svg| format!("<figure class=\"card\">{svg}</figure>\n")).collect();
    let troubles = results.points.iter().filter_map(|point| {
        Some(vec![point.number.to_string(), layout.describe(&point.labels), point.message.clone()?])
    });
    let troubles: Vec<_> = troubles.collect();
    let headings = ["point", "settings", "cause"].map(String::from);
    let trouble_table =
        if troubles.is_empty() { String::new() } else { html::table(&headings, &troubles, 3) };
    let body = [
        layout.description.as_deref().map(|text| paragraph("lead", text)).unwrap_or_default(),
        paragraph("note", &format!("{}.", results.tally())),
        html::section("Plots", &html::gallery(&figures)),
        html::section("Tables", &crosstab::html(results)),
        html::section("Every point", &Table::new(results).html(&results.points)),
        html::section("Points without a result", &trouble_table),
    ];
    let kind = results.shard.map_or_else(|| "Study".into(), |shard| format!("Shard {shard} of a study"));
    html::page(&kind, &layout.title, &body.concat())
}
