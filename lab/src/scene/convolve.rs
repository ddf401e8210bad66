//! Offline convolution of one signal with many responses.

use earframe_dsp::math::{C32, fft, smooth_step};

/// The treble responses take over from the bass ones between these frequencies, evenly in octaves.
const CROSSOVER_HZ: [f64; 2] = [400.0, 12_000.0];

/// A response for each channel, \[channel]\[tap]. With `treble`, the two are crossfaded over frequency.
pub(super) struct Echoes {
    /// The time of the first tap.
    pub delay_frames: isize,
    pub taps: usize,
    pub bass: Vec<f32>,
    pub treble: Option<Vec<f32>>,
}

pub(super) struct Convolution {
    rate_hz: f64,
    planner: fft::Planner,
}

impl Convolution {
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, planner: fft::Planner::default() }
    }

    /// Adds the echoes of `signal`, which begins at frame `start`, to `outputs`, as far as they reach.
    pub fn add(&mut self, signal: &[f32], start: isize, echoes: &Echoes, outputs: &mut [Vec<f32>]) {
        let size = (echoes.taps + signal.len().min(2 * echoes.taps)).next_power_of_two();
        let block = size - echoes.taps;
        let (forward, inverse) = (self.planner.forward(size), self.planner.inverse(size));
        let (mut time, mut scratch) = (vec![0.0; size], forward.make_scratch_vec());
        let mut transform = |samples: &[f32]| {
            let mut spectrum = forward.make_output_vec();
            time[..samples.len()].copy_from_slice(samples);
            time[samples.len()..].fill(0.0);
            forward.process_with_scratch(&mut time, &mut spectrum, &mut scratch).expect("the sizes match");
            spectrum
        };
        let blocks: Vec<_> = signal.chunks(block).map(&mut transform).collect();
        let shares = echoes.treble.as_ref().map_or_else(Vec::new, |_| self.treble_shares(size));

        let (mut product, mut sum) = (inverse.make_input_vec(), vec![0.0; size]);
        let mut inverse_scratch = inverse.make_scratch_vec();
        for (channel, output) in outputs.iter_mut().enumerate() {
            let span = channel * echoes.taps..(channel + 1) * echoes.taps;
            let mut response = transform(&echoes.bass[span.clone()]);
            if let Some(treble) = &echoes.treble {
                for ((value, high), share) in response.iter_mut().zip(transform(&treble[span])).zip(&shares) {
                    *value += (high - *value) * share;
                }
            }
            response.iter_mut().for_each(|value| *value /= size as f32);
            for (index, spectrum) in blocks.iter().enumerate() {
                multiply(spectrum, &response, &mut product);
                inverse
                    .process_with_scratch(&mut product, &mut sum, &mut inverse_scratch)
                    .expect("the ends are real");
                let first = start + echoes.delay_frames + (index * block) as isize;
                let targets = output.iter_mut().skip(first.max(0) as usize);
                targets.zip(sum.iter().skip((-first).max(0) as usize)).for_each(|(y, x)| *y += x);
            }
        }
    }

    fn treble_shares(&self, size: usize) -> Vec<f32> {
        let [low_hz, high_hz] = CROSSOVER_HZ;
        let octaves = |bin: usize| (bin as f64 * self.rate_hz / size as f64 / low_hz).log(high_hz / low_hz);
        (0..=size / 2).map(|bin| smooth_step(octaves(bin)) as f32).collect()
    }
}

fn multiply(first: &[C32], second: &[C32], product: &mut [C32]) {
    for ((value, a), b) in product.iter_mut().zip(first).zip(second) {
        *value = a * b;
    }
}
