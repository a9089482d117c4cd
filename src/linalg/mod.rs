//! Sparse matrices, factorizations and Krylov methods.
