//! The activation map as a PNG: the surface with its isochrones, over a colour bar.

use std::io;

use super::marks::{Mark, MarkKind};
use super::palette::{self, BLANK, INK, TIME};
use super::surface::{Surface, finite_range, normal};
use super::{camera, lettering, ticks};
use crate::mesh::vector::{self, Vector};

/// The picture is drawn at twice its size and then halved, which smooths its edges.
const WIDTH: usize = 2000;
const HEIGHT: usize = 1600;
const MARGIN: f64 = 70.0;
/// The height of the part that shows the tissue.
const VIEW_HEIGHT: usize = 1340;
/// The colour bar's left, top, right and bottom.
const BAR: [usize; 4] = [400, 1430, 1600, 1474];
const LETTER_SCALE: f64 = 2.7;

/// The most isochrones on a map.
pub const ISOCHRONES: usize = 24;
/// Towards the lamp, in the axes of the view.
pub const LIGHT: Vector = [-0.3, 0.6, 0.742];

/// What is seen of the tissue at one pixel.
#[derive(Clone, Copy)]
struct Sample {
    depth: f32,
    value: f32,
    brightness: f32,
}

struct Image(Vec<palette::Colour>);

/// Draws `times`, which holds one value for each vertex of `surface`.
pub fn activation_png(surface: &Surface, times: &[f64], marks: &[Mark]) -> io::Result<Vec<u8>> {
    let range = finite_range(times.iter().copied()).map(ticks::widened);
    let [low, high] = range.unwrap_or([0.0, 1.0]);
    let colour_at = |time: f64| palette::blend(TIME, (time - low) / (high - low));
    let step = ticks::round_step(high - low, ISOCHRONES);
    let band = |sample: Sample| (f64::from(sample.value) / step).floor();

    let mut image = Image(vec![[255; 3]; WIDTH * HEIGHT]);
    let projection = Projection::new(&surface.points);
    let samples = rasterise(surface, times, &projection);
    for (pixel, sample) in samples.iter().enumerate() {
        let Some(sample) = *sample else { continue };
        let mut neighbours = [2, 2 * WIDTH].into_iter().filter_map(|offset| *samples.get(pixel + offset)?);
        let on_isochrone = neighbours.any(|other| (band(other) - band(sample)).abs() > 0.0);
        let colour =
            if sample.value.is_nan() { BLANK.map(f64::from) } else { colour_at(sample.value.into()) };
        let brightness = f64::from(sample.brightness) * if on_isochrone { 0.4 } else { 1.0 };
        image.0[pixel] = colour.map(|channel| (channel * brightness) as u8);
    }

    let [left, top, right, bottom] = BAR;
    if let Some(range) = range {
        image.write("activation time (ms)", [WIDTH / 2, top - 28]);
        for x in left..right {
            let time = low + (high - low) * (x - left) as f64 / (right - left) as f64;
            image.fill([x, top, x + 1, bottom], colour_at(time).map(|channel| channel as u8));
        }
        for time in ticks::multiples(range, ticks::round_step(high - low, 8)) {
            let x = left + ((time - low) / (high - low) * (right - left) as f64) as usize;
            image.fill([x - 1, bottom, x + 1, bottom + 12], INK);
            image.write(&ticks::label(time), [x, bottom + 54]);
        }
    }
    if times.iter().any(|time| time.is_nan()) {
        let x = if range.is_some() { right + 200 } else { WIDTH / 2 };
        image.fill([x - 40, top, x + 40, bottom], BLANK);
        image.write("not activated", [x, bottom + 54]);
    }
    image.add_scale_bar(projection.scale);
    image.add_marks(marks, &projection);
    image.encode()
}

/// Fits the tissue into the view.
struct Projection {
    axes: [Vector; 3],
    middle: [f64; 2],
    /// The pixels in a cm.
    scale: f64,
}

impl Projection {
    fn new(points: &[Vector]) -> Self {
        let mut projection = Self { axes: camera::first_view(points), middle: [0.0; 2], scale: 1.0 };
        let turned: Vec<Vector> = points.iter().map(|&point| projection.turn(point)).collect();
        let [[left, bottom, _], [right, top, _]] = vector::bounds(&turned);
        let [width, height] = [WIDTH, VIEW_HEIGHT].map(|side| side as f64 - 2.0 * MARGIN);
        projection.middle = [left.midpoint(right), bottom.midpoint(top)];
        projection.scale = (width / (right - left)).min(height / (top - bottom));
        projection
    }

    fn turn(&self, point: Vector) -> Vector {
        self.axes.map(|axis| vector::dot(axis, point))
    }

    /// The column, the row and the depth of a point that has been turned.
    fn to_pixels(&self, [x, y, depth]: Vector) -> Vector {
        let [right, up] = [x - self.middle[0], y - self.middle[1]].map(|offset| self.scale * offset);
        [WIDTH as f64 / 2.0 + right, VIEW_HEIGHT as f64 / 2.0 - up, depth]
    }
}

/// Finds the nearest triangle at each pixel of the view.
fn rasterise(surface: &Surface, values: &[f64], projection: &Projection) -> Vec<Option<Sample>> {
    let mut samples: Vec<Option<Sample>> = vec![None; WIDTH * VIEW_HEIGHT];
    for triangle in &surface.triangles {
        let corners = triangle.map(|vertex| projection.turn(surface.points[usize::from(vertex)]));
        let brightness = (0.66 + 0.34 * vector::dot(vector::unit(normal(corners)), LIGHT).abs()) as f32;
        let corner_values = triangle.map(|vertex| values[usize::from(vertex)]);
        let corners = corners.map(|corner| projection.to_pixels(corner));
        let area = normal(corners)[2];
        let [low, high] = vector::bounds(&corners);
        let [columns, rows] = [0, 1].map(|axis| low[axis].ceil() as usize..high[axis] as usize + 1);
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let pixel = [x as f64, y as f64, 0.0];
            let weights =
                [1, 2, 0].map(|next| normal([pixel, corners[next], corners[(next + 1) % 3]])[2] / area);
            let depth = vector::dot(weights, corners.map(|corner| corner[2])) as f32;
            let sample = &mut samples[y * WIDTH + x];
            if weights.iter().all(|&weight| weight >= -1e-9) && sample.is_none_or(|seen| depth > seen.depth) {
                *sample =
                    Some(Sample { depth, value: vector::dot(weights, corner_values) as f32, brightness });
            }
        }
    }
    samples
}

impl Image {
    fn fill(&mut self, [left, top, right, bottom]: [usize; 4], colour: palette::Colour) {
        for row in self.0.chunks_mut(WIDTH).take(bottom).skip(top) {
            row[left..right].fill(colour);
        }
    }

    /// A bar of a round length, to the right above the colour bar.
    fn add_scale_bar(&mut self, pixels_a_cm: f64) {
        let millimetres = ticks::round_step(10.0 * WIDTH as f64 / pixels_a_cm, 16);
        let (length, right) = ((millimetres / 10.0 * pixels_a_cm) as usize, WIDTH - MARGIN as usize);
        if (1..WIDTH / 4).contains(&length) {
            self.fill([right - length, VIEW_HEIGHT - 26, right, VIEW_HEIGHT - 18], INK);
            self.write(&format!("{} mm", ticks::label(millimetres)), [right - length / 2, VIEW_HEIGHT + 24]);
        }
    }

    /// The marks, with their key to the left of the colour bar.
    fn add_marks(&mut self, marks: &[Mark], projection: &Projection) {
        for mark in marks {
            let [x, y, _] = projection.to_pixels(projection.turn(mark.point));
            // An electrode in a bath may lie outside the view.
            if (20.0..WIDTH as f64 - 20.0).contains(&x) && (20.0..VIEW_HEIGHT as f64 - 20.0).contains(&y) {
                self.mark(mark.kind, [x as usize, y as usize]);
            }
        }
        for (kind, name, row) in
            [(MarkKind::Stimulus, "stimulus", BAR[1]), (MarkKind::Probe, "probe", BAR[3] + 10)]
        {
            if marks.iter().any(|mark| mark.kind == kind) {
                self.mark(kind, [90, row]);
                self.write(
                    name,
                    [126 + (LETTER_SCALE * lettering::pen_path(name).0 / 2.0) as usize, row + 10],
                );
            }
        }
    }

    /// A white disc for a probe, or a yellow diamond for a stimulus.
    fn mark(&mut self, kind: MarkKind, [x, y]: [usize; 2]) {
        for (column, row) in
            (y - 19..y + 20).flat_map(|row| (x - 19..x + 20).map(move |column| (column, row)))
        {
            let [across, down] = [column.abs_diff(x), row.abs_diff(y)].map(|offset| offset as f64);
            let (radius, colour) = match kind {
                MarkKind::Probe => (across.hypot(down), [255; 3]),
                MarkKind::Stimulus => ((across + down) / 1.55, [255, 212, 0]),
            };
            if radius < 12.5 {
                self.0[row * WIDTH + column] = if radius < 9.5 { colour } else { INK };
            }
        }
    }

    /// Writes a text with the middle of its baseline at a pixel.
    fn write(&mut self, text: &str, [middle, baseline]: [usize; 2]) {
        let (width, path) = lettering::pen_path(text);
        for [x, y] in path {
            let x = (middle as f64 + LETTER_SCALE * (x - width / 2.0)).round() as usize;
            let y = (baseline as f64 - LETTER_SCALE * y).round() as usize;
            self.fill([x - 2, y - 1, x + 2, y + 1], INK);
            self.fill([x - 1, y - 2, x + 1, y + 2], INK);
        }
    }

    fn encode(&self) -> io::Result<Vec<u8>> {
        let mut halved = Vec::with_capacity(WIDTH * HEIGHT * 3 / 4);
        for rows in self.0.chunks(2 * WIDTH) {
            for x in (0..WIDTH).step_by(2) {
                let block = [x, x + 1, WIDTH + x, WIDTH + x + 1].map(|pixel| rows[pixel].map(u16::from));
                halved.extend(
                    [0, 1, 2].map(|channel| (block.iter().map(|c| c[channel]).sum::<u16>() / 4) as u8),
                );
            }
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, WIDTH as u32 / 2, HEIGHT as u32 / 2);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&halved)?;
        writer.finish()?;
        Ok(bytes)
    }
}
