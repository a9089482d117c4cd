//! The built-in models. Names of currents, gates and constants follow their papers.

mod bounded;
mod channels;
mod lr1;
mod passive;
mod rmc;
mod shannon;
mod text;
mod tp06;

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use bounded::Bounded;
pub(super) use lr1::Lr1;
pub(super) use passive::Passive;
pub(super) use rmc::Rmc;
pub(super) use shannon::Shannon;
pub(super) use text::Text;
pub(super) use tp06::{Layer, Tp06};

/// A built-in membrane model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ModelName {
    /// Rogers and McCulloch (1994): a cubic current and one gate, resting at 0 mV.
    Rmc,
    /// Luo and Rudy (1991): guinea pig ventricle.
    Lr1,
    /// Ten Tusscher and Panfilov (2006): human ventricle, epicardium.
    Tp06Epi,
    /// Ten Tusscher and Panfilov (2006): human ventricle, midwall.
    Tp06Mid,
    /// Ten Tusscher and Panfilov (2006): human ventricle, endocardium.
    Tp06Endo,
    /// Shannon, Wang, Puglisi, Weber and Bers (2004): rabbit ventricle.
    Shannon,
    /// A leak that never fires, as of a scar.
    Passive,
    /// Courtemanche, Ramirez and Nattel (1998): human atrium.
    Courtemanche,
    /// Tomek and others (2019), with the chloride balance of 2020: human ventricle, endocardium.
    TorordEndo,
    /// Tomek and others (2019), with the chloride balance of 2020: human ventricle, midwall.
    TorordMid,
    /// Tomek and others (2019), with the chloride balance of 2020: human ventricle, epicardium.
    TorordEpi,
    /// Stewart and others (2009): human Purkinje fibre, which fires by itself.
    Stewart,
    /// Mitchell and Schaeffer (2003): two currents and one gate, from −80 to 20 mV.
    MitchellSchaeffer,
}

impl ModelName {
    /// The name in a case file.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Rmc => "rmc",
            Self::Lr1 => "lr1",
            Self::Tp06Epi => "tp06-epi",
            Self::Tp06Mid => "tp06-mid",
            Self::Tp06Endo => "tp06-endo",
            Self::Shannon => "shannon",
            Self::Passive => "passive",
            Self::Courtemanche => "courtemanche",
            Self::TorordEndo => "torord-endo",
            Self::TorordMid => "torord-mid",
            Self::TorordEpi => "torord-epi",
            Self::Stewart => "stewart",
            Self::MitchellSchaeffer => "mitchell-schaeffer",
        }
    }
}

impl fmt::Display for ModelName {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}
