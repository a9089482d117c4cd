use super::*;
use crate::mesh::{FibreRotation, Solid};

fn slab(boxes: [usize; 3], simplices: bool) -> Mesh {
    Grid { boxes, ring: false, simplices }
        .mesh(&Solid::Slab([1.0; 3]), FibreRotation { endo_deg: 0.0, epi_deg: 0.0 })
}

#[test]
fn metis_gives_as_many_connected_parts_as_asked() {
    for mesh in
        [slab([6, 5, 4], false), slab([4, 3, 2], true), slab([30, 20, 0], false), slab([40, 1, 1], false)]
    {
        let graph = adjacency::cell_graph(&mesh);
        for count in [1, 2, 7, mesh.cells.len() / 5, mesh.cells.len() / 2, mesh.cells.len()] {
            let partition = Partition::metis(&mesh, count).unwrap();
            assert_eq!((partition.count(), graph.pieces(partition.parts()).1), (count, count));
            assert_eq!(Partition::from_parts(&mesh, partition.parts.clone()).unwrap().parts, partition.parts);
        }
        assert!(Partition::metis(&mesh, mesh.cells.len() + 1).is_err());
    }
}

#[test]
fn metis_balances_the_parts() {
    let cells = Partition::metis(&slab([40, 36, 20], false), 12).unwrap().cells();
    assert!(cells.iter().all(|cells| (2000..2800).contains(&cells.len())));
}

#[test]
fn a_saved_part_in_pieces_is_split_and_gaps_are_closed() {
    let partition = Partition::from_parts(&slab([5, 1, 1], false), vec![7, 3, 3, 7, 4_000_000_000]).unwrap();
    assert_eq!(partition.parts(), [1, 0, 0, 2, 3]);
}

#[test]
fn saved_boxes_are_recognised() {
    let mesh = slab([7, 4, 4], true);
    let boxes = Partition::cartesian(&mesh, [3, 1, 2]).unwrap();
    let saved = Partition::from_parts(&mesh, boxes.parts.clone()).unwrap();
    let corners = saved.box_entities(&mesh).unwrap().iter().filter(|entity| entity.1 == 0).count();
    assert_eq!((saved.count(), corners), (6, 4 * 2 * 3));
}

#[test]
fn the_width_of_a_subdomain_is_counted_along_its_own_elements() {
    let grid = Grid { boxes: [12, 9, 3], ring: false, simplices: false };
    let mesh = grid.mesh(&Solid::Slab([1.0; 3]), FibreRotation { endo_deg: 0.0, epi_deg: 0.0 });
    assert_eq!(
        [[4, 3, 1], [2, 3, 1]]
            .map(|counts| Partition::cartesian(&mesh, counts).unwrap().elements_across(&mesh)),
        [3, 6]
    );
    // A U: 11 elements along either arm, and 7 across the gap between them.
    let in_u = |[x, y, _]: [usize; 3]| x == 0 || y == 0 || y == 8;
    let parts = (0..mesh.cells.len()).map(|cell| u32::from(in_u(grid.cell_position(cell)))).collect();
    assert_eq!(Partition::from_parts(&mesh, parts).unwrap().elements_across(&mesh), 11 + 7 + 11);
}
