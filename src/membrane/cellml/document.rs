//! A CellML file and the local files that it imports.

use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::xml::{self, Element};
use crate::membrane::equations::{ModelError, Place};
use crate::text;

const MOST_MEGABYTES: u64 = 16;
const MOST_FILES: usize = 200;
pub const DEEPEST_IMPORT: usize = 16;

/// The document that something is imported from, and its name there.
pub type Imports = HashMap<String, (usize, String, usize)>;

pub struct Document {
    pub place: Place,
    pub model: Element,
    /// Each with the line of its import.
    pub imported_components: Imports,
    pub imported_units: Imports,
    /// The Oxford metadata terms of each `cmeta:id`.
    pub tags: HashMap<String, Vec<String>>,
}

#[derive(Default)]
pub struct Library {
    /// The first is the one that the case names.
    pub documents: Vec<Document>,
    paths: Vec<PathBuf>,
    bytes: u64,
    content: crc32fast::Hasher,
}

fn tags_of(model: &Element) -> HashMap<String, Vec<String>> {
    let mut tags = HashMap::<_, Vec<_>>::new();
    for description in model.descendants().filter(|element| element.name == "Description") {
        let Some((_, id)) = description.get("about").and_then(|about| about.rsplit_once('#')) else {
            continue;
        };
        let terms = description.all("is").filter_map(|is| is.get("resource")?.split_once("oxford-metadata#"));
        tags.entry(id.to_owned()).or_default().extend(terms.map(|(_, term)| term.to_owned()));
    }
    tags
}

/// A scheme has at least two letters, unlike a drive of Windows.
fn is_url(reference: &str) -> bool {
    let scheme = reference.split_once(':').map(|(scheme, _)| scheme);
    scheme.is_some_and(|scheme| scheme.len() > 1 && !scheme.contains(['/', '\\']))
        || reference.starts_with("//")
        || reference.starts_with("\\\\")
}

impl Library {
    pub fn load(path: &Path) -> Result<Self, ModelError> {
        let mut library = Self::default();
        library.add(path, &Place { file: path.display().to_string().into(), ..Place::default() }, &[])?;
        Ok(library)
    }

    /// Line ends and encodings do not count.
    pub fn checksum(&self) -> u32 {
        self.content.clone().finalize()
    }

    fn text(&mut self, path: &Path, file: &Place) -> Result<String, ModelError> {
        let (mut bytes, room) = (Vec::new(), (MOST_MEGABYTES << 20) - self.bytes);
        let read = std::fs::File::open(path).and_then(|file| file.take(room + 1).read_to_end(&mut bytes));
        if read.map_err(|error| file.error(format!("cannot be read: {error}")))? as u64 > room {
            return Err(
                file.error(format!("the model is above the limit of {MOST_MEGABYTES} MB, imports included"))
            );
        }
        self.bytes += bytes.len() as u64;
        // Old files have Latin-1 in their documentation, and names are ASCII.
        let bytes = text::narrow(&bytes).map_err(|error| file.error(error))?;
        let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        self.content.update(text.trim_end().as_bytes());
        Ok(text)
    }

    /// `asker` is the place that names the file, and `importers` lead to it.
    fn add(&mut self, path: &Path, asker: &Place, importers: &[usize]) -> Result<usize, ModelError> {
        let file = Place { file: path.display().to_string().into(), ..Place::default() };
        let Some(canonical) = path.canonicalize().ok().filter(|path| path.is_file()) else {
            return Err(asker.error(match importers {
                [] => "is not a file; check the path".to_owned(),
                _ => format!("it imports {}, which is not a file; download that too", path.display()),
            }));
        };
        match self.paths.iter().position(|known| *known == canonical) {
            Some(index) if importers.contains(&index) => return Err(asker.error("the imports form a circle")),
            Some(index) => return Ok(index),
            None if importers.len() > DEEPEST_IMPORT || self.paths.len() == MOST_FILES => {
                let limits = format!("{MOST_FILES} files, {DEEPEST_IMPORT} deep");
                return Err(asker.error(format!("the imports go beyond the limits of {limits}")));
            }
            None => self.paths.push(canonical),
        }
        let model = xml::parse(&self.text(path, &file)?, &file)?;
        let (index, tags) = (self.documents.len(), tags_of(&model));
        let (imported_components, imported_units) = Default::default();
        let place = file.clone();
        self.documents.push(Document {
            place,
            model: Element::default(),
            imported_components,
            imported_units,
            tags,
        });
        for import in model.all("import") {
            self.import(import, path, &[importers, &[index]].concat())?;
        }
        self.documents[index].model = model;
        Ok(index)
    }

    fn import(&mut self, import: &Element, path: &Path, importers: &[usize]) -> Result<(), ModelError> {
        let own = importers[importers.len() - 1];
        let place = import.at(&self.documents[own].place);
        let reference = import.require("href", &place)?;
        if is_url(reference) {
            return Err(place.error(format!(
                "it imports {reference}, and septum opens no URL; download that file, and give its relative path"
            )));
        }
        let source = self.add(&path.with_file_name(reference.replace("%20", " ")), &place, importers)?;
        let Document { imported_components, imported_units, .. } = &mut self.documents[own];
        for (kind, imports) in [("component", imported_components), ("units", imported_units)] {
            for item in import.all(kind) {
                let (name, there) =
                    (item.require("name", &place)?, item.require(&format!("{kind}_ref"), &place)?);
                if imports.insert(name.to_owned(), (source, there.to_owned(), item.line)).is_some() {
                    return Err(item.at(&place).error(format!("`{name}` is imported twice; rename one")));
                }
            }
        }
        Ok(())
    }
}
