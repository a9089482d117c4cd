//! Shannon, Wang, Puglisi, Weber and Bers, Biophys J 87:3351–3371 (2004) with the correction of 2012, as encoded
//! in the CellML file `shannon_wang_puglisi_weber_bers_2004`, less its six unconnected dyes.
//!
//! Ions enter a junctional cleft and a subsarcolemmal space, and diffuse from there to the cytosol. Arrays of two
//! hold the values of these spaces in that order. At the model's 310 K all its Q10 factors are 1.

mod currents;
mod gates;
mod ions;
mod states;

use currents::Channels;
use ions::Reticulum;
use states::{COUNT, INITIAL, NAMES, States};

use crate::membrane::{MembraneModel, ModelName, Number, Parameters, Real, Step};

const FARADAY: f64 = 96486.7;

pub(in crate::membrane) struct Shannon {
    channels: Channels,
    reticulum: Reticulum,
}

impl Shannon {
    pub fn new(given: &mut Parameters) -> Self {
        Self { channels: Channels::new(given), reticulum: Reticulum::new(given) }
    }
}

impl MembraneModel<COUNT> for Shannon {
    fn name(&self) -> &str {
        ModelName::Shannon.as_str()
    }

    fn initial(&self) -> (f64, [f64; COUNT]) {
        (-85.721630473733, INITIAL.into_array())
    }

    fn state_names(&self) -> Option<[&str; COUNT]> {
        Some(NAMES)
    }

    fn longest_step(&self) -> f64 {
        0.25
    }

    fn calcium_state(&self) -> Option<usize> {
        Some(States::from_array(std::array::from_fn(|index| index)).ca_i)
    }

    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, states: [Real<N>; COUNT]) -> Real<N> {
        self.channels.currents(v, &States::from_array(states)).total()
    }

    #[inline(always)]
    fn advance<N: Number>(&self, v: Real<N>, states: [Real<N>; COUNT], step: Step<N>) -> [Real<N>; COUNT] {
        let mut states = States::from_array(states);
        gates::advance_channels(v, &mut states, step);
        gates::advance_receptors(&mut states, step);
        let currents = self.channels.currents(v, &states);
        ions::advance_sodium(&mut states, currents.sodium, step.dt);
        ions::advance_calcium(&mut states, currents.calcium, &self.reticulum, step.dt);
        states.into_array()
    }
}
