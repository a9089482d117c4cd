//! Names the membrane's states in a checkpoint of format 1.
//!
//! It has them in one array. Nodes are cut into runs of [`RUN`]. Within a run they are sorted by layer, and each
//! layer's nodes fill blocks of [`BLOCK`], the last of them padded. A block holds the first state of its nodes, then
//! the second, and so on. None of that may change here, whatever becomes of the models.

use crate::membrane::{Membrane, PORE_STATES};
use crate::model::{Material, TissueState};
use crate::prepare::Setup;
use crate::time::{Mismatch, Snapshot};

const ARRAY: &str = "states";
const RUN: usize = 1024;
const BLOCK: usize = 16;

const TP06: &str = "Xr1 Xr2 Xs m h j d f f2 fCass s r Cai CaSR Cass R_prime Nai Ki";
const SHANNON: &str = "h j m xr xs x_tos y_tos r_tos x_tof y_tof d f f_cab_sl f_cab_jct ryr_r ryr_i ryr_o na_sl na_jct \
    na_sl_buf na_jct_buf na_i ca_sr ca_sl ca_jct ca_i ca_low_sl ca_low_jct ca_high_sl ca_high_jct ca_calsequestrin \
    ca_troponin ca_troponin_high mg_troponin_high ca_calmodulin ca_myosin mg_myosin ca_srb";

fn stored_order(membrane: &Membrane) -> Vec<&str> {
    let names = match membrane.name() {
        "rmc" => "w",
        "lr1" => "m h j d f X Cai",
        "tp06-epi" | "tp06-mid" | "tp06-endo" => TP06,
        "shannon" => SHANNON,
        _ => {
            return membrane
                .state_names()
                .iter()
                .map(String::as_str)
                .filter(|name| !PORE_STATES.contains(name))
                .collect();
        }
    };
    names.split_whitespace().collect()
}

/// Replaces the array of format 1 by named ones, if the snapshot has it. May give a warning.
pub fn name_states(snapshot: &mut Snapshot, setup: &Setup) -> Result<Option<String>, Mismatch> {
    let Some(place) = snapshot.arrays.iter().position(|array| array.0 == ARRAY) else { return Ok(None) };
    let (stored, problem) = (snapshot.arrays.swap_remove(place).1, &setup.problem);
    let nodes = problem.mesh.points.len();
    let mut layer_of_node = vec![None; nodes];
    for ((_, corners), &material) in problem.mesh.cells.iter().zip(&problem.material_of_cell) {
        let layer =
            problem.myocyte(material).map(|_| usize::from(setup.origins[usize::from(material)].layer));
        corners
            .iter()
            .for_each(|&node| layer_of_node[node as usize] = layer_of_node[node as usize].max(layer));
    }

    let mut named = TissueState::initial_membrane(problem).0.named_states(nodes);
    let (muscle_of_node, mut rest, mut changed) = (problem.muscle_of_nodes(), &stored[..], 0);
    let mismatch = || Mismatch { array: ARRAY.to_owned() };
    for first in (0..nodes).step_by(RUN) {
        let mut run: Vec<_> =
            (first..nodes.min(first + RUN)).filter_map(|node| Some((layer_of_node[node]?, node))).collect();
        run.sort_unstable();
        for block in run.chunk_by(|a, b| a.0 == b.0).flat_map(|layer| layer.chunks(BLOCK)) {
            let membrane = &Material::myocyte(&setup.layers[block[0].0]).ok_or_else(mismatch)?.membrane;
            let names = stored_order(membrane);
            let values = rest.split_off(..BLOCK * names.len()).ok_or_else(mismatch)?;
            for (lane, &(_, node)) in block.iter().enumerate() {
                let now = muscle_of_node[node].and_then(|muscle| problem.myocyte(muscle));
                if now.is_none_or(|now| now.membrane.name() != membrane.name()) {
                    changed += 1;
                    continue;
                }
                for (name, values) in names.iter().zip(values.chunks(BLOCK)) {
                    named.get_mut(*name).ok_or_else(mismatch)?[node] = values[lane];
                }
            }
        }
    }
    if !rest.is_empty() {
        return Err(mismatch());
    }
    snapshot.insert_states(named, problem);
    Ok((changed > 0).then(|| {
        format!(
            "regions: {changed} nodes now keep the membrane model beneath a border zone or an inheriting region, and \
             go on from that model's initial state; run afresh to avoid the jump"
        )
    }))
}
