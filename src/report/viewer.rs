//! The data that the page's viewer draws, as JSON.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::film::{Film, NO_VALUE};
use super::surface::{Surface, finite_range};
use super::{RunResults, camera, palette, picture, ticks};

/// The most beats that are mapped besides the first.
const MAX_MAPPED_BEATS: usize = 6;

fn packed<const N: usize>(items: impl Iterator<Item = [u8; N]>) -> String {
    BASE64_STANDARD.encode(items.flatten().collect::<Vec<u8>>())
}

fn packed_reals(values: &[f64]) -> String {
    packed(values.iter().map(|&value| (value as f32).to_le_bytes()))
}

pub fn viewer_data(surface: &Surface, film: &Film, run: &RunResults) -> Value {
    let potential = |field: usize| -> Option<Vec<Value>> {
        let snapshots = film.frames.iter().map(|frame| frame.fields[field].as_ref());
        snapshots
            .map(|shot| {
                shot.map(|shot| json!({"range": shot.range, "levels": BASE64_STANDARD.encode(&shot.levels)}))
            })
            .collect()
    };
    let map = |field: &[f64]| {
        let values = surface.sample(field);
        let range = finite_range(values.iter().copied()).map(ticks::widened);
        let step = range.map(|[low, high]| ticks::round_step(high - low, picture::ISOCHRONES));
        json!({"values": packed_reals(&values), "range": range, "step": step})
    };
    // Where waves start or meet the velocity is boundless, so the scale leaves out the fastest twentieth.
    let velocity = |field: &[f64]| {
        let values = surface.sample(field);
        let mut known: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        known.sort_by(f64::total_cmp);
        let range = known.get(known.len() * 19 / 20).map(|&high| [0.0, 1.05 * high]);
        json!({"values": packed_reals(&values), "range": range})
    };
    let beat = |name: &str, suffix: &str| {
        let field = |figure: &str| run.map(&format!("{figure}{suffix}"));
        json!({
            "name": name, "activation": map(field("activation")), "apd": map(field("apd90")),
            "repolarization": map(field("repolarization")), "velocity": velocity(field("velocity")),
        })
    };
    let later =
        run.maps.iter().filter_map(|(name, _)| name.strip_prefix("activation_")).take(MAX_MAPPED_BEATS);
    let beats: Vec<Value> =
        [beat("1", "")].into_iter().chain(later.map(|name| beat(name, &format!("_{name}")))).collect();
    let by_triangle = |of_cell: &dyn Fn(usize) -> u32| {
        packed(surface.cells.iter().map(|&cell| of_cell(cell as usize).to_le_bytes()))
    };
    let has_regions = run.region_of_cell.iter().any(|&region| region > 0);
    json!({
        "points": packed_reals(surface.points.as_flattened()),
        "triangles": packed(surface.triangles.as_flattened().iter().map(|vertex| vertex.to_le_bytes())),
        "view": camera::first_view(&surface.points),
        "light": picture::LIGHT,
        "times": film.frames.iter().map(|frame| frame.time).collect::<Vec<_>>(),
        "noValue": NO_VALUE,
        "v": potential(0),
        "ue": potential(1),
        "beats": beats,
        "marks": run.marks,
        "regions": has_regions.then(|| by_triangle(&|cell| run.region_of_cell[cell].into())),
        "subdomains": run.subdomain_of_cell.map(|subdomains| by_triangle(&|cell| subdomains[cell])),
        "palettes": {
            "potential": palette::POTENTIAL, "signed": palette::SIGNED, "time": palette::TIME,
            "duration": palette::DURATION, "series": palette::SERIES, "blank": palette::BLANK,
        },
    })
}
