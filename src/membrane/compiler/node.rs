//! The nodes of a graph of expressions.

use std::hash::{Hash, Hasher};

use crate::membrane::equations::Function;

/// A node comes after its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub usize);

/// The inputs are v, the step, and then the states.
pub const V: usize = 0;
pub const DT: usize = 1;
pub const FIRST_STATE: usize = 2;

/// A number that equals only its own bits.
#[derive(Clone, Copy, Debug)]
pub struct Bits(pub f64);

impl PartialEq for Bits {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Bits {}

impl Hash for Bits {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(Bits),
    Input(usize),
    Scaled(Bits, Id),
    /// Terms in ascending order with their coefficients, of which the first is 1, and a constant.
    Sum(Vec<(Id, Bits)>, Bits),
    /// Factors in ascending order, with their powers.
    Product(Vec<(Id, i32)>),
    Call(Function, Id),
    Select([Id; 3]),
    /// The same value, which is not merged into what uses it.
    Whole(Id),
}

impl Node {
    pub fn operands(&self) -> Vec<Id> {
        match self {
            Self::Constant(_) | Self::Input(_) => Vec::new(),
            &(Self::Scaled(_, id) | Self::Call(_, id) | Self::Whole(id)) => vec![id],
            Self::Sum(terms, _) => terms.iter().map(|term| term.0).collect(),
            Self::Product(factors) => factors.iter().map(|factor| factor.0).collect(),
            Self::Select(operands) => operands.to_vec(),
        }
    }
}

/// A set of inputs.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Inputs([u64; 4]);

impl Inputs {
    pub fn only(input: usize) -> Self {
        let mut set = Self::default();
        set.0[input / 64] = 1 << (input % 64);
        set
    }

    pub fn with(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn has(self, input: usize) -> bool {
        self.0[input / 64] >> (input % 64) & 1 == 1
    }

    pub fn is_v_at_most(self) -> bool {
        self.with(Self::only(V)) == Self::only(V)
    }
}
