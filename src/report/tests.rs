use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::chart::{Axis, Chart, Scale, Series, Style};
use super::*;
use crate::mesh::{FibreRotation, Grid, Solid, vector};

const SIZE: [f64; 3] = [1.0, 0.8, 0.3];

fn slab(boxes: [usize; 3], simplices: bool) -> Mesh {
    Grid { boxes, ring: false, simplices }
        .mesh(&Solid::Slab(SIZE), FibreRotation { endo_deg: 0.0, epi_deg: 0.0 })
}

fn area(surface: &Surface) -> f64 {
    let corners =
        surface.triangles.iter().map(|triangle| triangle.map(|vertex| surface.points[usize::from(vertex)]));
    corners.map(|corners| vector::norm(surface::normal(corners)) / 2.0).sum()
}

fn box_area([x, y, z]: [f64; 3]) -> f64 {
    2.0 * (x * y + y * z + z * x)
}

/// Writes the report of a round wave from the origin, and returns the page.
fn report_of_a_wave(mesh: &Mesh, frames: usize, title: &str, folder: &Path) -> String {
    let activation: Vec<f64> = mesh.points.iter().map(|&point| 20.0 * vector::norm(point)).collect();
    let mut builder = ReportBuilder::new(mesh, |_| true, frames);
    for frame in 0..frames {
        let time = 30.0 * frame as f64 / frames as f64;
        let v: Vec<f32> = activation.iter().map(|&start| if time > start { 20.0 } else { -85.0 }).collect();
        builder.add_frame(time, &v, Some(&v));
    }
    let summary = json!({"method": "bddc", "dofs": 1234, "seconds": {"total": 2.0, "solve": 1.5}, "probes": {title: {"v": 1.0}}});
    let cells: Vec<u32> = (0..mesh.cells.len()).map(|cell| (4.0 * mesh.centre(cell)[0]) as u32).collect();
    let regions: Vec<u16> = cells.iter().map(|&part| u16::from(part == 2)).collect();
    let run = RunResults {
        quantities: &[],
        tables: &[],
        title,
        summary: &summary,
        maps: &[("activation".into(), activation)],
        marks: &[],
        subdomain_of_cell: Some(&cells),
        region_of_cell: &regions,
    };
    builder.write(folder, &["report.html", "activation.png"].map(|name| folder.join(name)), &run).unwrap();
    fs::read_to_string(folder.join("report.html")).unwrap()
}

#[test]
fn the_surface_has_the_area_of_the_body() {
    for simplices in [false, true] {
        let solid = Surface::new(&slab([5, 4, 3], simplices), |_| true, 1000);
        assert!((area(&solid) - box_area(SIZE)).abs() < 3e-14);
        assert_eq!(solid.nodes.len(), 6 * 5 * 4 - 4 * 3 * 2);
        let sheet = Surface::new(&slab([5, 4, 0], simplices), |_| true, 1000);
        assert!((area(&sheet) - 0.8).abs() < 4e-15);
    }
}

#[test]
fn a_bath_is_left_out() {
    let mesh = slab([5, 4, 3], true);
    let is_inner = |cell| {
        mesh.grid.unwrap().cell_position(cell).iter().zip([4, 3, 2]).all(|(&i, last)| 0 < i && i < last)
    };
    assert!((area(&Surface::new(&mesh, is_inner, 1000)) - box_area([0.6, 0.4, 0.1])).abs() < 3e-15);
}

#[test]
fn coarsening_keeps_the_shape_and_both_sides_of_a_thin_wall() {
    let mut mesh = slab([60, 48, 1], false);
    mesh.points.iter_mut().for_each(|point| point[2] /= 30.0);
    let surface = Surface::new(&mesh, |_| true, 1000);
    assert!(surface.coarsened && (400..=1000).contains(&surface.nodes.len()));
    assert!((area(&surface) / box_area([1.0, 0.8, 0.01]) - 1.0).abs() < 9e-14);
}

#[test]
fn the_film_is_bounded_even_and_ends_on_the_last_frame_whatever_was_expected() {
    for expected in [0, 1000, 1234] {
        let mut film = Film::new(50, expected);
        (0..1234).for_each(|frame| film.add(f64::from(frame), [&[1.0], &[]], &[0]));
        let times: Vec<f64> = film.frames.iter().map(|frame| frame.time).collect();
        assert!((25..=50).contains(&times.len()), "{}", times.len());
        assert_eq!((times[0], times[times.len() - 1]), (0.0, 1233.0));
        assert!(times[..times.len() - 1].windows(2).all(|pair| pair[1] - pair[0] == times[1]));
    }
}

#[test]
fn thinning_keeps_a_spike() {
    let folder = tempfile::tempdir().unwrap();
    let mut csv = String::from("time,a.v,empty\n");
    (0..20_000).for_each(|row| writeln!(csv, "{row},{},", if row == 7777 { 40 } else { -85 }).unwrap());
    fs::write(folder.path().join("probes.csv"), csv).unwrap();
    let traces = traces::read(&folder.path().join("probes.csv")).unwrap();
    assert_eq!(traces.len(), 1);
    let points = traces[0].points();
    assert!(points.len() <= 1024 && points.contains(&[7777.0, 40.0]));
    assert_eq!((points[0][0], points[points.len() - 1][0]), (0.0, 19_999.0));
}

#[test]
fn a_long_run_on_a_fine_mesh_gives_a_small_page() {
    let folder = tempfile::tempdir().unwrap();
    let page = report_of_a_wave(&slab([250, 200, 0], false), 300, "large", folder.path());
    assert!(page.len() < 19_000_000, "{} bytes", page.len());
    assert!(page.contains("The surface is coarsened") && page.contains("of 300 frames"));
}

#[test]
fn the_page_holds_the_potentials_and_names_stay_text() {
    let (folder, name) = (tempfile::tempdir().unwrap(), "</script><b>&\"");
    fs::write(folder.path().join("probes.csv"), "time,\"</script><b>&\"\".v\"\n0,1\n1,2\n").unwrap();
    let page = report_of_a_wave(&slab([4, 4, 0], false), 3, name, folder.path());
    assert!(!page.contains("<b>"));
    // The title twice, the legend and the table.
    assert_eq!(page.matches("&lt;/script&gt;&lt;b&gt;&amp;&quot;").count(), 4);

    let data = page.split("id=\"data\">").nth(1).unwrap().split("</script>").next().unwrap();
    let data: Value = serde_json::from_str(data).unwrap();
    assert_eq!(data["times"], json!([0.0, 10.0, 20.0]));
    assert_eq!(data["v"][1]["range"], json!([-85.0, 20.0]));
    let levels = BASE64_STANDARD.decode(data["v"][1]["levels"].as_str().unwrap()).unwrap();
    assert_eq!(levels[..5], [254, 254, 0, 0, 0]);
}

#[test]
fn the_picture_runs_from_red_at_the_stimulus_to_blue() {
    let folder = tempfile::tempdir().unwrap();
    report_of_a_wave(&slab([20, 16, 0], false), 1, "sheet", folder.path());
    let file = io::Cursor::new(fs::read(folder.path().join("activation.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let redness = |x: usize, y: usize| {
        i32::from(pixels[3 * (y * width + x)]) - i32::from(pixels[3 * (y * width + x) + 2])
    };
    assert!(redness(140, 620) > 80 && redness(860, 50) < -50);
    assert!(redness(205, 725) > 80 && redness(795, 725) < -50, "the colour bar");
}

#[test]
fn charts_of_awkward_values_can_be_drawn() {
    let awkward: [&[[f64; 2]]; 5] = [
        &[],
        &[[1.0, 1.0]],
        &[[0.0, 0.0], [0.0, 0.0]],
        &[[1.0, -1e-300], [2.0, f64::NAN]],
        &[[1e-9, 1e30], [1e9, 1.0]],
    ];
    for points in awkward {
        for scale in [Scale::Linear, Scale::FromZero, Scale::Logarithmic] {
            let axis = Axis { title: "a\u{1}b".into(), scale };
            let series = [Style::LineWithMarks, Style::Dashes].map(|style| Series {
                name: "s".into(),
                points: points.to_vec(),
                style,
                colour: 0,
            });
            let svg = Chart { title: String::new(), x: axis.clone(), y: axis, series: series.to_vec() }
                .svg()
                .unwrap();
            assert!(svg.contains("a b") && !svg.contains("NaN") && svg.len() < 50_000);
        }
    }
}

#[test]
fn numbers_are_short() {
    assert_eq!([0.1 + 0.2, -0.0, 2e-7, 1500.0].map(ticks::label), ["0.3", "0", "2e-7", "1500"]);
    assert_eq!(
        [2.0, 0.012345, 12345.6].map(|value| ticks::significant(value, 3)),
        ["2.00", "0.0123", "12346"]
    );
    assert_eq!([0.99999, 5244860.0].map(|value| ticks::significant(value, 3)), ["1.00", "5.24e6"]);
    assert_eq!(ticks::label(3e6), "3e6");
    assert_eq!(html::grouped(1_002_003), "1,002,003");
}
