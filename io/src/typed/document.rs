//! TOML as people type it: keys in any case and unit, and values that strict TOML would refuse.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::label::{Label, Quantity};
use super::{number, text};
use crate::error::{quoted, refuse};
use crate::{Error, Result, limits};
use earframe_dsp::Defect;

/// A key and its value.
#[derive(Debug, Clone)]
pub struct Entry {
    pub label: Label,
    pub line: usize,
    pub value: Value,
}

#[derive(Debug, Clone)]
pub enum Value {
    Number(f64),
    /// A string, or anything else that is not a number, as it was typed.
    Text(String),
    List(Vec<Value>),
    /// The line on which the table starts, and its entries.
    Table(usize, Vec<Entry>),
}

/// The entries at the top of a file, in its order. `is_key` tells a mistyped first entry from a title.
pub fn parse(text: &str, is_key: impl Fn(&Label) -> bool) -> Result<Vec<Entry>> {
    let lines: Vec<_> = text::lines(text).map(|(_, line)| line).collect();
    let mut source = lines.join("\n");
    if DeTable::parse(&source).is_err() {
        source = mend(&lines, is_key);
    }
    let source = Source { text: &source, line_ends: source.match_indices('\n').map(|(at, _)| at).collect() };
    let table = DeTable::parse(source.text).map_err(|error| {
        let line = source.line_at(error.span().map_or(0, |span| span.start));
        let content = quoted(lines.get(line - 1).unwrap_or(&"").trim());
        Error::new(format!("{content} is not TOML: {}", error.message().trim())).at_line(line)
    })?;
    source.entries(table.get_ref(), 0)
}

/// Blanks the titles above the first entry, and quotes each value that is not TOML, such as `0,10`, `open` or
/// `"C:\Heads"`, so that whoever asks for it can read it leniently. Lines keep their numbers.
fn mend(lines: &[&str], is_key: impl Fn(&Label) -> bool) -> String {
    let starts_content = |line: &&str| {
        let first_word = line.trim().split([' ', ':', '\t', ',', ';']).next().unwrap_or_default();
        let is_mistyped = is_key(&Label::new(first_word)) && line.split_whitespace().count() <= 2;
        (line.contains('=') || first_word.starts_with('[') || is_mistyped) && !first_word.starts_with('#')
    };
    let titles = lines.iter().position(starts_content).unwrap_or(0);
    let mend_line = |line: &&str| {
        let line = line.replace(['“', '”', '„'], "\"").replace(['‘', '’'], "'").replace('\u{a0}', " ");
        let is_plain = |key: &str| !key.contains(['#', '{', '"', '\'']);
        match line.split_once('=') {
            Some((key, value)) if is_plain(key) && !continues(value) && DeTable::parse(&line).is_err() => {
                let value = value.trim();
                let value = match value.strip_prefix(['"', '\'']) {
                    Some(rest) => rest.split(&value[..1]).next(),
                    None => value.split('#').next().map(|value| value.trim().trim_end_matches(';')),
                };
                format!(
                    "{} = {}",
                    toml::Value::from(key.trim()),
                    toml::Value::from(value.unwrap_or_default())
                )
            }
            // The fence of a block that was copied from a web page.
            _ if line.starts_with("```") => String::new(),
            _ => line,
        }
    };
    "\n".repeat(titles) + &lines[titles..].iter().map(mend_line).collect::<Vec<_>>().join("\n")
}

/// Whether a value goes on in the next line.
fn continues(value: &str) -> bool {
    let count = |mark| value.matches(mark).count();
    count("[") > count("]") || count("{") > count("}") || count("\"\"\"") + count("'''") == 1
}

struct Source<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
}

impl Source<'_> {
    fn line_at(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn entries(&self, table: &DeTable, depth: usize) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for (key, value) in table {
            let line = self.line_at(key.span().start);
            let value = self.value(value, depth + 1).map_err(|error| error.at_line(line))?;
            entries.push(Entry { label: Label::new(key.get_ref()), line, value });
        }
        entries.sort_by_key(|entry| entry.line);
        Ok(entries)
    }

    fn value(&self, value: &Spanned<DeValue>, depth: usize) -> Result<Value> {
        limits::NESTING.check(depth)?;
        let typed = self.text.get(value.span()).unwrap_or_default();
        Ok(match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(_) | DeValue::Float(_) => Value::Number(number::parse(&typed.replace('_', ""))?),
            DeValue::Boolean(_) | DeValue::Datetime(_) => Value::Text(typed.into()),
            DeValue::Array(_) if mixes_commas(typed) => {
                refuse!(
                    "{} is ambiguous; write decimals with a point, and a space after every comma",
                    quoted(typed)
                )
            }
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| self.value(item, depth + 1)).collect::<Result<_>>()?)
            }
            DeValue::Table(table) => {
                Value::Table(self.line_at(value.span().start), self.entries(table, depth)?)
            }
        })
    }
}

/// Whether a list reads like `[1,5, 2]`: three numbers to TOML, and two to whoever writes decimal commas.
fn mixes_commas(list: &str) -> bool {
    let between_digits =
        |three: &[u8]| three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit();
    list.contains(", ")
        && !list.contains(['.', '{', '"', '#', '\n'])
        && list.as_bytes().windows(3).any(between_digits)
}

impl Entry {
    /// An error at this entry's line that begins with its key.
    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("{}: {cause}", quoted(&self.label.text))).at_line(self.line)
    }

    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text.trim()),
            _ => Err(self.fault("give text in quotes")),
        }
    }

    pub fn switch(&self) -> Result<bool> {
        match self.text().map(str::to_lowercase).as_deref() {
            Ok("true" | "yes" | "on") => Ok(true),
            Ok("false" | "no" | "off") => Ok(false),
            _ => Err(self.fault("give true or false")),
        }
    }

    /// A list of tables: the line and the entries of each.
    pub fn tables(&self) -> Option<Vec<(usize, &[Entry])>> {
        let Value::List(items) = &self.value else { return None };
        items
            .iter()
            .map(
                |item| {
                    if let Value::Table(line, entries) = item { Some((*line, &entries[..])) } else { None }
                },
            )
            .collect()
    }

    /// In the base unit of `quantity`.
    pub fn number(&self, quantity: Quantity) -> Result<f64> {
        self.scaled(&self.value, quantity)
    }

    /// A list, or one number, in the base unit of `quantity`.
    pub fn numbers(&self, quantity: Quantity) -> Result<Vec<f64>> {
        match &self.value {
            Value::List(items) => items.iter().map(|item| self.scaled(item, quantity)).collect(),
            Value::Text(text) => {
                let list = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
                let separator = match [";", ", "].into_iter().find(|mark| list.contains(mark)) {
                    Some(mark) => mark,
                    None if list.contains('.') || !list.contains(',') => ",",
                    None => {
                        return Err(
                            self.fault(format!("{} is ambiguous; write decimals with a point", quoted(text)))
                        );
                    }
                };
                list.split(separator)
                    .map(|item| self.scaled(&Value::Text(item.trim().into()), quantity))
                    .collect()
            }
            single => Ok(vec![self.scaled(single, quantity)?]),
        }
    }

    /// A whole number from 0.
    pub fn count(&self) -> Result<usize> {
        match self.number(Quantity::Ratio)? {
            number if number.fract() == 0.0 && (0.0..1e9).contains(&number) => Ok(number as usize),
            number => Err(self.fault(format!("{number} is not a whole number from 0"))),
        }
    }

    fn scaled(&self, value: &Value, quantity: Quantity) -> Result<f64> {
        let scale = self.label.scale(quantity).map_err(|error| error.at_line(self.line))?;
        match value {
            Value::Number(number) => Ok(number * scale),
            Value::Text(text) if number::is_grouped(text, ',') => {
                let (whole, decimal) = (text.replace(',', ""), text.replace(',', "."));
                Err(self.fault(format!("{text} is ambiguous; write {whole} or {decimal}")))
            }
            Value::Text(text) => Ok(scale * number::parse(text).map_err(|error| self.fault(error))?),
            _ => Err(self.fault("give a number")),
        }
    }
}

/// The one entry that has one of `names`.
pub fn find<'a>(entries: &'a [Entry], names: &str) -> Result<Option<&'a Entry>> {
    let mut found = entries.iter().filter(|entry| entry.label.is(names));
    match (found.next(), found.next()) {
        (Some(first), Some(second)) => Err(second.fault(format!(
            "it repeats {} of line {}; remove one",
            quoted(&first.label.text),
            first.line
        ))),
        (first, _) => Ok(first),
    }
}

/// The value at the end of a path of keys through nested tables.
pub fn find_within<'a>(mut entries: &'a [Entry], path: &[&str]) -> Result<Option<&'a Entry>> {
    let mut found = None;
    for names in path {
        found = find(entries, names)?;
        entries = if let Some(Entry { value: Value::Table(_, inner), .. }) = found { inner } else { &[] };
    }
    Ok(found)
}

/// Refuses a file from a later Earframe. One that names no version has version 1.
pub fn check_version(entries: &[Entry], newest: usize) -> Result<()> {
    let Some(entry) = find(entries, "version")? else { return Ok(()) };
    match entry.count()? {
        0 => Err(entry.fault("versions count from 1")),
        found if found > newest => {
            Err(Error::from(Defect::NewerVersion { found, newest }).at_line(entry.line))
        }
        _ => Ok(()),
    }
}
