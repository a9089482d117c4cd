//! The cells of a region: its shape, its fibrotic patches and its border zone.

use super::layers::BORDER_GRADES;
use super::nearest::PointTree;
use super::selection::Entity;
use crate::case::{Fibrosis, Region, Result};
use crate::linalg::lists;
use crate::mesh::{Mesh, Vector};

/// The finaliser of SplitMix64. Saved cases depend on its exact values, so it must never change.
fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ (state >> 31)
}

impl Fibrosis {
    /// The pattern depends on the position alone, so refining the mesh keeps it, and raising the
    /// density only adds patches.
    fn covers(&self, at: Vector) -> bool {
        // The nudge keeps rounding from deciding where a centre lies just between two patches.
        let patch = at.map(|x| (x / self.patch + 1e-7).floor() as i64);
        let hash = patch.iter().fold(mix(self.seed), |hash, &index| mix(hash ^ index as u64));
        ((hash >> 11) as f64) < self.density * 2f64.powi(53)
    }
}

/// The cells outside `core` whose centres are within `width` of it, each with its grade: 0 is farthest.
fn border_zone(mesh: &Mesh, core: &[u32], width: f64) -> Vec<(u32, u16)> {
    let mut in_core = vec![false; mesh.cells.len()];
    core.iter().for_each(|&cell| in_core[cell as usize] = true);
    let mut touches = vec![[false; 2]; mesh.points.len()];
    for ((_, nodes), &inside) in mesh.cells.iter().zip(&in_core) {
        nodes.iter().for_each(|&node| touches[node as usize][usize::from(inside)] = true);
    }
    let rim = mesh.points.iter().zip(&touches).filter(|(_, touches)| **touches == [true; 2]);
    let tree = PointTree::new(rim.map(|(&point, _)| point).collect());
    let graded = |cell| {
        let distance = tree.distance(mesh.centre(cell), width);
        let steps_out = (distance / width * f64::from(BORDER_GRADES)) as u16;
        (steps_out < BORDER_GRADES).then(|| (cell as u32, BORDER_GRADES - 1 - steps_out))
    };
    lists::gather(mesh.cells.len(), |cell| if in_core[cell] { None } else { graded(cell) })
}

/// The cells of a region, each with its grade if it lies in the border zone.
pub(super) fn members(
    mesh: &Mesh,
    region: &Region,
    path: &str,
    warnings: &mut Vec<String>,
) -> Result<Vec<(u32, Option<u16>)>> {
    let core = region.shape.select(Entity::Cell, mesh, &format!("{path}.shape"))?;
    let border = region.border.map_or_else(Vec::new, |width| border_zone(mesh, &core, width));
    if region.border.is_some() && border.is_empty() {
        warnings.push(format!("{path}.border: holds no element; make it wider than the elements"));
    }
    let graded = border.into_iter().map(|(cell, grade)| (cell, Some(grade)));
    let mut members: Vec<_> = core.into_iter().map(|cell| (cell, None)).chain(graded).collect();
    if let Some(fibrosis) = region.fibrosis {
        let is_covered = |&(cell, _): &(u32, _)| fibrosis.covers(mesh.centre(cell as usize));
        members = lists::gather(members.len(), |k| Some(members[k]).filter(is_covered));
        if members.is_empty() && fibrosis.density > 0.0 {
            warnings.push(format!("{path}.fibrosis: no patch fell in the shape; make the patches smaller"));
        }
    }
    Ok(members)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_splitmix64() {
        assert_eq!(mix(0), 0xe220_a839_7b1d_cdaf);
        assert_eq!(mix(1234567), 6457827717110365317);
    }

    #[test]
    fn patches_have_their_density_and_size_and_never_change() {
        let fibrosis = Fibrosis { density: 0.3, patch: 0.1, seed: 7 };
        let corners = (0..8000).map(|n| [n % 20, n / 20 % 20, n / 400].map(|i| f64::from(i - 10) * 0.1));
        let mut pattern = Vec::new();
        for corner in corners {
            let covered = fibrosis.covers(corner.map(|x| x + 0.01));
            assert_eq!(covered, fibrosis.covers(corner.map(|x| x + 0.09)));
            pattern.push(u8::from(covered));
        }
        let share = pattern.iter().map(|&covered| f64::from(covered)).sum::<f64>() / 8000.0;
        assert!((share - 0.3).abs() < 0.02, "{share}");
        assert_eq!(crc32fast::hash(&pattern), 2028194010);
    }
}
