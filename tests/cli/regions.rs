//! Regions on one another, scars, and initial values.

use serde_json::{Value, json};

use crate::strands::*;

fn with_regions(model: &str, end: f64, regions: Value) -> Value {
    with(&strand(model, end), json!({"regions": regions}))
}

#[test]
fn a_region_that_inherits_keeps_what_lies_beneath_and_one_that_does_not_says_so() {
    let case = fault("overlay-erases-layers");
    assert_warnings(
        &run(&with(&case, json!({"time/end": 1}))),
        &["undoes what regions[0]", "undoes what regions[1]"],
    );
    assert_warnings(&run(&with(&case, json!({"time/end": 1, "regions/2/inherit": false}))), &[]);
    assert_close(run(&with(&case, json!({"regions/2/inherit": true}))).probes["mid"].apd90, 317.2, 1.5);

    let case = fault("region-over-bath");
    assert_warnings(&run(&case), &["turns the bath of regions[0] into muscle; set regions[1].inherit"]);
    let probes = run(&with(&case, json!({"regions/1/inherit": true}))).probes;
    assert_eq!((probes["blood"].v, probes["far"].activation), (None, None));
}

#[test]
fn a_drug_reaches_a_layer_of_another_model_only_if_it_inherits() {
    let layer = json!([{"shape": between(0.3, 1.0), "membrane": {"model": "tp06-mid"}}]);
    let case = with(&with_regions("tp06-endo", 15.0, layer), json!({"membrane/scale/g_Na": 0.5}));
    assert_warnings(&run(&case), &["set regions[0].inherit"]);
    let named = run(&with(&case, json!({"regions/0/membrane/scale/g_Na": 0.5})));
    assert_warnings(&named, &[]);
    assert_eq!(run(&with(&case, json!({"regions/0/inherit": true}))).probes, named.probes);

    let foreign =
        json!({"regions/0/inherit": true, "regions/0/membrane/model": "lr1", "membrane/scale/g_Kr": 0.5});
    assert_warnings(&run(&with(&case, foreign)), &["lr1 has no g_Kr"]);
}

#[test]
fn a_border_zone_heals_no_kind_of_scar() {
    assert_eq!(run(&fault("border-erases-scar")).probes["far"].activation, None);
    let scars = [
        json!({"sigma_i": [0, 0]}),
        json!({"membrane": {"model": "passive", "parameters": {"g": 5}}}),
        json!({"membrane": {"scale": {"g_Na": 0, "g_si": 0}}}),
    ];
    let neighbours = [
        json!({"conductivity_divisor": 0.5}),
        json!({"sigma_i": [1e-3, 1e-4], "membrane": {"scale": {"g_Na": 0.8}}}),
    ];
    for (scar, neighbour) in
        scars.iter().flat_map(|scar| neighbours.iter().map(move |neighbour| (scar, neighbour)))
    {
        let scar = with(scar, json!({"shape": between(0.2, 0.6)}));
        let neighbour = with(neighbour, json!({"shape": between(0.7, 0.9), "border": 0.6}));
        let probes = run(&with_regions("lr1", 40.0, json!([scar, neighbour]))).probes;
        assert!(
            probes["start"].activation.is_some() && probes["far"].activation.is_none(),
            "{scar} {neighbour}"
        );
    }
}

#[test]
fn both_models_and_every_solver_take_a_scar_that_does_not_conduct() {
    let coarse = json!({"geometry": {"size": [0.4, 0.2], "elements": [20, 10]}, "time/end": 10, "output": {"probes": {"in": [0.2, 0.1], "behind": [0.36, 0.1]}}});
    let scar = json!({"regions/0/shape/sphere": {"center": [0.2, 0.1], "radius": 0.05}, "tissue/sigma_i": [1.7e-3, 1e-3]});
    let case = with(&with(&fault("scar-sigma-zero"), coarse), scar);
    for model in ["bidomain", "monodomain"] {
        let probes = |method| {
            run(&with(
                &case,
                json!({"tissue/model": model, "solver": {"method": method, "newton_rtol": 1e-7}}),
            ))
            .probes
        };
        let behind = probes("direct")["behind"].activation.unwrap();
        for probes in ["auto", "bddc", "fetidp", "amg", "multigrid", "ilu"].map(probes) {
            assert_eq!(probes["in"].activation, None);
            assert_close(probes["behind"].activation, behind, 1e-6);
        }
    }
}

/// Only σ / (χ C_m) and s / (χ C_m) matter.
#[test]
fn a_regions_capacitance_acts_as_the_tissues_does() {
    for (mass, method) in [("lumped", "auto"), ("consistent", "bddc")] {
        let settings = json!({"discretization/mass": mass, "tissue/model": "bidomain", "solver": {"method": method, "newton_rtol": 1e-8}});
        let case = with(&strand("lr1", 14.0), settings);
        let whole = run(&with(&case, json!({"tissue/chi": 800, "tissue/cm": 1.5})));
        let region =
            run(&with(&case, json!({"regions": [{"shape": between(0.0, 1.0), "chi": 800, "cm": 1.5}]})));
        assert_close(region.probes["far"].activation, whole.probes["far"].activation.unwrap(), 1e-7);
    }
}

#[test]
fn a_passive_membrane_rests_with_the_muscle_and_is_not_counted() {
    let scar =
        json!([{"shape": between(0.7, 1.0), "membrane": {"model": "passive"}, "conductivity_divisor": 1e6}]);
    let summary = run(&with_regions("rmc", 20.0, scar));
    assert_eq!(summary.activated, 1.0);
    assert_close(summary.probes["far"].v, 0.0, 1e-9);
    assert_warnings(&summary, &[]);
}

#[test]
fn initial_values_start_a_wave_that_runs_one_way() {
    let regions = json!([
        {"shape": between(0.4, 0.5), "initial": {"v": -20}},
        {"shape": between(0.0, 0.38), "initial": {"h": 0, "J": 0, "f": 0}},
    ]);
    let case = with(&with_regions("lr1", 20.0, regions), json!({"stimuli": []}));
    let summary = run(&case);
    assert!(summary.probes["far"].activation.is_some() && summary.probes["start"].activation.is_none());
    assert_warnings(&summary, &[]);
    assert!(
        refusal(&with(&case, json!({"regions/1/initial/Caii": 1e-4})))
            .contains("initial.Caii: lr1 has no such state; did you mean Cai?")
    );
    assert!(refusal(&with(&case, json!({"regions/1/initial/Cai": -1}))).contains("no finite current"));
    assert_warnings(
        &run(&with(&case, json!({"regions/1/initial/f": 2}))),
        &["initial.f: is set to 2, but looks like a gate"],
    );
}

#[test]
fn an_inert_scar_does_not_drain_the_muscle_beside_it() {
    let scar = json!([{"shape": between(0.6, 1.0), "sigma_i": [0, 0]}]);
    let case = with(&with_regions("lr1", 380.0, scar), json!({"time/adaptive": true}));
    let passive = run(&with(&case, json!({"regions/0/membrane/model": "passive"})));
    assert_close(passive.probes["middle"].apd90, run(&case).probes["middle"].apd90.unwrap(), 0.01);
}

#[test]
fn regions_that_change_nothing_leave_every_node_its_membrane() {
    let passive = json!({"shape": between(0.4, 0.6), "membrane": {"model": "passive"}});
    let idle = json!({"shape": between(0.0, 1.0), "inherit": true, "conductivity_divisor": 1});
    let probes = |regions| {
        run(&with(&with_regions("lr1", 15.0, regions), json!({"output/probes/rim": [0.388, 0]}))).probes
    };
    let plain = probes(json!([passive]));
    assert!(plain["rim"].activation.is_some());
    assert_eq!(probes(json!([passive, idle, idle])), plain);
}

#[test]
fn the_extracellular_potential_in_an_insulating_scar_is_right_by_default() {
    // While the wave passes, and on its plateau.
    for (end, with_shortcuts) in [(6, 1.5e-3), (32, 0.05)] {
        let case = with(&fault("insulating-scar"), json!({"time/end": end}));
        let in_scar = |changes| run(&with(&case, changes)).probes["scar"].ue;
        let exact = in_scar(json!({"solver": {"method": "direct", "newton_rtol": 1e-12}})).unwrap();
        assert_close(in_scar(json!({})), exact, 1e-4);
        assert_close(in_scar(json!({"solver/shortcuts": true})), exact, with_shortcuts);
        assert_close(in_scar(json!({"solver/method": "fetidp", "partition/subdomains": 7})), exact, 5e-3);
    }
}
