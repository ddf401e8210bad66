//! Which language a text is in, told from its first lines.

use super::{table, text};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Syntax {
    /// TOML, a table, or prose.
    Plain,
    Json,
    Xml,
    Html,
    Yaml,
    /// No text at all.
    Binary,
}

impl Syntax {
    pub fn of(text: &str) -> Self {
        let lines = text::lines(text).map(|(_, line)| line.trim());
        let lines =
            lines.filter(|line| !(line.is_empty() || table::is_comment(line) || line.starts_with("//")));
        let lines: Vec<String> = lines.take(20).map(|line| line.chars().take(200).collect()).collect();
        let start = lines.concat().to_lowercase();
        let in_lists = start.trim_start_matches(['[', ' ']);
        let is_item = |line: &String| line.starts_with('-') || line.ends_with(':') || line.contains(": ");
        // A name in a foreign code page reads as a few control characters.
        let controls = start.chars().filter(|c| c.is_control() && !c.is_whitespace()).count();
        let is_tag = start.starts_with('<') && lines[0].ends_with('>') && start.contains(['=', '/']);
        if start.contains('\0') || 5 * controls > start.chars().count() {
            Self::Binary
        } else if start.starts_with("<!doctype html") || start.starts_with("<html") {
            Self::Html
        } else if is_tag || start.starts_with("<?xml") {
            Self::Xml
        } else if in_lists.starts_with('{')
            || start.starts_with('[') && in_lists.starts_with(|c: char| c.is_ascii_digit() || c == '-')
        {
            Self::Json
        } else if lines.len() > 1 && lines.iter().all(is_item) && start.contains(':') && !start.contains('=')
        {
            Self::Yaml
        } else {
            Self::Plain
        }
    }

    /// For a text that no reader claims.
    pub fn content(self) -> &'static str {
        match self {
            Self::Plain => "text",
            Self::Json => "JSON of a layout that Earframe does not read",
            Self::Xml => "XML of a layout that Earframe does not read",
            Self::Html => "a web page, as a failed download leaves",
            Self::Yaml => "YAML",
            Self::Binary => "binary data with no header that Earframe knows",
        }
    }
}
