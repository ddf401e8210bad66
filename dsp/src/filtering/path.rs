//! One block's way from the feeds to the outputs: rotation, filters, rotation, gain.

use std::sync::Arc;

use super::convolver::Convolver;
use super::rotator::Rotator;
use super::update::FilterUpdate;
use crate::linear::{LinearDesign, Rotation};
use crate::settings::Controls;

/// The controls are read every this many blocks, and each reading is faded in over as many. At 48 kHz
/// that is 5.3 ms, so a pose is half heard 4 to 8 ms after it came.
pub(crate) const TICK_BLOCKS: usize = 4;

/// Plays a [`LinearDesign`] on blocks of \[channel]\[frame]. Each block goes through [`Self::follow`],
/// [`Self::filter`] and [`Self::finish`], so that stages can act between them.
pub(crate) struct FilterPath {
    pub(super) design: Arc<LinearDesign>,
    block_frames: usize,
    /// This block's place in its tick.
    phase: usize,
    /// `None` where Ambisonics is only rotated.
    pub(super) filters: Option<(FilterUpdate, Convolver)>,
    /// The next slice of the filters' update, while one is under way.
    slice: Option<usize>,
    /// How many updates have been finished.
    pub(super) revision: u64,
    /// Whether the last tick found the filters on the move.
    was_moving: bool,
    pub(super) rotator: Option<Rotator>,
    /// The gain at the start of this tick, and at its end.
    gains: [f32; 2],
}

impl FilterPath {
    pub fn new(design: &Arc<LinearDesign>, block_frames: usize) -> Self {
        let filters = FilterUpdate::new(design).map(|update| {
            let convolver =
                Convolver::new(update.inputs(), update.outputs(), design.bins().fft_frames(), block_frames);
            (update, convolver)
        });
        let rotator = design
            .rotation()
            .map(|(Rotation::Input(order) | Rotation::Output(order))| Rotator::new(order, block_frames));
        let mut path = Self {
            design: design.clone(),
            block_frames,
            phase: 0,
            filters,
            slice: None,
            revision: 0,
            was_moving: false,
            rotator,
            gains: [1.0; 2],
        };
        path.load(&design.setup.settings.controls());
        path
    }

    /// Forgets all sound, and goes straight to `controls`, with no fade.
    pub fn start(&mut self, controls: &Controls) {
        (self.phase, self.was_moving) = (0, false);
        self.filters.iter_mut().for_each(|(_, convolver)| convolver.reset());
        if self.slice.is_some()
            || self.filters.as_ref().is_some_and(|(update, _)| update.is_moved_by(controls))
        {
            self.load(controls);
        }
        self.rotator.iter_mut().for_each(|rotator| rotator.turn(controls.head, 0));
        self.gains = [self.design.gain(controls) as f32; 2];
    }

    /// Begins a block: reads the controls if that is due, and does this block's share of an update. A large array's
    /// update takes several ticks, and so does its fade.
    pub fn follow(&mut self, controls: &Controls) {
        if self.phase == 0 {
            self.tick(controls);
        }
        let (Some((update, convolver)), Some(slice)) = (&mut self.filters, self.slice) else { return };
        update.work(slice, |filters, taps| convolver.prepare(filters, taps));
        self.slice = Some(slice + 1).filter(|&next| next < update.slices());
        if self.slice.is_none() {
            convolver.fade_in(update.slices().next_multiple_of(TICK_BLOCKS));
            self.revision += 1;
        }
    }

    /// Overwrites `output`. `feeds` is scratch afterwards.
    pub fn filter(&mut self, feeds: &mut [f32], output: &mut [f32]) {
        if let (Some(Rotation::Input(_)), Some(rotator)) = (self.design.rotation(), &mut self.rotator) {
            rotator.process(feeds);
        }
        match &mut self.filters {
            Some((_, convolver)) => convolver.process(feeds, output),
            None => {
                output[..feeds.len()].copy_from_slice(feeds);
                output[feeds.len()..].fill(0.0);
            }
        }
    }

    /// Ends a block: rotates Ambisonics output, and applies the gain.
    pub fn finish(&mut self, output: &mut [f32]) {
        if let (Some(Rotation::Output(_)), Some(rotator)) = (self.design.rotation(), &mut self.rotator) {
            rotator.process(output);
        }
        self.amplify(output);
        self.phase = (self.phase + 1) % TICK_BLOCKS;
    }

    fn load(&mut self, controls: &Controls) {
        if let Some((update, convolver)) = &mut self.filters {
            update.run(*controls, |filters, taps| convolver.prepare(filters, taps));
            convolver.fade_in(0);
        }
        (self.slice, self.revision) = (None, self.revision + 1);
    }

    fn tick(&mut self, controls: &Controls) {
        if let Some((update, _)) = &mut self.filters
            && self.slice.is_none()
        {
            let is_moving = update.is_moved_by(controls);
            if is_moving {
                update.begin(*controls, self.was_moving);
                self.slice = Some(0);
            }
            self.was_moving = is_moving;
        }
        self.rotator.iter_mut().for_each(|rotator| rotator.turn(controls.head, TICK_BLOCKS));
        self.gains = [self.gains[1], self.design.gain(controls) as f32];
    }

    fn amplify(&self, output: &mut [f32]) {
        let [from, to] = self.gains;
        if from == 1.0 && to == 1.0 {
            return;
        }
        let slope = (to - from) / (TICK_BLOCKS * self.block_frames) as f32;
        for channel in output.chunks_exact_mut(self.block_frames) {
            for (sample, frame) in channel.iter_mut().zip((self.phase * self.block_frames) as i32 + 1..) {
                *sample *= from + slope * frame as f32;
            }
        }
    }
}
