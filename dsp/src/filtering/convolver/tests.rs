use super::*;
use crate::math::{Random, power_db};

/// Single precision, through transforms of up to 1024 points, stays below this.
const ROUNDING_DB: f64 = -125.0;

/// A convolver, noise to feed it, and the direct convolution to hold it to.
struct Rig {
    convolver: Convolver,
    random: Random,
    heard: Vec<Vec<f32>>,
}

impl Rig {
    fn new(convolver: Convolver) -> Self {
        Self { heard: vec![Vec::new(); convolver.shape.inputs], convolver, random: Random::new(7) }
    }

    /// Stages random filters, in two calls.
    fn stage_noise(&mut self) -> Vec<f32> {
        let Shape { inputs, outputs, taps, .. } = self.convolver.shape;
        let (count, cut) = (inputs * outputs, inputs * outputs / 3);
        let filters = self.random.noise(count * taps, 1.0);
        self.convolver.prepare(cut..count, &filters[cut * taps..]);
        self.convolver.prepare(0..cut, &filters[..cut * taps]);
        filters
    }

    fn direct(&self, filters: &[f32], output: usize, frame: usize) -> f64 {
        let Shape { inputs, taps, .. } = self.convolver.shape;
        let products =
            filters.chunks(taps).skip(output * inputs).zip(&self.heard).flat_map(|(filter, heard)| {
                filter
                    .iter()
                    .zip(heard[..=frame].iter().rev())
                    .map(|(&tap, &x)| f64::from(tap) * f64::from(x))
            });
        products.sum()
    }

    /// Plays `blocks` of noise, and expects the given weights of the given filters, by frames played.
    #[track_caller]
    fn expect<const N: usize>(
        &mut self,
        blocks: usize,
        banks: [&[f32]; N],
        weights: impl Fn(f64) -> [f64; N],
    ) {
        let Shape { inputs, outputs, taps, block_frames, .. } = self.convolver.shape;
        let (start, mut error, mut power) = (self.heard[0].len(), 0.0, 0.0);
        let mut output = vec![f32::NAN; outputs * block_frames];
        for block in 0..blocks {
            let input = self.random.noise(inputs * block_frames, 1.0);
            self.heard.iter_mut().zip(input.chunks(block_frames)).for_each(|(heard, new)| heard.extend(new));
            self.convolver.process(&input, &mut output);
            for (index, &found) in output.iter().enumerate() {
                let (channel, frame) = (index / block_frames, block * block_frames + index % block_frames);
                let parts = banks.iter().zip(weights(frame as f64 + 1.0));
                let expected: f64 =
                    parts.map(|(bank, w)| w * self.direct(bank, channel, start + frame)).sum();
                error += (f64::from(found) - expected).powi(2);
                power += expected * expected;
            }
        }
        let (error_db, level) = (power_db(error / power), self.convolver.level.name());
        assert!(
            error.is_finite() && error_db < ROUNDING_DB,
            "{error_db:.1} dB for {inputs} → {outputs}, {taps} taps, blocks of {block_frames}, {level}"
        );
    }
}

#[test]
fn every_level_and_shape_matches_direct_convolution() {
    let shapes = [(1, 1, 1), (5, 2, 512), (3, 3, 470), (2, 5, 17), (1, 2, 2048)];
    for level in Level::available() {
        for block_frames in [16, 32, 64, 128, 256, 1024] {
            for (inputs, outputs, taps) in shapes {
                let mut rig = Rig::new(Convolver::new(inputs, outputs, taps, block_frames).at_level(level));
                let filters = rig.stage_noise();
                rig.convolver.fade_in(0);
                rig.expect(taps / block_frames + 3, [&filters], |_| [1.0]);
            }
        }
    }
}

#[test]
fn a_fade_mixes_two_whole_convolutions_while_the_next_is_staged() {
    for (level, block_frames) in Level::available().flat_map(|level| [(level, 16), (level, 64)]) {
        let mut rig = Rig::new(Convolver::new(3, 3, 150, block_frames).at_level(level));
        let first = rig.stage_noise();
        rig.convolver.fade_in(0);
        rig.expect(11, [&first], |_| [1.0]);

        let second = rig.stage_noise();
        rig.convolver.fade_in(5);
        let third = rig.stage_noise();
        let frames = 5.0 * block_frames as f64;
        assert!(rig.convolver.is_fading());
        rig.expect(5, [&first, &second], |frame| [1.0 - frame / frames, frame / frames]);
        assert!(!rig.convolver.is_fading());
        rig.expect(2, [&second], |_| [1.0]);

        rig.convolver.fade_in(0);
        rig.expect(2, [&third], |_| [1.0]);
    }
}

#[test]
fn an_interrupted_fade_goes_on_from_the_mix_it_had_reached() {
    let mut rig = Rig::new(Convolver::new(2, 2, 100, 32));
    let first = rig.stage_noise();
    rig.convolver.fade_in(0);
    let second = rig.stage_noise();
    rig.convolver.fade_in(8);
    rig.expect(2, [&first, &second], |frame| [1.0 - frame / 256.0, frame / 256.0]);
    let third = rig.stage_noise();
    rig.convolver.fade_in(2);
    rig.expect(2, [&first, &second, &third], |frame| {
        let new = frame / 64.0;
        [0.75 * (1.0 - new), 0.25 * (1.0 - new), new]
    });
}

#[test]
fn filters_that_were_not_staged_stay() {
    let mut rig = Rig::new(Convolver::new(2, 2, 100, 32));
    let mut filters = rig.stage_noise();
    rig.convolver.fade_in(0);
    filters[100..200].reverse();
    rig.convolver.prepare(1..2, &filters[100..200]);
    rig.convolver.fade_in(0);
    rig.expect(6, [&filters], |_| [1.0]);
}

#[test]
fn reset_forgets_the_input_and_ends_the_fade() {
    let mut rig = Rig::new(Convolver::new(2, 2, 100, 32));
    let filters = rig.stage_noise();
    rig.convolver.fade_in(8);
    rig.expect(3, [&filters], |frame| [frame / 256.0]);
    rig.convolver.reset();
    rig.heard.iter_mut().for_each(Vec::clear);
    rig.expect(5, [&filters], |_| [1.0]);
}
