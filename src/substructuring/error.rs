//! What can go wrong.

use crate::linalg::NotDefinite;

/// Inconsistent input, or a problem that the method cannot handle.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A matrix, map or vector has the wrong size.
    #[error("{what} has size {found}, but {expected} was expected")]
    #[non_exhaustive]
    Size {
        /// Which input it is.
        what: String,
        /// Its size.
        found: usize,
        /// The size that the rest of the input implies.
        expected: usize,
    },
    /// A subdomain's map repeats an unknown, or names one that does not exist.
    #[error(
        "the map of subdomain {subdomain} repeats unknown {unknown}, or it is not below the problem's size"
    )]
    #[non_exhaustive]
    Map {
        /// The subdomain.
        subdomain: usize,
        /// The global number in its map.
        unknown: usize,
    },
    /// No subdomain holds an unknown.
    #[error("unknown {unknown} is in no subdomain; number the unknowns without gaps")]
    #[non_exhaustive]
    Uncovered {
        /// The unknown.
        unknown: usize,
    },
    /// A matrix is not symmetric, or has an entry that is not finite.
    #[error(
        "the matrix of subdomain {subdomain} is not finite and symmetric at unknowns ({row}, {column}); \
         store both triangles"
    )]
    #[non_exhaustive]
    Asymmetric {
        /// The subdomain.
        subdomain: usize,
        /// The global number of the entry's row.
        row: usize,
        /// The global number of the entry's column.
        column: usize,
    },
    /// A vector given as a null vector or a mode is not one.
    #[error("{what} is not finite, or the matrix does not map it to zero")]
    #[non_exhaustive]
    Kernel {
        /// Which vector it is.
        what: String,
    },
    /// A setting is out of range.
    #[error("{0}")]
    Setting(&'static str),
    /// A subdomain's matrix could not be factored.
    #[error(
        "a subdomain's matrix is not positive definite once its vertices are fixed; it must be \
         semidefinite, with a kernel that the modes span. In elasticity, give the rotations as modes, and \
         split any subdomain whose pieces meet only at a node or along an edge"
    )]
    SubdomainNotDefinite,
    /// The coarse matrix could not be factored.
    #[error("the coarse matrix is not positive definite; if the problem is singular, give its kernel")]
    CoarseNotDefinite,
    /// A factorization does not fit in memory.
    #[error("a factorization does not fit in memory; use more subdomains or more levels")]
    Memory,
    /// The right-hand side has a part in the kernel, or is not finite, so there is no solution.
    #[error("the right-hand side is not finite and orthogonal to the kernel, so there is no solution")]
    Inconsistent,
    /// FETI-DP did not reach the tolerance.
    #[error("FETI-DP did not converge in {iterations} iterations; loosen the tolerance")]
    #[non_exhaustive]
    NotConverged {
        /// The iterations that it took before giving up.
        iterations: usize,
    },
}

impl Error {
    pub(super) fn local(cause: NotDefinite) -> Self {
        if cause == NotDefinite::Memory { Self::Memory } else { Self::SubdomainNotDefinite }
    }

    pub(super) fn coarse(cause: NotDefinite) -> Self {
        if cause == NotDefinite::Memory { Self::Memory } else { Self::CoarseNotDefinite }
    }
}
