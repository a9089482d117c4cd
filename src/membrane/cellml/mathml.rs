//! The content MathML of CellML, as formulas.

use std::f64::consts::{E, FRAC_PI_2, LN_10, PI};

use super::xml::Element;
use crate::membrane::equations::{Formula, Function, ModelError, Operation, Place, Term};

type Result<T> = std::result::Result<T, ModelError>;

const QUALIFIERS: [&str; 3] = ["bvar", "degree", "logbase"];

/// What the names in an equation stand for.
pub trait Symbols {
    /// A variable, and the factor that brings it to the unit that it has here.
    fn variable(&self, name: &str, place: &Place) -> Result<(usize, f64)>;

    /// The ms in the unit of a time.
    fn milliseconds(&self, name: &str, place: &Place) -> Result<f64>;
}

pub fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// An element without the annotations around it.
fn bare(mut element: &Element) -> &Element {
    while let ("semantics", Some(inner)) = (&*element.name, element.children.first()) {
        element = inner;
    }
    element
}

/// The operator of an `<apply>`, and its operands.
fn application(element: &Element) -> Option<(&str, Vec<&Element>)> {
    let (operator, rest) = element.children.split_first().filter(|_| element.name == "apply")?;
    Some((
        &operator.name,
        rest.iter().filter(|child| !QUALIFIERS.contains(&&*child.name)).map(bare).collect(),
    ))
}

/// The name of a variable, with that of time if it is a first derivative.
fn subject(element: &Element) -> Option<(&str, Option<&str>)> {
    if element.name == "ci" {
        return Some((element.text.trim(), None));
    }
    let ("diff", operands) = application(element)? else { return None };
    let (&[variable], bound) = (&operands[..], element.all("bvar").next()?) else { return None };
    let mut degrees = bound.all("degree").chain(element.all("degree")).flat_map(|degree| &degree.children);
    let is_first = variable.name == "ci" && degrees.all(|degree| number(degree.text.trim()) == Some(1.0));
    is_first.then_some((variable.text.trim(), Some(bound.all("ci").next()?.text.trim())))
}

/// subject = value, or d subject / d time = value.
pub struct Equation<'a> {
    pub subject: &'a str,
    pub time: Option<&'a str>,
    pub value: &'a Element,
    pub place: Place,
}

impl<'a> Equation<'a> {
    pub fn new(element: &'a Element, component: &Place) -> Result<Self> {
        let place = element.at(component);
        let sides =
            application(bare(element)).filter(|(operator, _)| *operator == "eq").map(|(_, sides)| sides);
        let Some(&[left, right]) = sides.as_deref() else {
            return Err(place.error("expected an equation: <apply> with <eq/> and two sides"));
        };
        match [(left, right), (right, left)]
            .into_iter()
            .find_map(|(side, value)| Some((subject(side)?, value)))
        {
            Some(((subject, time), value)) => Ok(Self { subject, time, value, place }),
            None => Err(place.error(
                "implicit equations and higher derivatives are not supported; put one variable, or its first \
                 derivative, alone on the left",
            )),
        }
    }
}

pub struct Reader<'a> {
    formula: Formula,
    symbols: &'a dyn Symbols,
    equation: &'a Place,
}

impl Reader<'_> {
    /// `factor` times an expression.
    pub fn read(element: &Element, factor: f64, symbols: &dyn Symbols, equation: &Place) -> Result<Formula> {
        let mut reader = Reader { formula: Formula::default(), symbols, equation };
        let value = reader.term(element)?;
        Ok(reader.formula.finish(value, factor))
    }

    fn term(&mut self, element: &Element) -> Result<Term> {
        let (element, place) = (bare(element), element.at(self.equation));
        if let Some((name, time)) = subject(element) {
            let (variable, factor) = self.symbols.variable(name, &place)?;
            let per_time = time.map_or(Ok(1.0), |time| self.symbols.milliseconds(time, &place))?;
            let read = if time.is_some() { Operation::Rate(variable) } else { Operation::Variable(variable) };
            let value = self.formula.push(read);
            return Ok(self.formula.scaled(value, factor * per_time));
        }
        let constant = match &*element.name {
            "apply" => return self.apply(element, &place),
            "piecewise" => return self.piecewise(element, &place),
            "cn" => literal(element).ok_or_else(|| {
                place.error(format!("`{:.60}` is not a finite decimal number", element.text.trim()))
            })?,
            "pi" => PI,
            "exponentiale" => E,
            "true" => 1.0,
            "false" => 0.0,
            "infinity" => f64::INFINITY,
            "notanumber" => f64::NAN,
            other => {
                return Err(place.error(format!("<{other:.60}> is not a number, a variable or an operation")));
            }
        };
        Ok(self.formula.number(constant))
    }

    /// Without `otherwise` the last piece holds wherever no other does, as the conditions are meant to cover all.
    fn piecewise(&mut self, element: &Element, place: &Place) -> Result<Term> {
        let mut pieces = Vec::new();
        for piece in element.all("piece").chain(element.all("otherwise").take(1)) {
            pieces.push(match (&*piece.name, &piece.children[..]) {
                ("piece", [value, condition]) => (self.term(value)?, self.term(condition)?),
                ("otherwise", [value]) => (self.term(value)?, self.formula.number(1.0)),
                _ => {
                    return Err(piece
                        .at(place)
                        .error("a <piece> takes a value and a condition, and <otherwise> a value"));
                }
            });
        }
        let (last, _) = pieces.pop().ok_or_else(|| place.error("<piecewise> is empty"))?;
        Ok(pieces
            .into_iter()
            .rfold(last, |rest, (value, condition)| self.formula.select(condition, value, rest)))
    }

    fn apply(&mut self, element: &Element, place: &Place) -> Result<Term> {
        let (operator, operands) = application(element).ok_or_else(|| place.error("<apply> is empty"))?;
        let terms = operands.into_iter().map(|operand| self.term(operand)).collect::<Result<Vec<_>>>()?;
        let qualifier =
            element.all("degree").chain(element.all("logbase")).flat_map(|found| &found.children).next();
        let qualifier = qualifier.map(|value| self.term(value)).transpose()?;
        let formula = &mut self.formula;
        let value = match (operator, &terms[..], qualifier) {
            ("root", &[x], Some(degree)) => {
                let exponent = formula.power(degree, -1.0);
                Some(formula.push(Operation::Power(x, exponent)))
            }
            ("log", &[x], Some(base)) => {
                let [x, base] = [x, base].map(|term| formula.call(Function::Ln, term));
                Some(formula.over(x, base))
            }
            (_, [], _) | (.., Some(_)) => None,
            ("plus", ..) => {
                Some(formula.push(Operation::Sum(terms.iter().map(|&term| (term, 1.0)).collect())))
            }
            ("times" | "and", ..) => Some(formula.push(Operation::Product(terms.clone()))),
            ("or" | "xor" | "min" | "max", [first, rest @ ..], _) => {
                rest.iter().try_fold(*first, |a, &b| binary(formula, operator, a, b))
            }
            (_, &[x], _) => unary(formula, operator, x),
            (_, &[a, b], _) => binary(formula, operator, a, b),
            _ => None,
        };
        let count = terms.len();
        value.ok_or_else(|| {
            place.error(format!("<{operator:.60}> with {count} operands is not supported; rewrite it"))
        })
    }
}

fn literal(element: &Element) -> Option<f64> {
    let parts: Vec<&str> = element.text.split_whitespace().collect();
    match (element.get("type"), &parts[..]) {
        _ if element.get("base").is_some_and(|base| base != "10") => None,
        (Some("e-notation"), [mantissa, exponent]) => number(&format!("{mantissa}e{exponent}")),
        (Some("rational"), [above, below]) => Some(number(above)? / number(below)?),
        (_, [text]) => number(text),
        _ => None,
    }
}

fn binary(formula: &mut Formula, operator: &str, a: Term, b: Term) -> Option<Term> {
    Some(match operator {
        "minus" => formula.minus(a, b),
        "divide" => formula.over(a, b),
        "power" => formula.push(Operation::Power(a, b)),
        "lt" => formula.compare(Function::IsNegative, a, b),
        "gt" => formula.compare(Function::IsNegative, b, a),
        "eq" => formula.compare(Function::IsZero, a, b),
        "geq" | "leq" | "neq" | "xor" => {
            let opposite = [("geq", "lt"), ("leq", "gt")].into_iter().find(|pair| pair.0 == operator);
            let opposite = binary(formula, opposite.map_or("eq", |pair| pair.1), a, b)?;
            formula.not(opposite)
        }
        "or" => formula.select(a, a, b),
        "min" | "max" => {
            let is_first = binary(formula, if operator == "min" { "lt" } else { "gt" }, a, b)?;
            formula.select(is_first, a, b)
        }
        "quotient" => {
            let ratio = formula.over(a, b);
            let (is_negative, up) =
                (formula.call(Function::IsNegative, ratio), unary(formula, "ceiling", ratio)?);
            let down = formula.call(Function::Floor, ratio);
            formula.select(is_negative, up, down)
        }
        "rem" => {
            let quotient = binary(formula, "quotient", a, b)?;
            let whole = formula.times(quotient, b);
            formula.minus(a, whole)
        }
        _ => return None,
    })
}

const PRIMITIVES: [(&str, Function); 9] = [
    ("exp", Function::Exp),
    ("ln", Function::Ln),
    ("root", Function::Sqrt),
    ("abs", Function::Abs),
    ("floor", Function::Floor),
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("arcsin", Function::Asin),
    ("arctan", Function::Atan),
];

/// Each function with the one whose reciprocal it is.
const RECIPROCALS: [(&str, &str); 6] =
    [("sec", "cos"), ("csc", "sin"), ("cot", "tan"), ("sech", "cosh"), ("csch", "sinh"), ("coth", "tanh")];

fn unary(formula: &mut Formula, operator: &str, x: Term) -> Option<Term> {
    if let Some(&(_, function)) = PRIMITIVES.iter().find(|(name, _)| *name == operator) {
        return Some(formula.call(function, x));
    }
    let plain = operator.strip_prefix("arc");
    if let Some((_, other)) = RECIPROCALS.iter().find(|(name, _)| *name == plain.unwrap_or(operator)) {
        let argument = if plain.is_some() { formula.power(x, -1.0) } else { unary(formula, other, x)? };
        return match plain {
            Some(_) => unary(formula, &format!("arc{other}"), argument),
            None => Some(formula.power(argument, -1.0)),
        };
    }
    // outer[0] · function(inner · x) + outer[1]
    let mut wrapped = |[factor, constant]: [f64; 2], function: Function, inner: f64| {
        let argument = formula.scaled(x, inner);
        let value = formula.call(function, argument);
        formula.affine(factor, value, constant)
    };
    Some(match operator {
        "log" => wrapped([LN_10.recip(), 0.0], Function::Ln, 1.0),
        "ceiling" => wrapped([-1.0, 0.0], Function::Floor, -1.0),
        "arccos" => wrapped([-1.0, FRAC_PI_2], Function::Asin, 1.0),
        "sinh" | "cosh" => {
            let sign = if operator == "sinh" { -0.5 } else { 0.5 };
            let (rising, falling) =
                (wrapped([0.5, 0.0], Function::Exp, 1.0), wrapped([sign, 0.0], Function::Exp, -1.0));
            formula.plus(rising, falling)
        }
        "tanh" => {
            let divisor = wrapped([1.0, 1.0], Function::Exp, 2.0);
            let share = formula.power(divisor, -1.0);
            formula.affine(-2.0, share, 1.0)
        }
        "tan" => {
            let [sine, cosine] = [Function::Sin, Function::Cos].map(|function| formula.call(function, x));
            formula.over(sine, cosine)
        }
        "arcsinh" | "arccosh" => {
            let square = formula.power(x, 2.0);
            let radicand = formula.affine(1.0, square, if operator == "arcsinh" { 1.0 } else { -1.0 });
            let root = formula.call(Function::Sqrt, radicand);
            let sum = formula.plus(x, root);
            formula.call(Function::Ln, sum)
        }
        "arctanh" => {
            let [above, below] = [1.0, -1.0].map(|sign| formula.affine(sign, x, 1.0));
            let ratio = formula.over(above, below);
            let logarithm = formula.call(Function::Ln, ratio);
            formula.scaled(logarithm, 0.5)
        }
        "minus" => formula.scaled(x, -1.0),
        "not" => formula.not(x),
        _ => return None,
    })
}
