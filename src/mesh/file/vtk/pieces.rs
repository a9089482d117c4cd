//! One mesh from the pieces of a VTK data set, without the cells that they mark as hidden or as ghosts.

use std::collections::HashMap;

use crate::mesh::file::contents::{Contents, Element, Field, Site, counted, place};

// The bits of vtkGhostType. A cell that finer ones cover counts as hidden.
const DUPLICATE: u8 = 1;
const HIDDEN_POINT: u8 = 2;
const HIDDEN_CELL: u8 = 8 | 32;

pub fn join(pieces: impl IntoIterator<Item = Contents>) -> Contents {
    let (mut point_marks, mut cell_marks) = (Vec::new(), Vec::new());
    let mut pieces = pieces.into_iter().filter(|piece| !piece.points.is_empty()).map(|mut piece| {
        point_marks.extend(take_marks(&mut piece, Site::Point));
        cell_marks.extend(take_marks(&mut piece, Site::Cell));
        piece
    });
    let mut whole = pieces.next().unwrap_or_default();
    let mut lost = Vec::new();
    let is_split = pieces.map(|piece| append(&mut whole, piece, &mut lost)).count() > 0;
    lost.sort();
    lost.dedup();
    if !lost.is_empty() {
        whole
            .notices
            .push(format!("the arrays {lost:?} are left out, as some pieces lack them; save them in all"));
    }
    drop_hidden(&mut whole, &point_marks, &cell_marks);
    if is_split {
        weld(&mut whole, &point_marks);
    }
    drop_ghosts(&mut whole, &cell_marks);
    whole
}

/// Removes the array of ghost marks, and returns a mark for each row.
fn take_marks(piece: &mut Contents, site: Site) -> Vec<u8> {
    let mut marks = vec![0; piece.rows_at(site)];
    piece.fields.retain(|field| {
        let mark: fn(f64) -> u8 = match field {
            _ if field.site != site || field.components != 1 => return true,
            _ if field.is_called("vtkGhostType") => |bits| bits as u8,
            // Before VTK 6.3, ghosts had the number of their layer.
            _ if field.is_called("vtkGhostLevels") => |level| if level > 0.0 { DUPLICATE } else { 0 },
            _ => return true,
        };
        marks.iter_mut().zip(&field.values).for_each(|(known, &value)| *known |= mark(value));
        false
    });
    marks
}

/// Only the arrays that both have are kept, and the names of the others go to `lost`.
fn append(whole: &mut Contents, mut piece: Contents, lost: &mut Vec<String>) {
    // A piece without cells needs no cell arrays.
    let is_excused = |field: &Field, lacking: usize| field.site == Site::Cell && lacking == 0;
    whole.fields.retain_mut(|field| {
        let matches =
            |f: &Field| (&f.name, f.site, f.components) == (&field.name, field.site, field.components);
        match piece.fields.iter().position(matches) {
            Some(index) => field.values.extend(piece.fields.remove(index).values),
            None if is_excused(field, piece.rows) => {}
            None => {
                lost.push(field.name.clone());
                return false;
            }
        }
        true
    });
    for field in piece.fields {
        if is_excused(&field, whole.rows) {
            whole.fields.push(field);
        } else {
            lost.push(field.name);
        }
    }
    let (nodes, rows) = (whole.points.len() as u32, whole.rows as u32);
    let moved = |e: &Element| Element { row: e.row + rows, corners: e.corners.map(|n| n + nodes), ..*e };
    whole.elements.extend(piece.elements.iter().map(moved));
    whole.hosts.extend(piece.hosts.iter().map(|(node, row)| (node + nodes, row + rows)));
    whole.points.append(&mut piece.points);
    whole.reach.append(&mut piece.reach);
    whole.rows += piece.rows;
    for (kind, count) in piece.census {
        *whole.census.entry(kind).or_default() += count;
    }
}

/// As in VTK, a hidden point hides the cells around it.
fn drop_hidden(whole: &mut Contents, point_marks: &[u8], cell_marks: &[u8]) {
    let is_hidden = |element: &Element| {
        cell_marks[element.row as usize] & HIDDEN_CELL != 0
            || element.nodes().iter().any(|&node| point_marks[node as usize] & HIDDEN_POINT != 0)
    };
    let is_own = |element: &&Element| cell_marks[element.row as usize] & DUPLICATE == 0;
    if whole.elements.iter().any(is_hidden) {
        let count = whole.elements.iter().filter(is_own).filter(|element| is_hidden(element)).count();
        let cells = counted(count, "cell that the file hides is", "cells that the file hides are");
        let notice = format!("{cells} left out; remove the array vtkGhostType to keep such cells");
        whole.notices.extend((count > 0).then_some(notice));
        whole.retain(|element| !is_hidden(element));
    }
}

/// Makes elements use the first of the nodes at each place, with the values of the piece that owns it.
fn weld(whole: &mut Contents, marks: &[u8]) {
    let mut first_at = HashMap::new();
    let nodes = (0..).zip(&whole.points);
    let first: Vec<u32> = nodes.map(|(node, &point)| *first_at.entry(place(point)).or_insert(node)).collect();
    for element in &mut whole.elements {
        element.corners = element.corners.map(|node| first[node as usize]);
    }
    let is_owned = |node: u32| marks[node as usize] & (DUPLICATE | HIDDEN_POINT) == 0;
    for (node, &kept) in (0..).zip(&first) {
        let reach = std::mem::take(&mut whole.reach[node as usize]);
        whole.reach[kept as usize] = whole.reach[kept as usize].max(reach);
        if is_owned(node) && !is_owned(kept) {
            copy_rows(&mut whole.fields, Site::Point, node, kept);
        }
    }
    whole.twins = first;
}

/// Keeps the first copy of a cell, whether ghost or not, with the values of the piece that owns it.
fn drop_ghosts(whole: &mut Contents, marks: &[u8]) {
    let is_ghost = |element: &Element| marks[element.row as usize] & DUPLICATE != 0;
    let ghosts = whole.elements.iter().filter(|element| is_ghost(element));
    // For each cell that has a ghost: the row of its owner, and whether a copy has been kept.
    let mut copies: HashMap<_, (Option<u32>, bool)> =
        ghosts.map(|ghost| (ghost.key(), (None, false))).collect();
    if copies.is_empty() {
        return;
    }
    for element in whole.elements.iter().filter(|element| !is_ghost(element)) {
        if let Some((owner, _)) = copies.get_mut(&element.key()) {
            owner.get_or_insert(element.row);
        }
    }
    let mut fields = std::mem::take(&mut whole.fields);
    whole.retain(|element| match copies.get_mut(&element.key()) {
        None => true,
        Some((Some(owner), is_kept @ false)) => {
            copy_rows(&mut fields, Site::Cell, *owner, element.row);
            *is_kept = true;
            true
        }
        Some((owner, _)) => !is_ghost(element) && *owner != Some(element.row),
    });
    whole.fields = fields;
    let strays = copies.values().filter(|(owner, _)| owner.is_none()).count();
    if strays > 0 {
        whole.notices.push(format!(
            "{} left out, which another piece owns; for the whole mesh, name the file that lists all pieces",
            counted(strays, "ghost cell is", "ghost cells are")
        ));
    }
}

fn copy_rows(fields: &mut [Field], site: Site, from: u32, to: u32) {
    fields.iter_mut().filter(|field| field.site == site).for_each(|field| field.copy_row(from, to));
}
