//! JSON and libconfig, which differ only in their punctuation, as entries that know their lines.
//!
//! Keys need no quotes, `=` may stand for `:`, and comments, curly quotes and spare separators are passed over.

use super::document::{Entry, Value};
use super::label::Label;
use crate::error::{quoted, refuse};
use crate::{Error, Result, limits};

const QUOTES: [char; 4] = ['"', '“', '”', '„'];
const PUNCTUATION: &str = "{}[](),;:=#";

/// The entries of a file, which may stand in braces or not.
pub fn parse(text: &str) -> Result<Vec<Entry>> {
    let mut parser = Parser { rest: text, line: 1 };
    let close = parser.takes('{').then_some('}');
    parser.entries(close, 0).and_then(|entries| parser.end().map(|()| entries))
}

/// Hands each item of a file that is one long list to `take`, so that only one is held at a time.
pub fn for_each_item(text: &str, take: impl FnMut(Value) -> Result<()>) -> Result<()> {
    let mut parser = Parser { rest: text, line: 1 };
    if !parser.takes('[') {
        return Err(parser.unexpected("["));
    }
    parser.items(']', 0, take).and_then(|()| parser.end())
}

struct Parser<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Parser<'a> {
    /// Up to `close`, or else to the end of the text.
    fn entries(&mut self, close: Option<char>, depth: usize) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        loop {
            self.skip_separators();
            if close.map_or(self.rest.is_empty(), |close| self.takes(close)) {
                return Ok(entries);
            }
            let (line, label) = (self.line, Label::new(self.word("a key")?));
            if !(self.takes(':') || self.takes('=')) {
                refuse!(
                    line = line,
                    "{} has no value; put a colon after each key, and write decimals with a point",
                    quoted(&label.text)
                );
            }
            entries.push(Entry { label, line, value: self.value(depth + 1)? });
        }
    }

    fn items(&mut self, close: char, depth: usize, mut take: impl FnMut(Value) -> Result<()>) -> Result<()> {
        loop {
            self.skip_separators();
            if self.takes(close) {
                return Ok(());
            }
            take(self.value(depth + 1)?)?;
        }
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        limits::NESTING.check(depth).map_err(|error| error.at_line(self.line))?;
        if self.takes('{') {
            return Ok(Value::Table(self.line, self.entries(Some('}'), depth)?));
        }
        let Some([_, close]) = [['[', ']'], ['(', ')']].into_iter().find(|pair| self.takes(pair[0])) else {
            let is_quoted = self.rest.starts_with(QUOTES);
            let word = self.word("a value")?;
            let number = word.parse().ok().filter(|number: &f64| number.is_finite() && !is_quoted);
            return Ok(number.map_or_else(|| Value::Text(word.into()), Value::Number));
        };
        let mut items = Vec::new();
        self.items(close, depth, |item| {
            items.push(item);
            Ok(())
        })?;
        Ok(Value::List(items))
    }

    /// A run of letters, or all that stands between quotes. Escapes are left as they are.
    fn word(&mut self, expected: &str) -> Result<&'a str> {
        let Some(inner) = self.rest.strip_prefix(QUOTES) else {
            let ends = |c: char| c.is_whitespace() || PUNCTUATION.contains(c);
            return match self.rest.find(ends).unwrap_or(self.rest.len()) {
                0 => Err(self.unexpected(expected)),
                length => Ok(self.advance(length).trim_matches('\'')),
            };
        };
        let closers = if self.rest.starts_with('"') { &QUOTES[..1] } else { &QUOTES };
        let mut is_escaped = false;
        let closes = |&(_, c): &(usize, char)| {
            let was_escaped = is_escaped;
            is_escaped = c == '\\' && !was_escaped;
            closers.contains(&c) && !was_escaped
        };
        let Some((length, quote)) = inner.char_indices().find(closes) else {
            refuse!(line = self.line, "a quotation is never closed; the file may be cut short")
        };
        self.advance(self.rest.len() - inner.len() + length + quote.len_utf8());
        Ok(&inner[..length])
    }

    fn takes(&mut self, mark: char) -> bool {
        self.skip_blanks();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn skip_separators(&mut self) {
        while self.takes(',') || self.takes(';') {}
    }

    /// Comments too, and the fence of a block that was copied from a web page.
    fn skip_blanks(&mut self) {
        loop {
            self.advance(self.rest.len() - self.rest.trim_start().len());
            let end = if self.rest.starts_with("/*") {
                self.rest.find("*/").map(|end| end + 2)
            } else if self.rest.starts_with(['#', '%', '`']) || self.rest.starts_with("//") {
                self.rest.find(['\n', '\r'])
            } else {
                return;
            };
            self.advance(end.unwrap_or(self.rest.len()));
        }
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let passed;
        (passed, self.rest) = self.rest.split_at(bytes);
        self.line += passed.matches(['\n', '\r']).count() - passed.matches("\r\n").count();
        passed
    }

    fn end(&mut self) -> Result<()> {
        self.skip_separators();
        if self.rest.is_empty() { Ok(()) } else { Err(self.unexpected("the end of the file")) }
    }

    fn unexpected(&self, expected: &str) -> Error {
        let cause = match self.rest.lines().next() {
            Some(found) => format!("{} stands where {expected} belongs; check the brackets", quoted(found)),
            None => "the file ends before its brackets close; copy it again from its source".into(),
        };
        Error::new(cause).at_line(self.line)
    }
}
