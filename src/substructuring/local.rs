//! A subdomain's two factorizations: of its interior, and of all but its vertices.
//!
//! | Symbol | Name | Meaning |
//! |---|---|---|
//! | I, Γ | interior, interface | the unknowns that are the subdomain's own, and the others |
//! | S | Schur complement | A_ΓΓ − A_ΓI A_II⁻¹ A_IΓ |
//! | v, r | vertices, remaining | the primal values, and all other unknowns |
//! | C | constraints | the averages and adaptive constraints, as rows |
//! | Φ | basis | the functions of least energy with one primal value 1 and the others 0 |
//! | K | coarse matrix | Φᵀ A Φ |

use faer::Mat;

use super::class::{Class, Kind};
use super::layout::{Layout, complement, places_of};
use super::problem::Subdomain;
use crate::linalg::{Cholesky, Csr, Dense, Factor, NONE, NotDefinite, Real, dense};

/// The Dirichlet problem of a subdomain.
pub struct Interior<T> {
    pub factor: Cholesky<T>,
    /// The global unknown at each place of the factor.
    pub dofs: Vec<u32>,
    /// A_ΓI, with columns in the order of the factor.
    coupling: Csr<T>,
    /// A_ΓΓ, which only FETI-DP needs.
    interface_block: Option<Csr<T>>,
}

impl<T: Real> Interior<T> {
    /// Also gives the principal block of S on each class for which `wants_block` holds.
    pub fn new(
        subdomain: &Subdomain,
        layout: &Layout,
        classes: &[Class],
        keep_interface_block: bool,
        wants_block: impl Fn(&Class) -> bool,
    ) -> Result<(Self, Vec<Mat<f64>>), NotDefinite> {
        let (matrix, size) = (&subdomain.matrix, layout.interior.len());
        let factor = Factor::new(&matrix.principal(&layout.interior))?;
        let inside = places_of(&layout.interior, 0.., matrix.row_count());
        let block = |(class, rows): (&Class, &[u32])| {
            if !wants_block(class) {
                return Mat::new();
            }
            let mut block = -factor.sandwich(&matrix.select(rows, size, |column| inside[column]));
            let own = matrix.principal(rows);
            (0..rows.len()).for_each(|i| own.row(i).for_each(|(j, value)| block[(i, j)] += value));
            block
        };
        let blocks = layout.class_rows(classes).map(block).collect();

        let places = places_of(&layout.interior, factor.places().iter().copied(), matrix.row_count());
        let mut dofs = vec![0; size];
        layout
            .interior
            .iter()
            .for_each(|&row| dofs[places[row as usize] as usize] = subdomain.dofs[row as usize]);
        let coupling = matrix.select(&layout.interface, size, |column| places[column]).converted();
        let interface_block = keep_interface_block.then(|| matrix.principal(&layout.interface).converted());
        Ok((Self { factor: Cholesky::new(&factor), dofs, coupling, interface_block }, blocks))
    }

    /// Leaves A_II⁻¹ (r_I − A_IΓ u) at the head of `work`. Either input may be absent.
    pub fn solve(&self, residual: Option<&[T]>, interface: &[T], work: &mut [T]) {
        match residual {
            Some(residual) => {
                work.iter_mut().zip(&self.dofs).for_each(|(x, &dof)| *x = residual[dof as usize])
            }
            None => work[..self.dofs.len()].fill(T::ZERO),
        }
        for (row, &value) in interface.iter().enumerate() {
            self.coupling.row(row).for_each(|(column, entry)| work[column] -= entry * value);
        }
        self.factor.solve(work);
    }

    /// out = A_ΓI x + A_ΓΓ u, where u may be empty.
    pub fn flux(&self, x: &[T], interface: &[T], out: &mut [T]) {
        out.iter_mut().enumerate().for_each(|(row, out)| *out = self.coupling.row_product(row, x));
        if let Some(block) = self.interface_block.as_ref().filter(|_| !interface.is_empty()) {
            out.iter_mut().enumerate().for_each(|(row, out)| *out += block.row_product(row, interface));
        }
    }
}

/// The Neumann problem of a subdomain, under its constraints.
///
/// One solve w = A_rr⁻¹ f gives all that a step needs. With c = (0, C w), the coarse load is
/// Φᵀ f = K c + (f_v − A_vr w, 0), and the solution for the coarse values u is w + Φ (u − c).
pub struct Constrained<T> {
    pub factor: Cholesky<T>,
    /// The place in the factor of each interface unknown, or [`NONE`] for a vertex.
    places: Vec<u32>,
    /// The interface position of each vertex value. They come first among the primal values.
    vertices: Vec<u32>,
    /// A_vr above C, with columns in the order of the factor.
    functionals: Csr<T>,
    /// The interface rows of Φ.
    basis: Dense<T>,
    coarse: Dense<T>,
    /// The coarse unknown of each primal value.
    pub coarse_dofs: Vec<u32>,
}

impl<T: Real> Constrained<T> {
    /// Also gives K. `first_coarse_dof` has the number of each class's first constraint.
    pub fn new(
        subdomain: &Subdomain,
        layout: &Layout,
        classes: &[Class],
        first_coarse_dof: &[usize],
    ) -> Result<(Self, Mat<f64>), NotDefinite> {
        let (matrix, size) = (&subdomain.matrix, subdomain.dofs.len());
        let (mut vertex_rows, mut averages, mut coarse_dofs) =
            (Vec::new(), Vec::new(), [Vec::new(), Vec::new()]);
        for ((class, rows), &number) in layout.class_rows(classes).zip(&layout.classes) {
            match class.kind {
                Kind::Vertex => vertex_rows.extend(rows),
                _ => averages.extend(class.constraints.vectors.iter().map(|weights| (rows, weights))),
            }
            let numbers =
                first_coarse_dof[number as usize] as u32..first_coarse_dof[number as usize + 1] as u32;
            coarse_dofs[usize::from(class.kind != Kind::Vertex)].extend(numbers);
        }
        let remaining = complement(&vertex_rows, size);
        let (count, index) = (remaining.len(), places_of(&remaining, 0.., size));
        let factor = Factor::new(&matrix.principal(&remaining))?;
        let constraints = Csr::from_rows(averages.len(), count, |k, row| {
            let entries = averages[k].0.iter().zip(averages[k].1).filter(|entry| *entry.1 != 0.0);
            entries.for_each(|(&column, &weight)| row.add(index[column as usize] as usize, weight));
        });
        let functionals = Csr::stacked(
            count,
            vec![matrix.select(&vertex_rows, count, |column| index[column]), constraints],
        );

        let interface: Vec<u32> = layout.interface.iter().map(|&row| index[row as usize]).collect();
        let (mut basis, coarse) =
            coarse_basis(&factor, &functionals, &matrix.principal(&vertex_rows), &interface)?;
        let vertices: Vec<u32> =
            (0..).zip(&interface).filter(|entry| *entry.1 == NONE).map(|entry| entry.0).collect();
        vertices.iter().enumerate().for_each(|(k, &position)| basis[(position as usize, k)] = 1.0);

        let place = |index: usize| factor.places().get(index).copied().unwrap_or(NONE);
        let rows = Vec::from_iter(0..functionals.row_count() as u32);
        let local = Self {
            factor: Cholesky::new(&factor),
            places: interface.iter().map(|&index| place(index as usize)).collect(),
            vertices,
            functionals: functionals.select(&rows, count, place).converted(),
            basis: Dense::new(&basis),
            coarse: Dense::new(&coarse),
            coarse_dofs: coarse_dofs.concat(),
        };
        Ok((local, coarse))
    }

    /// The scratch space that either half of a solve needs.
    pub fn work_length(&self) -> usize {
        self.factor.work_length().max(self.coarse_dofs.len() + Dense::<T>::scratch_length(self.places.len()))
    }

    /// Turns the load f on the interface into w, and fills `primal` with c and then Φᵀ f.
    pub fn start(&self, interface: &mut [T], primal: &mut [T], work: &mut [T]) {
        let (values, load) = primal.split_at_mut(self.coarse_dofs.len());
        work[..self.factor.size()].fill(T::ZERO);
        for (&place, &f) in self.places.iter().zip(&*interface).filter(|entry| *entry.0 != NONE) {
            work[place as usize] = f;
        }
        self.factor.solve(work);
        for (k, (value, load)) in values.iter_mut().zip(&mut *load).enumerate() {
            let product = self.functionals.row_product(k, work);
            (*value, *load) = match self.vertices.get(k) {
                Some(&position) => (T::ZERO, interface[position as usize] - product),
                None => (product, T::ZERO),
            };
        }
        for (&place, w) in self.places.iter().zip(interface) {
            *w = if place == NONE { T::ZERO } else { work[place as usize] };
        }
        self.coarse.add_product(T::ONE, values, load, work);
    }

    /// Adds Φ (u − c) to w, given what [`Self::start`] left and the coarse solution.
    pub fn finish(&self, interface: &mut [T], primal: &[T], coarse: &[T], work: &mut [T]) {
        let (change, work) = work.split_at_mut(self.coarse_dofs.len());
        for ((change, &dof), &value) in change.iter_mut().zip(&self.coarse_dofs).zip(primal) {
            *change = coarse[dof as usize] - value;
        }
        self.basis.add_product(T::ONE, change, interface, work);
    }
}

/// The rows `wanted` of Φ_r, with zeros for [`NONE`], and K. Averages are imposed through the small
/// matrix G = C A_rr⁻¹ Cᵀ, so nothing indefinite is factored.
fn coarse_basis(
    factor: &Factor,
    functionals: &Csr,
    vertex_block: &Csr,
    wanted: &[u32],
) -> Result<(Mat<f64>, Mat<f64>), NotDefinite> {
    let (primal, vertices) = (functionals.row_count(), vertex_block.row_count());
    // X = A_rr⁻¹ (A_rv, Cᵀ) is held transposed, one column for each unknown.
    let solved = factor.solve_rows(functionals);
    let mut products = Mat::<f64>::zeros(primal, primal);
    for k in 0..primal {
        for (column, weight) in functionals.row(k) {
            let unknown = solved.col_as_slice(factor.places()[column] as usize);
            crate::linalg::vector::piece_add(products.col_as_slice_mut(k), weight, unknown);
        }
    }
    let (vv, _, cv, cc) = products.split_at(vertices, vertices);
    let inverse = dense::inverse(cc)?;
    let reaction = &inverse * cv;

    let mut coarse = Mat::zeros(primal, primal);
    let (mut coarse_vv, mut coarse_vc, mut coarse_cv, mut coarse_cc) =
        coarse.split_at_mut(vertices, vertices);
    coarse_vv.copy_from(cv.transpose() * &reaction - vv);
    (0..vertices).for_each(|i| vertex_block.row(i).for_each(|(j, value)| coarse_vv[(i, j)] += value));
    coarse_vc.copy_from(reaction.transpose());
    coarse_cv.copy_from(&reaction);
    coarse_cc.copy_from(&inverse);
    let coarse = Mat::from_fn(primal, primal, |i, j| (coarse[(i, j)] + coarse[(j, i)]) / 2.0);

    let mut rows = Mat::<f64>::zeros(primal, wanted.len());
    for (k, &index) in wanted.iter().enumerate().filter(|entry| *entry.1 != NONE) {
        rows.col_as_slice_mut(k)
            .copy_from_slice(solved.col_as_slice(factor.places()[index as usize] as usize));
    }
    // Φ_r = X_c G⁻¹ (C X_v, I) − (X_v, 0), and the first factor is the lower block row of K.
    let (from_vertices, from_averages) = rows.transpose().split_at_col(vertices);
    let mut basis = from_averages * coarse.subrows(vertices, primal - vertices);
    let mut vertex_columns = basis.subcols_mut(0, vertices);
    vertex_columns -= from_vertices;
    Ok((basis, coarse))
}
