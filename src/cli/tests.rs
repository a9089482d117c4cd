//! The commands and the JSON samples of the manual.

use std::path::{Path, PathBuf};

use clap::Parser;
use serde_json::{Value, json};

use super::Command;
use crate::case::{Document, Spec, conform, parse_json};
use crate::prepare::Case;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The page, the language and the text of each fenced block.
fn blocks() -> Vec<(PathBuf, String, String)> {
    let root = Path::new(ROOT);
    let docs = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain(["README.md", "partitions/README.md"].map(|name| root.join(name)));
    let mut blocks = Vec::new();
    for page in
        pages.filter(|page| page.extension().is_some_and(|extension| extension == "md") && page.exists())
    {
        let text = std::fs::read_to_string(&page).unwrap().replace("\r\n", "\n");
        for block in text.split("```").skip(1).step_by(2) {
            let (language, body) = block.split_once('\n').unwrap();
            blocks.push((page.clone(), language.to_owned(), body.to_owned()));
        }
    }
    blocks
}

/// The words of a line as a shell splits them, up to a pipe, a redirection or a comment.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for c in line.chars() {
        match (c, quote) {
            (_, Some(open)) if c == open => quote = None,
            ('\'' | '"', None) => quote = Some(c),
            ('|' | '>' | '#' | ';' | '&', None) => break,
            (' ', None) => words.push(String::new()),
            _ => words.last_mut().unwrap().push(c),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

#[test]
fn every_command_parses_and_its_case_is_valid() {
    let mut commands = 0;
    for (page, _, body) in blocks() {
        for line in body.replace("\\\n", " ").lines() {
            let line = line.trim().trim_start_matches("$ ").replace("cargo run --release --", "septum");
            let words = words(line.trim_start_matches("target/release/"));
            if words.first().is_none_or(|word| word != "septum") || line.contains('$') {
                continue;
            }
            commands += 1;
            let place = format!("{}: {line}", page.display());
            let command = match Command::try_parse_from(&words) {
                Err(error) if !error.use_stderr() => continue,
                parsed => parsed.unwrap_or_else(|error| panic!("{place}\n{error}")),
            };
            let arguments = match &command {
                Command::Run(arguments) => &arguments.case,
                Command::Partition(arguments) => &arguments.case,
                Command::Export(arguments) => &arguments.case,
                Command::Check(arguments) | Command::Spectrum(arguments) => arguments,
                Command::Example { name: Some(name) } => {
                    assert!(super::catalogue::find(name).is_ok(), "{place}");
                    continue;
                }
                Command::Sweep(_) if !words[2].starts_with('-') && !words[2].contains(['.', '/']) => {
                    assert!(super::catalogue::find(&words[2]).is_ok(), "{place}");
                    continue;
                }
                _ => continue,
            };
            // Any other file is one that the reader has made.
            if arguments.case.extension().is_none() || arguments.case.starts_with("examples") {
                check(arguments.document().unwrap_or_else(|error| panic!("{place}\n{error}")), &place);
            }
        }
    }
    assert!(commands > 10, "only {commands} commands were found");
}

/// A mesh file is the reader's own, so a case that names one is only held against the schema.
fn check(document: Document, place: &str) {
    let checked = match document.value["geometry"].get("path") {
        Some(_) => conform::<Spec>(document.value).map(drop),
        None => Case::from_document(document).map(drop),
    };
    checked.unwrap_or_else(|error| panic!("{place}\n{error}"));
}

#[test]
fn every_sample_of_a_case_is_valid() {
    let schema = schemars::schema_for!(Spec).to_value();
    let mut samples = 0;
    for (page, _, body) in blocks().into_iter().filter(|(_, language, _)| language.starts_with("json")) {
        let place = format!("{}:\n{body}", page.display());
        let text = if body.trim_start().starts_with('"') { format!("{{{body}}}") } else { body };
        let Value::Object(sample) = parse_json(&text).unwrap_or_else(|error| panic!("{place}{error}")) else {
            continue;
        };
        let of_case = |key: &String| schema["properties"].get(key).is_some() && key != "description";
        // Studies and summaries are JSON too.
        if !sample.keys().any(of_case) || ["axes", "format"].iter().any(|key| sample.contains_key(*key)) {
            continue;
        }
        samples += 1;
        let mut value = json!({
            "geometry": {"kind": "slab", "size": [1, 1, 1], "elements": [48, 48, 48]},
            "membrane": {"model": "tp06-epi"},
            "time": {"end": 1000},
        });
        if sample
            .get("fibres")
            .is_some_and(|fibres| ["name", "path", "rule"].iter().any(|key| fibres.get(key).is_some()))
        {
            value["geometry"] = json!({"path": "heart.vtu"});
        }
        value.as_object_mut().unwrap().extend(sample);
        check(Document { value, folder: ROOT.into(), name: String::new() }, &place);
    }
    assert!(samples > 5, "only {samples} samples were found");
}
