//! Finding the sources, and following them.
//!
//! Every bin of every frame votes, with a weight of at most 1 however loud it is, for the directions whose
//! beams hold more of it than chance would put there. The sum of the votes, over the standard deviation that
//! it has in a diffuse field, is the *evidence* for a direction. Pooling all frequencies rules out the false
//! directions that each has alone above the array's aliasing limit.

use super::bands::{TINY, inner, power, towards};
use super::manifold::Manifold;
use super::separator::Separator;
use super::track::{Track, VOTING_BANDS};
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Lanes, Vector};

/// The most sources that are followed at once.
pub const TRACKS: usize = 4;

/// The evidence that starts a track. The best of all directions in diffuse noise is about 4.
const STARTING_EVIDENCE: f32 = 5.5;

/// Two tracks closer than 12° are one source.
const SAME_SOURCE_COS: f64 = 0.978;

/// The time over which a bin's loudness is taken.
const LOUDNESS_S: f32 = 0.05;

/// The weight of the last frame in the search for new sources.
const SCOUT_MEMORY: f32 = 0.3;

pub(super) struct Tracker {
    pub tracks: [Track; TRACKS],
    /// For each band, the recent power, and the weight of this frame's vote over its power.
    loudness: Vec<Lanes>,
    weights: Vec<Lanes>,
    /// The standard deviation of this frame's votes in a diffuse field.
    deviation: f32,
    /// The recent votes for each scout, and their standard deviation.
    votes: Vec<f32>,
    votes_deviation: f32,
    pub hop_s: f32,
    scratch: Vec<ComplexLanes>,
}

impl Tracker {
    pub fn new(manifold: &Manifold, hop_s: f32) -> Self {
        Self {
            tracks: std::array::from_fn(|_| Track::new(manifold)),
            loudness: vec![Lanes::ZERO; manifold.bands.len()],
            weights: vec![Lanes::ZERO; manifold.bands.len()],
            deviation: 0.0,
            votes: vec![0.0; manifold.scouts.len()],
            votes_deviation: 0.0,
            hop_s,
            scratch: vec![ComplexLanes::ZERO; manifold.inputs],
        }
    }

    pub fn reset(&mut self) {
        self.tracks.iter_mut().for_each(Track::end);
        self.loudness.fill(Lanes::ZERO);
        self.votes.fill(0.0);
        self.votes_deviation = 0.0;
    }

    /// Starts, moves and ends tracks, given how the present ones separate the frame.
    #[inline(always)]
    pub fn update<V: Vector>(
        &mut self,
        manifold: &Manifold,
        white: &Rows<ComplexLanes>,
        separator: &mut Separator,
    ) {
        self.weigh::<V>(manifold, white);
        let (cell, evidence) = self.scout::<V>(manifold, &separator.rest);
        if let Some(k) = self.admit(manifold, cell, evidence) {
            separator.forget(k);
        }
        for (k, track) in self.tracks.iter_mut().enumerate().filter(|(_, track)| track.is_live()) {
            let memory = track.memory(self.hop_s);
            for (band, weight) in self.weights.iter().enumerate() {
                // Each track hears the frame without the other sources.
                let (wave, rest) = (separator.waves[band][k].load::<V>(), &separator.rest[band]);
                for ((own, rest), steering) in
                    self.scratch.iter_mut().zip(rest).zip(&track.signature.steering[band])
                {
                    *own = steering.load().mul_add(wave, rest.load()).lanes();
                }
                track.covariance.add(band, V::splat(memory), V::load(weight), &self.scratch);
            }
            track.settle::<V>(manifold, self.deviation, self.hop_s);
        }
        self.end_twins();
    }

    /// The evidence for a direction in the last frame alone.
    #[inline(always)]
    pub fn evidence<V: Vector>(&self, manifold: &Manifold, cell: usize, white: &Rows<ComplexLanes>) -> f32 {
        vote(manifold, cell, white, &voting_powers::<V>(manifold, white), &self.weights) / self.deviation
    }

    /// A steady bin weighs 1/4, and an onset up to 1, since it comes before the room's reflections. Bins
    /// 60 dB below the whole frame weigh nothing.
    #[inline(always)]
    fn weigh<V: Vector>(&mut self, manifold: &Manifold, white: &Rows<ComplexLanes>) {
        let (rate, mut total) = (V::splat(1.0 - (-self.hop_s / LOUDNESS_S).exp()), V::zero());
        for (band, loudness) in self.loudness.iter_mut().enumerate() {
            *loudness = towards(V::load(loudness), power::<V>(&white[band]) + V::splat(TINY), rate).lanes();
            total = total + V::load(loudness);
        }
        let (floor, mut variance) = (V::splat(1e-6 * total.sum()), V::splat(1e-10));
        for (band, limits) in manifold.bands.iter().enumerate() {
            let now = power::<V>(&white[band]);
            let weight =
                V::load(&limits.trust) / V::load(&self.loudness[band]).mul_add(V::splat(3.0), now + floor);
            self.weights[band] = weight.lanes();
            if band < VOTING_BANDS {
                variance = (weight * now).mul_add(weight * now * V::load(&limits.variance), variance);
            }
        }
        self.deviation = variance.sum().sqrt();
    }

    /// The direction that best explains what no track does, and its evidence.
    #[inline(always)]
    fn scout<V: Vector>(&mut self, manifold: &Manifold, rest: &Rows<ComplexLanes>) -> (usize, f32) {
        let powers = voting_powers::<V>(manifold, rest);
        let mut best = (0, 0.0);
        for (votes, &cell) in self.votes.iter_mut().zip(&manifold.scouts) {
            *votes = *votes * SCOUT_MEMORY + vote(manifold, cell, rest, &powers, &self.weights);
            if *votes > best.1 {
                best = (cell, *votes);
            }
        }
        self.votes_deviation = self.deviation.hypot(self.votes_deviation * SCOUT_MEMORY);
        (best.0, best.1 / self.votes_deviation)
    }

    /// Gives a new source the track that is needed least.
    fn admit(&mut self, manifold: &Manifold, cell: usize, evidence: f32) -> Option<usize> {
        let is_known = |track: &Track| {
            track.is_live() && track.heading.dot(&manifold.directions[cell]) > SAME_SOURCE_COS
        };
        if evidence < STARTING_EVIDENCE || self.tracks.iter().any(is_known) {
            return None;
        }
        // One input's worth of signal is always left to measure the diffuse sound with.
        let usable = self.tracks.iter_mut().take(manifold.inputs - 1).enumerate();
        let need = |track: &Track| track.held + 5.0 * track.evidence.max(0.0);
        let (k, track) = usable.min_by(|a, b| need(a.1).total_cmp(&need(b.1)))?;
        track.start(manifold, cell, evidence);
        Some(k)
    }

    /// Of two tracks that have met, the stronger goes on.
    fn end_twins(&mut self) {
        for k in 0..TRACKS {
            let track = &self.tracks[k];
            let is_twin = |other: &Track| {
                other.held > track.held && other.heading.dot(&track.heading) > SAME_SOURCE_COS
            };
            if track.is_live() && self.tracks.iter().any(is_twin) {
                self.tracks[k].end();
            }
        }
    }
}

#[inline(always)]
fn voting_powers<V: Vector>(manifold: &Manifold, frame: &Rows<ComplexLanes>) -> [V; VOTING_BANDS] {
    let mut powers = [V::zero(); VOTING_BANDS];
    for (band, total) in powers.iter_mut().enumerate().take(manifold.bands.len()) {
        *total = power(&frame[band]);
    }
    powers
}

/// The votes of one frame, whose bands have `powers`, for one direction.
#[inline(always)]
fn vote<V: Vector>(
    manifold: &Manifold,
    cell: usize,
    frame: &Rows<ComplexLanes>,
    powers: &[V],
    weights: &[Lanes],
) -> f32 {
    let mut sum = V::zero();
    for (band, (total, beam)) in powers.iter().zip(&manifold.beams[cell]).enumerate() {
        let caught = inner::<V>(manifold.steering(cell, band), &frame[band]).norm_sqr();
        sum = total.neg_mul_add(V::load(&beam.chance), caught).mul_add(V::load(&weights[band]), sum);
    }
    sum.sum()
}
