//! The residual against exact integrals, and the Jacobian against the residual.

use super::*;
use crate::linalg::Operator;
use crate::linalg::testing::random_vector;
use crate::linalg::vector::dot;
use crate::model::{Discrete, Jacobian, TissueState};

fn block(mass: Mass, simplices: bool) -> Discrete {
    let mut block = problem(slab([4, 3, 2], 0.05, simplices, [75.0, -45.0]), ModelName::Rmc, 0.0);
    (block.discretization, block.cm) = (Discretization { mass, quadrature: Quadrature::Gauss }, 1.3);
    Discrete::new(block.problem)
}

fn residual(state: &mut TissueState, discrete: &Discrete, dt: f64) -> Vec<f64> {
    let (mut rows, (fields, step)) = (vec![0.0; discrete.size()], state.step(discrete, dt));
    fields.residual(step, 1.0, &mut rows);
    rows
}

/// With u = 0 and v_old = −x, the first rows are c M x.
#[test]
fn the_residual_with_consistent_mass_integrates_the_square_of_a_linear_field() {
    for simplices in [false, true] {
        let discrete = block(Mass::Consistent, simplices);
        let x: Vec<f64> = discrete.problem.mesh.points.iter().map(|point| point[0]).collect();
        let mut state = TissueState::new(&discrete);
        state.fields.old_v = x.iter().map(|x| -x).collect();
        let integral = dot(&x, &residual(&mut state, &discrete, 0.1)[..x.len()]);
        assert!((integral / (1.3 * 0.2f64.powi(3) / 3.0 * 0.15 * 0.1) - 1.0).abs() < 1e-14, "{integral}");
    }
}

/// With a current that is linear in v, so is the residual.
#[test]
fn the_jacobian_is_the_derivative_of_the_residual() {
    for mass in [Mass::Lumped, Mass::Consistent] {
        let (discrete, dt) = (block(mass, false), 0.3);
        let (slope, change) = (random_vector(discrete.node_count(), 1), random_vector(discrete.size(), 2));
        let mut state = TissueState::new(&discrete);
        state.fields.correct(&discrete, 1.0, &change);
        state.fields.current = state.fields.v.iter().zip(&slope).map(|(v, slope)| slope * v).collect();

        let (mut jacobian, mut product) = (Jacobian::<f64>::new(&discrete, dt), change.clone());
        jacobian.set_gain(&slope, f64::MIN);
        jacobian.apply(&change, &mut product);
        assert!(largest_difference(&product, &residual(&mut state, &discrete, dt)) < 1e-18, "{mass:?}");
    }
}
