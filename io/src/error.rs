//! Why a file could not be used.

use std::fmt;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use earframe_dsp::{Defect, Refusal};

/// A refusal. Its text names the file, the line if there is one, the cause and the way out.
#[derive(Debug, Clone)]
pub struct Error {
    file: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
    data: Option<Box<Data>>,
}

/// The cause, where it is more than words.
#[derive(Debug, Clone)]
enum Data {
    Refusal(Refusal),
    Defect(Defect),
    System(ErrorKind),
}

/// A value, or the reason there is none.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error`] with a formatted cause, at a line if `line = n,` comes first.
macro_rules! refuse {
    (line = $line:expr, $($cause:tt)+) => {
        return Err($crate::Error::new(format!($($cause)+)).at_line($line))
    };
    ($($cause:tt)+) => {
        return Err($crate::Error::new(format!($($cause)+)))
    };
}
pub(crate) use refuse;

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { file: None, line: None, cause: cause.into(), data: None }
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.line.get_or_insert(line);
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.file.get_or_insert_with(|| path.to_owned());
        self
    }

    /// The same error, with its cause in other words.
    pub(crate) fn with_cause(self, cause: String) -> Self {
        Self { cause, ..self }
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line at fault in a typed file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The message without the file and the line.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The cause as data, if the settings cannot be played.
    pub fn refusal(&self) -> Option<&Refusal> {
        if let Data::Refusal(refusal) = self.data.as_deref()? { Some(refusal) } else { None }
    }

    /// The cause as data, if the file could be read and what it holds cannot be used.
    pub fn defect(&self) -> Option<&Defect> {
        if let Data::Defect(defect) = self.data.as_deref()? { Some(defect) } else { None }
    }

    /// The cause as data, if the system could not read or write the file.
    pub fn io_kind(&self) -> Option<ErrorKind> {
        if let Data::System(kind) = self.data.as_deref()? { Some(*kind) } else { None }
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        (&self.file, self.line, &self.cause) == (&other.file, other.line, &other.cause)
    }
}

impl Eq for Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}, line {line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let cause = match error.kind() {
            ErrorKind::NotFound => "there is no such file or folder".into(),
            ErrorKind::PermissionDenied => "permission denied".into(),
            ErrorKind::UnexpectedEof => "the file is cut short; copy it again from its source".into(),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
                "the disk is full; free some space, or write to another disk".into()
            }
            ErrorKind::BrokenPipe => "the program after the pipe has stopped reading".into(),
            ErrorKind::FileTooLarge => "the file is too large for this disk; write to another".into(),
            _ => error.to_string(),
        };
        Self { data: Some(Data::System(error.kind()).into()), ..Self::new(cause) }
    }
}

impl From<earframe_dsp::Error> for Error {
    fn from(error: earframe_dsp::Error) -> Self {
        Self::new(error.to_string())
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self { data: Some(Data::Refusal(refusal.clone()).into()), ..Self::new(refusal.to_string()) }
    }
}

impl From<Defect> for Error {
    fn from(defect: Defect) -> Self {
        Self { data: Some(Data::Defect(defect.clone()).into()), ..Self::new(defect.to_string()) }
    }
}

/// The warning for a recording that ends early, where nothing says how long it should be.
pub(crate) fn cut_off(present_s: f64) -> String {
    format!("it is cut off after {present_s:.3} s; what it holds is used")
}

/// Does work on a file, and names the file in any error. A panic, which a damaged file can raise deep in
/// another crate's reader, becomes an error too, so that it cannot take a DAW down.
pub(crate) fn with_file<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let damaged = |_| Err(Error::new("the file is damaged; copy it again from its source"));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(damaged).map_err(|error| error.in_file(path))
}

/// Someone's text, made fit to quote in a message: short, and with no control characters.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let printable = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    let start: String = text.chars().take(LONGEST).map(printable).collect();
    format!("\"{start}{}\"", if text.chars().nth(LONGEST).is_some() { "…" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_a_reader_becomes_an_error_that_names_the_file() {
        let error = with_file::<()>(Path::new("head.sofa"), || panic!("deep in a reader")).unwrap_err();
        assert_eq!(error.to_string(), "head.sofa: the file is damaged; copy it again from its source");
    }
}
