//! JSON as people write it: with comments and trailing commas, but nothing ambiguous.

use std::path::Path;

use jsonc_parser::{CollectOptions, ParseOptions, ast};
use serde_json::{Map, Number, Value};

use super::error::{CaseError, Result, child, ensure, excerpt};
use crate::text;

const MAX_BYTES: u64 = 16 << 20;
pub(super) const MAX_DEPTH: usize = 32;
pub(super) const DECIMAL_COMMA: &str = "if that is a decimal comma, write a point instead";

/// Reads a JSON file in any of the usual encodings.
pub fn read_json(path: &Path) -> Result<Value> {
    let read = || {
        let text = read_text(path, MAX_BYTES)?;
        parse_json(&text)
    };
    read().map_err(|error| error.in_file(path.display()))
}

/// Reads at most `limit` bytes, so that a wrong file or an endless stream is refused at once.
pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    use std::io::Read;
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| CaseError::new("", format!("cannot be read: {error}")))?;
    let too_large = format!("is larger than the limit of {limit} bytes; is it the right file?");
    ensure(bytes.len() as u64 <= limit, "", too_large)?;
    Ok(text::decode(&bytes).map_err(|error| CaseError::new("", error))?.into_owned())
}

pub fn parse_json(text: &str) -> Result<Value> {
    let text = text.trim_start_matches('\u{feff}');
    let options = ParseOptions {
        allow_missing_commas: false,
        allow_hexadecimal_numbers: false,
        allow_extended_string_escapes: false,
        ..ParseOptions::default()
    };
    let parsed = jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &options).map_err(|error| {
        let place = format!("line {}, column {}", error.line_display(), error.column_display());
        CaseError::new("", format!("{place}: {}{}", error.kind(), syntax_hint(text, error.range().start)))
    })?;
    let root =
        parsed.value.ok_or_else(|| CaseError::new("", "is empty; `septum example slab` prints a case"))?;
    convert(root, "", 0)
}

/// The likely cause of a syntax error at this offset.
fn syntax_hint(text: &str, offset: usize) -> String {
    let Some((before, after)) = text.split_at_checked(offset) else { return String::new() };
    let is_digit = |c: char| c.is_ascii_digit();
    let in_number = |c: char| c.is_ascii_digit() || c == ',';
    let recent = before.trim_end();
    let start = recent.trim_end_matches(|c: char| in_number(c) || "eE-".contains(c)).len();
    let end = offset + after.len() - after.trim_start_matches(in_number).len();
    let number = text[start..end].trim().trim_end_matches(',');
    if number
        .split_once(',')
        .is_some_and(|(whole, part)| whole.ends_with(is_digit) && part.starts_with(is_digit))
    {
        format!(", at `{}`; {DECIMAL_COMMA}", excerpt(number))
    } else if after.starts_with(['“', '”', '„', '‘', '’']) {
        "; write straight quotes (\") in place of curly ones".to_owned()
    } else if after.starts_with("```") {
        "; remove the ``` lines around the JSON".to_owned()
    } else if after.starts_with('\\') || before.ends_with('\\') {
        "; write / or \\\\ between the folders of a path".to_owned()
    } else {
        String::new()
    }
}

fn convert(node: ast::Value, path: &str, depth: usize) -> Result<Value> {
    ensure(
        depth <= MAX_DEPTH,
        excerpt(path),
        format_args!("is nested deeper than the limit of {MAX_DEPTH}"),
    )?;
    Ok(match node {
        ast::Value::NullKeyword(_) => Value::Null,
        ast::Value::BooleanLit(literal) => literal.value.into(),
        ast::Value::StringLit(literal) => literal.value.into(),
        ast::Value::NumberLit(literal) => number(literal.value).ok_or_else(|| {
            CaseError::new(path, format!("{} is not a finite number", excerpt(literal.value)))
        })?,
        ast::Value::Array(array) => {
            let items = array.elements.into_iter().enumerate();
            items
                .map(|(index, item)| convert(item, &format!("{path}[{index}]"), depth + 1))
                .collect::<Result<_>>()?
        }
        ast::Value::Object(object) => {
            let mut map = Map::new();
            for property in object.properties {
                let key = property.name.into_string();
                let path = child(path, &excerpt(&key));
                let value = convert(property.value, &path, depth + 1)?;
                ensure(map.insert(key, value).is_none(), path, "duplicate key; keep one of the two")?;
            }
            Value::Object(map)
        }
    })
}

/// A finite number, whole if it is written so.
pub(super) fn number(text: &str) -> Option<Value> {
    let whole = text.parse::<i64>().map(Value::from).or_else(|_| text.parse::<u64>().map(Value::from));
    whole.ok().or_else(|| Number::from_f64(text.parse().ok()?).map(Value::Number))
}

/// Indented JSON in which whatever fits on a line stays on one.
pub fn pretty(value: &Value) -> String {
    layout(value, Some(0))
}

/// `indent` is `None` for a single line.
fn layout(value: &Value, indent: Option<usize>) -> String {
    const WIDTH: usize = 90;
    if let Some(line) = indent.map(|_| layout(value, None)).filter(|line| line.len() <= WIDTH) {
        return line;
    }
    let inner = |value| layout(value, indent.map(|indent| indent + 2));
    let (open, items, close): (_, Vec<_>, _) = match value {
        Value::Array(items) => ('[', items.iter().map(inner).collect(), ']'),
        Value::Object(map) => (
            '{',
            map.iter()
                .map(|(key, value)| format!("{}: {}", Value::from(key.as_str()), inner(value)))
                .collect(),
            '}',
        ),
        _ => return value.to_string(),
    };
    match indent.map(|indent| " ".repeat(indent)) {
        None => format!("{open}{}{close}", items.join(", ")),
        Some(margin) => {
            format!("{open}\n{margin}  {}\n{margin}{close}", items.join(&format!(",\n{margin}  ")))
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn comments_and_trailing_commas_are_read() {
        let text = "// a case\r\n{\"a\": [1, .5, /* two */ 2e1,],\t\"b\": \"//\",}";
        assert_eq!(parse_json(text).unwrap(), json!({"a": [1, 0.5, 20.0], "b": "//"}));
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_cause() {
        let deep = "[".repeat(40) + &"]".repeat(40);
        for (text, cause) in [
            (r#"{"time": {"dt": 1, "dt": 2}}"#, "time.dt: duplicate key"),
            (r#"{"dt": 0,05, "end": 2}"#, "decimal comma"),
            (r#"{"end": 2,5}"#, "decimal comma"),
            ("{\"end\": 2,5\n}", "decimal comma"),
            (r#"{"sigma": [0,003, 0,001]}"#, "decimal comma"),
            (r#"{"dt": 1e999}"#, "dt: 1e999 is not a finite number"),
            (r#"{"dt": NaN}"#, "not a finite number"),
            ("{“dt”: 1}", "curly"),
            (r#"{"path": "C:\meshes"}"#, "folders"),
            ("```json\n{}\n```", "remove the ```"),
            (" ", "empty"),
            (&deep, "nested deeper"),
        ] {
            let message = parse_json(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
