//! Checkpoints: all that a run needs to go on.
//!
//! The file is little-endian: the word `SEPTUMCK`, the format as a u32, the length of a JSON header
//! as a u64, that header, the arrays of f64 that it lists, and the CRC-32 of all of this as a u32.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use flate2::{CrcReader, CrcWriter};
use serde::{Deserialize, Serialize};

use super::files::{self, At, damaged};
use super::{Identity, OutputError, Result};
use crate::solver::Convergence;
use crate::time::Snapshot;

pub(super) const FILE: &str = "checkpoint.bin";
const MAGIC: &[u8; 8] = b"SEPTUMCK";
/// Format 1 has the membrane's states in one array, only the first beat, and neither the case nor warnings.
const FORMAT: u32 = 2;
/// Values that are converted at a time.
const CHUNK: usize = 1 << 13;

/// Sums over the steps so far, those before a resume included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub steps: usize,
    pub rejected_steps: usize,
    pub newton_iterations: usize,
    pub krylov_iterations: usize,
    pub preconditioner_builds: usize,
    /// Linear solves, and the Dirichlet and the Neumann solves that they took on each subdomain.
    #[serde(default)]
    pub solves: [usize; 3],
    /// The steps that blocks of the membrane slept through, took in single precision, and took in all under shortcuts.
    #[serde(default, skip_serializing_if = "are_zero")]
    pub block_steps: [usize; 3],
    /// The steps that sweeps solved, and those of them that only extrapolated u_e.
    #[serde(default, skip_serializing_if = "are_zero")]
    pub swept_steps: [usize; 2],
    /// The steps that estimated eigenvalues, and the sums of the least, the largest and their ratio.
    pub estimates: usize,
    pub spectrum: [f64; 3],
    pub seconds: super::Seconds,
}

fn are_zero<const COUNT: usize>(counts: &[usize; COUNT]) -> bool {
    *counts == [0; COUNT]
}

impl Totals {
    /// Counts a step.
    pub fn add(&mut self, solved: &Convergence) {
        self.steps += 1;
        self.newton_iterations += solved.corrections;
        self.krylov_iterations += solved.krylov_iterations;
        if let Some([least, most]) = solved.eigenvalues.filter(|[least, most]| (most / least).is_finite()) {
            self.estimates += 1;
            self.spectrum = [0, 1, 2].map(|index| self.spectrum[index] + [least, most, most / least][index]);
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub identity: Identity,
    pub time: f64,
    pub totals: Totals,
    /// The lengths of the CSV files.
    pub table_bytes: [u64; 2],
    pub frame_times: Vec<f64>,
    /// The case, with its defaults.
    #[serde(default)]
    pub case: Option<serde_json::Value>,
    /// Those that the case alone would not give again.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The simulation's state, by name.
    #[serde(skip)]
    pub arrays: Vec<(String, Vec<f64>)>,
}

#[derive(Serialize, Deserialize)]
struct Header<C> {
    run: C,
    arrays: Vec<(String, u64)>,
}

impl Checkpoint {
    /// Takes the simulation's state out.
    pub fn take_snapshot(&mut self) -> Snapshot {
        Snapshot { time: self.time, arrays: std::mem::take(&mut self.arrays) }
    }

    /// The earlier checkpoint stays until this one is on the disk.
    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE);
        files::replace(&path, |file| self.encode(BufWriter::new(&file)).and_then(|()| file.sync_all()))
            .at(&path)
    }

    fn encode(&self, sink: impl Write) -> io::Result<()> {
        let arrays = self.arrays.iter().map(|(name, values)| (name.clone(), values.len() as u64)).collect();
        let header = serde_json::to_vec(&Header { run: self, arrays })?;
        let mut sink = CrcWriter::new(sink);
        sink.write_all(
            &[MAGIC, &FORMAT.to_le_bytes()[..], &(header.len() as u64).to_le_bytes(), &header].concat(),
        )?;
        for values in self.arrays.iter().flat_map(|(_, values)| values.chunks(CHUNK)) {
            sink.write_all(
                values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened(),
            )?;
        }
        sink.write_all(&sink.crc().sum().to_le_bytes())?;
        sink.flush()
    }

    pub(super) fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE);
        let file = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened.at(&path)?,
        };
        let length = file.metadata().at(&path)?.len();
        Self::decode(file, length).map(Some).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged(&path, "it is cut short"),
            io::ErrorKind::InvalidData => damaged(&path, error),
            _ => OutputError::Io { path: path.clone(), source: error },
        })
    }

    /// Allocates no more than the `length` of the source.
    fn decode(source: impl Read, length: u64) -> io::Result<Self> {
        let invalid = |cause: &str| io::Error::new(io::ErrorKind::InvalidData, cause);
        let mut source = CrcReader::new(source.take(length));
        if next(&mut source)? != *MAGIC {
            return Err(invalid("it does not begin as a checkpoint does"));
        }
        let format = u32::from_le_bytes(next(&mut source)?);
        if !(1..=FORMAT).contains(&format) {
            return Err(invalid(&format!(
                "or from a later septum: its format is {format}, and this one reads up to {FORMAT}"
            )));
        }
        let (header_bytes, mut header) = (u64::from_le_bytes(next(&mut source)?), Vec::new());
        source.by_ref().take(header_bytes).read_to_end(&mut header)?;
        let Header { mut run, arrays }: Header<Self> =
            serde_json::from_slice(&header).map_err(|_| invalid("its header cannot be read"))?;
        let mut words = vec![[0; 8]; CHUNK];
        for (name, count) in arrays {
            if count > source.get_ref().limit() / 8 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            let mut values = vec![0.0; count as usize];
            for values in values.chunks_mut(CHUNK) {
                source.read_exact(words[..values.len()].as_flattened_mut())?;
                values.iter_mut().zip(&words).for_each(|(value, &word)| *value = f64::from_le_bytes(word));
            }
            run.arrays.push((name, values));
        }
        let sum = source.crc().sum();
        if u32::from_le_bytes(next(&mut source)?) == sum {
            Ok(run)
        } else {
            Err(invalid("its checksum is wrong"))
        }
    }
}

fn next<const N: usize>(source: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    source.read_exact(&mut bytes).map(|()| bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fixture(format: u32) -> Vec<u8> {
        std::fs::read(format!("{}/tests/data/format-{format}/checkpoint.bin", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
    }

    #[test]
    fn every_format_is_read_and_the_present_one_is_written_to_the_byte() {
        for format in 1..=FORMAT {
            let fixture = fixture(format);
            let checkpoint = Checkpoint::decode(&fixture[..], fixture.len() as u64).unwrap();
            assert_eq!((checkpoint.time, checkpoint.totals.steps), (0.5, 10));
            let mut bytes = Vec::new();
            checkpoint.encode(&mut bytes).unwrap();
            assert_eq!(bytes == fixture, format == FORMAT);
        }
    }

    #[test]
    fn any_flipped_bit_or_lost_end_is_noticed() {
        let (fixture, mut random) = (fixture(1), fastrand::Rng::with_seed(1));
        for place in 0..900 {
            let place = if place < 600 { place } else { random.usize(..fixture.len()) };
            let mut bytes = fixture.clone();
            bytes[place] ^= 1 << random.u8(..8);
            assert!(Checkpoint::decode(&bytes[..], bytes.len() as u64).is_err(), "flipped at {place}");
            assert!(Checkpoint::decode(&fixture[..place], place as u64).is_err(), "cut at {place}");
        }
    }
}
