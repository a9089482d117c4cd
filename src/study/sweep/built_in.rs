//! The studies that ship inside the program.

macro_rules! built_in {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../../examples/studies/", $name, ".json")))),*]
    };
}

/// The name and the text of each built-in study.
pub const BUILT_IN: &[(&str, &str)] = built_in!(
    "optimality",
    "weak-scaling",
    "strong-scaling",
    "threads",
    "ischemia-optimality",
    "ischemia-weak-scaling",
    "ischemia-strong-scaling",
    "jumps",
    "adaptive",
    "bddc-levels",
    "bpx-sheet",
    "bpx-sheet-levels",
    "bpx-triangles",
    "bpx-slab",
    "bpx-wedge-levels",
    "bpx-jumps",
    "schwarz",
    "schwarz-weak-scaling",
    "monodomain",
    "monodomain-tolerance",
    "beat",
    "niederer-convergence",
    "restitution",
    "ischemia-conduction",
);
