//! The twelve leads, and phase singularities.

use std::f64::consts::PI;

use serde_json::{Value, json};

use crate::strands::{assert_close, refusal, run, strand, with};
use crate::support::Scratch;

const LEADS: [&str; 12] = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];

fn leads(scratch: &Scratch, case: &Value) -> [Vec<f64>; 12] {
    scratch.write("case.json", case.to_string());
    scratch.septum("run case.json --out out --force").succeeds();
    LEADS.map(|lead| scratch.column("out/ecg.csv", lead))
}

/// The largest difference, as a share of the largest value.
fn difference(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let largest = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) / largest
}

/// A cube of muscle in the middle of a larger one of bath.
fn in_torso() -> Value {
    let muscle = json!({"box": {"min": [0.1, 0.1, 0.1], "max": [0.3, 0.3, 0.3]}});
    json!({
        "geometry": {"size": [0.4, 0.4, 0.4], "spacing": 0.025},
        "fibres": {"direction": [1, 0.5, 0.2]},
        "tissue": {"sigma_i": [2e-3, 1e-3], "sigma_e": [6e-3, 3e-3]},
        "membrane": {"model": "lr1"},
        "regions": [{"shape": {"box": {"min": [0, 0, 0], "max": [1, 1, 1]}}, "bath": 2e-3}, {"shape": muscle, "inherit": false}],
        "stimuli": [{"shape": {"sphere": {"center": [0.1, 0.1, 0.1], "radius": 0.08}}, "amplitude": 150}],
        "time": {"end": 6},
        "solver": {"shortcuts": false},
        "output": {"ecg": true, "fields": []},
    })
}

#[test]
fn lead_fields_give_the_ecg_of_the_full_bidomain_model() {
    let scratch = Scratch::new();
    let excited =
        json!({"shape": {"box": {"min": [0.1, 0.1, 0.1], "max": [0.15, 0.3, 0.2]}}, "initial": {"v": 0}});
    let mut bidomain = with(&in_torso(), json!({"stimuli": null}));
    bidomain["regions"].as_array_mut().unwrap().push(excited);
    let full = leads(&scratch, &bidomain);
    for method in ["auto", "direct", "bddc", "fetidp", "amg", "multigrid"] {
        let case = with(&bidomain, json!({"tissue/model": "monodomain", "solver/method": method}));
        let found = leads(&scratch, &case);
        // The same v gives the same leads. Later the bath bends the Bidomain wave, in so small a cube by much.
        let first = |leads: &[Vec<f64>; 12]| leads.each_ref().map(|lead| lead[0]);
        let errors = [difference(&first(&found), &first(&full)), difference(&found.concat(), &full.concat())];
        assert!(errors[0] < 1e-8 && errors[1] < 0.21, "{method}: {errors:?}");
    }
}

/// A cube of side 2 cm, swollen into a ball of radius 1 cm but for its middle, as a VTK grid.
fn ball(cells: usize) -> String {
    let mut text = format!(
        "# vtk DataFile Version 3.0\nball\nASCII\nDATASET STRUCTURED_GRID\nDIMENSIONS {0} {0} {0}\n",
        cells + 1
    );
    text += &format!("POINTS {} double\n", (cells + 1).pow(3));
    for node in 0..(cells + 1).pow(3) {
        let point = [0, 1, 2]
            .map(|axis| 2.0 * (node / (cells + 1).pow(axis) % (cells + 1)) as f64 / cells as f64 - 1.0);
        let (shell, radius) = (
            point.iter().fold(0.0, |most: f64, x| most.max(x.abs())),
            point[0].hypot(point[1]).hypot(point[2]),
        );
        let factor = if shell <= 0.2 { 1.0 } else { 1.0 + (shell - 0.2) / 0.8 * (shell / radius - 1.0) };
        text += &(point.map(|x| (factor * x).to_string()).join(" ") + "\n");
    }
    text
}

#[test]
fn a_dipole_gives_three_times_its_free_potential_on_the_sphere_around_it() {
    let scratch = Scratch::new();
    scratch.write("ball.vtk", ball(20));
    let (a, b) = (0.5f64.sqrt(), (1.0f64 / 3.0).sqrt());
    let places = [
        [-1., 0., 0.],
        [1., 0., 0.],
        [0., 0., -1.],
        [a, a, 0.],
        [0., 1., 0.],
        [b, b, b],
        [-a, 0., a],
        [-b, b, -b],
        [a, 0., -a],
    ];
    let names = ["RA", "LA", "LL"].into_iter().chain(LEADS[6..].iter().copied());
    let within = |low: f64, high: f64| json!({"box": {"min": [low, -0.1, -0.1], "max": [high, 0.1, 0.1]}});
    let case = json!({
        "geometry": {"kind": "file", "path": "ball.vtk", "unit": "cm"},
        "fibres": {"direction": [1, 0, 0]},
        "tissue": {"model": "monodomain", "sigma_i": [1e-3, 1e-3], "sigma_e": [1e-3, 1e-3]},
        "membrane": {"model": "passive", "parameters": {"v_rest": -30}},
        "regions": [
            {"shape": {"sphere": {"center": [0, 0, 0], "radius": 2}}, "bath": 2e-3},
            {"shape": within(-0.2, 0.2), "inherit": false},
            {"shape": within(-0.2, -0.1), "initial": {"v": 20}},
            {"shape": within(0.1, 0.2), "initial": {"v": -80}},
        ],
        "time": {"end": 0.05},
        "output": {"ecg": Value::from_iter(names.zip(places).map(|(name, at)| (name, json!(at)))), "fields": []},
    });
    // The moment is σ_i times the fall of v times the area across which it falls.
    let [right, left, foot, chest @ ..] =
        places.map(|[x, ..]| 3.0 * (1e-3 * 100.0 * 0.04) * x / (4.0 * PI * 2e-3));
    let limbs = [left - right, foot - right, foot - left];
    let augmented = [right - left.midpoint(foot), left - right.midpoint(foot), foot - right.midpoint(left)];
    let exact = [&limbs[..], &augmented, &chest.map(|own| own - (right + left + foot) / 3.0)].concat();
    let error = difference(&leads(&scratch, &case).map(|lead| lead[0]), &exact);
    assert!(error < 0.008, "{error}");
}

#[test]
fn without_a_torso_a_lead_is_the_difference_of_two_unipolar_ones_and_survives_a_resume() {
    let scratch = Scratch::new();
    let case =
        with(&in_torso(), json!({"regions": null, "tissue/model": "monodomain", "output/fields": ["v"]}));
    let whole = leads(&scratch, &case);
    let electrodes = scratch.json("out/summary.json")["ecg"]["electrodes"].clone();
    leads(
        &scratch,
        &with(&case, json!({"time/end": 3, "output/leads": {"right": electrodes[0], "left": electrodes[1]}})),
    );
    scratch.septum("run case.json --out out --resume --set time.end=6").succeeds();
    let [right, left] = ["right.ecg", "left.ecg"].map(|name| scratch.column("out/probes.csv", name));
    let first: Vec<f64> = left.iter().zip(right).map(|(left, right)| left - right).step_by(10).collect();
    assert!(
        difference(&first, &whole[0]) < 1e-4
            && difference(&scratch.column("out/ecg.csv", "I"), &whole[0]) < 1e-4
    );
    assert!(refusal(&with(&case, json!({"output/ecg": {"RA": [1, 1, 1]}}))).contains("output.ecg.LA"));
}

#[test]
fn there_is_no_qt_until_the_muscle_has_recovered() {
    let qt = |end: f64| {
        json!(run(&with(&strand("tp06-epi", end), json!({"output/ecg": true}))))["ecg"]["qt"].as_f64()
    };
    assert_eq!([60.0, 100.0, 150.0].map(qt), [None; 3]);
    assert_close(qt(400.0), 305.0, 20.0);
}

#[test]
fn a_broken_front_has_one_tip_that_keeps_its_track_and_a_whole_one_has_none() {
    let scratch = Scratch::new();
    let part = |x: [f64; 2], top: f64| json!({"box": {"min": [x[0], 0], "max": [x[1], top]}});
    let tracks = |top: f64| {
        let case = json!({
            "geometry": {"size": [2, 2], "spacing": 0.04},
            "fibres": {"direction": [1, 0]},
            "tissue": {"model": "monodomain", "velocity": [0.1, 0.1]},
            "membrane": {"model": "mitchell-schaeffer"},
            "regions": [{"shape": part([1.0, 1.2], top), "initial": {"v": 10}}, {"shape": part([0.0, 1.0], top), "initial": {"h": 0}}],
            "time": {"dt": 0.1, "end": 30},
            "output": {"singularities": true, "every": 10},
        });
        scratch.write("case.json", case.to_string());
        scratch.septum("run case.json --out out --force").succeeds();
        let count = scratch.json("out/summary.json")["singularities"].clone();
        (count, scratch.column("out/singularities.csv", "y"))
    };
    assert_eq!(tracks(2.0), (json!(0), Vec::new()));
    let (count, heights) = tracks(1.0);
    assert!(count == 1 && scratch.text("out/report.html").contains("track 1"));
    assert_close(heights.first().copied(), 1.0, 0.2);
}
