//! Real Fourier transforms in single precision.
//!
//! `rustfft` is generic, and each crate that plans a transform of its own compiles all of it again, for most of a
//! minute. Planning through here shares one copy.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// From samples to the bins from 0 Hz to Nyquist, unnormalised.
pub type Forward = Arc<dyn RealToComplex<f32>>;
/// The way back, which multiplies by the length.
pub type Inverse = Arc<dyn ComplexToReal<f32>>;

/// Makes transforms, and remembers those that it has made.
pub struct Planner(RealFftPlanner<f32>);

impl Default for Planner {
    #[inline(never)]
    fn default() -> Self {
        Self(RealFftPlanner::new())
    }
}

impl Planner {
    /// For this many samples.
    #[inline(never)]
    pub fn forward(&mut self, frames: usize) -> Forward {
        self.0.plan_fft_forward(frames)
    }

    /// To this many samples.
    #[inline(never)]
    pub fn inverse(&mut self, frames: usize) -> Inverse {
        self.0.plan_fft_inverse(frames)
    }
}
