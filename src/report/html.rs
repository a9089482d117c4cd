//! The frame of a self-contained page, and the escaping that keeps users' text text.

const STYLE: &str = include_str!("assets/report.css");

/// Replaces control characters, which XML forbids and terminals obey, with spaces.
pub fn printable(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// Text as it must be written in an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    quick_xml::escape::escape(printable(text)).into_owned()
}

/// A whole page. `kind` and `title` are text, and `body` is HTML.
pub fn page(kind: &str, title: &str, body: &str) -> String {
    let (kind, title, version) = (escape(kind), escape(title), env!("CARGO_PKG_VERSION"));
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title} · septum</title>
<style>
{STYLE}</style>
</head>
<body>
<header><h1>{title}</h1><p>{kind} · septum {version}</p></header>
{body}
</body>
</html>
"#
    )
}

/// A titled part of a page, or nothing if there is no `content`, which is HTML.
pub fn section(title: &str, content: &str) -> String {
    if content.is_empty() {
        return String::new();
    }
    format!("<section>\n<h2>{}</h2>\n{content}</section>\n", escape(title))
}

/// Figures side by side, or nothing if there are none.
pub fn gallery(figures: &[String]) -> String {
    if figures.is_empty() {
        String::new()
    } else {
        format!("<div class=\"gallery\">\n{}</div>\n", figures.concat())
    }
}

/// A row of headline figures, each under its name.
pub fn facts(facts: &[(&str, String)]) -> String {
    let items = facts
        .iter()
        .map(|(name, value)| format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escape(name), escape(value)));
    format!("<dl class=\"facts\">\n{}</dl>\n", items.collect::<String>())
}

/// A table of text, whose first `labels` columns name the rows.
pub fn table(headings: &[String], rows: &[Vec<String>], labels: usize) -> String {
    annotated_table(headings, rows, labels, &|_| &[])
}

/// A list of warnings, or nothing if there are none.
pub fn warnings(warnings: &[String]) -> String {
    let items: String = warnings.iter().map(|warning| format!("<li>{}</li>\n", escape(warning))).collect();
    if items.is_empty() {
        items
    } else {
        format!("<ul class=\"warnings\" aria-label=\"Warnings\">\n{items}</ul>\n")
    }
}

/// A table with the warnings of each row under it.
pub fn annotated_table<'a>(
    headings: &[String],
    rows: &[Vec<String>],
    labels: usize,
    warnings_of: &dyn Fn(usize) -> &'a [String],
) -> String {
    let row = |cells: &[String], tag: &str| {
        let cells = cells.iter().enumerate().map(|(column, cell)| {
            let class = if column < labels { " class=\"label\"" } else { "" };
            format!("<{tag}{class}>{}</{tag}>", escape(cell))
        });
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    };
    let annotated = |(index, cells): (usize, &Vec<String>)| match warnings_of(index) {
        [] => row(cells, "td"),
        own => format!(
            "{}<tr><td class=\"annotation\" colspan=\"{}\">{}</td></tr>\n",
            row(cells, "td"),
            cells.len(),
            warnings(own)
        ),
    };
    let body: String = rows.iter().enumerate().map(annotated).collect();
    format!(
        "<div class=\"card table\"><table>\n<thead>{}</thead>\n<tbody>\n{body}</tbody></table></div>\n",
        row(headings, "th")
    )
}

/// A whole number with its thousands set apart.
pub fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}
