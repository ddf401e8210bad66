//! The manual's measured tables, and their places in its pages.

use anyhow::{Context, Result};

/// A Markdown table. The heading and each row are cells with ` | ` between them. Columns of figures are set flush right.
pub fn table(heading: &str, rows: impl IntoIterator<Item = String>) -> String {
    let rows = Vec::from_iter(rows);
    let is_figure =
        |cell: &str| cell.is_empty() || cell.starts_with(|c: char| c.is_numeric() || "-−+".contains(c));
    let rule = |column: usize| {
        let mut cells = rows.iter().filter_map(|row| row.split('|').nth(column));
        if column > 0 && cells.all(|cell| is_figure(cell.trim())) { "|--:" } else { "|---" }
    };
    let rules: String = (0..heading.split('|').count()).map(rule).collect();
    format!("| {heading} |\n{rules}|\n{}", rows.iter().map(|row| format!("| {row} |\n")).collect::<String>())
}

/// `page`, with `text` in place of all that stands between the line `<!-- mark -->` and the next `<!-- end -->`.
pub fn spliced(page: &str, mark: &str, text: &str) -> Result<String> {
    let (opening, closing) = (format!("<!-- {mark} -->\n"), "<!-- end -->");
    let (before, after) = page
        .split_once(&opening)
        .and_then(|(before, rest)| Some((before, rest.split_once(closing)?.1)))
        .with_context(|| {
            format!("the page has no place for \"{mark}\"; add the lines <!-- {mark} --> and {closing}")
        })?;
    Ok([before, &opening, text, closing, after].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_columns_of_figures_are_flush_right() {
        let text = table("Case | Fit | Error", ["1 | ls | −3 dB".into(), "2 | 4th | ".into()]);
        assert_eq!(text, "| Case | Fit | Error |\n|---|---|--:|\n| 1 | ls | −3 dB |\n| 2 | 4th |  |\n");
    }

    #[test]
    fn only_the_named_place_changes_and_one_that_is_missing_or_open_is_refused() {
        let page = "<!-- a-b -->\n1\n<!-- end -->\n<!-- a -->\n2\n<!-- end -->\n<!-- open -->\n";
        assert_eq!(spliced(page, "a", "new\n").unwrap(), page.replace('2', "new"));
        assert!(spliced(page, "b", "").is_err() && spliced(page, "open", "").is_err());
    }
}
