//! The state of a simulation as named arrays, as a checkpoint stores it.

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub time: f64,
    pub arrays: Vec<(String, Vec<f64>)>,
}

#[derive(Debug, thiserror::Error)]
#[error("the saved state does not fit this case: its `{array}` is missing or has another size")]
pub struct Mismatch {
    pub array: String,
}

impl Snapshot {
    pub fn insert(&mut self, name: &str, values: Vec<f64>) {
        self.arrays.push((name.to_owned(), values));
    }

    pub fn find(&self, name: &str) -> Option<&[f64]> {
        self.arrays.iter().find(|array| array.0 == name).map(|array| &array.1[..])
    }

    /// An array that must be there, with this length.
    pub fn require(&self, name: &str, length: usize) -> Result<&[f64], Mismatch> {
        self.find(name)
            .filter(|values| values.len() == length)
            .ok_or_else(|| Mismatch { array: name.to_owned() })
    }
}
