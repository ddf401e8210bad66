//! The coherence between the microphones, over the stretches that can tell of their places.

use std::collections::VecDeque;

use super::BINS;
use crate::math::matrix::{Matrix, principal};
use crate::math::power_db;
use crate::measure::errors::mean;

/// A stretch counts if, in this many of the lowest bins, every microphone has this squared coherence with some other.
/// Wind and hiss have less.
pub const LOWEST_BINS: usize = 4;
const LEAST_COHERENCE: f64 = 0.5;

/// In those bins, distant sound differs between microphones by less than this, and the wearer's voice by more.
const DISTANT_SPREAD_DB: f64 = 6.0;

/// Nothing is judged on fewer stretches than this, or about a second.
const LEAST_STRETCHES: usize = 6;

/// Sound of which one source has this share is that source alone, with no room.
const ONE_SOURCE_SHARE: f64 = 0.85;

/// This many of the latest stretches are also kept one by one.
const KEPT_STRETCHES: usize = 24;

/// Sums the coherence over all the stretches that count, and over the distant ones among them.
#[derive(Clone)]
pub struct CoherenceMeter {
    all: Sum,
    distant: Sum,
}

#[derive(Clone)]
struct Sum {
    /// For each of `BINS`.
    bins: Vec<Matrix>,
    count: usize,
    stretches: VecDeque<Vec<Matrix>>,
}

pub struct HeardCoherence {
    /// For each of `BINS`, the mean coherence, and that of some single stretches.
    pub bins: Vec<Matrix>,
    pub stretches: Vec<Vec<Matrix>>,
    pub is_distant: bool,
    /// Whether it is distant, and from many directions, as in a room.
    pub is_varied: bool,
}

impl HeardCoherence {
    /// Inverts one microphone's polarity.
    pub fn invert(&mut self, microphone: usize) {
        for coherence in self.stretches.iter_mut().flatten().chain(&mut self.bins) {
            coherence.row_mut(microphone).neg_mut();
            coherence.column_mut(microphone).neg_mut();
        }
    }
}

impl CoherenceMeter {
    pub fn new(microphones: usize) -> Self {
        let none = Sum {
            bins: vec![Matrix::zeros(microphones, microphones); BINS.len()],
            count: 0,
            stretches: VecDeque::new(),
        };
        Self { all: none.clone(), distant: none }
    }

    /// Takes in one stretch.
    pub fn add(&mut self, covariances: &[Matrix]) {
        let normalised = |covariance: &Matrix| {
            let level = |index| (covariance[(index, index)].re + f64::MIN_POSITIVE).sqrt();
            covariance.map_with_location(|row, column, value| value / level(row) / level(column))
        };
        let coherences: Vec<_> = covariances.iter().map(normalised).collect();
        let microphones = || 0..coherences[0].nrows();
        let between = |a, b| mean(coherences[..LOWEST_BINS].iter().map(|bin| bin[(a, b)].norm_sqr()));
        if !microphones().all(|a| microphones().any(|b| a != b && between(a, b) > LEAST_COHERENCE)) {
            return;
        }
        let level_db = |a| power_db(covariances[..LOWEST_BINS].iter().map(|bin| bin[(a, a)].re).sum());
        let levels_db = || microphones().map(level_db);
        self.all.add(&coherences);
        if levels_db().fold(f64::MIN, f64::max) - levels_db().fold(f64::MAX, f64::min) < DISTANT_SPREAD_DB {
            self.distant.add(&coherences);
        }
    }

    /// Of the distant sound if there is enough, or else of all. `None` if there is too little of that too.
    pub fn heard(&self) -> Option<HeardCoherence> {
        self.distant.heard(true).or_else(|| self.all.heard(false))
    }
}

impl Sum {
    fn add(&mut self, coherences: &[Matrix]) {
        self.bins.iter_mut().zip(coherences).for_each(|(sum, coherence)| *sum += coherence);
        self.count += 1;
        self.stretches.truncate(KEPT_STRETCHES - 1);
        self.stretches.push_front(coherences.into());
    }

    fn heard(&self, is_distant: bool) -> Option<HeardCoherence> {
        (self.count >= LEAST_STRETCHES).then(|| {
            let bins: Vec<_> = self.bins.iter().map(|sum| sum.unscale(self.count as f64)).collect();
            let share = mean(bins.iter().map(|coherence| principal(coherence).0 / coherence.nrows() as f64));
            let is_varied = is_distant && share < ONE_SOURCE_SHARE;
            HeardCoherence { bins, stretches: self.stretches.clone().into(), is_distant, is_varied }
        })
    }
}
