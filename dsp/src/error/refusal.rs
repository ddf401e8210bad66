//! Settings that cannot be played.

#![expect(missing_docs, reason = "each variant's message says what its fields are")]

use std::ops::RangeInclusive;

/// Why settings cannot be played, with what was expected and what was found.
///
/// A `setting` is named as its flag is, without the dashes. Channels and microphones are counted from 1.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// A word is none of a setting's choices.
    #[error("\"{found}\" is not one of: {}", expected.join(", "))]
    #[non_exhaustive]
    UnknownChoice { found: String, expected: &'static [&'static str] },
    /// A number is out of its range. `subject` is the setting in words.
    #[error("{subject} is {found}; give a value from {} to {}", expected.start(), expected.end())]
    #[non_exhaustive]
    OutOfRange { setting: &'static str, subject: String, found: f64, expected: RangeInclusive<f64> },
    /// One setting's value does not go with the others. `expected` is a value that would, or several.
    #[error("{explanation}")]
    #[non_exhaustive]
    Conflict { setting: &'static str, found: String, expected: String, explanation: String },
    /// The sample rate is out of range.
    #[error(
        "the sample rate is {found_hz} Hz; resample to between {} and {} kHz",
        expected_hz.start() / 1e3,
        expected_hz.end() / 1e3
    )]
    #[non_exhaustive]
    SampleRate { found_hz: f64, expected_hz: RangeInclusive<f64> },
    /// The Ambisonics order is out of range.
    #[error("the order is {found}; give one from {} to {}", expected.start(), expected.end())]
    #[non_exhaustive]
    Order { found: usize, expected: RangeInclusive<usize> },

    /// The input is microphones, and nothing says where they are.
    #[error("microphone input needs an array: a preset, a geometry file or measured responses")]
    NoArray,
    /// A muted microphone does not exist.
    #[error("there is no microphone {found} to mute; those of {array} are 1 to {microphones}")]
    #[non_exhaustive]
    NoSuchMicrophone { found: usize, array: String, microphones: usize },
    /// No microphone is left.
    #[error("every microphone is muted; unmute at least one")]
    AllMuted,
    /// There are more trims than microphones.
    #[error("there are {found} trims, and {array} has {expected} microphones; remove the rest")]
    #[non_exhaustive]
    TrimCount { found: usize, expected: usize, array: String },

    /// No order of the input's format has this many channels. `expected` has the count of each order.
    #[error(
        "{format} input has {}, {} … {} channels, and this has {found}; pick the channels, or name another input format",
        expected[0],
        expected[1],
        expected[expected.len() - 1]
    )]
    #[non_exhaustive]
    AmbisonicChannels { format: &'static str, found: usize, expected: Vec<usize> },
    /// The list of channels is too long or too short.
    #[error("{found} channels are picked, and {}; pick one for each", needed(array.as_deref(), *expected))]
    #[non_exhaustive]
    PickedChannels { found: usize, expected: usize, array: Option<String> },
    /// The list of channels has a zero.
    #[error("there is no channel 0; channels are counted from 1")]
    ChannelZero,
    /// The list of channels has one twice.
    #[error("channel {channel} is picked twice; pick each channel once")]
    #[non_exhaustive]
    RepeatedChannel { channel: usize },
    /// The input has fewer channels than `expected`, which is the highest that one of the `signals` is on.
    #[error(
        "the input has {found} channel(s), and {}{}; check the array and the channels",
        needed(array.as_deref(), *signals),
        if expected > signals { format!(", on channels up to {expected}") } else { String::new() }
    )]
    #[non_exhaustive]
    MissingChannels { found: usize, expected: usize, signals: usize, array: Option<String> },

    /// The own voice is asked for, and nothing says where the mouth is.
    #[error(
        "{array} does not say where its wearer's mouth is; learn the mouth from a few seconds of the wearer alone, \
         or give mouth_m in a geometry file"
    )]
    #[non_exhaustive]
    NoMouth { array: String },
    /// The mouth was learnt for another number of microphones.
    #[error(
        "the mouth was learnt for {found} microphones, and {array} has {expected}; learn it again with this array"
    )]
    #[non_exhaustive]
    WrongMouth { found: usize, expected: usize, array: String },

    /// No model was given, and those that ship are for the `expected` arrays.
    #[error(
        "no neural model ships for the array {found}, only for {}; train one with earframe-train, \
         or use the adaptive enhancement",
        expected.join(", ")
    )]
    #[non_exhaustive]
    NoModel { found: String, expected: Vec<String> },
    /// The model was trained for the `expected` array.
    #[error(
        "the model {model} was trained for the array {expected}, not for {}; \
         use that array, or train a model for this one with earframe-train",
        if found == expected { "an array of that name with other responses" } else { found }
    )]
    #[non_exhaustive]
    WrongModel { model: String, found: String, expected: String },
}

fn needed(array: Option<&str>, signals: usize) -> String {
    match array {
        Some(array) => format!("{array} has {signals} microphones"),
        None => format!("{signals} are needed"),
    }
}
