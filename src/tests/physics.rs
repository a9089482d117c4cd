//! Solutions that are known independently.

use super::*;
use crate::measure::{Lead, Leads};

#[test]
fn the_slab_matches_an_independent_solver() {
    let simulation = problem(slab([24, 24, 12], 0.01, false, [75.0, -45.0]), ModelName::Lr1, 0.1)
        .solved_by(json!({"newton_rtol": 1e-7}))
        .run(6.0);
    assert!((simulation.v()[0] - 11.681422).abs() < 6e-6, "{}", simulation.v()[0]);
    assert!((simulation.ue()[0] - 1.163926).abs() < 6e-6, "{}", simulation.ue()[0]);
    assert!((simulation.map("activation")[12] - 2.174728).abs() < 2e-5);
}

#[test]
fn equal_anisotropy_makes_bidomain_and_monodomain_agree() {
    for (mass, quadrature) in [(Mass::Lumped, Quadrature::Nodal), (Mass::Consistent, Quadrature::Gauss)] {
        let mut bidomain = problem(slab([12, 10, 4], 0.01, false, [75.0, -45.0]), ModelName::Lr1, 0.05)
            .solved_by(json!({"newton_rtol": 1e-9}));
        bidomain.materials = vec![muscle(ModelName::Lr1, SIGMA_I, SIGMA_I.map(|sigma| 1.7 * sigma))];
        bidomain.discretization = Discretization { mass, quadrature };
        let monodomain = bidomain.clone().monodomain();
        let (two, one) = (bidomain.run(2.0), monodomain.run(2.0));
        assert!(one.ue().is_empty() && one.v()[0] > 0.0);
        assert!(largest_difference(two.v(), one.v()) < 3e-7);
    }
}

/// A current J through a passive strand between two baths. With space constant λ, the steady state is
/// v = J λ sinh(x/λ) / (σ_e cosh(L/λ)) on [−L, L], and u_e falls by J / σ_b per length in the bath.
#[test]
fn a_strand_between_baths_matches_the_cable_equation() {
    let (spacing, half, flux, bath) = (0.002, 0.1, 1e-5, 7e-3);
    let mesh = slab([150, 1, 0], spacing, false, [0.0, 0.0]);
    let mut strand = problem(mesh, ModelName::Rmc, 0.0)
        .with_region(Material::Bath { sigma: bath }, |x| (x[0] - 0.15).abs() > half);
    strand.grounded = nodes_where(&strand.mesh, |x| x[0] > 0.3 - 1e-9);
    let (nodes, pulses) =
        (nodes_where(&strand.mesh, |x| x[0] == 0.0), Pulses { duration: 99.0, period: 99.0, ..FIRST_MS });
    strand.stimuli = vec![Stimulus {
        shares: Vec::new(),
        kind: StimulusKind::Extracellular,
        drive: Drive::Density,
        nodes,
        amplitude: flux / (spacing / 2.0),
        pulses,
    }];
    strand.stepping.dt = 0.5;
    strand.partitioning = Partitioning::Metis { subdomains: 9 };
    // At these tiny potentials the membrane is the conductance G = 1.5.
    let length = (SIGMA_I[0] * SIGMA_E[0] / (SIGMA_I[0] + SIGMA_E[0]) / 1.5).sqrt();
    let edge = flux * length * (half / length).tanh() / SIGMA_E[0];
    for method in ["bddc", "fetidp", "amg", "direct", "multigrid", "auto"] {
        let simulation = strand.solved_by(json!({"method": method})).run(15.0);
        let (v, ue) = (simulation.v(), simulation.ue());
        assert!(
            (v[125] / edge - 1.0).abs() < 9e-4 && (v[25] / edge + 1.0).abs() < 9e-4,
            "{method}: {}",
            v[125] / edge
        );
        assert!(
            (ue[125] * bath / (flux * 0.05) - 1.0).abs() < 7e-10 && ue[150] == 0.0 && v[0] == 0.0,
            "{method}"
        );
    }
}

#[test]
fn a_far_lead_sees_the_same_dipole_under_both_models() {
    let mut ramp = problem(slab([4, 3, 2], 0.01, true, [0.0, 0.0]), ModelName::Rmc, 0.0);
    ramp.initial_state = Some(Arc::new(|point, v, _| *v = -1000.0 * point[0]));
    let moment = SIGMA_I[0] * 1000.0 * 24e-6;
    for ramp in [ramp.clone().monodomain(), ramp] {
        let mut leads =
            Leads::new(&[Lead { name: "far".into(), point: [5.02, 0.015, 0.01], sigma: 2e-3 }], &ramp);
        leads.start(ramp.run(0.0).stepper.solution());
        let potential = leads.readings()[0].value;
        assert!((potential * 4.0 * std::f64::consts::PI * 2e-3 * 25.0 / moment - 1.0).abs() < 2e-5);
    }
}
