//! Holds the source to `docs/architecture.md`: imports run one way, between modules and between files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

type Module = Vec<String>;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The code of each file that is not a test, by its path as a module.
fn sources(folder: &Path, module: &[String], found: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let own = [module, std::slice::from_ref(&name)].concat();
        if ["tests", "testing", "lib", "main"].contains(&name.as_str()) {
        } else if path.is_dir() {
            sources(&path, &own, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<&str> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
            found.insert(if name == "mod" { module.to_vec() } else { own }, code.join("\n"));
        }
    }
}

/// The absolute paths that a file's `use` statements name, each with whether it is passed on.
fn imports(module: &Module, code: &str) -> Vec<(Module, bool)> {
    let mut paths = Vec::new();
    for (start, _) in
        code.match_indices("use ").filter(|(start, _)| code[..*start].ends_with(['\n', ' ']) || *start == 0)
    {
        let before = code[..start].rsplit('\n').next().unwrap();
        if !(before.is_empty() || before.starts_with("pub") && !before.contains('"')) {
            continue;
        }
        let statement: String = code[start + 4..].split(';').next().unwrap().split_whitespace().collect();
        let (stem, leaves) = statement.split_once('{').unwrap_or(("", &statement));
        for leaf in leaves.split([',', '}']).filter(|leaf| !leaf.is_empty()) {
            let mut path = module.clone();
            for part in format!("{stem}{leaf}").split("::") {
                match part {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "self" => {}
                    _ => path.push(part.to_owned()),
                }
            }
            paths.push((path, !before.is_empty()));
        }
    }
    paths
}

/// The files that each file takes something from, with re-exports followed to their source.
fn dependencies() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut files = BTreeMap::new();
    sources(&project("src"), &[], &mut files);
    let imports: BTreeMap<_, _> =
        files.iter().map(|(module, code)| (module, imports(module, code))).collect();
    let source = |path: &Module| {
        let mut path = path;
        loop {
            let length = (1..=path.len()).rev().find(|&length| files.contains_key(&path[..length]))?;
            let (file, name) = (path[..length].to_vec(), path.get(length));
            match imports[&file].iter().find(|(other, _)| other.last() == name && other != path) {
                Some((other, _)) => path = other,
                None => return Some(file),
            }
        }
    };
    let used = |module: &Module| {
        let used =
            imports[module].iter().filter(|(_, passed_on)| !passed_on).filter_map(|(path, _)| source(path));
        // A module's root and its files are one unit.
        used.filter(|file| !module.starts_with(file)).collect()
    };
    files.keys().map(|module| (module.clone(), used(module))).collect()
}

#[test]
fn a_module_imports_only_from_those_above_it_in_the_table() {
    let page = fs::read_to_string(project("docs/architecture.md")).unwrap();
    let order: Vec<&str> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let rank = |file: &Module| order.iter().position(|&name| name == file[0]).expect(&file[0]);
    for (file, used) in dependencies() {
        assert!(used.iter().all(|other| rank(other) <= rank(&file)), "{file:?} imports {used:?}");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let direct = dependencies();
    assert!(direct.values().map(BTreeSet::len).sum::<usize>() > 500, "the imports were not found");
    let reaches_itself = |start: &&Module| {
        let (mut seen, mut waiting) = (BTreeSet::new(), Vec::from_iter(&direct[*start]));
        while let Some(file) = waiting.pop() {
            if seen.insert(file) {
                waiting.extend(&direct[file]);
            }
        }
        seen.contains(start)
    };
    let in_circles: Vec<String> = direct.keys().filter(reaches_itself).map(|file| file.join("/")).collect();
    assert!(in_circles.is_empty(), "{in_circles:?}");
}
