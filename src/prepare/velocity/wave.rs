//! The converged plane wave of a membrane. In muscle of diffusivity D its velocity is √D times a constant.

use std::sync::{Mutex, PoisonError};

use super::cable::Cable;
use crate::case::{CaseError, MembraneSpec, Result};
use crate::membrane::{GateScheme, Membrane, Myocyte};
use crate::prepare::conditioning::condition;
use crate::prepare::muscle::myocyte;
use crate::time::{Scheme, Stepping};

/// A membrane with the rise time τ makes a front this many √(D τ) wide.
pub(in crate::prepare) const FRONT_WIDTH: f64 = 5.0;

/// The elements across a front, and the steps in a rise time, of the coarser of two cables.
const ELEMENTS: usize = 10;
const STEPS: f64 = 25.0;

/// The slowest wave that is waited for, in front widths for each rise time. A healthy one has 0.2.
const SLOWEST: f64 = 0.01;

#[derive(Clone)]
pub(in crate::prepare) struct Wave {
    /// As it is at t = 0.
    pub myocyte: Myocyte,
    pub rise_time: f64,
    /// The velocity over √D, in 1/√ms.
    pub speed: f64,
}

impl Wave {
    /// `None` if the myocyte carries no wave.
    fn new(myocyte: Myocyte) -> Option<Self> {
        let rise_time = myocyte.rise_time().filter(|_| myocyte.membrane.can_fire())?;
        let mut wave = Self { myocyte, rise_time, speed: f64::NAN };
        let speed = |refinement: usize| {
            wave.speed_on_cable(
                refinement * ELEMENTS,
                rise_time / STEPS / (refinement * refinement) as f64,
                false,
            )
        };
        // What is left of the errors in h² and in dt falls by 4.
        wave.speed = speed(1).and_then(|coarse| Some((4.0 * speed(2)? - coarse) / 3.0))?;
        Some(wave)
    }

    /// The velocity over √D on a cable with so many elements across the front, in implicit–explicit steps of `dt`.
    pub fn speed_on_cable(&self, elements: usize, dt: f64, sleeps: bool) -> Option<f64> {
        let spacing = self.width(1.0) / elements as f64;
        // Halfway between lumped and consistent mass, the stencil is of fourth order.
        let (mass, stiffness) =
            (vec![5.0 / 6.0, 1.0 / 12.0], [2.0, -1.0].map(|a| a / (spacing * spacing)).into());
        let stepping = Stepping { scheme: Scheme::Imex, gates: GateScheme::RushLarsen, dt, adaptive: None };
        let slowest = SLOWEST * self.width(1.0) / self.rise_time;
        Cable { mass, stiffness, spacing, stride: elements / 2, sleeps }.velocity(
            &self.myocyte,
            stepping,
            slowest,
        )
    }

    /// The width of its front, in cm, at a diffusivity in cm²/ms.
    pub fn width(&self, diffusivity: f64) -> f64 {
        FRONT_WIDTH * (diffusivity * self.rise_time).sqrt()
    }
}

/// The waves of a case's membranes, each found when it is first asked for.
pub(in crate::prepare) struct Waves {
    pub custom: Option<Membrane>,
    known: Mutex<Vec<(MembraneSpec, Option<Wave>)>>,
}

impl Waves {
    pub fn new(custom: Option<Membrane>) -> Self {
        Self { custom, known: Mutex::default() }
    }

    /// The wave of the membrane at `path`, after its `settle` and `prepace`.
    pub fn of(&self, membrane: &MembraneSpec, path: &str) -> Result<Option<Wave>> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, wave)) = known().iter().find(|entry| entry.0 == *membrane) {
            return Ok(wave.clone());
        }
        let mut myocyte = myocyte(membrane, self.custom.as_ref(), path)?;
        condition(&mut myocyte, path, membrane, GateScheme::RushLarsen)
            .map_err(|cause| CaseError::new("", cause))?;
        let wave = Wave::new(myocyte);
        known().push((membrane.clone(), wave.clone()));
        Ok(wave)
    }
}
