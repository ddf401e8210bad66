//! A one-pass stand-in for the ILD term of iMagLS, cheap enough to follow the head.
//!
//! Where the last few bins put too much level in one ear, this bin's target is lowered for that ear and
//! raised for the other, along the gradient of the ILD error. A little of it also settles which of two
//! optima of equal magnitude error MagLS takes, in favour of the truer ILD.

use super::basis::EarLanes;
use super::table::Tile;
use crate::math::simd::{LANES, Lanes, Vector};

/// The share of the ILD error that carries over to the next bin.
const MEMORY: f32 = 0.6;

/// The gradient grows as 1 / |ĥ| in an ear's shadow, until |ĥ|² falls to this share of the mean power.
const SHADOW_FLOOR: f32 = 0.01;

/// Directions count most on the head's horizon, out to this sine of elevation, and this much elsewhere.
const HORIZON_WIDTH: f64 = 0.25;
const ELSEWHERE: f64 = 0.1;

/// The state of the feedback, for each group of directions.
#[derive(Clone)]
pub(super) struct IldFeedback {
    gains: Vec<Lanes>,
    /// tanh of the ILD error in nepers, smoothed over bins.
    errors: Vec<Lanes>,
}

impl IldFeedback {
    pub fn new(groups: usize) -> Self {
        Self { gains: vec![Lanes::ZERO; groups], errors: vec![Lanes::ZERO; groups] }
    }

    /// Starts a pass. `heights` are the sines of the directions' elevations, as the head sees them.
    pub fn begin(&mut self, strength: f32, heights: impl Iterator<Item = f64>, weights: &[Lanes]) {
        let gains = Lanes::flatten_mut(&mut self.gains);
        for (gain, height) in gains.iter_mut().zip(heights) {
            *gain = ((1.0 - (height / HORIZON_WIDTH).powi(2)).max(0.0) + ELSEWHERE) as f32;
        }
        let mean: f32 = gains.iter().zip(Lanes::flatten(weights)).map(|(gain, weight)| gain * weight).sum();
        gains.iter_mut().for_each(|gain| *gain *= strength / mean);
        self.errors.fill(Lanes::ZERO);
    }

    /// Corrects the target `magnitudes` of one bin, given what is `heard` so far.
    #[inline(always)]
    pub fn correct<V: Vector>(
        &mut self,
        bin: usize,
        heard: &[EarLanes],
        weights: &[Lanes],
        magnitudes: &mut [Tile],
    ) {
        let (lane, tiny) = (bin % LANES, V::splat(1e-20));
        let mut power = V::zero();
        for ([left, right], weight) in magnitudes.iter().zip(weights) {
            let (left, right) = (V::load(&left[lane]), V::load(&right[lane]));
            power = left.mul_add(left, right * right).mul_add(V::load(weight), power);
        }
        let power = V::splat(0.5 * power.sum());
        let floor = power.mul_add(V::splat(SHADOW_FLOOR), tiny);
        for (((heard, [left, right]), error), gain) in
            heard.iter().zip(magnitudes).zip(&mut self.errors).zip(&self.gains)
        {
            let (true_left, true_right) = (V::load(&left[lane]), V::load(&right[lane]));
            let (left_power, right_power) =
                (heard[0].load::<V>().norm_sqr(), heard[1].load::<V>().norm_sqr());
            let (a, b) = (left_power * true_right * true_right, right_power * true_left * true_left);
            let smoothed =
                V::load(error).mul_add(V::splat(MEMORY), V::splat(1.0 - MEMORY) * (a - b) / (a + b + tiny));
            smoothed.store(error);
            let push = smoothed * V::load(gain) * power;
            (true_left - push * left_power.sqrt() / (left_power + floor)).store(&mut left[lane]);
            (true_right + push * right_power.sqrt() / (right_power + floor)).store(&mut right[lane]);
        }
    }
}
