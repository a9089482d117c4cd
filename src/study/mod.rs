//! Running a case or a sweep.

pub mod sweep;
