//! A user's problem, checked and turned into the unassembled matrix.

use std::collections::BTreeMap;

use faer::sparse::SparseColMatRef;
use faer::{Index, MatRef};

use super::Error;
use super::problem::{Subdomain, Unassembled};
use crate::linalg::dense::Basis;
use crate::linalg::{Csr, NONE};

/// The entries of one subdomain, in global numbers.
#[derive(Clone, Debug, Default)]
struct Entries {
    dofs: Vec<u32>,
    values: Vec<(u32, u32, f64)>,
}

/// A symmetric positive definite or semidefinite matrix, given as a sum over subdomains.
///
/// Leave unknowns with Dirichlet values out of the numbering. See the [module](super) for an example.
#[derive(Clone, Debug)]
pub struct Problem {
    size: usize,
    subdomains: BTreeMap<usize, Entries>,
    fields: Option<Vec<usize>>,
    nodes: Option<Vec<usize>>,
    modes: Vec<Vec<f64>>,
    kernel: Vec<Vec<f64>>,
    planar: bool,
}

fn expect_size(what: impl FnOnce() -> String, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Size { what: what(), found, expected }) }
}

/// Renumbers labels from 0 without gaps, and counts them.
fn compact(labels: &[usize]) -> (Vec<u32>, usize) {
    let mut distinct = labels.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    (
        labels.iter().map(|label| distinct.partition_point(|other| other < label) as u32).collect(),
        distinct.len(),
    )
}

impl Problem {
    /// A problem with `size` unknowns and no subdomains yet.
    pub fn new(size: usize) -> Self {
        let (modes, kernel) = (Vec::new(), Vec::new());
        Self { size, subdomains: BTreeMap::new(), fields: None, nodes: None, modes, kernel, planar: false }
    }

    /// Adds a sparse matrix, with both triangles, to a subdomain. `map` gives each row's global unknown.
    ///
    /// # Errors
    /// If the sizes differ, or the map is out of range or repeats itself.
    pub fn add_matrix<I: Index>(
        &mut self,
        subdomain: usize,
        matrix: SparseColMatRef<I, f64>,
        map: &[usize],
    ) -> Result<(), Error> {
        let entries = matrix.triplet_iter().map(|entry| (entry.row, entry.col, *entry.val));
        self.add(subdomain, matrix.shape(), entries, map)
    }

    /// Adds an element's matrix to a subdomain. `map` gives each row's global unknown.
    ///
    /// # Errors
    /// As [`Self::add_matrix`].
    pub fn add_element(&mut self, subdomain: usize, matrix: MatRef<f64>, map: &[usize]) -> Result<(), Error> {
        let entries =
            (0..matrix.ncols()).flat_map(|j| (0..matrix.nrows()).map(move |i| (i, j, matrix[(i, j)])));
        self.add(subdomain, matrix.shape(), entries, map)
    }

    fn add(
        &mut self,
        subdomain: usize,
        shape: (usize, usize),
        entries: impl Iterator<Item = (usize, usize, f64)>,
        map: &[usize],
    ) -> Result<(), Error> {
        for found in [shape.0, shape.1] {
            expect_size(|| format!("a matrix of subdomain {subdomain}"), found, map.len())?;
        }
        let mut sorted = map.to_vec();
        sorted.sort_unstable();
        let repeated = sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| &pair[0]);
        if let Some(&unknown) =
            repeated.or(sorted.last().filter(|&&last| last >= self.size.min(NONE as usize)))
        {
            return Err(Error::Map { subdomain, unknown });
        }
        let own = self.subdomains.entry(subdomain).or_default();
        own.dofs.extend(map.iter().map(|&dof| dof as u32));
        own.values.extend(entries.map(|(i, j, value)| (map[i] as u32, map[j] as u32, value)));
        Ok(())
    }

    /// Labels each unknown with its field and its node. Each field gets its own averages, and the
    /// unknowns of a node become vertices together. Without labels there is one field.
    pub fn set_labels(&mut self, fields: Vec<usize>, nodes: Vec<usize>) {
        (self.fields, self.nodes) = (Some(fields), Some(nodes));
    }

    /// Adds a vector that has no energy on a floating subdomain, beyond the constant of each field:
    /// in elasticity, a rotation. Edges and faces are constrained in its moment too.
    pub fn add_mode(&mut self, mode: Vec<f64>) {
        self.modes.push(mode);
    }

    /// Adds a null vector of the whole matrix. If the domain is in pieces, one vector serves for all.
    pub fn add_null_vector(&mut self, vector: Vec<f64>) {
        self.kernel.push(vector);
    }

    /// Declares the domain two-dimensional, so that what two subdomains share counts as an edge.
    pub fn set_planar(&mut self) {
        self.planar = true;
    }

    pub(super) fn unassembled(&self) -> Result<Unassembled, Error> {
        let held: usize = self.subdomains.values().map(|entries| entries.dofs.len()).sum();
        let mut covered = vec![false; self.size.min(held + 1)];
        for &dof in self.subdomains.values().flat_map(|entries| &entries.dofs) {
            covered.get_mut(dof as usize).into_iter().for_each(|covered| *covered = true);
        }
        if let Some(unknown) = covered.iter().position(|&covered| !covered) {
            return Err(Error::Uncovered { unknown });
        }
        for (name, labels) in [("fields", &self.fields), ("nodes", &self.nodes)] {
            expect_size(
                || format!("the list of {name}"),
                labels.as_ref().map_or(self.size, Vec::len),
                self.size,
            )?;
        }
        for (name, vectors) in [("mode", &self.modes), ("null vector", &self.kernel)] {
            for (k, vector) in vectors.iter().enumerate() {
                expect_size(|| format!("{name} {k}"), vector.len(), self.size)?;
                if !vector.iter().all(|value| value.is_finite()) {
                    return Err(Error::Kernel { what: format!("{name} {k}") });
                }
            }
        }

        let (fields, field_count) = self.fields.as_deref().map_or_else(|| (vec![0; self.size], 1), compact);
        let constants =
            (0..field_count as u32).map(|field| fields.iter().map(|&own| f64::from(own == field)).collect());
        let subdomains = self.subdomains.iter().map(|(&number, entries)| entries.subdomain(number));
        let problem = Unassembled {
            subdomains: subdomains.collect::<Result<_, _>>()?,
            node_of_dof: self
                .nodes
                .as_deref()
                .map_or_else(|| (0..self.size as u32).collect(), |nodes| compact(nodes).0),
            modes: Basis::spanning(constants.chain(self.modes.iter().chain(&self.kernel).cloned())).vectors,
            field_of_dof: fields,
            kernel: self.kernel.clone(),
            dimension: if self.planar { 2 } else { 3 },
            entities: None,
        };
        match self
            .kernel
            .iter()
            .position(|vector| !problem.subdomains.iter().all(|own| annihilates(own, vector)))
        {
            Some(k) => Err(Error::Kernel { what: format!("null vector {k}") }),
            None if has_undeclared_kernel(&problem) => Err(Error::CoarseNotDefinite),
            None => Ok(problem),
        }
    }
}

/// Whether a mode is a null vector that was not declared, which rounding could let pass Cholesky.
fn has_undeclared_kernel(problem: &Unassembled) -> bool {
    let declared = Basis::spanning(problem.kernel.iter().cloned());
    let is_null = |mode: &&Vec<f64>| problem.subdomains.iter().all(|own| annihilates(own, mode));
    problem.modes.iter().filter(is_null).any(|mode| declared.reject(&mut mode.clone()) > 0.0)
}

/// A null vector of a sum of semidefinite matrices is one of each term.
fn annihilates(subdomain: &Subdomain, vector: &[f64]) -> bool {
    let largest = subdomain.dofs.iter().fold(0.0, |largest, &dof| vector[dof as usize].abs().max(largest));
    (0..subdomain.dofs.len()).all(|row| {
        let product: f64 =
            subdomain.matrix.row(row).map(|(j, value)| value * vector[subdomain.dofs[j] as usize]).sum();
        product.abs() <= 1e-8 * largest * subdomain.matrix.diagonal_entry(row)
    })
}

impl Entries {
    fn subdomain(&self, number: usize) -> Result<Subdomain, Error> {
        let mut dofs = self.dofs.clone();
        dofs.sort_unstable();
        dofs.dedup();
        let mut rows = vec![Vec::new(); dofs.len()];
        let local = |dof: u32| dofs.partition_point(|&other| other < dof);
        self.values.iter().for_each(|&(i, j, value)| rows[local(i)].push((local(j), value)));
        let given = Csr::from_rows(dofs.len(), dofs.len(), |i, row| {
            rows[i].iter().for_each(|&(j, value)| row.add(j, value))
        });

        let (transposed, diagonal) = (given.transposed(), given.diagonal());
        let combined = |sign: f64| {
            Csr::from_rows(dofs.len(), dofs.len(), |i, row| {
                given.row(i).for_each(|(j, value)| row.add(j, value / 2.0));
                transposed.row(i).for_each(|(j, value)| row.add(j, sign * value / 2.0));
            })
        };
        let skew = combined(-1.0);
        for i in 0..dofs.len() {
            let faulty = |&(j, value): &(usize, f64)| {
                value.is_nan() || value.abs() > 1e-10 * (diagonal[i] * diagonal[j]).abs().sqrt()
            };
            if let Some((j, _)) = skew.row(i).find(faulty) {
                return Err(Error::Asymmetric {
                    subdomain: number,
                    row: dofs[i] as usize,
                    column: dofs[j] as usize,
                });
            }
        }
        Ok(Subdomain::weighed_by_diagonal(combined(1.0), dofs))
    }
}
