//! What can be wrong with an array's input.

use std::fmt;

/// A fault, as a clause that says what was heard. The caller adds the cure. Channels are counted from 1.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "each variant's message says what its fields are")]
pub enum WiringFault {
    /// These channels hold nothing but zeros.
    Silent(Vec<usize>),
    /// A microphone is nearly dead.
    Dead { channel: usize, below_db: f64 },
    /// Two channels hold one signal.
    Identical([usize; 2]),
    /// This channel's polarity is inverted.
    Inverted(usize),
    /// The microphones are on other channels than they are said to be.
    Order { given: Vec<usize>, fitting: Vec<usize> },
    /// Another array explains the sound far better.
    OtherArray { given: String, fitting: String },
    /// This array cannot have recorded the sound, in any order.
    Unlike(String),
    /// These channels have clipped.
    Clipping(Vec<usize>),
}

impl fmt::Display for WiringFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Silent(channels) => write!(f, "there is no signal on channel {}", channel_list(channels)),
            Self::Dead { channel, below_db } => {
                write!(f, "channel {channel} is nearly dead, {below_db:.0} dB below the others")
            }
            Self::Identical([first, copy]) => write!(f, "channels {first} and {copy} are identical"),
            Self::Inverted(channel) => write!(f, "the polarity of channel {channel} is inverted"),
            Self::Order { given, fitting } => {
                match given
                    .iter()
                    .zip(fitting)
                    .filter(|(given, fitting)| given != fitting)
                    .collect::<Vec<_>>()[..]
                {
                    [(first, _), (second, _)] => {
                        write!(f, "channels {first} and {second} seem to be swapped")
                    }
                    _ => write!(f, "the channels seem to be in another order"),
                }
            }
            Self::OtherArray { given, fitting } => {
                write!(f, "the sound fits {fitting} far better than {given}")
            }
            Self::Unlike(given) => write!(f, "the sound does not fit the geometry of {given}"),
            Self::Clipping(channels) => write!(f, "there is clipping on channel {}", channel_list(channels)),
        }
    }
}

/// Channel numbers as the `channels` setting takes them: `1-4,7`.
pub fn channel_list(channels: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    channels.chunk_by(|a, b| a + 1 == *b).map(run).collect::<Vec<_>>().join(",")
}
