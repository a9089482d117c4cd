//! Numbered points, sorted into cubes so that those near a place are found at once.

use std::collections::HashMap;

use super::{Vector, vector};

pub struct Buckets {
    pub reach: f64,
    cubes: HashMap<[i64; 3], Vec<(u32, Vector)>>,
}

impl Buckets {
    pub fn new(reach: f64, points: impl IntoIterator<Item = (u32, Vector)>) -> Self {
        let mut buckets = Self { reach, cubes: HashMap::new() };
        points.into_iter().for_each(|(number, point)| buckets.insert(number, point));
        buckets
    }

    fn cube(&self, point: Vector) -> [i64; 3] {
        point.map(|x| i64::from((x / self.reach).floor() as i32))
    }

    pub fn insert(&mut self, number: u32, point: Vector) {
        self.cubes.entry(self.cube(point)).or_default().push((number, point));
    }

    /// The points within reach, in an order that depends only on that of their insertion.
    pub fn around(&self, place: Vector) -> impl Iterator<Item = (u32, Vector)> {
        let [i, j, k] = self.cube(place);
        let cubes =
            (0..27).filter_map(move |n| self.cubes.get(&[i + n % 3 - 1, j + n / 3 % 3 - 1, k + n / 9 - 1]));
        cubes.flatten().copied().filter(move |&(_, point)| vector::distance(point, place) <= self.reach)
    }

    /// The nearest within reach whose number `counts`.
    pub fn nearest(&self, place: Vector, counts: impl Fn(u32) -> bool) -> Option<(u32, Vector)> {
        let candidates = self.around(place).filter(|&(number, _)| counts(number));
        vector::nearest(candidates, |&(_, point)| point, place)
    }
}
