//! The commands other than `run`.

use std::collections::BTreeMap;

use crate::support::{Scratch, assert_near};

#[test]
fn an_example_is_a_case_file() {
    let scratch = Scratch::new();
    assert!(scratch.septum("example").succeeds().stdout.contains("ischemia-tp06"));
    scratch.write("mine.json", scratch.septum("example bath").succeeds().stdout);
    assert_eq!(
        scratch.septum("check mine.json").says("3321 nodes").json(),
        scratch.septum("check bath").json()
    );
    scratch.septum("example slap").fails(2, "did you mean `slab`");
}

#[test]
fn schema_and_completions() {
    let scratch = Scratch::new();
    let schema = scratch.septum("schema").json();
    assert_eq!(schema["required"], serde_json::json!(["geometry", "membrane", "time"]));
    assert!(scratch.septum("completions bash").succeeds().stdout.contains("--resume"));
}

#[test]
fn a_cell_has_the_figures_that_myokit_gives() {
    let scratch = Scratch::new();
    let figures = scratch.septum("cell LR1 --end 0.6s --dt 0.005 --json").json();
    assert_near(&figures["apd90_ms"], &330.9.into(), 0.07);
    assert_near(&figures["t_0mV_ms"], &10.923.into(), 0.002);
    scratch
        .septum("cell lr1 --param Ko=8mM --scale g_Na=0.7 --end 300 --amplitude -5 --trace v.csv")
        .succeeds()
        .says("did not fire");
    assert_near(&scratch.column("v.csv", "v")[30_000].into(), &(-75.0).into(), 0.5);
    scratch.septum("cell lr2").fails(2, "did you mean `lr1`");
    scratch.septum("cell lr1 --param g_Nb=1").fails(2, "parameters.g_Nb");
}

/// The rows of numbers in a Matrix Market file, after its size.
fn rows(scratch: &Scratch, name: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split(' ').map(|number| number.parse().unwrap()).collect();
    scratch.text(name).lines().filter(|line| !line.starts_with('%')).skip(1).map(numbers).collect()
}

#[test]
fn exported_subdomain_matrices_add_up_to_the_whole() {
    let scratch = Scratch::new();
    let line = "export case.json --out system --set partition.grid=[2,2,1]";
    scratch.septum(line).succeeds();
    let mut rest: BTreeMap<[usize; 2], f64> = BTreeMap::new();
    for entry in rows(&scratch, "system/matrix.mtx") {
        *rest.entry([entry[0] as usize, entry[1] as usize]).or_default() += entry[2];
    }
    let scale = rest[&[1, 1]];
    for subdomain in 1..=4 {
        let map = rows(&scratch, &format!("system/map-{subdomain}.mtx"));
        for entry in rows(&scratch, &format!("system/subdomain-{subdomain}.mtx")) {
            *rest.entry([0, 1].map(|side| map[entry[side] as usize - 1][0] as usize)).or_default() -=
                entry[2];
        }
    }
    assert!(scale > 0.0 && rest.values().all(|value| value.abs() < 1e-12 * scale));
    assert_eq!(rows(&scratch, "system/rhs.mtx").len(), 2 * 13 * 7 * 4);
    scratch.septum(line).fails(2, "--force");
    scratch.septum(&format!("{line} --force --set partition.grid=[2,1,1]")).succeeds();
    assert!(!scratch.path("system/map-3.mtx").exists());
}

#[test]
fn a_forced_export_spares_the_matrices_of_others() {
    let (scratch, mine) = (Scratch::new(), "%%MatrixMarket matrix array real general\n1 1\n7\n");
    scratch.write("system/map-9.mtx", mine);
    scratch.septum("export case.json --out system --force").fails(2, "map-9.mtx is not from an export");
    assert_eq!(scratch.text("system/map-9.mtx"), mine);
}
