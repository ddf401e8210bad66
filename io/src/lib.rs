//! Everything that Earframe reads and writes.
//!
//! | Module | Job |
//! |---|---|
//! | [`job`] | Rendering and calibrating, from files to files |
//! | [`audio`] | Recordings and the sound of videos, streamed |
//! | [`mod@array`], [`hrtf`] | Presets, geometry files, and the responses that [`measured`] reads |
//! | [`model`], [`mouth`], [`headphones`] | Neural models, what is learnt of a wearer's mouth, and equalisers |
//! | [`pose`], [`settings`] | Head motion and settings, as people and devices write them |
//! | [`pack`], [`Cache`] | Loaded data inside a DAW's project, and slow designs on disk |
//! | [`output`], [`pipe`] | Files that appear whole or not at all, and `-` in place of a file |
//! | [`tracker`] | Live head trackers |
//!
//! A loader either gives what the file holds, or an [`Error`] that names the file, the cause and the way out.
//!
//! This crate is a part of Earframe's implementation. Programs depend on the `earframe` crate.

pub mod array;
pub mod audio;
mod bytes;
mod cache;
mod error;
mod ffmpeg;
pub mod headphones;
pub mod hrtf;
mod input;
pub mod job;
mod kind;
mod limits;
pub mod measured;
pub mod model;
pub mod mouth;
pub mod output;
pub mod pack;
pub mod paths;
pub mod pipe;
pub mod pose;
pub mod settings;
mod sync;
pub mod tracker;
mod typed;
mod vrs;
pub mod words;

use std::sync::Arc;

pub use cache::Cache;
use earframe_dsp::Settings;
use earframe_dsp::acoustics::Hrtf;
use earframe_dsp::design::Setup;
pub use error::{Error, Result};
pub use kind::FileKind;
pub use measured::Angles;
pub use settings::SettingsFile;
pub use typed::number::parse_channels;

/// A setup with no array yet, in which the neural enhancement finds the models that ship.
pub fn setup(settings: Settings, hrtf: Arc<Hrtf>, rate_hz: f64) -> Setup {
    let mut setup = Setup::new(settings, hrtf, rate_hz);
    setup.shipped_models = model::shipped;
    setup
}

/// What a file held, and what its reader has to say about it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded<T> {
    /// What it held.
    pub value: Arc<T>,
    /// What the reader had to decide or leave out, each as a clause about "it". Show them with the file's name.
    pub warnings: Vec<String>,
}

impl<T> Loaded<T> {
    fn new(value: T, warnings: Vec<String>) -> Self {
        Self { value: Arc::new(value), warnings }
    }

    /// Another value, with the same warnings.
    pub fn map<U>(self, change: impl FnOnce(Arc<T>) -> U) -> Loaded<U> {
        Loaded::new(change(self.value), self.warnings)
    }
}
