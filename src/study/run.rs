//! One case from its start to its end.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use rayon::prelude::*;

use super::recorder::{Destination, intervals};
use super::sensors::Sensors;
use super::{Error, State};
use crate::case::{Case, Setup, peak_bytes};
use crate::output::{Folder, Seconds, Start, Status, Summary, Totals, tidy_time};
use crate::tissue::{Simulation, StepReport};

const NOTHING_ACTIVATED: &str = "nothing activated; check the place, sign, amplitude and start of the stimuli, and that time.end is late enough";

impl Case {
    /// Simulates, and writes no files. `observe` sees the start and every step, and may stop the run.
    ///
    /// The work is shared among the threads of the current [rayon](https://docs.rs/rayon) pool.
    pub fn run(self, observe: impl FnMut(&State) -> ControlFlow<()> + Send) -> Result<Summary, Error> {
        self.run_with(None, observe)
    }

    /// Simulates as [`run`](Self::run) does, and writes the results into a folder that holds none yet.
    pub fn run_into(
        self,
        folder: impl AsRef<Path>,
        observe: impl FnMut(&State) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Error> {
        self.run_with(Some(folder.as_ref()), observe)
    }

    fn run_with(
        self,
        folder: Option<&Path>,
        mut observe: impl FnMut(&State) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Error> {
        // The scope moves the loop into the pool, so that its parallel sections need not hop threads.
        rayon::scope(|_| {
            let started = Instant::now();
            let setup = self.set_up()?;
            run(
                setup,
                folder.map(|path| Folder::claim(path, Start::Refuse)).transpose()?,
                started,
                &mut observe,
            )
        })
    }
}

/// Lets each cell settle and paces it, as far as the case asks.
pub fn prepare_cells(setup: &mut Setup) -> Result<(), Error> {
    setup
        .histories
        .play(&mut setup.problem.materials, setup.problem.stepping.gates)
        .map_err(Error::Computation)
}

/// Counts the work of a run.
struct Account {
    /// Its seconds are those from before a resume, and this process's set-up and output.
    totals: Totals,
    started: Instant,
}

impl Account {
    fn add(&mut self, step: &StepReport) {
        let totals = &mut self.totals;
        totals.steps += 1;
        totals.newton_iterations += step.newton_iterations;
        totals.krylov_iterations += step.krylov_iterations;
        if let Some([least, most]) = step.eigenvalues.filter(|[least, most]| (most / least).is_finite()) {
            totals.estimates += 1;
            totals.spectrum =
                [0, 1, 2].map(|index| totals.spectrum[index] + [least, most, most / least][index]);
        }
    }

    fn totals(&self, simulation: &Simulation) -> Totals {
        let (counted, statistics) = (self.totals, simulation.statistics());
        Totals {
            rejected_steps: counted.rejected_steps + statistics.rejected_steps,
            preconditioner_builds: counted.preconditioner_builds + statistics.preconditioner_builds,
            seconds: Seconds {
                total: counted.seconds.total + self.started.elapsed().as_secs_f64(),
                setup: counted.seconds.setup + statistics.setup_seconds,
                membrane: counted.seconds.membrane + statistics.membrane_seconds,
                solve: counted.seconds.solve + statistics.solve_seconds,
                output: counted.seconds.output,
            },
            ..counted
        }
    }

    /// Does some recording, and counts its time.
    fn output<T>(&mut self, record: impl FnOnce(&Self) -> T) -> T {
        let started = Instant::now();
        let result = record(self);
        self.totals.seconds.output += started.elapsed().as_secs_f64();
        result
    }
}

/// Runs a case whose reading began at `started`. If a step fails, the results so far are still written.
pub fn run(
    mut setup: Setup,
    folder: Option<Folder>,
    started: Instant,
    observe: &mut dyn FnMut(&State) -> ControlFlow<()>,
) -> Result<Summary, Error> {
    let mut sensors = Sensors::new(&setup);
    let mut destination =
        folder.map(|folder| Destination::new(folder, &setup, sensors.columns())).transpose()?;
    let earlier = destination.as_ref().and_then(|destination| destination.checkpoint.as_ref());
    let mut account =
        Account { totals: earlier.map(|checkpoint| checkpoint.totals).unwrap_or_default(), started };
    if earlier.is_none() {
        prepare_cells(&mut setup)?;
    }
    account.totals.seconds.setup += started.elapsed().as_secs_f64();

    let Setup { problem, end, output, estimated_bytes, warnings, .. } = setup;
    let landings = output.every.filter(|_| problem.stepping.adaptive.is_some());
    let mut simulation = Simulation::new(problem)?;
    let (snapshot, beats) = destination.as_mut().and_then(Destination::take_snapshot).unzip();
    snapshot.map_or(Ok(()), |snapshot| simulation.restore(snapshot))?;
    sensors.start(&simulation, &beats.unwrap_or_default());
    let mut state = State { simulation: &simulation, sensors: &sensors, end, step: None };
    let mut recorder =
        account.output(|_| destination.map(|destination| destination.open(&state)).transpose())?;

    let ending = loop {
        let flow = observe(&state);
        if state.is_last() {
            break Ok(Status::Finished);
        } else if flow.is_break() {
            break Ok(Status::Interrupted);
        }
        let landing = landings.map(|every| (intervals(simulation.time(), every) + 1.0) * every);
        let step = match simulation.step(landing.filter(|&time| time < end * (1.0 - 1e-9)).unwrap_or(end)) {
            Ok(step) => step,
            Err(error) => break Err(error),
        };
        account.add(&step);
        account.output(|_| sensors.sample(&simulation));
        state = State { simulation: &simulation, sensors: &sensors, end, step: Some(step) };
        if let Some(recorder) = &mut recorder {
            account.output(|account| recorder.record(&state, || account.totals(&simulation)))?;
        }
    };

    let status = ending.as_ref().map_or(Status::Failed, |&status| status);
    let state = State { simulation: &simulation, sensors: &sensors, end, step: None };
    if let Some(recorder) = &mut recorder {
        account.output(|account| recorder.close(&state, status, account.totals(&simulation)))?;
    }
    let summary = summarise(&state, status, account.totals(&simulation), estimated_bytes, warnings);
    recorder.map_or(Ok(()), |recorder| recorder.finish(&state, &summary))?;
    ending?;
    Ok(summary)
}

fn summarise(
    state: &State,
    status: Status,
    totals: Totals,
    estimated_bytes: u64,
    mut warnings: Vec<String>,
) -> Summary {
    let simulation = state.simulation;
    let (statistics, mesh) = (simulation.statistics(), &simulation.problem().mesh);
    let activation = state.activation();
    let activated = || activation.par_iter().copied().filter(|time| !time.is_nan());
    let muscle_nodes = (0..mesh.points.len()).filter(|&node| simulation.is_muscle(node)).count();
    let last_activation = activated().reduce_with(f64::max);
    if last_activation.is_none() && status == Status::Finished {
        warnings.push(NOTHING_ACTIVATED.to_owned());
    }
    let per_step = |count: usize| count as f64 / totals.steps.max(1) as f64;
    let [lambda_min, lambda_max, condition] =
        totals.spectrum.map(|sum| (totals.estimates > 0).then(|| sum / totals.estimates as f64));
    Summary {
        format: Summary::FORMAT,
        version: env!("CARGO_PKG_VERSION"),
        status,
        time: tidy_time(state.time()),
        nodes: mesh.points.len(),
        elements: mesh.cells.len(),
        dofs: statistics.dofs,
        measure: statistics.measure,
        method: simulation.plan().method_name(),
        subdomains: statistics.subdomains,
        coarse_dofs: statistics.coarse_dofs,
        adaptive_constraints: statistics.adaptive_constraints,
        levels: statistics.levels,
        steps: totals.steps,
        rejected_steps: totals.rejected_steps,
        preconditioner_builds: totals.preconditioner_builds,
        newton_per_step: per_step(totals.newton_iterations),
        krylov_per_step: per_step(totals.krylov_iterations),
        lambda_min,
        lambda_max,
        condition,
        activated: activated().count() as f64 / muscle_nodes as f64,
        last_activation,
        threads: rayon::current_num_threads(),
        estimated_memory_mb: estimated_bytes as f64 / 1e6,
        peak_memory_mb: peak_bytes() as f64 / 1e6,
        seconds: totals.seconds,
        probes: state.sensors.summaries(),
        warnings,
    }
}
