//! Playing the linear filters. Nothing here allocates, locks or fails once it is built, but for the export.

mod convolver;
mod delay;
mod export;
mod path;
mod response;
mod rotator;
mod update;

pub use convolver::Convolver;
pub(crate) use delay::Delay;
pub(crate) use export::export;
pub(crate) use path::{FilterPath, TICK_BLOCKS};
pub(crate) use response::Response;
