//! The course of a tree, as read or as grown.

use std::path::Path;

use super::growth::{Surface, grow};
use crate::case::{CaseError, Geometry, Growth, Result, TreeSpec, ensure};
use crate::mesh::{Buckets, Mesh, Tree, Vector, read_lines, vector};
use crate::prepare::selection::{Entity, point};

/// A plane is fitted to the nodes within so many cm, or so many elements if that is more.
const FITTED: (f64, f64) = (0.25, 2.2);

/// `key` is the tree's place in the case.
pub fn tree(
    spec: &TreeSpec,
    geometry: &Geometry,
    mesh: &Mesh,
    key: &str,
    warnings: &mut Vec<String>,
) -> Result<Tree> {
    let root = spec.root.as_deref().map(|root| point(root, mesh, &format!("{key}.root"))).transpose()?;
    match (&spec.path, &spec.grow, root) {
        (Some(path), ..) => read((path, root), spec, geometry, key, warnings),
        (_, Some(rule), Some(root)) => grown(rule, root, mesh, key),
        _ => unreachable!("a tree that has been resolved has a file, or a rule and a root"),
    }
}

fn read(
    (path, root): (&Path, Option<Vector>),
    spec: &TreeSpec,
    geometry: &Geometry,
    key: &str,
    warnings: &mut Vec<String>,
) -> Result<Tree> {
    let (mut lines, usual) =
        read_lines(path).map_err(|error| CaseError::new(format!("{key}.path"), error))?;
    let unit_key = format!("{key}.unit");
    let unit = match (&spec.unit, usual, geometry) {
        (None, Some(usual), _) => usual.in_cm,
        (Some(unit), ..) | (_, _, Geometry::File { unit: Some(unit), .. }) => unit.centimetres(&unit_key)?,
        _ => {
            return Err(CaseError::new(
                unit_key,
                format!("{} states no unit, so the case must", path.display()),
            ));
        }
    };
    lines.points.iter_mut().for_each(|point| *point = vector::scale(*point, unit));
    let at_root = |root| vector::nearest(0..lines.points.len(), |&node| lines.points[node], root);
    let first = root.and_then(at_root).unwrap_or(0);
    let away = root.map_or(0.0, |root| vector::distance(lines.points[first], root));
    let far = format!("lies {away:.2} cm from the nearest node of the tree; move it, or check the units");
    ensure(away <= 1.0, format!("{key}.root"), far)?;
    let (tree, loops) = lines.tree(first as u32);
    let unreached = lines.points.len() - tree.points.len();
    warnings.extend((unreached > 0).then(|| {
        format!("{key}: {unreached} of its {} nodes have no path to the root, and are left out; join them, or give each piece its own entry and `root`", lines.points.len())
    }));
    warnings.extend((loops > 0).then(|| {
        format!("{key}: its {loops} loops are opened where waves from the root would meet, so nothing can circle in them; `cables` keeps loops")
    }));
    Ok(tree)
}

fn grown(rule: &Growth, root: Vector, mesh: &Mesh, key: &str) -> Result<Tree> {
    let nodes = rule.on.select(Entity::Node, mesh, &format!("{key}.grow.on"))?;
    let points = || nodes.iter().map(|&node| (node, mesh.points[node as usize]));
    let surface = Surface(Buckets::new(FITTED.0.max(FITTED.1 * mesh.spacing()), points()));
    let on_surface = |given: Vector, path: &str| {
        let nearest = vector::nearest(points(), |node| node.1, given).map_or(given, |node| node.1);
        let away = vector::distance(nearest, given);
        let far = format!("lies {away:.2} cm from `grow.on`; move it there, or check its unit");
        ensure(away <= 1.0 + surface.0.reach, path, far)?;
        // From a rim, it moves inwards.
        let inner = vector::mean(Vec::from_iter(surface.0.around(nearest).map(|node| node.1)).into_iter());
        let foot = surface.project(nearest).or_else(|| surface.project(inner));
        foot.ok_or_else(|| {
            CaseError::new(path, "finds no surface there; `grow.on` must select a sheet of nodes")
        })
    };
    let fascicle = |(index, end): (usize, &Vec<f64>)| {
        let path = format!("{key}.grow.fascicles[{index}]");
        on_surface(point(end, mesh, &path)?, &path)
    };
    let mut starts = rule.fascicles.iter().enumerate().map(fascicle).collect::<Result<Vec<_>>>()?;
    if starts.is_empty() {
        starts.push(on_surface(root, &format!("{key}.root"))?);
    }
    let crowded = || {
        CaseError::new(
            format!("{key}.grow.length"),
            "makes over a million nodes; make it longer, or limit `generations`",
        )
    };
    let tree = grow(rule, &surface, root, &starts).ok_or_else(crowded)?;
    ensure(
        tree.points.len() > 1 + starts.len(),
        format!("{key}.grow.length"),
        "leaves no room for a branch; shorten it",
    )?;
    Ok(tree)
}
