//! Results by key, so that equal inputs are worked on once: within a numeric phase, and from one to the next.

use crate::linalg::lists;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;

pub struct Memo<K, V>(HashMap<K, Arc<V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Hash + Eq + Clone, V: Send + Sync> Memo<K, V> {
    /// The result for each key. Those of other keys are dropped first, and then `make` runs in parallel on the first
    /// input of each key that is new.
    pub fn resolve<I: Send, E: Send>(
        &mut self,
        keys: &[K],
        inputs: impl IntoIterator<Item = I>,
        make: impl Fn(I) -> Result<V, E> + Sync,
    ) -> Result<Vec<Arc<V>>, E> {
        let mut missing: HashSet<&K> = keys.iter().collect();
        self.0.retain(|key, _| missing.remove(key));
        let (new, inputs): (Vec<&K>, Vec<I>) =
            keys.iter().zip(inputs).filter(|(key, _)| missing.remove(key)).unzip();
        let made: Vec<V> = lists::map(inputs, make).into_iter().collect::<Result<_, _>>()?;
        self.0.extend(new.into_iter().cloned().zip(made.into_iter().map(Arc::new)));
        Ok(keys.iter().map(|key| Arc::clone(&self.0[key])).collect())
    }
}

/// The indices that have each distinct key, in the order in which the keys first appear.
pub fn equal_keys<K: Hash + Eq>(keys: &[K]) -> Vec<Vec<usize>> {
    let (mut numbers, mut groups) = (HashMap::new(), Vec::new());
    for (index, key) in keys.iter().enumerate() {
        let number = *numbers.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(number + 1), Vec::new());
        groups[number].push(index);
    }
    groups
}
