use std::fs;

use serde_json::{Value, json};

use super::*;

const FIXTURE: &str = include_str!("results-format-1.json");

fn base() -> Value {
    json!({
        "geometry": {"kind": "slab", "spacing": 0.01, "elements": [4, 4, 4]},
        "membrane": {"model": "rmc"},
        "time": {"end": 1},
        "output": {"probes": {"a.b": [0, 0, 0]}},
    })
}

fn read_text(text: &str, choices: &Choices) -> Result<Study> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("study.json"), text).unwrap();
    Study::read(&folder.path().join("study.json"), choices)
}

fn read(mut study: Value, choices: &Choices) -> Result<Study> {
    study["base"] = base();
    read_text(&study.to_string(), choices)
}

fn settings(study: &Study) -> Vec<String> {
    study.points.iter().map(|point| study.layout.describe(&point.record.labels)).collect()
}

fn three_axes() -> Value {
    json!({
        "axes": {
            "dt": {"key": "time.dt", "values": {"from": 0.1, "to": 0.3, "step": 0.1}},
            "cell": {"variants": {"a": {}, "b": {"membrane.model": "lr1", "output.probes": null}}},
            "cores": {"key": "threads", "values": [1, "2", 4.0], "with": "dt"},
        },
        "sizes": {"paper": {"axes.cell.variants.a": null, "time.end": 5}},
    })
}

#[test]
fn axes_multiply_or_go_in_step() {
    let study = read(three_axes(), &Choices::default()).unwrap();
    assert_eq!(study.points.len(), 6);
    assert_eq!(settings(&study)[1..3], ["dt = 0.1, cell = b, cores = 1", "dt = 0.2, cell = a, cores = 2"]);
    let (last, case) = (&study.points[5], &study.points[5].document.value);
    assert_eq!(
        (last.threads, &case["time"]["dt"], &case["membrane"]["model"]),
        (Some(4), &json!(0.3), &json!("lr1"))
    );
    assert_eq!(case["output"], json!({"probes": null, "fields": []}));
}

#[test]
fn a_size_and_the_command_line_change_the_study_or_its_cases() {
    let choices = Choices {
        size: Some("Paper".into()),
        set: vec!["title=Mine".into(), "tissue.chi=1400".into()],
        only: vec!["cores=4,1".into()],
        threads: None,
    };
    let study = read(three_axes(), &choices).unwrap();
    assert_eq!(settings(&study), ["dt = 0.1, cell = b, cores = 1", "dt = 0.3, cell = b, cores = 4"]);
    let case = &study.points[0].document.value;
    assert_eq!(
        (&case["time"]["end"], &case["tissue"]["chi"], &*study.layout.title),
        (&json!(5), &json!(1400), "Mine")
    );
}

#[test]
fn a_path_into_the_changes_of_a_study_keeps_what_lies_beside_it() {
    let mut study = three_axes();
    study["set"] = json!({"tissue": {"chi": 1400}});
    let set = ["set.geometry.spacing=0.02", "set.tissue.model=monodomain", "axes.cell.variants.A.time.end=6"];
    let study = read(study, &Choices { set: set.map(String::from).into(), ..Choices::default() }).unwrap();
    let case = &study.points[0].document.value;
    assert_eq!(case["geometry"], json!({"kind": "slab", "spacing": 0.02, "elements": [4, 4, 4]}));
    assert_eq!(case["tissue"], json!({"chi": 1400, "model": "monodomain"}));
    assert_eq!(case["time"], json!({"end": 6, "dt": 0.1}));
    let as_a_case = crate::Case::from_json(&three_axes().to_string()).map(drop).unwrap_err();
    assert!(as_a_case.to_string().contains("is a study and not a case"));
}

#[test]
fn a_study_is_read_as_forgivingly_as_a_case() {
    let text = "\u{feff}// mine\r\n{\"Base\": \"slab\", \"MEASURE\": \"Spectrum\",
        \"axes\": {\"Method\": {\"Key\": \"Solver.Method\", \"values\": [\"FETI-DP\",],},},}";
    assert_eq!(settings(&read_text(text, &Choices::default()).unwrap()), ["Method = FETI-DP"]);
}

#[test]
fn mistakes_are_refused_with_their_place() {
    let dt = json!({"key": "time.dt", "values": [0.1, 0.2]});
    let many = json!({"key": "time.end", "values": {"from": 1, "to": 200, "step": 1}});
    for (study, cause) in [
        (json!({"axis": {}}), "did you mean `axes`"),
        (json!({"axes": {}}), "axes: must have 1 to"),
        (json!({"axes": {"a": {"values": [1]}}}), "axes.a: needs either"),
        (json!({"axes": {"a": {"key": "time.dt", "values": [1, 1.0]}}}), "`1` twice"),
        (json!({"axes": {"a": {"key": "time.dt", "values": [1], "labels": []}}}), "0 labels for 1"),
        (
            json!({"axes": {"a": {"key": "time.dt", "values": {"from": 1, "to": 2, "step": 0}}}}),
            "`step` must lead",
        ),
        (
            json!({"axes": {"a": {"key": "time.dt", "values": [0.1, -1]}}}),
            "point 2 (a = -1): time.dt: must be positive",
        ),
        (json!({"axes": {"a": {"key": "threads", "values": [0]}}}), "threads: must be positive"),
        (
            json!({"axes": {"a": dt, "b": {"key": "time.end", "values": [1], "with": "a"}}}),
            "cannot go in step",
        ),
        (json!({"axes": {"a": many, "b": many}}), "40000 points, above the limit"),
        (json!({"axes": {"a": dt}, "plots": [{"x": "a", "y": "conditon"}]}), "did you mean `condition`"),
        (json!({"axes": {"a": dt}, "record": {"t": "probes.far.v"}}), "lacks `far`"),
        (json!({"axes": {"a": dt}, "record": {"dofs": "probes.a.b.v"}}), "choose a new one"),
    ] {
        let message = read(study, &Choices::default()).err().expect(cause).to_string();
        assert!(message.contains(cause) && message.contains("study.json"), "{message}");
    }
    for (choices, cause) in [
        (Choices { set: vec!["time={\"end\": 2}".into()], ..Choices::default() }, "is set by the axis `dt`"),
        (Choices { threads: Some(2), ..Choices::default() }, "is set by the axis `cores`"),
        (Choices { size: Some("huge".into()), ..Choices::default() }, "paper, quick"),
        (Choices { only: vec!["cell=c".into()], ..Choices::default() }, "the choices are a, b"),
    ] {
        let message = read(three_axes(), &choices).err().expect(cause).to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn every_built_in_study_is_valid_at_every_size() {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/studies")).unwrap();
    assert_eq!(files.count(), BUILT_IN.len());
    for (name, text) in BUILT_IN {
        assert!(crate::case::BUILT_IN.iter().all(|case| case.0 != *name), "{name} is also a case");
        let file: Value = serde_json::from_str(text).unwrap();
        assert!(file["description"].is_string() && file["sizes"]["paper"].is_object(), "{name}");
        for size in file["sizes"].as_object().unwrap().keys().map(String::as_str).chain(["quick"]) {
            let choices = Choices { size: Some(size.into()), ..Choices::default() };
            let study =
                Study::read(Path::new(name), &choices).unwrap_or_else(|error| panic!("{size}: {error}"));
            let largest = study.points.iter().map(|point| point.estimated_bytes).max().unwrap();
            assert!(size != "quick" || largest < 2_000_000_000, "{name} needs {largest} bytes");
        }
    }
}

#[test]
fn built_in_studies_get_only_the_warnings_that_they_earn() {
    let mut found = std::collections::BTreeSet::new();
    for (name, _) in BUILT_IN {
        let mut seen = std::collections::BTreeSet::new();
        for point in Study::read(Path::new(name), &Choices::default()).unwrap().points {
            let case = point.document.value.as_object().unwrap();
            let tissue = case.iter().filter(|(key, _)| !["solver", "partition"].contains(&key.as_str()));
            if !seen.insert(format!("{:?}", Vec::from_iter(tissue))) {
                continue;
            }
            let setup = crate::prepare::Case::from_document(point.document).unwrap().set_up().unwrap();
            found.extend(
                setup
                    .warnings
                    .iter()
                    .map(|warning| format!("{name}: {}", warning.split(',').next().unwrap())),
            );
        }
    }
    let earned = [
        "ischemia-weak-scaling: regions[0].border: holds no element; make it wider than the elements",
        "niederer-convergence: geometry: elements of 0.5 mm are too coarse across the fibres",
    ];
    assert_eq!(Vec::from_iter(found), earned);
}

#[test]
fn the_sample_in_the_manual_is_valid() {
    let manual = include_str!("../../../docs/studies.md");
    let sample = manual.split("```json").nth(1).unwrap().split("```").next().unwrap();
    let study = read_text(sample, &Choices::default()).unwrap();
    assert_eq!(study.points.len(), 12);
    study.check_on_meshes("12/12".parse().ok(), &|_| ()).unwrap();
}

#[test]
fn the_fit_is_the_least_squares_constant() {
    // The curve is 1 at x = 1 and 4 at x = e, so C = (3·1 + 7·4) / (1 + 16).
    let constant = plots::fitted_constant(&[[1.0, 3.0], [std::f64::consts::E, 7.0]]);
    assert!((constant - 31.0 / 17.0).abs() < 2e-15);
}

#[test]
fn a_plot_can_follow_a_measured_column() {
    let axes = json!({"dt": {"key": "time.dt", "values": [0.01, 0.02]}});
    let plots = json!([{"x": "elements_across", "y": "condition", "fit": true}]);
    let study = read(json!({"axes": axes, "plots": plots}), &Choices::default()).unwrap();
    let mut results = Results::parse(FIXTURE.as_bytes()).unwrap();
    let done = |(point, width): (&points::Point, f64)| {
        let values = [("elements_across".to_owned(), width), ("condition".to_owned(), 2.0)].into();
        results::PointResult { status: Status::Done, values, ..point.record.clone() }
    };
    results.points = study.points.iter().zip([7.0, 13.0]).map(done).collect();
    results.layout = study.layout.clone();
    assert_eq!(plots::charts(&results)[0].1.series[1].points, [[7.0, 2.0], [13.0, 2.0]]);
}

#[test]
fn the_first_format_of_results_is_read_and_written() {
    let results = Results::parse(FIXTURE.as_bytes()).unwrap();
    assert_eq!(results.tally(), "2 of 4 points done, 1 failed, 1 in other shards");
    assert_eq!(serde_json::to_value(&results).unwrap(), serde_json::from_str::<Value>(FIXTURE).unwrap());
    for (from, to, cause) in
        [("\"format\": 1", "\"format\": 2", "has format 2"), ("00000000000000a1", "../..", "bad id")]
    {
        assert!(Results::parse(FIXTURE.replace(from, to).as_bytes()).unwrap_err().contains(cause));
    }
}

#[test]
fn names_stay_text_in_every_file() {
    let place = tempfile::tempdir().unwrap();
    Folder::lock(place.path()).unwrap().save(&Results::parse(FIXTURE.as_bytes()).unwrap()).unwrap();
    let read = |name: &str| fs::read_to_string(place.path().join(name)).unwrap();

    let mut csv = csv::Reader::from_path(place.path().join("results.csv")).unwrap();
    assert_eq!(csv.headers().unwrap().iter().take(3).collect::<Vec<_>>(), ["point", "'=1+1", "H/h"]);
    let rows: Vec<csv::StringRecord> = csv.records().map(|row| row.unwrap()).collect();
    assert_eq!([&rows[0][1], &rows[2][1]], ["<b>&\"", "'@[\\input{x}]%"]);
    assert!(rows[0].iter().any(|cell| cell == "-84.5"), "a negative number is no formula");

    let latex = read("results.tex");
    assert!(latex.contains(r"\textless{}b\textgreater{}\&\texttt{\char34} & 2.85 & "), "{latex}");
    assert!(latex.contains(r"@{[}\textbackslash{}input\{x\}]\% & failed"), "{latex}");

    let (page, svg) = (read("report.html"), read("plot-1-condition-1.svg"));
    assert!(!page.contains("<b>") && page.contains("<td class=\"label\">&lt;b&gt;&amp;&quot;</td>"));
    assert!(!svg.contains("<b>") && svg.contains("&lt;b&gt;&amp;&quot;: C = 0.500"), "{svg}");
    assert!(svg.contains("fitted C(1 + log(H/h))²"));
}

#[test]
fn a_job_array_stays_within_the_default_limit_of_slurm() {
    let axes = json!({"axes": {"end": {"key": "time.end", "values": {"from": 1, "to": 1001, "step": 1}}}});
    let (choices, place, program) = (Choices::default(), tempfile::tempdir().unwrap(), ["septum".into()]);
    let (study, folder) = (read(axes, &choices).unwrap(), Folder::lock(place.path()).unwrap());
    let job = |shards| Job { program: &program, source: Path::new("s"), choices: &choices, shards };
    assert!(job(1001).write(&study, &folder).unwrap_err().to_string().contains("1 to 1000 shards"));
    job(1000).write(&study, &folder).unwrap();
    assert!(fs::read_to_string(place.path().join("job.sh")).unwrap().contains("--array=1-1000\n"));
}

#[cfg(unix)]
#[test]
fn the_job_script_passes_names_on_as_they_are() {
    let name = "<b>&\" '$(echo run)' `x` \\\n#SBATCH --exclusive";
    let place = tempfile::tempdir().unwrap();
    let program = place.path().join("a $folder/echo");
    fs::create_dir(program.parent().unwrap()).unwrap();
    std::os::unix::fs::symlink("/bin/echo", &program).unwrap();
    let mut study = read(three_axes(), &Choices::default()).unwrap();
    study.layout.title = name.into();
    let choices = Choices { set: vec![format!("title={name}")], ..Choices::default() };
    let job = Job { program: &[program], source: Path::new(name), choices: &choices, shards: 3 };
    let script = job.script(&study, place.path(), Path::new(name)).unwrap();

    let (directives, _) = script.split_once("\ncd ").unwrap();
    assert!(directives.contains("--array=1-3\n") && directives.contains("--cpus-per-task=4\n"));
    assert!(!directives.contains(['<', '$', '`']) && !directives.contains("--exclusive"));
    let output =
        std::process::Command::new("sh").args(["-c", &script]).env("SLURM_ARRAY_TASK_ID", "2").output();
    let expected = format!("sweep --shard=2/3 --out={name}/shard-2 --set=title={name} -- {name}\n");
    assert_eq!(String::from_utf8(output.unwrap().stdout).unwrap(), expected);
}

#[test]
fn a_table_has_one_axis_across_and_is_cut_to_fit_a_page() {
    let axes = json!({
        "dt": {"key": "time.dt", "values": [0.01, 0.02]},
        "end": {"key": "time.end", "values": {"from": 1, "to": 45, "step": 1}},
    });
    let tabulars = |table: Value| {
        let study = read(json!({"axes": axes, "table": table}), &Choices::default())?;
        let mut results = Results::parse(FIXTURE.as_bytes()).unwrap();
        let done = |point: &points::Point| {
            let values = [("dofs".to_owned(), point.record.number as f64)].into();
            results::PointResult { status: Status::Done, values, ..point.record.clone() }
        };
        (results.points, results.layout) = (study.points.iter().map(done).collect(), study.layout.clone());
        Ok::<_, SweepError>(crosstab::latex(&results))
    };
    let tall = tabulars(json!({"across": "dt", "figures": ["dofs"]})).unwrap();
    assert!(tall.contains("end & 0.01 & 0.02 \\\\") && tall.contains("45 & 45 & 90 \\\\"), "{tall}");
    let wide = tabulars(json!({"figures": ["dofs"]})).unwrap();
    assert!(wide.contains("0.02 & 46 & 47 & 48 &"), "{wide}");
    assert_eq!([tall, wide].map(|latex| latex.matches("begin{tabular}").count()), [2, 4]);
    assert!(tabulars(json!({"across": "h"})).unwrap_err().to_string().contains("table.across"));
    assert!(tabulars(json!({"figures": ["speed"]})).unwrap_err().to_string().contains("table.figures"));
}
