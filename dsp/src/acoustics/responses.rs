//! Impulse responses as files hold them, and their cleaning.

use std::collections::HashSet;

use super::{Bins, Spectra};
use crate::math::{Vec3, smooth_step};
use crate::{Defect, Result};

/// The filters span 10.7 ms, so a response keeps this much, from `LEAD_S` before its onset.
const KEPT_S: f64 = 0.009;
const LEAD_S: f64 = 0.0015;

/// Above this many directions, neighbours within about 3° are dropped.
const DENSE_DIRECTIONS: usize = 6000;

/// Impulse responses from many directions to a few receivers.
#[derive(Debug, Clone, PartialEq)]
pub struct Responses {
    /// The sample rate.
    pub rate_hz: f64,
    /// Where each wave comes from.
    pub directions: Vec<Vec3>,
    /// Ears, or microphones.
    pub receivers: usize,
    /// The length of every response.
    pub taps: usize,
    /// \[direction]\[receiver]\[tap]
    pub samples: Vec<f32>,
    /// A delay to add to each response, as \[direction]\[receiver]; or empty.
    pub delays_s: Vec<f64>,
}

impl Responses {
    /// The delay that [`Self::from_spectra`] adds.
    pub const SPECTRA_DELAY_S: f64 = 0.002;

    /// The responses of `spectra`, which are \[bin]\[receiver]\[direction] on `bins`.
    pub fn from_spectra(spectra: &Spectra, bins: &Bins, directions: &[Vec3]) -> Self {
        let (taps, receivers, rate_hz) = (bins.fft_frames(), spectra.rows(), bins.rate_hz());
        let inverse = crate::math::fft::Planner::default().inverse(taps);
        let mut samples = vec![0.0; directions.len() * receivers * taps];
        for (index, response) in samples.chunks_mut(taps).enumerate() {
            let value = |bin: usize| spectra.at(bin, index % receivers, index / receivers) / taps as f32;
            // The only error is an imaginary part at either end, which the transform rightly ignores.
            _ = inverse.process(&mut (0..bins.count()).map(value).collect::<Vec<_>>(), response);
            response.rotate_right((Self::SPECTRA_DELAY_S * rate_hz) as usize % taps);
        }
        Self { rate_hz, directions: directions.to_vec(), receivers, taps, samples, delays_s: Vec::new() }
    }

    /// One response.
    pub fn response(&self, direction: usize, receiver: usize) -> &[f32] {
        &self.samples[(direction * self.receivers + receiver) * self.taps..][..self.taps]
    }

    /// When each response starts, its delay included, as \[direction]\[receiver]. Only for cleaned responses.
    pub(super) fn onsets_s(&self) -> Vec<f64> {
        let onset_s = |(taps, delay_s): (&[f32], &f64)| onset_frames(taps) / self.rate_hz + delay_s;
        self.samples.chunks(self.taps).zip(&self.delays_s).map(onset_s).collect()
    }

    /// Distinct unit directions, a delay for each response, and no more taps than filters can use. Also
    /// gives the share of the energy that was cut. Cleaning twice changes nothing.
    pub(super) fn cleaned(mut self) -> Result<(Self, f64), Defect> {
        self.check()?;
        self.unwrap_time();
        let mut kept = self.distinct(1e-4);
        if kept.len() > DENSE_DIRECTIONS {
            kept = self.distinct(0.05);
        }
        let taps = self.taps.min((KEPT_S * self.rate_hz) as usize);
        let mut clean = Self {
            directions: kept.iter().map(|&index| unit(self.directions[index])).collect(),
            taps,
            samples: Vec::with_capacity(kept.len() * self.receivers * taps),
            delays_s: Vec::new(),
            ..self
        };
        let mut whole_energy = 0.0;
        for (direction, receiver) in kept.iter().flat_map(|&d| (0..self.receivers).map(move |r| (d, r))) {
            let response = self.response(direction, receiver);
            let start = crop(response, taps, self.rate_hz, &mut clean.samples);
            let delay_s = self.delays_s.get(direction * self.receivers + receiver).unwrap_or(&0.0);
            clean.delays_s.push(delay_s + start as f64 / self.rate_hz);
            whole_energy += energy(response);
        }
        let cut = 1.0 - energy(&clean.samples) / whole_energy;
        Ok((clean, cut))
    }

    fn check(&self) -> Result<(), Defect> {
        let count = self.directions.len() * self.receivers;
        let (directions, receivers, taps) = (self.directions.len(), self.receivers, self.taps);
        let expected_hz = 4000.0..=768_000.0;
        if !expected_hz.contains(&self.rate_hz) {
            Err(Defect::SampleRate { found_hz: self.rate_hz, expected_hz })
        } else if self.samples.is_empty() || count.checked_mul(taps) != Some(self.samples.len()) {
            Err(Defect::SampleCount { found: self.samples.len(), directions, receivers, taps })
        } else if ![0, count].contains(&self.delays_s.len()) {
            Err(Defect::DelayCount { found: self.delays_s.len(), expected: count })
        } else if !(self.samples.iter().all(|x| x.is_finite()) && self.delays_s.iter().all(|x| x.is_finite()))
        {
            Err(Defect::NotFinite)
        } else if let Some(index) = self.directions.iter().position(|d| !d.norm().is_normal()) {
            Err(Defect::NoDirection { position: index + 1 })
        } else if self.samples.iter().all(|&x| x == 0.0) {
            Err(Defect::Silent)
        } else {
            Ok(())
        }
    }

    /// Responses that came from an inverse FFT with no delay have their beginning at their end, where it
    /// would be heard as an echo. This brings it round.
    fn unwrap_time(&mut self) {
        let stretch = self.taps / 16;
        let energy_at = |first: usize| {
            self.samples.chunks(self.taps).map(|taps| energy(&taps[first..][..stretch])).sum::<f64>()
        };
        let (start, middle, end) = (energy_at(0), energy_at(self.taps / 2), energy_at(self.taps - stretch));
        if end > 10.0 * middle && end > 1e-3 * start && start > 0.1 * energy(&self.samples) {
            self.samples.chunks_mut(self.taps).for_each(|taps| taps.rotate_right(self.taps / 4));
        }
    }

    /// The first direction in each cubic cell of the given size.
    fn distinct(&self, cell_rad: f64) -> Vec<usize> {
        let mut taken = HashSet::new();
        let cell = |index: usize| self.directions[index].normalize().map(|x| (x / cell_rad).round() as i32);
        (0..self.directions.len()).filter(|&index| taken.insert(cell(index))).collect()
    }
}

/// A unit vector stays exactly as it is, for on a regular grid the last bit decides how the mesh is cut.
fn unit(vector: Vec3) -> Vec3 {
    if (vector.norm() - 1.0).abs() < 1e-12 { vector } else { vector.normalize() }
}

fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&x| f64::from(x).powi(2)).sum()
}

/// Where the response first reaches 30% of its peak, between samples.
fn onset_frames(response: &[f32]) -> f64 {
    let threshold = 0.3 * response.iter().fold(0.0, |peak, x| x.abs().max(peak));
    match response.iter().position(|x| x.abs() > threshold) {
        Some(first @ 1..) => {
            let (before, after) = (response[first - 1].abs(), response[first].abs());
            first as f64 - f64::from((after - threshold) / (after - before))
        }
        _ => 0.0,
    }
}

/// Appends `taps` samples from around the onset, faded where they were cut. Returns where they start.
fn crop(response: &[f32], taps: usize, rate_hz: f64, cropped: &mut Vec<f32>) -> usize {
    if taps == response.len() {
        cropped.extend_from_slice(response);
        return 0;
    }
    let start = ((onset_frames(response) - LEAD_S * rate_hz) as usize).min(response.len() - taps);
    cropped.extend(response[start..][..taps].iter().enumerate().map(|(tap, &sample)| {
        let rise = if start > 0 { smooth_step(tap as f64 / (0.3 * LEAD_S * rate_hz)) } else { 1.0 };
        let is_cut = start + taps < response.len();
        let fall = if is_cut { smooth_step(5.0 * (taps - tap) as f64 / taps as f64) } else { 1.0 };
        sample * (rise * fall) as f32
    }));
    start
}
