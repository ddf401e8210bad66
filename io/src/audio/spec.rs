//! The form of an audio file that is to be written.

use std::path::Path;

use earframe_dsp::settings::{Input, Output};

use super::sink::Container;
use super::{Broadcast, Info, Picture};

/// What the channels mean to a player.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Left and right.
    Binaural,
    /// Channels that belong to no loudspeaker, and of which no more is said.
    Discrete,
    /// Ambisonics in ACN order and SN3D.
    Ambix,
    /// Ambisonics in ACN order and N3D.
    N3d,
    /// The left ear's AmbiX channels, then the right ear's.
    Bilateral,
    /// The microphones of this preset.
    Array(&'static str),
}

impl From<Output> for Content {
    fn from(to: Output) -> Self {
        match to {
            Output::Binaural => Self::Binaural,
            Output::Ambix => Self::Ambix,
            Output::N3d => Self::N3d,
            Output::Bilateral => Self::Bilateral,
            _ => Self::Discrete,
        }
    }
}

impl Content {
    /// That of a recording that is copied as it is.
    pub fn of(info: &Info) -> Self {
        match info.mark.as_ref().filter(|mark| mark.channels.is_empty()).map(|mark| (mark.from, mark.array)) {
            Some((Input::Mics, Some(preset))) => Self::Array(preset),
            Some((Input::Ambix, _)) => Self::Ambix,
            Some((Input::N3d, _)) => Self::N3d,
            Some((Input::Bilateral, _)) => Self::Bilateral,
            _ => Self::Discrete,
        }
    }

    /// What a file's comment says of it, in words that the reader of marks knows.
    pub(crate) fn note(self) -> Option<String> {
        match self {
            Self::Binaural | Self::Discrete => None,
            Self::Ambix => Some("Ambisonics ACN/SN3D (AmbiX)".into()),
            Self::N3d => Some("Ambisonics ACN/N3D".into()),
            Self::Bilateral => Some("Bilateral Ambisonics".into()),
            Self::Array(preset) => Some(format!("Array={preset}")),
        }
    }
}

/// How samples are stored. Integers are rounded, with no dither.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// 32-bit float, which cannot clip.
    Float,
    /// 16-bit integer.
    Int16,
    /// 24-bit integer.
    Int24,
    /// 32-bit integer.
    Int32,
}

impl Depth {
    /// Float, or 24 bits for a file in which players expect integers.
    pub(crate) fn usual_for(path: &Path) -> Self {
        if matches!(Container::of(path), Ok(Container::Flac | Container::Movie(_))) {
            Self::Int24
        } else {
            Self::Float
        }
    }

    pub(super) fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Int32 | Self::Float => 4,
        }
    }
}

/// The form of a file to be written. Its container follows from its extension.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spec {
    /// Frames a second.
    pub rate_hz: u32,
    /// The number of channels.
    pub channels: usize,
    /// What they mean.
    pub content: Content,
    /// How samples are stored.
    pub depth: Depth,
    /// The source's place in time. Only WAV and Wave64 have room for it.
    pub broadcast: Option<Broadcast>,
    /// What a movie is to show.
    pub picture: Option<Picture>,
    /// Whether standard output gets the sound as it is written, and not once it is whole.
    pub is_live: bool,
}

impl Spec {
    /// 32-bit float, with no broadcast extension.
    pub fn new(rate_hz: u32, channels: usize, content: Content) -> Self {
        Self {
            rate_hz,
            channels,
            content,
            depth: Depth::Float,
            broadcast: None,
            picture: None,
            is_live: false,
        }
    }

    pub(super) fn frame_bytes(&self) -> usize {
        self.channels * self.depth.bytes()
    }
}
