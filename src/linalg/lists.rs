//! Lists that are built in parallel, and come out in the order of a plain loop.
//!
//! rayon's iterators do the same, but each use of one compiles its scheduler anew. These share one.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::parallel::{self, lock};

/// Enough tasks to balance many cores, and few enough to cost nothing.
const RUNS: usize = 256;

/// `body` of each item, each as a task.
#[track_caller]
pub fn map<I: Send, R: Send>(items: impl IntoIterator<Item = I>, body: impl Fn(I) -> R + Sync) -> Vec<R> {
    let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    parallel::map(items.len(), &|k| {
        let item = lock(&items[k]).take().expect("each is taken once");
        body(item)
    })
}

/// `body` of consecutive ranges that cover the indices below `count`.
#[track_caller]
pub fn runs<R: Send>(count: usize, body: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
    let length = count.div_ceil(RUNS).max(1);
    parallel::map(count.div_ceil(length), &|run| body(run * length..count.min((run + 1) * length)))
}

/// All that `body` yields for the indices below `count`.
#[track_caller]
pub fn gather<I: IntoIterator<Item: Send>>(count: usize, body: impl Fn(usize) -> I + Sync) -> Vec<I::Item> {
    joined(runs(count, |indices| {
        let mut found = Vec::new();
        for index in indices {
            found.extend(body(index));
        }
        found
    }))
}

/// `body` of each index below `count`. It writes in place, and so suits lists by node or by cell.
pub fn tabulate<T: Send>(count: usize, body: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    (0..count).into_par_iter().map(body).collect()
}

pub fn joined<T>(parts: Vec<Vec<T>>) -> Vec<T> {
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|mut part| all.append(&mut part));
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_come_out_as_those_of_plain_loops() {
        for count in [0, 1, RUNS - 1, RUNS, RUNS + 1, 10 * RUNS + 7] {
            let all: Vec<usize> = (0..count).collect();
            let repeated = |index: usize| std::iter::repeat_n(index, index % 3);
            assert_eq!(gather(count, repeated), (0..count).flat_map(repeated).collect::<Vec<_>>());
            assert_eq!(joined(runs(count, Vec::from_iter)), all);
            assert_eq!(map(&all, |&index| index), all);
            assert_eq!(tabulate(count, &|index| index), all);
        }
    }
}
