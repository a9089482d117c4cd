//! The elements of a VTK XML file, up to its appended data.

use std::ops::Range;
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};

use crate::mesh::file::Result;
use crate::mesh::file::scanner::{Scanner, Source, whole};

const MAX_ELEMENTS: usize = 200_000;

/// An XML element.
pub struct Node<'a> {
    name: String,
    /// The name of the element around this one.
    pub parent: String,
    attributes: Vec<(String, String)>,
    /// The first text inside it that is not blank.
    pub text: Option<Range<usize>>,
    pub place: Scanner<'a>,
}

impl<'a> Node<'a> {
    fn new(tag: &BytesStart, parent: Option<&Self>, place: Scanner<'a>) -> Result<Self> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| place.error(error))?;
            let value = quick_xml::escape::unescape(&attribute.value).unwrap_or(attribute.value.clone());
            attributes.push((attribute.key.0.to_owned(), value.trim().to_owned()));
        }
        let parent = parent.map(|parent| parent.name.chars().take(40).collect()).unwrap_or_default();
        Ok(Self { name: tag.name().0.to_owned(), parent, attributes, text: None, place })
    }

    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn is_array_in(&self, parent: &str) -> bool {
        self.is("DataArray") && self.parent.eq_ignore_ascii_case(parent)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known.eq_ignore_ascii_case(key)).map(|(_, value)| &**value)
    }

    /// An attribute in lower case, or nothing if it is missing.
    pub fn keyword(&self, key: &str) -> String {
        self.get(key).unwrap_or_default().to_lowercase()
    }

    pub fn count(&self, key: &str) -> Result<Option<usize>> {
        let parse = |value: &str| {
            let count = value.parse().ok().and_then(whole);
            count.ok_or_else(|| self.place.error(format!("{key} cannot be {value:?}")))
        };
        self.get(key).filter(|value| !value.is_empty()).map(parse).transpose()
    }

    /// An attribute that lists `N` numbers.
    pub fn numbers<T: FromStr, const N: usize>(&self, key: &str) -> Result<Option<[T; N]>> {
        let parse = |value: &str| {
            let numbers: Option<Vec<T>> = value.split_whitespace().map(|word| word.parse().ok()).collect();
            let numbers = numbers.and_then(|numbers| numbers.try_into().ok());
            numbers.ok_or_else(|| self.place.error(format!("{key} should be {N} numbers, not {value:?}")))
        };
        self.get(key).map(parse).transpose()
    }
}

pub struct Document<'a> {
    pub source: &'a Source,
    /// In the order in which they open.
    pub nodes: Vec<Node<'a>>,
    /// What follows the underscore of AppendedData, which need not be XML.
    pub appended: &'a [u8],
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Source) -> Result<Self> {
        let mut xml = quick_xml::Reader::from_reader(&source.bytes[..]);
        xml.config_mut().expand_empty_elements = true;
        xml.config_mut().check_end_names = false;
        let mut document = Self { source, nodes: Vec::new(), appended: &[] };
        let mut open: Vec<usize> = Vec::new();
        loop {
            let start = xml.buffer_position() as usize;
            let place = source.scanner().part(start..source.bytes.len(), "file");
            let event =
                xml.read_event().map_err(|error| place.error(format!("the XML is damaged: {error}")))?;
            let end = xml.buffer_position() as usize;
            match event {
                Event::Start(_) if document.nodes.len() == MAX_ELEMENTS => {
                    return Err(place
                        .error(format!("the XML has over {MAX_ELEMENTS} elements; save it as one piece")));
                }
                Event::Start(tag) => {
                    let node = Node::new(&tag, open.last().map(|&parent| &document.nodes[parent]), place)?;
                    let is_last = node.is("AppendedData");
                    open.push(document.nodes.len());
                    document.nodes.push(node);
                    if is_last {
                        let rest = source.bytes[end..].trim_ascii_start();
                        document.appended = rest.strip_prefix(b"_").unwrap_or(rest);
                        return Ok(document);
                    }
                }
                Event::Text(text) if !text.trim().is_empty() => {
                    if let Some(&node) = open.last() {
                        document.nodes[node].text.get_or_insert(start..end);
                    }
                }
                Event::End(_) => {
                    open.pop();
                    if open.is_empty() {
                        return Ok(document);
                    }
                }
                Event::Eof => return Err(place.error("the file ends inside the XML; it has been cut short")),
                _ => {}
            }
        }
    }
}
