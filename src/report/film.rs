//! The potentials on the surface over time, at a byte a value and in a bounded number of frames.

use super::surface::finite_range;

/// More frames than this are not worth a place on the slider.
const MAX_FRAMES: usize = 401;

/// The level that marks a vertex with no value.
pub const NO_VALUE: u8 = u8::MAX;

/// One field at one time: levels 0 to 254 span `range`.
pub struct Snapshot {
    pub range: [f64; 2],
    pub levels: Vec<u8>,
}

pub struct Frame {
    pub time: f64,
    /// v and u_e, where the run has them.
    pub fields: [Option<Snapshot>; 2],
    /// Its place among all the frames offered.
    number: usize,
}

/// Keeps every `stride`-th frame, and the latest.
pub struct Film {
    pub frames: Vec<Frame>,
    pub offered: usize,
    capacity: usize,
    stride: usize,
}

impl Film {
    pub fn new(capacity: usize, expected_frames: usize) -> Self {
        let capacity = capacity.clamp(3, MAX_FRAMES);
        let stride = expected_frames.saturating_sub(1).div_ceil(capacity - 1).max(1);
        Self { frames: Vec::new(), offered: 0, capacity, stride }
    }

    /// Offers a frame, of which the values at `nodes` are kept.
    pub fn add(&mut self, time: f64, fields: [&[f32]; 2], nodes: &[u32]) {
        self.frames.pop_if(|latest| !latest.number.is_multiple_of(self.stride));
        if self.frames.len() == self.capacity {
            self.stride *= 2;
            self.frames.retain(|frame| frame.number.is_multiple_of(self.stride));
        }
        let fields = fields.map(|field| (!field.is_empty()).then(|| Snapshot::new(field, nodes)));
        self.frames.push(Frame { time, fields, number: self.offered });
        self.offered += 1;
    }
}

impl Snapshot {
    fn new(field: &[f32], nodes: &[u32]) -> Self {
        let values = nodes.iter().map(|&node| f64::from(field[node as usize]));
        let [low, high] = finite_range(values.clone()).unwrap_or_default();
        let scale = if high > low { f64::from(NO_VALUE - 1) / (high - low) } else { 0.0 };
        let level =
            |value: f64| if value.is_finite() { ((value - low) * scale).round() as u8 } else { NO_VALUE };
        Self { range: [low, high], levels: values.map(level).collect() }
    }
}
