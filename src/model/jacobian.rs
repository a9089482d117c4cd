//! The Jacobian of a step, applied without being assembled.
//!
//! J x = [ g + dt A_i x_i ; −g + dt A_e x_e ], where g = c M (gain ∘ (x_i − x_e)).

use std::sync::Arc;

use super::discrete::{Discrete, clear_rows};
use crate::linalg::parallel::{self, CHUNK, Partial};
use crate::linalg::{Laplacian, Matrix, Operator, Real, simd, vector};

/// What consistent mass adds.
struct Coupling<T> {
    matrix: Laplacian<T>,
    density: Vec<T>,
    capacitance: T,
}

pub struct Jacobian<T> {
    pub dt: f64,
    /// 1 + dt I′(v) at each node.
    pub gain: Vec<T>,
    pub intra: Arc<Laplacian<T>>,
    /// c times the lumped mass.
    pub capacity: Vec<T>,
    extra: Option<Laplacian<T>>,
    coupling: Option<Coupling<T>>,
    grounded: Vec<u32>,
}

impl<T: Real> Jacobian<T> {
    /// The Jacobian without an ionic term.
    pub fn new(discrete: &Discrete, dt: f64) -> Self {
        let capacitance = T::of(discrete.capacitance);
        Self {
            dt,
            gain: vector::from_fn(discrete.node_count(), |_| T::ONE),
            intra: Arc::new(discrete.intra.converted()),
            capacity: vector::from_fn(discrete.node_count(), |node| {
                T::of(discrete.capacitance * discrete.mass[node])
            }),
            extra: discrete.extra.as_ref().map(Laplacian::converted),
            coupling: discrete.mass_coupling.as_ref().map(|[muscle, _]| Coupling {
                matrix: muscle.converted(),
                density: vec![T::ZERO; discrete.node_count()],
                capacitance,
            }),
            grounded: discrete.grounded.clone(),
        }
    }

    /// y = (A_i + A_e) x
    pub fn apply_elliptic(&self, x: &[T], y: &mut [T]) {
        parallel::chunks(y, |first, y| {
            let extra = &mut [T::ZERO; CHUNK][..y.len()];
            self.intra.product_rows(x, first, y);
            self.extra.iter().for_each(|matrix| matrix.product_rows(x, first, extra));
            vector::piece_add(y, T::ONE, extra);
            clear_rows(&self.grounded, first, y);
        });
    }

    /// F at the `potentials`, given dt ρ as `charge` and the extracellular `load`. `measure` sees each piece of its
    /// two rows.
    pub fn residual<R: Partial>(
        &self,
        potentials: &[T],
        charge: &[T],
        load: &[f64],
        out: &mut [T],
        measure: impl Fn(usize, &[T], &[T]) -> R + Sync,
    ) -> R {
        parallel::chunks(out.split_at_mut(charge.len()), |first, (intra, extra)| {
            let membrane = &mut [T::ZERO; CHUNK][..intra.len()];
            membrane.copy_from_slice(&charge[first..first + intra.len()]);
            self.rows(potentials, charge, first, membrane, [intra, extra]);
            let load = load.get(first..).unwrap_or_default();
            extra.iter_mut().zip(load).for_each(|(row, load)| *row -= T::of(self.dt * load));
            clear_rows(&self.grounded, first, extra);
            measure(first, intra, extra)
        })
    }

    /// A piece of [ g + dt A_i x_i ; −g + dt A_e x_e ] with g = c M `density`. `membrane` brings that piece of the
    /// density, and only consistent mass reads the rest.
    fn rows(
        &self,
        x: &[T],
        density: &[T],
        first: usize,
        membrane: &mut [T],
        [y_intra, y_extra]: [&mut [T]; 2],
    ) {
        let (dt, (x_intra, x_extra)) = (T::of(self.dt), x.split_at(self.gain.len()));
        simd!(membrane.iter_mut().zip(&self.capacity[first..]).for_each(|(g, &capacity)| *g *= capacity));
        if let Some(coupling) = &self.coupling {
            coupling.matrix.product_rows(density, first, y_intra);
            simd!(vector::piece_add(membrane, coupling.capacitance, y_intra));
        }
        self.intra.product_rows(x_intra, first, y_intra);
        simd!(y_intra.iter_mut().zip(&*membrane).for_each(|(y, &g)| *y = dt * *y + g));
        if let Some(extra) = &self.extra {
            extra.product_rows(x_extra, first, y_extra);
            simd!(y_extra.iter_mut().zip(&*membrane).for_each(|(y, &g)| *y = dt * *y - g));
        }
    }

    /// Takes in the ionic term, from I′(v) at each node. No gain falls below `lowest`.
    pub fn set_gain(&mut self, slope: &[f64], lowest: f64) {
        let dt = self.dt;
        parallel::chunks(&mut self.gain[..], |first, gain| {
            simd!(
                gain.iter_mut()
                    .zip(&slope[first..])
                    .for_each(|(gain, slope)| *gain = T::of((1.0 + dt * slope).max(lowest)))
            );
        });
    }
}

/// out = gain ∘ (x_i − x_e) on a piece, where x_e may be empty.
#[inline(always)]
fn amplify<T: Real>(gain: &[T], [intra, extra]: [&[T]; 2], first: usize, out: &mut [T]) {
    out.copy_from_slice(&intra[first..first + out.len()]);
    vector::piece_add(out, -T::ONE, extra.get(first..).unwrap_or_default());
    out.iter_mut().zip(&gain[first..]).for_each(|(out, &gain)| *out *= gain);
}

impl<T: Real> Operator<T> for Jacobian<T> {
    fn apply(&mut self, x: &[T], y: &mut [T]) {
        let (x_intra, x_extra) = x.split_at(self.gain.len());
        if let Some(coupling) = &mut self.coupling {
            parallel::chunks(&mut coupling.density[..], |first, out| {
                simd!(amplify(&self.gain, [x_intra, x_extra], first, out))
            });
        }
        let density = self.coupling.as_ref().map_or(&[][..], |coupling| &coupling.density);
        parallel::chunks(y.split_at_mut(self.gain.len()), |first, (y_intra, y_extra)| {
            let membrane = &mut [T::ZERO; CHUNK][..y_intra.len()];
            simd!(amplify(&self.gain, [x_intra, x_extra], first, membrane));
            self.rows(x, density, first, membrane, [y_intra, y_extra]);
            clear_rows(&self.grounded, first, y_extra);
        });
    }
}
