//! One measured response as a spectrum, about any origin.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::{Bins, Measured, Responses, SOUND_SPEED_M_S, narrow, powers};
use crate::math::{C32, C64, Vec3, smooth_step};

/// Evaluates responses on bins of any spacing, by Bluestein's chirp-z transform. The responses' own
/// sample rate therefore never needs converting.
pub(crate) struct Aligner<'a> {
    measured: &'a Measured,
    spacing_hz: f64,
    ffts: [Arc<dyn Fft<f32>>; 2],
    /// exp(−iπ δ n²), with δ the bin spacing in cycles per sample, times the normal gain.
    before: Vec<C32>,
    /// The transform of the chirp's conjugate.
    kernel: Vec<C32>,
    /// The chirp again, faded out at the responses' own Nyquist frequency.
    after: Vec<C64>,
    buffer: Vec<C32>,
    scratch: Vec<C32>,
}

impl<'a> Aligner<'a> {
    pub(super) fn new(measured: &'a Measured, bins: &Bins) -> Self {
        let Responses { rate_hz, taps, .. } = *measured.responses();
        let count = bins.modelled();
        let chirp = |n: usize| C64::cis(-0.5 * TAU * bins.hz(1) / rate_hz * (n * n) as f64);
        let size = (taps + count - 1).next_multiple_of(128);
        let mut planner = FftPlanner::new();
        let ffts = [planner.plan_fft_forward(size), planner.plan_fft_inverse(size)];
        let lag = |index: usize| if index < count { index } else { size - index };
        let mut kernel: Vec<_> =
            (0..size).map(|index| narrow(chirp(lag(index)).conj() / size as f64)).collect();
        ffts[0].process(&mut kernel);
        let edge = |bin| {
            if bins.rate_hz() > rate_hz { smooth_step((0.5 * rate_hz - bins.hz(bin)) / 400.0) } else { 1.0 }
        };
        Self {
            measured,
            spacing_hz: bins.hz(1),
            before: (0..taps).map(|tap| narrow(chirp(tap) * measured.normal_gain())).collect(),
            kernel,
            after: (0..count).map(|bin| chirp(bin) * edge(bin)).collect(),
            buffer: vec![C32::ZERO; size],
            scratch: vec![C32::ZERO; ffts.iter().map(|fft| fft.get_inplace_scratch_len()).max().unwrap_or(0)],
            ffts,
        }
    }

    /// One normalised response on the modelled bins, with its origin moved to `centre_m`: Eq. 11 of
    /// Ben-Hur et al., "Binaural Reproduction Based on Bilateral Ambisonics".
    pub(crate) fn spectrum(&mut self, direction: usize, receiver: usize, centre_m: &Vec3) -> &[C32] {
        let responses = self.measured.responses();
        self.buffer.fill(C32::ZERO);
        for ((slot, &sample), chirp) in
            self.buffer.iter_mut().zip(responses.response(direction, receiver)).zip(&self.before)
        {
            *slot = chirp * sample;
        }
        self.ffts[0].process_with_scratch(&mut self.buffer, &mut self.scratch);
        self.buffer.iter_mut().zip(&self.kernel).for_each(|(value, kernel)| *value *= kernel);
        self.ffts[1].process_with_scratch(&mut self.buffer, &mut self.scratch);

        let lead_s = centre_m.dot(&responses.directions[direction]) / SOUND_SPEED_M_S;
        let delay_s = responses.delays_s[direction * responses.receivers + receiver] + lead_s;
        let lags = powers(C64::cis(-TAU * self.spacing_hz * delay_s));
        for ((value, chirp), lag) in self.buffer.iter_mut().zip(&self.after).zip(lags) {
            *value *= narrow(chirp * lag);
        }
        &self.buffer[..self.after.len()]
    }
}
