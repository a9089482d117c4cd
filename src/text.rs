//! Text as people save it: the one place where byte-order marks and UTF-16 are decoded.

use std::borrow::Cow;
use std::path::Path;

/// Why a file is not readable text. The caller adds the file's name.
#[derive(Debug, thiserror::Error)]
#[error("line {line} is not valid {encoding} text; save the file as UTF-8")]
pub struct TextError {
    line: usize,
    encoding: &'static str,
}

/// Reads a file or a pipe, but no device, which might never end.
pub fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::FileTypeExt;
        let kind = std::fs::metadata(path)?.file_type();
        if kind.is_char_device() || kind.is_block_device() {
            return Err(std::io::Error::other("this is a device, not a file"));
        }
    }
    std::fs::read(path)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    let invalid = |valid: &[u8]| TextError { line: line_after(valid), encoding: "UTF-8" };
    match narrow(bytes)? {
        Cow::Borrowed(bytes) => {
            str::from_utf8(bytes).map(Cow::Borrowed).map_err(|error| invalid(&bytes[..error.valid_up_to()]))
        }
        Cow::Owned(bytes) => Ok(Cow::Owned(String::from_utf8_lossy(&bytes).into_owned())),
    }
}

/// Drops a byte-order mark and turns UTF-16 into UTF-8, leaving all other bytes as they are.
/// For formats that start as text and may go on in binary.
pub fn narrow(bytes: &[u8]) -> Result<Cow<'_, [u8]>, TextError> {
    // Without a mark, UTF-16 shows in the zero half of the first character, which is ASCII.
    let (body, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xEF, 0xBB, 0xBF, body @ ..] => return Ok(Cow::Borrowed(body)),
        [0xFF, 0xFE, body @ ..] => (body, u16::from_le_bytes),
        [0xFE, 0xFF, body @ ..] => (body, u16::from_be_bytes),
        [1..=127, 0, ..] => (bytes, u16::from_le_bytes),
        [0, 1..=127, ..] => (bytes, u16::from_be_bytes),
        _ => return Ok(Cow::Borrowed(bytes)),
    };
    let invalid = |valid: &str| TextError { line: line_after(valid.as_bytes()), encoding: "UTF-16" };
    let mut text = String::with_capacity(body.len() / 2);
    for character in char::decode_utf16(body.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]))) {
        match character {
            Ok('\0') | Err(_) => return Err(invalid(&text)),
            Ok(character) => text.push(character),
        }
    }
    if body.len() % 2 == 1 {
        return Err(invalid(&text));
    }
    Ok(Cow::Owned(text.into_bytes()))
}

/// The number of the line on which `bytes` end, counting from 1. Lines end in LF, CRLF or CR.
pub fn line_after(bytes: &[u8]) -> usize {
    let count = |end: u8| bytes.iter().filter(|&&byte| byte == end).count();
    1 + count(b'\n').max(count(b'\r'))
}

/// The candidate that `word` is most likely a slip for, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(100).collect::<String>().to_lowercase();
    let scored = candidates.into_iter().map(|candidate| {
        let lower = candidate.to_lowercase();
        let slips = strsim::osa_distance(&word, &lower);
        let close = slips <= word.len().max(lower.len()) / 3 || strsim::jaro_winkler(&word, &lower) > 0.85;
        (slips, candidate, close)
    });
    scored.filter(|&(.., close)| close).min_by_key(|&(slips, ..)| slips).map(|(_, candidate, _)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "{\"é\": \"µm\"}\r\n";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), text);
            }
        }
    }

    #[test]
    fn a_code_page_or_half_a_character_is_refused_with_its_line() {
        assert!(decode(b"a\nb\n\xB5m").unwrap_err().to_string().starts_with("line 3 is not valid UTF-8"));
        assert!(decode(b"a\0\n\0b").unwrap_err().to_string().starts_with("line 2 is not valid UTF-16"));
    }

    #[test]
    fn only_close_words_are_suggested() {
        let keys = ["geometry", "stimuli", "solver", "dt"];
        assert_eq!(nearest("Geomtery", keys), Some("geometry"));
        assert_eq!(nearest("stimulus", keys), Some("stimuli"));
        assert_eq!(nearest("banana", keys), None);
    }
}
