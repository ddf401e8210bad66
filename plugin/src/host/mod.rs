//! The boundary with hosts.
//!
//! An [`Instance`] is the plugin in terms that every format shares. `clap`, `vst3` and `jack` each translate
//! one format's calls into its methods, and decide nothing about the sound.
//!
//! nice-plug's own wrappers are not used. An adapter would have to intercept nearly every call, and would still run their
//! buffer copying and their shared background thread.

mod clap;
mod instance;
#[cfg(feature = "standalone")]
mod jack;
mod outbox;
mod parameters;
mod resident;
mod samples;
#[cfg(test)]
mod tests;
mod vst3;
mod window;

pub use self::instance::Instance;
use self::instance::{Event, Pace};
#[cfg(feature = "standalone")]
pub use self::jack::Jack;

/// Of the plugin, and of its vendor.
const NAME: &str = "Earframe";
const VERSION: &str = env!("CARGO_PKG_VERSION");
