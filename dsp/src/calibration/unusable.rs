//! Takes that teach nothing.

#![expect(missing_docs, reason = "each variant's message says what its fields are")]

use crate::measure::WiringFault;
use crate::{Defect, Refusal};

/// Why a recording cannot calibrate an array. Its text is a clause about "it", to follow the file's name.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Unusable {
    /// The array and the recording do not go together.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// The samples are no numbers.
    #[error("it holds NaN, infinity or an absurd level; record it again")]
    NotFinite,
    /// It is too short, or silent.
    #[error("it holds {found_s:.1} s of sound, and at least {least_s} s are needed; record for longer")]
    TooShort { found_s: f64, least_s: f64 },
    /// The microphones are not as the array has them. The caller adds the cure.
    #[error("{0}")]
    Wiring(WiringFault),
    /// The room or the noise drowns every source.
    #[error(
        "one source stands out for only {found_s:.1} s of it, and at least {least_s} s are needed; \
         record nearer to the source, in a quieter and drier room"
    )]
    Unclear { found_s: f64, least_s: f64 },
    /// The only source is the wearer.
    #[error(
        "it is nearly all the wearer's own voice, which comes from no direction; record a loudspeaker or other people"
    )]
    OwnVoice,
    /// The noise of one loudspeaker does not move as the poses say that it should.
    #[error(
        "its sound does not move as the wearer's poses say that it should; \
         check their axes, the sign of the yaw and their offset in time"
    )]
    PosesDisagree,
    /// What was learnt is no array.
    #[error(transparent)]
    Defective(#[from] Defect),
}
