//! Refinement, renumbering, the boundary, point location and tags, on every kind of cell.

use super::vector::distance;
use super::*;

const ROTATION: FibreRotation = FibreRotation { endo_deg: 60.0, epi_deg: -60.0 };

/// The box [0, 3] × [0, 2] × [0, 2], or its floor, in cells of one kind with the inner nodes shaken.
fn block(kind: CellKind) -> Mesh {
    let simplices = matches!(kind, CellKind::Triangle | CellKind::Tetrahedron);
    let grid = Grid { boxes: [3, 2, 2 * (kind.dimension() - 2)], ring: false, simplices };
    let mut mesh = Mesh { grid: None, ..grid.mesh(&Solid::Slab([3.0, 2.0, 2.0]), ROTATION) };
    if kind == CellKind::Prism {
        let halves =
            |(_, nodes): (_, &[u32])| [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7].map(|corner| nodes[corner]);
        mesh.cells = Cells::uniform(kind, mesh.cells.iter().flat_map(halves).collect());
        mesh.frames = mesh.frames.iter().flat_map(|&frame| [frame; 2]).collect();
    }
    let mut random = fastrand::Rng::with_seed(1);
    for point in &mut mesh.points {
        for (x, end) in point.iter_mut().zip([3.0, 2.0, 2.0]).filter(|(x, _)| **x > 0.0) {
            *x += if *x < end { 0.3 * (random.f64() - 0.5) } else { 0.0 };
        }
    }
    mesh.tags = (0..mesh.cells.len() as i32).collect();
    mesh
}

fn signed_measure(mesh: &Mesh, cell: usize) -> f64 {
    let kind = mesh.cells.kind(cell);
    let jacobian = |at| {
        let [a, b, c] = kind.tangents(&mesh.corners(cell), at);
        vector::determinant([a, b, if kind.dimension() == 2 { [0.0, 0.0, 1.0] } else { c }])
    };
    kind.gauss_rule().into_iter().map(|(at, weight)| weight * jacobian(at)).sum()
}

fn surfaces_and_solids() -> impl Iterator<Item = CellKind> {
    CellKind::ALL.into_iter().filter(|kind| kind.dimension() > 1)
}

#[test]
fn children_fill_their_parent_and_fit_together() {
    for kind in surfaces_and_solids() {
        let coarse = block(kind);
        let fine = coarse.refined().refined().renumbered();
        let mut measures = vec![0.0; coarse.cells.len()];
        for (cell, &parent) in fine.tags.iter().enumerate() {
            assert!(signed_measure(&fine, cell) > 0.0, "{kind:?}");
            assert_eq!(fine.frames[cell], coarse.frames[parent as usize]);
            assert_eq!(fine.file_cells[cell] >> (2 * kind.dimension()), parent as u32);
            measures[parent as usize] += signed_measure(&fine, cell);
        }
        for (cell, measure) in measures.into_iter().enumerate() {
            assert!((measure - signed_measure(&coarse, cell)).abs() < 5e-15, "{kind:?}");
        }
        // A gap between cells would add sides to the boundary, and a node made twice would show here.
        let (growth, layers) = if kind.dimension() == 3 { (16, 9) } else { (4, 1) };
        assert_eq!(fine.boundary().len(), growth * coarse.boundary().len(), "{kind:?}");
        assert_eq!(fine.points.len(), 13 * 9 * layers, "{kind:?}");
    }
}

#[test]
fn tetrahedra_do_not_flatten() {
    let worst = |mesh: &Mesh| {
        let quality = |cell| {
            let squares = mesh.corners(cell).map(|corner| distance(corner, mesh.centre(cell)).powi(2));
            signed_measure(mesh, cell) / squares[..4].iter().sum::<f64>().powf(1.5)
        };
        (0..mesh.cells.len()).map(quality).fold(f64::INFINITY, f64::min)
    };
    let once = block(CellKind::Tetrahedron).refined();
    assert!(worst(&once.refined().refined()) > 0.99 * worst(&once));
}

#[test]
fn refinements_still_interpolate_after_renumbering() {
    for kind in surfaces_and_solids() {
        let mesh = block(kind).refined().refined().renumbered();
        let mut points = mesh.points.clone();
        for refinement in mesh.refinements.iter().rev() {
            let mut coarse = vec![[f64::NAN; 3]; refinement.coarse_nodes];
            for (node, &point) in points.iter().enumerate() {
                if let [parent] = *refinement.parents_of(node) {
                    coarse[parent as usize] = point;
                }
            }
            for (node, &point) in points.iter().enumerate() {
                let mean = vector::mean(refinement.parents_of(node).iter().map(|&p| coarse[p as usize]));
                assert!(distance(mean, point) < 2e-15);
            }
            points = coarse;
        }
    }
}

#[test]
fn a_grid_has_the_boundary_that_matching_sides_finds() {
    let solid = Solid::Slab([1.0; 3]);
    for (boxes, ring) in [([4, 3, 2], false), ([4, 3, 1], true), ([3, 3, 0], false), ([1, 1, 1], false)] {
        for simplices in [false, true] {
            let mesh = Grid { boxes, ring, simplices }.mesh(&solid, ROTATION);
            assert_eq!(mesh.boundary(), Mesh { grid: None, ..mesh }.boundary());
        }
    }
    assert_eq!(block(CellKind::Hexahedron).boundary().len(), 2 * (6 + 6 + 4));
}

#[test]
fn points_are_located_inside_or_on_the_nearest_surface() {
    let mut random = fastrand::Rng::with_seed(2);
    for kind in surfaces_and_solids() {
        let mesh = block(kind);
        let [low, high] = mesh.bounds();
        for _ in 0..100 {
            let point = [4.0, 3.0, 3.0].map(|size| size * random.f64() - 0.5);
            let nearest = [0, 1, 2].map(|axis| point[axis].clamp(low[axis], high[axis]));
            let location = mesh.locate(point);
            let terms =
                location.weights.iter().map(|&(node, w)| vector::scale(mesh.points[node as usize], w));
            assert!(distance(terms.fold([0.0; 3], vector::add), nearest) < 1e-8, "{kind:?} {point:?}");
            assert!((location.distance - distance(point, nearest)).abs() < 6e-15);
        }
    }
}

#[test]
fn tagged_surfaces_follow_refinement() {
    for kind in surfaces_and_solids() {
        let mut mesh = block(kind);
        for (cell, side) in mesh.boundary() {
            let facet =
                Facet::new(1, kind.sides()[side].iter().map(|&corner| mesh.cells.nodes(cell)[corner]));
            if facet.nodes().iter().all(|&node| mesh.points[node as usize][0] == 0.0) {
                mesh.facets.push(facet);
            }
        }
        mesh.further_tags.push((1, -5));
        mesh.tag_names.push(TagName { name: "Left".into(), tag: 1, dimension: kind.dimension() - 1 });
        let mesh = mesh.refined().renumbered();

        let on_wall: Vec<u32> =
            (0..).zip(&mesh.points).filter(|(_, p)| p[0] == 0.0).map(|(n, _)| n).collect();
        assert_eq!(mesh.nodes_with_tags(&[Tag::Name("left".into())]).unwrap(), on_wall);
        assert_eq!(mesh.facet_nodes_with_tags(&[Tag::Number(1)]).unwrap(), on_wall);
        let cells = mesh.cells_with_tags(&[Tag::Number(1)]).unwrap();
        assert_eq!(cells.len(), 1 << kind.dimension());
        assert_eq!(mesh.cells_with_tags(&[Tag::Number(-5)]).unwrap(), cells);
        let error = mesh.cells_with_tags(&[Tag::Name("left".into())]).unwrap_err();
        assert!(error.to_string().contains("the mesh has"), "{error}");
    }
}
