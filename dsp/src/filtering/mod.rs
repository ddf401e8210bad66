//! Playing the linear filters. Nothing here allocates, locks or fails once it is built, but for the export.

mod bank;
mod convolver;
mod delay;
mod export;
mod path;
mod pursuit;
mod response;
mod rotator;
mod update;

pub use convolver::Convolver;
pub(crate) use delay::Delay;
pub(crate) use export::export;
pub(crate) use path::FilterPath;
pub(crate) use response::{Response, Shown};
