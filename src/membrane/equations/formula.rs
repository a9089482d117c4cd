//! The right-hand side of an equation, in a few operations to which all of MathML is reduced.
//!
//! A condition is the number 0 or 1.

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Function {
    Exp,
    /// eˣ − 1
    ExpMinusOne,
    /// (eˣ − 1) / x
    Exprel,
    /// The derivative of `Exprel`.
    ExprelSlope,
    Ln,
    Sqrt,
    Reciprocal,
    Abs,
    /// x, but no less than [`Function::TINY`]: the base of a power.
    Positive,
    IsNegative,
    IsZero,
    Floor,
    Sin,
    Cos,
    Asin,
    Atan,
}

impl Function {
    pub const TINY: f64 = 1e-30;

    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Exp => x.exp(),
            Self::ExpMinusOne => x.exp_m1(),
            Self::Exprel if x == 0.0 => 1.0,
            Self::Exprel => x.exp_m1() / x,
            Self::ExprelSlope if x.abs() < 1e-5 => 0.5 + x / 3.0,
            Self::ExprelSlope => (x.exp() - x.exp_m1() / x) / x,
            Self::Ln => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Reciprocal => x.recip(),
            Self::Abs => x.abs(),
            Self::Positive if x < Self::TINY => Self::TINY,
            Self::Positive => x,
            Self::IsNegative => f64::from(x < 0.0),
            Self::IsZero => f64::from(x == 0.0),
            Self::Floor => x.floor(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Asin => x.asin(),
            Self::Atan => x.atan(),
        }
    }

    /// Whether it is constant between jumps.
    pub fn is_stepped(self) -> bool {
        matches!(self, Self::IsNegative | Self::IsZero | Self::Floor)
    }
}

/// The result of an earlier operation of the same formula.
#[derive(Clone, Copy, Debug)]
pub struct Term(pub usize);

#[derive(Clone, Debug)]
pub enum Operation {
    Number(f64),
    Variable(usize),
    /// The derivative of a state, per ms.
    Rate(usize),
    /// Of terms with their coefficients.
    Sum(Vec<(Term, f64)>),
    Product(Vec<Term>),
    Power(Term, Term),
    Call(Function, Term),
    /// A condition, the value where it holds, and the value elsewhere.
    Select([Term; 3]),
}

/// Operations in the order in which they are done. The last gives the value.
#[derive(Clone, Debug, Default)]
pub struct Formula(pub Vec<Operation>);

impl Formula {
    pub fn of(operation: Operation) -> Self {
        Self(vec![operation])
    }

    /// The formula whose value is `factor` times `value`.
    pub fn finish(mut self, value: Term, factor: f64) -> Self {
        self.scaled(value, factor);
        self
    }

    /// The variables that it reads, each with whether it reads the rate.
    pub fn references(&self) -> impl Iterator<Item = (usize, bool)> {
        self.0.iter().filter_map(|operation| match *operation {
            Operation::Variable(variable) => Some((variable, false)),
            Operation::Rate(variable) => Some((variable, true)),
            _ => None,
        })
    }

    pub fn push(&mut self, operation: Operation) -> Term {
        self.0.push(operation);
        Term(self.0.len() - 1)
    }

    pub fn number(&mut self, value: f64) -> Term {
        self.push(Operation::Number(value))
    }

    pub fn call(&mut self, function: Function, argument: Term) -> Term {
        self.push(Operation::Call(function, argument))
    }

    pub fn scaled(&mut self, term: Term, factor: f64) -> Term {
        self.push(Operation::Sum(vec![(term, factor)]))
    }

    /// factor · term + constant
    pub fn affine(&mut self, factor: f64, term: Term, constant: f64) -> Term {
        let constant = self.number(constant);
        self.push(Operation::Sum(vec![(term, factor), (constant, 1.0)]))
    }

    pub fn plus(&mut self, a: Term, b: Term) -> Term {
        self.push(Operation::Sum(vec![(a, 1.0), (b, 1.0)]))
    }

    pub fn minus(&mut self, a: Term, b: Term) -> Term {
        self.push(Operation::Sum(vec![(a, 1.0), (b, -1.0)]))
    }

    pub fn times(&mut self, a: Term, b: Term) -> Term {
        self.push(Operation::Product(vec![a, b]))
    }

    pub fn power(&mut self, base: Term, exponent: f64) -> Term {
        let exponent = self.number(exponent);
        self.push(Operation::Power(base, exponent))
    }

    pub fn over(&mut self, a: Term, b: Term) -> Term {
        let reciprocal = self.power(b, -1.0);
        self.times(a, reciprocal)
    }

    /// Applies `test` to a − b.
    pub fn compare(&mut self, test: Function, a: Term, b: Term) -> Term {
        let difference = self.minus(a, b);
        self.call(test, difference)
    }

    pub fn not(&mut self, condition: Term) -> Term {
        self.affine(-1.0, condition, 1.0)
    }

    pub fn select(&mut self, condition: Term, yes: Term, no: Term) -> Term {
        self.push(Operation::Select([condition, yes, no]))
    }
}
