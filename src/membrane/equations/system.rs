//! The equations of a membrane, checked and put in order, with the file's own stimulus switched off.

use super::formula::{Formula, Operation};
use super::names::{Lookup, Names};
use super::usual::{Finder, Identification, Reach};
use super::variable::{Definition, ModelError, Place, Variable};

pub const MOST_STATES: usize = 200;

pub struct System {
    pub variables: Vec<Variable>,
    /// Those that can be computed without time, each after what it reads. For a state that is its rate.
    pub order: Vec<usize>,
    pub voltage: usize,
    /// v = `millivolts[0]` · voltage + `millivolts[1]`
    pub millivolts: [f64; 2],
    pub stimuli: Vec<usize>,
    /// All but the voltage.
    pub states: Vec<usize>,
    pub names: Names,
    reach: Vec<Reach>,
}

/// What must be computed before a variable. The value of a state is given.
fn needs(variables: &[Variable], index: usize) -> impl Iterator<Item = usize> {
    let references = variables[index].formula().into_iter().flat_map(Formula::references);
    references.filter(|&(other, is_rate)| is_rate || !variables[other].is_state()).map(|(other, _)| other)
}

/// A depth-first search, on a stack of its own since a chain of definitions can be long.
fn sorted(variables: &[Variable]) -> Result<Vec<usize>, ModelError> {
    let (mut order, mut is_seen, mut is_done) =
        (Vec::new(), vec![false; variables.len()], vec![false; variables.len()]);
    for root in 0..variables.len() {
        let mut path = Vec::new();
        if !std::mem::replace(&mut is_seen[root], true) {
            path.push((root, needs(variables, root)));
        }
        while let Some((variable, waiting)) = path.last_mut() {
            match waiting.next() {
                None => {
                    is_done[*variable] = true;
                    order.push(*variable);
                    path.pop();
                }
                Some(next) if is_done[next] => {}
                Some(next) if is_seen[next] => {
                    let circle = path.iter().map(|step| step.0).skip_while(|&step| step != next).take(12);
                    let names: Vec<&str> = circle.chain([next]).map(|k| &*variables[k].name).collect();
                    return Err(variables[next].place.error(format!(
                        "{} form an algebraic loop, which septum cannot solve; write one of them explicitly",
                        names.join(" → ")
                    )));
                }
                Some(next) => {
                    is_seen[next] = true;
                    path.push((next, needs(variables, next)));
                }
            }
        }
    }
    Ok(order)
}

fn reach_of(variables: &[Variable], order: &[usize]) -> Vec<Reach> {
    let mut reach = vec![Reach::default(); variables.len()];
    for &index in order {
        let variable = &variables[index];
        let mut references = variable.formula().into_iter().flat_map(Formula::references);
        reach[index] = Reach {
            time: matches!(variable.definition, Definition::Time)
                || needs(variables, index).any(|other| reach[other].time),
            states: variable.is_state()
                || references.any(|(other, _)| variables[other].is_state() || reach[other].states),
        };
    }
    reach
}

/// Why `index` cannot be computed: it follows what is missing to the equation that reads it.
fn obstacle(variables: &[Variable], is_known: &[bool], mut index: usize) -> ModelError {
    loop {
        let Variable { name, place, .. } = &variables[index];
        let Some(next) = needs(variables, index).find(|&other| !is_known[other]) else {
            return place.error(format!("`{name}` has no value; give it an equation or an initial_value"));
        };
        if matches!(variables[next].definition, Definition::Time) {
            let remedy = match variables[index].is_state() {
                true => "take that term out of the file's equation",
                false => {
                    "to make it zero, list it and any stimulus with commas as `stimulus`, in `membrane.variables` or with --variable"
                }
            };
            return place
                .error(format!("`{name}` depends on time, which in tissue nothing of a cell may; {remedy}"));
        }
        index = next;
    }
}

impl System {
    pub fn new(
        file: Place,
        mut variables: Vec<Variable>,
        identification: &Identification,
    ) -> Result<Self, ModelError> {
        let mut order = sorted(&variables)?;
        let reach = reach_of(&variables, &order);
        let finder = Finder { variables: &variables, reach: &reach, identification, file: &file };
        finder.check_roles()?;
        let ((voltage, millivolts), stimuli, mut usual) =
            (finder.voltage()?, finder.stimuli()?, finder.usual_names()?);
        for &stimulus in &stimuli {
            variables[stimulus].definition = Definition::Formula(Formula::of(Operation::Number(0.0)));
        }

        let mut is_known = vec![false; variables.len()];
        for &index in &order {
            is_known[index] =
                variables[index].formula().is_some() && needs(&variables, index).all(|other| is_known[other]);
        }
        let mut states: Vec<usize> = (0..variables.len()).filter(|&k| variables[k].is_state()).collect();
        if states.len() > MOST_STATES {
            let count = states.len();
            return Err(file.error(format!("has {count} states, above the limit of {MOST_STATES}")));
        }
        let reach = reach_of(&variables, &order);
        let mut is_needed = vec![false; variables.len()];
        for &state in &states {
            let Variable { name, place, definition, .. } = &variables[state];
            let Definition::State { initial, .. } = definition else { continue };
            if !is_known[state] {
                return Err(obstacle(&variables, &is_known, state));
            }
            if initial.references().any(|(other, _)| !is_known[other] || reach[other].states) {
                return Err(
                    place.error(format!("the initial_value of `{name}` is not a constant; give a number"))
                );
            }
            initial.references().for_each(|(other, _)| is_needed[other] = true);
        }
        // A constant that nothing reads, such as the amplitude of the file's stimulus, would be set in vain.
        order.retain(|&index| is_known[index]);
        for &index in order.iter().rev() {
            is_needed[index] |= reach[index].states;
            if is_needed[index] {
                needs(&variables, index).for_each(|other| is_needed[other] = true);
            }
        }
        for (index, variable) in variables.iter_mut().enumerate() {
            variable.is_private |= !is_needed[index] || stimuli.contains(&index);
        }
        usual.retain(|(_, target)| !variables[target.variable].is_private);
        states.retain(|&state| state != voltage);
        let names = Names::new(&variables, usual, voltage);
        Ok(Self { variables, order, voltage, millivolts, stimuli, states, names, reach })
    }

    pub fn is_constant(&self, variable: usize) -> bool {
        self.reach[variable] == Reach::default()
    }

    pub fn find(&self, name: &str) -> Lookup<'_> {
        self.names.find(&self.variables, name)
    }

    /// The variables that a case may name.
    pub fn public(&self) -> impl Iterator<Item = usize> {
        (0..self.variables.len()).filter(|&index| !self.variables[index].is_private && index != self.voltage)
    }
}
