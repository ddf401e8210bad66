//! A recording, in stretches.

use super::Unusable;
use crate::acoustics::Bins;
use crate::math::matrix::Matrix;
use crate::math::power_db;
use crate::spatial::{is_undamaged, sample_covariances};

/// Long enough for a covariance of nineteen frames, and short enough for a turning head to move a few degrees.
pub const STRETCH_S: f64 = 0.1;

/// The least sound that anything is learnt from.
pub const LEAST_S: f64 = 1.0;

/// A stretch this far below the loud ones is a pause.
const PAUSE_DB: f64 = -30.0;

/// The level of steady noise typically moves by less than this from one stretch to the next. That of speech moves by
/// several times as much.
const STEADY_DB: f64 = 1.0;

pub struct Take<'a> {
    microphones: Vec<&'a [f32]>,
    pub bins: Bins,
    stretch_frames: usize,
    /// The stretches that are no pauses.
    pub sounding: Vec<usize>,
    /// Whether it is steady noise, so that its level tells of the device and not of the source.
    pub is_steady: bool,
}

impl<'a> Take<'a> {
    pub fn new(microphones: Vec<&'a [f32]>, rate_hz: f64) -> Result<Self, Unusable> {
        if !is_undamaged(&microphones) {
            return Err(Unusable::NotFinite);
        }
        let (bins, stretch_frames) = (Bins::for_rate(rate_hz), (STRETCH_S * rate_hz).round() as usize);
        let mut take = Self { microphones, bins, stretch_frames, sounding: Vec::new(), is_steady: false };
        let levels_db: Vec<_> =
            (0..take.frames() / stretch_frames).map(|stretch| take.level_db(stretch)).collect();
        let floor_db = (quantile(levels_db.clone(), 0.9) + PAUSE_DB).max(power_db(0.0));
        take.sounding = (0..levels_db.len()).filter(|&stretch| levels_db[stretch] > floor_db).collect();
        let steps_db = take.sounding.windows(2).map(|pair| (levels_db[pair[1]] - levels_db[pair[0]]).abs());
        take.is_steady = quantile(steps_db.collect(), 0.5) < STEADY_DB;
        match take.sounding.len() as f64 * STRETCH_S {
            found_s if found_s < LEAST_S => Err(Unusable::TooShort { found_s, least_s: LEAST_S }),
            _ => Ok(take),
        }
    }

    pub fn frames(&self) -> usize {
        self.microphones.iter().map(|microphone| microphone.len()).min().unwrap_or(0)
    }

    /// The time of a stretch's middle.
    pub fn time_s(&self, stretch: usize) -> f64 {
        (stretch as f64 + 0.5) * self.stretch_frames as f64 / self.bins.rate_hz()
    }

    /// For each of the `wanted` bins.
    pub fn covariances(&self, stretch: usize, wanted: &[usize]) -> Vec<Matrix> {
        sample_covariances(&self.sound(stretch), &self.bins, wanted)
    }

    fn sound(&self, stretch: usize) -> Vec<&[f32]> {
        self.microphones
            .iter()
            .map(|microphone| &microphone[stretch * self.stretch_frames..][..self.stretch_frames])
            .collect()
    }

    /// Of the difference between samples, which leaves out DC and rumble.
    fn level_db(&self, stretch: usize) -> f64 {
        let pairs = self.sound(stretch).into_iter().flat_map(|microphone| microphone.windows(2));
        power_db(pairs.map(|pair| f64::from(pair[1] - pair[0]).powi(2)).sum())
    }
}

/// The value that this `share` of `values` lies below; 0 if there are none.
pub fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0)
}
