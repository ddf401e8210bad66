//! Why a design could not be made.

/// A refusal. Its text gives the cause and the way out.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or makes no sense beside another.
    #[error("{0}")]
    Settings(String),
    /// An array, an HRTF or a model cannot be used. The caller adds the file's name.
    #[error("{0}")]
    Data(String),
    /// The caller asked the work to stop.
    #[error("the design was cancelled")]
    Cancelled,
}

/// A value, or the reason there is none.
pub type Result<T> = std::result::Result<T, Error>;
