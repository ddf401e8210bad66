//! A head's transfer functions.

use super::{Bins, HEAD_RADIUS_M, Measured, Responses, Spectra};
use crate::math::Vec3;
use crate::{Defect, Result};

/// The left and the right ear of a head that faces the front.
pub fn ears_m(head_radius_m: f64) -> [Vec3; 2] {
    [head_radius_m * Vec3::y(), -head_radius_m * Vec3::y()]
}

/// Head-related transfer functions. They get one broadband gain and lose the delay that all of them
/// share; nothing else is done to them.
#[derive(Debug, Clone)]
pub struct Hrtf {
    name: String,
    measured: Measured,
    warnings: Vec<String>,
}

impl Hrtf {
    /// From responses at any rate, with the left ear first. `name` is for messages.
    pub fn new(name: impl Into<String>, responses: Responses) -> Result<Self, Defect> {
        if responses.receivers != 2 {
            return Err(Defect::EarCount { found: responses.receivers });
        }
        let measured = Measured::new(responses)?;
        let mut warnings = measured.warnings().to_vec();
        if measured.is_ring() {
            warnings.push("it was measured on the horizon only, so sound will have no height".into());
        } else if measured.coverage() < 0.7 {
            let percent = 100.0 * measured.coverage();
            warnings
                .push(format!("it covers {percent:.0}% of the sphere; the rest takes the nearest direction"));
        }
        Ok(Self { name: name.into(), measured, warnings })
    }

    /// The name it was loaded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What a listener should know about it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The cleaned responses. Loading them again gives the same sound.
    pub fn responses(&self) -> &Responses {
        self.measured.responses()
    }

    /// The normalised transfer functions, as \[bin]\[ear]\[direction].
    pub fn spectra(&self, bins: &Bins, directions: &[Vec3]) -> Spectra {
        self.spectra_aligned_at(HEAD_RADIUS_M, bins, directions)
    }

    /// The same, interpolated with the ears at the given distance. Zero turns ear alignment off.
    pub fn spectra_aligned_at(&self, head_radius_m: f64, bins: &Bins, directions: &[Vec3]) -> Spectra {
        self.measured.spectra(bins, &ears_m(head_radius_m), directions)
    }

    /// The normalised transfer functions with each ear as its own origin. Multiplying by that ear's
    /// [`plane_wave`](super::plane_wave) undoes it.
    pub fn ear_aligned(&self, head_radius_m: f64, bins: &Bins, directions: &[Vec3]) -> Spectra {
        self.measured.aligned(bins, &ears_m(head_radius_m), directions)
    }

    /// The gain that turns normalised spectra back into the file's own level.
    pub fn raw_gain(&self) -> f64 {
        self.measured.normal_gain().recip()
    }

    pub(crate) fn measured(&self) -> &Measured {
        &self.measured
    }
}
