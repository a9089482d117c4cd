//! The table of methods. A new one is a file in this folder and a row here.

mod direct;
mod dual_primal;
mod incomplete;
mod monodomain;
mod multilevel;
mod parabolic;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::{Configured, Request};

/// A row of the table.
pub struct Entry {
    pub method: Method,
    pub name: &'static str,
    pub configure: fn(Request) -> Configured,
    /// The keys of `solver` that it takes, beyond those that all methods do.
    pub options: &'static [&'static str],
}

macro_rules! methods {
    ($($(#[$doc:meta])* $method:ident: $name:literal, $configure:path, $options:expr;)*) => {
        /// The preconditioner or solver of each step.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        pub enum Method {
            /// The fastest method for the mesh and the model.
            #[serde(rename = "auto")]
            Auto,
            $($(#[$doc])* #[serde(rename = $name)] $method,)*
        }

        pub const TABLE: &[Entry] =
            &[$(Entry { method: Method::$method, name: $name, configure: $configure, options: &$options },)*];
    };
}

methods! {
    /// Balancing domain decomposition by constraints.
    Bddc: "bddc", dual_primal::bddc, ["primal", "scaling", "local", "adaptive", "levels"];
    /// Dual-primal finite element tearing and interconnecting.
    Fetidp: "fetidp", dual_primal::fetidp, ["primal", "scaling", "local", "adaptive"];
    /// A sparse Cholesky factorization.
    Direct: "direct", direct::direct, [];
    /// ILU(0) of the whole matrix.
    Ilu: "ilu", incomplete::ilu, [];
    /// ILU(0) on each subdomain.
    BlockJacobi: "block-jacobi", incomplete::block_jacobi, [];
    /// A diagonal incomplete factorization, for one field only.
    Dilu: "dilu", incomplete::dilu, [];
    /// A geometric V-cycle.
    Multigrid: "multigrid", multilevel::multigrid, ["levels"];
    /// Symmetrised multiplicative multilevel Schwarz.
    Schwarz: "schwarz", multilevel::schwarz, ["levels"];
    /// The additive multilevel method of Bramble, Pasciak and Xu.
    Bpx: "bpx", multilevel::bpx, ["levels", "smoother"];
    /// Smoothed aggregation.
    Amg: "amg", multilevel::amg, ["levels"];
    /// The block-triangular Monodomain preconditioner.
    Monodomain: "monodomain", monodomain::monodomain, ["lambda", "inner_rtol", "inner_iterations", "inner"];
}

impl Method {
    /// `auto` has no row: it is replaced by a method that has one.
    pub fn entry(self) -> &'static Entry {
        TABLE.iter().find(|entry| entry.method == self).expect("auto has been resolved")
    }
}
