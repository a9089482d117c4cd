//! A problem in space: the stiffness A = ∫ ∇φ_a · D ∇φ_b of each field, the mass M = ∫ φ_a φ_b, and the pieces
//! of the mesh on which u_e is fixed only up to a constant.

use super::{Model, Problem};
use crate::fem::{Assembled, Mass, Patch};
use crate::linalg::{DisjointSets, Laplacian, parallel, simd, vector};

/// The connected pieces of the mesh.
struct Pieces {
    /// Empty if there is just one.
    of_node: Vec<u32>,
    /// The volume of each piece that has no ground.
    floating: Vec<Option<f64>>,
}

pub struct Discrete {
    pub problem: Problem,
    pub capacitance: f64,
    pub intra: Laplacian<f64>,
    /// Absent in the monodomain model.
    pub extra: Option<Laplacian<f64>>,
    /// The lumped mass of the muscle, weighted by its relative capacitance. It is zero in a bath.
    pub mass: Vec<f64>,
    /// The lumped mass of muscle and bath.
    pub volume: Vec<f64>,
    /// What consistent mass adds to each of those two.
    pub mass_coupling: Option<[Laplacian<f64>; 2]>,
    /// The unweighted mass of the muscle over `mass`. Empty if the capacitance is the same everywhere.
    pub unweighted_share: Vec<f64>,
    pub has_bath: bool,
    /// The nodes at which u_e is held, by a ground or for now by an electrode. Ascending.
    pub grounded: Vec<u32>,
    pub shape: Option<[usize; 3]>,
    pieces: Pieces,
}

impl Discrete {
    pub fn new(problem: Problem) -> Self {
        let (mesh, patch) = (&problem.mesh, Patch::whole(&problem.mesh));
        let shape = mesh.grid.map(|grid| grid.nodes());
        let density = |cell| problem.material(cell).relative_capacitance();
        let Assembled { upper: [intra, extra], volumes: [mass, volume] } =
            patch.stiffness(problem.discretization.quadrature, |cell| problem.tensors(cell), density);
        let bidomain = problem.model == Model::Bidomain;
        let (intra, extra) = parallel::join(
            move || Laplacian::from_upper(&intra, shape),
            move || bidomain.then(|| Laplacian::from_upper(&extra, shape)),
        );
        let mass_coupling = (problem.discretization.mass == Mass::Consistent)
            .then(|| patch.mass(density).upper.map(|upper| Laplacian::from_upper(&upper, shape)));

        let mut unweighted_share = Vec::new();
        if problem.materials.iter().any(|material| ![0.0, 1.0].contains(&material.relative_capacitance())) {
            let is_muscle = |cell| f64::from(density(cell) > 0.0);
            let [muscle, _] =
                patch.stiffness(problem.discretization.quadrature, |_| Default::default(), is_muscle).volumes;
            let share = |(muscle, &mass): (f64, &f64)| if mass > 0.0 { muscle / mass } else { 0.0 };
            unweighted_share = muscle.into_iter().zip(&mass).map(share).collect();
        }

        let (mut of_node, mut count) = (Vec::new(), 1);
        if mesh.grid.is_none() {
            let mut sets = DisjointSets::new(mesh.points.len());
            for (_, nodes) in mesh.cells.iter() {
                nodes[1..].iter().for_each(|&node| sets.join(nodes[0] as usize, node as usize));
            }
            (of_node, count) = sets.labels();
            of_node.retain(|_| count > 1);
        }
        let mut discrete = Self {
            capacitance: problem.capacitance(),
            problem,
            has_bath: mass.contains(&0.0),
            intra,
            extra,
            mass,
            volume,
            mass_coupling,
            unweighted_share,
            grounded: Vec::new(),
            shape,
            pieces: Pieces { of_node, floating: vec![None; count] },
        };
        discrete.hold(&[]);
        discrete
    }

    /// Holds u_e at these nodes besides the grounds, and frees all others. Solvers must then be built anew.
    pub fn hold(&mut self, nodes: &[u32]) {
        self.grounded = [&self.problem.grounded, nodes].concat();
        self.grounded.sort_unstable();
        self.grounded.dedup();
        let volumes = self.pieces.integrals(&self.volume, &vector::from_fn(self.volume.len(), |_| 1.0));
        self.pieces.floating = volumes.into_iter().map(Some).collect();
        for &node in &self.grounded {
            let piece = self.pieces.of(node as usize);
            self.pieces.floating[piece] = None;
        }
    }

    pub fn node_count(&self) -> usize {
        self.mass.len()
    }

    pub fn field_count(&self) -> usize {
        1 + usize::from(self.extra.is_some())
    }

    /// The length of a vector of all fields.
    pub fn size(&self) -> usize {
        self.field_count() * self.node_count()
    }

    /// The unknowns that exist, grounded ones included.
    pub fn dof_count(&self) -> usize {
        self.size() - self.mass.iter().filter(|&&mass| mass == 0.0).count()
    }

    /// At each node, Gershgorin's bound on the eigenvalues of (c M)⁻¹ A_i, in 1/ms.
    pub fn diffusion_rates(&self) -> Vec<f32> {
        // Consistent mass weighs the shortest wave along a line at a third.
        let factor = if self.mass_coupling.is_some() { 3.0 } else { 1.0 } / self.capacitance;
        vector::from_fn(self.node_count(), |node| {
            let mut sum = 0.0;
            self.intra.visit_row(node, |_, entry| sum += entry.abs());
            if self.mass[node] > 0.0 { (factor * sum / self.mass[node]) as f32 } else { 0.0 }
        })
    }

    pub fn is_grounded(&self, node: usize) -> bool {
        self.grounded.binary_search(&(node as u32)).is_ok()
    }

    /// Whether u_e at a node is fixed only up to a constant.
    pub fn floats(&self, node: usize) -> bool {
        self.extra.is_some() && self.pieces.floating[self.pieces.of(node)].is_some()
    }

    /// Zeros the grounded entries of a piece of u_e or of its residual.
    #[inline]
    pub fn clear_grounded<T: Default>(&self, first: usize, piece: &mut [T]) {
        clear_rows(&self.grounded, first, piece);
    }

    /// Subtracts from `x` its mean over each floating piece.
    pub fn remove_mean(&self, x: &mut [f64]) {
        let integrals = self.pieces.integrals(&self.volume, x).into_iter().zip(&self.pieces.floating);
        let means: Vec<f64> =
            integrals.map(|(integral, volume)| volume.map_or(0.0, |volume| integral / volume)).collect();
        parallel::chunks(x, |first, x| match means[..] {
            [mean] => simd!(x.iter_mut().for_each(|x| *x -= mean)),
            _ => x
                .iter_mut()
                .zip(&self.pieces.of_node[first..])
                .for_each(|(x, &piece)| *x -= means[piece as usize]),
        });
    }
}

/// Zeros the entries of a piece of a vector that the ascending `rows` name.
#[inline]
pub fn clear_rows<T: Default>(rows: &[u32], first: usize, piece: &mut [T]) {
    let (later, end) = (&rows[rows.partition_point(|&row| (row as usize) < first)..], first + piece.len());
    later
        .iter()
        .take_while(|&&row| (row as usize) < end)
        .for_each(|&row| piece[row as usize - first] = T::default());
}

impl Pieces {
    fn of(&self, node: usize) -> usize {
        self.of_node.get(node).map_or(0, |&piece| piece as usize)
    }

    fn integrals(&self, volume: &[f64], x: &[f64]) -> Vec<f64> {
        if self.of_node.is_empty() {
            return vec![vector::dot(x, volume)];
        }
        let mut integrals = vec![0.0; self.floating.len()];
        self.of_node
            .iter()
            .zip(volume)
            .zip(x)
            .for_each(|((&piece, volume), x)| integrals[piece as usize] += volume * x);
        integrals
    }
}
