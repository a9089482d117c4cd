//! Turns equations that are known only at run time into a kernel.
//!
//! | Step | File |
//! |---|---|
//! | Equations and parameters become a graph, with constants folded and subexpressions shared | `translation`, `graph` |
//! | Derivatives give dI/dv and the Jacobian | `calculus` |
//! | A trial beat shows which states are stiff, and so how each is advanced | `trial`, `scheme` |
//! | The step becomes instructions on blocks of nodes | `lowering`, `program` |
//! | What depends on v alone moves to a table | `table` |
//! | An interpreter runs the rest in vector registers | `machine`, `routine`, `invariants`, `kernel` |

mod calculus;
mod graph;
mod invariants;
mod kernel;
mod lowering;
mod machine;
mod node;
mod program;
mod routine;
mod scheme;
mod table;
mod translation;
mod trial;

pub(super) use kernel::{BOUND, Interpreted};
pub(super) use translation::{Change, Translation};
