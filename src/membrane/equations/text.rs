//! The text in which built-in models are written. A statement goes on over indented lines, and `#` starts a comment.
//!
//! ```text
//! param g_K = 0.28 [mS/uF]           a constant that a case may set
//! current I_K = g_K * x * (v - E)    a current that it may record, in µA/µF
//! E = -77                            any other variable; the order means nothing
//! x' = relax(0.5, 20) from 0.1 []    a state, with its initial value and its unit
//! fn relax(steady, tau) = (steady - self) / tau
//! for i ss                           repeats the statements up to `end`, with each word in place of @
//! ```
//!
//! `self` is the state that is being defined, and `layer(endo, mid, epi)` picks by the variant.

use std::collections::HashMap;

use super::formula::{Formula, Function, Operation, Term};
use super::variable::{Definition, Dimension, ModelError, Place, Variable};

type Result<T> = std::result::Result<T, ModelError>;

/// The statements with their lines, and with every `for` written out.
fn statements(text: &str) -> Vec<(usize, String)> {
    let mut joined: Vec<(usize, String)> = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let code = line.split('#').next().unwrap_or_default();
        match joined.last_mut() {
            _ if code.trim().is_empty() => {}
            Some((_, last)) if code.starts_with(' ') => last.push_str(code),
            _ => joined.push((number, code.trim_end().to_owned())),
        }
    }
    let (mut statements, mut words) = (Vec::new(), vec![String::new()]);
    for (line, statement) in joined {
        match statement.strip_prefix("for ") {
            Some(list) => words = list.split_whitespace().map(String::from).collect(),
            None if statement == "end" => words = vec![String::new()],
            None => statements.extend(words.iter().map(|word| (line, statement.replace('@', word)))),
        }
    }
    statements
}

#[derive(Default)]
struct Parser {
    variables: Vec<Variable>,
    /// The names of their arguments, and their bodies.
    functions: HashMap<String, (Vec<String>, String)>,
    variant: usize,
    place: Place,
    formula: Formula,
    own: usize,
}

/// The rest of an expression, and the arguments of the function that it is in.
struct Cursor<'a> {
    rest: &'a str,
    arguments: Vec<(&'a str, Term)>,
}

impl<'a> Cursor<'a> {
    fn eat(&mut self, symbol: char) -> bool {
        let rest = self.rest.trim_start().strip_prefix(symbol);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// A name or a number.
    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let is_number = rest.starts_with(|c: char| c.is_ascii_digit());
        let ends = |&(at, c): &(usize, char)| {
            !(c.is_ascii_alphanumeric()
                || "_.".contains(c)
                || is_number && c == '-' && rest[..at].ends_with('e'))
        };
        let word;
        (word, self.rest) = rest.split_at(rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at));
        word
    }
}

impl Parser {
    fn variable(&mut self, name: &str) -> usize {
        self.variables.iter().position(|variable| variable.name == name).unwrap_or_else(|| {
            self.variables.push(Variable {
                name: name.into(),
                place: self.place.clone(),
                ..Variable::default()
            });
            self.variables.len() - 1
        })
    }

    fn statement(&mut self, statement: &str) -> Result<()> {
        let (left, right) = statement.split_once(" = ").ok_or_else(|| self.place.error("expected ="))?;
        let (keyword, name) = left.split_once(' ').unwrap_or(("", left));
        if let ("fn", Some((name, arguments))) = (keyword, name.trim_end_matches(')').split_once('(')) {
            let arguments = arguments.split(", ").map(String::from).collect();
            self.functions.insert(name.into(), (arguments, right.into()));
            return Ok(());
        }
        let (right, unit) = right.trim_end_matches(']').split_once('[').unwrap_or((right, ""));
        let unit = if keyword == "current" { "uA/uF" } else { unit };
        self.own = self.variable(name.trim_end_matches('\''));
        let definition = match right.split_once(" from ") {
            Some((rate, initial)) => {
                Definition::State { rate: self.whole(rate)?, initial: self.whole(initial)? }
            }
            None => Definition::Formula(self.whole(right)?),
        };
        let variable = &mut self.variables[self.own];
        if variable.formula().is_some() {
            return Err(self.place.error(format!("{name} is defined twice")));
        }
        variable.dimension = match unit {
            "mV" => Dimension::Voltage(1.0),
            "mM" => Dimension::Concentration(1.0),
            _ if keyword == "current" => Dimension::Current,
            _ => Dimension::Other,
        };
        (variable.definition, variable.unit, variable.place) = (definition, unit.into(), self.place.clone());
        variable.is_private = keyword.is_empty() && !variable.is_state();
        Ok(())
    }

    fn whole(&mut self, text: &str) -> Result<Formula> {
        let value = self.body(Cursor { rest: text, arguments: Vec::new() })?;
        Ok(std::mem::take(&mut self.formula).finish(value, 1.0))
    }

    fn body(&mut self, mut cursor: Cursor) -> Result<Term> {
        let value = self.comparison(&mut cursor)?;
        match cursor.rest.trim() {
            "" => Ok(value),
            rest => Err(self.place.error(format!("cannot read `{rest}`"))),
        }
    }

    fn comparison(&mut self, cursor: &mut Cursor) -> Result<Term> {
        let left = self.sum(cursor)?;
        if !cursor.eat('<') {
            return Ok(left);
        }
        let right = self.sum(cursor)?;
        Ok(self.formula.compare(Function::IsNegative, left, right))
    }

    fn sum(&mut self, cursor: &mut Cursor) -> Result<Term> {
        let mut terms = vec![(self.product(cursor)?, 1.0)];
        while let Some((_, sign)) = [('+', 1.0), ('-', -1.0)].into_iter().find(|sign| cursor.eat(sign.0)) {
            terms.push((self.product(cursor)?, sign));
        }
        Ok(self.formula.push(Operation::Sum(terms)))
    }

    fn product(&mut self, cursor: &mut Cursor) -> Result<Term> {
        let mut product = self.power(cursor)?;
        while let Some(symbol) = ['*', '/'].into_iter().find(|&symbol| cursor.eat(symbol)) {
            let factor = self.power(cursor)?;
            let operation = if symbol == '*' { Formula::times } else { Formula::over };
            product = operation(&mut self.formula, product, factor);
        }
        Ok(product)
    }

    fn power(&mut self, cursor: &mut Cursor) -> Result<Term> {
        if cursor.eat('-') {
            let magnitude = self.power(cursor)?;
            return Ok(self.formula.scaled(magnitude, -1.0));
        }
        let base = self.atom(cursor)?;
        if !cursor.eat('^') {
            return Ok(base);
        }
        let exponent = self.power(cursor)?;
        Ok(self.formula.push(Operation::Power(base, exponent)))
    }

    fn atom(&mut self, cursor: &mut Cursor) -> Result<Term> {
        let word = cursor.word();
        if cursor.eat('(') {
            let mut arguments = vec![self.comparison(cursor)?];
            while cursor.eat(',') {
                arguments.push(self.comparison(cursor)?);
            }
            return if cursor.eat(')') {
                self.call(word, &arguments)
            } else {
                Err(self.place.error("expected )"))
            };
        }
        if let Some(&(_, argument)) = cursor.arguments.iter().find(|(name, _)| *name == word) {
            return Ok(argument);
        }
        let operation = match (word, word.parse()) {
            ("", _) => return Err(self.place.error(format!("cannot read `{}`", cursor.rest))),
            ("self", _) => Operation::Variable(self.own),
            (_, Ok(number)) => Operation::Number(number),
            _ => Operation::Variable(self.variable(word)),
        };
        Ok(self.formula.push(operation))
    }

    fn call(&mut self, name: &str, arguments: &[Term]) -> Result<Term> {
        Ok(match (name, arguments) {
            ("", &[inner]) => inner,
            ("exp", &[x]) => self.formula.call(Function::Exp, x),
            ("exprel", &[x]) => self.formula.call(Function::Exprel, x),
            ("ln", &[x]) => self.formula.call(Function::Ln, x),
            ("sqrt", &[x]) => self.formula.call(Function::Sqrt, x),
            ("if", &[condition, yes, no]) => self.formula.select(condition, yes, no),
            ("layer", [_, _, _]) => arguments[self.variant],
            _ => {
                let function = self.functions.get(name).filter(|(names, _)| names.len() == arguments.len());
                let (names, body) =
                    function.cloned().ok_or_else(|| self.place.error(format!("no {name}()")))?;
                let arguments = names.iter().map(String::as_str).zip(arguments.iter().copied()).collect();
                self.body(Cursor { rest: &body, arguments })?
            }
        })
    }
}

/// The variables that some texts define together, in the order in which they do.
pub fn parse(name: &str, texts: &[&str], variant: usize) -> Result<Vec<Variable>> {
    let mut parser = Parser { variant, ..Parser::default() };
    let statements: Vec<_> = texts.iter().flat_map(|text| statements(text)).collect();
    for (left, _) in statements.iter().filter_map(|(_, statement)| statement.split_once(" = ")) {
        if !left.starts_with("fn ") {
            parser.variable(left.rsplit(' ').next().unwrap_or(left).trim_end_matches('\''));
        }
    }
    for (line, statement) in &statements {
        parser.place = Place { file: name.into(), line: *line, ..Place::default() };
        parser.statement(statement)?;
    }
    Ok(parser.variables)
}
