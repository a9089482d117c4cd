//! Getting back to the file's nodes and cells from a mesh that was scaled, refined and renumbered.

use super::*;
use crate::mesh::{Original, Vector};

fn prepared(mut mesh: Mesh, refine: usize) -> Mesh {
    mesh.points.iter_mut().for_each(|point| *point = vector::scale(*point, 0.25));
    (0..refine).fold(mesh, |mesh, _| mesh.refined()).renumbered()
}

fn linear([x, y, z]: Vector) -> f32 {
    (1.0 + 4.0 * x + 40.0 * y + 400.0 * z) as f32
}

fn sampled(mesh: &Mesh) -> Vec<f32> {
    Original::of(mesh).sampler().sample(&mesh.points.iter().copied().map(linear).collect::<Vec<_>>())
}

#[test]
fn every_kind_of_cell_comes_back_in_the_order_of_the_file() {
    let points = "1 1 1\n9 9 9\n1 0 0\n1 1 0\n0 1 0\n0 0 1\n1 0 1\n0 0 0\n0 1 1\n2 0 0\n2 0 1\n1 0 2\n7 7 7";
    for elements in
        ["Tt 6 10 0 11 1\nHx 7 2 3 4 5 6 0 8 2\nPr 2 9 3 6 10 0 3", "Tr 2 9 3 1\nQd 7 2 3 4 2\nTr 7 2 6 3"]
    {
        let file = read(&text_files(&[("m.pts", points), ("m.elem", elements)]));
        let scaled: Vec<_> = file.contents.points.iter().map(|&point| vector::scale(point, 0.25)).collect();
        let value = |node: u32| {
            if file.mesh.file_nodes.contains(&node) { linear(scaled[node as usize]) } else { 0.0 }
        };
        for refine in 0..3 {
            let mesh = prepared(file.mesh.clone(), refine);
            let original = Original::of(&mesh);
            assert_eq!((original.points(), original.cell_count()), (scaled.clone(), 3));
            assert_eq!(sampled(&mesh), (0..13).map(value).collect::<Vec<_>>());
            for (position, (kind, nodes)) in file.mesh.cells.iter().enumerate() {
                let found = original.cell(position);
                let in_file: Vec<u32> =
                    nodes.iter().map(|&node| file.mesh.file_nodes[node as usize]).collect();
                assert_eq!((found.kind, &found.nodes[..nodes.len()]), (kind, &in_file[..]));
                assert_eq!(mesh.tags[found.cell], position as i32 + 1);
            }
        }
    }
}

#[test]
fn the_nodes_of_quadratic_cells_are_interpolated() {
    let nodes = "6 2\n0 1 1\n1 0 0\n2 2 0\n3 0 2\n4 0 1\n5 1 0";
    let file = read(&text_files(&[("m.node", nodes), ("m.ele", "1 6 0\n0 1 2 3 0 4 5")]));
    for refine in 0..2 {
        assert_eq!(sampled(&prepared(file.mesh.clone(), refine)), [12., 1., 3., 21., 11., 2.]);
    }
}
