//! One source: its direction of arrival, and how sure that is.

use super::beams::Beams;
use super::manifold::{DOA_BANDS, Manifold};
use super::neighbourhood::NEIGHBOURS;
use super::rtf::Rtf;
use super::trust::Trust;
use crate::math::simd::{ComplexLanes, Vector};
use crate::math::{Vec3, smooth_step};
use crate::spatial::Covariance;
use crate::spatial::bands::ramp;

/// The most sources that are followed at once.
pub const MOST_SOURCES: usize = 4;

/// Over this range of detection scores, confidence rises from 0 to 1. Below it, a track ends. One direction in diffuse
/// noise enters the range in under 1% of frames, and its top is the score that starts a track.
const CONFIDENCE_RAMP: [f32; 2] = [2.5, 5.5];

/// How long a track remembers its frames. The longest is for sources of at most `FAINT_SCORE`.
const MEMORY_RANGE_S: [f32; 2] = [0.005, 0.08];
const FAINT_SCORE: f32 = 7.0;

/// A source is waited for this many times as long as it has sounded, so a talker is kept through a pause and
/// a clap is soon forgotten.
const HOLD_PER_AGE: f32 = 3.0;
const LONGEST_HOLD_S: f32 = 1.0;

/// A source stays where it is while its score is below this share of what it was: it has paused.
const PAUSE_SHARE: f32 = 0.3;

/// Over this range of scores, a source's frames come to count as evidence for or against the model.
const EVIDENCE_RAMP: [f32; 2] = [3.0, 8.0];

/// The most cells of the grid that a source moves in one frame: over 2000° a second.
const MOST_STEPS: usize = 3;

/// Enough beams for all the cells of the longest climb. Few inputs keep fewer, since a beam then costs little to find anew.
const MOST_BEAMS: usize = 24;

pub(super) struct Track {
    /// Counts the sources that it has followed since the last reset.
    pub source: u32,
    /// Its direction of arrival, and the closest of the manifold's.
    pub doa: Vec3,
    pub cell: usize,
    /// The detection score now, and its decaying peak, which carries a talker through a pause. The peak is zero
    /// for a track that is not in use.
    pub score: f32,
    pub peak_score: f32,
    /// From 0 to 1.
    pub confidence: f32,
    pub rtf: Rtf,
    /// The weighted covariance of recent frames, less the other sources.
    covariance: Covariance,
    /// What that gives in the directions round the source, in the bands that tell direction; and in its own, in all bands.
    near_beams: Beams,
    own_beam: Beams,
    /// The standard deviation that its steered response power would have in a diffuse field. Frames are not taken to be
    /// independent, since a room's response to a steady source is not.
    deviation: f32,
    /// How long it has sounded in all.
    age_s: f32,
}

impl Track {
    pub fn new(manifold: &Manifold) -> Self {
        Self {
            source: 0,
            doa: Vec3::x(),
            cell: 0,
            score: 0.0,
            peak_score: 0.0,
            confidence: 0.0,
            rtf: Rtf::new(manifold),
            covariance: Covariance::new(manifold.bands.len(), manifold.inputs),
            near_beams: Beams::new(manifold.inputs.min(MOST_BEAMS), DOA_BANDS.min(manifold.bands.len())),
            own_beam: Beams::new(1, manifold.bands.len()),
            deviation: 0.0,
            age_s: 0.0,
        }
    }

    pub fn start(&mut self, manifold: &Manifold, cell: usize, score: f32) {
        self.end();
        self.source = self.source.wrapping_add(1);
        (self.doa, self.cell, self.peak_score) = (manifold.directions[cell], cell, score);
    }

    pub fn end(&mut self) {
        self.rtf.clear();
        self.covariance.clear();
        self.near_beams.clear();
        self.own_beam.clear();
        self.age_s = 0.0;
        (self.score, self.peak_score, self.confidence, self.deviation) = (0.0, 0.0, 0.0, 0.0);
    }

    pub fn is_live(&self) -> bool {
        self.peak_score > 0.0
    }

    /// The weight of the last frame against the next, `hop_s` later. A clear source needs fewer frames to be
    /// placed, and so is followed more closely.
    pub fn memory(&self, hop_s: f32) -> f32 {
        let [shortest_s, longest_s] = MEMORY_RANGE_S;
        let memory_s = longest_s * (FAINT_SCORE / self.peak_score).powi(2);
        (-hop_s / memory_s.clamp(shortest_s, longest_s)).exp()
    }

    /// Takes in one band of a frame, `z`, as it is without the other sources.
    #[inline(always)]
    pub fn hear<V: Vector>(
        &mut self,
        manifold: &Manifold,
        band: usize,
        memory: V,
        weight: V,
        z: &[ComplexLanes],
    ) {
        self.covariance.add(band, memory, weight, z);
        self.near_beams.add(manifold, band, memory, weight, z);
        self.own_beam.add(manifold, band, memory, weight, z);
    }

    /// Draws the conclusions from a frame whose own steered response power had `deviation`.
    #[inline(always)]
    pub fn settle<V: Vector>(&mut self, manifold: &Manifold, trust: &mut Trust, deviation: f32, hop_s: f32) {
        let memory = self.memory(hop_s);
        self.deviation = self.deviation * memory + deviation;
        self.climb::<V>(manifold, trust);
        let [low, high] = CONFIDENCE_RAMP;
        if self.score > low.max(0.5 * self.peak_score) {
            self.age_s += hop_s;
        }
        let hold_s = (HOLD_PER_AGE * self.age_s).clamp(hop_s, LONGEST_HOLD_S);
        self.peak_score = self.score.max(self.peak_score * (-hop_s / hold_s).exp());
        self.confidence = smooth_step(f64::from((self.peak_score - low) / (high - low))) as f32;
        if self.peak_score < low {
            return self.end();
        }
        self.rtf.refine_slowly::<V>(manifold, trust, self.cell, &self.covariance);
        // The model is set against what earlier frames have taught.
        let modelled = self.own_beam.powers::<V>(manifold, &self.covariance, self.cell);
        let weight = V::splat((1.0 - memory) * ramp(self.score, EVIDENCE_RAMP));
        for (band, (modelled, learnt)) in modelled.iter().zip(&self.rtf.caught).enumerate() {
            trust.observe(band, V::load(modelled) * weight, V::load(learnt) * weight);
        }
        self.rtf.learn::<V>(manifold, self.cell, 1.0 - memory, hop_s);
        self.rtf.refine_quickly::<V>(manifold, trust, &self.covariance, modelled, self.confidence);
    }

    /// Moves uphill to the direction with the highest score.
    #[inline(always)]
    fn climb<V: Vector>(&mut self, manifold: &Manifold, trust: &Trust) {
        self.score = self.score_at::<V>(manifold, trust, self.cell);
        let (mut cell, mut score, mut doa) = (self.cell, self.score, self.doa);
        for _ in 0..MOST_STEPS {
            let (from, neighbourhood, level) = (cell, &manifold.neighbourhoods[cell], score);
            let mut heights = [0.0; NEIGHBOURS];
            for (height, &neighbour) in heights.iter_mut().zip(&neighbourhood.indices) {
                let there = self.score_at::<V>(manifold, trust, neighbour);
                *height = there - level;
                if there > score {
                    (cell, score, doa) = (neighbour, there, manifold.directions[neighbour]);
                }
            }
            if cell == from {
                doa = neighbourhood.peak(heights);
                break;
            }
        }
        if score > CONFIDENCE_RAMP[0].max(PAUSE_SHARE * self.peak_score) {
            (self.cell, self.score, self.doa) = (cell, score, doa);
        }
    }

    #[inline(always)]
    fn score_at<V: Vector>(&mut self, manifold: &Manifold, trust: &Trust, cell: usize) -> f32 {
        let mut srp = V::zero();
        let powers = self.near_beams.powers::<V>(manifold, &self.covariance, cell);
        for (band, (beam, caught)) in manifold.beams[cell].iter().zip(powers).enumerate() {
            let excess =
                self.covariance.trace::<V>(band).neg_mul_add(V::load(&beam.diffuse_share), V::load(caught));
            srp = excess.mul_add(V::load(&trust.weights[band]), srp);
        }
        srp.sum() / self.deviation * trust.prior(manifold, cell)
    }
}
