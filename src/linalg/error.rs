//! What can go wrong.

/// Why a matrix could not be factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotDefinite {
    #[error("the matrix is not positive definite")]
    Pivot,
    #[error("the factor does not fit in memory")]
    Memory,
}
