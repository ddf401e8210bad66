//! Direction-of-arrival (DOA) estimation and tracking.
//!
//! The steered response power (SRP) of a direction is the power out of its beamformer, less the share that a diffuse
//! field would put there, summed over frequency. As in SRP-PHAT, each bin is normalised, so that it weighs at most 1
//! however loud it is. Divided by the standard deviation that it has in a diffuse field, the SRP is the direction's
//! *detection score*. Pooling all frequencies rules out the grating lobes that each has alone above the array's
//! aliasing limit. Each counts as far as the model is [trusted](Trust) there.

use super::manifold::{DOA_BANDS, Manifold};
use super::separator::Separator;
use super::track::{MOST_SOURCES, Track};
use super::trust::Trust;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Lanes, Vector};
use crate::spatial::bands::{TINY, inner, power, towards};

/// The score that starts a track. The best of all directions in diffuse noise is about 4.
const BIRTH_SCORE: f32 = 5.5;

/// Two tracks closer than 12° are one source: the search's own grid places a source only within 10°.
const SAME_SOURCE_COS: f64 = 0.978;

/// The time over which a bin's loudness is taken. An onset stands out until the room's first reflections have come.
const LOUDNESS_S: f32 = 0.05;

/// The least variance that a frame's SRP is taken to have: that of about three steady bins. Without it, mere
/// traces of sound would get a score.
const LEAST_VARIANCE: f32 = 8e-3;

/// The weight of the last frame in the search for new sources: little, so that a clap is found within its own frame.
const SEARCH_MEMORY: f32 = 0.3;

/// When a new source needs a track, each is valued at its peak score and this many times its present one. So a loud
/// source that has paused gives way before a faint one that still sounds.
const SOUNDING_WEIGHT: f32 = 5.0;

pub(super) struct Tracker {
    pub tracks: [Track; MOST_SOURCES],
    pub trust: Trust,
    /// For each band, the recent power, this frame's weight over its power, and that weight as far as it is trusted.
    loudness: Vec<Lanes>,
    weights: Vec<Lanes>,
    doa_weights: Vec<Lanes>,
    /// The standard deviation of this frame's SRP in a diffuse field.
    deviation: f32,
    /// The recent SRP in each direction of the search, and its standard deviation.
    srp: Vec<f32>,
    srp_deviation: f32,
    pub hop_s: f32,
    scratch: Vec<ComplexLanes>,
}

impl Tracker {
    pub fn new(manifold: &Manifold, hop_s: f32) -> Self {
        Self {
            tracks: std::array::from_fn(|_| Track::new(manifold)),
            trust: Trust::new(manifold),
            loudness: vec![Lanes::ZERO; manifold.bands.len()],
            weights: vec![Lanes::ZERO; manifold.bands.len()],
            doa_weights: vec![Lanes::ZERO; manifold.bands.len()],
            deviation: 0.0,
            srp: vec![0.0; manifold.search_cells.len()],
            srp_deviation: 0.0,
            hop_s,
            scratch: vec![ComplexLanes::ZERO; manifold.inputs],
        }
    }

    pub fn reset(&mut self) {
        for track in &mut self.tracks {
            track.end();
            track.source = 0;
        }
        self.trust.reset();
        self.loudness.fill(Lanes::ZERO);
        self.srp.fill(0.0);
        self.srp_deviation = 0.0;
    }

    /// Starts, moves and ends tracks, given how the present ones separate the frame. `leakage` is that of its tones.
    #[inline(always)]
    pub fn update<V: Vector>(
        &mut self,
        manifold: &Manifold,
        white: &Rows<ComplexLanes>,
        leakage: &[Lanes],
        separator: &mut Separator,
    ) {
        self.trust.update::<V>();
        self.weigh::<V>(manifold, white, leakage);
        let (cell, score) = self.search::<V>(manifold, &separator.rest);
        if let Some(k) = self.admit(manifold, cell, score) {
            separator.forget(k);
        }
        for (k, track) in self.tracks.iter_mut().enumerate().filter(|(_, track)| track.is_live()) {
            let memory = track.memory(self.hop_s);
            for (band, weight) in self.weights.iter().enumerate() {
                // Each track hears the frame without the other sources.
                let (wave, rest) = (separator.waves[band][k].load::<V>(), &separator.rest[band]);
                for ((own, rest), steering) in
                    self.scratch.iter_mut().zip(rest).zip(&track.rtf.steering[band])
                {
                    *own = steering.load().mul_add(wave, rest.load()).lanes();
                }
                track.hear(manifold, band, V::splat(memory), V::load(weight), &self.scratch);
            }
            track.settle::<V>(manifold, &mut self.trust, self.deviation, self.hop_s);
        }
        self.merge_duplicates();
    }

    /// The detection score of a direction in the last frame alone.
    #[inline(always)]
    pub fn score<V: Vector>(&self, manifold: &Manifold, cell: usize, white: &Rows<ComplexLanes>) -> f32 {
        steered_power(manifold, cell, white, &doa_powers::<V>(manifold, white), &self.doa_weights)
            / self.deviation
    }

    /// A steady bin weighs 1/4, and an onset up to 1, since it comes before the room's reflections. Bins
    /// 60 dB below the whole frame weigh nothing. Nor does a tone's leakage, though it counts towards the deviation: a
    /// lone tone tells too little to start a track.
    #[inline(always)]
    fn weigh<V: Vector>(&mut self, manifold: &Manifold, white: &Rows<ComplexLanes>, leakage: &[Lanes]) {
        let (rate, mut total) = (V::splat(1.0 - (-self.hop_s / LOUDNESS_S).exp()), V::zero());
        for (band, loudness) in self.loudness.iter_mut().enumerate() {
            *loudness = towards(V::load(loudness), power::<V>(&white[band]) + V::splat(TINY), rate).lanes();
            total = total + V::load(loudness);
        }
        let (floor, mut variance) = (V::splat(1e-6 * total.sum()), V::zero());
        for (band, limits) in manifold.bands.iter().enumerate() {
            let now = power::<V>(&white[band]);
            let weight = V::load(&limits.reliability)
                / V::load(&self.loudness[band]).mul_add(V::splat(3.0), now + floor);
            let (trusted, own) =
                (weight * V::load(&self.trust.weights[band]), V::splat(1.0) - V::load(&leakage[band]));
            (self.weights[band], self.doa_weights[band]) = ((weight * own).lanes(), (trusted * own).lanes());
            if band < DOA_BANDS {
                variance = (trusted * now).mul_add(trusted * now * V::load(&limits.variance), variance);
            }
        }
        self.deviation = (variance.sum() + LEAST_VARIANCE).sqrt() * manifold.caution();
    }

    /// The direction that best explains what no track does, and its score.
    #[inline(always)]
    fn search<V: Vector>(&mut self, manifold: &Manifold, rest: &Rows<ComplexLanes>) -> (usize, f32) {
        let powers = doa_powers::<V>(manifold, rest);
        let mut best = (0, 0.0);
        for (srp, &cell) in self.srp.iter_mut().zip(&manifold.search_cells) {
            *srp = *srp * SEARCH_MEMORY + steered_power(manifold, cell, rest, &powers, &self.doa_weights);
            let favoured = *srp * self.trust.prior(manifold, cell);
            if favoured > best.1 {
                best = (cell, favoured);
            }
        }
        self.srp_deviation = self.deviation.hypot(self.srp_deviation * SEARCH_MEMORY);
        (best.0, best.1 / self.srp_deviation)
    }

    /// Gives a new source the track that is needed least.
    fn admit(&mut self, manifold: &Manifold, cell: usize, score: f32) -> Option<usize> {
        let is_known =
            |track: &Track| track.is_live() && track.doa.dot(&manifold.directions[cell]) > SAME_SOURCE_COS;
        if score < BIRTH_SCORE || self.tracks.iter().any(is_known) {
            return None;
        }
        // One input's worth of signal is always left to measure the diffuse sound with.
        let usable = self.tracks.iter_mut().take(manifold.inputs - 1).enumerate();
        let need = |track: &Track| track.peak_score + SOUNDING_WEIGHT * track.score.max(0.0);
        let (k, track) = usable.min_by(|a, b| need(a.1).total_cmp(&need(b.1)))?;
        track.start(manifold, cell, score);
        Some(k)
    }

    /// Of two tracks that have met, the stronger goes on.
    fn merge_duplicates(&mut self) {
        for k in 0..MOST_SOURCES {
            let track = &self.tracks[k];
            let is_duplicate = |other: &Track| {
                other.peak_score > track.peak_score && other.doa.dot(&track.doa) > SAME_SOURCE_COS
            };
            if track.is_live() && self.tracks.iter().any(is_duplicate) {
                self.tracks[k].end();
            }
        }
    }
}

#[inline(always)]
fn doa_powers<V: Vector>(manifold: &Manifold, frame: &Rows<ComplexLanes>) -> [V; DOA_BANDS] {
    let mut powers = [V::zero(); DOA_BANDS];
    for (band, total) in powers.iter_mut().enumerate().take(manifold.bands.len()) {
        *total = power(&frame[band]);
    }
    powers
}

/// The SRP of one frame, whose bands have `powers`, for one direction.
#[inline(always)]
fn steered_power<V: Vector>(
    manifold: &Manifold,
    cell: usize,
    frame: &Rows<ComplexLanes>,
    powers: &[V],
    weights: &[Lanes],
) -> f32 {
    let mut sum = V::zero();
    for (band, (total, beam)) in powers.iter().zip(&manifold.beams[cell]).enumerate() {
        let caught = inner::<V>(manifold.steering(cell, band), &frame[band]).norm_sqr();
        sum = total.neg_mul_add(V::load(&beam.diffuse_share), caught).mul_add(V::load(&weights[band]), sum);
    }
    sum.sum()
}
