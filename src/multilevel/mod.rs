//! Multilevel preconditioners.
