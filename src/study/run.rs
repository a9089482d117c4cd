//! One case from its start to its end.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use super::recorder::Destination;
use super::{Error, Simulation, State};
use crate::output::{Folder, Start, Status, Summary};
use crate::prepare::{Case, Setup};

impl Case {
    /// Simulates, and writes no files. `observe` sees the start and every step, and may stop the run.
    ///
    /// The work is shared among the threads of the current [rayon](https://docs.rs/rayon) pool.
    pub fn run(self, observe: impl FnMut(&State) -> ControlFlow<()> + Send) -> Result<Summary, Error> {
        self.run_with(None, observe)
    }

    /// Simulates as [`run`](Self::run) does, and writes the results into a folder that holds none yet. They
    /// include `report.html` unless the crate was built without its default feature `report`.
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
            let folder = folder.map(|path| Folder::claim(path, Start::Refuse)).transpose()?;
            run(Ready::new(setup, folder, started)?, &mut observe)
        })
    }
}

/// A run that stands at its start, and has changed nothing in its folder.
pub struct Ready {
    simulation: Simulation,
    destination: Option<Destination>,
}

impl Ready {
    /// The reading of the case began at `started`.
    pub fn new(setup: Setup, folder: Option<Folder>, started: Instant) -> Result<Self, Error> {
        let measures = setup.sites.measures(&setup.problem, &setup.spec.output);
        let mut destination = folder.map(|folder| Destination::new(folder, &setup, &measures)).transpose()?;
        let checkpoint = destination.as_mut().and_then(|destination| destination.checkpoint.as_mut());
        Ok(Self { simulation: Simulation::start(setup, measures, checkpoint, started)?, destination })
    }

    /// Those that came of starting or resuming the run.
    pub fn warnings_of_start(&self) -> &[String] {
        &self.simulation.lasting_warnings
    }

    /// How many of the summary's warnings are known by now. They come first there.
    pub fn warning_count(&self) -> usize {
        self.simulation.warnings().count()
    }
}

/// If a step fails, the results so far are still written.
pub fn run(
    Ready { mut simulation, destination }: Ready,
    observe: &mut dyn FnMut(&State) -> ControlFlow<()>,
) -> Result<Summary, Error> {
    let mut recorder =
        simulation.record(|run| destination.map(|destination| destination.open(&run.state())).transpose())?;

    let ending = loop {
        let (watching, flow) = (Instant::now(), observe(&simulation.state()));
        simulation.add_seconds(watching.elapsed().as_secs_f64());
        if flow.is_break() && !simulation.state().is_last() {
            break Ok(Status::Interrupted);
        }
        match simulation.step() {
            Ok(true) => {}
            ended => break ended.map(|_| Status::Finished),
        }
        if let Some(recorder) = &mut recorder {
            simulation.record(|run| recorder.record(&run.state(), || run.totals()))?;
        }
    };

    let status = ending.as_ref().map_or(Status::Failed, |&status| status);
    if let Some(recorder) = &mut recorder {
        simulation.record(|run| recorder.close(&run.state(), status, run.totals()))?;
    }
    let summary = simulation.summary_as(status);
    recorder.map_or(Ok(()), |recorder| recorder.finish(&simulation.state(), &summary))?;
    ending.map(|_| summary)
}
