//! Words, numbers and packed values from the bytes of a file, with errors that give the place.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{MeshError, Result, extension};
use crate::text;

/// A file in memory.
pub struct Source {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let mut bytes = text::read_bytes(path).map_err(|error| MeshError::new(path, error))?;
        // Their headers are padded with zeros, which would pass for UTF-16.
        if ["bpts", "belem", "blon"].contains(&&*extension(path)) {
            return Ok(Self { path: path.to_owned(), bytes });
        }
        match text::narrow(&bytes).map_err(|error| MeshError::new(path, error))? {
            Cow::Owned(narrow) => bytes = narrow,
            Cow::Borrowed(body) => drop(bytes.drain(..bytes.len() - body.len())),
        }
        if bytes.iter().copied().all(is_blank) {
            return Err(MeshError::new(path, "the file is empty"));
        }
        Ok(Self { path: path.to_owned(), bytes })
    }

    pub fn scanner(&self) -> Scanner<'_> {
        let end = self.bytes.len();
        Scanner { source: self, at: 0, end, mark: 0, scope: "file", comments: false, binary: None }
    }

    /// A scanner for which `#` starts a comment.
    pub fn commented(&self) -> Scanner<'_> {
        Scanner { comments: true, ..self.scanner() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ByteOrder {
    Little,
    Big,
}

/// The type of a packed number, with its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Scalar {
    pub const INT: Self = Self::Signed(4);
    pub const DOUBLE: Self = Self::Float(8);

    pub fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    /// Every number becomes an `f64`, which holds any index or count exactly.
    pub fn decode(self, bytes: &[u8], order: ByteOrder) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match order {
            ByteOrder::Big => bytes.iter().fold(0, append),
            ByteOrder::Little => bytes.iter().rev().fold(0, append),
        };
        match self {
            Self::Unsigned(_) => bits as f64,
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
        }
    }
}

/// `value` as an integer of the type `T`, if it is one.
pub fn whole<T: TryFrom<i64>>(value: f64) -> Option<T> {
    (value as i64 as f64 == value).then(|| T::try_from(value as i64).ok()).flatten()
}

/// Part of a file, fit to quote in a message.
pub fn quoted(word: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&word[..word.len().min(40)]))
}

fn is_blank(byte: u8) -> bool {
    // DOS ends text files with 0x1A.
    byte.is_ascii_whitespace() || byte == 0x1A
}

fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// A cursor in a file, or in a line or section of it.
#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    source: &'a Source,
    at: usize,
    end: usize,
    /// Where the last thing read began.
    mark: usize,
    scope: &'static str,
    comments: bool,
    /// Set while values are packed, not written out.
    pub binary: Option<ByteOrder>,
}

impl<'a> Scanner<'a> {
    /// An error at the last thing read.
    pub fn error(&self, message: impl ToString) -> MeshError {
        let place = match self.binary {
            Some(_) => format!(", byte {}", self.mark),
            None => format!(", line {}", text::line_after(&self.source.bytes[..self.mark])),
        };
        MeshError { place, ..MeshError::new(&self.source.path, message) }
    }

    fn ended(&self, what: &str) -> MeshError {
        self.error(format!("the {} ends where {what} should follow; it may have been cut short", self.scope))
    }

    pub fn position(&self) -> usize {
        self.at
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.source.bytes[self.at..self.end]
    }

    /// A scanner of these bytes of the file alone. Messages call them a `scope`.
    pub fn part(&self, range: Range<usize>, scope: &'static str) -> Self {
        Self { at: range.start, end: range.end, mark: range.start, scope, ..*self }
    }

    fn take_while(&mut self, goes_on: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !goes_on(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// Skips blanks and comments, and tells whether nothing else is left.
    pub fn is_done(&mut self) -> bool {
        loop {
            self.take_while(is_blank);
            match self.rest().first() {
                Some(b'#') if self.comments => self.take_while(|byte| !ends_line(byte)),
                next => return next.is_none(),
            };
        }
    }

    pub fn word(&mut self) -> Option<&'a [u8]> {
        if self.is_done() {
            return None;
        }
        self.mark = self.at;
        let comments = self.comments;
        Some(self.take_while(|byte| !(is_blank(byte) || comments && byte == b'#')))
    }

    /// The next word, which must be there.
    pub fn name(&mut self, what: &str) -> Result<String> {
        self.word().map(|word| String::from_utf8_lossy(word).into_owned()).ok_or_else(|| self.ended(what))
    }

    /// Moves past the next word if it is `keyword`, in any letter case.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.word().is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes()));
        if found {
            *self = ahead;
        }
        found
    }

    /// The words that are left.
    pub fn words(mut self) -> impl Iterator<Item = &'a [u8]> {
        std::iter::from_fn(move || self.word())
    }

    pub fn mentions(self, keyword: &str) -> bool {
        self.words().any(|word| word.eq_ignore_ascii_case(keyword.as_bytes()))
    }

    /// What is left of the current line, even if that is nothing.
    pub fn rest_of_line(&mut self) -> Self {
        let start = self.at;
        self.take_while(|byte| !ends_line(byte));
        let line = self.part(start..self.at, "line");
        self.at += if self.rest().starts_with(b"\r\n") { 2 } else { self.rest().len().min(1) };
        line
    }

    /// The next line that holds anything.
    pub fn line(&mut self) -> Option<Self> {
        (!self.is_done()).then(|| {
            self.mark = self.at;
            self.rest_of_line()
        })
    }

    /// The next line, which must be there.
    pub fn expect_line(&mut self, what: &str) -> Result<Self> {
        self.line().ok_or_else(|| self.ended(what))
    }

    pub fn bytes(&mut self, count: usize, what: &str) -> Result<&'a [u8]> {
        self.mark = self.at;
        let bytes = self.rest().get(..count).ok_or_else(|| self.ended(what))?;
        self.at += count;
        Ok(bytes)
    }

    /// A number that is written out, even in a binary file.
    pub fn number(&mut self, what: &str) -> Result<f64> {
        let word = self.word().ok_or_else(|| self.ended(what))?;
        let text = str::from_utf8(word).unwrap_or_default();
        // Fortran writes its exponents with a D, and meshio under NumPy 2 writes np.int64(1) and the like.
        let unwrapped = || text.strip_prefix("np.")?.split_once('(')?.1.strip_suffix(')');
        let mended = || unwrapped().unwrap_or(text).replace(['d', 'D'], "e");
        text.parse().or_else(|_| mended().parse()).map_err(|_| {
            let hint = "; write decimals with a point, and separate numbers by blanks";
            let hint = if text.contains([',', ';']) { hint } else { "" };
            self.error(format!("expected {what} but found {}{hint}", quoted(word)))
        })
    }

    /// An integer that is written out, even in a binary file. It may be written as a decimal.
    pub fn integer<T: TryFrom<i64>>(&mut self, what: &str) -> Result<T> {
        let value = self.number(what)?;
        self.checked(value, what)
    }

    /// A number that is packed as a `scalar` if the file is binary.
    pub fn value(&mut self, scalar: Scalar, what: &str) -> Result<f64> {
        match self.binary {
            Some(order) => Ok(scalar.decode(self.bytes(scalar.size(), what)?, order)),
            None => self.number(what),
        }
    }

    /// An integer that is packed as a `scalar` if the file is binary.
    pub fn index<T: TryFrom<i64>>(&mut self, scalar: Scalar, what: &str) -> Result<T> {
        let value = self.value(scalar, what)?;
        self.checked(value, what)
    }

    fn checked<T: TryFrom<i64>>(&self, value: f64, what: &str) -> Result<T> {
        whole(value).ok_or_else(|| self.error(format!("{value:?} cannot be {what}")))
    }

    /// A point of which the file has the first `dimension` coordinates.
    pub fn point(&mut self, dimension: usize) -> Result<[f64; 3]> {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimension] {
            *coordinate = self.value(Scalar::DOUBLE, "a coordinate")?;
            if !coordinate.is_finite() {
                return Err(self.error(format!("a coordinate is {coordinate}")));
            }
        }
        Ok(point)
    }

    pub fn values(&mut self, count: usize, scalar: Scalar, what: &str) -> Result<Vec<f64>> {
        self.must_hold(count, if self.binary.is_some() { scalar.size() } else { 2 }, "numbers")?;
        let mut values = Vec::with_capacity(count);
        for _ in 0..count {
            values.push(self.value(scalar, what)?);
        }
        Ok(values)
    }

    /// Refuses a count of things, each at least `size` bytes long, for which too little is left.
    pub fn must_hold(&self, count: usize, size: usize, things: &str) -> Result<()> {
        let (left, scope) = (self.rest().len(), self.scope);
        // The last thing needs no blank after it.
        if count.saturating_mul(size) <= left + 1 {
            return Ok(());
        }
        Err(self.error(format!(
            "{count} {things} are announced, but only {left} bytes of the {scope} are left; \
             it has been cut short or the count is wrong"
        )))
    }

    /// Calls `read` with each of `count` records: lines of text, or a run of packed values.
    pub fn records(
        &mut self,
        count: usize,
        things: &str,
        mut read: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.must_hold(count, 2, things)?;
        for done in 0..count {
            if self.binary.is_some() {
                read(self)?;
            } else if let Some(mut line) = self.line() {
                read(&mut line)?;
            } else {
                let scope = self.scope;
                return Err(self.error(format!(
                    "the {scope} ends after {done} of {count} {things}; it has been cut short or the count is wrong"
                )));
            }
        }
        Ok(())
    }

    /// Refuses text beyond the things that a header has announced.
    pub fn finish(&mut self, things: &str) -> Result<()> {
        match self.binary.is_none() && self.word().is_some() {
            true => Err(self.error(format!("there are more {things} than announced; correct the count"))),
            false => Ok(()),
        }
    }

    /// The number of lines that hold anything.
    pub fn lines_left(mut self) -> usize {
        std::iter::from_fn(|| self.line()).count()
    }

    /// Reads the next line if it holds just one number.
    pub fn optional_header(&mut self, what: &str) -> Result<Option<usize>> {
        match { *self }.line() {
            Some(line) if line.words().count() == 1 => self.integer(what).map(Some),
            _ => Ok(None),
        }
    }
}
