//! Brings JSON into the exact form that a type's schema describes, or says where it cannot.
//!
//! This is the one place that forgives letter case, spelling variants, `48.0` for a count and
//! numbers in quotes, that converts units, and that checks keys, types and ranges.

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::error::{CaseError, Result, child, ensure, excerpt};
use super::json::{DECIMAL_COMMA, number};
use super::units;
use crate::text;

/// Reads a `T` from JSON as people write it. A key set to `null` counts as left out.
pub fn conform<T: DeserializeOwned + JsonSchema>(value: Value) -> Result<T> {
    let schema = schemars::schema_for!(T).to_value();
    let value = Conformer { root: &schema }.value(value, &schema, "")?;
    serde_path_to_error::deserialize(value)
        .map_err(|error| CaseError::new(error.path().to_string(), error.inner()))
}

/// What is left of a key or a name without its case, its punctuation and its spelling variants.
pub(super) fn fold(name: &str) -> String {
    let letters: String =
        name.chars().filter(|c| !" \t_-+–".contains(*c)).flat_map(char::to_lowercase).collect();
    letters.replace("fiber", "fibre").replace("centre", "center").replace("isation", "ization")
}

/// The one of `names` that `given` stands for.
pub(super) fn find_name<'a>(given: &str, names: &[&'a str]) -> Option<&'a str> {
    let folded = fold(given);
    let exact = names.iter().find(|&&name| name == given);
    exact.or_else(|| names.iter().find(|name| fold(name) == folded)).copied()
}

fn suggestion(given: &str, names: &[&str]) -> String {
    match text::nearest(&excerpt(given), names.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`? The choices are {}", names.join(", ")),
        None => format!("the choices are {}", names.join(", ")),
    }
}

fn has_unit(value: &Value) -> bool {
    value.as_str().is_some_and(|text| number(text.trim()).is_none())
}

fn has_type(schema: &Value, name: &str) -> bool {
    match &schema["type"] {
        Value::Array(types) => types.iter().any(|entry| entry == name),
        single => single == name,
    }
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

fn keys(schema: &Value) -> Vec<&str> {
    schema["properties"].as_object().into_iter().flat_map(Map::keys).map(String::as_str).collect()
}

fn names(schema: &Value) -> impl Iterator<Item = &str> {
    strings(&schema["enum"]).chain(schema["const"].as_str())
}

fn choose_name<'a>(value: &Value, names: &[&'a str], path: &str) -> Result<&'a str> {
    let given = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    find_name(&given, names).ok_or_else(|| {
        CaseError::new(path, format!("unknown name `{}`; {}", excerpt(&given), suggestion(&given, names)))
    })
}

struct Conformer<'a> {
    root: &'a Value,
}

impl<'a> Conformer<'a> {
    /// The plain schemas that a schema offers, with references followed.
    fn branches(&self, schema: &'a Value) -> Vec<&'a Value> {
        let reference =
            schema["$ref"].as_str().and_then(|target| self.root.pointer(target.strip_prefix('#')?));
        match (reference, schema["anyOf"].as_array().or(schema["oneOf"].as_array())) {
            (Some(target), _) => self.branches(target),
            (_, Some(choices)) => choices.iter().flat_map(|choice| self.branches(choice)).collect(),
            _ => vec![schema],
        }
    }

    fn value(&self, value: Value, schema: &'a Value, path: &str) -> Result<Value> {
        let branches = self.branches(schema);
        let names: Vec<&str> = branches.iter().flat_map(|branch| names(branch)).collect();
        if names.is_empty() && branches.iter().any(|branch| branch.get("type").is_none()) {
            return Ok(value);
        }
        let of_type = |name: &str| branches.iter().copied().find(|branch| has_type(branch, name));
        let (list, numeric) = (of_type("array"), of_type("number").or(of_type("integer")));
        let word = value.as_str().map(fold);
        let is_name = value.as_str().is_some_and(|given| find_name(given, &names).is_some());
        let takes_text = branches.iter().any(|branch| branch["type"] == "string") && names.is_empty();
        let file = branches.iter().find_map(|branch| branch["x-file"].as_str());
        match (value, list, numeric) {
            (Value::String(text), _, Some(schema)) if takes_text => {
                Ok(quantity(&text.as_str().into(), schema, path).unwrap_or(text.into()))
            }
            (Value::Object(map), ..) if of_type("object").is_some() => {
                let objects: Vec<_> = branches.iter().copied().filter(|b| has_type(b, "object")).collect();
                self.object(map, &objects, path)
            }
            (Value::Array(items), Some(list), _) => self.list(items, list, path),
            (value @ Value::Bool(_), ..) if of_type("boolean").is_some() => Ok(value),
            _ if of_type("boolean").is_some() && matches!(word.as_deref(), Some("true" | "false")) => {
                Ok((word.as_deref() == Some("true")).into())
            }
            (value @ (Value::Number(_) | Value::String(_)), _, Some(schema)) if !is_name => {
                if has_type(schema, "array") {
                    Ok(vec![self.value(value, &schema["items"], path)?].into())
                } else if !names.is_empty() && word.is_some_and(|word| word.starts_with(char::is_alphabetic))
                {
                    Ok(choose_name(&value, &names, path)?.into())
                } else {
                    quantity(&value, schema, path)
                }
            }
            (Value::String(text), ..) if file.is_some() && !is_name && text.contains(['.', '/', '\\']) => {
                Ok(text.into())
            }
            (value @ Value::String(_), ..) if !names.is_empty() => {
                let or_file = file.map(|file| format!(", or the path of {file}, such as ./NAME"));
                Ok(choose_name(&value, &names, path).map_err(|error| error.followed_by(or_file))?.into())
            }
            (value @ Value::String(_), ..) if of_type("string").is_some() => Ok(value),
            (value, ..) => {
                let kinds = [
                    (of_type("object").is_some(), "an object in { }".to_owned()),
                    (list.is_some(), "a list in [ ]".to_owned()),
                    (numeric.is_some(), "a number".to_owned()),
                    (of_type("boolean").is_some(), "true or false".to_owned()),
                    (!names.is_empty(), format!("one of {}", names.join(", "))),
                    (of_type("string").is_some() && names.is_empty() && numeric.is_none(), "text".to_owned()),
                ];
                let expected: Vec<_> = kinds.into_iter().filter(|kind| kind.0).map(|kind| kind.1).collect();
                let found = excerpt(&value.to_string());
                Err(CaseError::new(path, format!("expected {}, found {found}", expected.join(" or "))))
            }
        }
    }

    fn list(&self, items: Vec<Value>, schema: &'a Value, path: &str) -> Result<Value> {
        let found = items.len() as u64;
        let (least, most) =
            (schema["minItems"].as_u64().unwrap_or(0), schema["maxItems"].as_u64().unwrap_or(found));
        if !(least..=most).contains(&found) {
            let expected =
                if found < least { format!("at least {least}") } else { format!("at most {most}") };
            let split = found > most && items.iter().filter(|item| item.is_i64()).count() >= 4;
            let hint = if split { format!("; {DECIMAL_COMMA}") } else { String::new() };
            return Err(CaseError::new(path, format!("expected {expected} entries, found {found}{hint}")));
        }
        let conformed = items.into_iter().enumerate().map(|(index, item)| {
            let schema = schema["prefixItems"].get(index).unwrap_or(&schema["items"]);
            self.value(item, schema, &format!("{path}[{index}]"))
        });
        conformed.collect()
    }

    fn object(&self, mut map: Map<String, Value>, branches: &[&'a Value], path: &str) -> Result<Value> {
        map.retain(|_, value| !value.is_null());
        let schema = choose_branch(&map, branches, path)?;
        let (known, others) = (keys(schema), &schema["additionalProperties"]);
        let mut result = Map::new();
        for (given, value) in map {
            // There only the exact name, or a value with its unit, stands for the known key.
            let is_own =
                |key: &&str| schema["x-keeps-spelling"] == true && *key != given && !has_unit(&value);
            let key = find_name(&given, &known).filter(|key| !is_own(key));
            let path = child(path, &excerpt(key.unwrap_or(&given)));
            let value = match key {
                Some(key) => self.value(value, &schema["properties"][key], &path)?,
                None if others != false => self.value(value, others, &path)?,
                None => return Err(CaseError::new(path, stray_key(&given, schema, branches))),
            };
            let first = result.insert(key.map_or(given, str::to_owned), value).is_none();
            ensure(first, path, "duplicate key, in two spellings; keep one of the two")?;
        }
        for key in strings(&schema["required"]) {
            if !result.contains_key(key) {
                let implied = schema["properties"][key].get("const");
                let missing = || CaseError::new(child(path, key), "is missing, and has no default");
                result.insert(key.to_owned(), implied.ok_or_else(missing)?.clone());
            }
        }
        Ok(Value::Object(result))
    }
}

fn kind(schema: &Value) -> Option<&str> {
    schema["properties"]["kind"]["const"].as_str()
}

/// The form of an object that its `kind` names, or else the first that knows most of its keys.
fn choose_branch<'a>(map: &Map<String, Value>, branches: &[&'a Value], path: &str) -> Result<&'a Value> {
    let kinds: Vec<&str> = branches.iter().filter_map(|branch| kind(branch)).collect();
    let named = match map.iter().find(|(key, _)| !kinds.is_empty() && fold(key) == "kind") {
        Some((_, given)) => Some(choose_name(given, &kinds, &child(path, "kind"))?),
        None => None,
    };
    if map.is_empty() && kinds.is_empty() && branches.len() > 1 {
        let choices: Vec<&str> = branches.iter().flat_map(|branch| strings(&branch["required"])).collect();
        ensure(choices.is_empty(), path, format!("is empty; give one of {}", choices.join(", ")))?;
    }
    let candidates = branches.iter().filter(|branch| named.is_none() || kind(branch) == named);
    let strays = |branch: &Value| map.keys().filter(|key| find_name(key, &keys(branch)).is_none()).count();
    Ok(candidates.min_by_key(|branch| strays(branch)).unwrap_or(&branches[0]))
}

fn stray_key(given: &str, schema: &Value, branches: &[&Value]) -> String {
    let owner = branches.iter().find(|branch| find_name(given, &keys(branch)).is_some());
    match (kind(schema), owner.map(|owner| kind(owner))) {
        (Some(this), Some(Some(other))) => {
            format!("belongs to kind `{other}`, not `{this}`; remove it or set it to null")
        }
        (_, Some(_)) => format!("cannot go with `{}`; keep one of the two", keys(schema).join("`, `")),
        (Some(_), None) => format!("unknown key; {}", suggestion(given, &keys(schema))),
        (None, None) => {
            let all: Vec<&str> = branches.iter().flat_map(|branch| keys(branch)).collect();
            format!("unknown key; {}", suggestion(given, &all))
        }
    }
}

/// A number in the schema's unit and range, whole if the schema asks for that.
fn quantity(value: &Value, schema: &Value, path: &str) -> Result<Value> {
    let unit = schema["x-unit"].as_str().unwrap_or("");
    let value = match value.as_str() {
        Some(text) => match number(text.trim()) {
            Some(plain) => plain,
            None => units::in_unit(text, unit).map_err(|message| CaseError::new(path, message))?.into(),
        },
        None => value.clone(),
    };
    let amount = value.as_f64().unwrap_or(f64::NAN);
    let bound = |key: &str| schema[key].as_f64();
    let (least, most) = (bound("minimum").unwrap_or(f64::MIN), bound("maximum").unwrap_or(f64::MAX));
    let with_unit = |amount: &Value| format!("{amount} {unit}").trim_end().to_owned();
    let refuse =
        |rule: String| Err(CaseError::new(path, format!("must be {rule}, but is {}", with_unit(&value))));
    if amount <= 0.0 && (least > 0.0 || bound("exclusiveMinimum") == Some(0.0)) {
        refuse("positive".to_owned())
    } else if amount < least {
        refuse(format!("at least {}", with_unit(&schema["minimum"])))
    } else if amount > most {
        refuse(format!("at most {}", with_unit(&schema["maximum"])))
    } else if has_type(schema, "number") || !value.is_f64() {
        Ok(value)
    } else if amount.fract() == 0.0 && amount.abs() < 2f64.powi(53) {
        Ok((amount as i64).into())
    } else {
        refuse("a whole number, below 2^53".to_owned())
    }
}
