//! The manual's measured tables, and their places in its pages.

use anyhow::{Context, Result};

/// A Markdown table. The heading and each row are cells with ` | ` between them.
pub fn table(heading: &str, rows: impl IntoIterator<Item = String>) -> String {
    let rule = "|---".repeat(heading.split('|').count());
    format!(
        "| {heading} |\n{rule}|\n{}",
        rows.into_iter().map(|row| format!("| {row} |\n")).collect::<String>()
    )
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
    fn only_the_named_place_changes_and_one_that_is_missing_or_open_is_refused() {
        let page = "<!-- a-b -->\n1\n<!-- end -->\n<!-- a -->\n2\n<!-- end -->\n<!-- open -->\n";
        assert_eq!(spliced(page, "a", "new\n").unwrap(), page.replace('2', "new"));
        assert!(spliced(page, "b", "").is_err() && spliced(page, "open", "").is_err());
    }
}
