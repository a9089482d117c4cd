//! Every format and quirk, on small files that the tests write.

mod damage;
mod fibres;
mod gmsh_files;
mod more_formats;
mod original;
mod quirks;
mod samples;
mod vtk_files;

use tempfile::TempDir;

use super::*;
use crate::mesh::{Tag, vector};
use samples::{Files, text_files};

/// Returns the folder, which lives as long as it is held, and the path of the first file.
fn write(files: &Files) -> (TempDir, PathBuf) {
    let folder = tempfile::Builder::new().prefix("cœur v1.2 ").tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let main = folder.path().join(files[0].0);
    (folder, main)
}

fn read(files: &Files) -> MeshFile {
    MeshFile::read(&write(files).1, None).unwrap()
}

fn summary(files: &Files) -> serde_json::Value {
    serde_json::to_value(describe(&write(files).1).unwrap()).unwrap()
}

#[track_caller]
fn assert_refused(files: &Files, fragments: &[&str]) {
    let message = describe(&write(files).1).unwrap_err().to_string();
    assert!(fragments.iter().all(|fragment| message.contains(fragment)), "{message}");
}

fn fibres_of(file: &MeshFile) -> Vec<vector::Vector> {
    file.fibres(None, None).unwrap().frames.iter().map(|frame| frame.fibre).collect()
}

/// The files with the first `from` in them replaced.
#[track_caller]
fn edited(mut files: Files, from: &str, to: &str) -> Files {
    let position = |bytes: &[u8]| bytes.windows(from.len()).position(|window| window == from.as_bytes());
    let (at, bytes) = files.iter_mut().find_map(|(_, bytes)| Some((position(bytes)?, bytes))).expect(from);
    bytes.splice(at..at + from.len(), to.bytes());
    files
}

#[track_caller]
fn assert_is_sample(path: &Path) {
    let file = MeshFile::read(path, None).unwrap();
    let mesh = &file.mesh;
    assert_eq!(mesh.points, [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.], [1., 1., 1.]]);
    assert_eq!(mesh.file_nodes, [0, 1, 2, 4, 5]);
    assert_eq!((mesh.cells.nodes(0), mesh.cells.nodes(1)), (&[0, 1, 2, 3][..], &[1, 4, 2, 3][..]));
    assert_eq!((&mesh.tags[..], file.inverted), (&[7, 8][..], Some(1)));
    assert_eq!(mesh.nodes_with_tags(&[Tag::Number(3)]).unwrap(), [0, 1, 2]);
    assert_eq!(fibres_of(&file), [[0., 1., 0.], [0., 0., -1.]]);
    assert_eq!(file.notices, [""; 0]);
}

#[test]
fn every_format_and_encoding_gives_the_same_mesh() {
    samples::all().iter().for_each(|files| assert_is_sample(&write(files).1));
}

#[test]
fn text_may_be_saved_in_any_way() {
    let ways: [fn(&str) -> Vec<u8>; 7] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\n{}", text.replace('\n', " \n\n")).into(),
        |text| text.replace(' ', "\t").into(),
        |text| text.trim_end().to_uppercase().into(),
    ];
    for files in samples::in_text() {
        let is_base64 = String::from_utf8_lossy(&files[0].1).contains("'binary'");
        for way in &ways[..ways.len() - usize::from(is_base64)] {
            let saved = files.iter().map(|(name, bytes)| (*name, way(str::from_utf8(bytes).unwrap())));
            assert_is_sample(&write(&saved.collect()).1);
        }
    }
}

#[test]
fn any_file_of_a_mesh_or_its_base_name_may_be_given() {
    for files in [samples::carp(), samples::tetgen(), samples::gmsh(8, None)] {
        let (folder, _) = write(&files);
        for name in files.iter().map(|file| file.0).chain(["m", "m."]) {
            assert_is_sample(&folder.path().join(name));
        }
    }
    let (folder, _) = write(&[samples::carp(), samples::tetgen()].concat());
    assert!(describe(&folder.path().join("m")).unwrap_err().to_string().contains("name one"));
    assert_refused(&text_files(&[("m.pts", "\n"), ("m.elem", "Tt 0 1 2 3")]), &["m.pts: the file is empty"]);
    assert_refused(&samples::carp()[..1].to_vec(), &["m.elem, which is missing"]);
    assert_refused(&text_files(&[("m.stl", "solid")]), &["no mesh of a known format"]);
}

#[test]
fn a_description_counts_the_file_and_its_cells() {
    let got = summary(&samples::gmsh(8, None));
    assert!((got["measure"].as_f64().unwrap() - 0.5).abs() < 2e-15);
    let wanted = serde_json::json!({
        "format": "Gmsh 4.1 ASCII", "nodes": 6, "used_nodes": 5, "elements": 2, "components": 1, "inverted": 1,
        "regions": {"7": 1, "8": 1}, "element_types": {"tetra": 2, "triangle": 1}, "unit": null,
    });
    for (key, value) in wanted.as_object().unwrap() {
        assert_eq!(&got[key], value, "{key}");
    }
    assert_eq!(got["groups"][2]["name"], "the floor");
}

#[test]
fn a_node_list_keeps_its_meaning_through_refinement() {
    let mesh = read(&samples::carp()).mesh.refined().refined().renumbered();
    let list = |text| read_node_set(&write(&text_files(&[("s.vtx", text)])).1, &mesh);
    for text in ["2\nintra\n4\n5\n", "3\nEXTRA\n3\n4\n5.0", "2\n5\n4\n", "intra\n4 5"] {
        let nodes = list(text).unwrap();
        assert_eq!(nodes.len(), 5);
        assert!(nodes.iter().all(|&node| mesh.points[node as usize][2] == 1.0));
    }
    assert!(list("3\nintra\n4\n5\n").unwrap_err().to_string().contains("line 1: the first number"));
    assert!(list("1\nintra\n6\n").unwrap_err().to_string().contains("line 3: the mesh has no node 6"));
}
