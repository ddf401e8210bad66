//! From bytes in any common encoding to lines of text.

use std::io::Read;
use std::path::Path;

use crate::error::refuse;
use crate::input::{Format, Input};
use crate::limits::{self, Limit};
use crate::{FileKind, Result};

/// Reads a typed file that should be of the kind `expected`, and gives its text to `parse`.
pub fn load<T>(
    path: &Path,
    expected: FileKind,
    limit: Limit,
    parse: impl FnOnce(&str) -> Result<T>,
) -> Result<T> {
    let input = Input::open(path)?;
    let mistaken = || refuse!("it holds {}, and is not {}", input.content(), expected.name());
    if input.format != Format::Unknown {
        return mistaken();
    }
    limit.check(input.bytes)?;
    let mut bytes = limits::reserve(input.bytes as usize)?;
    (&input.file).take(input.bytes).read_to_end(&mut bytes)?;
    match decode(bytes) {
        text if text.contains('\0') && input.content() == expected.name() => {
            refuse!("it has zero bytes among its text, as a crash leaves them; copy it again from its source")
        }
        text if text.contains('\0') => mistaken(),
        text => parse(&text).map_err(|error| expected.explain(&text, error)),
    }
}

/// UTF-8, UTF-16 or UTF-32, marked or not; failing those, Latin-1. Only comments and names can differ
/// between code pages, never a number.
pub fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().map(|&quad| char::from_u32(unit(quad)).unwrap_or('\0')).collect()
    };
    let latin1 = |bytes: &[u8]| bytes.iter().map(|&byte| char::from(byte)).collect();
    let mut text: String = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| latin1(error.as_bytes())),
    };
    // Byte-order marks and zero-width spaces, and the end-of-file mark of DOS.
    let invisible = ['\u{feff}', '\u{200b}', '\u{1a}'];
    if invisible.iter().any(|&c| text.contains(c)) {
        text.retain(|c| !invisible.contains(&c));
    }
    text.truncate(text.trim_end_matches('\0').len());
    text
}

/// Each line with its number from 1, whether it ends as on Unix, Windows or the old Mac OS.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r')))
}
