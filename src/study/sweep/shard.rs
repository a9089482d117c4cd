//! Which points of a sweep a job has.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::axes::MAX_POINTS;

/// Shard `index` of `count`, from 1. Points are dealt out in turn, which spreads the costly ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub(super) index: usize,
    pub(super) count: usize,
}

impl Shard {
    pub(super) fn holds(self, point_number: usize) -> bool {
        (point_number - 1) % self.count + 1 == self.index
    }

    pub(super) fn is_valid(&self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MAX_POINTS
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse).filter(Self::is_valid);
        shard
            .ok_or_else(|| format!("expected I/N with I from 1 to N and N at most {MAX_POINTS}, such as 2/8"))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}
