//! The `partition` of a case.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::quantity::{Count, PerDimension};

/// The subdomains.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub enum PartitionSpec {
    Metis {
        /// By default a count that follows from the size of the mesh.
        #[serde(default)]
        #[schemars(with = "Option<Count>")]
        subdomains: Option<usize>,
    },
    /// Boxes of a slab or an ellipsoid.
    Cartesian {
        /// Subdomains along each axis.
        #[schemars(with = "PerDimension<Count>")]
        grid: Vec<usize>,
    },
    /// As `septum partition` or METIS saves it.
    File { path: PathBuf },
}
