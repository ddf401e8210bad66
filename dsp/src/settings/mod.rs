//! The one description of a rendering.
//!
//! Each setting is declared once, in `table.rs`. Its field in [`Settings`], its flag, its key in settings files,
//! its plugin parameter and its help all follow from that.

mod choices;
mod declare;
mod spec;
mod table;
mod value;

pub use choices::{Blend, Enhance, Fit, Focus, Input, Method, Output, Profile, Solver};
pub use spec::{Group, Kind, Scale, Spec, Unit};
pub use table::{Controls, Setting, Settings};
pub use value::{Field, Value};
