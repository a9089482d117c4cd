//! Files with a row of directions for each element: openCARP's `.lon`, Chaste's `.axi` and `.ortho`.

use std::path::Path;

use super::scanner::{Scalar, Scanner, Source};
use super::tetgen::Header;
use super::{Result, carp_binary, extension};

/// Rows of a fibre, perhaps followed by a sheet and a normal.
pub struct FibreTable {
    pub values: Vec<f64>,
    pub columns: usize,
    /// 2 or 3 for each direction.
    pub components: usize,
    pub has_sheets: bool,
}

impl FibreTable {
    /// Directions may have two components if the mesh is `planar`. The number of rows must be one
    /// of `expected`, each given with what it counts.
    pub fn read(path: &Path, planar: bool, expected: &[(usize, &str)]) -> Result<Self> {
        let source = Source::open(path)?;
        let mut file = source.commented();
        let is_packed = extension(path) == "blon";
        let first = if is_packed { file } else { { file }.expect_line("a fibre")? };
        let has_header = !is_packed && (first.words().count() == 1 || first.mentions("BIN"));
        let announced = has_header.then(|| Header::read(&mut file)).transpose()?.map(|header| header.count);

        let (values, columns) = match (file.binary, announced) {
            _ if is_packed => carp_binary::read_fibres(&source)?,
            (Some(_), Some(rows)) => {
                let components = if planar { 2 } else { 3 };
                let columns = if extension(path) == "ortho" { components * components } else { components };
                (file.values(rows.saturating_mul(columns), Scalar::DOUBLE, "a component")?, columns)
            }
            _ => text_rows(&mut file, planar)?,
        };
        let (rows, components) = (values.len() / columns, if columns % 3 == 0 { 3 } else { 2 });
        // The header of a .lon file counts the directions in a row.
        let directions = match announced {
            Some(directions @ 1..=2) if directions * components <= columns && extension(path) == "lon" => {
                directions
            }
            Some(count) if count != rows => {
                return Err(
                    first.error(format!("the header {count} does not fit {rows} rows of {columns} numbers"))
                );
            }
            _ => columns / components,
        };
        if expected.iter().all(|&(count, _)| count != rows) {
            let mut counts: Vec<String> =
                expected.iter().map(|(count, what)| format!("{count} {what}")).collect();
            counts.dedup();
            return Err(file.error(format!(
                "the file ends after {rows} rows, but the mesh has {}; it has been cut short or is of another mesh",
                counts.join(" and ")
            )));
        }
        Ok(Self { values, columns, components, has_sheets: directions > 1 })
    }
}

/// Whether the rows begin with their own numbers, from 0 or from 1. No three fibres begin so.
fn is_numbered(mut file: Scanner) -> bool {
    let mut numbers = std::iter::from_fn(|| file.line()).map(|mut line| line.number("").ok());
    let Some(Some(first @ (0.0 | 1.0))) = numbers.next() else { return false };
    numbers
        .try_fold(first, |last, number| number.filter(|&number| number == last + 1.0))
        .is_some_and(|last| last >= first + 2.0)
}

fn text_rows(file: &mut Scanner, planar: bool) -> Result<(Vec<f64>, usize)> {
    let (mut first, skipped) = ({ *file }.expect_line("a fibre")?, usize::from(is_numbered(*file)));
    let columns = first.words().count() - skipped;
    if !(matches!(columns, 3 | 6 | 9) || planar && matches!(columns, 2 | 4)) {
        first.number("a component")?;
        return Err(first.error(format!("a row should hold 3, 6 or 9 numbers, not {columns}")));
    }
    let mut values = Vec::new();
    while let Some(mut line) = file.line() {
        line.values(skipped, Scalar::DOUBLE, "a row number")?;
        for _ in 0..columns {
            match line.number("a component")? {
                value if value.is_finite() => values.push(value),
                value => return Err(line.error(format!("a component is {value}"))),
            }
        }
        if !line.is_done() {
            return Err(line.error(format!("this row holds more than the {columns} numbers of the first")));
        }
    }
    Ok((values, columns))
}
