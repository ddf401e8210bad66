//! One channel's filter: a trapezoidal state-variable one, which stays quiet while its cutoff moves.
//!
//! A recording with DC starts and ends with a step, which any linear filter turns into a thump. So where a signal
//! comes out of digital silence, or falls into it, and is nearly all DC, the filter's state takes the step at once.

use std::f64::consts::{PI, SQRT_2};

/// This many zeros in a row are digital silence, and not the crossings of a quiet 16-bit signal.
const SILENT_FRAMES: u32 = 16;

/// A signal that starts is judged by this many of its samples. Fewer could not tell DC from a click.
const JUDGED_FRAMES: std::ops::RangeInclusive<usize> = 3..=16;

/// A signal is DC where its level is this many times what it varies by. With less, the sound masks the thump.
const DC_RATIO: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Coefficients {
    /// The integrators' gain, and the solution of their zero-delay loop.
    g: f64,
    scale: f64,
}

impl Coefficients {
    /// `cutoff` is a share of the sample rate.
    pub fn new(cutoff: f64) -> Self {
        let g = (PI * cutoff).tan();
        Self { g, scale: 1.0 / (1.0 + g * (g + SQRT_2)) }
    }
}

/// At rest, after silence.
#[derive(Debug, Clone, Copy)]
pub(super) struct Filter {
    /// The integrators. In a steady state the second holds the DC.
    band: f64,
    low: f64,
    /// The peak of the last block's output.
    peak: f64,
    zeros: u32,
}

impl Default for Filter {
    fn default() -> Self {
        Self { band: 0.0, low: 0.0, peak: 0.0, zeros: SILENT_FRAMES }
    }
}

impl Filter {
    /// Filters `block` in place. The share of the filter that is heard runs from `fade[0]` to `fade[1]`.
    pub fn process(&mut self, Coefficients { g, scale }: Coefficients, fade: [f64; 2], block: &mut [f32]) {
        let (slope, mut peak) = ((fade[1] - fade[0]) / block.len() as f64, 0.0);
        for frame in 0..block.len() {
            let input = f64::from(block[frame]);
            if input == 0.0 || self.zeros > 0 {
                self.take_step(&block[frame..], self.peak.max(peak));
            }
            let high = (input - (SQRT_2 + g) * self.band - self.low) * scale;
            let band = g * high + self.band;
            (self.band, self.low) = (band + g * high, self.low + 2.0 * g * band);
            peak = high.abs().max(peak);
            block[frame] = (input + (fade[0] + slope * (frame + 1) as f64) * (high - input)) as f32;
        }
        self.peak = peak;
        // Else the states would decay into denormals, and silence would never be exact again.
        if self.zeros >= SILENT_FRAMES && peak < 1e-20 {
            *self = Self::default();
        }
    }

    /// Looks for a step of DC at the first of the samples `ahead`, which is a zero or follows one. `peak` is the
    /// output's, of late.
    fn take_step(&mut self, ahead: &[f32], peak: f64) {
        if ahead[0] == 0.0 {
            if self.zeros == 0 && self.low.abs() > DC_RATIO * peak {
                (self.band, self.low) = (0.0, 0.0);
            }
            self.zeros = self.zeros.saturating_add(1);
        } else if self.zeros < SILENT_FRAMES {
            self.zeros = 0;
        } else if ahead.len() >= *JUDGED_FRAMES.start() {
            let judged = ahead.iter().take(*JUDGED_FRAMES.end()).map(|&sample| f64::from(sample));
            let [least, most] =
                judged.clone().fold([f64::MAX, f64::MIN], |[least, most], x| [least.min(x), most.max(x)]);
            let level = judged.clone().sum::<f64>() / judged.len() as f64;
            if level.abs() > DC_RATIO * (most - least) {
                (self.band, self.low) = (0.0, level);
            }
            self.zeros = 0;
        }
    }
}
