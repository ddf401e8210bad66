//! Settings as people write them: in files, and one at a time.

mod file;
mod stored;
mod values;

pub use file::SettingsFile;
pub use values::{choices, parse_value};
