//! What the command says. Results go to standard output; notes, warnings, errors and progress to standard error.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use earframe::Reporter;
pub use earframe_dsp::measure::channel_list;
pub use earframe_io::words::{count, span};
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints a result. A reader that has gone, as `head` does, is no fault.
pub fn say(text: impl Display) {
    BARS.suspend(|| _ = writeln!(io::stdout(), "{}", printable(text)));
}

/// Prints a warning, once however many files of a batch raise it.
pub fn warn(text: impl Display) {
    complain_once("warning", text);
}

/// The same for a choice that the command has made. Standard output may be carrying sound.
pub fn note(text: impl Display) {
    complain_once("note", text);
}

fn complain_once(level: &str, text: impl Display) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if SAID.lock().map_or(true, |mut said| said.insert(text.to_string())) {
        complain(level, text);
    }
}

/// Prints an error with its causes.
pub fn fail(error: &anyhow::Error) {
    complain("error", format!("{error:#}"));
}

fn complain(level: &str, text: impl Display) {
    BARS.suspend(|| _ = writeln!(io::stderr(), "{level}: {}", printable(text)));
}

/// Names from files must not be able to command the terminal.
fn printable(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// A bar that shows on a terminal once the work proves slow, and goes when it is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    const STEPS: f64 = 1000.0;
    const QUIET: Duration = Duration::from_millis(300);

    pub fn new(activity: &'static str) -> Self {
        let style = ProgressStyle::with_template("{msg} [{wide_bar}] {percent:>3}%  {eta:>3} left");
        let style = style.expect("the template is well formed").progress_chars("=> ");
        let bar = ProgressBar::hidden().with_style(style).with_message(activity);
        bar.set_length(Self::STEPS as u64);
        Self(BARS.add(bar.with_finish(ProgressFinish::AndClear)))
    }

    /// `done` runs from 0 to 1.
    pub fn set(&self, done: f64) {
        if self.0.elapsed() > Self::QUIET {
            self.0.set_position((done * Self::STEPS) as u64);
        }
    }
}

/// Prints one line of a description.
pub fn fact(label: &str, text: impl Display) {
    say(format!("  {label:<13}{text}"));
}

/// What the library has to say goes to the console.
pub fn reporter() -> Arc<dyn Reporter> {
    Arc::new(Console::default())
}

#[derive(Default)]
struct Console {
    designing: Mutex<Option<Progress>>,
}

impl Reporter for Console {
    fn warn(&self, message: &str) {
        warn(message);
    }

    fn note(&self, message: &str) {
        note(message);
    }

    fn designing(&self, done: f64) {
        let Ok(mut bar) = self.designing.lock() else { return };
        *bar = (done < 1.0).then(|| bar.take().unwrap_or_else(|| Progress::new("Designing")));
        bar.iter().for_each(|bar| bar.set(done));
    }
}
