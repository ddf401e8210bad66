//! From a response on bins to a causal FIR filter, by the window method.

use crate::acoustics::{Bins, Spectra};
use crate::math::{C32, fft, smooth_step};

/// The window rises over this share of the look-ahead, and falls over this share of the rest.
const RISE: f64 = 0.25;
const FALL: f64 = 0.45;

const PASSBAND_TOP_HZ: f64 = 22_000.0;

/// The gain of every design. It ends at 22 kHz, so that 44.1 kHz sounds as the higher rates do.
pub(crate) fn passband(frequency_hz: f64) -> f64 {
    smooth_step((PASSBAND_TOP_HZ - frequency_hz) / 1000.0)
}

/// How many bins a design has to solve.
pub(crate) fn fitted_bins(bins: &Bins) -> usize {
    bins.below(PASSBAND_TOP_HZ)
}

/// How a filter's ends are faded.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Window {
    /// For a response solved bin by bin: keeps it smooth between the bins.
    Smooth,
    /// For the product of two smoothed responses, which must stay what the two give in series.
    Flat,
}

/// Turns responses into taps. Safe on the audio thread once made.
#[derive(Clone)]
pub(crate) struct FirDesigner {
    inverse: fft::Inverse,
    forward: fft::Forward,
    /// The window in the order of the taps, with the inverse FFT's 1/N.
    window: Vec<f32>,
    delay_frames: usize,
    /// How many taps the window takes to rise.
    rise_frames: usize,
    spectrum: Vec<C32>,
    period: Vec<f32>,
    scratch: Vec<C32>,
}

impl FirDesigner {
    /// For filters on `bins`, whose time zero is the tap `delay_frames`.
    pub fn new(bins: &Bins, delay_frames: usize, window: Window) -> Self {
        let taps = bins.fft_frames();
        let mut planner = fft::Planner::default();
        let (inverse, forward) = (planner.inverse(taps), planner.forward(taps));
        let gain = |tap: usize| {
            let (rise, fall) =
                (tap as f64 / delay_frames as f64, (taps - tap) as f64 / (taps - delay_frames) as f64);
            match window {
                Window::Smooth => smooth_step(rise / RISE) * smooth_step(fall / FALL),
                Window::Flat => 1.0,
            }
        };
        Self {
            window: (0..taps).map(|tap| (gain(tap) / taps as f64) as f32).collect(),
            delay_frames,
            rise_frames: if window == Window::Smooth { (RISE * delay_frames as f64) as usize } else { 0 },
            spectrum: inverse.make_input_vec(),
            period: inverse.make_output_vec(),
            scratch: vec![C32::ZERO; inverse.get_scratch_len().max(forward.get_scratch_len())],
            inverse,
            forward,
        }
    }

    /// Writes the taps of one filter of `response`, counted along its rows.
    pub fn write_taps(&mut self, response: &Spectra, filter: usize, taps: &mut [f32]) {
        self.window_period(response, filter);
        let (after, before) = self.period.split_at(self.period.len() - self.delay_frames);
        taps[..before.len()].copy_from_slice(before);
        taps[before.len()..].copy_from_slice(after);
    }

    /// Replaces one filter of `response` by what its taps really do, their delay left out.
    pub fn smooth(&mut self, response: &mut Spectra, filter: usize) {
        self.window_period(response, filter);
        // The lengths are the plan's own, so this cannot fail.
        _ = self.forward.process_with_scratch(&mut self.period, &mut self.spectrum, &mut self.scratch);
        let stride = response.rows() * response.columns();
        for (slot, value) in response.values_mut()[filter..].iter_mut().step_by(stride).zip(&self.spectrum) {
            *slot = *value;
        }
    }

    /// Every filter of `response`, smoothed.
    pub fn smoothed(mut self, mut response: Spectra) -> Spectra {
        (0..response.rows() * response.columns()).for_each(|filter| self.smooth(&mut response, filter));
        response
    }

    /// Leaves the windowed impulse response in `period`, with time zero first and the look-ahead last.
    fn window_period(&mut self, response: &Spectra, filter: usize) {
        let stride = response.rows() * response.columns();
        for (slot, value) in self.spectrum.iter_mut().zip(response.values()[filter..].iter().step_by(stride))
        {
            *slot = *value;
        }
        // The only error left is an imaginary part at either end, which the transform rightly ignores.
        _ = self.inverse.process_with_scratch(&mut self.spectrum, &mut self.period, &mut self.scratch);
        let (early, late) = self.window.split_at(self.delay_frames);
        let (after, before) = self.period.split_at_mut(late.len());
        // A small array finds direction by integrating, so its filters never die away, and a window would
        // spread their cut-off ends up to 1 kHz. A constant changes only the gain at 0 Hz, and this one
        // makes them start from nothing: the error at 300 Hz falls from −12 to under −25 dB.
        let offset = before[..self.rise_frames].iter().sum::<f32>() / self.rise_frames.max(1) as f32;
        for (samples, gains) in [(after, late), (before, early)] {
            samples.iter_mut().zip(gains).for_each(|(sample, gain)| *sample = (*sample - offset) * gain);
        }
    }
}
