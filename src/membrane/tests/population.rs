use super::*;

/// A model without states.
struct Leak;

impl MembraneModel<0> for Leak {
    fn name(&self) -> &str {
        "leak"
    }

    fn initial(&self) -> (f64, [f64; 0]) {
        (0.0, [])
    }

    fn current<N: Number>(&self, v: Real<N>, []: [Real<N>; 0]) -> Real<N> {
        0.1 * v
    }

    fn advance<N: Number>(&self, _: Real<N>, []: [Real<N>; 0], _: Step<N>) -> [Real<N>; 0] {
        []
    }
}

/// One myocyte over more than a chunk, then with a single gap, then a long bath, then all myocytes at random.
fn patchwork(instructions: pulp::Arch) -> (Vec<Myocyte>, Vec<Option<u16>>, Vec<f64>) {
    let mut random = fastrand::Rng::with_seed(7);
    let mut myocytes = MODELS.map(|model| excited(cell_on(model, instructions))).to_vec();
    myocytes.push(Myocyte::new(Membrane::new(Leak)));
    let layout = |node| match node {
        1500 | 2048..3100 => None,
        0..2048 => Some(1),
        _ => Some(random.u16(0..8)).filter(|&myocyte| myocyte < 7),
    };
    let myocyte_of_node: Vec<_> = (0..4501).map(layout).collect();
    let v = myocyte_of_node.iter().map(|_| 140.0 * random.f64() - 95.0).collect();
    (myocytes, myocyte_of_node, v)
}

#[test]
fn each_node_behaves_as_its_cell_would_alone() {
    for instructions in instruction_sets() {
        for (gates, dt) in SCHEMES.into_iter().zip([0.05, 1.5]) {
            let (myocytes, myocyte_of_node, v) = patchwork(instructions);
            let mut population = Population::new(&myocytes, &myocyte_of_node);
            let [mut advanced, mut advanced_slope, mut plain, mut current, mut slope] =
                [(); 5].map(|()| vec![f64::NAN; v.len()]);
            population.advance(&v, dt, gates, &mut advanced, Some(&mut advanced_slope));
            population.current(&v, &mut plain, None);
            population.current(&v, &mut current, Some(&mut slope));
            for (node, myocyte) in myocyte_of_node.iter().enumerate() {
                let (mut states, mut want) = (Vec::new(), [0.0; 2]);
                if let Some(myocyte) = myocyte.map(|myocyte| &myocytes[usize::from(myocyte)]) {
                    states.clone_from(&myocyte.states);
                    want = myocyte.membrane.kernel.advance_myocyte(v[node], &mut states, dt, gates);
                }
                let got = [advanced[node], plain[node], current[node], slope[node], advanced_slope[node]];
                for (got, want) in got.into_iter().zip([want[0], want[0], want[0], want[1], want[1]]) {
                    assert_near(node, got, want, 2e-12 * (1.0 + want.abs()));
                }
                population.edit_node(node, |got| {
                    assert_eq!(got.len(), states.len());
                    for (&got, want) in got.iter().zip(states) {
                        assert_near(node, got, want, 3e-12 * want.abs() + 3e-17);
                    }
                });
            }
        }
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let (myocytes, myocyte_of_node, v) = patchwork(pulp::Arch::new());
    let outcomes = [1, 2, 5].map(|threads| {
        let (mut population, mut current) = (Population::new(&myocytes, &myocyte_of_node), v.clone());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| population.advance(&v, 0.05, GateScheme::RushLarsen, &mut current, None));
        (current, population.states().to_vec())
    });
    assert!(outcomes[0] == outcomes[1] && outcomes[0] == outcomes[2]);
}

#[test]
fn an_edit_reaches_one_node_and_saved_states_undo_it() {
    let mut population = copies(&myocyte(ModelName::Rmc), 19);
    population.mark();
    let changed_nodes = |population: &mut Population| {
        let mut current = [0.0; 19];
        population.current(&[100.0; 19], &mut current, None);
        (0..19).filter(|&node| current[node].abs() > 1.0).collect::<Vec<_>>()
    };
    for node in [3, 18] {
        population.edit_node(node, |states| states[0] = 1.0);
        assert_eq!(changed_nodes(&mut population), [node]);
        population.take_back();
    }
}

#[test]
fn a_step_that_is_taken_back_leaves_no_trace_in_sleeping_blocks() {
    let (myocytes, myocyte_of_node, _) = patchwork(pulp::Arch::new());
    let rest: Vec<f64> =
        myocyte_of_node.iter().map(|at| at.map_or(0.0, |at| myocytes[usize::from(at)].v)).collect();
    let outcomes = [false, true].map(|stumbles| {
        let (mut population, mut current) =
            (Population::new(&myocytes, &myocyte_of_node), vec![0.0; rest.len()]);
        population.allow_sleep();
        for step in 0..60 {
            if stumbles && step % 7 == 3 {
                let shaken: Vec<f64> =
                    (0..).zip(&rest).map(|(node, v)| v + f64::from(node / 200 % 2 * 30)).collect();
                population.mark();
                population.advance(&rest, 0.125, GateScheme::RushLarsen, &mut current, None);
                population.current(&shaken, &mut current, None);
                population.take_back();
            }
            population.advance(&rest, 0.0625, GateScheme::RushLarsen, &mut current, None);
        }
        let [slept, _, all] = population.block_steps();
        assert!(2 * slept > all, "{slept} of {all}");
        (current, population.states().to_vec())
    });
    assert!(outcomes[0] == outcomes[1]);
}

/// Concentrations add up small changes over many beats, so a bias of the naps or of single precision would show there.
#[test]
fn naps_and_single_precision_keep_the_concentrations_over_four_beats() {
    const DT: f64 = 0.04;
    for model in [ModelName::Lr1, ModelName::Tp06Epi, ModelName::Shannon] {
        let start = myocyte(model);
        let [quick, exact] = [true, false].map(|sleeps| {
            let (mut population, mut v, mut current) = (copies(&start, 1), [start.v], [0.0]);
            if sleeps {
                population.allow_sleep();
            }
            for step in 0..4 * 15_000 {
                population.advance(&v, DT, GateScheme::RushLarsen, &mut current, None);
                v[0] += DT * (if step % 15_000 < 25 { 52.0 } else { 0.0 } - current[0]);
            }
            population.named_states(1)
        });
        for (name, exact) in exact {
            let tolerance = match name.to_lowercase().as_str() {
                "nai" | "na_i" | "ki" => 3.5e-4,
                name if name.starts_with("ca") => 4e-3,
                _ => continue,
            };
            assert_near(&name, quick[&name][0], exact[0], tolerance * exact[0]);
        }
    }
}
