//! Cases, as far as they go without a simulation.

use serde_json::{Value, json};

use super::*;
use crate::case::{BUILT_IN, CaseError, Document, pretty};
use crate::model::Material;

fn slab(edits: &[&str]) -> Result<Setup, CaseError> {
    let value = json!({
        "geometry": {"kind": "slab", "size": [0.2, 0.1, 0.04], "elements": [20, 10, 4]},
        "membrane": {"model": "lr1"},
        "stimuli": [{"shape": {"box": {"min": [0, 0, 0], "max": [0.02, 0.1, 0.04]}}, "amplitude": 100}],
        "time": {"dt": 0.05, "end": 2},
    });
    let mut document = Document { value, folder: "".into(), name: "case.json".into() };
    edits.iter().try_for_each(|edit| document.assign(edit))?;
    Case::from_document(document)?.set_up()
}

const HALF: &str = r#"regions[0].shape={"fraction": {"min": [0.5, 0, 0], "max": [1, 1, 1]}}"#;

#[test]
fn bad_values_are_refused_with_their_path_and_a_remedy() {
    for (edit, path, remedy) in [
        ("tisue.chi=1", "tisue", "did you mean `tissue`"),
        ("solver.methd=bddc", "solver.methd", "did you mean `method`"),
        ("solver.method=bdcc", "solver.method", "did you mean `bddc`"),
        ("geometry.kind=slap", "geometry.kind", "did you mean `slab`"),
        ("geometry.phi_deg=[0, 1]", "geometry.phi_deg", "belongs to kind `ellipsoid`"),
        ("geometry.elements=many", "geometry.elements", "expected a number"),
        ("geometry.elements[1]=2.5", "geometry.elements[1]", "whole number"),
        ("geometry.elements[2]=0", "geometry.elements[2]", "must be positive"),
        ("geometry.elements=[4, 4]", "geometry.elements", "geometry.size has 3"),
        ("geometry.elements=[1e6, 1e6, 1e6]", "geometry", "above the limits"),
        ("geometry.size=[0,2, 0,1, 0,1]", "geometry.size", "decimal comma"),
        ("geometry.spacing=0.01", "geometry.spacing", "exactly two"),
        ("time=null", "time", "is missing"),
        ("time.dt=-1", "time.dt", "must be positive"),
        ("time.dt=0,05", "time.dt", "decimal comma"),
        ("time.dt=3 mm", "time.dt", "cannot be converted to ms"),
        ("time.end=1e9", "time.end", "above the limit"),
        ("time.adaptive.dt_max=0.01", "time.adaptive.dt_max", "at least time.dt"),
        (r#"time={"end": 1, "END": 2}"#, "time.end", "duplicate key"),
        ("tissue.sigma_i=[1e-3, -1e-3]", "tissue.sigma_i[1]", "at least 0"),
        ("tissue.sigma_e=[1e-3, 0]", "tissue.sigma_e[1]", "must be positive"),
        ("stimuli[0].amplitude=null", "stimuli[0].amplitude", "`current` or `voltage`"),
        ("stimuli[0].current=1", "stimuli[0]", "keep one"),
        ("output.activation=steep", "output.activation", "steepest"),
        ("tissue.bath=0.01", "tissue.bath", "zero fibre"),
        ("membrane={}", "membrane.model", "is missing"),
        ("membrane.scale.g_Naa=1", "membrane.scale.g_Naa", "did you mean g_Na"),
        ("fibres.name=f0", "fibres", "need a mesh from a file"),
        ("stimuli[0].shape.box.min=[0, 0]", "stimuli[0].shape.box.min", "three coordinates"),
        ("stimuli[0].shape.box.min[0]=1", "stimuli[0].shape.box", "must not exceed"),
        (
            r#"stimuli[0].shape={"sphere": {"center": [9, 0, 0], "radius": 1}}"#,
            "stimuli[0].shape",
            "touches no node",
        ),
        (r#"stimuli[0].shape={"spere": {}}"#, "stimuli[0].shape.spere", "did you mean `sphere`"),
        (r#"stimuli[0].shape={"tags": 1}"#, "stimuli[0].shape.tags", "from a file"),
        ("stimuli[0].shape={}", "stimuli[0].shape", "give one of box, sphere"),
        ("membrane.settle=1e7", "membrane.settle", "at most 3600000 ms"),
        ("stimuli[0].count=3", "stimuli[0].period", "is needed"),
        (
            r#"regions[0].shape={"sphere": {"center": [0, 0, 0], "radius": 1e-3}}"#,
            "regions[0].shape",
            "no element",
        ),
        ("partition.subdomains=801", "partition.subdomains", "the 800 elements"),
        ("partition.grid=[2, 2, 5]", "partition.grid[2]", "the 4 elements"),
        (
            r#"discretization={"mass": "consistent", "quadrature": "nodal"}"#,
            "discretization.quadrature",
            "gauss",
        ),
        ("output.probes.far=[2, 0, 0]", "output.probes.far", "outside the mesh"),
        ("output.lead_sigma=0.01", "output.lead_sigma", "there are none"),
        (r#"output={"igb": true, "every": 0.07}"#, "output.every", "multiple of time.dt"),
    ] {
        let error = slab(&[edit]).err().unwrap_or_else(|| panic!("{edit} was accepted"));
        assert_eq!(error.path(), path, "{error}");
        assert!(
            error.to_string().starts_with("case.json: ") && error.to_string().contains(remedy),
            "{error}"
        );
    }
}

#[test]
fn what_the_monodomain_model_lacks_is_refused() {
    for (edit, path) in [
        ("stimuli[0].kind=extracellular", "stimuli[0].kind"),
        ("regions[0].bath=0.01", "regions[0].bath"),
        (r#"grounds=[{"sphere": {"center": [0, 0, 0], "radius": 0.1}}]"#, "grounds"),
        (r#"output.fields=["ue"]"#, "output.fields"),
    ] {
        assert_eq!(slab(&["tissue.model=monodomain", HALF, edit]).err().unwrap().path(), path);
    }
}

#[test]
fn other_spellings_give_the_same_case() {
    let plain =
        [r#"solver={"method": "fetidp", "primal": "vef"}"#, "fibres.endo_deg=60", "time.adaptive=true"];
    let loose = [
        r#"Solver={"METHOD": "FETI-DP", "primal": "V+E+F"}"#,
        r#"fibers={"Endo-Deg": "60°"}"#,
        r#"geometry={"Size": ["2 mm", "0.1", "400 um"], "elements": [20.0, "10", "4.0"]}"#,
        r#"time={"dt": "50 us", "End": "2", "scheme": "Implicit", "gates": "Rush_Larsen", "adaptive": "True"}"#,
        "membrane.model=LR1",
    ];
    assert_eq!(slab(&loose).unwrap().resolved, slab(&plain).unwrap().resolved);
}

#[test]
fn a_resolved_case_resolves_to_itself() {
    for (name, _) in BUILT_IN {
        let setup = Case::read(name).unwrap().set_up().unwrap();
        assert_eq!(setup.warnings, [""; 0], "{name}");
        let again = Case::from_json(&pretty(&setup.resolved)).unwrap().set_up().unwrap();
        assert_eq!(again.resolved, setup.resolved, "{name}");
    }
}

#[test]
fn likely_slips_get_a_warning() {
    for (edit, warning) in [
        ("tissue.sigma_i=[0.17, 0.019]", "\"0.17 S/m\""),
        ("tissue.chi=140", "\"140 1/mm\""),
        ("stimuli[0].amplitude=2", "too weak"),
        ("stimuli[0].amplitude=-100", "hyperpolarises"),
        ("stimuli[0].amplitude=50000", "\"50000 uA/cm^3\""),
        ("stimuli[0].kind=extracellular", "anode"),
        ("stimuli[0].start=2", "never acts"),
        ("stimuli[0].s2=5", "premature pulse at 5 ms"),
        ("time.dt=0.2", "time.dt: 0.2 ms is too long"),
        ("membrane.parameters.Ko=9", "membrane.settle"),
        ("output.leads.a=[0.1, 0.05, 0.04]", "the lead lies in the muscle"),
        ("geometry.size=[20, 7, 3]", "too coarse"),
        ("geometry.size=[2000, 1000, 400]", "larger than any heart"),
    ] {
        let warnings = slab(&[edit]).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{edit}: {warnings:?}");
    }
}

#[test]
fn a_slab_is_sized_by_any_two_of_size_spacing_and_elements() {
    let points = |edits: &[&str]| slab(edits).unwrap().problem.mesh.points.clone();
    let expected = points(&[]);
    for edits in [
        &["geometry.size=null", "geometry.spacing=0.01"][..],
        &["geometry.elements=null", "geometry.spacing=0.01"],
        &["geometry.elements=[10, 5, 2]", "geometry.refine=1"],
        &["geometry.elements=null", "geometry.elements_per_subdomain=2", "partition.grid=[10, 5, 2]"],
    ] {
        assert_eq!(points(edits), expected, "{edits:?}");
    }
}

#[test]
fn s2_follows_the_last_s1() {
    let edits = ["stimuli[0].start=1", "stimuli[0].period=500", "stimuli[0].count=3", "stimuli[0].s2=280"];
    let stimuli = slab(&edits).unwrap().problem.stimuli;
    assert_eq!(
        stimuli.iter().map(|s| (s.pulses.start, s.pulses.count)).collect::<Vec<_>>(),
        [(1.0, 3), (1281.0, 1)]
    );
    assert_eq!(stimuli[1].nodes.len(), 3 * 11 * 5);
}

/// The intracellular conductivity along the fibre and the v at time zero of each cell along the x axis.
fn along_x(mut setup: Setup) -> Vec<(f64, f64)> {
    setup.condition().unwrap();
    let values = |&material: &u16| match &setup.problem.materials[usize::from(material)] {
        Material::Muscle { sigma_i, myocyte, .. } => (sigma_i[0], myocyte.v),
        Material::Bath { .. } => unreachable!(),
    };
    setup.problem.material_of_cell[..20].iter().map(values).collect()
}

#[test]
fn a_border_zone_grades_conductivity_and_membrane() {
    let region = [
        "regions[0].conductivity_divisor=3",
        "regions[0].membrane.parameters.ko=10",
        "regions[0].border=0.04",
    ];
    let cells = along_x(slab(&[&[HALF, "membrane.settle=200"], &region[..]].concat()).unwrap());
    let expected = [3.0, 2.75, 2.25, 1.75, 1.25, 1.0];
    assert!(
        cells[5..11].iter().zip(expected).all(|(cell, sigma)| (cell.0 - 1e-3 * sigma).abs() < 1e-15),
        "{cells:?}"
    );
    assert!(cells[5..11].windows(2).all(|pair| pair[1].1 > pair[0].1 + 1.0), "{cells:?}");
    assert_eq!((cells[0], cells[19]), (cells[5], cells[10]));
}

#[test]
fn a_region_inherits_the_membrane_unless_it_names_another_model() {
    let rest = |own: Value| {
        let own = format!("regions[0].membrane={own}");
        let cells = along_x(slab(&[HALF, "membrane.settle=200", "membrane.parameters.Ko=10", &own]).unwrap());
        [cells[0].1, cells[19].1]
    };
    let [base, region] = rest(json!({"scale": {"g_Na": 0.7}}));
    assert!(base > -72.0 && (base - region).abs() < 7e-3, "{base} {region}");
    assert!(rest(json!({"model": "tp06-epi"}))[1] < -84.0);
}

#[test]
fn prepacing_leaves_a_cell_in_the_middle_of_its_beat() {
    let cells = along_x(slab(&[r#"membrane.prepace={"period": 50, "count": 1}"#, HALF]).unwrap());
    assert!(cells[0].1 > 0.0 && cells[0] == cells[19], "{cells:?}");
}

#[test]
fn a_case_too_large_for_the_machine_says_what_would_fit() {
    let error = slab(&["geometry.elements=[990, 990, 990]", "solver.method=direct"]).err().unwrap();
    assert!(error.to_string().contains("would fit, such as ["), "{error}");
}

#[test]
fn the_mesh_that_is_said_to_fit_makes_use_of_the_memory() {
    let cube = |elements: [usize; 3]| {
        let value = json!({
            "geometry": {"kind": "slab", "size": [1, 1, 1], "elements": elements},
            "membrane": {"model": "rmc"},
            "time": {"end": 1},
            "solver": {"method": "direct"},
        });
        Case::from_json(&value.to_string()).unwrap()
    };
    let (huge, room) = (cube([900; 3]), 8_000_000_000);
    let needed = cube(memory::largest_within(&huge.spec, &huge.info, room).unwrap().grid.unwrap().boxes)
        .estimated_bytes();
    assert!((room / 2..=room).contains(&needed), "{needed}");
    assert!(memory::largest_within(&huge.spec, &huge.info, 1000).is_none());
}
