//! The components of a model, with a copy for each import, and which of their variables are connected.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::document::{DEEPEST_IMPORT, Document, Library};
use super::units::{Scope, Unit, Units};
use super::xml::Element;
use crate::membrane::equations::{ModelError, Place};

const MOST_COMPONENTS: usize = 2000;
const MOST_VARIABLES: usize = 20_000;
const MOST_ELEMENTS: usize = 500_000;

pub struct Component<'a> {
    pub element: &'a Element,
    pub place: Place,
    /// Its members, by name.
    pub members: HashMap<&'a str, usize>,
}

/// A variable as one component declares it.
pub struct Member<'a> {
    pub element: &'a Element,
    pub name: &'a str,
    pub component: usize,
    pub unit_name: &'a str,
    pub unit: Unit,
    pub tags: &'a [String],
    /// A member that it is connected to. These links lead all that are connected to the same one.
    link: usize,
}

pub struct Layout<'a> {
    library: &'a Library,
    units: Units<'a>,
    pub components: Vec<Component<'a>>,
    pub members: Vec<Member<'a>>,
    elements: usize,
}

/// A component and all that it encapsulates.
fn family<'a>(model: &'a Element, head: &'a str) -> HashSet<&'a str> {
    let encapsulates = |group: &&Element| {
        let mut kinds = group.all("relationship_ref");
        group.name == "encapsulation" || kinds.any(|kind| kind.get("relationship") == Some("encapsulation"))
    };
    let mut children = HashMap::<_, Vec<_>>::new();
    for parent in model.children.iter().filter(encapsulates).flat_map(Element::descendants) {
        let own = parent.all("component_ref").filter_map(|child| child.get("component"));
        children.entry(parent.get("component")).or_default().extend(own);
    }
    let (mut family, mut waiting) = (HashSet::new(), vec![head]);
    while let Some(name) = waiting.pop() {
        if family.insert(name) {
            waiting.extend(children.get(&Some(name)).into_iter().flatten());
        }
    }
    family
}

impl<'a> Layout<'a> {
    pub fn new(library: &'a Library) -> Result<Self, ModelError> {
        let (components, members) = Default::default();
        let mut layout = Self { library, units: Units::new(library), components, members, elements: 0 };
        layout.lay_out(0, None, 0)?;
        Ok(layout)
    }

    /// The first of the members that are connected to this one.
    pub fn leader(&self, mut member: usize) -> usize {
        while self.members[member].link != member {
            member = self.members[member].link;
        }
        member
    }

    pub fn place_of(&self, member: usize) -> Place {
        let Member { element, component, .. } = &self.members[member];
        element.at(&self.components[*component].place)
    }

    /// Adds all components of a document or, for an import, one of them under a new name with its family.
    /// Returns them by their names in the document.
    fn lay_out(
        &mut self,
        index: usize,
        import: Option<(&'a str, &str)>,
        depth: usize,
    ) -> Result<HashMap<&'a str, usize>, ModelError> {
        let Document { model, place, imported_components, .. } = &self.library.documents[index];
        self.elements += model.descendants().count();
        if self.elements > MOST_ELEMENTS * if depth == 0 { 1 } else { 10 } || depth > DEEPEST_IMPORT {
            return Err(place.error(format!("the model is above the limit of {MOST_ELEMENTS} XML elements")));
        }
        let family = import.map(|(head, _)| family(model, head));
        let is_wanted = |name: &str| family.as_ref().is_none_or(|family| family.contains(name));
        let label = |name: &str| match import {
            Some((head, label)) if head == name => label.to_owned(),
            Some((_, label)) => format!("{label}.{name}"),
            None => name.to_owned(),
        };
        let mut laid = HashMap::new();
        let twice = |name: &str, line| {
            Place { line, ..place.clone() }.error(format!("two components are named `{name}`"))
        };
        for element in model.all("component") {
            let name = element.require("name", place)?;
            if is_wanted(name) && laid.insert(name, self.add(index, element, &label(name))?).is_some() {
                return Err(twice(name, element.line));
            }
        }
        let imports: BTreeMap<_, _> =
            imported_components.iter().filter(|(name, _)| is_wanted(name)).collect();
        for (name, (source, there, line)) in imports {
            let Some(&head) = self.lay_out(*source, Some((there, &label(name))), depth + 1)?.get(&**there)
            else {
                let file = &self.library.documents[*source].place.file;
                return Err(Place { line: *line, ..place.clone() }
                    .error(format!("{file} has no component `{there}`")));
            };
            if laid.insert(name, head).is_some() {
                return Err(twice(name, *line));
            }
        }
        for connection in model.all("connection") {
            let ends = connection.all("map_components").next().unwrap_or(connection);
            let names = [ends.require("component_1", place)?, ends.require("component_2", place)?];
            match names.map(|name| laid.get(name).ok_or(name)) {
                [Ok(&first), Ok(&second)] => self.connect(connection, [first, second], place)?,
                _ if !names.into_iter().all(is_wanted) => {}
                [Err(name), _] | [_, Err(name)] => {
                    return Err(ends.at(place).error(format!("there is no component `{name}` to connect")));
                }
            }
        }
        Ok(laid)
    }

    fn add(&mut self, document: usize, element: &'a Element, label: &str) -> Result<usize, ModelError> {
        let Document { place, tags, .. } = &self.library.documents[document];
        let (place, component) =
            (Place { component: label.into(), ..element.at(place) }, self.components.len());
        for (name, remedy) in
            [("reset", "write the jump as a fast rate"), ("reaction", "write its equations out")]
        {
            if let Some(unsupported) = element.all(name).next() {
                return Err(unsupported.at(&place).error(format!("a <{name}> is not supported; {remedy}")));
            }
        }
        let mut members = HashMap::new();
        for variable in element.all("variable") {
            let (name, unit_name) = (variable.require("name", &place)?, variable.require("units", &place)?);
            let (link, here) = (self.members.len(), variable.at(&place));
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
                return Err(here.error(format!("{name:?} is no name; use letters, digits and _")));
            }
            if members.insert(name, link).is_some() {
                return Err(here.error(format!("two variables are named `{name}`")));
            }
            let unit = self.units.find(unit_name, Scope { document, component: Some(element) }, &here, 0)?;
            let tags = variable.get("id").and_then(|id| tags.get(id)).map_or(&[][..], Vec::as_slice);
            self.members.push(Member { element: variable, name, component, unit_name, unit, tags, link });
            if link == MOST_VARIABLES {
                return Err(here.error(format!("the model is above the limit of {MOST_VARIABLES} variables")));
            }
        }
        if component == MOST_COMPONENTS {
            return Err(place.error(format!("the model is above the limit of {MOST_COMPONENTS} components")));
        }
        self.components.push(Component { element, place, members });
        Ok(component)
    }

    fn connect(&mut self, connection: &Element, ends: [usize; 2], file: &Place) -> Result<(), ModelError> {
        for pair in connection.all("map_variables") {
            let member = |key: &str, end: usize| {
                let (name, Component { members, place, .. }) =
                    (pair.require(key, file)?, &self.components[end]);
                let place = Place { component: place.component.clone(), ..pair.at(file) };
                let missing = || place.error(format!("there is no variable `{name}` to connect"));
                members.get(name).copied().ok_or_else(missing).map(|member| (member, place.clone()))
            };
            let ((first, place), (second, _)) =
                (member("variable_1", ends[0])?, member("variable_2", ends[1])?);
            let [a, b] = [first, second].map(|member| &self.members[member]);
            if a.unit.in_terms_of(&b.unit).is_none() {
                return Err(place.error(format!(
                    "`{}` in {} is connected to `{}` in {}, which does not convert; give both the same unit",
                    a.name, a.unit_name, b.name, b.unit_name
                )));
            }
            let leaders = [first, second].map(|member| self.leader(member));
            for member in [first, second, leaders[0], leaders[1]] {
                self.members[member].link = leaders[0].min(leaders[1]);
            }
        }
        Ok(())
    }
}
