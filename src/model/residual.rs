//! The potentials, and the residual of a step at them, in double precision:
//!
//! ```text
//! F(u) = dt [ c M ρ + A_i u_i ;  −c M ρ + A_e u_e − M e ],   ρ = (v − v_old) / dt + I − s / c
//! ```

use super::discrete::Discrete;
use super::loads::Loads;
use crate::linalg::parallel::{self, CHUNK, Largest};
use crate::linalg::vector::{largest, piece_add, piece_dot};
use crate::linalg::{Matrix, Real, simd, vector};

/// The potentials at the nodes, and what follows from them. Without u_e, its vectors are empty.
#[derive(Default)]
pub struct Fields {
    pub v: Vec<f64>,
    pub u_extra: Vec<f64>,
    pub u_intra: Vec<f64>,
    /// At the start of the step.
    pub old_v: Vec<f64>,
    pub old_u_extra: Vec<f64>,
    /// I(v), as the membrane last gave it.
    pub current: Vec<f64>,
    /// I′(v), likewise.
    pub slope: Vec<f64>,
    /// A_i u_i and A_e u_e at the last residual. They spare the next step its first product.
    fluxes: [Vec<f64>; 2],
    /// For consistent mass, g before M is applied.
    density: Vec<f64>,
}

/// The data of one step.
#[derive(Clone, Copy)]
pub struct StepData<'a> {
    pub discrete: &'a Discrete,
    pub loads: &'a Loads,
    pub dt: f64,
}

/// The entries of `x` from `first` on; none if `x` is an absent field.
#[inline(always)]
pub fn tail<T>(x: &[T], first: usize) -> &[T] {
    x.get(first..).unwrap_or_default()
}

impl StepData<'_> {
    /// out = (v − v_old) / dt + I − s / c on a piece: the current through the membrane, in mV/ms.
    #[inline(always)]
    pub fn membrane_rate(&self, [v, old_v, current]: [&[f64]; 3], first: usize, out: &mut [f64]) {
        let per_dt = 1.0 / self.dt;
        for (((out, v), old), current) in
            out.iter_mut().zip(&v[first..]).zip(&old_v[first..]).zip(&current[first..])
        {
            *out = per_dt * (v - old) + current;
        }
        piece_add(out, -1.0 / self.discrete.capacitance, tail(&self.loads.transmembrane, first));
    }
}

impl Fields {
    /// The fields with this v, and u_e = 0.
    pub fn new(discrete: &Discrete, v: Vec<f64>) -> Self {
        let zeros = |present: bool| vec![0.0; if present { v.len() } else { 0 }];
        let (extra, consistent) = (discrete.extra.is_some(), discrete.mass_coupling.is_some());
        let mut fields = Self {
            u_extra: zeros(extra),
            u_intra: zeros(true),
            old_v: zeros(true),
            old_u_extra: zeros(extra),
            current: zeros(true),
            slope: zeros(true),
            fluxes: [zeros(true), zeros(extra)],
            density: zeros(consistent),
            v,
        };
        fields.restart(discrete);
        fields
    }

    /// Recomputes what follows from v and u_e, after they were set from outside.
    pub fn restart(&mut self, discrete: &Discrete) {
        let (v, u_extra) = (&self.v, &self.u_extra);
        parallel::chunks(&mut self.u_intra[..], |first, u_intra| {
            u_intra.copy_from_slice(&v[first..first + u_intra.len()]);
            piece_add(u_intra, 1.0, tail(u_extra, first));
        });
        discrete.intra.product(&self.u_intra, &mut self.fluxes[0]);
        discrete.extra.iter().for_each(|extra| extra.product(&self.u_extra, &mut self.fluxes[1]));
    }

    /// Exchanges the present potentials with the old ones.
    pub fn swap(&mut self) {
        std::mem::swap(&mut self.v, &mut self.old_v);
        std::mem::swap(&mut self.u_extra, &mut self.old_u_extra);
    }

    /// Sets the potentials to the old ones plus Σ weight · change, for changes of v and of u_e.
    pub fn extrapolate(&mut self, changes: &[(f64, [&[f32]; 2])]) {
        let (old_v, old_u_extra) = (&self.old_v, &self.old_u_extra);
        let potentials = (&mut self.v[..], &mut self.u_intra[..], &mut self.u_extra[..]);
        parallel::chunks(potentials, |first, (v, u_intra, u_extra)| {
            simd!({
                v.copy_from_slice(&old_v[first..first + v.len()]);
                u_extra.copy_from_slice(&tail(old_u_extra, first)[..u_extra.len()]);
                for &(weight, [of_v, of_u_extra]) in changes {
                    v.iter_mut().zip(&of_v[first..]).for_each(|(v, &by)| *v += weight * f64::from(by));
                    u_extra
                        .iter_mut()
                        .zip(tail(of_u_extra, first))
                        .for_each(|(u, &by)| *u += weight * f64::from(by));
                }
                u_intra.copy_from_slice(v);
                piece_add(u_intra, 1.0, u_extra);
            });
        });
    }

    /// u += factor · correction
    pub fn correct<T: Real>(&mut self, discrete: &Discrete, factor: f64, correction: &[T]) {
        let (intra, extra) = correction.split_at(self.v.len());
        let potentials = (&mut self.v[..], &mut self.u_intra[..], &mut self.u_extra[..]);
        parallel::chunks(potentials, |first, (v, u_intra, u_extra)| {
            simd!({
                u_intra.iter_mut().zip(&intra[first..]).for_each(|(u, change)| *u += factor * change.wide());
                u_extra
                    .iter_mut()
                    .zip(tail(extra, first))
                    .for_each(|(u, change)| *u += factor * change.wide());
                v.copy_from_slice(u_intra);
                piece_add(v, -1.0, u_extra);
                if discrete.has_bath {
                    v.iter_mut()
                        .zip(&discrete.mass[first..])
                        .for_each(|(v, &mass)| *v = if mass > 0.0 { *v } else { 0.0 });
                }
            });
        });
    }

    /// Subtracts corrections from v and, unless its own is empty, from u_e, and moves the current along its slope.
    /// Returns the largest of each. What follows from the potentials is stale until [`Self::restart`].
    pub fn correct_linearised<T: Real>(
        &mut self,
        discrete: &Discrete,
        [of_v, of_u]: [&mut [T]; 2],
    ) -> [f64; 2] {
        let pieces = (&mut self.v[..], &mut self.u_extra[..], &mut self.current[..], (of_v, of_u));
        let (Largest(v_change), Largest(u_change)) =
            parallel::chunks(pieces, |first, (v, u_extra, current, (of_v, of_u))| {
                simd!({
                    if discrete.has_bath {
                        let masses = of_v.iter_mut().zip(&discrete.mass[first..]);
                        masses
                            .for_each(|(change, &mass)| *change = if mass > 0.0 { *change } else { T::ZERO });
                    }
                    for (((v, current), slope), change) in
                        v.iter_mut().zip(current).zip(&self.slope[first..]).zip(&*of_v)
                    {
                        *v -= change.wide();
                        *current -= slope * change.wide();
                    }
                    u_extra.iter_mut().zip(&*of_u).for_each(|(u, change)| *u -= change.wide());
                    (Largest(largest(of_v)), Largest(largest(of_u)))
                })
            });
        [v_change, u_change]
    }

    /// The sum of the two rows of F over dt, in which the membrane cancels: A_i u_i + A_e u_e − M e. Also gives
    /// the norm of its first term, as a scale. It follows [`Self::restart`].
    pub fn imbalance(&self, discrete: &Discrete, loads: &Loads) -> (Vec<f64>, f64) {
        let [intra, extra] = &self.fluxes;
        let load = |node: usize| loads.extracellular.get(node).unwrap_or(&0.0);
        let mut rows = vector::from_fn(extra.len(), |node| intra[node] + extra[node] - load(node));
        discrete.clear_grounded(0, &mut rows);
        (rows, vector::norm(intra))
    }

    /// ‖F(u_old)‖₂, given `current` at v_old, before anything else has touched the fluxes.
    pub fn initial_residual(&mut self, step: StepData) -> f64 {
        self.evaluate::<f64>(step, false, 0.0, &mut [])
    }

    /// ‖F(u)‖₂, given `current`. Also writes `scale` F to `out`, unless that is empty.
    pub fn residual<T: Real>(&mut self, step: StepData, scale: f64, out: &mut [T]) -> f64 {
        self.evaluate(step, true, scale, out)
    }

    fn evaluate<T: Real>(&mut self, step: StepData, moved: bool, scale: f64, out: &mut [T]) -> f64 {
        let StepData { discrete, loads, dt } = step;
        let membrane = [if moved { &self.v[..] } else { &self.old_v }, &self.old_v, &self.current];
        parallel::chunks(&mut self.density[..], |first, density| {
            simd!(step.membrane_rate(membrane, first, density))
        });

        let (density, [flux_intra, flux_extra]) = (&self.density, &mut self.fluxes);
        let (out_intra, out_extra) = out.split_at_mut(out.len().min(discrete.node_count()));
        let pieces = (&mut flux_intra[..], &mut flux_extra[..], out_intra, out_extra);
        let square = parallel::chunks(pieces, |first, (flux_intra, flux_extra, out_intra, out_extra)| {
            let mut work = [[0.0; CHUNK]; 2];
            let [g, rows] = work.each_mut().map(|work| &mut work[..flux_intra.len()]);
            if moved {
                discrete.intra.product_rows(&self.u_intra, first, flux_intra);
                discrete.extra.iter().for_each(|extra| extra.product_rows(&self.u_extra, first, flux_extra));
            }
            discrete.mass_coupling.iter().for_each(|[muscle, _]| muscle.product_rows(density, first, g));
            simd!({
                // Everything is divided by dt until the end.
                step.membrane_rate(membrane, first, rows);
                for ((g, rate), mass) in g.iter_mut().zip(&*rows).zip(&discrete.mass[first..]) {
                    *g = discrete.capacitance * (*g + mass * rate);
                }
                let emit = |rows: &[f64], out: &mut [T]| {
                    out.iter_mut().zip(rows).for_each(|(out, row)| *out = T::of(scale * dt * row));
                    piece_dot(rows, rows)
                };
                rows.iter_mut().zip(&*g).zip(&*flux_intra).for_each(|((row, g), flux)| *row = flux + g);
                let square = emit(rows, out_intra);

                let rows = &mut rows[..flux_extra.len()];
                rows.iter_mut().zip(&*g).zip(&*flux_extra).for_each(|((row, g), flux)| *row = flux - g);
                piece_add(rows, -1.0, tail(&loads.extracellular, first));
                discrete.clear_grounded(first, rows);
                square + emit(rows, out_extra)
            })
        });
        dt * square.sqrt()
    }
}
