//! Colours, shared by the page, the picture and the charts.

pub type Colour = [u8; 3];

/// From rest to the plateau.
pub const POTENTIAL: &[Colour] = &[
    [44, 52, 110],
    [88, 56, 140],
    [150, 58, 138],
    [208, 72, 110],
    [243, 120, 78],
    [252, 180, 88],
    [250, 234, 150],
];

/// From negative through zero to positive.
pub const SIGNED: &[Colour] = &[
    [32, 76, 150],
    [84, 146, 200],
    [176, 208, 230],
    [244, 242, 238],
    [246, 190, 160],
    [220, 108, 84],
    [160, 28, 44],
];

/// From early in red to late in blue, as is usual in activation maps.
pub const TIME: &[Colour] = &[
    [176, 24, 62],
    [236, 96, 66],
    [252, 176, 98],
    [250, 232, 146],
    [182, 224, 156],
    [98, 190, 166],
    [54, 134, 190],
    [88, 76, 160],
];

/// From short to long.
pub const DURATION: &[Colour] =
    &[[62, 40, 110], [54, 96, 144], [36, 146, 142], [96, 196, 104], [240, 228, 80]];

/// Tissue with no value to show.
pub const BLANK: Colour = [205, 209, 215];

pub const INK: Colour = [32, 38, 48];

/// For lines and bars that must be told apart.
pub const SERIES: [Colour; 10] = [
    [32, 104, 178],
    [222, 96, 36],
    [24, 148, 110],
    [184, 56, 128],
    [112, 88, 190],
    [200, 154, 16],
    [60, 170, 210],
    [132, 88, 56],
    [124, 164, 44],
    [92, 102, 116],
];

/// The colour at `fraction` of the way along evenly spaced `stops`.
pub fn blend(stops: &[Colour], fraction: f64) -> [f64; 3] {
    let position = fraction.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
    let index = (position as usize).min(stops.len() - 2);
    let [from, to] = [stops[index], stops[index + 1]].map(|colour| colour.map(f64::from));
    [0, 1, 2].map(|channel| from[channel] + (position - index as f64) * (to[channel] - from[channel]))
}
