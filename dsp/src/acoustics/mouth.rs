//! What an array's microphones really hear of their wearer's mouth.

use super::{Bins, Spectra};
use crate::Defect;

/// The relative transfer function from a wearer's mouth to each microphone, learnt from a recording.
#[derive(Debug, Clone, PartialEq)]
pub struct Mouth {
    rate_hz: f64,
    /// \[bin]\[microphone]\[1], on the bins of [`Bins::for_rate`]. Each bin has its own scale and phase.
    responses: Spectra,
}

impl Mouth {
    /// `responses` has a row for each microphone, one column, and the bins of the filters at `rate_hz`.
    pub(crate) fn new(rate_hz: f64, responses: Spectra) -> Self {
        Self { rate_hz, responses }
    }

    /// From what [`Self::parts`] gave.
    pub fn from_parts(rate_hz: f64, responses: Spectra) -> Result<Self, Defect> {
        let (found, expected) = (responses.bins(), Bins::for_rate(rate_hz.clamp(1e3, 1e6)).count());
        if found != expected || responses.columns() != 1 {
            return Err(Defect::SampleCount {
                found,
                directions: 1,
                receivers: responses.rows(),
                taps: expected,
            });
        }
        let is_finite = rate_hz.is_finite() && responses.values().iter().all(|value| value.is_finite());
        is_finite.then(|| Self::new(rate_hz, responses)).ok_or(Defect::NotFinite)
    }

    /// For storing it.
    pub fn parts(&self) -> (f64, &Spectra) {
        (self.rate_hz, &self.responses)
    }

    /// How many microphones it was learnt for.
    pub fn microphone_count(&self) -> usize {
        self.responses.rows()
    }

    /// The responses on the filters' bins at any rate, which lie within 0.5% of each other. Those above the band of
    /// the recording are zero.
    pub(crate) fn spectra(&self, bins: &Bins) -> Spectra {
        let spacing_hz = Bins::for_rate(self.rate_hz).hz(1);
        Spectra::from_fn(bins.count(), self.responses.rows(), 1, |bin, microphone, _| {
            let nearest = (bins.hz(bin) / spacing_hz).round() as usize;
            if nearest < self.responses.bins() {
                self.responses.at(nearest, microphone, 0)
            } else {
                0.0.into()
            }
        })
    }
}
