//! Seeded noise.

use super::Vec3;

/// SplitMix64. Scenes and training data are named by their seed, so the sequence must never change,
/// which the `rand` crate's distributions do not promise.
#[derive(Debug, Clone)]
pub struct Random(u64);

impl Random {
    /// The sequence that `seed` names.
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// 64 random bits.
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// Uniform in `low..high`.
    pub fn range(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform in `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// Gaussian, with unit variance.
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.range(0.0, 1.0)).ln()).sqrt();
        radius * self.range(0.0, std::f64::consts::TAU).cos()
    }

    /// White Gaussian noise at the given RMS level.
    pub fn noise(&mut self, frames: usize, rms: f64) -> Vec<f32> {
        (0..frames).map(|_| (rms * self.normal()) as f32).collect()
    }

    /// Uniform on the unit sphere.
    pub fn direction(&mut self) -> Vec3 {
        super::direction(self.range(-180.0, 180.0), self.range(-1.0, 1.0).asin().to_degrees())
    }
}
