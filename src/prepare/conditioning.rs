//! What each myocyte goes through alone, before t = 0: `settle`, and then `prepace`.

use crate::case::{MembraneSpec, Prepace};
use crate::linalg::lists;
use crate::measure::{Activation, BeatTracker, Criteria, Forcing, Protocol, Segment};
use crate::membrane::{GateScheme, Myocyte, MyocyteError, Pulses};
use crate::model::Problem;

/// The step of a myocyte that is paced alone, in ms.
pub const PACING_STEP: f64 = 0.02;

/// A myocyte that moves by this many mV within so many ms is far from its rest.
const RESTLESS: (f64, usize) = (3.0, 50);

/// The path and the protocol of each material's membrane, and then of each variant's.
pub struct Conditioning(pub(super) Vec<Option<(String, MembraneSpec)>>);

impl Conditioning {
    /// The first myocyte with the same membrane as this one. Pores depend on the capacitance too.
    fn first_alike(&self, index: usize) -> usize {
        let spec = |index: usize| self.0[index].as_ref().map(|(_, spec)| spec);
        let is_shared = spec(index).is_some_and(|spec| spec.electroporation != Some(true));
        (0..index).find(|&other| is_shared && spec(other) == spec(index)).unwrap_or(index)
    }

    /// Takes each distinct myocyte through its protocol, once, and warns of pulses that it missed.
    pub fn apply(&self, problem: &mut Problem, gates: GateScheme) -> Result<Vec<String>, String> {
        let mut myocytes = problem.all_myocytes_mut();
        let conditioned =
            lists::map(myocytes.iter_mut().zip(&self.0).enumerate(), |(index, pair)| match pair {
                (Some(myocyte), Some((path, protocol))) if self.first_alike(index) == index => {
                    Ok(condition(myocyte, path, protocol, gates)?.map(|warning| (path, warning)))
                }
                _ => Ok(None),
            });
        let warnings = conditioned.into_iter().collect::<Result<Vec<_>, String>>()?;
        for index in 0..myocytes.len() {
            if let Ok([Some(first), Some(myocyte)]) =
                myocytes.get_disjoint_mut([self.first_alike(index), index])
            {
                myocyte.clone_from(first);
            }
        }
        Ok(last_of_each(warnings.into_iter().flatten()))
    }

    /// Warns of myocytes that start far from their rest and are given no time to reach it.
    pub fn unsettled(&self, problem: &Problem) -> Vec<String> {
        let warning = |(index, myocyte): (usize, &Option<&Myocyte>)| {
            let ((path, protocol), myocyte) = self.0[index].as_ref().zip(*myocyte)?;
            if protocol.settle.is_some_and(|time| time > 0.0) || protocol.prepace.is_some() {
                return None;
            }
            let mut resting = myocyte.clone();
            let drift = (0..RESTLESS.1)
                .map_while(|_| resting.settle(1.0).ok().map(|()| (resting.v - myocyte.v).abs()));
            let drift = drift.fold(0.0, f64::max);
            let warning = format!(
                "{path}: its cells start far from their rest, and move by {drift:.0} mV with no stimulus; set \
                 membrane.settle to 1000 or so"
            );
            (drift > RESTLESS.0).then_some((path, warning))
        };
        last_of_each(lists::map(problem.all_myocytes().iter().enumerate(), warning).into_iter().flatten())
    }
}

/// One warning for each path: that of a region's core, which follows its border's grades.
fn last_of_each<'a>(warnings: impl DoubleEndedIterator<Item = (&'a String, String)>) -> Vec<String> {
    let mut warnings: Vec<_> = warnings.rev().collect();
    let mut seen = std::collections::BTreeSet::new();
    warnings.retain(|(path, _)| seen.insert(*path));
    warnings.into_iter().rev().map(|(_, warning)| warning).collect()
}

/// Takes one myocyte through its protocol, and warns of pulses that it missed.
pub(super) fn condition(
    myocyte: &mut Myocyte,
    path: &str,
    protocol: &MembraneSpec,
    gates: GateScheme,
) -> Result<Option<String>, String> {
    if let Some(duration) = protocol.settle.filter(|&duration| duration > 0.0) {
        myocyte.settle(duration).map_err(|error| format!("{path}.settle: {error}"))?;
    }
    let Some((pacing, criteria)) =
        protocol.prepace.zip(Criteria::new(&myocyte.membrane, Activation::default()))
    else {
        let (v, membrane) = (myocyte.v, &myocyte.membrane);
        return Ok((v > membrane.initial_v().midpoint(membrane.activation_threshold())).then(|| {
            format!("{path}.settle: leaves its cells at {v:.0} mV, far from rest; if they fire by themselves, choose a time between two beats")
        }));
    };
    let beats =
        prepace(myocyte, pacing, &criteria, gates).map_err(|error| format!("{path}.prepace: {error}"))?;
    Ok((beats < pacing.count.min(u16::MAX.into())).then(|| {
        format!(
            "{path}.prepace: its cells fired on only {beats} of {} pulses, so they are not in the state of a period \
             of {} ms; lengthen the period, or raise the amplitude",
            pacing.count, pacing.period
        )
    }))
}

/// Paces a myocyte, and counts its beats.
fn prepace(
    myocyte: &mut Myocyte,
    pacing: Prepace,
    criteria: &Criteria,
    gates: GateScheme,
) -> Result<usize, MyocyteError> {
    let Prepace { period, count, amplitude, duration } = pacing;
    let pulses = Pulses { start: 0.0, duration, period, count };
    let (protocol, mut last) = (Protocol(vec![(pulses, Forcing::Pacing)]), (0.0, myocyte.v));
    let mut tracker = BeatTracker::new(0.0, myocyte.v, Some(criteria));
    myocyte.pace(amplitude, &pulses, period * count as f64, PACING_STEP, gates, |time, myocyte| {
        let step = Segment { times: [last.0, time], v: [last.1, myocyte.v] };
        if time > 0.0 {
            let current = amplitude * pulses.fraction_on(last.0, time) - f64::from(step.slope());
            tracker.record(step, current, criteria, protocol.forcing(time));
        }
        last = (time, myocyte.v);
    })?;
    Ok(tracker.count())
}
