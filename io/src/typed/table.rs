//! Tables of numbers under a header, separated by commas, semicolons, tabs, bars or spaces.

use std::cell::Cell;

use super::label::{Label, Quantity};
use super::{number, text};
use crate::error::{quoted, refuse};
use crate::{Error, Result, limits};

/// In the order in which they are tried. The space stands for any run of blanks.
const SEPARATORS: [char; 5] = ['\t', ';', ',', '|', ' '];

/// The header is sought this far down.
const MOST_TITLE_LINES: usize = 200;

pub struct Table<'a> {
    text: &'a str,
    separator: char,
    pub header_line: usize,
    pub labels: Vec<Label>,
    /// The first lines with a decimal point and with a decimal comma.
    decimal_lines: Cell<[Option<usize>; 2]>,
}

pub struct Row<'a> {
    pub line: usize,
    pub cells: Vec<&'a str>,
}

/// Where a quantity stands in each row, and the factor to its base unit.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    pub index: usize,
    scale: f64,
}

impl<'a> Table<'a> {
    /// The table under the line that, cut at one of the separators, passes `is_header`. A title may pass too,
    /// so it is the first such line with numbers under it, or failing that the first of all.
    pub fn find(text: &'a str, is_header: impl Fn(&[Label]) -> bool) -> Option<Self> {
        let header = |header_line, line: &str, separator| {
            // NumPy writes its header as a comment.
            let cells = split(line.trim_start_matches(['#', '%', ' ']), separator).ok()?;
            let labels = if separator == ' ' {
                attach_units(&cells)
            } else {
                cells.into_iter().map(Label::new).collect()
            };
            let table = Self { text, separator, header_line, labels, decimal_lines: Cell::default() };
            is_header(&table.labels).then(|| table.with_row_of_units())
        };
        let lines = text::lines(text).take(MOST_TITLE_LINES).filter(|(_, line)| line.len() < 1 << 16);
        let (comments, others): (Vec<_>, Vec<_>) = lines.partition(|(_, line)| is_comment(line));
        let lines = others.into_iter().chain(comments.into_iter().rev());
        let mut tables =
            lines.filter_map(|(number, line)| SEPARATORS.iter().find_map(|&s| header(number, line, s)));
        let first = tables.next()?;
        if first.starts_with_numbers() {
            Some(first)
        } else {
            tables.find(Self::starts_with_numbers).or(Some(first))
        }
    }

    /// The table of a text that has only rows, which has as many columns as `headings`.
    pub fn without_header<'b>(text: &'a str, headings: impl Iterator<Item = &'b str>) -> Self {
        let labels: Vec<_> = headings.map(Label::new).collect();
        let table = Self { text, separator: ' ', header_line: 0, labels, decimal_lines: Cell::default() };
        let first = table.lines().next().unwrap_or_default().1;
        let fits =
            |&separator: &char| split(first, separator).is_ok_and(|cells| cells.len() == table.labels.len());
        Self { separator: SEPARATORS.into_iter().find(fits).unwrap_or(' '), ..table }
    }

    fn starts_with_numbers(&self) -> bool {
        let is_numeric = |row: Row| row.cells.iter().any(|cell| number::parse(cell).is_ok());
        self.rows().next().is_some_and(|row| row.is_ok_and(is_numeric))
    }

    /// Loggers put the units in a second row of the header.
    fn with_row_of_units(mut self) -> Self {
        let Some(Ok(row)) = self.rows().next() else { return self };
        let with_unit = |(label, unit): (&Label, &&str)| {
            let repeated = Label::new(&format!("{} {unit}", label.name));
            if label.unit.is_some() && repeated.unit == label.unit {
                repeated
            } else {
                Label::new(&format!("{} {unit}", label.text))
            }
        };
        let joined: Vec<_> = self.labels.iter().zip(&row.cells).map(with_unit).collect();
        if joined.iter().zip(&self.labels).all(|(joined, label)| joined.name == label.name) {
            self.labels.splice(..joined.len(), joined);
            self.header_line = row.line;
        }
        self
    }

    /// The lines above the header.
    pub fn titles(&self) -> impl Iterator<Item = (usize, &'a str)> {
        text::lines(self.text).take(self.header_line.saturating_sub(1))
    }

    /// The cells of those lines.
    pub fn title_rows(&self) -> impl Iterator<Item = Vec<&'a str>> {
        self.titles().filter_map(|(_, line)| split(line, self.separator).ok())
    }

    /// Where the first column that has one of `names` stands.
    pub fn position(&self, names: &str) -> Option<usize> {
        self.labels.iter().position(|label| label.is(names))
    }

    /// The rows under the header, but for empty ones, comments, and the header again.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'a>>> + use<'a, '_> {
        self.lines().filter_map(|(line, content)| {
            self.row(line, content).map_err(|error| error.at_line(line)).transpose()
        })
    }

    /// A bound on the number of rows that is quick to find.
    pub fn most_rows(&self) -> usize {
        self.lines().count()
    }

    fn lines(&self) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        text::lines(self.text)
            .skip(self.header_line)
            .filter(|(_, line)| !line.is_empty() && !is_comment(line))
    }

    fn row(&self, line: usize, content: &'a str) -> Result<Option<Row<'a>>> {
        let mut cells = split(content, self.separator)?;
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let headings =
            self.labels.iter().rposition(|label| !label.text.is_empty()).map_or(0, |last| last + 1);
        if cells.len() > headings {
            refuse!(
                "this row has {} values under {headings} headings; if it has decimal commas, separate the \
                 columns with semicolons or tabs",
                cells.len()
            );
        }
        // Also true of an empty row.
        let repeats_header = cells.iter().zip(&self.labels).all(|(cell, label)| label.is_spelled(cell));
        Ok((!repeats_header).then_some(Row { line, cells }))
    }

    /// The one column that has one of `names`.
    pub fn column(&self, names: &str, quantity: Quantity) -> Result<Option<Column>> {
        let mut found = (0..self.labels.len()).filter(|&index| self.labels[index].is(names));
        match (found.next(), found.next()) {
            (Some(a), Some(b)) => {
                let (a, b) = (quoted(&self.labels[a].text), quoted(&self.labels[b].text));
                refuse!(line = self.header_line, "the columns {a} and {b} mean the same; remove one")
            }
            (index, _) => index.map(|index| self.column_at(index, quantity)).transpose(),
        }
    }

    pub fn column_at(&self, index: usize, quantity: Quantity) -> Result<Column> {
        let scale = self.labels[index].scale(quantity).map_err(|error| error.at_line(self.header_line))?;
        Ok(Column { index, scale })
    }

    /// A cell's number, in its base unit.
    pub fn number(&self, row: &Row, column: Column) -> Result<f64> {
        Ok(self.unscaled(row, column.index)? * column.scale)
    }

    /// A cell's number, in the unit of its heading.
    pub fn unscaled(&self, row: &Row, index: usize) -> Result<f64> {
        let label = &self.labels[index];
        let cell = without_unit(row.cell(index), label);
        let in_column = |error| {
            Error::new(format!("under {}, {error}; correct or remove this row", quoted(&label.text)))
                .at_line(row.line)
        };
        let value = number::parse(cell).map_err(in_column)?;
        self.check_decimal_mark(cell, row.line)?;
        Ok(value)
    }

    /// Beside 0.5, the comma in 1,250 may group thousands. Rather than guess, a table keeps to one mark.
    fn check_decimal_mark(&self, cell: &str, line: usize) -> Result<()> {
        let Some(mark) = cell.bytes().rfind(|byte| b".,".contains(byte)) else { return Ok(()) };
        let mut lines = self.decimal_lines.get();
        lines[usize::from(mark == b',')].get_or_insert(line);
        self.decimal_lines.set(lines);
        match lines {
            [Some(point), Some(comma)] => refuse!(
                line = line,
                "{} is ambiguous, for line {point} has a decimal point and line {comma} a decimal comma; \
                 keep to one, and do not group thousands",
                quoted(cell)
            ),
            _ => Ok(()),
        }
    }
}

impl<'a> Row<'a> {
    /// Empty past the end of the row.
    pub fn cell(&self, index: usize) -> &'a str {
        self.cells.get(index).copied().unwrap_or_default()
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    // A spreadsheet writes these in place of a value, and such a row must not pass unseen.
    const FAULTS: [&str; 8] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#WERT!"];
    let line = line.trim_start();
    line.starts_with(['#', '%', '`']) && !FAULTS.iter().any(|fault| line.starts_with(fault))
}

/// A cell may repeat its heading's unit. Under a heading with none, it may name the base unit.
fn without_unit<'a>(cell: &'a str, heading: &Label) -> &'a str {
    let (number, suffix) =
        cell.split_at(cell.trim_end_matches(|c: char| c.is_alphabetic() || c == '°').len());
    let repeats = |unit: (Quantity, f64)| heading.unit.map_or(unit.1 == 1.0, |own| own == unit);
    if !suffix.is_empty() && Label::new(&format!("value {suffix}")).unit.is_some_and(repeats) {
        number.trim_end()
    } else {
        cell
    }
}

/// The cells of a line, trimmed and unquoted. A separator between quotes separates nothing.
fn split(line: &str, separator: char) -> Result<Vec<&str>> {
    let mut in_quotes = false;
    let separates = |c: char| {
        in_quotes ^= c == '"';
        !in_quotes && (c == separator || separator == ' ' && c.is_whitespace())
    };
    let cells = line.split(separates).map(|cell| cell.trim().trim_matches('"').trim());
    let mut cells = cells.filter(|cell| separator != ' ' || !cell.is_empty());
    let kept: Vec<_> = cells.by_ref().take(limits::COLUMNS.most as usize).collect();
    limits::COLUMNS.check(kept.len() + cells.count())?;
    Ok(kept)
}

/// Where spaces separate the columns, `time (s)` is still one heading.
fn attach_units(words: &[&str]) -> Vec<Label> {
    words.chunk_by(|_, next| next.starts_with(['(', '['])).map(|words| Label::new(&words.join(" "))).collect()
}
