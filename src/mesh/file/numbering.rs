//! The numbers that a file gives to its nodes and elements, which need not count from 0.

use std::collections::HashMap;

use super::Result;
use super::scanner::{Scalar, Scanner};
use crate::mesh::Vector;

/// Finds nodes or elements by the numbers that a file gives them.
#[derive(Default, PartialEq)]
pub struct Numbering {
    /// Most files count up from `first` without gaps, and need no table.
    first: u64,
    run: u64,
    others: HashMap<u64, u32>,
}

impl Numbering {
    /// Gives `number` the next position. False if the number was in use.
    pub fn push(&mut self, number: u64, position: usize) -> bool {
        let is_new = self.position(number).is_none();
        if position == 0 {
            self.first = number;
        }
        if position as u64 == self.run && number == self.first + self.run {
            self.run += 1;
        } else if is_new {
            self.others.insert(number, position as u32);
        }
        is_new
    }

    pub fn position(&self, number: u64) -> Option<u32> {
        let in_run = number.checked_sub(self.first).filter(|&offset| offset < self.run);
        in_run.map(|offset| offset as u32).or_else(|| self.others.get(&number).copied())
    }

    /// Reads the number of a node, and gives its position.
    pub fn read_node(&self, file: &mut Scanner, scalar: Scalar) -> Result<u32> {
        let number = file.index(scalar, "a node number")?;
        self.position(number)
            .ok_or_else(|| file.error(format!("there is no node {number} among the mesh's nodes")))
    }
}

/// Nodes that carry their own numbers.
#[derive(Default)]
pub struct NumberedNodes {
    pub numbers: Numbering,
    pub points: Vec<Vector>,
}

impl NumberedNodes {
    pub fn push(&mut self, number: u64, point: Vector) -> Result<(), String> {
        self.points.push(point);
        match self.numbers.push(number, self.points.len() - 1) {
            true => Ok(()),
            false => Err(format!("node {number} is defined twice")),
        }
    }
}
