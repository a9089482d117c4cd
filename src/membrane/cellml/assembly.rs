//! Makes one variable of each set of connected ones, in the unit and the component that define it.

use super::components::{Component, Layout};
use super::mathml::{self, Equation, Reader, Symbols};
use super::xml::Element;
use crate::membrane::equations::{Definition, Formula, ModelError, Operation, Place, Variable};

struct Assembly<'a> {
    layout: &'a Layout<'a>,
    variable_of_member: Vec<usize>,
    /// The member that gives each variable its name and its unit.
    owners: Vec<usize>,
}

/// The names of one component.
struct Local<'a> {
    assembly: &'a Assembly<'a>,
    component: &'a Component<'a>,
}

fn member(component: &Component, name: &str, place: &Place) -> Result<usize, ModelError> {
    let missing = || place.error(format!("`{name:.60}` is not a variable of this component; declare it"));
    component.members.get(name).copied().ok_or_else(missing)
}

impl Symbols for Local<'_> {
    fn variable(&self, name: &str, place: &Place) -> Result<(usize, f64), ModelError> {
        let (Assembly { layout, variable_of_member, owners }, member) =
            (self.assembly, member(self.component, name, place)?);
        let variable = variable_of_member[member];
        let factor = layout.members[owners[variable]].unit.in_terms_of(&layout.members[member].unit);
        Ok((variable, factor.expect("connected variables convert")))
    }

    fn milliseconds(&self, name: &str, place: &Place) -> Result<f64, ModelError> {
        let time = &self.assembly.layout.members[member(self.component, name, place)?];
        time.unit.milliseconds().ok_or_else(|| {
            place.error(format!("a derivative is by `{name}` in {}, and only time will do", time.unit_name))
        })
    }
}

impl Assembly<'_> {
    fn local(&self, component: usize) -> Local<'_> {
        Local { assembly: self, component: &self.layout.components[component] }
    }

    /// The `initial_value` of a member, in the unit of its variable.
    fn initial_value(&self, member: usize) -> Result<Option<Formula>, ModelError> {
        let (own, place) = (&self.layout.members[member], self.layout.place_of(member));
        let Some(text) = own.element.get("initial_value") else { return Ok(None) };
        let (local, mut formula) = (self.local(own.component), Formula::default());
        let value = match (mathml::number(text), local.variable(text, &place)) {
            (Some(number), _) => formula.number(number),
            (None, Ok((variable, factor))) => {
                let other = formula.push(Operation::Variable(variable));
                formula.scaled(other, factor)
            }
            _ => {
                return Err(
                    place.error(format!("the initial_value `{text:.60}` is neither a number nor a variable"))
                );
            }
        };
        Ok(Some(formula.finish(value, local.variable(own.name, &place)?.1.recip())))
    }
}

fn equations<'a>(layout: &'a Layout) -> Result<Vec<(usize, Equation<'a>)>, ModelError> {
    let of_component = |(index, component): (usize, &'a Component)| {
        let elements = component.element.all("math").flat_map(|math| &math.children);
        elements.map(move |element: &Element| Ok((index, Equation::new(element, &component.place)?)))
    };
    layout.components.iter().enumerate().flat_map(of_component).collect()
}

pub fn assemble(layout: &Layout) -> Result<Vec<Variable>, ModelError> {
    let (mut variable_of_member, mut owners) = (Vec::new(), Vec::new());
    for (index, member) in layout.members.iter().enumerate() {
        let leader = layout.leader(index);
        variable_of_member.push(if leader == index { owners.len() } else { variable_of_member[leader] });
        owners.extend((leader == index).then_some(index));
        if member.element.get("initial_value").is_some() {
            owners[variable_of_member[index]] = index;
        }
    }
    let equations = equations(layout)?;
    for (component, Equation { subject, place, .. }) in &equations {
        let member = member(&layout.components[*component], subject, place)?;
        owners[variable_of_member[member]] = member;
    }
    let assembly = Assembly { layout, variable_of_member, owners };

    let declared = |&owner: &usize| {
        let (member, place) = (&layout.members[owner], layout.place_of(owner));
        let (name, unit, dimension) = (member.name.into(), member.unit_name.into(), member.unit.dimension());
        Variable { name, place, unit, dimension, ..Variable::default() }
    };
    let mut variables: Vec<Variable> = assembly.owners.iter().map(declared).collect();
    let mut initial_values = vec![None; variables.len()];
    for (index, &variable) in assembly.variable_of_member.iter().enumerate() {
        variables[variable].tags.extend_from_slice(layout.members[index].tags);
        if assembly.initial_value(index)?.and_then(|value| initial_values[variable].replace(value)).is_some()
        {
            let message = format!("`{}` has a second initial_value; keep one", layout.members[index].name);
            return Err(layout.place_of(index).error(message));
        }
    }

    let mut clock = None;
    for (component, Equation { subject, time, value, place }) in equations {
        let local = assembly.local(component);
        let ((index, _), per_time) = (
            local.variable(subject, &place)?,
            time.map_or(Ok(1.0), |time| local.milliseconds(time, &place))?,
        );
        if let Some(time) = time.map(|time| local.variable(time, &place)).transpose()?
            && *clock.get_or_insert(time.0) != time.0
        {
            return Err(place.error("this derivative is by another time than the first; connect the two"));
        }
        let (formula, variable) =
            (Reader::read(value, per_time.recip(), &local, &place)?, &mut variables[index]);
        let refuse = |fault: &str| Err(place.error(format!("`{subject}` {fault}")));
        variable.definition = match (time, initial_values[index].take()) {
            _ if variable.formula().is_some() => {
                return refuse(&format!("has an equation at line {} already; keep one", variable.place.line));
            }
            (Some(_), Some(initial)) => Definition::State { initial, rate: formula },
            (Some(_), None) => return refuse("is a state, and needs an initial_value"),
            (None, Some(_)) => return refuse("has both an equation and an initial_value; keep one"),
            (None, None) => Definition::Formula(formula),
        };
        variable.place = place;
    }
    for (index, (variable, constant)) in variables.iter_mut().zip(initial_values).enumerate() {
        match constant {
            _ if clock == Some(index) && variable.formula().is_some() => {
                return Err(variable
                    .place
                    .error(format!("`{}` is time, and takes no equation", variable.name)));
            }
            _ if clock == Some(index) => variable.definition = Definition::Time,
            Some(constant) => variable.definition = Definition::Formula(constant),
            None => {}
        }
    }
    for variable in &variables {
        let mut references = variable.formula().into_iter().flat_map(Formula::references);
        if let Some((other, _)) = references.find(|&(other, is_rate)| is_rate && !variables[other].is_state())
        {
            let name = &variables[other].name;
            return Err(variable
                .place
                .error(format!("it uses the derivative of `{name}`, which is not a state")));
        }
    }
    Ok(variables)
}
