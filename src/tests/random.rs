//! Seeded random cases, each against the direct solver. `SEPTUM_RANDOM_CASES` sets how many.

use fastrand::Rng;

use super::*;
use crate::mesh::{CellKind, Cells, Ellipsoid};

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn random_mesh(random: &mut Rng) -> Mesh {
    let (boxes, simplices) =
        ([random.usize(3..9), random.usize(1..7), random.usize(..5)], random.f64() < 0.3);
    if boxes[2] > 0 && random.f64() < 0.2 {
        let shell =
            Ellipsoid { semi_axes: [[0.04, 0.07]; 3], phi_deg: [0.0, 360.0], theta_deg: [-40.0, 20.0] };
        return Grid { boxes, ring: true, simplices }
            .mesh(&Solid::Ellipsoid(shell), FibreRotation { endo_deg: 60.0, epi_deg: -60.0 });
    }
    let mesh = slab(boxes, pick(random, &[0.005, 0.02, 0.1]), simplices, [180.0 * random.f64(), -45.0]);
    if random.f64() < 0.8 {
        return mesh;
    }
    // Two copies that do not touch, as a file might hold.
    let (shift, mut cells) = (mesh.points.len() as u32, Cells::default());
    for offset in [0, shift] {
        mesh.cells.iter().for_each(|(kind, nodes)| {
            cells.push(kind, &nodes.iter().map(|node| node + offset).collect::<Vec<_>>())
        });
    }
    let points = mesh
        .points
        .iter()
        .copied()
        .chain(mesh.points.iter().map(|&point| vector::add(point, [0.0, 1.0, 0.0])));
    Mesh { points: points.collect(), cells, frames: mesh.frames.repeat(2), ..Mesh::default() }
}

/// Adds lines between any two nodes, and free cables that start at one.
fn with_lines(mut mesh: Mesh, random: &mut Rng) -> Mesh {
    mesh.sections = vec![1.0; mesh.cells.len()];
    let section = pick(random, &[0.01, 1.0]) * mesh.spacing().powi(mesh.dimension() as i32 - 1);
    for _ in 0..random.usize(1..25) {
        let count = mesh.points.len() as u32;
        let from = if random.bool() { count - 1 } else { random.u32(..count) };
        let to = if random.bool() { count } else { (from + random.u32(1..count)) % count };
        if to == count {
            mesh.points.push(mesh.points[from as usize].map(|x| x + 0.01 + 0.01 * random.f64()));
        }
        mesh.cells.push(CellKind::Line, &[from, to]);
        mesh.frames.extend(mesh.frame_of_line(mesh.cells.len() - 1));
        mesh.sections.push(section);
    }
    Mesh { grid: None, ..mesh }
}

/// `jump` draws the factors of σ_i and σ_e in scattered elements.
fn random_problem(mesh: Mesh, random: &mut Rng, jump: fn(&mut Rng) -> [f64; 2]) -> Experiment {
    let mut problem = problem(mesh, ModelName::Rmc, 0.0);
    let (nodes, cells) = (problem.mesh.points.len() as u32, problem.mesh.cells.len());
    problem.stimuli[0].nodes = (0..nodes).filter(|&node| node == 0 || random.f64() < 0.3).collect();
    let [intra, extra] = jump(random);
    let scar = muscle(ModelName::Rmc, SIGMA_I.map(|sigma| sigma * intra), SIGMA_E.map(|sigma| sigma * extra));
    problem = problem.with_region(scar, |_| random.f64() < 0.3);
    match random.usize(..6) {
        0 => problem.model = Model::Monodomain,
        1 | 2 => {
            let edge = problem.mesh.centre(random.usize(..cells))[0].max(problem.mesh.centre(0)[0]);
            problem = problem.with_region(Material::Bath { sigma: 0.007 }, |x| x[0] > edge);
            problem.grounded = (0..random.usize(..3)).map(|_| random.u32(..nodes)).collect();
            let node = random.u32(..nodes);
            problem.stimuli.push(Stimulus {
                shares: Vec::new(),
                kind: StimulusKind::Extracellular,
                drive: Drive::Density,
                nodes: vec![node],
                amplitude: -50.0,
                pulses: FIRST_MS,
            });
        }
        _ => {}
    }
    let (mass, quadrature) = pick(
        random,
        &[
            (Mass::Lumped, Quadrature::Nodal),
            (Mass::Lumped, Quadrature::Gauss),
            (Mass::Consistent, Quadrature::Gauss),
        ],
    );
    problem.discretization = Discretization { mass, quadrature };
    problem.stepping.scheme = pick(random, &[Scheme::Implicit, Scheme::Imex]);

    let count = random.usize(1..=cells.min(14));
    let mut parts = Partition::metis(&problem.mesh, count).unwrap().parts().to_vec();
    // Stray cells make parts of one element, and parts in pieces.
    let strays = pick(random, &[0.0, 0.05, 0.5]);
    parts
        .iter_mut()
        .for_each(|part| *part = if random.f64() < strays { random.u32(..count as u32) } else { *part });
    Experiment {
        partitioning: Partitioning::Given(Partition::from_parts(&problem.mesh, parts).unwrap()),
        ..problem
    }
}

fn random_solver(random: &mut Rng, problem: &Experiment) -> Value {
    let geometric: &[&str] =
        if problem.mesh.grid.is_some() { &["multigrid", "schwarz", "bpx"] } else { &["amg"] };
    let mut solver = match random.usize(..8) {
        0 => json!({"method": pick(random, geometric), "levels": 2}),
        1 => json!({"method": pick(random, &["auto", "ilu", "block-jacobi", "amg"])}),
        _ => json!({
            "method": pick(random, &["bddc", "bddc", "fetidp"]),
            "primal": pick(random, &["v", "ve", "vef"]),
            "scaling": pick(random, &["rho", "deluxe", "counting", "stiffness"]),
            "adaptive": pick(random, &[None, None, Some(2.0), Some(10.0)]),
        }),
    };
    if solver["method"] == "bddc" {
        solver["levels"] = json!(random.usize(2..5));
    }
    if problem.model == Model::Bidomain && random.f64() < 0.2 {
        solver = json!({"method": "monodomain", "inner": solver});
    }
    if solver["primal"].is_string() {
        let factored = solver["scaling"] == "deluxe" || solver["adaptive"].is_number();
        solver["local"] =
            json!(["auto", "exact", "compact", "amg"][random.fork().usize(..4 - usize::from(factored))]);
    }
    solver["precision"] = json!(pick(random, &["single", "double"]));
    solver["newton_rtol"] = json!(1e-9);
    solver
}

fn check(seed: u64) {
    let mut random = Rng::with_seed(seed);
    check_on(random_mesh(&mut random), random);
}

fn check_on(mesh: Mesh, mut random: Rng) {
    let problem = random_problem(mesh, &mut random, |random| {
        pick(random, &[[1.0; 2], [0.1, 0.1f64.sqrt()], [1e-4, 1e-2]])
    });
    let solver = random_solver(&mut random, &problem);
    let direct = problem.solved_by(json!({"method": "direct", "newton_rtol": 1e-10})).run(0.15);
    let distance = distance(&direct, &problem.solved_by(solver.clone()).run(0.15));
    assert!(distance < 5e-5, "{solver}: {distance}");
}

fn check_seeds(count: u64, check: fn(u64)) {
    let count = std::env::var("SEPTUM_RANDOM_CASES").map_or(count, |count| count.parse().unwrap());
    let failed: Vec<u64> =
        (0..count).filter(|&seed| std::panic::catch_unwind(|| check(seed)).is_err()).collect();
    assert!(failed.is_empty(), "seeds {failed:?}");
}

#[test]
fn random_cases_agree_with_the_direct_solver() {
    check_seeds(200, check);
}

#[test]
fn so_do_those_with_lines() {
    check_seeds(100, |seed| {
        let mut random = Rng::with_seed(seed);
        let mesh = if seed % 5 == 0 {
            slab([random.usize(3..40), 0, 0], 0.02, false, [0.0; 2])
        } else {
            random_mesh(&mut random)
        };
        check_on(if seed % 10 == 0 { mesh } else { with_lines(mesh, &mut random) }, random);
    });
}

/// BDDC and FETI-DP must share their largest eigenvalue, have none below 1, and solve the step.
fn check_at_a_large_jump(seed: u64) {
    let mut random = Rng::with_seed(seed);
    let problem = random_problem(random_mesh(&mut random), &mut random, |random| {
        pick(random, &[[1e-4; 2], [1e-6; 2], [1e-8; 2], [1e-8, 1.0]])
    });
    let primal = pick(&mut random, &["v", "ve", "vef"]);
    let scaling = pick(&mut random, &["rho", "deluxe", "counting", "stiffness"]);
    let direct = problem.solved_by(json!({"method": "direct", "newton_rtol": 1e-10})).run(0.05);
    let [bddc, fetidp] = ["bddc", "fetidp"].map(|method| {
        let solver = json!({"method": method, "primal": primal, "scaling": scaling, "newton_rtol": 1e-9});
        let error = largest_difference(direct.v(), problem.solved_by(solver.clone()).run(0.05).v());
        assert!(error < 5e-5, "{solver}: {error}");
        spectrum_of(&problem, solver)
    });
    let [primal, dual] = [&bddc, &fetidp].map(|found| found.lambda_max.unwrap_or(1.0));
    assert!((primal / dual - 1.0).abs() < 0.02, "{bddc:?} {fetidp:?}");
    assert!(
        [&bddc, &fetidp].iter().all(|found| found.lambda_min.is_none_or(|least| least > 0.99)),
        "{bddc:?} {fetidp:?}"
    );
}

#[test]
fn bddc_and_fetidp_agree_at_jumps_up_to_1e8() {
    check_seeds(60, check_at_a_large_jump);
}

#[test]
fn adaptive_levels_bear_a_subdomain_that_hangs_by_one_vertex() {
    check(1155);
}
