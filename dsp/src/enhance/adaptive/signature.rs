//! What a source really does at the inputs, which is never quite what the model says.
//!
//! The model's steering vector `u` is bent in two steps of the power method, `u ← (R + stiffness) u`. The
//! first draws on earlier frames, and absorbs what lasts: wrong gains and positions, or the curved wave of a
//! mouth close by. The second draws on the latest, and absorbs the way to the nearest point of the grid. It is
//! taken only for a nearly pure source, since it would otherwise take reverberation for direct sound.

use super::bands::{TINY, inner, power};
use super::covariance::Covariance;
use super::manifold::Manifold;
use super::track::VOTING_BANDS;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Lanes, Vector};

/// How long the first step remembers, and how many votes of full weight its model is worth.
const HABIT_S: f32 = 0.25;
const HABIT_STIFFNESS: f32 = 3.0;

/// The second step's stiffness for a source that is half pure, and what a doubtful source adds to it.
const HALF_PURE_STIFFNESS: f32 = 100.0;
const DOUBTFUL_STIFFNESS: f32 = 20.0;

pub(super) struct Signature {
    /// `[band][input]`: the result, of unit length.
    pub steering: Rows<ComplexLanes>,
    /// The share of the latest frames that the first step explains: 1 for a dry source.
    pub purity: f32,
    /// `R u` of the earlier frames, across `u` and along it. Kept apart, they stay good when `u` moves on.
    across: Rows<ComplexLanes>,
    along: Vec<Lanes>,
    product: Vec<ComplexLanes>,
}

impl Signature {
    pub fn new(manifold: &Manifold) -> Self {
        let vectors = Rows::new(manifold.bands.len(), manifold.inputs);
        Self {
            steering: vectors.clone(),
            purity: 0.0,
            across: vectors,
            along: vec![Lanes::ZERO; manifold.bands.len()],
            product: vec![ComplexLanes::ZERO; manifold.inputs],
        }
    }

    pub fn clear(&mut self) {
        self.steering.clear();
        self.across.clear();
        self.along.fill(Lanes::ZERO);
    }

    /// The first step, from the model of `cell`.
    #[inline(always)]
    pub fn recall<V: Vector>(&mut self, manifold: &Manifold, cell: usize) {
        let stiffness = V::splat(HABIT_STIFFNESS * (1.0 - manifold.doubt as f32));
        for (band, steering) in self.steering.iter_mut().enumerate() {
            let along = V::load(&self.along[band]) + stiffness;
            for ((bent, model), across) in
                steering.iter_mut().zip(manifold.steering(cell, band)).zip(&self.across[band])
            {
                *bent = model.load().scale_add(along, across.load()).lanes();
            }
            normalise::<V>(steering);
        }
    }

    /// The second step.
    #[inline(always)]
    pub fn sharpen<V: Vector>(&mut self, manifold: &Manifold, latest: &Covariance, confidence: f32) {
        let (mut caught, mut total) = (V::zero(), V::splat(TINY));
        for band in 0..manifold.bands.len().min(VOTING_BANDS) {
            (caught, total) = (caught + latest.power(band, &self.steering[band]), total + latest.trace(band));
        }
        self.purity = (caught.sum() / total.sum()).clamp(0.01, 1.0);
        let impurity = (1.0 / self.purity - 1.0).powi(2) * (1.0 - manifold.doubt as f32);
        let stiffness =
            V::splat(0.01 + HALF_PURE_STIFFNESS * impurity + DOUBTFUL_STIFFNESS * (1.0 - confidence));
        for (band, steering) in self.steering.iter_mut().enumerate() {
            latest.apply::<V>(band, steering, &mut self.product);
            for (bent, pull) in steering.iter_mut().zip(&self.product) {
                *bent = bent.load().scale_add(stiffness, pull.load()).lanes();
            }
            normalise::<V>(steering);
        }
    }

    /// Counts `latest` among the earlier frames. `share` of it belongs to the last hop, of `hop_s`.
    #[inline(always)]
    pub fn learn<V: Vector>(
        &mut self,
        manifold: &Manifold,
        cell: usize,
        latest: &Covariance,
        share: f32,
        hop_s: f32,
    ) {
        let (share, memory) = (V::splat(share), V::splat((-hop_s / HABIT_S).exp()));
        for (band, across) in self.across.iter_mut().enumerate() {
            let model = manifold.steering(cell, band);
            latest.apply::<V>(band, model, &mut self.product);
            let along = inner::<V>(model, &self.product).re;
            self.along[band] = along.mul_add(share, V::load(&self.along[band]) * memory).lanes();
            for ((across, model), product) in across.iter_mut().zip(model).zip(&self.product) {
                let new = model.load().scale_add(-along, product.load());
                *across = new.scale_add(share, across.load().scale(memory)).lanes();
            }
        }
    }
}

#[inline(always)]
fn normalise<V: Vector>(vector: &mut [ComplexLanes]) {
    let scale = (power::<V>(vector) + V::splat(TINY)).recip_sqrt();
    for cell in vector {
        *cell = cell.load().scale(scale).lanes();
    }
}
