//! The tables that these tests give to the manual.

use std::sync::Mutex;
use std::{env, fs};

use earframe_lab::RunningErrors;
use earframe_lab::chart::number;
use earframe_lab::studies::{spliced, table};

/// The headings of [`row`]'s cells, after its name.
pub const ERRORS: &str = "ILD (dB) | ITD (µs) | Magnitude (dB) | Coherence";

/// The errors of the linear rendering, and of the enhanced one.
pub fn row(name: &str, [a, b]: [RunningErrors; 2]) -> String {
    format!(
        "{name} | {:.1} → {:.1} | {:.0} → {:.0} | {:.1} → {:.1} | {:.2} → {:.2}",
        a.ild_db, b.ild_db, a.itd_us, b.itd_us, a.magnitude_db, b.magnitude_db, a.coherence, b.coherence
    )
}

/// A cell for each level. One that is no more than rounding reads "none".
pub fn cells(levels_db: &[f64], decimals: usize) -> String {
    let cell = |&level_db: &f64| if level_db < -100.0 { "none".into() } else { number(level_db, decimals) };
    levels_db.iter().map(cell).collect::<Vec<_>>().join(" | ")
}

/// Prints a table. If `EARFRAME_PAGE` names a page, the table also goes between that page's marks.
pub fn publish(mark: &str, heading: &str, rows: Vec<String>) {
    // The tests run in parallel, and each rewrites the whole page.
    static PAGE: Mutex<()> = Mutex::new(());
    let text = table(heading, rows);
    println!("{text}");
    if let Some(path) = env::var_os("EARFRAME_PAGE") {
        let _writing = PAGE.lock();
        fs::write(&path, spliced(&fs::read_to_string(&path).unwrap(), mark, &text).unwrap()).unwrap();
    }
}
