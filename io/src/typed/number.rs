//! Numbers, and lists of channels, as people write them.

use crate::error::{quoted, refuse};
use crate::{Result, limits};

/// A finite number with a decimal point or a decimal comma. Where both occur, the first groups thousands.
pub fn parse(text: &str) -> Result<f64> {
    match text.parse().or_else(|_| plain(text).parse()) {
        Ok(number) if f64::is_finite(number) => Ok(number),
        _ if text.is_empty() => refuse!("a number is missing"),
        _ => refuse!("{} is not a number", quoted(text)),
    }
}

fn plain(text: &str) -> String {
    // Spreadsheets mark a number that they keep as text with an apostrophe, or as the formula ="1".
    let text = text.trim().trim_start_matches(['\'', '=']).trim_matches('"').replace(['−', '–'], "-");
    let whole_end = text.rfind([',', '.']).unwrap_or(text.len());
    let (whole, fraction) = text.split_at(whole_end);
    let grouping = [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’'];
    match grouping.into_iter().find(|&mark| is_grouped(whole, mark) && !fraction.starts_with(mark)) {
        Some(mark) => whole.replace(mark, "") + &fraction.replace(',', "."),
        None => text.replace(',', "."),
    }
}

/// Whether `text` could be a whole number whose thousands are grouped by `separator`, as 1,500 could.
pub fn is_grouped(text: &str, separator: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+', '−']).split_once(separator).is_some_and(|(first, rest)| {
        let leads = (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
        leads && rest.split(separator).all(|group| group.len() == 3 && digits(group))
    })
}

/// Reads a list of channels or microphones, counted from 1: `1-4`, `2,3,5`, `8-5`, `1-3,7`.
pub fn parse_channels(text: &str) -> Result<Vec<usize>> {
    let channel = |word: &str| match word.trim().parse() {
        Ok(channel @ 1..) if channel as u64 <= limits::CHANNELS.most => Ok(channel),
        _ => refuse!(
            "{} is not a channel from 1 to {}; write a list such as 1-4 or 2,3,5",
            quoted(word.trim()),
            limits::CHANNELS.most
        ),
    };
    let mut channels: Vec<usize> = Vec::new();
    for item in text.split([',', ';']).filter(|item| !item.trim().is_empty()) {
        let (first, last) = item.split_once(['-', '–']).unwrap_or((item, item));
        match (channel(first)?, channel(last)?) {
            (first, last) if first <= last => channels.extend(first..=last),
            (first, last) => channels.extend((last..=first).rev()),
        }
        limits::CHANNELS.check(channels.len())?;
    }
    Ok(channels)
}
