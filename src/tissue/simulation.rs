//! A problem on its way through time.

use std::time::Instant;

use rayon::prelude::*;

use super::control::Controller;
use super::linear::Setting;
use super::newton::{Newton, State, Stepper, Unsolved};
use super::predictor::Predictor;
use super::residual::{Fields, Step};
use super::settings::Precision;
use super::stimulus::Loads;
use super::{BeatTracker, Lead, Material, Model, Plan, Problem, TissueError};
use crate::fem::{Patch, Tensor};
use crate::linalg::{self, parallel};
use crate::membrane::{Cell, Population};
use crate::mesh::vector;
use crate::partition::Partition;

/// The state as named arrays. It lacks only the history behind the starting guess.
pub struct Snapshot {
    pub time: f64,
    pub arrays: Vec<(String, Vec<f64>)>,
}

#[derive(Clone, Copy, Debug)]
pub struct StepReport {
    pub time: f64,
    pub dt: f64,
    pub newton_iterations: usize,
    pub krylov_iterations: usize,
    /// ‖F(u)‖ / ‖F(u_old)‖
    pub residual: f64,
    /// Estimates of the smallest and largest eigenvalue, if CG ran.
    pub eigenvalues: Option<[f64; 2]>,
    pub seconds: f64,
}

/// Sizes, and totals since the simulation was made.
#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub dofs: usize,
    pub measure: f64,
    pub subdomains: usize,
    pub coarse_dofs: usize,
    pub adaptive_constraints: usize,
    pub levels: usize,
    pub preconditioner_builds: usize,
    pub rejected_steps: usize,
    /// Assembly, partitioning, and every build of the preconditioner.
    pub setup_seconds: f64,
    pub membrane_seconds: f64,
    /// The linear solves.
    pub solve_seconds: f64,
}

pub struct Simulation {
    setting: Setting,
    state: State,
    stepper: Box<dyn Stepper>,
    controller: Controller,
    time: f64,
    /// Each node's index in `thresholds`, or `None` in a bath.
    cell_of_node: Vec<Option<u16>>,
    thresholds: Vec<f64>,
    beats: Vec<BeatTracker>,
    /// The membrane before an adaptive step, in case it must be taken again.
    saved_states: Vec<f64>,
    rejected_steps: usize,
    assembly_seconds: f64,
}

/// The state at t = 0, the distinct cells, and each node's among them.
pub(super) fn initial_state(setting: &Setting) -> (State, Vec<Cell>, Vec<Option<u16>>) {
    let problem = &setting.problem;
    let cells: Vec<Cell> = problem.materials.iter().filter_map(Material::cell).cloned().collect();
    let muscles_before =
        parallel::starts_of(problem.materials.iter().map(|material| usize::from(material.cell().is_some())));
    let mut cell_of_node = problem.muscle_of_nodes();
    cell_of_node
        .iter_mut()
        .flatten()
        .for_each(|material| *material = muscles_before[usize::from(*material)] as u16);
    let mut membrane = Population::new(&cells, &cell_of_node);
    let mut v = linalg::vector::from_fn(cell_of_node.len(), |node| {
        cell_of_node[node].map_or(0.0, |cell| cells[usize::from(cell)].v)
    });
    if let Some(edit) = &problem.initial_state {
        for node in (0..v.len()).filter(|&node| cell_of_node[node].is_some()) {
            membrane.edit_node(node, |states| edit(problem.mesh.points[node], &mut v[node], states));
        }
    }
    let fields = Fields::new(&setting.discrete, v);
    let state = State {
        fields,
        membrane,
        loads: Loads::default(),
        predictor: Predictor::default(),
        membrane_seconds: 0.0,
    };
    (state, cells, cell_of_node)
}

impl Simulation {
    pub fn new(problem: Problem) -> Result<Self, TissueError> {
        let start = Instant::now();
        let setting = Setting::new(problem)?;
        // The preconditioner comes first, so that the states do not add to the peak of its set-up.
        let stepper: Box<dyn Stepper> = match setting.plan.precision {
            Precision::Single => Box::new(Newton::<f32>::new(&setting)?),
            Precision::Double => Box::new(Newton::<f64>::new(&setting)?),
        };
        let (state, cells, cell_of_node) = initial_state(&setting);
        Ok(Self {
            controller: Controller::new(setting.problem.stepping),
            time: 0.0,
            thresholds: cells.iter().map(|cell| cell.membrane.activation_threshold()).collect(),
            beats: state.fields.v.par_iter().map(|&v| BeatTracker::new(v)).collect(),
            saved_states: Vec::new(),
            rejected_steps: 0,
            assembly_seconds: start.elapsed().as_secs_f64() - stepper.record().build_seconds,
            setting,
            state,
            stepper,
            cell_of_node,
        })
    }

    /// Takes one step, which does not pass `until` and lands on it if it is within reach.
    ///
    /// After an error the potentials are those of the last good step. The membrane is too only if
    /// steps are adaptive, so the simulation cannot go on or be saved.
    pub fn step(&mut self, until: f64) -> Result<StepReport, TissueError> {
        let start = Instant::now();
        let (Setting { problem, discrete, .. }, state) = (&self.setting, &mut self.state);
        if problem.stepping.adaptive.is_some() {
            self.saved_states.resize(state.membrane.states().len(), 0.0);
            linalg::vector::copy(&mut self.saved_states, state.membrane.states());
        }
        let (end, solved) = loop {
            let end = self.controller.next_time(self.time, until, &problem.stimuli);
            let dt = end - self.time;
            state.loads.update(&problem.stimuli, discrete, self.time, end);
            state.fields.swap();
            let error = match self.stepper.step(&self.setting, state, dt) {
                Ok(solved) if self.controller.accept(dt, &state.fields.old_v, &state.fields.v) => {
                    break (end, solved);
                }
                Ok(_) => None,
                Err(Unsolved::Step(..)) if self.controller.retry(dt) => None,
                Err(Unsolved::Step(cause, node)) => {
                    Some(TissueError::Diverged { time: self.time, place: problem.mesh.points[node], cause })
                }
                Err(Unsolved::Fatal(error)) => Some(error),
            };
            state.fields.swap();
            state.fields.restart(discrete);
            state.predictor = Predictor::default();
            if !self.saved_states.is_empty() {
                linalg::vector::copy(state.membrane.states_mut(), &self.saved_states);
            }
            self.rejected_steps += 1;
            error.map_or(Ok(()), Err)?;
        };

        let (times, dt) = ([self.time, end], end - self.time);
        if solved.newton_iterations > 0 {
            if problem.model == Model::Bidomain {
                discrete.remove_mean(&mut state.fields.u_extra);
            }
            if self.setting.predicts() {
                state.predictor.record(&state.fields, Step { discrete, loads: &state.loads, dt });
            }
        }
        let (old_v, v, cell_of_node, thresholds) =
            (&state.fields.old_v, &state.fields.v, &self.cell_of_node, &self.thresholds);
        parallel::chunks(&mut self.beats[..], |first, beats| {
            for (((beat, &old), &new), cell) in
                beats.iter_mut().zip(&old_v[first..]).zip(&v[first..]).zip(&cell_of_node[first..])
            {
                if let Some(cell) = *cell {
                    beat.record(times, [old, new], thresholds[usize::from(cell)]);
                }
            }
        });
        self.time = end;
        Ok(StepReport {
            time: end,
            dt,
            newton_iterations: solved.newton_iterations,
            krylov_iterations: solved.krylov_iterations,
            residual: solved.reduction,
            eigenvalues: solved.eigenvalues,
            seconds: start.elapsed().as_secs_f64(),
        })
    }

    pub fn problem(&self) -> &Problem {
        &self.setting.problem
    }

    pub fn plan(&self) -> &Plan {
        &self.setting.plan
    }

    pub fn partition(&self) -> Option<&Partition> {
        self.setting.partition.as_ref()
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// By node; 0 in a bath.
    pub fn v(&self) -> &[f64] {
        &self.state.fields.v
    }

    /// By node; empty for the monodomain model.
    pub fn ue(&self) -> &[f64] {
        &self.state.fields.u_extra
    }

    pub fn is_muscle(&self, node: usize) -> bool {
        self.cell_of_node[node].is_some()
    }

    /// By node; not a number where there is none yet.
    pub fn activation(&self) -> Vec<f64> {
        self.of_beats(BeatTracker::activation)
    }

    /// Of the first beat, by node; not a number where there is none yet.
    pub fn apd90(&self) -> Vec<f64> {
        self.of_beats(BeatTracker::apd90)
    }

    fn of_beats(&self, figure: fn(&BeatTracker) -> Option<f64>) -> Vec<f64> {
        let beats = &self.beats;
        linalg::vector::from_fn(beats.len(), |node| figure(&beats[node]).unwrap_or(f64::NAN))
    }

    /// The potential whose crossing counts as activation at a node; infinite in a bath.
    pub fn activation_threshold(&self, node: usize) -> f64 {
        self.cell_of_node[node].map_or(f64::INFINITY, |cell| self.thresholds[usize::from(cell)])
    }

    /// The weights w for which w · v is the lead's potential, −1/(4πσ) ∫ D_i ∇v · ∇(1/r).
    pub fn lead_weights(&self, lead: &Lead) -> Vec<f64> {
        /// Keeps a lead inside the tissue finite, in cm².
        const SOFTENING: f64 = 1e-8;
        let problem = self.problem();
        Patch::whole(&problem.mesh).flux_load(|cell, point| {
            let [sigma_i, _] = problem.material(cell).conductivities(Model::Bidomain);
            let away = vector::sub(point, lead.point);
            let falloff =
                4.0 * std::f64::consts::PI * lead.sigma * (vector::dot(away, away) + SOFTENING).powf(1.5);
            Tensor::oriented(&problem.mesh.frames[cell], sigma_i).times(vector::scale(away, 1.0 / falloff))
        })
    }

    pub fn lead_potential(&self, weights: &[f64]) -> f64 {
        linalg::vector::dot(weights, self.v())
    }

    pub fn statistics(&self) -> Statistics {
        let (record, discrete) = (self.stepper.record(), &self.setting.discrete);
        Statistics {
            dofs: discrete.dof_count(),
            measure: discrete.volume.iter().sum(),
            subdomains: self.partition().map_or(1, Partition::count),
            coarse_dofs: record.sizes.coarse_dofs,
            adaptive_constraints: record.sizes.adaptive_constraints,
            levels: record.sizes.levels,
            preconditioner_builds: record.builds,
            rejected_steps: self.rejected_steps,
            setup_seconds: self.assembly_seconds + record.build_seconds,
            membrane_seconds: self.state.membrane_seconds,
            solve_seconds: record.solve_seconds,
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let arrays = [
            ("v", self.v().to_vec()),
            ("ue", self.ue().to_vec()),
            ("states", self.state.membrane.states().to_vec()),
            ("beats", self.beats.iter().flat_map(|beat| beat.to_array()).collect()),
            ("dt", self.controller.saved()),
        ];
        Snapshot {
            time: self.time,
            arrays: arrays.into_iter().map(|(name, values)| (name.into(), values)).collect(),
        }
    }

    /// Goes on from a snapshot of the same mesh and membranes. Nothing changes if it does not fit.
    pub fn restore(&mut self, snapshot: Snapshot) -> Result<(), TissueError> {
        let find = |array: &'static str, length: usize| {
            let found = snapshot.arrays.iter().find(|(name, values)| name == array && values.len() == length);
            found.map(|(_, values)| &values[..]).ok_or(TissueError::Snapshot { array })
        };
        let (v, u_extra, beats) =
            (find("v", self.v().len())?, find("ue", self.ue().len())?, find("beats", 4 * self.beats.len())?);
        let states = find("states", self.state.membrane.states().len())?;
        let steps = snapshot.arrays.iter().find(|array| array.0 == "dt").map_or(&[][..], |array| &array.1);
        self.state.fields.v.copy_from_slice(v);
        self.state.fields.u_extra.copy_from_slice(u_extra);
        self.state.fields.restart(&self.setting.discrete);
        self.state.membrane.states_mut().copy_from_slice(states);
        self.state.predictor = Predictor::default();
        self.beats = beats.as_chunks().0.iter().map(|&beat| BeatTracker::from_array(beat)).collect();
        self.controller = Controller::restored(self.setting.problem.stepping, steps, v.len());
        self.time = snapshot.time;
        Ok(())
    }
}
