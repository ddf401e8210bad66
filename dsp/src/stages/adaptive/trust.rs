//! How far the array's model holds, in each bin, as the sound itself shows it.
//!
//! A source's learnt transfer function catches all of its power, and the model's steering vector only a share. What
//! that share lacks is the *mismatch*. It is near zero for a device that was measured, and for a model of glasses
//! about 0.1 in the bass and 0.5 in the treble.

use super::manifold::{DOA_BANDS, Manifold};
use crate::math::simd::{LANES, Lanes, Vector};
use crate::spatial::bands::{Average, clamp, over_bins, ramp};

/// Over this range of mismatch, a bin ceases to be trusted for direction.
const MISMATCH_RAMP: [f32; 2] = [0.05, 0.2];

/// Up to the first of these a model of a head always gives a direction, and from the second it may give none.
const ALWAYS_TRUSTED_HZ: [f32; 2] = [2500.0, 4000.0];

/// A bin that is not trusted keeps this weight. The errors of many such bins partly cancel.
const LEAST_WEIGHT: f32 = 0.2;

/// The mismatch is taken over this many frames of full weight, or about a second of clear speech. Until there is
/// any, the model is taken to be as wrong as one of glasses, on the evidence of one frame.
const MEMORY_FRAMES: f32 = 50.0;
const FIRST_MISMATCH: f32 = 0.25;

/// A direction's score is divided by 1 + lean · sin² elevation. An array that can tell height overrules that, and one
/// that cannot keeps to the horizon, where most sources are. These are the leans for a model that holds, and
/// for one that does not.
const TRUSTED_LEAN: f32 = 0.05;
const DOUBTED_LEAN: f32 = 0.55;

/// The analysis errs by about this times the square of a source's reverberant-to-direct ratio.
const REVERBERANT_ERROR: f32 = 0.15;
/// The linear filters err by their misfit, and by about this times the mismatch.
const MISMATCH_ERROR: f32 = 0.25;

/// An array that is extrapolated also merges and mirrors sources, so the manifold's caution counts to this power.
const CAUTION_POWER: i32 = 3;

pub(super) struct Trust {
    /// For each band, the mismatch, and what a bin weighs in finding a direction, from 0 to 1.
    pub mismatch: Vec<Lanes>,
    pub weights: Vec<Lanes>,
    least_weights: Vec<Lanes>,
    lean: f32,
    /// For each band, the recent power that the model caught, and that the learnt transfer functions did.
    caught: Vec<[Lanes; 2]>,
    /// The same, over neighbouring bins.
    smoothed: [Average; 2],
}

impl Trust {
    pub fn new(manifold: &Manifold) -> Self {
        let bands = manifold.bands.len();
        let least_weight = |hz| (1.0 - ramp(hz, ALWAYS_TRUSTED_HZ)).max(LEAST_WEIGHT);
        let mut trust = Self {
            mismatch: vec![Lanes::ZERO; bands],
            weights: vec![Lanes::ZERO; bands],
            least_weights: over_bins(&manifold.bins, bands, least_weight),
            lean: 0.0,
            caught: vec![Default::default(); bands],
            smoothed: [(); 2].map(|()| Average::new(bands, 0.0, [1.0; 3])),
        };
        trust.reset();
        trust
    }

    pub fn reset(&mut self) {
        self.caught.fill([1.0 - FIRST_MISMATCH, 1.0].map(|power| Lanes([power; LANES])));
    }

    /// Counts what the model and a learnt transfer function each caught of a source, in frames of full weight.
    #[inline(always)]
    pub fn observe<V: Vector>(&mut self, band: usize, modelled: V, learnt: V) {
        let memory = learnt.neg_mul_add(V::splat(1.0 / MEMORY_FRAMES), V::splat(1.0));
        for (sum, power) in self.caught[band].iter_mut().zip([modelled, learnt]) {
            *sum = V::load(sum).mul_add(memory, power).lanes();
        }
    }

    /// Draws the conclusions for the next frame.
    #[inline(always)]
    pub fn update<V: Vector>(&mut self) {
        let [modelled, learnt] = &mut self.smoothed;
        for (band, caught) in self.caught.iter().enumerate() {
            modelled.set(band, V::load(&caught[0]));
            learnt.set(band, V::load(&caught[1]));
        }
        let ([low, high], mut treble_doubt) = (MISMATCH_RAMP, 0.0);
        for (band, least_weight) in self.least_weights.iter().enumerate() {
            let mismatch = (V::splat(1.0) - modelled.get::<V>(band) / learnt.get(band)).max(V::zero());
            let doubt = clamp((mismatch - V::splat(low)) * V::splat(1.0 / (high - low)), [0.0, 1.0]);
            self.mismatch[band] = mismatch.lanes();
            self.weights[band] = (V::splat(1.0) - doubt).max(V::load(least_weight)).lanes();
            if (1..DOA_BANDS).contains(&band) {
                treble_doubt += doubt.sum() / ((DOA_BANDS - 1) * LANES) as f32;
            }
        }
        self.lean = TRUSTED_LEAN + (DOUBTED_LEAN - TRUSTED_LEAN) * treble_doubt;
    }

    /// What the score of one of the manifold's directions is multiplied by.
    pub fn prior(&self, manifold: &Manifold, cell: usize) -> f32 {
        let height = manifold.directions[cell].z as f32;
        1.0 / (1.0 + (self.lean + manifold.leans[cell]) * height * height)
    }

    /// The lean for a source overhead.
    pub fn lean_overhead(&self, manifold: &Manifold) -> f32 {
        self.lean + manifold.leans[0]
    }

    /// How far the analysis of a source of this `directness` is believed against linear filters of this `misfit`, from 0
    /// to 1. Each is weighted by the other's error. So filters that already fit the ears, as those of a hearing aid's
    /// microphones do, are left alone in a reverberant room.
    #[inline(always)]
    pub fn belief<V: Vector>(&self, manifold: &Manifold, band: usize, misfit: V, directness: f32) -> V {
        let linear_error =
            V::load(&self.mismatch[band]).mul_add(V::splat(MISMATCH_ERROR), misfit + V::splat(1e-4));
        let own_error = REVERBERANT_ERROR
            * ((1.0 / directness.max(0.01) - 1.0) * manifold.caution().powi(CAUTION_POWER)).powi(2);
        linear_error / (linear_error + V::splat(own_error))
    }
}
