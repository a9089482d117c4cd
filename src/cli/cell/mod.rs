//! `septum cell`.

mod listing;
mod trace;

use std::path::PathBuf;

use clap::Args;
use serde_json::{Map, Value, json};

use super::terminal::{print_json, warn};
use super::{Failure, print};
use crate::case::{self, CaseError, MembraneSpec, Models, PACING_AMPLITUDE};
use crate::membrane::{
    CycleRecorder, GateScheme, Myocyte, MyocyteError, Pulses, beat_figures, pace_until_steady,
};
use crate::prepare;
use trace::Recording;

/// The most pulses on the way to a steady state, if no count is given.
const MOST_BEATS: usize = 2000;

/// How long a beat lasts if no period is given, in ms.
const BEAT: f64 = 1000.0;

#[derive(Args)]
#[command(group = clap::ArgGroup::new("files").multiple(true))]
#[command(allow_negative_numbers = true, after_help = "Times are in ms, unless they name their unit.")]
pub struct Arguments {
    /// A CellML file, or rmc, mitchell-schaeffer, lr1, tp06-endo, tp06-mid, tp06-epi, torord-endo, torord-mid,
    /// torord-epi, shannon, courtemanche, stewart or passive
    model: String,
    /// List the parameters, states and currents, and run nothing
    #[arg(long, conflicts_with_all = ["amplitude", "start", "duration", "period", "count", "end", "dt", "steady", "trace", "plot", "record"])]
    list: bool,
    /// Name a file's variable, as in v=membrane.V or stimulus=i_app
    #[arg(long, value_name = "ROLE=NAME")]
    variable: Vec<String>,
    /// The mV at 0 and at 1 of a file's potential that has no unit
    #[arg(long, value_name = "V0,V1", allow_hyphen_values = true)]
    v_range: Option<String>,
    /// Set a parameter, as in Ko=8
    #[arg(long, value_name = "NAME=X")]
    param: Vec<String>,
    /// Multiply a parameter, as in g_Na=0.7
    #[arg(long, value_name = "NAME=X")]
    scale: Vec<String>,
    /// The stimulus in µA/µF; positive depolarises
    #[arg(long, value_name = "X", default_value_t = PACING_AMPLITUDE, value_parser = current)]
    amplitude: f64,
    /// The start of the first pulse
    #[arg(long, value_name = "T", default_value_t = 10.0, value_parser = instant)]
    start: f64,
    /// The length of a pulse
    #[arg(long, value_name = "T", default_value_t = 1.0, value_parser = duration)]
    duration: f64,
    /// The time from one pulse to the next
    #[arg(long, value_name = "T", default_value_t = BEAT, value_parser = duration)]
    period: f64,
    /// The number of pulses; 0 measures the cycle of a cell that fires by itself [default: 1]
    #[arg(long, value_name = "N")]
    count: Option<usize>,
    /// Pace until the beats stop changing, with --count pulses at most [default: 2000], and report the last
    #[arg(long, conflicts_with = "end")]
    steady: bool,
    /// The end [default: one period after the last pulse]
    #[arg(long, value_name = "T", value_parser = duration)]
    end: Option<f64>,
    /// The time step
    #[arg(long, value_name = "T", default_value_t = 0.01, value_parser = duration)]
    dt: f64,
    /// Print the figures of the last beat as JSON
    #[arg(long)]
    json: bool,
    /// Write v at every step to a CSV file
    #[arg(long, value_name = "FILE", group = "files")]
    trace: Option<PathBuf>,
    /// Draw the last beat in an SVG file
    #[arg(long, value_name = "FILE", group = "files")]
    plot: Option<PathBuf>,
    /// Add states or currents to the trace and the plot, as in Cai,I_Kr
    #[arg(long, value_name = "NAMES", value_delimiter = ',', requires = "files")]
    record: Vec<String>,
}

fn current(text: &str) -> Result<f64, String> {
    case::in_unit(text, "uA/uF")
}

fn instant(text: &str) -> Result<f64, String> {
    case::in_unit(text, "ms")
        .and_then(|time| if time >= 0.0 { Ok(time) } else { Err("must not be negative".into()) })
}

fn duration(text: &str) -> Result<f64, String> {
    instant(text).and_then(|time| if time > 0.0 { Ok(time) } else { Err("must be positive".into()) })
}

fn named_values(option: &str, pairs: &[String]) -> Result<Map<String, Value>, Failure> {
    let mut values = Map::new();
    for pair in pairs {
        let (name, value) = pair
            .split_once('=')
            .ok_or_else(|| Failure::input(format!("{option} {pair}: expected NAME=X")))?;
        if values.insert(name.trim().to_owned(), value.into()).is_some() {
            return Err(Failure::input(format!("{option} {name}: is given twice; keep one")));
        }
    }
    Ok(values)
}

impl Arguments {
    /// The options pass through the same checks as the `membrane` of a case.
    fn myocyte(&self) -> Result<Myocyte, Failure> {
        let (parameters, scale) =
            (named_values("--param", &self.param)?, named_values("--scale", &self.scale)?);
        let variables = Some(named_values("--variable", &self.variable)?).filter(|names| !names.is_empty());
        let v_range: Option<Vec<&str>> = self.v_range.as_ref().map(|range| range.split(',').collect());
        let mut spec: MembraneSpec = case::conform(json!({
            "model": self.model, "variables": variables, "v_range": v_range, "parameters": parameters, "scale": scale,
        }))?;
        spec.load(&mut Models::default(), "")?;
        Ok(prepare::myocyte(&spec.over(&MembraneSpec::default(), "")?, None, "")?)
    }

    /// Takes the myocyte to the start of its last beat, and gives the number of that beat.
    fn approach_steady_state(&self, myocyte: &mut Myocyte) -> Result<usize, Failure> {
        let &Self { start, duration, period, .. } = self;
        let count = self.count.unwrap_or(MOST_BEATS);
        case::ensure(count > 0, "--count", "must be positive with --steady")?;
        case::ensure(
            start + duration <= period,
            "--period",
            "must hold --start and the pulse with --steady",
        )?;
        let pacing = pace_until_steady(
            myocyte,
            self.amplitude,
            &Pulses { start, duration, period, count: count - 1 },
            self.dt,
        )?;
        if !pacing.is_steady {
            warn(&format!(
                "the beats are still changing after {count} pulses; raise --count, unless the rhythm is irregular"
            ));
        } else if pacing.alternates {
            warn(
                "the beats alternate, and the figures are those of one of the two; a longer --period avoids that",
            );
        }
        Ok(pacing.beats + 1)
    }
}

impl From<MyocyteError> for Failure {
    fn from(error: MyocyteError) -> Self {
        match error {
            MyocyteError::Diverged { .. } => Self::failed(error),
            _ => Self::input(error),
        }
    }
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let &Arguments { amplitude, start, duration, period, dt, .. } = arguments;
    let count = arguments.count.filter(|_| !arguments.steady).unwrap_or(1);
    if count > 1 && period < duration {
        return Err(CaseError::new("--period", "must be at least the duration of a pulse").into());
    }
    let end = arguments.end.unwrap_or(start + count.max(1) as f64 * period);
    case::limit_steps("--end", end, dt)?;
    let is_svg =
        |path: &PathBuf| path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    case::ensure(arguments.plot.iter().all(is_svg), "--plot", "draws in SVG; give a name that ends in .svg")?;
    let mut myocyte = arguments.myocyte()?;
    if arguments.list {
        let entries = myocyte.membrane.entries();
        return if arguments.json { print_json(&entries) } else { print(listing::table(&entries)) };
    }
    let pulses = Pulses { start, duration, period, count };
    let shown = [pulses.last_onset_before(end).map_or(0.0, |onset| onset - start.min(0.05 * period)), end];
    let mut recording =
        Recording::new(&myocyte.membrane, &arguments.record, arguments.trace.as_deref(), shown)?;
    let beats = arguments.steady.then(|| arguments.approach_steady_state(&mut myocyte)).transpose()?;
    let mut cycles = CycleRecorder::new(&myocyte);
    let figures =
        beat_figures(&mut myocyte, amplitude, &pulses, end, dt, GateScheme::RushLarsen, |time, myocyte| {
            recording.add(time, myocyte);
            cycles.record(time, myocyte.v);
        });
    recording.finish(myocyte.membrane.name(), arguments.plot.as_deref())?;
    let figures = figures?;
    if figures.peak < myocyte.membrane.activation_threshold() && count > 0 {
        warn(
            "the cell did not fire in its last beat; try a larger positive --amplitude, or a longer --period",
        );
    }
    if count == 0 && cycles.start.is_some() && cycles.cycle.length.is_none() {
        warn("the cell fired only once, which is no whole cycle; try a later --end");
    }
    let parts = [
        json!(figures),
        json!((count == 0).then_some(cycles.cycle)),
        json!(beats.map(|beats| json!({"beats": beats}))),
    ];
    let figures: Map<String, Value> =
        parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect();
    if arguments.json {
        return print_json(&figures);
    }
    let sketch =
        if std::io::IsTerminal::is_terminal(&std::io::stdout()) { recording.sketch() } else { String::new() };
    print(sketch + &listing::figures(&figures))
}
