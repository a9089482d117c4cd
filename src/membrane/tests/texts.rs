//! The built-in models that are texts, and the currents of all by name.

use super::cellml::value;
use super::*;

const TEXTS: [ModelName; 4] =
    [ModelName::Courtemanche, ModelName::TorordMid, ModelName::Stewart, ModelName::MitchellSchaeffer];

fn beat(model: ModelName, parameters: &[(&str, f64)], dt: f64) -> figures::Figures {
    let mut myocyte = Myocyte::new(Membrane::builtin(model, &table(parameters), &table(&[])).unwrap());
    beat_figures(&mut myocyte, 52.0, &pulse_at(10.0), 500.0, dt, SCHEMES[0], |_, _| {}).unwrap()
}

#[test]
fn they_have_the_figures_of_their_files() {
    let references: BTreeMap<String, BTreeMap<String, f64>> =
        serde_json::from_str(include_str!("../../../tests/data/cells/texts.json")).unwrap();
    for model in [ModelName::Courtemanche, ModelName::TorordEndo, ModelName::TorordEpi] {
        let (got, want) = (beat(model, &[], 0.005), &references[model.as_str()]);
        assert_near(model, got.rest, want["v_rest_mV"], 6e-4);
        assert_near(model, got.peak, want["v_peak_mV"], 0.2);
        assert_near(model, got.apd90.unwrap(), want["apd90_ms"], 0.2);
    }
    let (mut purkinje, want) = (myocyte(ModelName::Stewart), &references["stewart"]);
    let mut cycles = CycleRecorder::new(&purkinje);
    purkinje
        .pace(0.0, &pulse_at(0.0), want["end_ms"], 0.02, SCHEMES[0], |time, cell| cycles.record(time, cell.v))
        .unwrap();
    assert_near("the cycle", cycles.cycle.length.unwrap(), want["cycle_ms"], 1.0);
    assert_near("the lowest v", cycles.cycle.lowest.unwrap(), want["v_min_mV"], 0.02);
}

#[test]
fn mitchell_schaeffer_lasts_about_as_long_as_its_asymptotic_formula_says() {
    // τ_close ln(τ_out / 4 τ_in) holds as τ_close outgrows the other two.
    let plateau =
        beat(ModelName::MitchellSchaeffer, &[("tau_in", 0.03), ("tau_out", 0.6)], 0.002).apd90.unwrap();
    assert_near("APD90", plateau / (150.0 * f64::ln(5.0)), 1.0, 0.045);
}

#[test]
fn fibrillation_and_open_atp_channels_shorten_the_beat() {
    let ventricles = [ModelName::Lr1, ModelName::Tp06Epi, ModelName::Shannon, ModelName::TorordEndo];
    for (model, change) in
        ventricles.map(|model| (model, ("f_KATP", 0.005))).into_iter().chain([(TEXTS[0], ("AF", 1.0))])
    {
        let [healthy, changed] =
            [&[][..], &[change]].map(|changes| beat(model, changes, 0.02).apd90.unwrap());
        assert!((0.25..0.85).contains(&(changed / healthy)), "{model}: {changed} for {healthy}");
    }
}

#[test]
fn the_named_currents_add_up_to_the_whole() {
    for model in TEXTS.into_iter().chain([ModelName::Lr1, ModelName::Tp06Epi]) {
        let myocyte = excited(myocyte(model));
        let currents = myocyte.membrane.entries().into_iter().filter(|entry| entry.role == Role::Current);
        let sum: f64 = currents.map(|entry| value(&myocyte, &entry.name)).sum();
        assert_near(model, sum, 2.0 * value(&myocyte, "I_ion"), 1e-12);
    }
    let parameters = table(&[("Ko", 8.0), ("f_KATP", 0.01)]);
    let ischemic =
        Myocyte::new(Membrane::builtin(ModelName::Lr1, &parameters, &table(&[("I_ion", 3.0)])).unwrap());
    let drive = ischemic.v - 8314.0 * 310.0 / 96484.6 * f64::ln(8.0 / 145.0);
    assert_near("I_KATP", value(&ischemic, "I_KATP"), 0.039 * 2f64.powf(0.24) * drive, 1e-14);
}

#[test]
fn every_instruction_set_steps_as_one_myocyte_does_and_has_the_slope_of_its_current() {
    for model in TEXTS {
        for instructions in instruction_sets() {
            let mut alone = excited(cell_on(model, instructions));
            let [current, slope] = currents(&alone, &[-1e-4, 0.0, 1e-4].map(|shift| alone.v + shift));
            assert_near(model, slope[1], (current[2] - current[0]) / 2e-4, 1e-8);
            let (mut population, v) = (copies(&alone, 20), [alone.v; 20]);
            population.advance(&v, 0.3, SCHEMES[0], &mut [0.0; 20], None);
            alone.step(0.0, [0.0, 0.3], SCHEMES[0]).unwrap();
            let named = population.named_states(20);
            for (name, &want) in alone.membrane.state_names().iter().zip(&alone.states) {
                assert_near(name, named[name][19], want, 1e-11 * want.abs().max(1e-3));
            }
        }
    }
}
