//! A subdomain's rows, sorted into its interior and its classes.

use super::class::Class;
use super::problem::Subdomain;
use crate::linalg::NONE;

#[derive(Clone)]
pub struct Layout {
    pub interior: Vec<u32>,
    /// Class after class, each in the order of its unknowns.
    pub interface: Vec<u32>,
    pub classes: Vec<u32>,
}

impl Layout {
    /// `classes` are the numbers of this subdomain's classes.
    pub fn new(subdomain: &Subdomain, classes: Vec<u32>, all: &[Class]) -> Self {
        let mut rows: Vec<(u32, u32)> = subdomain.dofs.iter().copied().zip(0..).collect();
        rows.sort_unstable();
        let dofs = classes.iter().flat_map(|&class| &all[class as usize].dofs);
        let interface: Vec<u32> =
            dofs.map(|&dof| rows[rows.partition_point(|entry| entry.0 < dof)].1).collect();
        Self { interior: complement(&interface, rows.len()), interface, classes }
    }

    /// Each class with its rows.
    pub fn class_rows<'a>(&'a self, all: &'a [Class]) -> impl Iterator<Item = (&'a Class, &'a [u32])> {
        self.classes.iter().scan(&self.interface[..], |rest, &class| {
            let class = &all[class as usize];
            Some((class, rest.split_off(..class.dofs.len())?))
        })
    }
}

/// The rows below `size` that are not among `rows`.
pub fn complement(rows: &[u32], size: usize) -> Vec<u32> {
    let places = places_of(rows, 0.., size);
    (0..size as u32).filter(|&row| places[row as usize] == NONE).collect()
}

/// The map from each of `rows` to its place, with [`NONE`] for the other rows.
pub fn places_of(rows: &[u32], places: impl IntoIterator<Item = u32>, size: usize) -> Vec<u32> {
    let mut map = vec![NONE; size];
    rows.iter().zip(places).for_each(|(&row, place)| map[row as usize] = place);
    map
}
