//! What a set of settings asks for, or why it cannot be had. Nothing here takes any time.

mod feeds;
mod resolve;
mod setup;
mod supervisor;
pub(crate) mod timing;
mod unused;

pub(crate) use feeds::{Feed, feeds};
pub use resolve::Plan;
pub use setup::{RATE_RANGE_HZ, Setup};
pub use supervisor::Supervisor;
