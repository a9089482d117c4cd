//! The linear system of the first step, for other programs to solve.

use super::step_matrix::{Block, StepMatrix};
use crate::linalg::Csr;
use crate::membrane::GateScheme;
use crate::model::{Discrete, TissueState};
use crate::partition::Partition;

/// A square matrix as (row, column, value), counted from 0.
pub struct Triplets {
    pub size: usize,
    pub entries: Vec<(u32, u32, f64)>,
}

/// The step matrix c M + dt A in (u_i, u_e), over the unknowns that exist and are not grounded.
pub struct StepSystem {
    pub matrix: Triplets,
    /// −F(u_old) of the first step, whose solution under `imex` is the change of the potentials.
    pub rhs: Vec<f64>,
    /// The node and the field of each unknown; field 0 is u_i.
    pub unknowns: Vec<(u32, u8)>,
    /// Each subdomain's matrix, and the unknown of each of its rows.
    pub subdomains: Vec<(Triplets, Vec<u32>)>,
}

impl Triplets {
    fn of(matrix: &Csr) -> Self {
        let entries = (0..matrix.row_count())
            .flat_map(|i| matrix.row(i).map(move |(j, value)| (i as u32, j as u32, value)));
        Self { size: matrix.row_count(), entries: entries.collect() }
    }
}

pub fn step_system(discrete: &Discrete, partition: &Partition, dt: f64, gates: GateScheme) -> StepSystem {
    let nodes = discrete.node_count();
    let unassembled = StepMatrix {
        discrete,
        partition: Some(partition),
        block: Block::Step { dt, gain: &[] },
        exact: true,
    }
    .unassembled();
    let assembled = unassembled.assembled();
    let dofs: Vec<u32> =
        (0..discrete.size() as u32).filter(|&dof| !assembled.columns(dof as usize).is_empty()).collect();

    let (mut state, mut rhs) = (TissueState::new(discrete), vec![0.0; discrete.size()]);
    state.loads.update(&discrete.problem.stimuli, discrete, 0.0, dt);
    state.membrane.advance(&state.fields.v, dt, gates, &mut state.fields.current, None);
    let (fields, step) = state.step(discrete, dt);
    fields.old_v.copy_from_slice(&fields.v);
    fields.residual(step, -1.0, &mut rhs);

    let number = |dof: &u32| dofs.partition_point(|other| other < dof) as u32;
    let subdomains = unassembled
        .subdomains
        .iter()
        .map(|own| (Triplets::of(&own.matrix), own.dofs.iter().map(number).collect()));
    StepSystem {
        matrix: Triplets::of(&assembled.principal(&dofs)),
        rhs: dofs.iter().map(|&dof| rhs[dof as usize]).collect(),
        unknowns: dofs.iter().map(|&dof| (dof % nodes as u32, (dof as usize / nodes) as u8)).collect(),
        subdomains: subdomains.collect(),
    }
}
