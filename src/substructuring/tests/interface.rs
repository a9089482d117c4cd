//! What the public interface accepts and refuses.

use faer::mat;
use faer::sparse::{SparseColMat, Triplet};

use super::*;

fn spring() -> Mat<f64> {
    mat![[1.0, -1.0], [-1.0, 1.0]]
}

fn chain(size: usize) -> Problem {
    let mut problem = Problem::new(size);
    (0..6).for_each(|k| problem.add_element(k / 2, spring().as_ref(), &[k, k + 1]).unwrap());
    problem
}

fn refusal(problem: &Problem) -> Error {
    BddcPreconditioner::new(problem, &Settings::default()).unwrap_err()
}

#[test]
fn bad_maps_and_sizes_are_refused() {
    let mut problem = chain(7);
    assert!(matches!(problem.add_element(0, spring().as_ref(), &[0, 1, 2]), Err(Error::Size { .. })));
    assert_eq!(
        problem.add_element(1, spring().as_ref(), &[3, 3]),
        Err(Error::Map { subdomain: 1, unknown: 3 })
    );
    assert_eq!(
        problem.add_element(1, spring().as_ref(), &[3, 7]),
        Err(Error::Map { subdomain: 1, unknown: 7 })
    );
    assert_eq!(refusal(&chain(usize::MAX)), Error::Uncovered { unknown: 7 });
    problem.set_labels(vec![0; 7], vec![0; 6]);
    assert!(matches!(refusal(&problem), Error::Size { found: 6, expected: 7, .. }));
}

#[test]
fn bad_matrices_and_kernels_are_refused() {
    for entry in [0.5, f64::NAN, f64::INFINITY] {
        let mut problem = chain(7);
        let half =
            SparseColMat::<u32, f64>::try_new_from_triplets(2, 2, &[Triplet::new(1, 0, entry)]).unwrap();
        problem.add_matrix(2, half.as_ref(), &[4, 5]).unwrap();
        assert!(matches!(refusal(&problem), Error::Asymmetric { subdomain: 2, .. }));
    }
    assert_eq!(refusal(&chain(7)), Error::CoarseNotDefinite);
    let mut problem = chain(7);
    problem.add_element(0, mat![[-9.0]].as_ref(), &[1]).unwrap();
    assert_eq!(refusal(&problem), Error::SubdomainNotDefinite);
    let mut problem = chain(7);
    problem.add_null_vector((0..7).map(f64::from).collect());
    assert!(matches!(refusal(&problem), Error::Kernel { .. }));
}

#[test]
fn bad_settings_and_vectors_are_refused() {
    let problem = boxes(2, 2);
    for settings in
        [Settings::default().adaptive(1.0), Settings::default().levels(1), Settings::default().levels(3)]
    {
        assert!(matches!(FetiDpSolver::new(&problem, &settings), Err(Error::Setting(_))));
    }
    let mut bddc = BddcPreconditioner::new(&problem, &Settings::default()).unwrap();
    assert!(matches!(bddc.apply(&[0.0; 125], &mut [0.0; 3]), Err(Error::Size { found: 3, .. })));
    let mut fetidp = FetiDpSolver::new(&problem, &Settings::default()).unwrap();
    assert!(matches!(fetidp.solve(&[1.0; 125], &mut [0.0; 125], 1e-8), Err(Error::Inconsistent)));
}

#[test]
fn an_empty_problem_is_solved() {
    assert_eq!(
        BddcPreconditioner::new(&Problem::new(0), &Settings::default()).unwrap().apply(&[], &mut []),
        Ok(())
    );
}
