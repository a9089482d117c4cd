//! A scratch folder in which to run the program.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

pub struct Scratch(tempfile::TempDir);

/// What a command printed, and its exit status.
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A file of the project.
pub fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

pub fn project_json(path: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(project(path)).unwrap()).unwrap()
}

/// A small slab that a wave crosses in about 3 ms.
pub fn small_case() -> Value {
    json!({
        "geometry": {"kind": "slab", "size": [0.12, 0.06, 0.03], "elements": [12, 6, 3]},
        "membrane": {"model": "lr1"},
        "stimuli": [{"shape": {"box": {"min": [0, 0, 0], "max": [0.03, 0.06, 0.03]}}, "amplitude": 150}],
        "time": {"dt": 0.05, "end": 3},
        "output": {"every": 0.5, "probes": {"near": [0, 0, 0], "middle": [0.055, 0.03, 0.015]}},
    })
}

impl Scratch {
    /// A folder that holds `small_case` as `case.json`.
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("case.json", small_case().to_string());
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// One column of a CSV file.
    pub fn column(&self, name: &str, heading: &str) -> Vec<f64> {
        let mut table = csv::Reader::from_path(self.path(name)).unwrap();
        let index = table.headers().unwrap().iter().position(|found| found == heading).expect(heading);
        table.records().map(|row| row.unwrap()[index].parse().unwrap()).collect()
    }

    /// An array by node in a run's `maps.vtu`, if it fits in one compressed block.
    pub fn map(&self, folder: &str, name: &str) -> Vec<f64> {
        self.array(&format!("{folder}/maps.vtu"), name)
    }

    pub fn array(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.text(file);
        let data = text.split_once(&format!("Name=\"{name}\"")).expect(name).1.lines().nth(1).unwrap();
        let (compressed, mut bytes) = (BASE64_STANDARD.decode(&data[44..]).unwrap(), Vec::new());
        flate2::read::ZlibDecoder::new(&compressed[..]).read_to_end(&mut bytes).unwrap();
        bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect()
    }

    /// Every file under a folder, by its path from there.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_dir() {
                let inner = self.files(&format!("{folder}/{name}"));
                files.extend(inner.into_iter().map(|(path, bytes)| (format!("{name}/{path}"), bytes)));
            } else {
                files.insert(name, fs::read(entry.path()).unwrap());
            }
        }
        files
    }

    /// `line` is split at its spaces, and `more` arguments are taken as they are.
    pub fn command(&self, line: &str, more: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_septum"));
        command.current_dir(self.0.path()).args(line.split_whitespace()).args(more);
        command
    }

    pub fn septum(&self, line: &str) -> Ended {
        Ended::of(&mut self.command(line, &[]))
    }
}

impl Ended {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "expected `{text}` in: {}", self.stderr);
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, text: &str) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        self.says(text)
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.succeeds().stdout).unwrap()
    }
}

#[track_caller]
pub fn assert_near(found: &Value, expected: &Value, tolerance: f64) {
    match (found.as_f64(), expected.as_f64()) {
        (Some(a), Some(b)) => assert!((a - b).abs() <= tolerance, "{a} is not within {tolerance} of {b}"),
        _ => assert_eq!(found, expected),
    }
}

#[cfg(unix)]
impl Scratch {
    /// A command under one of the shell's `ulimit` options.
    pub fn limited(&self, limit: &str, line: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.current_dir(self.0.path()).args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh"]);
        shell.arg(env!("CARGO_BIN_EXE_septum")).args(line.split_whitespace());
        shell
    }
}
