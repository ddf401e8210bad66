//! Why a design could not be made. A [`Refusal`] or a [`Defect`] has the cause as data, and an [`Error`] in words.

mod defect;
mod refusal;

pub use defect::Defect;
pub use refusal::Refusal;

/// A refusal. Its text gives the cause and the way out.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or makes no sense beside another: the words of a [`Refusal`].
    #[error("{0}")]
    Settings(String),
    /// An array, an HRTF or a model cannot be used: the words of a [`Defect`]. The caller adds the file's name.
    #[error("{0}")]
    Data(String),
    /// The caller asked the work to stop.
    #[error("the design was cancelled")]
    Cancelled,
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Settings(refusal.to_string())
    }
}

impl From<Defect> for Error {
    fn from(defect: Defect) -> Self {
        Self::Data(defect.to_string())
    }
}

/// A value, or the reason there is none.
pub type Result<T, E = Error> = std::result::Result<T, E>;
