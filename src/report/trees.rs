//! The Purkinje trees, in the colours of their activation times.

use super::surface::finite_range;
use super::ticks::significant;
use super::{camera, html, palette};
use crate::measure::Table;
use crate::mesh::{Vector, vector};

/// The side of a picture, in its own units, and the number of its colours.
const SIDE: f64 = 1000.0;
const BANDS: usize = 16;

/// The most segments that are drawn of a tree. One with more is drawn from every few of its nodes.
const MOST_SEGMENTS: usize = 10_000;

/// A picture of each tree of `purkinje.csv`, on one scale of time.
pub fn figures(table: &Table) -> String {
    let (rows, range) = (Vec::from_iter(table.rows()), finite_range(table.rows().map(|row| row[0])));
    let figures = rows.chunk_by(|a, b| a[1] == b[1]).map(|rows| figure(rows, range.unwrap_or([0.0, 1.0])));
    let note = "<p class=\"note\">The colours are those of the activation map, from the first fibre to the last. Dots are junctions, and the ring is the root.</p>\n";
    html::gallery(&Vec::from_iter(figures)) + note
}

fn figure(rows: &[&[f64]], [first, last]: [f64; 2]) -> String {
    let points: Vec<Vector> = rows.iter().map(|row| [row[4], row[5], row[6]]).collect();
    let axes = camera::first_view(&points);
    let turned: Vec<Vector> = points.iter().map(|&point| axes.map(|axis| vector::dot(axis, point))).collect();
    let [low, high] = vector::bounds(&turned);
    let scale = 0.9 * SIDE / (high[0] - low[0]).max(high[1] - low[1]).max(f64::MIN_POSITIVE);
    let pixel = |node: usize| {
        [(0, scale), (1, -scale)].map(|(axis, scale)| {
            (SIDE / 2.0 + scale * (turned[node][axis] - low[axis].midpoint(high[axis]))).round()
        })
    };
    // The last band is for fibres that have not fired.
    let (mut paths, stride) =
        (vec![[String::new(), String::new()]; BANDS + 1], rows.len().div_ceil(MOST_SEGMENTS));
    let mut anchors = vec![(0, 0); rows.len()];
    for (node, row) in rows.iter().enumerate().skip(1) {
        let (anchor, skipped) = anchors[row[3] as usize];
        let is_drawn = skipped + 1 == stride || row[7] > 0.0;
        anchors[node] = if is_drawn { (node, 0) } else { (anchor, skipped + 1) };
        let share = (row[0] - first) / (last - first).max(f64::MIN_POSITIVE);
        let [lines, dots] =
            &mut paths[if share.is_nan() { BANDS } else { ((share * BANDS as f64) as usize).min(BANDS - 1) }];
        let ([x, y], [from_x, from_y]) = (pixel(node), pixel(anchor));
        lines.extend(is_drawn.then(|| format!("M{from_x} {from_y}L{x} {y}")));
        dots.extend((row[7] > 0.0).then(|| format!("M{x} {y}h0")));
    }
    let mut drawing = String::new();
    for (band, [lines, dots]) in paths.iter().enumerate() {
        let colour =
            palette::blend(palette::TIME, (band as f64 + 0.5) / BANDS as f64).map(|channel| channel as u8);
        let [red, green, blue] = if band == BANDS { palette::BLANK } else { colour };
        drawing += &format!(
            "<g stroke=\"rgb({red} {green} {blue})\"><path d=\"{lines}\" stroke-width=\"2.5\"/><path d=\"{dots}\" stroke-width=\"8\"/></g>"
        );
    }
    let times = finite_range(rows.iter().map(|row| row[0])).map_or("not activated".into(), |[from, to]| {
        format!("{} to {} ms", significant(from, 3), significant(to, 3))
    });
    let (junctions, [x, y]) = (rows.iter().filter(|row| row[7] > 0.0).count(), pixel(0));
    format!(
        "<figure class=\"card\"><svg viewBox=\"0 0 {SIDE} {SIDE}\" fill=\"none\" stroke-linecap=\"round\" role=\"img\">{drawing}\
         <circle cx=\"{x}\" cy=\"{y}\" r=\"12\" stroke=\"currentColor\" stroke-width=\"3\"/></svg>\
         <figcaption class=\"note\">Tree {}: {junctions} junctions, {times}</figcaption></figure>\n",
        rows[0][1]
    )
}
