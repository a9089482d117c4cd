//! `septum cell`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::Args;
use serde_json::{Map, Value, json};

use super::terminal::{print_json, warn};
use super::{Failure, print};
use crate::case::{self, CaseError, MembraneSpec, PACING_AMPLITUDE};
use crate::membrane::{GateScheme, Myocyte, MyocyteError, Pulses, beat_figures};
use crate::output::tidy_time;
use crate::prepare;
use crate::study::Error;

/// How long a beat lasts if no period is given, in ms.
const BEAT: f64 = 1000.0;

#[derive(Args)]
#[command(allow_negative_numbers = true, after_help = "Times are in ms, unless they name their unit.")]
pub struct Arguments {
    /// rmc, lr1, tp06-epi, tp06-mid, tp06-endo, shannon or passive
    model: String,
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
    /// The number of pulses
    #[arg(long, value_name = "N", default_value_t = 1)]
    count: usize,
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
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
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
        let spec: MembraneSpec =
            case::conform(json!({"model": self.model, "parameters": parameters, "scale": scale}))?;
        Ok(prepare::myocyte(&spec.over(&MembraneSpec::default(), "")?, None, "")?)
    }
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let &Arguments { amplitude, start, duration, period, count, dt, .. } = arguments;
    if count > 1 && period < duration {
        return Err(CaseError::new("--period", "must be at least the duration of a pulse").into());
    }
    let end = arguments.end.unwrap_or(start + count.max(1) as f64 * period);
    case::limit_steps("--end", end, dt)?;
    let mut myocyte = arguments.myocyte()?;
    let failed = |source| Error::Io { path: arguments.trace.clone().unwrap_or_default(), source };
    let mut trace =
        arguments.trace.as_ref().map(File::create).transpose().map_err(failed)?.map(BufWriter::new);
    let mut written: io::Result<()> = trace.as_mut().map_or(Ok(()), |trace| writeln!(trace, "time,v"));
    let (pulses, threshold) =
        (Pulses { start, duration, period, count }, myocyte.membrane.activation_threshold());
    let figures =
        beat_figures(&mut myocyte, amplitude, &pulses, end, dt, GateScheme::RushLarsen, |time, myocyte| {
            if let (Some(trace), Ok(())) = (&mut trace, &written) {
                written = writeln!(trace, "{},{:?}", tidy_time(time), myocyte.v);
            }
        });
    written.and_then(|()| trace.as_mut().map_or(Ok(()), Write::flush)).map_err(failed)?;
    let figures = figures.map_err(|error| match error {
        MyocyteError::Diverged { .. } => Failure::failed(error),
        _ => Failure::input(error),
    })?;
    if figures.peak < threshold && count > 0 {
        warn(
            "the cell did not fire in its last beat; try a larger positive --amplitude, or a longer --period",
        );
    }
    if arguments.json {
        return print_json(&figures);
    }
    let figures = json!(figures);
    let line = |(name, value): (&String, &Value)| {
        let digits =
            |value: f64| if value.abs() < 0.1 { format!("{value:.2e}") } else { format!("{value:.2}") };
        format!("{name:<20}{:>10}", value.as_f64().map_or("-".to_owned(), digits))
    };
    print(figures.as_object().into_iter().flatten().map(line).collect::<Vec<_>>().join("\n"))
}
