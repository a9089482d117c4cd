//! Adaptive constraints (Pechstein and Dohrmann, 2017; Kim, Chung and Wang, 2017).
//!
//! Averaging a jump δ on a class costs the energy δᵀ N δ, with N = Σ_i Σ_{j≠i} D_jᵀ S_i D_j. Making
//! that jump costs the members at least δᵀ (Σ S̃_i⁻¹)⁻¹ δ, where S̃_i eliminates the rest of subdomain i.
//! The condition number is bounded in terms of the largest ratio of the two, so the jumps whose
//! ratio exceeds the threshold are forbidden. For deluxe scaling on a face, N = (Σ S_i⁻¹)⁻¹.

use faer::Mat;

use super::class::Class;
use super::layout::Layout;
use super::problem::Subdomain;
use super::scaling::Shares;
use crate::linalg::dense::Triangle;
use crate::linalg::{Cholesky, Csr, Factor, NotDefinite, dense};

/// The share by which the diagonal is raised, so that a floating subdomain can be factored. Its
/// kernel then shows as a ratio far above any threshold.
const ANCHOR: f64 = 1e-9;

/// S̃⁻¹, which is the class's block of the subdomain's inverse, for each class that can jump.
pub fn compliances(
    subdomain: &Subdomain,
    layout: &Layout,
    classes: &[Class],
) -> Result<Vec<Option<Triangle>>, NotDefinite> {
    let size = subdomain.dofs.len();
    // A subdomain that hangs by a single vertex has a coarse matrix of mere rounding, which no anchor helps.
    if !layout.class_rows(classes).any(|(class, _)| class.can_jump()) {
        return Ok(layout.classes.iter().map(|_| None).collect());
    }
    let factor = Factor::new(&subdomain.matrix.with_raised_diagonal(ANCHOR))?;
    let (places, factor) = (factor.places(), Cholesky::<f64>::new(&factor));
    let block = |rows: &[u32]| {
        let restriction =
            Csr::from_rows(rows.len(), size, |k, row| row.add(places[rows[k] as usize] as usize, 1.0));
        Triangle::new(&factor.sandwich(&restriction), false)
    };
    Ok(layout.class_rows(classes).map(|(class, rows)| class.can_jump().then(|| block(rows))).collect())
}

/// The further constraints after which no jump on `class` has a ratio above `threshold`.
pub fn constraints(
    class: &Class,
    shares: &Shares,
    schur: &[Mat<f64>],
    compliances: &[Mat<f64>],
    threshold: f64,
) -> Result<Vec<Vec<f64>>, NotDefinite> {
    let size = class.dofs.len();
    let sum = |blocks: &[Mat<f64>]| blocks.iter().fold(Mat::zeros(size, size), |sum, block| sum + block);
    let (all, mut averaging) = (sum(schur), Mat::zeros(size, size));
    for (member, own) in schur.iter().enumerate() {
        averaging += shares.energy(member, &(&all - own));
    }

    // Only jumps that meet the present constraints matter: δ = Z y, for a basis Z of their null space.
    let present = &class.constraints.vectors;
    let free = dense::complement(Mat::from_fn(size, present.len(), |i, k| present[k][i]).as_ref());
    let making = dense::inverse_form(sum(compliances).as_ref(), &free)?;
    let cost = &averaging * &free;
    let (ratios, jumps) = dense::generalised_eigen((free.transpose() * &cost).as_ref(), making.as_ref())?;
    let first = ratios.partition_point(|&ratio| ratio <= threshold);
    let functionals = cost * jumps.subcols(first, ratios.len() - first);
    let mut all = class.constraints.clone();
    (0..functionals.ncols()).rev().for_each(|k| _ = all.extend(functionals.col_as_slice(k).to_vec()));
    Ok(all.vectors.split_off(present.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random_vector;
    use crate::substructuring::class::Kind;

    /// If nothing else can give way, S̃ = S, and deluxe scaling makes every ratio 1.
    #[test]
    fn every_ratio_is_one_on_a_face_that_is_the_whole_interface() {
        let schur = [1, 2].map(|seed| {
            let entries = random_vector(40, seed);
            let root = Mat::from_fn(5, 8, |i, j| entries[8 * i + j]);
            &root * root.transpose()
        });
        let compliances = schur.each_ref().map(|block| dense::inverse(block.as_ref()).unwrap());
        let shares = Shares::deluxe(&schur).unwrap();
        let added = |threshold| {
            let (dofs, members) = ((0..5).collect(), vec![0, 1]);
            let face = Class { kind: Kind::Face, dofs, members, constraints: dense::Basis::default() };
            constraints(&face, &shares, &schur, &compliances, threshold).unwrap().len()
        };
        assert_eq!([1.0 - 1e-10, 1.0 + 1e-10].map(added), [5, 0]);
    }
}
