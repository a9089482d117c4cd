//! Finding fibres, and making frames of them.

use super::*;
use crate::mesh::{Frame, Vector};

/// A tetrahedron with these arrays.
fn with_arrays(arrays: &str) -> Files {
    let mesh = "POINTS 4 float\n0 0 0 1 0 0 0 1 0 0 0 1\nCELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n10";
    text_files(&[("m.vtk", &format!("ASCII\nDATASET UNSTRUCTURED_GRID\n{mesh}\n{arrays}\n"))])
}

fn frames(files: &Files, name: Option<&str>, beside: Option<&str>) -> Result<Vec<Frame>, String> {
    let (folder, path) = write(files);
    let (file, beside) = (MeshFile::read(&path, None).unwrap(), beside.map(|name| folder.path().join(name)));
    file.fibres(name, beside.as_deref()).map(|fibres| fibres.frames).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_along(got: Vector, axis: Vector) {
    assert!((vector::dot(got, vector::unit(axis)).abs() - 1.0).abs() < 2e-15, "{got:?}");
}

#[test]
fn nodal_fibres_may_flip_and_have_any_length() {
    let arrays = "POINT_DATA 4\nVECTORS Fiber float\n3 1 0 -30 10 0 -3 -1 0 .3 -.1 0\n\
                  CELL_DATA 1\nVECTORS sheet float\n5 0 2";
    let frame = frames(&with_arrays(arrays), None, None).unwrap()[0];
    assert_along(frame.fibre, [1., 0., 0.]);
    assert_along(frame.sheet, [0., 0., 1.]);

    let view =
        "$NodeData\n1\n\"f0\"\n0\n3\n0\n3\n2\n20 np.float64(1.0) 1 0\n30 -1 -1 0\n$EndNodeData\n$ElementData";
    let gmsh = edited(samples::gmsh(0, None), "$ElementData", view);
    assert_along(frames(&gmsh, Some("f0"), None).unwrap()[1].fibre, [1., 1., 0.]);
}

#[test]
fn an_unusual_name_is_never_guessed() {
    let files = with_arrays("CELL_DATA 1\nVECTORS epi_fibre float\n0 1 0\nVECTORS epi_sheet float\n1 0 0");
    assert!(frames(&files, None, None).unwrap_err().contains("no fibres (its vectors are [\"epi_fibre\""));
    assert_eq!(
        frames(&files, Some("epi_fibre"), None).unwrap(),
        [Frame { fibre: [0., 1., 0.], sheet: [1., 0., 0.] }]
    );
    assert_refused(&with_arrays("CELL_DATA 1\nVECTORS fiber float\nnan 1 0"), &["not finite in element 0"]);
}

#[test]
fn fibres_may_be_in_a_file_of_their_own() {
    let twin = edited(
        with_arrays("CELL_DATA 1\nVECTORS fiber float\n0 0 1"),
        "1 0 0 0 1 0 0 0 1",
        "9 0 0 0 9 0 0 0 9",
    );
    let mut files =
        text_files(&[("f.ortho", "# c\n1\n0 1 0 0 0 1 1 0 0"), ("nodal.lon", &"1 0 0\n".repeat(4))]);
    files.splice(0..0, with_arrays("").into_iter().chain([("twin.vtk", twin[0].1.clone())]));
    files.extend(samples::gmsh(0, None));
    let from = |name| frames(&files, None, Some(name));
    assert_eq!(from("f.ortho").unwrap(), [Frame { fibre: [0., 1., 0.], sheet: [0., 0., 1.] }]);
    assert_eq!(from("nodal.lon").unwrap()[0].fibre, [1., 0., 0.]);
    assert_eq!(from("twin.vtk").unwrap()[0].fibre, [0., 0., 1.]);
    assert!(from("m.msh").unwrap_err().contains("its elements are not those of"));
}

#[test]
fn a_zero_fibre_stays_zero_and_a_useless_sheet_becomes_so() {
    let files =
        edited(samples::carp(), "1\n0 2 0\n0 0 -0.5\n1 0 0", "2\n0 0 0 0 0 0\n0 0 1 0 0 2\n1 0 0 0 1 0");
    let zero = [0.0; 3];
    let wanted = [Frame { fibre: zero, sheet: zero }, Frame { fibre: [0., 0., 1.], sheet: zero }];
    assert_eq!(frames(&files, None, None).unwrap(), wanted);
    assert_eq!(summary(&files)["fibres"]["uniform"], false);
    assert!(summary(&files)["notices"][0].as_str().unwrap().contains("bath"));
}

#[test]
fn on_a_surface_fibres_lie_in_it() {
    let roof = |lon| text_files(&[("m.pts", "0 0 0\n1 0 1\n0 1 0"), ("m.elem", "Tr 0 1 2"), ("m.lon", lon)]);
    assert_along(frames(&roof("1 0 0"), None, None).unwrap()[0].fibre, [1., 0., 1.]);
    assert_refused(&roof("1 0 -1"), &["perpendicular to the surface"]);
    let nodes = "3 2\n0 0 0\n1 1 0\n2 0 1";
    let sheet = text_files(&[("m.node", nodes), ("m.ele", "1 3\n0 0 1 2"), ("m.ortho", "1\n0 1 -1 0")]);
    assert_eq!(frames(&sheet, None, None).unwrap(), [Frame { fibre: [0., 1., 0.], sheet: [-1., 0., 0.] }]);
}
