//! Round numbers for axes and colour bars, and short numbers for labels.

/// The least step of 1, 2 or 5 times a power of ten that cuts `span` into at most `count` parts.
pub fn round_step(span: f64, count: usize) -> f64 {
    let least = span / count as f64;
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}

/// The multiples of `step` within a range.
pub fn multiples([low, high]: [f64; 2], step: f64) -> Vec<f64> {
    let (first, last) = ((low / step - 1e-9).ceil() as i64, (high / step + 1e-9).floor() as i64);
    (first..=last).map(|index| index as f64 * step).collect()
}

/// A range that is wide enough to be divided, around one that may be a single value.
pub fn widened([low, high]: [f64; 2]) -> [f64; 2] {
    let size = low.abs().max(high.abs());
    if high - low > 1e-4 * size + 1e-100 {
        return [low, high];
    }
    let margin = if size > 1e-100 { 0.05 * size } else { 1.0 };
    [low - margin, high + margin]
}

/// A number to `digits` significant digits, or as a whole number of up to five.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let size = scientific.parse().map_or(f64::NAN, f64::abs);
    if !(1e-4..1e5).contains(&size) {
        return scientific;
    }
    let decimals = (digits as f64 - 1.0 - size.log10().floor()).max(0.0);
    format!("{value:.*}", decimals as usize)
}

/// A round number with no needless zeros.
pub fn label(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-4..1e5).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
