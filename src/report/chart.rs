//! Line charts as SVG.

use std::io;
use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::{Shift, ranged1d::Ranged};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::html::printable;
use super::palette::{INK, SERIES};
use super::surface::finite_range;
use super::ticks;

/// Plotters rounds to whole units, so a chart is drawn in this many units to the pixel.
const UNIT: i32 = 4;
const WIDTH: i32 = 560;
/// The height without the legend, which is set below in rows.
const HEIGHT: i32 = 310;
const LEGEND_ROW: i32 = 18;
const LEFT: i32 = 68;
const RIGHT: i32 = 22;
/// Longer texts are cut, as they would not fit.
const MAX_CHARACTERS: usize = 70;

/// How values are laid out along an axis.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Scale {
    #[default]
    Linear,
    FromZero,
    Logarithmic,
    /// The values 0, 1, … stand for these names.
    Names(Vec<String>),
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub title: String,
    pub scale: Scale,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Line,
    LineWithMarks,
    Marks,
    Dashes,
}

#[derive(Clone, Debug)]
pub struct Series {
    /// Its entry in the legend, unless empty.
    pub name: String,
    pub points: Vec<[f64; 2]>,
    pub style: Style,
    /// Series with the same number have the same colour.
    pub colour: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

/// An axis fitted to its values.
struct Ruler {
    range: [f64; 2],
    ticks: Vec<f64>,
    scale: Scale,
}

impl Ruler {
    /// `margin` is the share of the range to leave free at each end.
    fn new(scale: &Scale, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let pad = |[low, high]: [f64; 2]| [low - margin * (high - low), high + margin * (high - low)];
        let mut values: Vec<f64> = values.filter(|&value| scale.holds(value)).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let [low, high] = finite_range(values.iter().copied()).unwrap_or([1.0; 2]);
        let whole = values.iter().all(|value| value.fract() == 0.0);
        let linear = |range: [f64; 2]| {
            let step = ticks::round_step(range[1] - range[0], 8);
            (range, ticks::multiples(range, if whole { step.max(1.0) } else { step }))
        };
        let (range, ticks) = match scale {
            Scale::Linear => linear(pad(ticks::widened([low, high]))),
            Scale::FromZero if low >= 0.0 && high > 0.0 => linear([0.0, pad([0.0, high])[1]]),
            Scale::FromZero => linear(pad(ticks::widened([low.min(0.0), high.max(0.0)]))),
            Scale::Names(names) => {
                ([-0.5, names.len() as f64 - 0.5], (0..names.len()).map(|i| i as f64).collect())
            }
            Scale::Logarithmic => {
                let exponents = pad(ticks::widened([low.log10(), high.log10()]));
                let range = exponents.map(|exponent| 10f64.powf(exponent));
                let apart = values
                    .windows(2)
                    .all(|pair| (pair[1] / pair[0]).log10() > (exponents[1] - exponents[0]) / 9.0);
                let ticks =
                    if whole && values.len() <= 8 && apart { values } else { logarithmic_ticks(exponents) };
                if ticks.len() < 2 { linear(range) } else { (range, ticks) }
            }
        };
        Self { range, ticks, scale: scale.clone() }
    }
}

/// Powers of ten, with round numbers between them if the range is short.
fn logarithmic_ticks([low, high]: [f64; 2]) -> Vec<f64> {
    let factors: &[f64] = match high - low {
        ..1.3 => &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
        1.3..2.7 => &[1.0, 2.0, 5.0],
        _ => &[1.0],
    };
    let exponents = ticks::multiples([low.floor(), high], ((high - low) / 8.0).ceil());
    let ticks = exponents
        .into_iter()
        .flat_map(|exponent| factors.iter().map(move |factor| factor * 10f64.powf(exponent)));
    ticks.filter(|tick| (low..=high).contains(&tick.log10())).collect()
}

impl Scale {
    fn holds(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || *self != Self::Logarithmic)
    }
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let along = |value: f64| if self.scale == Scale::Logarithmic { value.ln() } else { value };
        let [low, high] = self.range.map(along);
        from + ((along(*value) - low) / (high - low) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.range[0]..self.range[1]
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, value: &f64) -> String {
        match &self.scale {
            Scale::Names(names) => shortened(&names[*value as usize], (80 / names.len()).max(4)),
            _ => ticks::label(*value),
        }
    }
}

fn shortened(text: &str, limit: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= limit { text } else { text.chars().take(limit - 1).chain(['…']).collect() }
}

fn font(pixels: i32) -> TextStyle<'static> {
    // Plotters divides the size by 1.24 when it writes SVG.
    ("sans-serif", 1.24 * f64::from(pixels * UNIT)).into_font().color(&RGBColor(INK[0], INK[1], INK[2]))
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

impl Series {
    fn pen(&self) -> ShapeStyle {
        let [red, green, blue] = SERIES[self.colour % SERIES.len()];
        let width = if self.style == Style::Dashes { UNIT + 1 } else { 2 * UNIT - 1 };
        RGBColor(red, green, blue).stroke_width(width as u32)
    }

    /// Draws the line through `path` and the marks at `marks`, as far as the style has them.
    fn draw(&self, area: &Area, path: Vec<(i32, i32)>, marks: &[(i32, i32)]) -> Drawn {
        match self.style {
            Style::Line | Style::LineWithMarks => area.draw(&PathElement::new(path, self.pen()))?,
            Style::Dashes => {
                area.draw(&plotters::element::DashedPathElement::new(path, 5 * UNIT, 4 * UNIT, self.pen()))?
            }
            Style::Marks => {}
        }
        if matches!(self.style, Style::Line | Style::Dashes) {
            return Ok(());
        }
        // Shapes tell series apart in print, and where they coincide.
        let (pen, size) = (self.pen(), 4 * UNIT);
        let outline = |(x, y): (i32, i32), corners: [(i32, i32); 4]| {
            let ring = [0, 1, 2, 3, 0].map(|corner| (x + corners[corner].0, y + corners[corner].1));
            area.draw(&PathElement::new(ring, pen))
        };
        let reach = 3 * size / 2;
        marks.iter().try_for_each(|&mark| match self.colour % 4 {
            0 => area.draw(&Circle::new(mark, size - 2, pen.filled())),
            1 => outline(mark, [(-size, -size), (size, -size), (size, size), (-size, size)]),
            2 => area.draw(&TriangleMarker::new(mark, size + 3, pen.filled())),
            _ => outline(mark, [(-reach, 0), (0, -reach), (reach, 0), (0, reach)]),
        })
    }
}

impl Chart {
    /// The shares of the width at which the horizontal axis starts and ends.
    pub const HORIZONTAL_SPAN: [f64; 2] = [LEFT as f64 / WIDTH as f64, 1.0 - RIGHT as f64 / WIDTH as f64];

    /// The values at the ends of the horizontal axis.
    pub fn horizontal_range(&self) -> [f64; 2] {
        self.ruler(0).range
    }

    fn ruler(&self, direction: usize) -> Ruler {
        let values = self.series.iter().flat_map(|series| &series.points).map(|point| point[direction]);
        let only_lines = self.series.iter().all(|series| series.style == Style::Line);
        let margin = if direction == 0 && only_lines { 0.0 } else { 0.05 };
        Ruler::new([&self.x.scale, &self.y.scale][direction], values, margin)
    }

    pub fn svg(&self) -> io::Result<String> {
        let legend = self.legend();
        let height = legend.last().map_or(HEIGHT, |&(_, [_, y])| y + LEGEND_ROW);
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, ((WIDTH * UNIT) as u32, (height * UNIT) as u32));
        self.draw(area.into_drawing_area(), &legend).map_err(io::Error::other)?;
        let size = |unit: i32| format!("width=\"{}\" height=\"{}\"", WIDTH * unit, height * unit);
        Ok(svg.replacen(&size(UNIT), &format!("{} stroke-linejoin=\"round\"", size(1)), 1))
    }

    /// Charts without legends, one above the other.
    pub fn stacked(charts: &[Self]) -> io::Result<String> {
        let placed = charts.iter().zip(0..).map(|(chart, row)| {
            Ok(format!("<g transform=\"translate(0 {})\">{}</g>\n", row * HEIGHT, chart.svg()?))
        });
        let (body, height) = (placed.collect::<io::Result<String>>()?, HEIGHT * charts.len() as i32);
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\">\n{body}</svg>\n"
        ))
    }

    /// The named series, each with the pixel at which its entry starts.
    fn legend(&self) -> Vec<(&Series, [i32; 2])> {
        let named = self.series.iter().filter(|series| !series.name.is_empty());
        let longest = named.clone().map(|series| series.name.chars().count().min(MAX_CHARACTERS)).max();
        let width = 44 + 13 * longest.unwrap_or(0) as i32 / 2;
        let columns = ((WIDTH - LEFT) / width).max(1);
        let place = |index: i32| [LEFT + index % columns * width, HEIGHT + 6 + index / columns * LEGEND_ROW];
        named.zip((0..).map(place)).collect()
    }

    fn draw(&self, area: Area, legend: &[(&Series, [i32; 2])]) -> Drawn {
        area.fill(&WHITE)?;
        let write = |text: &str, style: TextStyle, [x, y]: [i32; 2]| {
            let style = style.pos(Pos::new(HPos::Left, VPos::Center));
            area.draw_text(&shortened(text, MAX_CHARACTERS), &style, (x * UNIT, y * UNIT))
        };
        write(&self.title, font(14), [LEFT, 18])?;
        let (upper, _) = area.split_vertically(HEIGHT * UNIT);
        let mut frame = ChartBuilder::on(&upper)
            .margin_top(36 * UNIT)
            .margin_right(RIGHT * UNIT)
            .margin_left(6 * UNIT)
            .margin_bottom(6 * UNIT)
            .x_label_area_size(38 * UNIT)
            .y_label_area_size((LEFT - 6) * UNIT)
            .build_cartesian_2d(self.ruler(0), self.ruler(1))?;
        frame
            .configure_mesh()
            .bold_line_style(RGBColor(230, 233, 238).stroke_width(UNIT as u32))
            .axis_style(RGBColor(140, 148, 160).stroke_width(UNIT as u32))
            .set_all_tick_mark_size(4 * UNIT)
            .label_style(font(11))
            .axis_desc_style(font(12))
            .x_desc(shortened(&self.x.title, MAX_CHARACTERS))
            .y_desc(shortened(&self.y.title, MAX_CHARACTERS / 2))
            .draw()?;
        for series in &self.series {
            let points =
                series.points.iter().filter(|&&[x, y]| self.x.scale.holds(x) && self.y.scale.holds(y));
            let path: Vec<_> = points.map(|&[x, y]| frame.backend_coord(&(x, y))).collect();
            series.draw(&area, path.clone(), &path)?;
        }
        for &(series, [x, y]) in legend {
            let along = |offset: i32| ((x + offset) * UNIT, y * UNIT);
            series.draw(&area, vec![along(0), along(24)], &[along(12)])?;
            write(&series.name, font(12), [x + 30, y])?;
        }
        area.present()
    }
}
