//! A finished matrix of filters.

use super::{Bins, Spectra, narrow, powers};
use crate::math::{C64, fft};

/// FIR filters from each input to each output.
#[derive(Debug, Clone, PartialEq)]
pub struct Filters {
    outputs: usize,
    inputs: usize,
    delay_frames: usize,
    rate_hz: f64,
    /// \[output]\[input]\[tap]
    samples: Vec<f32>,
}

impl Filters {
    pub(crate) fn silent(outputs: usize, inputs: usize, bins: &Bins, delay_frames: usize) -> Self {
        let samples = vec![0.0; outputs * inputs * bins.fft_frames()];
        Self { outputs, inputs, delay_frames, rate_hz: bins.rate_hz(), samples }
    }

    /// How many channels come out.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// How many channels go in.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The length of every filter.
    pub fn taps(&self) -> usize {
        self.samples.len() / (self.outputs * self.inputs)
    }

    /// The tap that stands for time zero.
    pub fn delay_frames(&self) -> usize {
        self.delay_frames
    }

    /// The sample rate.
    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    /// The taps from one input to one output.
    pub fn filter(&self, output: usize, input: usize) -> &[f32] {
        &self.samples[(output * self.inputs + input) * self.taps()..][..self.taps()]
    }

    /// With input `i` moved to `routing[i]`, and silent filters for the inputs between.
    pub fn routed(&self, routing: &[usize]) -> Self {
        let inputs = routing.iter().max().map_or(1, |last| last + 1);
        let mut routed = Self { inputs, samples: vec![0.0; self.outputs * inputs * self.taps()], ..*self };
        for (output, (input, &channel)) in
            (0..self.outputs).flat_map(|output| (0..self.inputs).zip(routing).map(move |pair| (output, pair)))
        {
            routed.filter_mut(output, channel).copy_from_slice(self.filter(output, input));
        }
        routed
    }

    pub(crate) fn filter_mut(&mut self, output: usize, input: usize) -> &mut [f32] {
        let taps = self.taps();
        &mut self.samples[(output * self.inputs + input) * taps..][..taps]
    }

    /// Adds `gain` times `taps` to one filter.
    pub(crate) fn add(&mut self, output: usize, input: usize, gain: f64, taps: &[f32]) {
        self.filter_mut(output, input).iter_mut().zip(taps).for_each(|(sum, tap)| *sum += gain as f32 * tap);
    }

    /// The frequency response, as \[bin]\[output]\[input], with the delay left out. `bins` are at the
    /// filters' rate, and of any length.
    pub fn response(&self, bins: &Bins) -> Spectra {
        let fft = fft::Planner::default().forward(bins.fft_frames());
        let (mut period, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());
        let advance = C64::cis(std::f64::consts::TAU * self.delay_frames as f64 / bins.fft_frames() as f64);
        let mut response = Spectra::zeros(bins.count(), self.outputs, self.inputs);
        for (filter, taps) in self.samples.chunks(self.taps()).enumerate() {
            period.fill(0.0);
            taps.iter().enumerate().for_each(|(tap, sample)| period[tap % bins.fft_frames()] += sample);
            fft.process(&mut period, &mut spectrum).expect("the buffers are the plan's own");
            for (bin, (value, advance)) in spectrum.iter().zip(powers(advance)).enumerate() {
                response.row_mut(bin, filter / self.inputs)[filter % self.inputs] = value * narrow(advance);
            }
        }
        response
    }
}
