//! Files as VTK writes them: grids with extents, hidden and ghost cells, and odd arrays.

use super::*;

fn legacy(encoding: &str, body: &[u8]) -> Files {
    vec![("m.vtk", [format!("# vtk DataFile Version 5.1\n\n{encoding}\nDATASET ").as_bytes(), body].concat())]
}

/// Three squares in a row, with these arrays.
fn squares(encoding: &str, arrays: &[u8]) -> Files {
    legacy(encoding, &[b"STRUCTURED_POINTS\nDIMENSIONS 4 2 1\nSPACING 1 1 1\n", arrays].concat())
}

fn array(name: &str, components: usize, values: &str) -> String {
    format!("<DataArray type='Float32' Name='{name}' NumberOfComponents='{components}'>{values}</DataArray>")
}

fn xml(kind: &str, attributes: &str, pieces: &str) -> String {
    format!("<VTKFile type='{kind}'><{kind} {attributes}>{pieces}</{kind}></VTKFile>")
}

/// The squares between two values of x, with these cell and point arrays.
fn piece([from, to]: [i32; 2], cells: &str, points: &str) -> String {
    format!(
        "<Piece Extent='{from} {to} 0 1 0 0'><CellData>{cells}</CellData><PointData>{points}</PointData></Piece>"
    )
}

fn parallel(first: &str, second: &str) -> Files {
    text_files(&[
        ("m.pvti", &xml("PImageData", "", "<Piece Source='a.vti'/><Piece Source='b.vti'/>")),
        ("a.vti", &xml("ImageData", "", first)),
        ("b.vti", &xml("ImageData", "", second)),
    ])
}

#[test]
fn an_extent_places_a_grid() {
    let bounds = |files: &Files| read(files).mesh.bounds();
    let image = "STRUCTURED_POINTS\nEXTENT 2 5 1 3 -1 0\nSPACING 1 2 3\nORIGIN 10 0 0";
    assert_eq!(bounds(&legacy("ASCII", image.as_bytes())), [[12., 2., -3.], [15., 6., 0.]]);
    let turned = "Origin='10 0 0' Spacing='1 2 3' Direction='0 -1 0 1 0 0 0 0 1'";
    let image = text_files(&[("m.vti", &xml("ImageData", turned, "<Piece Extent='2 5 1 3 -1 0'/>"))]);
    assert_eq!(bounds(&image), [[4., 2., -3.], [8., 5., 0.]]);
    assert_refused(&edited(image.clone(), "2 5 1 3", "2 99999 1 99999"), &["too large"]);
    assert_refused(&edited(image, "2 5 1 3", "2 5 1"), &["Extent should be 6 numbers"]);

    let ticks = ["0 3", "1 2", "5"].map(|values| array("", 1, values)).concat();
    let points = array("", 3, "0 1 5 3 1 5 0 2 5 3 2 5");
    for (kind, list, arrays) in
        [("RectilinearGrid", "Coordinates", ticks), ("StructuredGrid", "Points", points)]
    {
        let piece = format!("<Piece Extent='7 8 -1 0 4 4'><{list}>{arrays}</{list}></Piece>");
        assert_eq!(bounds(&text_files(&[("m.xml", &xml(kind, "", &piece))])), [[0., 1., 5.], [3., 2., 5.]]);
    }
}

#[test]
fn bytes_and_bits_are_tags() {
    let tags =
        |encoding, array: &[u8]| read(&squares(encoding, &[b"CELL_DATA 3\n", array].concat())).mesh.tags;
    assert_eq!(tags("ASCII", b"COLOR_SCALARS region 1\n0.00392157 0.788235 1"), [1, 201, 255]);
    assert_eq!(tags("BINARY", b"COLOR_SCALARS region 1\n\x0a\xc9\xff\n"), [10, 201, 255]);
    assert_eq!(tags("ASCII", b"SCALARS region bit\nLOOKUP_TABLE default\n1 1 0"), [1, 1, 0]);
    assert_eq!(
        tags("BINARY", b"FIELD f 2\nv 1 3 variant\n13 a%20b\n6 1\n6 2\nregion 1 3 bit\n\xc0\n"),
        [1, 1, 0]
    );
    assert_eq!(tags("ASCII", b"SCALARS cell_scalars int 1\nLOOKUP_TABLE default\n7 7 8"), [7, 7, 8]);
    let bits = piece([0, 3], "<DataArray type='Bit' Name='tag' format='binary'>AQAAAMA=</DataArray>", "");
    assert_eq!(read(&text_files(&[("m.vti", &xml("ImageData", "", &bits))])).mesh.tags, [1, 1, 0]);
}

#[test]
fn names_are_unescaped() {
    for (written, meant) in [("l%C3%A4ngs%20%2520", "längs %20"), ("l%E4ngs", "längs"), ("50%+1%", "50%+1%")]
    {
        let arrays = format!("CELL_DATA 3\nVECTORS {written} float\n{}", "1 0 0 ".repeat(3));
        assert_eq!(summary(&squares("ASCII", arrays.as_bytes()))["vector_arrays"][0], meant);
    }
}

#[test]
fn hidden_cells_and_the_ghosts_of_a_lone_piece_are_left_out() {
    for (marks, tags, notice) in [
        ("SCALARS vtkGhostType unsigned_char\n16 32 0", &[1, 3][..], "1 cell that the file hides"),
        ("SCALARS vtkGhostType unsigned_char\n8 0 0", &[2, 3], "1 cell that the file hides"),
        (
            "POINT_DATA 8\nSCALARS vtkGhostType unsigned_char\n0 0 2 0 1 0 0 0",
            &[1],
            "2 cells that the file hides",
        ),
        ("SCALARS vtkGhostType unsigned_char\n0 0 1", &[1, 2], "1 ghost cell"),
        ("SCALARS vtkGhostLevels unsigned_char\n0 1 2", &[1], "2 ghost cells"),
    ] {
        let file =
            read(&squares("ASCII", format!("CELL_DATA 3\nSCALARS tag int\n1 2 3\n{marks}").as_bytes()));
        assert!(file.mesh.tags == tags && file.notices[0].starts_with(notice), "{marks}: {:?}", file.notices);
    }
}

#[test]
fn ghosts_take_the_values_of_their_owners() {
    // Only the first piece has ghosts, and it has no valid values for them.
    let cells = array("tag", 1, "1 9") + &array("vtkGhostType", 1, "0 1");
    let points = array("fiber", 2, &"1 0 1 0 0 9 ".repeat(2)) + &array("vtkGhostType", 1, "0 0 1 0 0 1");
    let second = piece([1, 3], &array("tag", 1, "2 3"), &array("fiber", 2, &"1 0 ".repeat(6)));
    let file = read(&parallel(&piece([0, 2], &cells, &points), &second));
    assert_eq!((&file.mesh.tags[..], file.mesh.points.len()), (&[1, 2, 3][..], 8));
    assert_eq!(
        (fibres_of(&file), file.mesh.further_tags.len(), file.notices.len()),
        (vec![[1., 0., 0.]; 3], 0, 0)
    );
}

#[test]
fn an_array_is_lost_only_to_a_piece_that_needs_it_and_with_a_notice() {
    let tagged = piece([1, 2], &array("tag", 1, "4"), "");
    for files in [parallel(&piece([1, 1], "", ""), &tagged), parallel(&tagged, &piece([1, 1], "", ""))] {
        assert_eq!(read(&files).mesh.tags, [4]);
    }
    assert!(read(&parallel(&tagged, &piece([2, 3], "", ""))).notices[0].contains("[\"tag\"] are left out"));
}

#[test]
fn a_node_that_was_merged_keeps_its_place_in_the_file() {
    let mesh = read(&parallel(&piece([0, 1], "", ""), &piece([1, 2], "", ""))).mesh.refined().renumbered();
    let x: Vec<f32> = mesh.points.iter().map(|point| point[0] as f32).collect();
    assert_eq!(crate::mesh::Original::of(&mesh).sampler().sample(&x), [0., 1., 0., 1., 1., 2., 1., 2.]);
    let listed = read_node_set(&write(&text_files(&[("s.vtx", "1\n6")])).1, &mesh).unwrap();
    assert_eq!(listed.iter().map(|&node| mesh.points[node as usize]).collect::<Vec<_>>(), [[1., 1., 0.]]);
}
