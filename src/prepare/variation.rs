//! Parameters that vary in space. Each source of values is rounded to some levels, and the nodes that agree in all
//! their sources share a myocyte, so that they still fill vectors together.

use std::collections::HashMap;

use super::composition::Origin;
use super::layers::Layers;
use super::muscle::value_of;
use super::selection::require_depth;
use crate::case::{CaseError, MembraneSpec, Profile, Result, Setting, Spec, ensure};
use crate::mesh::{self, Mesh};
use crate::model::{Problem, Variants};

const LEVELS: usize = 64;
const MOST_VARIANTS: usize = 2000;

/// Rounding that moves a value by more than this share of the median gets a warning.
const COARSE: f64 = 0.02;

/// The arrays of a mesh file that the case names, by the file's nodes.
pub(super) type Arrays = HashMap<String, Vec<f64>>;

/// What a profile reads at each node.
struct Source<'a> {
    profile: &'a Profile,
    path: String,
    values: Vec<f64>,
}

impl Source<'_> {
    fn serves(&self, profile: &Profile) -> bool {
        self.profile == profile || matches!((self.profile, profile), (Profile::Depth(_), Profile::Depth(_)))
    }
}

fn read(profile: &Profile, path: &str, mesh: &Mesh, arrays: &Arrays) -> Result<Vec<f64>> {
    match profile {
        Profile::Depth(_) => {
            require_depth(mesh, path)?;
            Ok((0..mesh.points.len()).map(|node| mesh.depth(node)).collect())
        }
        Profile::Array(name) => Ok(mesh.values_from_file(&arrays[name])),
        Profile::Table(file) => {
            mesh::read_node_values(file, mesh).map_err(|error| CaseError::new(path, error))
        }
    }
}

/// The value of a profile where its source has `value`.
fn follow(profile: &Profile, value: f64) -> f64 {
    let Profile::Depth(values) = profile else { return value };
    let place = value * (values.len() - 1) as f64;
    let below = (place as usize).min(values.len() - 2);
    values[below] + (place - below as f64) * (values[below + 1] - values[below])
}

/// Rounds to even steps from the least value to the largest, unless there are no more values than levels.
fn rounded(values: &[f64], levels: usize) -> Vec<f64> {
    let mut distinct = values.to_vec();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    if distinct.len() <= levels {
        return values.to_vec();
    }
    let (low, high, steps) = (distinct[0], distinct[distinct.len() - 1], (levels - 1) as f64);
    let nearest = |value: f64| low + (high - low) * ((value - low) / (high - low) * steps).round() / steps;
    values.iter().map(|&value| nearest(value).clamp(low, high)).collect()
}

fn coarseness(source: &Source, profile: &Profile, [exact, rounded]: [&[f64]; 2]) -> Option<String> {
    let errors = exact.iter().zip(rounded).map(|(&a, &b)| (follow(profile, a) - follow(profile, b)).abs());
    let mut sizes: Vec<f64> =
        exact.iter().map(|&value| follow(profile, value).abs()).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    let (error, median) = (errors.fold(0.0, f64::max), *sizes.get(sizes.len() / 2)?);
    (error > COARSE * median).then(|| {
        let [error, median] = [error, median].map(mesh::rounded);
        format!(
            "{}: is rounded by up to {error}, and its median is {median}; raise membrane.levels",
            source.path
        )
    })
}

/// The variants, and the path and the membrane of each.
pub(super) fn vary(
    spec: &Spec,
    (problem, origins): (&Problem, &[Origin]),
    layers: &Layers,
    arrays: &Arrays,
    warnings: &mut Vec<String>,
) -> Result<(Variants, Vec<(String, MembraneSpec)>)> {
    let (mut sources, mesh) = (Vec::<Source>::new(), &*problem.mesh);
    for (path, profile) in spec.profiles() {
        if !sources.iter().any(|source| source.serves(profile)) {
            sources.push(Source { values: read(profile, &path, mesh, arrays)?, profile, path });
        }
    }
    let (mut variants, mut membranes) = (Variants::default(), Vec::new());
    if sources.is_empty() {
        return Ok((variants, membranes));
    }
    variants.of_node = vec![None; mesh.points.len()];
    let mut nodes_of_muscle = vec![Vec::new(); origins.len()];
    for (node, muscle) in problem.muscle_of_nodes().into_iter().enumerate() {
        muscle.into_iter().for_each(|muscle| nodes_of_muscle[usize::from(muscle)].push(node));
    }
    let most = MOST_VARIANTS.min(usize::from(u16::MAX) - origins.len());
    for (origin, nodes) in origins.iter().zip(nodes_of_muscle) {
        let Some(membrane) = &origin.membrane else { continue };
        let profiles: Vec<_> =
            membrane.parameters.values().chain(membrane.scale.values()).flat_map(Setting::profiles).collect();
        let mut columns = Vec::new();
        for source in &sources {
            let served: Vec<_> = profiles.iter().filter(|profile| source.serves(profile)).collect();
            if served.is_empty() {
                continue;
            }
            if let Some(&node) = nodes.iter().find(|&&node| !source.values[node].is_finite()) {
                let place = mesh.points[node].map(mesh::rounded).join(", ");
                return Err(CaseError::new(
                    &source.path,
                    format!("has no value in the muscle at [{place}] cm; give it one"),
                ));
            }
            let exact: Vec<f64> = nodes.iter().map(|&node| source.values[node]).collect();
            let column = rounded(&exact, membrane.levels.unwrap_or(LEVELS));
            let is_new =
                !warnings.iter().any(|warning| warning.starts_with(&format!("{}: is rounded", source.path)));
            warnings.extend(
                served
                    .iter()
                    .find_map(|profile| coarseness(source, profile, [&exact, &column]))
                    .filter(|_| is_new),
            );
            columns.push((source, column));
        }
        let (path, mut known) = (origin.path("membrane"), HashMap::new());
        for (row, &node) in nodes.iter().enumerate().filter(|_| !columns.is_empty()) {
            let key: Vec<u64> = columns.iter().map(|(_, column)| column[row].to_bits()).collect();
            let variant = *known.entry(key).or_insert(membranes.len());
            variants.of_node[node] = Some(variant as u16);
            if variant < membranes.len() {
                continue;
            }
            let many = format!("its varying parameters make more than {most} kinds of cell; lower `levels`");
            ensure(variant < most, &path, many)?;
            let at_node = |profile: &Profile| {
                let column = columns.iter().find(|(source, _)| source.serves(profile));
                column.map_or(f64::NAN, |(_, column)| follow(profile, column[row]))
            };
            let mut own = membrane.clone();
            for setting in own.parameters.values_mut().chain(own.scale.values_mut()) {
                *setting = Setting::Number(value_of(setting, &at_node));
            }
            let place = format!(". It has that at [{}] cm", mesh.points[node].map(mesh::rounded).join(", "));
            let myocyte = layers.myocyte(own.clone(), origin.cm, &path);
            variants.myocytes.push(myocyte.map_err(|error| error.followed_by(Some(place)))?);
            membranes.push((path.clone(), own));
        }
    }
    Ok((variants, membranes))
}
