//! The binary arrays of VTK's XML files: raw or base64, and whole or in compressed blocks.

use std::borrow::Cow;
use std::io::Read;

use crate::linalg::lists;
use crate::mesh::file::scanner::{ByteOrder, Scalar};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;

const CUT_SHORT: &str = "the data end too early; the file has been cut short or a size is wrong";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

/// How a file packs its arrays.
#[derive(Clone, Copy)]
pub struct Packing {
    pub order: ByteOrder,
    /// The type of the sizes that lead each array.
    pub header: Scalar,
    pub compressor: Option<Compressor>,
}

/// The bytes from the start of an array onwards.
pub enum Stream<'a> {
    Raw(&'a [u8]),
    Base64 { text: &'a [u8], decoded: Vec<u8> },
}

impl<'a> Stream<'a> {
    pub fn base64(text: &'a [u8]) -> Self {
        Self::Base64 { text, decoded: Vec::new() }
    }

    fn take(&mut self, count: usize) -> Result<Cow<'a, [u8]>, String> {
        let (text, decoded) = match self {
            Self::Raw(bytes) => return Ok(bytes.split_off(..count).ok_or(CUT_SHORT)?.into()),
            Self::Base64 { text, decoded } => (text, decoded),
        };
        // Decoding no more than is asked for copes with sizes that are encoded apart from their data.
        while decoded.len() < count {
            let wanted = (count - decoded.len()).div_ceil(3).saturating_mul(4);
            if wanted > text.len() + 2 {
                return Err(CUT_SHORT.into());
            }
            let mut letters = Vec::with_capacity(wanted);
            while letters.len() < wanted {
                let Some(&letter) = text.split_off_first() else { break };
                if !letter.is_ascii_whitespace() {
                    letters.push(letter);
                }
                if letter == b'=' && letters.len() % 4 == 0 {
                    break;
                }
            }
            let outcome = STANDARD_PAD_INDIFFERENT.decode_vec(letters, decoded);
            outcome.map_err(|_| "the base64 text is damaged or ends too early")?;
        }
        let rest = decoded.split_off(count);
        Ok(std::mem::replace(decoded, rest).into())
    }
}

impl Packing {
    /// Reads an array that must hold `count` numbers.
    pub fn unpack(&self, mut stream: Stream, scalar: Scalar, count: usize) -> Result<Vec<f64>, String> {
        let expected = count.saturating_mul(scalar.size());
        let wrong_size = |size| format!("it holds {size} bytes, where {count} numbers need {expected}");
        let bytes = match self.compressor {
            None => match self.sizes(&mut stream, 1)?[0] {
                size if size < expected => return Err(wrong_size(size)),
                _ => stream.take(expected)?,
            },
            Some(compressor) => {
                let header = self.sizes(&mut stream, 3)?;
                let (blocks, full) = (header[0], header[1]);
                let last = if header[2] == 0 { full } else { header[2] };
                let size = blocks
                    .checked_sub(1)
                    .map_or(0, |others| others.saturating_mul(full).saturating_add(last));
                if size != expected {
                    return Err(wrong_size(size));
                }
                let lengths = self.sizes(&mut stream, blocks)?;
                let packed =
                    lengths.into_iter().map(|length| stream.take(length)).collect::<Result<Vec<_>, _>>()?;
                let expand = |(index, block): (usize, &Cow<[u8]>)| {
                    compressor.expand(block, if index + 1 == blocks { last } else { full })
                };
                let blocks: Option<Vec<Vec<u8>>> =
                    lists::map(packed.iter().enumerate(), expand).into_iter().collect();
                blocks.ok_or("a compressed block is damaged, or not of the size announced")?.concat().into()
            }
        };
        Ok(bytes.chunks_exact(scalar.size()).map(|number| scalar.decode(number, self.order)).collect())
    }

    fn sizes(&self, stream: &mut Stream, count: usize) -> Result<Vec<usize>, String> {
        let bytes = stream.take(count.saturating_mul(self.header.size()))?;
        Ok(bytes
            .chunks_exact(self.header.size())
            .map(|size| self.header.decode(size, self.order) as usize)
            .collect())
    }
}

impl Compressor {
    /// Expands a block to exactly `size` bytes, and never takes room for more.
    fn expand(self, mut block: &[u8], size: usize) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        match self {
            Self::Zlib => {
                flate2::read::ZlibDecoder::new(block).take(size as u64 + 1).read_to_end(&mut bytes).ok()?;
            }
            // A byte of LZ4 stands for 255 at most.
            Self::Lz4 if size / 255 <= block.len() => {
                bytes = lz4_flex::block::decompress(block, size).ok()?
            }
            Self::Lzma if xz_size(block)? == size => lzma_rs::xz_decompress(&mut block, &mut bytes).ok()?,
            Self::Lz4 | Self::Lzma => return None,
        }
        (bytes.len() == size).then_some(bytes)
    }
}

/// What an xz stream expands to, by the headers of its LZMA2 chunks. The decoder takes no limit.
fn xz_size(stream: &[u8]) -> Option<usize> {
    let byte = |at: usize| stream.get(at).map(|&byte| usize::from(byte));
    let length = |at: usize| Some((byte(at)? << 8 | byte(at + 1)?) + 1);
    let checksum = match byte(7)? {
        0 => 0,
        1 => 4,
        4 => 8,
        _ => return None,
    };
    let (mut at, mut size) = (12, 0);
    while byte(at)? != 0 {
        // A second filter could expand the outcome of the first.
        if byte(at + 1)? & 3 != 0 {
            return None;
        }
        at += 4 * (byte(at)? + 1);
        loop {
            let (expanded, stored) = match byte(at)? {
                0 => break,
                1 | 2 => (length(at + 1)?, 3 + length(at + 1)?),
                control @ 0x80.. => (
                    ((control & 0x1F) << 16) + length(at + 1)?,
                    5 + usize::from(control >= 0xC0) + length(at + 3)?,
                ),
                _ => return None,
            };
            size += expanded;
            at += stored;
        }
        at = (at + 1).next_multiple_of(4) + checksum;
    }
    Some(size)
}
