//! Files of lines alone: any mesh format, or CARP's `.pkje`.
//!
//! That has a count of cables. Each has `Cable` and its number, two parents and two branches (or −1), a count of points,
//! three electrical values, and its points in µm.

use std::path::Path;

use super::scanner::Source;
use super::{MeshError, MeshFile, Result, Unit, extension};
use crate::mesh::tree::Lines;

/// The lines in the order of their file, and the unit that its format prescribes.
pub fn read_lines(path: &Path) -> Result<(Lines, Option<Unit>)> {
    if extension(path) == "pkje" {
        return Ok((read_pkje(&Source::open(path)?)?, Some(Unit::MICROMETRE)));
    }
    let file = MeshFile::read(path, None)?;
    if file.mesh.dimension() > 1 {
        return Err(MeshError::new(
            path,
            "has surfaces or solids, and a tree has lines alone; save those apart",
        ));
    }
    let (unit, ends) =
        (file.conventional_unit(), file.mesh.cells.iter().map(|(_, ends)| [ends[0], ends[1]]).collect());
    Ok((Lines { points: file.mesh.points, ends }, unit))
}

fn read_pkje(source: &Source) -> Result<Lines> {
    let (mut file, mut lines) = (source.commented(), Lines { points: Vec::new(), ends: Vec::new() });
    let (count, mut links, mut last_points) =
        (file.integer::<u32>("the number of cables")?, Vec::new(), Vec::new());
    for cable in 0..count {
        if !file.accept("Cable") || file.integer::<u32>("the cable's number")? != cable {
            return Err(file.error(format!("expected `Cable {cable}`; check the count of points before it")));
        }
        let first = lines.points.len() as u32;
        for role in ["parent", "parent", "branch", "branch"] {
            let other: i64 = file.integer(&format!("a {role}"))?;
            if !(-1..i64::from(count)).contains(&other) {
                return Err(
                    file.error(format!("there is no cable {other}: the {count} cables are numbered from 0"))
                );
            }
            links.extend((role == "parent" && other >= 0).then_some((other as usize, first)));
        }
        let length = file.integer::<u32>("the number of points")?;
        for what in ["the cable's size", "its gap resistance", "its conductivity"] {
            file.number(what)?;
        }
        for index in 0..length {
            let point = file.point(3)?;
            if !point.iter().all(|x| x.is_finite()) {
                return Err(file.error("a coordinate is not finite"));
            }
            lines.points.push(point);
            lines.ends.extend((index > 0).then(|| [first + index - 1, first + index]));
        }
        last_points.push(first + length.checked_sub(1).ok_or_else(|| file.error("a cable needs a point"))?);
    }
    file.finish("cables")?;
    lines.ends.extend(links.into_iter().map(|(parent, first)| [last_points[parent], first]));
    if lines.ends.is_empty() { Err(file.error("the file has no lines")) } else { Ok(lines) }
}
