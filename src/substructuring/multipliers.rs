//! Fully redundant Lagrange multipliers: one for each unknown of a class and each pair of its members.
//!
//! The jump is (B w)_ij = w_i − w_j. In the scaled jump B_D each side takes its neighbour's weight,
//! which gives B_Dᵀ B = I − E_D.

use super::scaling::Side;
use super::torn::{ClassView, Torn};
use crate::linalg::vector::piece_add;
use crate::linalg::{Real, parallel};

/// B or B_D.
#[derive(Clone, Copy)]
pub enum Jump {
    Plain,
    Scaled,
}

impl Jump {
    /// y += sign W x, where W is the identity or the weight of `neighbour`.
    fn add<T: Real>(
        self,
        class: &ClassView<T>,
        (neighbour, side): (usize, Side),
        sign: T,
        x: &[T],
        y: &mut [T],
        scratch: &mut [T],
    ) {
        match self {
            Self::Plain => piece_add(y, sign, x),
            Self::Scaled => class.weights.add(neighbour, side, sign, x, y, scratch),
        }
    }
}

/// The layout of the multipliers, class by class.
pub struct Multipliers {
    starts: Vec<usize>,
}

fn pairs(members: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..members).flat_map(move |i| (i + 1..members).map(move |j| (i, j)))
}

impl Multipliers {
    pub fn new<T: Real>(torn: &Torn<T>) -> Self {
        let classes = torn.classes().iter();
        let counts = classes.map(|class| {
            usize::from(class.can_jump()) * pairs(class.members.len()).count() * class.dofs.len()
        });
        Self { starts: parallel::starts_of(counts) }
    }

    pub fn zeros<T: Real>(&self) -> Vec<T> {
        vec![T::ZERO; self.starts[self.starts.len() - 1]]
    }

    /// λ = B w or B_D w, for w laid out by subdomain.
    pub fn jump<T: Real>(&self, torn: &Torn<T>, jump: Jump, by_subdomain: &[T], multipliers: &mut [T]) {
        torn.each_class(multipliers, &self.starts, |_, class, multipliers, scratch| {
            multipliers.fill(T::ZERO);
            for ((i, j), out) in pairs(class.member_count()).zip(multipliers.chunks_mut(class.dofs.len())) {
                jump.add(&class, (j, Side::Transposed), T::ONE, class.copy(i, by_subdomain), out, scratch);
                jump.add(&class, (i, Side::Transposed), -T::ONE, class.copy(j, by_subdomain), out, scratch);
            }
        });
    }

    /// Removes from a jump what no multiplier can change: its parts along the constraints, and any disagreement
    /// among the redundant pairs. Only rounding puts them there, but CG could never be rid of them.
    pub fn project<T: Real>(&self, torn: &Torn<T>, jump: &mut [T]) {
        let classes = torn.classes();
        torn.each_class(jump, &self.starts, |number, class, jump, _| {
            let (members, size) = (class.member_count(), class.dofs.len());
            let Some((from_first, others)) = jump.split_at_mut_checked((members - 1) * size) else { return };
            for pair in from_first.chunks_mut(size) {
                for constraint in &classes[number].constraints.vectors {
                    let overlap: f64 = pair.iter().zip(constraint).map(|(x, weight)| x.wide() * weight).sum();
                    pair.iter_mut().zip(constraint).for_each(|(x, weight)| *x -= T::of(overlap * weight));
                }
            }
            for ((i, j), pair) in pairs(members).skip(members - 1).zip(others.chunks_mut(size)) {
                pair.copy_from_slice(&from_first[(j - 1) * size..][..size]);
                piece_add(pair, -T::ONE, &from_first[(i - 1) * size..][..size]);
            }
        });
    }

    /// w = Bᵀ λ or B_Dᵀ λ, laid out by class.
    pub fn spread<T: Real>(&self, torn: &Torn<T>, jump: Jump, multipliers: &[T], by_class: &mut [T]) {
        torn.each_class(by_class, &torn.class_starts, |number, class, copies, scratch| {
            let (own, size) = (&multipliers[self.starts[number]..self.starts[number + 1]], class.dofs.len());
            copies.fill(T::ZERO);
            for ((i, j), value) in pairs(class.member_count()).zip(own.chunks(size)) {
                jump.add(&class, (j, Side::Plain), T::ONE, value, &mut copies[i * size..][..size], scratch);
                jump.add(&class, (i, Side::Plain), -T::ONE, value, &mut copies[j * size..][..size], scratch);
            }
        });
    }
}
