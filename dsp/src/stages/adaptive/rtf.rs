//! A source's relative transfer function (RTF): what it really does at the inputs, which is never quite what the
//! model says.
//!
//! It is the principal eigenvector of the source's covariance `R`, found by the power method, one step a frame, from
//! the model's steering vector `u`. The slow estimate is `g ∝ Σ R g + prior · u`, summed over earlier frames, where
//! `prior` says how far `u` is believed. It absorbs what lasts: wrong gains and positions, and a head that is no
//! sphere. A second, quick step draws on the latest frames, and absorbs the way to the nearest point of the grid. It is
//! taken only for a nearly dry source, since it would otherwise take reverberation for direct sound.

use super::manifold::{DOA_BANDS, Manifold};
use super::trust::Trust;
use crate::math::Rows;
use crate::math::simd::{ComplexCell, ComplexLanes, Lanes, Vector};
use crate::spatial::Covariance;
use crate::spatial::bands::{TINY, inner, normalise, ramp};

/// The slow estimate remembers about two syllables, and takes a model that is trusted to be worth this many frames of
/// full weight.
const SLOW_MEMORY_S: f32 = 0.5;
const MODEL_PRIOR: f32 = 5.0;

/// The quick step's prior for a source that is half reverberation, and what an uncertain source adds to it. `R` is at
/// most about 1 for each frame in it, so either all but stops the step.
const REVERBERANT_PRIOR: f32 = 100.0;
const UNCERTAIN_PRIOR: f32 = 20.0;

/// A measured array misses next to nothing of a source. Over the first range of what it misses, the source is taken to lie where
/// the array was not measured, as far as the share of the sphere that this is has come in the second.
const MISSED_RAMP: [f32; 2] = [0.03, 0.1];
const EXTRAPOLATED_RAMP: [f32; 2] = [0.0, 0.67];

pub(super) struct Rtf {
    /// `[band][input]`: the result, of unit length.
    pub steering: Rows<ComplexLanes>,
    /// The share of the latest frames that the slow estimate explains: 1 for a dry source.
    pub directness: f32,
    /// The same, but less for a source that seems to lie where the array was not measured, and so is misplaced.
    pub credibility: f32,
    /// `R g` of the earlier frames, across `u` and along it. Kept apart, they stay good when `u` moves on.
    across: Rows<ComplexLanes>,
    along: Vec<Lanes>,
    /// `R g` of the latest frames, `[band][input]`, and for each band `gᴴ R g`: the power that the slow estimate catches.
    product: Rows<ComplexLanes>,
    pub caught: Vec<Lanes>,
}

impl Rtf {
    pub fn new(manifold: &Manifold) -> Self {
        let vectors = Rows::new(manifold.bands.len(), manifold.inputs);
        Self {
            steering: vectors.clone(),
            directness: 0.0,
            credibility: 0.0,
            across: vectors.clone(),
            along: vec![Lanes::ZERO; manifold.bands.len()],
            product: vectors,
            caught: vec![Lanes::ZERO; manifold.bands.len()],
        }
    }

    pub fn clear(&mut self) {
        self.steering.clear();
        self.across.clear();
        self.along.fill(Lanes::ZERO);
    }

    /// The slow estimate, from the model of `cell`, and what it makes of the `latest` frames.
    #[inline(always)]
    pub fn refine_slowly<V: Vector>(
        &mut self,
        manifold: &Manifold,
        trust: &Trust,
        cell: usize,
        latest: &Covariance,
    ) {
        for (band, steering) in self.steering.iter_mut().enumerate() {
            let along =
                V::load(&trust.weights[band]).mul_add(V::splat(MODEL_PRIOR), V::load(&self.along[band]));
            for ((refined, model), across) in
                steering.iter_mut().zip(manifold.steering(cell, band)).zip(&self.across[band])
            {
                *refined = model.load().scale_add(along, across.load()).lanes();
            }
            normalise::<V>(steering);
            latest.apply::<V>(band, steering, &mut self.product[band]);
            self.caught[band] = inner::<V>(steering, &self.product[band]).re.lanes();
        }
    }

    /// The quick step. `model_powers` are what the model catches of the `latest` frames, in each band.
    #[inline(always)]
    pub fn refine_quickly<V: Vector>(
        &mut self,
        manifold: &Manifold,
        trust: &Trust,
        latest: &Covariance,
        model_powers: &[Lanes],
        confidence: f32,
    ) {
        let (mut caught, mut modelled, mut total) = (V::zero(), V::zero(), V::splat(TINY));
        for (band, weight) in trust.weights.iter().enumerate().take(DOA_BANDS) {
            caught = V::load(weight).mul_add(V::load(&self.caught[band]), caught);
            modelled = V::load(weight).mul_add(V::load(&model_powers[band]), modelled);
            total = V::load(weight).mul_add(latest.trace(band), total);
        }
        self.directness = (caught.sum() / total.sum()).clamp(0.01, 1.0);
        let missed = ramp(self.directness - modelled.sum() / total.sum(), MISSED_RAMP);
        self.credibility = self.directness * (1.0 - missed * ramp(manifold.extrapolated, EXTRAPOLATED_RAMP));
        let reverberance = (1.0 / self.directness - 1.0).powi(2) * (1.0 - manifold.shrinkage.0 as f32);
        let prior = V::splat(0.01 + REVERBERANT_PRIOR * reverberance + UNCERTAIN_PRIOR * (1.0 - confidence));
        for (band, steering) in self.steering.iter_mut().enumerate() {
            for (refined, pull) in steering.iter_mut().zip(&self.product[band]) {
                *refined = refined.load().scale_add(prior, pull.load()).lanes();
            }
            normalise::<V>(steering);
        }
    }

    /// Counts the latest frames among the earlier ones. `share` of them belongs to the last hop, of `hop_s`.
    #[inline(always)]
    pub fn learn<V: Vector>(&mut self, manifold: &Manifold, cell: usize, share: f32, hop_s: f32) {
        let (share, memory) = (V::splat(share), V::splat((-hop_s / SLOW_MEMORY_S).exp()));
        for (band, across) in self.across.iter_mut().enumerate() {
            let model = manifold.steering(cell, band);
            let along = inner::<V>(model, &self.product[band]).re;
            self.along[band] = along.mul_add(share, V::load(&self.along[band]) * memory).lanes();
            for ((across, model), product) in across.iter_mut().zip(model).zip(&self.product[band]) {
                let new = model.load().scale_add(-along, product.load());
                *across = new.scale_add(share, across.load().scale(memory)).lanes();
            }
        }
    }
}
