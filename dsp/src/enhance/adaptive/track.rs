//! One source: where it is, and how sure that is.

use super::covariance::Covariance;
use super::manifold::Manifold;
use super::neighbourhood::NEIGHBOURS;
use super::signature::Signature;
use crate::math::simd::Vector;
use crate::math::{Vec3, smooth_step};

/// Only the bands up to 7.5 kHz vote. Above, a few millimetres of error turn phases too far.
pub const VOTING_BANDS: usize = 5;

/// Over this range of evidence, confidence rises from 0 to 1. Below it, a track ends.
const EVIDENCE_RAMP: [f32; 2] = [2.5, 5.5];

/// How long a track remembers its frames. The longest is for sources of at most `FAINT_EVIDENCE`.
const MEMORY_RANGE_S: [f32; 2] = [0.005, 0.08];
const FAINT_EVIDENCE: f32 = 7.0;

/// A source is waited for this many times as long as it has sounded, so a talker is kept through a pause and
/// a clap is soon forgotten.
const PATIENCE: f32 = 3.0;
const LONGEST_HOLD_S: f32 = 1.0;

/// A source stays where it is while its evidence is below this share of what it was: it has paused.
const PAUSE_SHARE: f32 = 0.3;

/// The most cells of the grid that a source moves in one frame: over 2000° a second.
const MOST_STEPS: usize = 3;

pub(super) struct Track {
    /// Its direction, and the closest of the manifold's.
    pub heading: Vec3,
    pub cell: usize,
    /// The evidence now, and the highest of late, which carries a talker through a pause. That is zero for
    /// a track that is not in use.
    pub evidence: f32,
    pub held: f32,
    /// From 0 to 1.
    pub confidence: f32,
    pub signature: Signature,
    /// The weighted covariance of recent frames, less the other sources.
    pub covariance: Covariance,
    /// The standard deviation that its votes would have in a diffuse field. Frames are not taken to be
    /// independent, since a room's response to a steady source is not.
    deviation: f32,
    /// How long it has sounded in all.
    age_s: f32,
}

impl Track {
    pub fn new(manifold: &Manifold) -> Self {
        Self {
            heading: Vec3::x(),
            cell: 0,
            evidence: 0.0,
            held: 0.0,
            confidence: 0.0,
            signature: Signature::new(manifold),
            covariance: Covariance::new(manifold.bands.len(), manifold.inputs),
            deviation: 0.0,
            age_s: 0.0,
        }
    }

    pub fn start(&mut self, manifold: &Manifold, cell: usize, evidence: f32) {
        self.end();
        (self.heading, self.cell, self.held) = (manifold.directions[cell], cell, evidence);
    }

    pub fn end(&mut self) {
        self.signature.clear();
        self.covariance.clear();
        self.age_s = 0.0;
        (self.evidence, self.held, self.confidence, self.deviation) = (0.0, 0.0, 0.0, 0.0);
    }

    pub fn is_live(&self) -> bool {
        self.held > 0.0
    }

    /// The weight of the last frame against the next, `hop_s` later. A clear source needs fewer frames to be
    /// placed, and so is followed more closely.
    pub fn memory(&self, hop_s: f32) -> f32 {
        let [shortest_s, longest_s] = MEMORY_RANGE_S;
        let memory_s = longest_s * (FAINT_EVIDENCE / self.held).powi(2);
        (-hop_s / memory_s.clamp(shortest_s, longest_s)).exp()
    }

    /// Draws the conclusions from a frame whose own votes had `deviation`.
    #[inline(always)]
    pub fn settle<V: Vector>(&mut self, manifold: &Manifold, deviation: f32, hop_s: f32) {
        let memory = self.memory(hop_s);
        self.deviation = self.deviation * memory + deviation;
        self.climb::<V>(manifold);
        let [low, high] = EVIDENCE_RAMP;
        if self.evidence > low.max(0.5 * self.held) {
            self.age_s += hop_s;
        }
        let hold_s = (PATIENCE * self.age_s).clamp(hop_s, LONGEST_HOLD_S);
        self.held = self.evidence.max(self.held * (-hop_s / hold_s).exp());
        self.confidence = smooth_step(f64::from((self.held - low) / (high - low))) as f32;
        if self.held < low {
            return self.end();
        }
        self.signature.recall::<V>(manifold, self.cell);
        self.signature.sharpen::<V>(manifold, &self.covariance, self.confidence);
        self.signature.learn::<V>(manifold, self.cell, &self.covariance, 1.0 - memory, hop_s);
    }

    /// Moves uphill to the direction with the most evidence.
    #[inline(always)]
    fn climb<V: Vector>(&mut self, manifold: &Manifold) {
        self.evidence = self.evidence_for::<V>(manifold, self.cell);
        let (mut cell, mut evidence, mut heading) = (self.cell, self.evidence, self.heading);
        for _ in 0..MOST_STEPS {
            let (from, neighbourhood, level) = (cell, &manifold.neighbourhoods[cell], evidence);
            let mut heights = [0.0; NEIGHBOURS];
            for (height, &neighbour) in heights.iter_mut().zip(&neighbourhood.indices) {
                let there = self.evidence_for::<V>(manifold, neighbour);
                *height = there - level;
                if there > evidence {
                    (cell, evidence, heading) = (neighbour, there, manifold.directions[neighbour]);
                }
            }
            if cell == from {
                heading = neighbourhood.summit(heights);
                break;
            }
        }
        if evidence > EVIDENCE_RAMP[0].max(PAUSE_SHARE * self.held) {
            (self.cell, self.evidence, self.heading) = (cell, evidence, heading);
        }
    }

    #[inline(always)]
    fn evidence_for<V: Vector>(&self, manifold: &Manifold, cell: usize) -> f32 {
        let mut votes = V::zero();
        for (band, beam) in manifold.beams[cell].iter().take(VOTING_BANDS).enumerate() {
            let caught = self.covariance.power::<V>(band, manifold.steering(cell, band));
            votes = votes + self.covariance.trace::<V>(band).neg_mul_add(V::load(&beam.chance), caught);
        }
        votes.sum() / self.deviation
    }
}
