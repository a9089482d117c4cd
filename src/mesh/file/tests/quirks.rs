//! The shared clean-up, and the less common kinds of cell and data set.

use super::*;

const CUBE: &str = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n0 0 1\n1 0 1\n1 1 1\n0 1 1\n.5 .5 2\n.5 .5 .5\n";

fn on_cube(elements: &str) -> Files {
    text_files(&[("m.pts", CUBE), ("m.elem", elements)])
}

fn legacy(body: &str) -> Files {
    text_files(&[("m.vtk", &format!("# vtk DataFile Version 2.0\nASCII\nASCII\nDATASET {body}\n"))])
}

#[track_caller]
fn assert_mesh(files: &Files, cells: usize, measure: f64) -> MeshFile {
    let file = read(files);
    assert_eq!(file.mesh.cells.len(), cells);
    assert!((file.mesh.measure() - measure).abs() < 8e-15, "{}", file.mesh.measure());
    for (cell, (kind, _)) in file.mesh.cells.iter().enumerate() {
        for &corner in kind.reference_corners() {
            assert!(vector::determinant(kind.tangents(&file.mesh.corners(cell), corner)) > 0.0);
        }
    }
    file
}

#[test]
fn every_order_of_corners_gives_the_same_cell() {
    for hexahedron in
        ["0 1 2 3 4 5 6 7", "7 6 5 4 3 0 1 2", "0 1 2 3 4 7 6 5", "4 5 6 7 0 1 2 3", "0 1 3 2 4 5 7 6"]
    {
        assert_mesh(&on_cube(&format!("Hx {hexahedron}")), 1, 1.0);
    }
    for prism in ["0 1 2 4 5 6", "0 2 1 4 6 5", "0 1 2 4 6 5"] {
        assert_mesh(&on_cube(&format!("Pr {prism}")), 1, 0.5);
    }
    assert_eq!(assert_mesh(&on_cube("Qd 0 3 2 1"), 1, 1.0).inverted, Some(1));
    assert_eq!(assert_mesh(&on_cube("Qd 0 3 2 1\nTr 0 1 4"), 2, 1.5).inverted, None);
}

#[test]
fn unusable_cells_are_refused_and_concave_ones_noted() {
    assert_refused(&on_cube("Tt 0 1 2 4\nTt 0 1 2 3"), &["element 1 ", "(0.5, 0.5, 0)", "is flat"]);
    assert_refused(&on_cube("Hx 0 1 2 2 4 5 6 6"), &["uses a node twice"]);
    assert_refused(&on_cube("Hx 0 2 1 3 4 5 6 7"), &["folds over itself"]);
    let dented = edited(on_cube("Hx 0 1 2 3 4 5 6 7"), "1 1 1", ".65 .65 .65");
    assert!(read(&dented).notices[0].contains("concave"));
}

#[test]
fn a_few_flat_cells_are_left_out_and_the_others_keep_their_fibres() {
    for flat in ["Tt 0 1 2 3", "Tt 0 1 1 4", "Hx 0 1 2 3 0 1 2 3", "Pr 0 1 2 0 1 2"] {
        let elements = format!("Tr 0 1 3 9\nTt 0 1 3 4 1\n{flat} 2\nTt 1 2 3 6 3");
        for lon in ["0 0 1\n1 0 0\n0 0 1\n0 1 0", "1 0 0\n0 0 1\n0 1 0", "1 0 0\n0 1 0"] {
            let (_folder, path) = write(&[on_cube(&elements), text_files(&[("m.lon", lon)])].concat());
            let file = MeshFile::read(&path, None).unwrap();
            assert_eq!(
                (&file.mesh.tags[..], fibres_of(&file)),
                (&[1, 3][..], vec![[1., 0., 0.], [0., 1., 0.]])
            );
            assert!(file.notices[0].starts_with("1 flat element is left out, starting with element 2 "));
        }
    }
    // On a curved surface, the diagonal of the cube has no normal.
    for flat in ["Tr 0 9 6", "Tr 0 0 6", "Qd 0 9 6 9"] {
        assert_mesh(&on_cube(&format!("{flat}\nTr 0 1 3\nTr 0 1 4")), 2, 1.0);
    }
    let many = "Tt 0 1 3 4\n".repeat(50) + &"Tt 0 1 2 3\n".repeat(11);
    assert_refused(&on_cube(&many), &["element 50 ", "11 of 61"]);
    // Leaving this one out would make a hole.
    assert_refused(&on_cube("Tt 0 1 3 4\nTt 1 2 3 6\nHx 0 1 2 2 4 5 6 6"), &["uses a node twice"]);
}

#[test]
fn lines_get_a_notice_unless_they_mark_edges() {
    let notices = |files: &Files| read(files).notices;
    for line in ["Ln 0 1", "Ln 0 2", "Ln 0 8"] {
        let found = notices(&on_cube(&format!("Qd 0 1 2 3\n{line} 5")));
        assert!(found.len() == 1 && found[0].starts_with("1 line element carries no current"), "{found:?}");
    }
    let with = |line| {
        legacy(&format!("POLYDATA\nPOINTS 10 float\n{CUBE}POLYGONS 1 5\n4 0 1 2 3\nLINES 1 4\n3 {line}"))
    };
    assert_eq!(notices(&with("1 0 3")), [""; 0]);
    assert!(notices(&with("0 2 8"))[0].starts_with("2 line elements carry no current"));
    let chaste = [samples::tetgen(), text_files(&[("m.cable", "1 2 0\n0 1 2")])].concat();
    assert!(notices(&chaste)[0].contains("`cables`"));
    let mesh = MeshFile::with_cables(&write(&chaste).1, None, &Cables(vec![Vec::new()])).unwrap().mesh;
    assert_eq!((0..mesh.cells.len()).filter(|&cell| mesh.is_line(cell)).count(), 1);
}

#[test]
fn a_face_file_without_elements_is_a_surface() {
    let nodes = "4 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1";
    let with = |faces| text_files(&[("m.face", faces), ("m.node", nodes), ("m.edge", "1 1\n1 1 2 9")]);
    // TetGen's -nn adds the elements on either side.
    let file = assert_mesh(&with("2 1\n1 1 2 3 5 1 -1\n2 1 2 4 6 2 -1"), 2, 1.0);
    assert_eq!((&file.mesh.tags[..], file.notices.len()), (&[5, 6][..], 0));
    assert_eq!(file.mesh.nodes_with_tags(&[Tag::Number(9)]).unwrap(), [0, 1]);
    assert_mesh(&with("1\n1 1 2 3"), 1, 0.5);
    assert!(read(&with("4 0\n1 1 2 3\n2 1 2 4\n3 1 3 4\n4 2 3 4")).notices[0].contains("its .ele file"));
}

#[test]
fn pyramids_are_split_only_where_the_mesh_stays_conforming() {
    let file = assert_mesh(&on_cube("Py 4 5 6 7 8 1\nPy 5 4 7 6 9 1\nQd 5 6 7 4 2"), 4, 0.5);
    assert_eq!(file.mesh.boundary().len(), 8);
    assert_eq!(file.mesh.refined().nodes_with_tags(&[Tag::Number(2)]).unwrap().len(), 9);
    assert_refused(&on_cube("Py 4 5 6 7 8\nHx 0 1 2 3 4 5 6 7"), &["element 1 ", "Tetrahedralize"]);
}

#[test]
fn mixed_cells_share_the_nodes_that_refinement_makes() {
    let points = format!("{CUBE}2 0 0\n2 0 1\n");
    let files =
        text_files(&[("m.pts", &points), ("m.elem", "Hx 0 1 2 3 4 5 6 7\nPr 1 10 2 5 11 6\nTt 5 11 6 8")]);
    let mesh = assert_mesh(&files, 3, 1.5 + 1.0 / 6.0).mesh;
    assert_eq!((mesh.boundary().len(), mesh.refined().boundary().len()), (11, 44));
}

#[test]
fn oddities_get_a_notice() {
    let notices = |files: &Files| read(files).notices.join("\n");
    assert!(notices(&on_cube("Tt 0 1 3 9\nTt 4 5 6 8")).contains("2 pieces"));
    assert!(notices(&on_cube("Tt 0 1 3 4\nTr 4 5 8")).contains("1 element of lower dimension"));
    assert!(notices(&on_cube("Tt 0 1 3 4\nTt 1 0 3 4")).contains("1 repeated"));
    assert!(notices(&on_cube("Tt 0 1 3 4 1\nTr 0 1 3 1")).contains("tag 1 marks both"));
    assert!(
        notices(&edited(on_cube("Tt 0 1 3 4\nTt 1 2 3 8"), ".5 .5 2", "-0 0 1"))
            .contains("1 node lies on top")
    );
}

#[test]
fn quadratic_cells_are_taken_by_their_corners() {
    let nodes = "6 2\n0 0 0\n1 1 0\n2 0 1\n3 .5 .5\n4 0 .5\n5 .5 0\n";
    let files =
        text_files(&[("m.node", nodes), ("m.ele", "1 6 0\n0 0 1 2 3 4 5"), ("m.edge", "1 1\n0 0 1 5 -4")]);
    let file = assert_mesh(&files, 1, 0.5);
    assert!(file.notices[0].contains("quadratic"));
    assert_eq!(file.mesh.nodes_with_tags(&[Tag::Number(-4)]).unwrap(), [0, 1]);
    assert_eq!(summary(&files)["element_types"]["triangle6"], 1);
}

#[test]
fn chaste_headers_tell_surfaces_from_solids() {
    let with =
        |elements| text_files(&[("m.node", "4 3\n0 0 0 0\n1 1 0 0\n2 1 0 1\n3 0 0 1"), ("m.ele", elements)]);
    assert_eq!(assert_mesh(&with("1 1\n0 0 1 2 5"), 1, 0.5).mesh.tags, [5]);
    assert_mesh(&with("1 4 0 HEX\n0 0 1 2 3"), 1, 1.0);
}

#[test]
fn a_gmsh_element_may_be_in_several_groups() {
    let old = edited(samples::gmsh(0, None), "$Elements\n3\n", "$Elements\n4\n9 4 2 6 99 10 20 30 50\n");
    let new = edited(samples::gmsh(8, None), "0 0 1 7 0", "0 0 2 6 -7 0");
    for files in [old, new] {
        let file = assert_mesh(&files, 2, 0.5);
        assert_eq!(file.notices, [""; 0]);
        for tag in [6, 7] {
            assert_eq!(file.mesh.cells_with_tags(&[Tag::Number(tag)]).unwrap(), [0]);
        }
    }
}

#[test]
fn vtk_has_pixels_voxels_polygons_and_structured_grids() {
    let points = format!("POINTS 10 float\n{CUBE}");
    let cell = |code, nodes: &str| {
        let count = nodes.split(' ').count();
        legacy(&format!(
            "UNSTRUCTURED_GRID\n{points}CELLS 1 {}\n{count} {nodes}\nCELL_TYPES 1\n{code}",
            count + 1
        ))
    };
    assert_mesh(&cell(8, "0 1 3 2"), 1, 1.0);
    assert_mesh(&cell(11, "0 1 3 2 4 5 7 6"), 1, 1.0);
    assert_eq!(assert_mesh(&cell(6, "0 1 3 2"), 2, 1.0).inverted, Some(0));
    assert_refused(&cell(7, "0 1 2 6 7"), &["line 16", "Triangulate"]);
    assert_refused(&cell(10, "0 1 2"), &["cannot have 3 nodes"]);

    // Cell arrays follow lines, polygons and strips in that order, whatever the order in the file.
    let lists = "TRIANGLE_STRIPS 1 5\n4 4 5 7 6\nPOLYGONS 1 5\n4 0 1 5 4\nLINES 1 4\n3 0 1 5\n";
    let polygons = legacy(&format!("POLYDATA\n{points}{lists}CELL_DATA 3\nSCALARS tags int\n1 2 3"));
    assert_eq!(assert_mesh(&polygons, 3, 2.0).mesh.tags, [2, 3, 3]);

    assert_mesh(&legacy("STRUCTURED_POINTS\nDIMENSIONS 3 2 4\nORIGIN 1 1 1\nSPACING 1 2 .5"), 6, 6.0);
    let ticks = "X_COORDINATES 2 float\n0 2\nY_COORDINATES 1 float\n0\nZ_COORDINATES 3 float\n0 1 3";
    assert_mesh(&legacy(&format!("RECTILINEAR_GRID\nDIMENSIONS 2 1 3\n{ticks}")), 2, 6.0);
    assert_mesh(&legacy("STRUCTURED_GRID\nDIMENSIONS 2 2 1\nPOINTS 4 int\n0 0 0 2 0 0 0 1 0 1 1 0"), 1, 1.5);
}

#[test]
fn the_pieces_of_an_xml_file_are_joined() {
    let piece = |points: &str, tag: i32| {
        let array = |name, values| format!("<DataArray type='Int32' Name='{name}'>{values}</DataArray>");
        let (nodes, ends) = (array("connectivity", "0 1 2"), array("offsets", "3"));
        format!(
            "<Piece NumberOfPoints='3' NumberOfPolys='1'><Points>{}</Points><Polys>{nodes}{ends}</Polys>\
             <CellData>{}</CellData></Piece>",
            array("", points),
            array("zone", &tag.to_string())
        )
    };
    let file =
        |kind: &str, pieces: &str| format!("<VTKFile type='{kind}'><{kind}>{pieces}</{kind}></VTKFile>");
    let (first, second) = (piece("0 0 0 1 0 0 0 1 0", 4), piece("1 0 0 1 1 0 0 1 0", 5));
    let together = text_files(&[("m.vtp", &file("PolyData", &format!("{first}<Piece/>{second}")))]);
    let apart = text_files(&[
        ("m.pvtp", &file("PPolyData", "<Piece Source='a.vtp'/><Piece Source='b.vtp'/>")),
        ("a.vtp", &file("PolyData", &first)),
        ("b.vtp", &file("PolyData", &second)),
    ]);
    for files in [together, apart.clone()] {
        let (_folder, path) = write(&files);
        let mesh = MeshFile::read(&path, Some("Zone")).unwrap().mesh;
        assert_eq!((mesh.points.len(), &mesh.tags[..]), (4, &[4, 5][..]));
        assert!(
            MeshFile::read(&path, Some("part")).is_err_and(|error| error.to_string().contains("[\"zone\"]"))
        );
    }
    assert_refused(&edited(apart, "b.vtp", "m.pvtp"), &["cannot itself refer"]);
}
