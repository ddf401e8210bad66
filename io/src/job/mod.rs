//! Whole jobs: from settings and a recording to a rendering or a calibration, with every check on the way.
//!
//! A [`Request`] holds settings, and a [`Session`] has loaded the files that they name. The `earframe` crate shows both
//! to programs, and the command and the Python package call that.

mod calibration;
mod faults;
mod header;
mod motion;
mod rendering;
mod reporter;
mod request;
mod session;
mod stream;

pub use calibration::Calibration;
pub use faults::Faults;
pub use motion::Motion;
pub use rendering::{Rendering, Writing, create_writer};
pub use reporter::Reporter;
pub use request::Request;
pub use session::Session;
