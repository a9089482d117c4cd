use serde_json::json;

use super::*;
use crate::mesh::{Ellipsoid, Facet, FibreRotation, Grid, Solid};

const ROTATION: FibreRotation = FibreRotation { endo_deg: 75.0, epi_deg: -45.0 };

fn rule(keys: serde_json::Value) -> RuleFibres {
    serde_json::from_value(keys).unwrap()
}

fn degrees_between(a: Vector, b: Vector) -> f64 {
    vector::dot(a, b).abs().min(1.0).acos().to_degrees()
}

fn facet(mesh: &Mesh, (cell, side): (usize, usize), tag: i32) -> Facet {
    Facet::new(tag, mesh.cells.kind(cell).sides()[side].iter().map(|&corner| mesh.cells.nodes(cell)[corner]))
}

/// Tags the outer sides that lie in a wall of the grid, given as (tag, axis, position).
fn tag_walls(mesh: &mut Mesh, walls: &[(i32, usize, usize)]) {
    let grid = mesh.grid.unwrap();
    for side in mesh.boundary() {
        for &(tag, axis, position) in walls {
            let facet = facet(mesh, side, tag);
            if facet.nodes().iter().all(|&node| grid.node_position(node as usize)[axis] == position) {
                mesh.facets.push(facet);
            }
        }
    }
}

fn ventricle(simplices: bool) -> Mesh {
    let semi_axes = [[2.0, 2.5], [2.0, 2.5], [4.0, 4.5]];
    let solid = Solid::Ellipsoid(Ellipsoid { semi_axes, phi_deg: [0.0, 360.0], theta_deg: [-75.0, 10.0] });
    let mut mesh = Grid { boxes: [32, 16, 4], ring: true, simplices }.mesh(&solid, ROTATION);
    tag_walls(&mut mesh, &[(1, 2, 0), (2, 2, 4), (3, 1, 16), (4, 1, 0)]);
    mesh
}

#[test]
fn the_rule_gives_the_analytic_fibres_of_an_ellipsoid() {
    for (simplices, apex) in [(true, json!([4])), (false, json!([]))] {
        let mesh = ventricle(simplices);
        let frames =
            rule(json!({"endo": [1], "epi": [2], "base": [3], "apex": apex})).wall(&mesh).unwrap().frames;
        let mean = |axis: fn(&Frame) -> Vector| {
            let errors =
                frames.iter().zip(&mesh.frames).map(|(got, exact)| degrees_between(axis(got), axis(exact)));
            errors.sum::<f64>() / frames.len() as f64
        };
        // A harmonic field is not quite linear in the depth of a curved wall.
        let (fibre, sheet) = (mean(|frame| frame.fibre), mean(|frame| frame.sheet));
        assert!(fibre < 4.5 && sheet < 2.5, "{fibre} {sheet}");
    }
}

#[test]
fn the_depth_is_close_to_the_parameter_across_a_thin_wall() {
    let mesh = ventricle(false);
    let depths = rule(json!({"endo": [1], "epi": [2], "base": [3]})).wall(&mesh).unwrap().depths;
    let error =
        depths.iter().enumerate().map(|(node, depth)| (depth - mesh.depth(node)).abs()).fold(0.0, f64::max);
    assert!(error < 0.15, "{error}");
}

#[test]
fn two_ventricles_have_their_angles_in_the_free_walls_and_the_septum() {
    // Along x, three cells each: the left wall, cavity, septum, cavity and the right wall.
    let grid = Grid { boxes: [15, 17, 12], ring: false, simplices: false };
    let mut mesh = grid.mesh(&Solid::Slab([15.0, 17.0, 12.0]), ROTATION);
    tag_walls(&mut mesh, &[(3, 0, 0), (3, 0, 15), (3, 1, 0), (3, 1, 17), (3, 2, 0), (5, 2, 0), (4, 2, 12)]);
    for cell in 0..mesh.cells.len() {
        let [x, y, z] = grid.cell_position(cell);
        let is_cavity = x / 3 % 2 == 1 && (3..14).contains(&y) && z >= 3;
        mesh.tags.push(i32::from(is_cavity));
        for side in (0..6).filter(|_| is_cavity) {
            mesh.facets.push(facet(&mesh, (cell, side), if x < 6 { 1 } else { 2 }));
        }
    }
    let keys = json!({"endo": [1], "rv_endo": [2], "epi": [3], "base": [4], "apex": [5], "muscle": [0],
                      "endo_deg": 60, "epi_deg": -30, "sheet_endo_deg": 20, "sheet_epi_deg": 20});
    let frames = rule(keys).wall(&mesh).unwrap().frames;
    let at = |x: usize| frames[x + 15 * (8 + 17 * 9)];
    let helices =
        [(0, -15.0), (1, 15.0), (2, 45.0), (6, 40.0), (7, 0.0), (8, -40.0), (12, 45.0), (14, -15.0)];
    for (x, helix) in helices {
        let (sin, cos) = f64::to_radians(helix).sin_cos();
        let fibre = [0.0, if x < 3 { -cos } else { cos }, sin];
        assert!(degrees_between(at(x).fibre, fibre) < 0.06, "{x}: {:?}", at(x));
    }
    for x in [1, 13] {
        assert!((degrees_between(at(x).sheet, [1.0, 0.0, 0.0]) - 20.0).abs() < 0.02, "{:?}", at(x));
    }
    for (frame, &cavity) in frames.iter().zip(&mesh.tags) {
        assert!((vector::norm(frame.fibre) - f64::from(1 - cavity)).abs() < 2e-15);
    }
}

#[test]
fn wrong_tags_are_refused() {
    let mesh = ventricle(false);
    let refusal = |keys| rule(keys).wall(&mesh).unwrap_err();
    assert_eq!(refusal(json!({"endo": [1], "epi": [9], "base": [3]})).path(), "fibres.rule.epi");
    assert_eq!(refusal(json!({"endo": [1], "epi": [2], "base": []})).path(), "fibres.rule.base");
    assert!(refusal(json!({"endo": [1], "epi": [1], "base": [3]})).to_string().contains("same nodes"));
}

#[test]
fn the_right_ventricle_takes_its_own_angles_and_leaves_the_left_alone() {
    let mesh = crate::mesh::Ventricles { spacing: 0.2 }.mesh();
    let [plain, own] = [(60, -60), (0, 0)].map(|(endo, epi)| {
        let keys = json!({
            "endo": ["lv"], "rv_endo": ["rv"], "epi": ["epi"], "base": ["base"],
            "endo_deg": 60, "epi_deg": -60, "rv_endo_deg": endo, "rv_epi_deg": epi,
        });
        rule(keys).wall(&mesh).unwrap().frames
    });
    let equator = || (0..mesh.cells.len()).filter(|&cell| mesh.centre(cell)[2].abs() < 0.5);
    let most = |values: &mut dyn Iterator<Item = f64>| values.reduce(f64::max).unwrap();
    let turn = most(
        &mut equator()
            .filter(|&cell| mesh.centre(cell)[0] > 1.0)
            .map(|cell| degrees_between(plain[cell].fibre, own[cell].fibre)),
    );
    let rise = |frames: &[Frame]| {
        most(
            &mut equator()
                .filter(|&cell| mesh.centre(cell)[0] < -5.0)
                .map(|cell| frames[cell].fibre[2].abs()),
        )
    };
    assert!(turn < 0.5 && rise(&plain) > 0.45 && rise(&own) < 0.2, "{turn} {} {}", rise(&plain), rise(&own));
}
