use super::*;

fn build(
    model: ModelName,
    values: &[(&str, f64)],
    factors: &[(&str, f64)],
) -> Result<Myocyte, MembraneError> {
    Membrane::builtin(model, &table(values), &table(factors)).map(Myocyte::new)
}

#[test]
fn every_parameter_has_an_effect_and_scaling_it_equals_setting_it() {
    for model in MODELS {
        let outcome = |values: &[(&str, f64)], factors: &[(&str, f64)]| {
            // The conductance of closed channels would have no effect.
            let open = (model != ModelName::Rmc).then_some(("f_KATP", 0.01));
            excited(build(model, &[values, open.as_slice()].concat(), factors).unwrap()).v
        };
        assert!(build(model, &[], &[("f_KATP", 2.0)]).is_err());
        for (name, default) in model.parameters().filter(|&(name, _)| name != "f_KATP") {
            let scaled = outcome(&[], &[(name, 0.5)]);
            assert_ne!(scaled, outcome(&[], &[]), "{model}: {name}");
            assert_eq!(scaled, outcome(&[(&name.to_uppercase(), 0.5 * default)], &[]), "{model}: {name}");
        }
    }
}

#[test]
fn the_whole_current_can_be_scaled() {
    let scaled = build(ModelName::Lr1, &[], &[("I_ion", 0.5)]).unwrap();
    let halved = currents(&myocyte(ModelName::Lr1), &[-20.0]).map(|values| vec![0.5 * values[0]]);
    assert_eq!(currents(&scaled, &[-20.0]), halved);
}

#[test]
fn refusals_give_the_place_and_the_remedy() {
    let refused = |model, values: &[_], factors: &[_], start: &str, remedy: &str| {
        let message = build(model, values, factors).unwrap_err().to_string();
        assert!(message.starts_with(start) && message.contains(remedy), "{message}");
    };
    refused(ModelName::Lr1, &[("K_o", 8.0)], &[], "parameters.K_o: lr1 has no", "did you mean Ko?");
    refused(ModelName::Lr1, &[], &[("g_Kr", 0.5)], "scale.g_Kr:", "g_K, g_K1");
    refused(ModelName::Lr1, &[("I_ion", 0.5)], &[], "parameters.I_ion:", "move it to `scale`");
    refused(ModelName::Lr1, &[("Ko", 8.0), ("ko", 9.0)], &[], "parameters.ko:", "give it once");
    refused(
        ModelName::Tp06Epi,
        &[("ko", 0.0)],
        &[],
        "parameters.ko: 0 is not physical",
        "from 0.01 to 1000 mM",
    );
    refused(ModelName::Tp06Mid, &[("g_Ks", f64::NAN)], &[], "parameters.g_Ks:", "the default is 0.098");
    refused(ModelName::Shannon, &[], &[("g_Na", -1.0)], "scale.g_Na:", "makes g_Na -16");
    refused(ModelName::Rmc, &[], &[("I_ion", -1.0)], "scale.I_ion:", "from 0 to 1000");
    refused(ModelName::Rmc, &[("v_p", 10.0)], &[], "parameters.v_p:", "must be below");
}

#[test]
fn a_model_has_one_name_everywhere() {
    for model in MODELS {
        assert_eq!(serde_json::to_value(model).unwrap(), myocyte(model).membrane.name());
    }
}
