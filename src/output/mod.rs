//! Result files.

pub mod report;
