//! A bar on a terminal, and plain lines elsewhere.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::note;
use crate::study::State;

/// The bar's length, in which a share of the run is counted.
const TICKS: u64 = 100_000;
/// The least and the most time between plain lines. Within these, there is a line for each tenth.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];

pub struct Progress {
    bar: ProgressBar,
    /// The simulated times at which this process began and will end.
    span: [f64; 2],
    started: Instant,
    /// When the last plain line was printed, and its tenth of the run.
    last_line: Option<(Instant, u64)>,
}

impl Progress {
    pub fn new(span: [f64; 2]) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {wide_msg}")
            .expect("the template is valid");
        Self {
            bar: ProgressBar::new(TICKS).with_style(style),
            span,
            started: Instant::now(),
            last_line: None,
        }
    }

    pub fn show(&mut self, state: &State) {
        let Some(step) = state.step else { return };
        let ([start, end], time) = (self.span, state.time());
        let position = (time / end * TICKS as f64).round() as u64;
        let left = self.started.elapsed().as_secs_f64() * (end - time).max(0.0) / (time - start);
        let message = || {
            let left = HumanDuration(Duration::try_from_secs_f64(left).unwrap_or_default());
            format!(
                "t = {time:.2} of {end} ms, {left} left, Krylov iterations: {}",
                step.solved.krylov_iterations
            )
        };
        if !self.bar.is_hidden() {
            self.bar.set_position(position);
            self.bar.set_message(message());
            return;
        }
        let tenth = 10 * position / TICKS;
        let is_due = |(at, last): (Instant, u64)| at.elapsed() > PAUSES[usize::from(tenth == last)];
        if state.is_last() || self.last_line.is_none_or(is_due) {
            note(format_args!("{:>3}%  {}", 100 * position / TICKS, message()));
            self.last_line = Some((Instant::now(), tenth));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
