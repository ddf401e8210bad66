//! Arrays, HRTFs and models that cannot be used.

#![expect(missing_docs, reason = "each variant's message says what its fields are")]

use std::ops::RangeInclusive;

/// What is wrong with an array, an HRTF or a model, with what was expected and what was found.
///
/// Its text is a clause about "it", to follow the file's name. Microphones and positions are counted from 1.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Defect {
    /// A later Earframe wrote the file.
    #[error("it has version {found}, and this Earframe reads up to {newest}; update Earframe")]
    NewerVersion { found: usize, newest: usize },
    /// A later Earframe trained the model.
    #[error("its format is {found}, and this Earframe reads {newest}; update Earframe")]
    NewerModel { found: u64, newest: u64 },
    /// A file holds more of something than Earframe reads.
    #[error("it has {found} {what}, and the limit is {most}")]
    TooMany { what: &'static str, found: u64, most: u64 },

    /// An array has too few microphones, or too many.
    #[error("it has {found} microphone(s), and an array needs {} to {}", expected.start(), expected.end())]
    MicrophoneCount { found: usize, expected: RangeInclusive<usize> },
    /// The rigid sphere is absurdly small or large.
    #[error(
        "the sphere's radius is {found_m} m, and it must be {} to {} m; give it in metres",
        expected_m.start(),
        expected_m.end()
    )]
    SphereRadius { found_m: f64, expected_m: RangeInclusive<f64> },
    /// A microphone is further out than the filters can look ahead.
    #[error(
        "microphone {microphone} is {found_m:.3} m from the centre, and the limit is {most_m} m; give positions in metres"
    )]
    MicrophoneTooFar { microphone: usize, found_m: f64, most_m: f64 },
    /// A microphone is inside the rigid sphere.
    #[error(
        "microphone {microphone} is {found_m:.4} m from the centre, inside the sphere of radius {radius_m} m; \
         move it out, or shrink the sphere"
    )]
    MicrophoneInsideSphere { microphone: usize, found_m: f64, radius_m: f64 },
    /// A microphone's polar pattern is not one of first order.
    #[error("microphone {microphone} needs a pattern from 0 to 1, and a direction to face")]
    PolarPattern { microphone: usize },
    /// A directional microphone is on a rigid sphere.
    #[error(
        "microphone {microphone} is directional, which only the open baffle models; use that, or remove the pattern"
    )]
    DirectionalOnSphere { microphone: usize },

    /// A geometry's mouth is where none can be.
    #[error(
        "the mouth is {found_m:.3} m from the centre, and it must be {:.3} to {} m; give its position in metres",
        expected_m.start(),
        expected_m.end()
    )]
    MouthDistance { found_m: f64, expected_m: RangeInclusive<f64> },
    /// A mouth's position is given for an array that has no model to put it in.
    #[error("it is measured, so its mouth has no position; learn the mouth from a recording")]
    MouthOfMeasured,
    /// A recording of the wearer is too short to learn from.
    #[error(
        "it lasts {found_s:.2} s, and a mouth needs at least {least_s} s; record a few seconds of the wearer"
    )]
    MouthTooShort { found_s: f64, least_s: f64 },
    /// No one source makes enough of a recording of the wearer.
    #[error(
        "one source makes {:.0}% of its sound, and a wearer alone makes over {:.0}%; record the wearer speaking in quiet",
        100.0 * found,
        100.0 * least
    )]
    MouthNotAlone { found: f64, least: f64 },

    /// An HRTF does not have two ears.
    #[error("it has {found} receiver(s), and an HRTF has 2; if it describes an array, load it as the array")]
    EarCount { found: usize },
    /// Responses have an absurd sample rate.
    #[error(
        "its sample rate is {found_hz} Hz, and responses need {} to {} kHz; correct the rate",
        expected_hz.start() / 1e3,
        expected_hz.end() / 1e3
    )]
    SampleRate { found_hz: f64, expected_hz: RangeInclusive<f64> },
    /// The samples do not fill the shape that is stated for them.
    #[error(
        "it holds {found} samples for {directions} directions, {receivers} receivers and {taps} taps; export it again"
    )]
    SampleCount { found: usize, directions: usize, receivers: usize, taps: usize },
    /// Only some responses have a delay.
    #[error("it holds {found} delays for {expected} responses; export it again")]
    DelayCount { found: usize, expected: usize },
    /// Too few directions were measured to interpolate between.
    #[error(
        "it holds {found} distinct direction(s), and at least {least} are needed; use a set measured all round"
    )]
    DirectionCount { found: usize, least: usize },
    /// A source position is at the origin, or is no number.
    #[error("source position {position} has no direction; remove that measurement")]
    NoDirection { position: usize },
    /// A sample or a delay is no number.
    #[error("its responses hold NaN or infinite values; remove those measurements")]
    NotFinite,
    /// Every sample is zero.
    #[error("all its responses are silent; export it again")]
    Silent,
    /// There is no bass to set the level by.
    #[error("its responses are silent below 1 kHz; use full-range measurements")]
    NoBass,

    /// A band of an equaliser has an absurd number.
    #[error("a band's {what} is {found}; give one from {} to {}", expected.start(), expected.end())]
    EqBand { what: &'static str, found: f64, expected: RangeInclusive<f64> },
    /// An equaliser is dangerously loud.
    #[error(
        "it raises the sound by up to {found_db:.0} dB, and the limit is {most_db} dB; lower its preamp or its level"
    )]
    EqGain { found_db: f64, most_db: f64 },
    /// An equaliser's impulse response is as long as a recording.
    #[error(
        "it lasts over {most_s} s, which no equaliser's impulse response does; give that response, or shorten it"
    )]
    EqLength { most_s: f64 },

    /// A model's architecture does not come in this size.
    #[error("the width is {found}; {architecture} takes from {step} to {most}, in steps of {step}")]
    NetworkWidth { architecture: String, found: usize, step: usize, most: usize },
    /// A model is for an array that cannot be.
    #[error("it is for {found} microphones, and an array has {} to {}", expected.start(), expected.end())]
    NetworkInputs { found: usize, expected: RangeInclusive<usize> },
    /// A model's weight is beyond what training gives.
    #[error(
        "it holds a weight of {found:e}, so it is damaged or its training diverged; copy or train it again"
    )]
    NetworkWeight { found: f32, most: f32 },
}
