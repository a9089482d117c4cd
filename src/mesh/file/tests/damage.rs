//! Files that are cut short, inconsistent or corrupt.

use super::samples::{carp, gmsh, legacy_vtk, tetgen, vtu};
use super::*;
use crate::mesh::file::scanner::ByteOrder::{Big, Little};

#[test]
fn a_fault_is_refused_with_its_file_and_place() {
    const HUGE: &str = "4000000000000";
    let ascii_vtu = || vtu("ascii", None, Little, 4);
    let packed_vtu = || vtu("raw", Some("ZLib"), Big, 8);
    let faults: &[(Files, &str, &str, &[&str])] = &[
        (carp(), "6\n", &format!("{HUGE}\n"), &["m.pts, line 1:", "cut short"]),
        (carp(), "6\n", "7\n", &["m.pts, line 7:", "after 6 of 7 nodes"]),
        (carp(), "6\n", "5\n", &["m.pts, line 7:", "more nodes"]),
        (carp(), "9 9 9", "9,5 9 9", &["m.pts, line 5:", "decimals with a point"]),
        (carp(), "9 9 9", "9 inf 9", &["m.pts, line 5:", "coordinate is inf"]),
        (carp(), "1 2 5 4", "1 2 6 4", &["m.elem, line 3:", "no node 6"]),
        (carp(), "1 2 5 4", "1 2 4.5 4", &["m.elem, line 3:", "4.5 cannot be"]),
        (carp(), "-0.5\n1 0 0", "-0.5\n1 0", &["m.lon, line 4:", "line ends"]),
        (carp(), "0 2 0\n0 0 -0.5\n", "", &["m.lon, line 2:", "1 rows", "3 elements"]),
        (carp(), "1\n0 2", "2\n0 2", &["m.lon, line 1:", "header 2"]),
        (tetgen(), "2 4 1", &format!("2 4 {HUGE}"), &["m.ele, line 2:"]),
        (tetgen(), "2 2 3 6", "2 0 3 6", &["m.ele, line 3:", "no node 0"]),
        (tetgen(), "\n4 9", "\n3 9", &["m.node, line 6:", "defined twice"]),
        (gmsh(0, None), "$EndNodes", "", &["m.msh, line 19:", "cut short"]),
        (gmsh(0, Some(Big)), "$Nodes\n6", "$Nodes\n7", &["m.msh, byte ", "cut short"]),
        (gmsh(0, None), "60 50", "61 50", &["m.msh, line 15:", "no node 61"]),
        (gmsh(8, None), "4.1", "4.0", &["m.msh, line 2:", "convert it"]),
        (gmsh(8, None), "1 6 10 60", "1 7 10 60", &["7 nodes are announced"]),
        (legacy_vtk(false, true), "Points 6", &format!("Points {HUGE}"), &["m.vtk, byte ", "announced"]),
        (legacy_vtk(false, false), "CELLS 3", "CELLS 2", &["m.vtk, line 10:", "2 cells"]),
        (legacy_vtk(false, false), "9 9 9 0 0 1", "9 9 9 0 0 nan", &["m.vtk", "node 4", "NaN"]),
        (legacy_vtk(true, false), "0 4 8 11", "0 8 4 11", &["m.vtk, line 10:", "cell 0"]),
        (legacy_vtk(false, false), "Points", "DIMENSIONS 9999 9999 9999\nPoints", &["do not match"]),
        (ascii_vtu(), "Cells='3'", "Cells='2'", &["m.vtu, line 23:", "more numbers"]),
        (ascii_vtu(), "</VTKFile>", "", &["m.vtu, line ", "cut short"]),
        (packed_vtu(), "Points='6'", "Points='7'", &["m.vtu, line 10:", "144 bytes"]),
        (packed_vtu(), "Points='6'", &format!("Points='{HUGE}'"), &["m.vtu, line 10:", "far more"]),
    ];
    for (files, from, to, fragments) in faults {
        assert_refused(&edited(files.clone(), from, to), fragments);
    }
    let grid = "ASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 9999 9999 9999\nSPACING 1 1 1";
    assert_refused(&text_files(&[("m.vtk", grid)]), &["line 3:", "too large"]);
}

#[test]
fn a_block_that_expands_beyond_its_size_is_refused() {
    for compressor in ["ZLib", "LZ4", "LZMA"] {
        let block = samples::compress(compressor, &vec![0; 1 << 20]);
        let mut file = format!(
            "<VTKFile type='UnstructuredGrid' compressor='vtk{compressor}DataCompressor'><Piece NumberOfPoints='1'>\
             <Points><DataArray type='Float32' format='appended'/></Points></Piece><AppendedData encoding='raw'>_"
        )
        .into_bytes();
        file.extend([1, 12, 0, block.len() as u32].into_iter().flat_map(u32::to_le_bytes).chain(block));
        assert_refused(&vec![("m.vtu", file)], &["not of the size announced"]);
    }
}

#[test]
fn a_file_cut_short_is_refused_or_has_lost_nothing_that_it_must_have() {
    for files in samples::all().into_iter().step_by(3) {
        let (_folder, path) = write(&files);
        for length in (0..files[0].1.len()).step_by(5) {
            std::fs::write(&path, &files[0].1[..length]).unwrap();
            if let Ok(file) = MeshFile::read(&path, None) {
                assert!((file.mesh.measure() - 0.5).abs() < 2e-15, "{path:?} cut to {length}");
            }
        }
    }
}

#[test]
fn corruption_never_causes_a_panic() {
    const WORDS: [&str; 9] =
        ["-1", "0", "4294967295", "18446744073709551615", "1e308", "nan", "\n", "<", "99999999"];
    let mut random = fastrand::Rng::with_seed(5);
    let (mut accepted, mut refused) = (0, 0);
    for files in samples::all() {
        let (folder, main) = write(&files);
        for _ in 0..if files[0].0 == "m.vtu" { 40 } else { 250 } {
            let (name, original) = random.choice(&files).unwrap();
            let mut bytes = original.clone();
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..bytes.len());
                let span = at..random.usize(at + 1..=bytes.len().min(at + 4));
                let replacement = match random.u8(..5) {
                    0 => vec![random.u8(..); span.len()],
                    1 => vec![0xFF; span.len()],
                    2 => vec![random.u8(b'0'..=b'9'); span.len()],
                    3 => bytes[span.clone()].repeat(3),
                    _ => random.choice(WORDS).unwrap().into(),
                };
                bytes.splice(span, replacement);
            }
            std::fs::write(folder.path().join(name), bytes).unwrap();
            match describe(&main) {
                Ok(description) => {
                    let mesh = MeshFile::read(&main, None).unwrap().mesh.refined().renumbered();
                    assert!(mesh.locate([0.2; 3]).distance.is_finite(), "{description}");
                    accepted += 1;
                }
                Err(error) => {
                    assert!(error.path.starts_with(folder.path()), "{error}");
                    refused += 1;
                }
            }
            std::fs::write(folder.path().join(name), original).unwrap();
        }
    }
    assert!(accepted > 100 && refused > accepted, "{accepted} accepted, {refused} refused");
}
