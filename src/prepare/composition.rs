//! What each cell is made of, once the regions have been laid on one another.

use std::collections::HashMap;

use super::layers::{BORDER_GRADES, Layers};
use super::mesh_file::lines_of;
use super::muscle::Muscle;
use super::regions::members;
use crate::case::{MembraneSpec, Region, Result, Spec, child, ensure};
use crate::membrane::ModelName;
use crate::mesh::Mesh;
use crate::model::Material;

/// Where a material comes from.
#[derive(Clone)]
pub struct Origin {
    /// The last layer that was laid.
    pub layer: u16,
    /// 0 is the healthy muscle, and the first region is 1.
    pub region: u16,
    /// `None` for a bath.
    pub membrane: Option<MembraneSpec>,
    /// Its place in the case, which is empty for the healthy muscle.
    pub key: String,
    /// The capacitance of that membrane per area.
    pub cm: f64,
}

impl Origin {
    /// The path in the case of one of its keys.
    pub fn path(&self, key: &str) -> String {
        child(&self.key, key)
    }
}

/// The materials that some cell is made of, in the order of their regions.
pub(super) struct Composition {
    pub materials: Vec<Material>,
    pub origins: Vec<Origin>,
    pub material_of_cell: Vec<u16>,
    /// The cells of each region that has `initial` values, by its index.
    pub initial_cells: Vec<(usize, Vec<u32>)>,
}

/// A layer on what lies beneath it.
struct Stack {
    layer: u16,
    /// The stack beneath, if it shows through, and otherwise 0.
    beneath: usize,
    /// `None` for a bath.
    muscle: Option<Muscle>,
}

struct Composer<'a> {
    layers: &'a Layers,
    stacks: Vec<Stack>,
    warnings: &'a mut Vec<String>,
}

impl Composer<'_> {
    fn push(&mut self, layer: u16, beneath: usize, muscle: Option<Muscle>) -> usize {
        let known = self.stacks.iter().rposition(|stack| stack.layer == layer && stack.muscle == muscle);
        if let Some(stack) = known {
            return stack;
        }
        self.stacks.push(Stack { layer, beneath, muscle });
        self.stacks.len() - 1
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The stack that `regions[index]`, or a grade of its border, makes of the stack `beneath`.
    fn lay(
        &mut self,
        (index, region): (usize, &Region),
        grade: Option<u16>,
        beneath: usize,
    ) -> Result<usize> {
        let (path, layer, healthy) =
            (format!("regions[{index}]"), self.layers.of_region(index), &self.layers.healthy);
        let below = self.stacks[beneath].muscle.clone();
        if region.bath.is_some() {
            return Ok(self.push(layer, 0, None));
        }
        if let Some(grade) = grade {
            let Some(below) = below else { return Ok(beneath) };
            let graded = self.layers.graded(&below, region, grade, &path)?;
            return Ok(self.push(layer - BORDER_GRADES + grade, beneath, Some(graded)));
        }
        let own_model = region.membrane.as_ref().and_then(|membrane| membrane.model.as_ref());
        let lost =
            below.iter().flat_map(|below| below.membrane.clone().switch_to(own_model)).collect::<Vec<_>>();
        let mut inherited =
            below.map(|below| self.layers.changed(&below, region, true, &path)).transpose()?;
        let foreign = inherited.as_mut().map(|muscle| muscle.membrane.drop_foreign()).unwrap_or_default();
        if region.inherits() {
            let Some(muscle) = inherited else { return Ok(beneath) };
            if let Some(model) = muscle
                .membrane
                .model
                .as_ref()
                .filter(|model| !model.is(ModelName::Passive) && !foreign.is_empty())
            {
                let names = foreign.join(", ");
                self.warn(format!(
                    "{path}: {model} has no {names}, so its cells here go without; name its own parameters"
                ));
            }
            if !lost.iter().all(|name| muscle.membrane.parameters.contains_key(name))
                && !muscle.membrane.is(ModelName::Passive)
            {
                self.warn(format!("{path}: does not inherit {}, as a file has its own units; give them here, or use `scale`", lost.join(", ")));
            }
            return Ok(self.push(layer, beneath, Some(muscle)));
        }
        let own = Some(self.layers.changed(healthy, region, false, &path)?);
        if region.inherit.is_none() && own != inherited {
            let loss = match (&inherited, self.layers.regions[usize::from(self.stacks[beneath].layer)]) {
                (_, 0) => {
                    "has another model, which leaves out the `parameters` and `scale` of the base membrane"
                        .into()
                }
                (None, region) => format!("turns the bath of regions[{}] into muscle", region - 1),
                (Some(_), region) => format!("undoes what regions[{}] set beneath it", region - 1),
            };
            self.warn(format!("{path}: {loss}; set {path}.inherit to true to keep what it does not name, or to false if that is meant"));
        }
        Ok(self.push(layer, 0, own))
    }

    /// Keeps the stacks that are in use. A node takes the membrane of its cells' last material, so a scar that
    /// shows through a border zone comes after the healthy muscle that does. An inert scar comes first: on the
    /// nodes of its rim, its leak would drain the muscle that it is cut off from. Cables come before even that.
    fn finish(self, stack_of_cell: &[u32]) -> Result<(Vec<Material>, Vec<Origin>, Vec<u16>)> {
        let Self { layers, stacks, .. } = self;
        let mut is_used = vec![false; stacks.len()];
        stack_of_cell.iter().for_each(|&stack| is_used[stack as usize] = true);
        let mut used: Vec<usize> = (0..stacks.len()).filter(|&stack| is_used[stack]).collect();
        ensure(
            used.len() <= u16::MAX.into(),
            "regions",
            "overlap in more than 65,535 ways; use fewer, or fewer borders",
        )?;
        let region = |stack: usize| layers.regions[usize::from(stacks[stack].layer)];
        let cable = |stack: usize| layers.cables.iter().position(|cable| cable.0 == stacks[stack].layer);
        let is_core = |stack: usize| {
            region(stack) == 0 || stacks[stack].layer == layers.of_region(usize::from(region(stack)) - 1)
        };
        let regions_beneath = |stack: usize| {
            let beneath = |&stack: &usize| Some(stacks[stack].beneath).filter(|&beneath| beneath > 0);
            std::iter::successors(beneath(&stack), beneath).map(region).collect::<Vec<_>>()
        };
        used.sort_by_cached_key(|&stack| {
            let is_live =
                !stacks[stack].muscle.as_ref().is_some_and(|muscle| muscle.is_inert(&layers.healthy));
            (
                cable(stack).is_none(),
                is_live,
                region(stack),
                is_core(stack),
                regions_beneath(stack),
                stacks[stack].layer,
            )
        });

        let (mut materials, mut origins, mut material_of_stack) =
            (Vec::new(), Vec::new(), vec![0; stacks.len()]);
        for stack in used {
            let Stack { layer, muscle, .. } = &stacks[stack];
            let membrane = muscle.as_ref().map(|muscle| muscle.membrane.clone());
            let key = match (cable(stack), region(stack)) {
                (Some(index), _) => format!("cables[{index}]"),
                (None, 0) => String::new(),
                (None, region) => format!("regions[{}]", region - 1),
            };
            let origin = Origin {
                key,
                layer: *layer,
                region: region(stack),
                membrane,
                cm: muscle.as_ref().map_or(0.0, |muscle| muscle.cm),
            };
            material_of_stack[stack] = materials.len() as u16;
            materials.push(match muscle {
                Some(muscle) => layers.material(muscle, &origin.path("membrane"))?,
                None => layers.list[usize::from(*layer)].clone(),
            });
            origins.push(origin);
        }
        Ok((
            materials,
            origins,
            stack_of_cell.iter().map(|&stack| material_of_stack[stack as usize]).collect(),
        ))
    }
}

pub(super) fn compose(
    mesh: &Mesh,
    Spec { regions, cables, .. }: &Spec,
    layers: &Layers,
    warnings: &mut Vec<String>,
) -> Result<Composition> {
    let healthy = Stack { layer: 0, beneath: 0, muscle: Some(layers.healthy.clone()) };
    let mut composer = Composer { layers, stacks: vec![healthy], warnings };
    let (mut stack_of_cell, mut initial_cells) = (vec![0u32; mesh.cells.len()], Vec::new());
    let is_file_bath = |cell: usize| layers.file_bath.is_some() && mesh.frames[cell].fibre == [0.0; 3];
    let file_bath = layers.file_bath.map_or(0, |layer| composer.push(layer, 0, None) as u32);
    (0..mesh.cells.len()).filter(|&cell| is_file_bath(cell)).for_each(|cell| stack_of_cell[cell] = file_bath);
    let entries = lines_of(cables).entries(mesh);
    let of_cables: Vec<usize> =
        layers.cables.iter().map(|(layer, muscle)| composer.push(*layer, 0, Some(muscle.clone()))).collect();
    entries.iter().for_each(|(&cell, &entry)| stack_of_cell[cell] = of_cables[entry] as u32);
    for (index, region) in regions.iter().enumerate() {
        let (members, mut laid) =
            (members(mesh, region, &format!("regions[{index}]"), composer.warnings)?, HashMap::new());
        if region.initial.is_some() {
            initial_cells.push((
                index,
                members.iter().filter(|member| member.1.is_none()).map(|member| member.0).collect(),
            ));
        }
        let is_changed =
            |&(cell, _): &(u32, _)| !region.is_only_initial() && !entries.contains_key(&(cell as usize));
        for (cell, grade) in members.into_iter().filter(is_changed) {
            let stack = &mut stack_of_cell[cell as usize];
            // A cell without a fibre cannot be muscle.
            if is_file_bath(cell as usize) && region.bath.is_none() {
                *stack = if region.inherits() || grade.is_some() { *stack } else { file_bath };
                continue;
            }
            let key = (grade, *stack);
            *stack = match laid.get(&key) {
                Some(&stack) => stack,
                None => {
                    *laid.entry(key).or_insert(composer.lay((index, region), grade, *stack as usize)? as u32)
                }
            };
        }
    }
    let (materials, origins, material_of_cell) = composer.finish(&stack_of_cell)?;
    ensure(
        materials.iter().any(|material| material.myocyte().is_some()),
        "regions",
        "every element is bath; leave some muscle",
    )?;
    Ok(Composition { materials, origins, material_of_cell, initial_cells })
}
