//! Changes to a simulation between two of its steps.

use std::collections::BTreeSet;

use super::{Error, Simulation};
use crate::case::{CaseError, ensure, parse_json};
use crate::prepare;

impl Simulation {
    /// The names of the states of all its membrane models, apart from v.
    pub fn state_names(&self) -> Vec<String> {
        let myocytes = self.stepper.discrete().problem.myocytes();
        let names: BTreeSet<&String> = myocytes.flat_map(|myocyte| myocyte.membrane.state_names()).collect();
        names.into_iter().cloned().collect()
    }

    /// A state of the membrane by node, such as `h` or `Cai`. It is NaN where a node's model lacks it.
    ///
    /// # Errors
    /// If no node has that state.
    pub fn membrane_state(&self, name: &str) -> Result<Vec<f64>, Error> {
        let values = self.stepper.solution().membrane.state(name, self.v().len());
        if values.iter().all(|value| value.is_nan()) {
            let message = format!("no node has such a state; there are {}", self.state_names().join(", "));
            return Err(CaseError::new(name, message).into());
        }
        Ok(values)
    }

    /// Sets a state of the membrane, at the nodes that have it.
    ///
    /// # Errors
    /// If no node has that state, or one that has gets no value that its model can take.
    pub fn set_membrane_state(&mut self, name: &str, values: &[f64]) -> Result<(), Error> {
        let present = self.membrane_state(name)?;
        self.check_values(name, values, |node| !present[node].is_nan())?;
        self.stepper.set_state(name, values);
        if let Some(node) = rayon::scope(|_| self.stepper.node_without_current()) {
            self.stepper.set_state(name, &present);
            let message = format!(
                "{} leaves no finite current; gates lie from 0 to 1, and concentrations above 0",
                values[node]
            );
            return Err(CaseError::new(name, message).into());
        }
        let changed = values.iter().zip(&present).filter(|(new, old)| new != old && !old.is_nan());
        self.warn_of_state(name, &Vec::from_iter(changed.map(|(&new, _)| new)));
        self.reread();
        Ok(())
    }

    /// Sets v in the muscle, in mV. u_e follows at once. The measures take the jump as part of the next step.
    ///
    /// # Errors
    /// If there is not a finite value for each node of muscle, or u_e is not found.
    pub fn set_v(&mut self, v: &[f64]) -> Result<(), Error> {
        self.check_values("v", v, |node| self.stepper.discrete().mass[node] > 0.0)?;
        self.failure = rayon::scope(|_| self.stepper.set_v(v)).err().map(|error| error.to_string());
        self.reread();
        self.check_health()
    }

    /// One warning for a state is enough, however often a loop sets it.
    fn warn_of_state(&mut self, name: &str, values: &[f64]) {
        if !self.lasting_warnings.iter().any(|known| known.starts_with(&format!("{name}: "))) {
            let mut myocytes = self.stepper.discrete().problem.myocytes();
            self.lasting_warnings
                .extend(myocytes.find_map(|myocyte| myocyte.membrane.doubt_of_state(name, values)));
        }
    }

    fn reread(&mut self) {
        let solution = self.stepper.solution();
        self.measures.iter_mut().for_each(|measure| measure.reread(solution));
    }

    /// Adds a stimulus, given as JSON text with the keys of an entry of `stimuli`. Without a `start` it starts now.
    ///
    /// # Errors
    /// If a case with it would be refused, or it starts in the past. The simulation then stays as it was.
    pub fn add_stimulus(&mut self, stimulus: &str) -> Result<(), Error> {
        self.check_health()?;
        let (time, case) = (self.time(), (&mut self.spec, &self.stepper.discrete().problem));
        let (stimuli, pacemakers) =
            prepare::add_stimulus(case, parse_json(stimulus)?, time, &mut self.lasting_warnings)?;
        self.stepper.add_stimuli(stimuli);
        for measure in &mut self.measures {
            measure.add_stimuli(&self.stepper.discrete().problem, &pacemakers);
        }
        Ok(())
    }

    fn check_values(&self, name: &str, values: &[f64], counts: impl Fn(usize) -> bool) -> Result<(), Error> {
        self.check_health()?;
        let (given, points) = (values.len(), self.state().points());
        ensure(
            given == points.len(),
            name,
            format!("has {given} values; give one for each of the {} nodes", points.len()),
        )?;
        match (0..given).find(|&node| counts(node) && !values[node].is_finite()) {
            Some(node) => {
                let message = format!("is {} at {:?} cm; give a finite number", values[node], points[node]);
                Err(CaseError::new(name, message).into())
            }
            None => Ok(()),
        }
    }
}
