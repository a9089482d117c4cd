//! Units, as multiples of products of base units.

use std::collections::{BTreeMap, HashMap};

use super::document::Library;
use super::xml::Element;
use crate::membrane::equations::{Dimension, ModelError, Place};

const DEEPEST_DEFINITION: usize = 50;
const MOST_BASES: usize = 50;

const BASES: [&str; 5] = ["kilogram", "metre", "second", "ampere", "mole"];

/// Each with its factor and its exponents of the [`BASES`].
const STANDARD: [(&str, f64, [i8; 5]); 27] = [
    ("dimensionless", 1.0, [0, 0, 0, 0, 0]),
    ("radian", 1.0, [0, 0, 0, 0, 0]),
    ("steradian", 1.0, [0, 0, 0, 0, 0]),
    ("kilogram", 1.0, [1, 0, 0, 0, 0]),
    ("gram", 1e-3, [1, 0, 0, 0, 0]),
    ("metre", 1.0, [0, 1, 0, 0, 0]),
    ("meter", 1.0, [0, 1, 0, 0, 0]),
    ("litre", 1e-3, [0, 3, 0, 0, 0]),
    ("liter", 1e-3, [0, 3, 0, 0, 0]),
    ("second", 1.0, [0, 0, 1, 0, 0]),
    ("hertz", 1.0, [0, 0, -1, 0, 0]),
    ("becquerel", 1.0, [0, 0, -1, 0, 0]),
    ("ampere", 1.0, [0, 0, 0, 1, 0]),
    ("mole", 1.0, [0, 0, 0, 0, 1]),
    ("katal", 1.0, [0, 0, -1, 0, 1]),
    ("coulomb", 1.0, [0, 0, 1, 1, 0]),
    ("newton", 1.0, [1, 1, -2, 0, 0]),
    ("pascal", 1.0, [1, -1, -2, 0, 0]),
    ("joule", 1.0, [1, 2, -2, 0, 0]),
    ("watt", 1.0, [1, 2, -3, 0, 0]),
    ("volt", 1.0, [1, 2, -3, -1, 0]),
    ("ohm", 1.0, [1, 2, -3, -2, 0]),
    ("siemens", 1.0, [-1, -2, 3, 2, 0]),
    ("farad", 1.0, [-1, -2, 4, 2, 0]),
    ("henry", 1.0, [1, 2, -2, -2, 0]),
    ("weber", 1.0, [1, 2, -2, -1, 0]),
    ("tesla", 1.0, [1, 0, -2, -1, 0]),
];

/// Standard units that no membrane converts, and which count as bases of their own.
const UNCONVERTED: [&str; 7] = ["kelvin", "celsius", "candela", "lumen", "lux", "gray", "sievert"];

const PREFIXES: [(&str, i8); 21] = [
    ("yotta", 24),
    ("zetta", 21),
    ("exa", 18),
    ("peta", 15),
    ("tera", 12),
    ("giga", 9),
    ("mega", 6),
    ("kilo", 3),
    ("hecto", 2),
    ("deka", 1),
    ("deca", 1),
    ("deci", -1),
    ("centi", -2),
    ("milli", -3),
    ("micro", -6),
    ("nano", -9),
    ("pico", -12),
    ("femto", -15),
    ("atto", -18),
    ("zepto", -21),
    ("yocto", -24),
];

#[derive(Clone)]
pub struct Unit {
    factor: f64,
    /// None is zero.
    exponents: BTreeMap<String, f64>,
}

impl Unit {
    fn standard(factor: f64, exponents: [i8; 5]) -> Self {
        let used = BASES.into_iter().zip(exponents).filter(|&(_, exponent)| exponent != 0);
        Self { factor, exponents: used.map(|(base, exponent)| (base.into(), exponent.into())).collect() }
    }

    fn base(name: &str) -> Self {
        Self { factor: 1.0, exponents: [(name.to_owned(), 1.0)].into() }
    }

    /// How many of `other` make one of this, if they measure the same.
    pub fn in_terms_of(&self, other: &Self) -> Option<f64> {
        let ratio = self.factor / other.factor;
        let round: f64 = format!("{ratio:.12e}").parse().unwrap_or(ratio);
        (self.exponents == other.exponents).then_some(round)
    }

    /// A time without a unit counts in ms.
    pub fn milliseconds(&self) -> Option<f64> {
        self.in_terms_of(&Self::standard(1e-3, [0, 0, 1, 0, 0])).or(self.exponents.is_empty().then_some(1.0))
    }

    pub fn dimension(&self) -> Dimension {
        let of = |factor, exponents| self.in_terms_of(&Self::standard(factor, exponents));
        let currents = [[0, 0, 0, 1, 0], [0, -2, 0, 1, 0], [1, 2, -4, -1, 0]];
        if let Some(millivolts) = of(1e-3, [1, 2, -3, -1, 0]) {
            Dimension::Voltage(millivolts)
        } else if let Some(millimolar) = of(1.0, [0, -3, 0, 0, 1]) {
            Dimension::Concentration(millimolar)
        } else if currents.into_iter().any(|exponents| of(1.0, exponents).is_some()) {
            Dimension::Current
        } else {
            Dimension::Other
        }
    }
}

/// A document, and the component in it whose own units come first.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub document: usize,
    pub component: Option<&'a Element>,
}

pub struct Units<'a> {
    library: &'a Library,
    /// By the address of the definition.
    known: HashMap<*const Element, Unit>,
}

impl<'a> Units<'a> {
    pub fn new(library: &'a Library) -> Self {
        Self { library, known: HashMap::new() }
    }

    /// `depth` counts the definitions that have led here.
    pub fn find(
        &mut self,
        name: &str,
        scope: Scope<'a>,
        place: &Place,
        depth: usize,
    ) -> Result<Unit, ModelError> {
        if depth > DEEPEST_DEFINITION {
            return Err(place.error(format!("the unit `{name}` is defined in terms of itself")));
        }
        let document = &self.library.documents[scope.document];
        let within = |parent: &'a Element| parent.all("units").find(|units| units.get("name") == Some(name));
        if let Some(definition) = scope.component.and_then(within) {
            self.define(definition, scope, depth)
        } else if let Some(definition) = within(&document.model) {
            self.define(definition, Scope { component: None, ..scope }, depth)
        } else if let Some((document, name, _)) = document.imported_units.get(name) {
            self.find(name, Scope { document: *document, component: None }, place, depth + 1)
        } else if let Some(&(_, factor, exponents)) = STANDARD.iter().find(|unit| unit.0 == name) {
            Ok(Unit::standard(factor, exponents))
        } else if UNCONVERTED.contains(&name) {
            Ok(Unit::base(name))
        } else {
            Err(place.error(format!("the unit `{name}` is not defined; add its <units>")))
        }
    }

    fn define(
        &mut self,
        definition: &'a Element,
        scope: Scope<'a>,
        depth: usize,
    ) -> Result<Unit, ModelError> {
        if let Some(unit) = self.known.get(&std::ptr::from_ref(definition)) {
            return Ok(unit.clone());
        }
        let (file, name) =
            (&self.library.documents[scope.document].place, definition.get("name").unwrap_or(""));
        let mut product = Unit::standard(1.0, [0; 5]);
        if definition.all("unit").next().is_none() {
            product = Unit::base(name);
        }
        for unit in definition.all("unit") {
            let place = unit.at(file);
            let number = |key: &str, default: f64| {
                let Some(text) = unit.get(key) else { return Ok(default) };
                let prefix = PREFIXES.iter().find(|prefix| key == "prefix" && prefix.0 == text);
                let value = prefix.map(|prefix| prefix.1.into()).or(text.parse().ok());
                value
                    .filter(|x: &f64| x.is_finite())
                    .ok_or_else(|| place.error(format!("{key} cannot be `{text}`")))
            };
            let (part, exponent) = (
                self.find(unit.require("units", file)?, scope, &place, depth + 1)?,
                number("exponent", 1.0)?,
            );
            product.factor *= number("multiplier", 1.0)?
                * (10f64.powf(number("prefix", 0.0)?) * part.factor).powf(exponent);
            // A shifted scale converts to no other.
            let shifted = (number("offset", 0.0)? != 0.0).then(|| (name.to_owned(), 1.0));
            for (base, own) in part.exponents.into_iter().chain(shifted) {
                let sum = product.exponents.entry(base).or_default();
                *sum = ((*sum + own * exponent) * 1e6).round() / 1e6;
            }
            product.exponents.retain(|_, exponent| *exponent != 0.0);
            if !(product.factor.is_normal() && product.factor > 0.0) || product.exponents.len() > MOST_BASES {
                return Err(place.error(format!("the unit `{name}` has no finite, positive size")));
            }
        }
        self.known.insert(definition, product.clone());
        Ok(product)
    }
}
