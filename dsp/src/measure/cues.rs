//! The interaural cues round a ring of sources, as heard and as they should be.

use serde::Serialize;

use super::errors::{self, mean};
use crate::acoustics::{Bins, Hrtf, Spectra};
use crate::math::{Vec3, grid};

const DIRECTIONS: usize = 120;

/// Interaural cues round a ring of sources.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Cues {
    /// The sources, as the listener's head sees them, from −180° upwards.
    pub azimuths_deg: Vec<f64>,
    /// The level difference, left over right, averaged over 22 bands from 1.5 to 20 kHz.
    pub ild_db: Vec<f64>,
    /// The HRTF's own.
    pub true_ild_db: Vec<f64>,
    /// The mean over the bands of the absolute error, so that bands cannot cancel.
    pub ild_error_db: Vec<f64>,
    /// The time difference below 1.5 kHz, positive when the left ear leads.
    pub itd_us: Vec<f64>,
    /// The HRTF's own.
    pub true_itd_us: Vec<f64>,
}

impl Cues {
    /// The ILD error per band, over all azimuths.
    pub fn mean_ild_error_db(&self) -> f64 {
        mean(self.ild_error_db.iter().copied())
    }

    /// The ILD error with the bands averaged first, as the papers plot it. Bands can cancel in it.
    pub fn broadband_ild_error_db(&self) -> f64 {
        mean_distance(&self.ild_db, &self.true_ild_db)
    }

    /// The ITD error over all azimuths.
    pub fn mean_itd_error_us(&self) -> f64 {
        mean_distance(&self.itd_us, &self.true_itd_us)
    }
}

fn mean_distance(a: &[f64], b: &[f64]) -> f64 {
    mean(a.iter().zip(b).map(|(a, b)| (a - b).abs()))
}

/// Sources round a listener's head, and the cues that they should have.
pub(super) struct Ring {
    /// What the inputs make of them.
    heard: Spectra,
    /// \[source]\[band]
    ild_db: Vec<Vec<f64>>,
    itd_us: Vec<f64>,
}

impl Ring {
    /// `hear` gives the inputs' responses to directions that are in the head's axes.
    pub fn new(hrtf: &Hrtf, bins: &Bins, elevation_deg: f64, hear: impl FnOnce(&[Vec3]) -> Spectra) -> Self {
        let mut directions = grid::ring(DIRECTIONS, elevation_deg);
        directions.rotate_left(DIRECTIONS / 2);
        let ears = hrtf.spectra(bins, &directions);
        Self {
            heard: hear(&directions),
            ild_db: errors::ild_db(&ears, bins),
            itd_us: errors::itd_us(&ears, bins),
        }
    }

    /// Through `filters`, from the inputs to the ears.
    pub fn cues(&self, filters: &Spectra, bins: &Bins) -> Cues {
        let ears = filters.after(&self.heard);
        let ild_db = errors::ild_db(&ears, bins);
        let broadband =
            |ild_db: &[Vec<f64>]| ild_db.iter().map(|bands| mean(bands.iter().copied())).collect();
        Cues {
            azimuths_deg: (0..DIRECTIONS).map(|index| (360 * index / DIRECTIONS) as f64 - 180.0).collect(),
            ild_error_db: ild_db
                .iter()
                .zip(&self.ild_db)
                .map(|(got, truth)| mean_distance(got, truth))
                .collect(),
            ild_db: broadband(&ild_db),
            true_ild_db: broadband(&self.ild_db),
            itd_us: errors::itd_us(&ears, bins),
            true_itd_us: self.itd_us.clone(),
        }
    }
}
