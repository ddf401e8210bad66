//! One block's way from the feeds to the outputs: rotation, filters, rotation, gain.

use super::Convolver;
use super::correction::Correction;
use super::neural::NeuralPath;
use super::rotator::Rotator;
use crate::design::{Design, Rotation, Steering};
use crate::settings::Controls;

/// The controls are read every this many blocks, and each reading is faded in over as many. At 48 kHz
/// that is 5.3 ms, so a pose is half heard 4 to 8 ms after it came.
pub(super) const TICK_BLOCKS: usize = 4;

/// Everything that works on whole blocks of \[channel]\[frame].
pub(super) struct Chain {
    design: Design,
    block_frames: usize,
    /// Blocks since the last reset.
    blocks: u64,
    neural: Option<NeuralPath>,
    filters: Option<(Steering, Convolver)>,
    /// The next slice of the filters' update, while one is under way.
    slice: Option<usize>,
    /// Whether the last tick found the filters on the move.
    was_moving: bool,
    rotator: Option<Rotator>,
    correction: Option<Correction>,
    /// The gain at the start of this tick, and at its end.
    gains: [f32; 2],
}

impl Chain {
    pub fn new(design: &Design, block_frames: usize) -> Self {
        let filters = Steering::new(design).map(|steering| {
            let convolver = Convolver::new(
                steering.inputs(),
                steering.outputs(),
                design.bins().fft_frames(),
                block_frames,
            );
            (steering, convolver)
        });
        let rotator = design
            .rotation()
            .map(|(Rotation::Input(order) | Rotation::Output(order))| Rotator::new(order, block_frames));
        let mut chain = Self {
            design: design.clone(),
            block_frames,
            blocks: 0,
            neural: NeuralPath::new(design, block_frames),
            filters,
            slice: None,
            was_moving: false,
            rotator,
            correction: Correction::new(design, block_frames),
            gains: [1.0; 2],
        };
        chain.load(design.setup().settings.controls());
        chain
    }

    /// Forgets all sound. The next block's controls apply at once.
    pub fn reset(&mut self) {
        (self.blocks, self.was_moving) = (0, false);
        self.neural.iter_mut().for_each(NeuralPath::reset);
        if let Some((_, convolver)) = &mut self.filters {
            convolver.reset();
        }
        self.correction.iter_mut().for_each(Correction::reset);
    }

    /// Goes straight to `controls`, with no fade.
    pub fn jump(&mut self, controls: Controls) {
        if self.slice.is_some()
            || self.filters.as_ref().is_some_and(|(steering, _)| steering.is_moved_by(&controls))
        {
            self.load(controls);
        }
        if let Some(rotator) = &mut self.rotator {
            rotator.turn(controls.head, 0);
            self.correction.iter_mut().for_each(|correction| correction.turn(controls.head));
        }
        self.neural.iter_mut().for_each(|neural| neural.jump(controls));
        self.gains = [self.design.gain(&controls) as f32; 2];
    }

    /// `input` is scratch afterwards.
    pub fn process(&mut self, controls: Controls, input: &mut [f32], output: &mut [f32]) {
        let phase = (self.blocks % TICK_BLOCKS as u64) as usize;
        if phase == 0 {
            self.tick(controls);
        }
        self.steer();
        self.blocks += 1;

        self.neural.iter_mut().for_each(|neural| neural.listen(controls, input));
        let rotation = self.design.rotation();
        self.correction.iter_mut().for_each(|correction| correction.listen(controls.amount, input));
        if let (Some(Rotation::Input(_)), Some(rotator)) = (rotation, &mut self.rotator) {
            rotator.process(input);
        }
        match &mut self.filters {
            Some((_, convolver)) => convolver.process(input, output),
            None => {
                output[..input.len()].copy_from_slice(input);
                output[input.len()..].fill(0.0);
            }
        }
        self.correction.iter().for_each(|correction| correction.correct(output));
        if let (Some(Rotation::Output(_)), Some(rotator)) = (rotation, &mut self.rotator) {
            rotator.process(output);
        }
        self.amplify(phase, output);
        self.neural.iter_mut().for_each(|neural| neural.blend(controls.amount, output));
    }

    fn load(&mut self, controls: Controls) {
        if let Some((steering, convolver)) = &mut self.filters {
            steering.update(controls, |filters, taps| convolver.stage(filters, taps));
            convolver.fade_in(0);
            self.correction.iter_mut().for_each(|correction| correction.follow(steering));
        }
        self.slice = None;
    }

    fn tick(&mut self, controls: Controls) {
        if let Some((steering, _)) = &mut self.filters
            && self.slice.is_none()
        {
            let is_moving = steering.is_moved_by(&controls);
            if is_moving {
                steering.begin(controls, self.was_moving);
                self.slice = Some(0);
            }
            self.was_moving = is_moving;
        }
        if let Some(rotator) = &mut self.rotator {
            rotator.turn(controls.head, TICK_BLOCKS);
            self.correction.iter_mut().for_each(|correction| correction.turn(controls.head));
        }
        self.gains = [self.gains[1], self.design.gain(&controls) as f32];
    }

    /// Does this block's share of an update. A large array's takes several ticks, and so does its fade.
    fn steer(&mut self) {
        let (Some((steering, convolver)), Some(slice)) = (&mut self.filters, self.slice) else { return };
        steering.work(slice, |filters, taps| convolver.stage(filters, taps));
        self.slice = Some(slice + 1).filter(|&next| next < steering.slices());
        if self.slice.is_none() {
            convolver.fade_in(steering.slices().next_multiple_of(TICK_BLOCKS));
            self.correction.iter_mut().for_each(|correction| correction.follow(steering));
        }
    }

    fn amplify(&self, phase: usize, output: &mut [f32]) {
        let [from, to] = self.gains;
        if from == 1.0 && to == 1.0 {
            return;
        }
        let slope = (to - from) / (TICK_BLOCKS * self.block_frames) as f32;
        for channel in output.chunks_exact_mut(self.block_frames) {
            for (sample, frame) in channel.iter_mut().zip((phase * self.block_frames) as i32 + 1..) {
                *sample *= from + slope * frame as f32;
            }
        }
    }
}
