//! `septum example`.

use super::{Failure, print};
use crate::case::{self, parse_json};
use crate::study::sweep;
use crate::text;

/// The name, the description and the text of an example.
type Example = (&'static str, String, &'static str);

/// The examples, under their headings.
fn catalogue() -> Vec<(&'static str, Vec<Example>)> {
    let described = |&(name, text): &(&'static str, &'static str)| {
        let file = parse_json(text).unwrap_or_default();
        (name, file["title"].as_str().or(file["description"].as_str()).unwrap_or_default().to_owned(), text)
    };
    vec![
        ("Cases, for `septum run NAME`:", case::BUILT_IN.iter().map(described).collect()),
        ("Studies, for `septum sweep NAME`:", sweep::BUILT_IN.iter().map(described).collect()),
    ]
}

/// The text of an example.
pub fn find(name: &str) -> Result<&'static str, Failure> {
    let examples: Vec<Example> = catalogue().into_iter().flat_map(|(_, examples)| examples).collect();
    examples.iter().find(|example| example.0.eq_ignore_ascii_case(name)).map(|example| example.2).ok_or_else(
        || {
            let nearest = text::nearest(name, examples.iter().map(|example| example.0));
            let hint = nearest
                .map_or("`septum example` lists them".to_owned(), |name| format!("did you mean `{name}`?"));
            Failure::input(format!("there is no example `{name}`; {hint}"))
        },
    )
}

pub fn example(name: Option<&str>) -> Result<(), Failure> {
    if let Some(name) = name {
        return print(find(name)?.trim_end());
    }
    let section = |(heading, examples): (&str, Vec<Example>)| {
        let width = examples.iter().map(|example| example.0.len()).max().unwrap_or(0);
        let lines = examples.iter().map(|(name, description, _)| format!("  {name:width$}  {description}"));
        format!("{heading}\n{}", lines.collect::<Vec<_>>().join("\n"))
    };
    print(catalogue().into_iter().map(section).collect::<Vec<_>>().join("\n\n"))
}
