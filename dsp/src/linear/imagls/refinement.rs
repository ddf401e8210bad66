//! What a slow fit adds to the quick solver's filters, for a head that moves.
//!
//! A search takes far too long to follow a head. So it is made at [`Stations`], and what it found is blended between them.
//! It is for the ILD on the horizon, so it fades as the head tilts.

use super::optimiser::Found;
use crate::acoustics::Spectra;
use crate::linear::magls::MagLs;
use crate::linear::stations::Stations;
use crate::math::{Orientation, smooth_step};

/// The refinement has faded out at this angle from the orientations that it was made for.
const REACH_DEG: f64 = 30.0;

pub(crate) struct Refinement {
    stations: Stations,
    /// For each station, the search's filters less the solver's.
    differences: Vec<Spectra>,
}

impl Refinement {
    /// MagLS has many optima, and a difference from one of them is no use to another. So where the search went all the way
    /// round, this also has `magls` take its phases from it.
    pub fn new(magls: &mut MagLs, Found { stations, coordinates, mut filters }: Found) -> Self {
        if stations.count > 1 {
            magls.take_phases_from(stations, &coordinates);
        }
        for (index, filters) in filters.iter_mut().enumerate() {
            filters.add(-1.0, &magls.solved(stations.head(index)));
        }
        Self { stations, differences: filters }
    }

    /// Adds it to the solver's `filters` for `head`. Safe on the audio thread.
    pub fn add(&self, head: Orientation, filters: &mut Spectra) {
        let fade = smooth_step(1.0 - self.stations.distance_deg(head) / REACH_DEG) as f32;
        for (index, share) in self.stations.around(head) {
            filters.add(fade * share, &self.differences[index]);
        }
    }
}
