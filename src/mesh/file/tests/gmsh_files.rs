//! MSH files as Gmsh and meshio write them: views, high orders and partitions.

use super::scanner::ByteOrder::Little;
use super::*;

const NODES: &str = "$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1\n$EndNodes\n";
const TWO_CELLS: [&str; 2] = ["1 4 1 7 1 2 3 4", "2 4 1 7 2 3 4 5"];
const X: [f64; 3] = [1., 0., 0.];
const Y: [f64; 3] = [0., 1., 0.];

fn mesh(elements: &[&str]) -> String {
    let (count, lines) = (elements.len(), elements.join("\n"));
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{NODES}$Elements\n{count}\n{lines}\n$EndElements\n")
}

fn view(section: &str, name: &str, components: usize, entries: &[&str]) -> String {
    let (count, lines) = (entries.len(), entries.join("\n"));
    format!("${section}\n1\n\"{name}\"\n1\n0\n3\n0\n{components}\n{count}\n{lines}\n$End{section}\n")
}

fn fibres(entries: &[&str]) -> String {
    view("ElementData", "fiber", 3, entries)
}

fn file(parts: &[&str]) -> Files {
    text_files(&[("m.msh", &parts.concat())])
}

#[test]
fn an_appended_view_brings_the_mesh_again() {
    let (both, along) = (mesh(&TWO_CELLS), fibres(&["1 1 0 0", "2 1 0 0"]));
    let sheets = view("ElementData", "sheet", 3, &["1 0 1 0", "2 0 1 0"]);
    let appended = read(&file(&[&both, &along, &both, &sheets]));
    let frames = appended.fibres(None, None).unwrap().frames;
    assert_eq!((frames.len(), frames[1].fibre, frames[1].sheet, appended.notices.len()), (2, X, Y, 0));

    let mixed = [samples::gmsh(0, None), samples::gmsh(8, Some(Little))].map(|files| files[0].1.clone());
    assert_is_sample(&write(&vec![("m.msh", mixed.concat())]).1);
    for other in [mesh(&TWO_CELLS[..1]), both.replace("5 1 1 1", "5 2 1 1")] {
        assert_refused(&file(&[&both, &other, &along]), &["line 21", "a second mesh"]);
    }
    assert_refused(&file(&[&along]), &["no mesh", "SaveMesh"]);
}

#[test]
fn a_view_may_reach_beyond_the_saved_groups() {
    let both = mesh(&TWO_CELLS);
    let with = |entries: &[&str]| file(&[&both, &fibres(entries)]);
    // Elements that MSH 2 does not save come last, with any number.
    assert_eq!(
        fibres_of(&read(&with(&["1 1 0 0", "2 0 1 0", "0 0 0 1", "1 0 0 1", "2 0 0 1", "9 0 0 1"]))),
        [X, Y]
    );
    let nodal =
        view("NodeData", "fiber", 3, &["-1 0 1 0", "1 1 0 0", "2 1 0 0", "3 1 0 0", "4 1 0 0", "5 1 0 0"]);
    assert_eq!(fibres_of(&read(&file(&[&both, &nodal]))), [X, X]);
    assert!(!read(&with(&["8 1 0 0"])).has_fibres());
    assert_refused(&with(&["0 1 0 0", "1 0 1 0"]), &["nothing with the number 0", "does not cover"]);
    let twice = view("NodeData", "fiber", 3, &["1 1 0 0", "1 0 0 1"]);
    assert_refused(&file(&[&both, &twice]), &["two values for the number 1"]);
}

#[test]
fn of_several_time_steps_the_last_is_taken_with_a_notice() {
    let later = fibres(&["1 0 1 0", "2 0 1 0"]).replace("\n3\n0\n3\n", "\n3\n1\n3\n");
    let file = read(&file(&[&mesh(&TWO_CELLS), &fibres(&["1 1 0 0", "2 1 0 0"]), &later]));
    assert!(fibres_of(&file) == [Y, Y] && file.notices[0].contains("several time steps"));
}

#[test]
fn values_at_the_nodes_of_an_element_give_it_one() {
    let directions = ["1 4 3 1 0 -3 -1 0 3 -1 0 -6 2 0", "2 4 0 2 0 0 2 0 0 2 0 0 2 0"];
    let views = [
        view("ElementNodeData", "fiber", 3, &directions),
        view("ElementNodeData", "region", 1, &["1 4 3 3 3 3", "2 4 5 5 5 5"]),
    ];
    let file = read(&file(&[&mesh(&["1 4 0 1 2 3 4", "2 4 0 2 3 4 5"]), &views[0], &views[1]]));
    let found = fibres_of(&file);
    assert!((found[0][0].abs() - 1.0).abs() < 1e-15 && found[1] == Y, "{found:?}");
    assert_eq!(file.mesh.tags, [3, 5]);
}

#[test]
fn an_element_in_two_groups_has_the_value_of_either_copy() {
    let listed = mesh(&["1 4 1 7 2 3 4 5", "2 4 1 7 1 2 3 4", "3 4 1 8 2 3 4 5"]);
    for entry in ["1 0 1 0", "3 0 1 0"] {
        let file = read(&file(&[&listed, &fibres(&["2 1 0 0", entry])]));
        assert_eq!((fibres_of(&file), file.mesh.further_tags), (vec![Y, X], vec![(0, 8)]));
    }
}

#[test]
fn meshio_may_wrap_numbers_of_any_type() {
    let tags = view("ElementData", "region", 1, &["1 np.int64(3)", "2 np.uint8(4)"]);
    let along = fibres(&["1 np.float32(1.0) 0 0", "2 0 np.longdouble(1e-3) 0"]);
    let file = read(&file(&[&mesh(&["1 4 0 1 2 3 4", "2 4 0 2 3 4 5"]), &tags, &along]));
    assert_eq!((fibres_of(&file), file.mesh.tags), (vec![X, Y], vec![3, 4]));
}

#[test]
fn elements_of_any_order_are_taken_by_their_corners() {
    for (code, nodes) in [(137, 16), (32, 22), (71, 84), (75, 286)] {
        let found = summary(&file(&[&mesh(&[&format!("1 {code} 0 1 2 3 4{}", " 5".repeat(nodes - 4))])]));
        assert_eq!(
            (&found["element_types"][format!("tetra{nodes}")], &found["corner_nodes"]),
            (&1.into(), &4.into())
        );
    }
}

#[test]
fn old_files_may_have_parametric_nodes_but_not_be_of_version_one() {
    let nodes = "$ParametricNodes\n4\n1 0 0 0 0 1\n2 1 0 0 1 1 .5\n3 0 1 0 2 1 .5 .5\n4 0 0 1 3 1\n\
                 $EndParametricNodes\n";
    let points = read(&file(&[&mesh(&TWO_CELLS[..1]).replace(NODES, nodes)])).mesh.points;
    assert_eq!(points, [[0.0; 3], X, Y, [0., 0., 1.]]);
    assert_refused(&file(&["$NOD\n0\n$ENDNOD\n"]), &["MSH 1", "convert it"]);
}

#[test]
fn the_file_of_one_partition_loses_its_ghosts_and_gets_a_notice() {
    let file = read(&file(&["$MeshFormat\n4.1 0 8\n$EndMeshFormat\n\
         $PartitionedEntities\n2\n1\n4 1\n0 0 0 1\n2 3 1 1 1 0 0 0 1 1 1 1 7 0\n$EndPartitionedEntities\n\
         $Nodes\n1 5 1 5\n3 2 0 5\n1 2 3 4 5\n0 0 0 1 0 0 0 1 0 0 0 1 1 1 1\n$EndNodes\n\
         $Elements\n2 2 1 2\n3 2 4 1\n1 1 2 3 4\n3 4 4 1\n2 2 3 4 5\n$EndElements\n"]));
    assert!(file.mesh.tags == [7] && file.notices[0].contains("one of the mesh's 2 partitions"));
}
