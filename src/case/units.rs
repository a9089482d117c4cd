//! Quantities written with their units, such as `"0.17 S/m"`.
//!
//! A unit is a product and quotient of prefixed symbols with powers. It is reduced to a power of
//! ten, so that `"200 um"` gives the very same number as `0.02`.

use super::error::excerpt;
use super::json::DECIMAL_COMMA;

/// No number with its unit is longer.
const MAX_LENGTH: usize = 80;

/// Powers of the metre, second, ampere, volt and mole.
type Dimension = [i32; 5];

/// Each symbol, with its power of ten and its dimension.
const SYMBOLS: [(&str, i32, Dimension); 10] = [
    ("m", 0, [1, 0, 0, 0, 0]),
    ("s", 0, [0, 1, 0, 0, 0]),
    ("sec", 0, [0, 1, 0, 0, 0]),
    ("A", 0, [0, 0, 1, 0, 0]),
    ("V", 0, [0, 0, 0, 1, 0]),
    ("S", 0, [0, 0, 1, -1, 0]),
    ("F", 0, [0, 1, 1, -1, 0]),
    ("M", 3, [-3, 0, 0, 0, 1]),
    ("mol", 0, [0, 0, 0, 0, 1]),
    ("L", -3, [3, 0, 0, 0, 0]),
];
const PREFIXES: [(&str, i32); 10] = [
    ("", 0),
    ("k", 3),
    ("d", -1),
    ("c", -2),
    ("m", -3),
    ("u", -6),
    ("µ", -6),
    ("μ", -6),
    ("n", -9),
    ("p", -12),
];

/// The power of ten and the dimension of a unit.
fn reduce(unit: &str) -> Option<(i32, Dimension)> {
    let unit =
        unit.replace("**", "^").replace('²', "2").replace('³', "3").replace('¹', "1").replace('⁻', "-");
    let (mut decade, mut dimension) = (0, [0; 5]);
    for (index, part) in unit.replace("micron", "um").split('/').enumerate() {
        let factors = part.split([' ', '*', '·', '.']).filter(|factor| !["", "1"].contains(factor));
        for factor in factors {
            let (name, power) =
                factor.split_at(factor.find(|c: char| !c.is_alphabetic()).unwrap_or(factor.len()));
            let power =
                if power.is_empty() { 1 } else { power.trim_start_matches('^').parse::<i8>().ok()? };
            let power = i32::from(power) * if index == 0 { 1 } else { -1 };
            let (scale, base) = PREFIXES.iter().find_map(|(prefix, shift)| {
                let symbol = name.strip_prefix(prefix)?;
                SYMBOLS.iter().find(|entry| entry.0 == symbol).map(|entry| (entry.1 + shift, entry.2))
            })?;
            decade += power * scale;
            dimension = std::array::from_fn(|i| dimension[i] + power * base[i]);
        }
    }
    Some((decade, dimension))
}

/// The number in `text`, converted to `unit`, which a bare number is taken to be in. An empty `unit`
/// allows bare numbers only.
pub fn in_unit(text: &str, unit: &str) -> Result<f64, String> {
    let text = text.trim().replace('−', "-").replace(char::is_whitespace, " ");
    let quoted = format!("\"{}\"", excerpt(&text));
    let ends = (1..=text.len().min(MAX_LENGTH)).rev();
    let mut splits = ends.filter_map(|end| text.split_at_checked(end)).filter(|_| text.len() <= MAX_LENGTH);
    let is_number = |digits: &str| digits.parse::<f64>().is_ok_and(f64::is_finite);
    let (digits, given) =
        splits.find(|(digits, _)| is_number(digits)).ok_or(format!("expected a number, found {quoted}"))?;
    if given.starts_with(',') {
        return Err(format!("{quoted} is ambiguous; {DECIMAL_COMMA}"));
    }
    let scaled = |decades: i32| {
        let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
        let exponent = exponent.parse::<i32>().ok()?.checked_add(decades)?;
        format!("{mantissa}e{exponent}").parse().ok().filter(|value: &f64| value.is_finite())
    };
    let value = match (given.trim(), unit) {
        ("", _) | ("deg" | "degrees" | "°", "deg") => scaled(0),
        ("rad", "deg") => scaled(0).map(f64::to_degrees),
        (_, "") => return Err(format!("expected a plain number, found {quoted}")),
        (given, _) => match (reduce(given), reduce(unit)) {
            (Some(from), Some(to)) if from.1 == to.1 => scaled(from.0 - to.0),
            _ => {
                return Err(format!(
                    "the unit of {quoted} cannot be converted to {unit} (letter case counts)"
                ));
            }
        },
    };
    value.ok_or(format!("{quoted} is out of range"))
}

#[cfg(test)]
mod tests {
    use super::in_unit;

    #[test]
    fn units_convert_without_rounding() {
        for (text, unit, expected) in [
            ("0.17 S/m", "S/cm", 0.0017),
            ("3 mS/cm", "S/cm", 0.003),
            ("0.17 mS mm^-1", "S/cm", 0.0017),
            ("200 um", "cm", 0.02),
            ("200µm", "cm", 0.02),
            ("50000 uA/cm^3", "mA/cm^3", 50.0),
            ("5e4 A/m³", "mA/cm^3", 50.0),
            ("140 1/mm", "1/cm", 1400.0),
            ("140/mm", "1/cm", 1400.0),
            ("1400 cm⁻¹", "1/cm", 1400.0),
            ("0.01 F/m2", "uF/cm^2", 1.0),
            ("0.4 s", "ms", 400.0),
            ("8 mmol/L", "mM", 8.0),
            ("52 pA/pF", "uA/uF", 52.0),
            (" −45° ", "deg", -45.0),
            ("1e-4", "", 1e-4),
        ] {
            assert_eq!(in_unit(text, unit), Ok(expected), "{text}");
        }
    }

    #[test]
    fn wrong_units_are_refused() {
        for (text, unit, cause) in [
            ("3 ms/cm", "S/cm", "cannot be converted"),
            ("2 inch", "cm", "cannot be converted"),
            ("0,05 ms", "ms", "decimal comma"),
            ("2 cm", "", "plain number"),
            ("inf", "ms", "expected a number"),
            ("1e308 km", "cm", "out of range"),
        ] {
            assert!(in_unit(text, unit).unwrap_err().contains(cause), "{text}");
        }
    }
}
