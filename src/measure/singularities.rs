//! Phase singularities: where v is at one level both now and a sample ago, after Fenton and Karma, Chaos 8:20–47 (1998).
//!
//! Both fields are linear on a triangle, which holds a singularity if its values surround the level. On a surface each
//! is a tip. In a solid they lie on the sides of cells, and those that cells join form a filament.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Findings, Measure, Table, TableKind};
use crate::linalg::parallel::CHUNK;
use crate::linalg::{DisjointSets, lists};
use crate::mesh::{Mesh, Vector, vector};
use crate::model::Problem;
use crate::time::{Mismatch, Snapshot, Solution, reaches_multiple};

const COLUMNS: [&str; 6] = ["time", "track", "x", "y", "z", "chirality"];

/// A tip keeps its track if it moves by no more than a fast wave, in cm/ms, and so many elements.
const REACH: (f64, f64) = (0.1, 3.0);

pub struct Singularities {
    mesh: Arc<Mesh>,
    /// The excitable cells.
    cells: Vec<u32>,
    every: f64,
    level: f64,
    reach: f64,
    /// v at the last sample, and its time.
    earlier: Vec<f64>,
    sampled_at: f64,
    rows: Vec<[f64; 6]>,
}

/// A tip or a filament: its points, and its sense of rotation, which a filament lacks.
struct Core {
    points: Vec<Vector>,
    chirality: f64,
}

/// The triangles of a cell or of its sides. Quadrilaterals are cut through their lowest node, so that neighbours agree.
fn triangles(mesh: &Mesh, cell: usize) -> impl Iterator<Item = [u32; 3]> {
    let (kind, nodes) = (mesh.cells.kind(cell), mesh.cells.nodes(cell));
    let polygons: &[&[usize]] = match (kind.dimension(), nodes.len()) {
        (3, _) => kind.sides(),
        (_, 3) => &[&[0, 1, 2]],
        _ => &[&[0, 1, 2, 3]],
    };
    polygons.iter().flat_map(move |corners| {
        let lowest = (0..corners.len()).min_by_key(|&at| nodes[corners[at]]).unwrap_or(0);
        (1..corners.len() - 1)
            .map(move |fan| [0, fan, fan + 1].map(|step| nodes[corners[(lowest + step) % corners.len()]]))
    })
}

impl Singularities {
    pub fn new(problem: &Problem, every: f64, level: Option<f64>) -> Self {
        let mesh = &problem.mesh;
        let membrane = |cell: usize| {
            problem.material(cell).myocyte().map(|own| &own.membrane).filter(|own| own.can_fire())
        };
        let cells: Vec<u32> = (0..mesh.cells.len())
            .filter(|&cell| !mesh.is_line(cell) && membrane(cell).is_some())
            .map(|cell| cell as u32)
            .collect();
        let halfway = cells
            .first()
            .and_then(|&cell| membrane(cell as usize))
            .map(|own| own.initial_v().midpoint(own.activation_threshold()));
        let (level, reach) = (level.or(halfway).unwrap_or(0.0), REACH.0 * every + REACH.1 * mesh.spacing());
        Self {
            mesh: mesh.clone(),
            cells,
            every,
            level,
            reach,
            earlier: Vec::new(),
            sampled_at: 0.0,
            rows: Vec::new(),
        }
    }

    /// The singularity in a triangle, with 1 if the wave turns in the order of its corners and otherwise −1.
    fn within(&self, nodes: [u32; 3], v: &[f64]) -> Option<(Vector, f64)> {
        let phases = nodes.map(|node| [v, &self.earlier].map(|field| field[node as usize] - self.level));
        let areas =
            [[1, 2], [2, 0], [0, 1]].map(|[a, b]| phases[a][1] * phases[b][0] - phases[a][0] * phases[b][1]);
        let sum: f64 = areas.iter().sum();
        areas.iter().all(|area| area * sum > 0.0).then(|| {
            let parts = nodes
                .iter()
                .zip(areas)
                .map(|(&node, area)| vector::scale(self.mesh.points[node as usize], area / sum));
            (parts.fold([0.0; 3], vector::add), sum.signum())
        })
    }

    fn cores(&self, v: &[f64]) -> Vec<Core> {
        let is_cut = |cell: usize, field: &[f64]| {
            let mut sides = self.mesh.cells.nodes(cell).iter().map(|&node| field[node as usize] > self.level);
            sides.next().is_some_and(|first| sides.any(|side| side != first))
        };
        let is_crossed = |&cell: &usize| is_cut(cell, v) && is_cut(cell, &self.earlier);
        let in_cell = |cell| {
            triangles(&self.mesh, cell).filter_map(move |nodes| Some((cell, nodes, self.within(nodes, v)?)))
        };
        let found = lists::joined(lists::map(self.cells.chunks(CHUNK), |cells| {
            cells.iter().map(|&cell| cell as usize).filter(is_crossed).flat_map(in_cell).collect()
        }));
        if self.mesh.dimension() == 2 {
            return found
                .into_iter()
                .map(|(.., (point, chirality))| Core { points: vec![point], chirality })
                .collect();
        }
        let (mut sets, mut first_of_side) = (DisjointSets::new(found.len()), BTreeMap::new());
        for (index, &(cell, mut nodes, _)) in found.iter().enumerate() {
            nodes.sort_unstable();
            sets.join(index, *first_of_side.entry(nodes).or_insert(index));
            if index > 0 && found[index - 1].0 == cell {
                sets.join(index, index - 1);
            }
        }
        let (labels, count) = sets.labels();
        let mut filaments: Vec<Core> =
            (0..count).map(|_| Core { points: Vec::new(), chirality: 0.0 }).collect();
        first_of_side
            .into_values()
            .for_each(|index| filaments[labels[index] as usize].points.push(found[index].2.0));
        filaments
    }

    fn latest(&self) -> &[[f64; 6]] {
        &self.rows[self.rows.partition_point(|row| row[0] < self.sampled_at)..]
    }

    /// The track of each core: that of the nearest of the last sample, or a new one.
    fn tracks(&self, cores: &[Core]) -> Vec<f64> {
        let mut pairs = Vec::new();
        for (index, core) in cores.iter().enumerate() {
            for track in
                self.latest().chunk_by(|a, b| a[1] == b[1]).filter(|rows| rows[0][5] == core.chirality)
            {
                let gaps = track.iter().flat_map(|row| {
                    core.points.iter().map(|&point| vector::distance(point, [row[2], row[3], row[4]]))
                });
                pairs.extend(
                    gaps.reduce(f64::min)
                        .filter(|&gap| gap <= self.reach)
                        .map(|gap| (gap, index, track[0][1])),
                );
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut tracks = vec![None; cores.len()];
        for (_, index, track) in pairs {
            if tracks[index].is_none() && !tracks.contains(&Some(track)) {
                tracks[index] = Some(track);
            }
        }
        let last =
            if tracks.contains(&None) { self.rows.iter().map(|row| row[1]).fold(0.0, f64::max) } else { 0.0 };
        let mut unused = (1..).map(|step| last + f64::from(step));
        tracks.into_iter().filter_map(|track| track.or_else(|| unused.next())).collect()
    }
}

impl Measure for Singularities {
    fn start(&mut self, solution: Solution) {
        (self.earlier, self.sampled_at) = (solution.v.to_vec(), solution.time);
    }

    fn observe(&mut self, solution: Solution) {
        if reaches_multiple([solution.old_time, solution.time], self.every) {
            let cores = self.cores(solution.v);
            for (track, Core { points, chirality }) in self.tracks(&cores).into_iter().zip(cores) {
                self.rows
                    .extend(points.into_iter().map(|[x, y, z]| [solution.time, track, x, y, z, chirality]));
            }
            self.start(solution);
        }
    }

    fn save(&self, snapshot: &mut Snapshot) {
        snapshot.insert("singularities", [&[self.sampled_at], self.rows.as_flattened()].concat());
        snapshot.insert("singularities_v", self.earlier.clone());
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<Vec<String>, Mismatch> {
        self.earlier = snapshot.require("singularities_v", self.earlier.len())?.to_vec();
        let saved = snapshot.find("singularities").and_then(<[f64]>::split_first);
        let (&time, rows) = saved.ok_or(Mismatch { array: "singularities".into() })?;
        (self.sampled_at, self.rows) = (time, rows.as_chunks().0.to_vec());
        Ok(Vec::new())
    }

    fn table(&self) -> Option<Table> {
        Some(Table { kind: TableKind::Singularities, columns: &COLUMNS, values: self.rows.concat() })
    }

    fn conclude(&self, findings: &mut Findings, _: bool) {
        findings.singularities = Some(self.latest().chunk_by(|a, b| a[1] == b[1]).count());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{FibreRotation, Grid, Solid};

    /// The cores of a wave that turns anticlockwise about the line x = 0.43 + z / 5, y = 0.52.
    fn cores(layers: usize, simplices: bool) -> Vec<Core> {
        let mesh = Grid { boxes: [7, 6, layers], ring: false, simplices }
            .mesh(&Solid::Slab([1.0, 1.0, 0.5]), FibreRotation { endo_deg: 0.0, epi_deg: 0.0 });
        let field = |angle: f64| -> Vec<f64> {
            mesh.points
                .iter()
                .map(|[x, y, z]| (x - 0.43 - z / 5.0) * angle.cos() + (y - 0.52) * angle.sin())
                .collect()
        };
        let (earlier, now, cells) = (field(0.2), field(0.5), (0..mesh.cells.len() as u32).collect());
        Singularities {
            mesh: mesh.into(),
            cells,
            every: 1.0,
            level: 0.0,
            reach: 1.0,
            earlier,
            sampled_at: 0.0,
            rows: Vec::new(),
        }
        .cores(&now)
    }

    #[test]
    fn a_turning_wave_has_one_tip_or_one_filament_at_its_axis() {
        for (layers, simplices) in [(0, false), (0, true), (4, false), (4, true)] {
            let [Core { points, chirality }] = &cores(layers, simplices)[..] else { panic!("not one core") };
            assert!(points.iter().all(|[x, y, z]| (x - 0.43 - z / 5.0).abs() + (y - 0.52).abs() < 1e-14));
            assert!(points.len() > layers && *chirality == f64::from(layers == 0));
        }
    }
}
