//! A streaming short-time Fourier transform, there and back.

use std::f64::consts::PI;
use std::ops::Range;

use crate::math::{C32, fft, smooth_step};

/// How a signal is cut into frames. The analysis window is the square root of a periodic Hann window,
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

fn window(framing: Framing, frame: usize) -> f64 {
    (PI * frame as f64 / framing.window_frames as f64).sin()
}

/// From a stream to spectra. Only [`Self::new`] allocates.
pub(crate) struct Analyser {
    framing: Framing,
    transform: fft::Forward,
    window: Vec<f32>,
    /// `[channel][window_frames]`: the next frame, whose last hop is still being filled.
    heard: Vec<f32>,
    /// How much of this hop has passed.
    filled_frames: usize,
    spectra: Vec<C32>,
    frame: Vec<f32>,
    scratch: Vec<C32>,
}

impl Analyser {
    pub fn new(channels: usize, framing: Framing) -> Self {
        let Framing { window_frames, hop_frames, .. } = framing;
        assert!(channels > 0 && window_frames.is_multiple_of(2), "{channels} inputs in {framing:?}");
        assert!((1..=window_frames / 2).contains(&hop_frames), "{framing:?}");
        let transform = fft::Planner::default().forward(window_frames);
        Self {
            framing,
            window: (0..window_frames).map(|frame| window(framing, frame) as f32).collect(),
            heard: vec![0.0; channels * window_frames],
            filled_frames: 0,
            spectra: vec![C32::ZERO; channels * framing.bins()],
            frame: vec![0.0; window_frames],
            scratch: transform.make_scratch_vec(),
            transform,
        }
    }

    pub fn reset(&mut self) {
        self.heard.fill(0.0);
        self.filled_frames = 0;
    }

    /// Hears `span` of each channel of `input`, which are `frames` long. The span must not pass the end of a hop. If it
    /// reaches it, this gives the plain, unnormalised DFT of the last window, as `[channel][bin]`.
    pub fn hear(&mut self, input: &[f32], frames: usize, span: Range<usize>) -> Option<&mut [C32]> {
        let Framing { window_frames, hop_frames, .. } = self.framing;
        for (heard, input) in self.heard.chunks_mut(window_frames).zip(input.chunks(frames)) {
            heard[window_frames - hop_frames + self.filled_frames..][..span.len()]
                .copy_from_slice(&input[span.clone()]);
        }
        self.filled_frames = (self.filled_frames + span.len()) % hop_frames;
        if self.filled_frames > 0 {
            return None;
        }
        for (heard, spectrum) in
            self.heard.chunks_mut(window_frames).zip(self.spectra.chunks_mut(self.framing.bins()))
        {
            for ((windowed, sample), weight) in self.frame.iter_mut().zip(&*heard).zip(&self.window) {
                *windowed = sample * weight;
            }
            let result = self.transform.process_with_scratch(&mut self.frame, spectrum, &mut self.scratch);
            debug_assert!(result.is_ok());
            heard.copy_within(hop_frames.., 0);
        }
        Some(&mut self.spectra)
    }
}

/// From spectra to a stream, by overlap-add, in step with an [`Analyser`]. Only [`Self::new`] allocates.
pub(crate) struct Synthesiser {
    framing: Framing,
    transform: fft::Inverse,
    /// The synthesis window from its first tap that is not zero, and where in `pending` that tap falls.
    window: Vec<f32>,
    offset_frames: usize,
    /// `[channel][offset_frames + window.len()]`: the output, from the start of this hop.
    pending: Vec<f32>,
    /// How much of this hop has been read.
    read_frames: usize,
    frame: Vec<f32>,
    scratch: Vec<C32>,
}

impl Synthesiser {
    /// The stream lags the analyser's by `latency_frames`. For less than the framing's own latency, the synthesis
    /// window is asymmetric: it starts late, by at most the frames' overlap, and still reconstructs exactly.
    pub fn new(channels: usize, framing: Framing, latency_frames: usize) -> Self {
        let Framing { window_frames, hop_frames, .. } = framing;
        let late_frames = framing.latency_frames().saturating_sub(latency_frames);
        assert!(
            late_frames + hop_frames < window_frames || late_frames == 0,
            "{latency_frames} frames in {framing:?}"
        );
        let taper = |n: usize| {
            if late_frames == 0 { 1.0 } else { smooth_step((n as f64 + 0.5) / late_frames as f64 - 1.0) }
        };
        let overlap = |n: usize| {
            (n % hop_frames..window_frames)
                .step_by(hop_frames)
                .map(|n| window(framing, n).powi(2) * taper(n))
                .sum::<f64>()
        };
        let dual = |n: usize| (window(framing, n) * taper(n) / overlap(n) / window_frames as f64) as f32;
        let transform = fft::Planner::default().inverse(window_frames);
        Self {
            framing,
            window: (late_frames..window_frames).map(dual).collect(),
            offset_frames: hop_frames + latency_frames + late_frames - window_frames,
            pending: vec![0.0; channels * (hop_frames + latency_frames)],
            read_frames: 0,
            frame: vec![0.0; window_frames],
            scratch: transform.make_scratch_vec(),
            transform,
        }
    }

    pub fn reset(&mut self) {
        self.pending.fill(0.0);
        self.read_frames = 0;
    }

    /// Adds the frame that the analyser has just given, before the span that ended it is read. `spectra`,
    /// `[channel][bin]`, is scratch afterwards. A silent channel costs no transform.
    pub fn add(&mut self, spectra: &mut [C32]) {
        let (bins, length) = (self.framing.bins(), self.offset_frames + self.window.len());
        for (pending, spectrum) in self.pending.chunks_mut(length).zip(spectra.chunks_mut(bins)) {
            if spectrum.iter().all(|&value| value == C32::ZERO) {
                continue;
            }
            // A real signal has no phase at 0 Hz and at Nyquist.
            (spectrum[0].im, spectrum[bins - 1].im) = (0.0, 0.0);
            let result = self.transform.process_with_scratch(spectrum, &mut self.frame, &mut self.scratch);
            debug_assert!(result.is_ok());
            let samples = &self.frame[self.frame.len() - self.window.len()..];
            for ((sum, sample), weight) in
                pending[self.offset_frames..].iter_mut().zip(samples).zip(&self.window)
            {
                *sum += sample * weight;
            }
        }
    }

    /// Overwrites `span` of each channel of `output`, which are `frames` long.
    pub fn read(&mut self, output: &mut [f32], frames: usize, span: Range<usize>) {
        let (hop_frames, length) = (self.framing.hop_frames, self.offset_frames + self.window.len());
        let start = self.read_frames;
        self.read_frames = (start + span.len()) % hop_frames;
        for (pending, output) in self.pending.chunks_mut(length).zip(output.chunks_mut(frames)) {
            output[span.clone()].copy_from_slice(&pending[start..][..span.len()]);
            if self.read_frames == 0 {
                pending.copy_within(hop_frames.., 0);
                pending[length - hop_frames..].fill(0.0);
            }
        }
    }
}

/// Turns a stream into spectra, lets the caller make other spectra of them, and turns those into a stream.
/// Only [`Self::new`] allocates.
pub struct Stft {
    analyser: Analyser,
    synthesiser: Synthesiser,
    output_spectra: Vec<C32>,
}

impl Stft {
    /// A transform that has heard only silence. With no outputs, it only analyses.
    ///
    /// # Panics
    /// If there is no input, or `framing` breaks the rules on its fields.
    pub fn new(inputs: usize, outputs: usize, framing: Framing) -> Self {
        Self {
            analyser: Analyser::new(inputs, framing),
            synthesiser: Synthesiser::new(outputs, framing, framing.latency_frames()),
            output_spectra: vec![C32::ZERO; outputs * framing.bins()],
        }
    }

    /// See [`Framing::latency_frames`].
    pub fn latency_frames(&self) -> usize {
        self.analyser.framing.latency_frames()
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.analyser.reset();
        self.synthesiser.reset();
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
        let Framing { window_frames, hop_frames, call_frames } = self.analyser.framing;
        let frames = input.len() / (self.analyser.heard.len() / window_frames);
        debug_assert!(frames.is_multiple_of(call_frames));
        let mut done = 0;
        while done < frames {
            let span = done..frames.min(done + hop_frames - self.analyser.filled_frames);
            done = span.end;
            if let Some(spectra) = self.analyser.hear(input, frames, span.clone()) {
                self.output_spectra.fill(C32::ZERO);
                per_frame(spectra, &mut self.output_spectra);
                self.synthesiser.add(&mut self.output_spectra);
            }
            self.synthesiser.read(output, frames, span);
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
            assert!(
                found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5),
                "{:?}",
                stft.analyser.framing
            );
        }
    }

    #[test]
    fn a_synthesiser_reconstructs_exactly_at_a_shorter_latency_and_at_a_longer_one() {
        let signal = Random::new(5).noise(64 * 60, 1.0);
        for (window_frames, hop_frames, latency_frames) in
            [(512, 256, 320), (470, 192, 289), (512, 256, 1152)]
        {
            let framing = Framing { window_frames, hop_frames, call_frames: 64 };
            let (mut analyser, mut synthesiser) =
                (Analyser::new(1, framing), Synthesiser::new(1, framing, latency_frames));
            let mut found = vec![f32::NAN; signal.len()];
            for (input, output) in signal.chunks(64).zip(found.chunks_mut(64)) {
                analyser.hear(input, 64, 0..64).into_iter().for_each(|spectra| synthesiser.add(spectra));
                synthesiser.read(output, 64, 0..64);
            }
            let expected = std::iter::repeat_n(&0.0, latency_frames).chain(&signal);
            assert!(
                found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5),
                "{framing:?}, {latency_frames}"
            );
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
