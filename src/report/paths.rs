//! The paths of phase singularities, and of the middles of filaments.

use std::collections::BTreeMap;
use std::io;

use super::chart::{Axis, Chart, Scale, Series, Style};
use super::html;
use crate::measure::Table;
use crate::mesh::{Vector, vector};

const MOST_TRACKS: usize = 8;

/// The longest tracks, seen along the axis on which the tissue with these `points` is thinnest.
pub fn chart(table: &Table, points: &[Vector]) -> io::Result<String> {
    let (rows, mut tracks) = (Vec::from_iter(table.rows()), BTreeMap::<u64, Vec<Vector>>::new());
    for core in rows.chunk_by(|a, b| a[..2] == b[..2]) {
        tracks
            .entry(core[0][1] as u64)
            .or_default()
            .push(vector::mean(core.iter().map(|row| [row[2], row[3], row[4]])));
    }
    if tracks.is_empty() {
        return Ok("<p class=\"note\">There has been none.</p>\n".into());
    }
    let [low, high] = vector::bounds(points);
    let thinnest =
        (0..3).rev().min_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(2);
    let axes = [[1, 2], [0, 2], [0, 1]][thinnest];
    let mut tracks = Vec::from_iter(tracks);
    tracks.sort_by_key(|(_, path)| std::cmp::Reverse(path.len()));
    let series = tracks.iter().take(MOST_TRACKS).enumerate().map(|(colour, (track, path))| Series {
        name: format!("track {track}"),
        points: path.iter().map(|point| axes.map(|axis| point[axis])).collect(),
        style: if path.len() > 1 { Style::Line } else { Style::Marks },
        colour,
    });
    let [x, y] =
        axes.map(|axis| Axis { title: format!("{} (cm)", ["x", "y", "z"][axis]), scale: Scale::Linear });
    let title = format!("The longest {} of {} paths", tracks.len().min(MOST_TRACKS), tracks.len());
    let chart = Chart { title, x, y, series: series.collect() };
    Ok(html::gallery(&[format!("<figure class=\"card\">{}</figure>\n", chart.svg()?)]))
}
