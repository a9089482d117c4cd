//! The `initial` values of regions, on their nodes.

use std::collections::BTreeMap;

use crate::case::{CaseError, Region, Result, ensure};
use crate::membrane::{GateScheme, Myocyte};
use crate::model::{InitialValues, Problem};
use crate::text;

/// The index of each state that `values` names, with its value.
fn states_of(myocyte: &Myocyte, values: &BTreeMap<String, f64>, path: &str) -> Result<Vec<(usize, f64)>> {
    let (model, names) = (myocyte.membrane.name(), myocyte.membrane.state_names());
    let place = |(given, &value): (&String, &f64)| {
        let state = myocyte.membrane.quantity(given).ok().and_then(|quantity| quantity.as_state());
        state.map(|(index, factor)| (index, value / factor)).ok_or_else(|| {
            let nearest = text::nearest(given, names.iter().map(String::as_str));
            let guess = nearest.map_or_else(String::new, |name| format!(" did you mean {name}?"));
            CaseError::new(
                format!("{path}.{given}"),
                format!("{model} has no such state;{guess} it has v, {}", names.join(", ")),
            )
        })
    };
    let states: Vec<_> = values.iter().filter(|(name, _)| *name != "v").map(place).collect::<Result<_>>()?;

    let mut trial = Myocyte { v: values.get("v").copied().unwrap_or(myocyte.v), ..myocyte.clone() };
    states.iter().for_each(|&(index, value)| trial.states[index] = value);
    let runs = trial.step(0.0, [0.0, 0.01], GateScheme::RushLarsen).is_ok();
    ensure(
        runs,
        path,
        format!("gives {model} no finite current; gates lie from 0 to 1, and concentrations above 0"),
    )?;
    Ok(states)
}

/// `cells` are those of each region that has initial values. A passive membrane takes only v.
pub(super) fn place(
    problem: &Problem,
    regions: &[Region],
    cells: &[(usize, Vec<u32>)],
    warnings: &mut Vec<String>,
) -> Result<Vec<InitialValues>> {
    let muscle_of_node = if cells.is_empty() { Vec::new() } else { problem.muscle_of_nodes() };
    let mut placed = Vec::new();
    for (index, cells) in cells {
        let Some(values) = &regions[*index].initial else { continue };
        let (path, mut nodes_of_muscle) =
            (format!("regions[{index}].initial"), BTreeMap::<u16, Vec<u32>>::new());
        for &node in cells.iter().flat_map(|&cell| problem.mesh.cells.nodes(cell as usize)) {
            muscle_of_node[node as usize]
                .into_iter()
                .for_each(|muscle| nodes_of_muscle.entry(muscle).or_default().push(node));
        }
        ensure(!values.is_empty(), &path, "is empty; give `v` or the names of states")?;
        ensure(!nodes_of_muscle.is_empty(), &path, "touches only bath; move the region's shape")?;
        for (muscle, mut nodes) in nodes_of_muscle {
            nodes.sort_unstable();
            nodes.dedup();
            let stateful = problem.myocyte(muscle).filter(|myocyte| myocyte.membrane.can_fire());
            let states = stateful.map_or(Ok(Vec::new()), |myocyte| states_of(myocyte, values, &path))?;
            for (name, &value) in values {
                let doubt = stateful.and_then(|myocyte| myocyte.membrane.doubt_of_state(name, &[value]));
                warnings.extend(
                    doubt.map(|doubt| format!("{path}.{doubt}")).filter(|new| !warnings.contains(new)),
                );
            }
            placed.push(InitialValues { nodes, v: values.get("v").copied(), states });
        }
    }
    Ok(placed)
}
