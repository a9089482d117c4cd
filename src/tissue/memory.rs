//! Estimates peak memory from the counts alone.

use super::Outline;
use super::plan::Recipe;
use super::settings::Precision;

pub fn estimate(outline: &Outline, _recipe: &Recipe, _precision: Precision) -> u64 {
    1000 * outline.nodes as u64
}
