//! XML as a tree. Names lose their prefixes: no two namespaces of CellML use one name in the same place.

use quick_xml::events::{BytesStart, Event};

use crate::membrane::equations::{ModelError, Place};

pub const DEEPEST: usize = 200;

#[derive(Default)]
pub struct Element {
    pub name: String,
    pub line: usize,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// Each child counts as a space.
    pub text: String,
}

impl Element {
    fn open(tag: &BytesStart, line: usize) -> Result<Self, String> {
        const MOST_ATTRIBUTES: usize = 200;
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let value = quick_xml::escape::unescape(&attribute.value).unwrap_or(attribute.value.clone());
            attributes.push((local(attribute.key.0), value.trim().to_owned()));
            if attributes.len() > MOST_ATTRIBUTES {
                return Err(format!("an element has over {MOST_ATTRIBUTES} attributes"));
            }
        }
        Ok(Self { name: local(tag.name().0), line, attributes, ..Self::default() })
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known == key).map(|(_, value)| &**value)
    }

    /// Its place, within the file and the component of `around`.
    pub fn at(&self, around: &Place) -> Place {
        Place { line: self.line, ..around.clone() }
    }

    pub fn require(&self, key: &str, around: &Place) -> Result<&str, ModelError> {
        self.get(key).ok_or_else(|| self.at(around).error(format!("<{}> needs a `{key}`", self.name)))
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Itself and all within it.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || waiting.pop().inspect(|element| waiting.extend(&element.children)))
    }
}

fn local(name: &str) -> String {
    name.rsplit(':').next().unwrap_or(name).to_owned()
}

/// The root element, which is a <model>. Lines must end in LF.
pub fn parse(text: &str, file: &Place) -> Result<Element, ModelError> {
    if !text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}').starts_with('<') {
        return Err(file.error("is not XML; give a CellML file, as Myokit and OpenCOR export it"));
    }
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut line, mut counted) = (Vec::<Element>::new(), 1, 0);
    loop {
        let start = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count();
        counted = start;
        let refuse = |message: &str| Place { line, ..file.clone() }.error(message);
        let damaged =
            |error: String| refuse(&format!("the XML is damaged: {error}; download the file again"));
        let mut append = |text: &str| open.last_mut().into_iter().for_each(|last| last.text.push_str(text));
        match reader.read_event().map_err(|error| damaged(error.to_string()))? {
            Event::Start(tag) => {
                append(" ");
                if open.len() == DEEPEST {
                    return Err(refuse(&format!("elements nest deeper than the limit of {DEEPEST}")));
                }
                open.push(Element::open(&tag, line).map_err(damaged)?);
                if let [Element { name, .. }] = &open[..]
                    && name != "model"
                {
                    return Err(refuse(&format!(
                        "it starts with <{name}>, where CellML has <model>; download the raw file, not a page that shows it"
                    )));
                }
            }
            Event::End(_) => match (open.pop(), open.last_mut()) {
                (Some(element), Some(parent)) => parent.children.push(element),
                (Some(root), None) => return Ok(root),
                (None, _) => return Err(damaged("an element ends that never began".into())),
            },
            Event::Text(text) => append(&text),
            Event::CData(text) => append(&text),
            // An entity has no place in a name or a number, which then fails to be read.
            Event::GeneralRef(name) => match name.resolve_char_ref() {
                Ok(Some(character)) => append(character.encode_utf8(&mut [0; 4])),
                _ => append(&format!("&{};", &*name)),
            },
            Event::DocType(declaration) if declaration.contains("<!ENTITY") => {
                return Err(refuse("it declares XML entities, which septum does not expand; write them out"));
            }
            Event::Eof if open.is_empty() => return Err(file.error("is not XML; give a CellML file")),
            Event::Eof => return Err(refuse("the file ends inside the XML; it has been cut short")),
            _ => {}
        }
    }
}
