//! A streaming short-time Fourier transform, there and back.

use std::f64::consts::PI;

use crate::math::fft;

use crate::math::C32;

/// How a signal is cut into frames. Both windows are the square root of a periodic Hann window,
/// `sin(π n / window_frames)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Framing {
    /// The length of the windows and of the transform. Even.
    pub window_frames: usize,
    /// From one frame to the next: at most half a frame.
    pub hop_frames: usize,
    /// The caller's promise that every call's length is a multiple of this. 1 promises nothing.
    pub call_frames: usize,
}

impl Framing {
    /// Frames that overlap by half, for calls of any length.
    pub fn half_overlap(window_frames: usize) -> Self {
        Self { window_frames, hop_frames: window_frames / 2, call_frames: 1 }
    }

    /// Bins from 0 Hz to Nyquist.
    pub fn bins(&self) -> usize {
        self.window_frames / 2 + 1
    }

    /// The exact delay from input to output: a frame, less the part of it that arrives in its last call.
    pub fn latency_frames(&self) -> usize {
        let divides_both =
            |n: &usize| self.hop_frames.is_multiple_of(*n) && self.call_frames.is_multiple_of(*n);
        self.window_frames - (1..=self.hop_frames).rfind(divides_both).unwrap_or(1)
    }
}

/// Turns a stream into spectra, lets the caller make other spectra of them, and turns those into a stream.
/// Only [`Self::new`] allocates.
pub struct Stft {
    framing: Framing,
    latency_frames: usize,
    forward: fft::Forward,
    inverse: fft::Inverse,
    analysis_window: Vec<f32>,
    synthesis_window: Vec<f32>,
    /// `[input][window_frames]`: the next frame, whose last hop is still being filled.
    heard: Vec<f32>,
    /// `[output][window_frames + hop_frames]`: the output, from the start of this hop.
    pending: Vec<f32>,
    /// How much of this hop has passed.
    filled_frames: usize,
    input_spectra: Vec<C32>,
    output_spectra: Vec<C32>,
    frame: Vec<f32>,
    scratch: Vec<C32>,
}

impl Stft {
    /// A transform that has heard only silence. With no outputs, it only analyses.
    ///
    /// # Panics
    /// If there is no input, or `framing` breaks the rules on its fields.
    pub fn new(inputs: usize, outputs: usize, framing: Framing) -> Self {
        let Framing { window_frames, hop_frames, .. } = framing;
        assert!(inputs > 0 && window_frames.is_multiple_of(2), "{inputs} inputs in {framing:?}");
        assert!((1..=window_frames / 2).contains(&hop_frames), "{framing:?}");
        let mut planner = fft::Planner::default();
        let (forward, inverse) = (planner.forward(window_frames), planner.inverse(window_frames));
        let window = |n: usize| (PI * n as f64 / window_frames as f64).sin();
        let overlap =
            |n: usize| (n % hop_frames..window_frames).step_by(hop_frames).map(|n| window(n).powi(2));
        let dual = |n: usize| window(n) / overlap(n).sum::<f64>() / window_frames as f64;
        Self {
            framing,
            latency_frames: framing.latency_frames(),
            analysis_window: (0..window_frames).map(|n| window(n) as f32).collect(),
            synthesis_window: (0..window_frames).map(|n| dual(n) as f32).collect(),
            heard: vec![0.0; inputs * window_frames],
            pending: vec![0.0; outputs * (window_frames + hop_frames)],
            filled_frames: 0,
            input_spectra: vec![C32::ZERO; inputs * framing.bins()],
            output_spectra: vec![C32::ZERO; outputs * framing.bins()],
            frame: vec![0.0; window_frames],
            scratch: vec![C32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())],
            forward,
            inverse,
        }
    }

    /// See [`Framing::latency_frames`].
    pub fn latency_frames(&self) -> usize {
        self.latency_frames
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.heard.fill(0.0);
        self.pending.fill(0.0);
        self.filled_frames = 0;
    }

    /// Reads `input` and overwrites `output`, both `[channel][frame]` and equally long in time.
    ///
    /// After each hop of input, `per_frame` gets the spectra of the last `window_frames`, `[input][bin]`, as a
    /// plain unnormalised DFT. It fills in the output's, `[output][bin]`, which start as zero. Copying one to
    /// the other gives the input back, delayed by [`Self::latency_frames`].
    pub fn process(
        &mut self,
        input: &[f32],
        output: &mut [f32],
        mut per_frame: impl FnMut(&[C32], &mut [C32]),
    ) {
        let Framing { window_frames, hop_frames, call_frames } = self.framing;
        let frames = input.len() / (self.heard.len() / window_frames);
        debug_assert!(frames.is_multiple_of(call_frames));
        debug_assert_eq!(output.len() * (window_frames + hop_frames), frames * self.pending.len());
        let mut done = 0;
        while done < frames {
            let start = self.filled_frames;
            let count = (frames - done).min(hop_frames - start);
            for (heard, input) in self.heard.chunks_mut(window_frames).zip(input.chunks(frames)) {
                heard[window_frames - hop_frames + start..][..count].copy_from_slice(&input[done..][..count]);
            }
            self.filled_frames = (start + count) % hop_frames;
            if self.filled_frames == 0 {
                self.analyse();
                self.output_spectra.fill(C32::ZERO);
                per_frame(&self.input_spectra, &mut self.output_spectra);
                self.synthesise();
            }
            for (pending, output) in
                self.pending.chunks_mut(window_frames + hop_frames).zip(output.chunks_mut(frames))
            {
                output[done..][..count].copy_from_slice(&pending[start..][..count]);
                if self.filled_frames == 0 {
                    pending.copy_within(hop_frames.., 0);
                    pending[window_frames..].fill(0.0);
                }
            }
            done += count;
        }
    }

    fn analyse(&mut self) {
        let spectra = self.input_spectra.chunks_mut(self.framing.bins());
        for (heard, spectrum) in self.heard.chunks_mut(self.framing.window_frames).zip(spectra) {
            for ((windowed, sample), weight) in self.frame.iter_mut().zip(&*heard).zip(&self.analysis_window)
            {
                *windowed = sample * weight;
            }
            let result = self.forward.process_with_scratch(&mut self.frame, spectrum, &mut self.scratch);
            debug_assert!(result.is_ok());
            heard.copy_within(self.framing.hop_frames.., 0);
        }
    }

    fn synthesise(&mut self) {
        let Framing { window_frames, hop_frames, .. } = self.framing;
        let start = hop_frames + self.latency_frames - window_frames;
        let spectra = self.output_spectra.chunks_mut(self.framing.bins());
        for (pending, spectrum) in self.pending.chunks_mut(window_frames + hop_frames).zip(spectra) {
            // A real signal has no phase at 0 Hz and at Nyquist.
            (spectrum[0].im, spectrum[window_frames / 2].im) = (0.0, 0.0);
            let result = self.inverse.process_with_scratch(spectrum, &mut self.frame, &mut self.scratch);
            debug_assert!(result.is_ok());
            for ((sum, sample), weight) in
                pending[start..].iter_mut().zip(&self.frame).zip(&self.synthesis_window)
            {
                *sum += sample * weight;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;

    #[test]
    fn copying_the_spectra_delays_by_the_stated_latency_however_the_calls_fall() {
        let mut random = Random::new(3);
        let signal = random.noise(6000, 1.0);
        for (window_frames, hop_frames, call_frames, latency) in
            [(768, 384, 1, 767), (768, 384, 64, 704), (512, 128, 256, 384), (470, 128, 64, 406), (6, 3, 2, 5)]
        {
            let mut stft = Stft::new(2, 1, Framing { window_frames, hop_frames, call_frames });
            assert_eq!(stft.latency_frames(), latency);
            stft.process(&random.noise(2 * 3 * call_frames, 1.0), &mut vec![0.0; 3 * call_frames], |_, y| {
                y[1].re = 1.0
            });
            stft.reset();
            let mut found = Vec::new();
            while found.len() < 4000 {
                let frames = call_frames * random.below(1000 / call_frames);
                let input = [&random.noise(frames, 1.0), &signal[found.len()..][..frames]].concat();
                let mut output = vec![f32::NAN; frames];
                stft.process(&input, &mut output, |x, y| y.copy_from_slice(&x[y.len()..]));
                found.extend(output);
            }
            let expected = std::iter::repeat_n(&0.0, latency).chain(&signal);
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{:?}", stft.framing);
        }
    }

    #[test]
    fn a_spectrum_is_the_plain_dft_of_the_last_frame() {
        let signal = Random::new(4).noise(24, 1.0);
        let mut last = Vec::new();
        Stft::new(1, 0, Framing::half_overlap(12)).process(&signal, &mut [], |x, _| last = x.to_vec());
        assert_eq!(last.len(), 7);
        for (bin, found) in last.iter().enumerate() {
            let term = |n: usize| {
                let angle = std::f32::consts::PI * n as f32 / 12.0;
                C32::from_polar(signal[12 + n] * angle.sin(), -2.0 * angle * bin as f32)
            };
            assert!((found - (0..12).map(term).sum::<C32>()).norm() < 1e-4);
        }
    }
}
