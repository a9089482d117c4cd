//! A geometric typeface of the few characters in a picture's legend, so that a picture needs no font.
//!
//! The baseline is at y = 0, small letters are 7 high, and digits and tall letters 10.

/// A stroke of the pen.
#[derive(Clone, Copy)]
enum Stroke {
    /// Straight lines through these points.
    Line(&'static [[f64; 2]]),
    /// Part of an ellipse: its centre, its radii, and its first and last angle in degrees.
    Arc([f64; 2], [f64; 2], [f64; 2]),
}
use Stroke::{Arc, Line};

const BOWL: Stroke = Arc([3.1, 3.5], [3.1, 3.5], [0., 360.]);
const STEM: Stroke = Line(&[[0., 0.], [0., 7.]]);
const GAP: f64 = 2.3;

/// The width and the strokes of a character. Any other is a space.
#[rustfmt::skip]
fn glyph(character: char) -> (f64, &'static [Stroke]) {
    match character {
        '0' => (6., &[Arc([3., 5.], [3., 5.], [0., 360.])]),
        '1' => (5., &[Line(&[[0.8, 8.2], [3.4, 10.], [3.4, 0.]])]),
        '2' => (6., &[Arc([3., 7.2], [2.8, 2.8], [170., -40.]), Line(&[[5.15, 5.4], [0.2, 0.], [6., 0.]])]),
        '3' => (6., &[Arc([2.9, 7.7], [2.6, 2.3], [160., -90.]), Arc([2.9, 2.7], [3., 2.7], [90., -160.])]),
        '4' => (6.4, &[Line(&[[4.8, 0.], [4.8, 10.], [0., 2.8], [6.4, 2.8]])]),
        '5' => (6., &[Line(&[[5.4, 10.], [1.3, 10.], [0.8, 5.65]]), Arc([2.8, 3.2], [3.1, 3.2], [130., -150.])]),
        '6' => (6., &[Arc([3., 3.1], [3., 3.1], [0., 360.]), Line(&[[0.4, 4.65], [3.8, 10.]])]),
        '7' => (6., &[Line(&[[0., 10.], [6., 10.], [1.8, 0.]])]),
        '8' => (6., &[Arc([3., 7.7], [2.5, 2.3], [0., 360.]), Arc([3., 2.7], [3., 2.7], [0., 360.])]),
        '9' => (6., &[Arc([3., 6.9], [3., 3.1], [0., 360.]), Line(&[[5.6, 5.35], [2.2, 0.]])]),
        '.' => (0.6, &[Arc([0.3, 0.3], [0.25, 0.25], [0., 360.])]),
        '-' => (4., &[Line(&[[0., 4.], [4., 4.]])]),
        '(' => (2., &[Arc([5., 4.], [5., 8.], [127., 233.])]),
        ')' => (2., &[Arc([-3., 4.], [5., 8.], [-53., 53.])]),
        'a' => (6.2, &[BOWL, Line(&[[6.2, 0.], [6.2, 7.]])]),
        'b' => (6.2, &[BOWL, Line(&[[0., 0.], [0., 10.]])]),
        'c' => (5.4, &[Arc([3.2, 3.5], [3.2, 3.5], [48., 312.])]),
        'd' => (6.2, &[BOWL, Line(&[[6.2, 0.], [6.2, 10.]])]),
        'e' => (6.2, &[Arc([3.1, 3.5], [3.1, 3.5], [0., 320.]), Line(&[[0., 3.5], [6.2, 3.5]])]),
        'i' => (0.2, &[STEM, Arc([0., 9.6], [0.2, 0.2], [0., 360.])]),
        'l' => (0.2, &[Line(&[[0., 0.], [0., 10.]])]),
        'm' => (9., &[
            STEM,
            Arc([2.25, 4.6], [2.25, 2.4], [0., 180.]), Line(&[[4.5, 4.6], [4.5, 0.]]),
            Arc([6.75, 4.6], [2.25, 2.4], [0., 180.]), Line(&[[9., 4.6], [9., 0.]]),
        ]),
        'n' => (5.4, &[STEM, Arc([2.7, 4.4], [2.7, 2.6], [0., 180.]), Line(&[[5.4, 4.4], [5.4, 0.]])]),
        'o' => (6.2, &[BOWL]),
        'p' => (6.2, &[BOWL, Line(&[[0., -3.], [0., 7.]])]),
        'r' => (3.6, &[STEM, Arc([3., 4.], [3., 3.], [80., 180.])]),
        's' => (4.6, &[Arc([2.3, 5.25], [2.1, 1.75], [25., 270.]), Arc([2.3, 1.75], [2.3, 1.75], [90., -155.])]),
        't' => (3.4, &[Line(&[[1.6, 9.4], [1.6, 0.]]), Line(&[[0., 7.], [3.4, 7.]])]),
        'u' => (5.4, &[Line(&[[0., 7.], [0., 2.6]]), Arc([2.7, 2.6], [2.7, 2.6], [180., 360.]), Line(&[[5.4, 0.], [5.4, 7.]])]),
        'v' => (5.6, &[Line(&[[0., 7.], [2.8, 0.], [5.6, 7.]])]),
        _ => (2.5, &[]),
    }
}

/// The width of a text, and the points along the path of the pen that writes it.
pub fn pen_path(text: &str) -> (f64, Vec<[f64; 2]>) {
    let (mut left, mut path) = (0.0, Vec::new());
    let fractions = (0..=160).map(|step| f64::from(step) / 160.0);
    for (width, strokes) in text.chars().map(glyph) {
        for stroke in strokes {
            match *stroke {
                Line(points) => path.extend(points.windows(2).flat_map(|ends| {
                    let ([x0, y0], [x1, y1]) = (ends[0], ends[1]);
                    fractions.clone().map(move |s| [left + x0 + s * (x1 - x0), y0 + s * (y1 - y0)])
                })),
                Arc(centre, radii, [from, to]) => path.extend(fractions.clone().map(|s| {
                    let (sin, cos) = (from + s * (to - from)).to_radians().sin_cos();
                    [left + centre[0] + radii[0] * cos, centre[1] + radii[1] * sin]
                })),
            }
        }
        left += width + GAP;
    }
    (left - GAP, path)
}
