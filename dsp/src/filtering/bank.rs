//! The convolver, with filters that follow the controls.

use std::sync::Arc;

use super::convolver::Convolver;
use super::pursuit::Pursuit;
use super::update::FilterUpdate;
use crate::linear::LinearDesign;
use crate::settings::Controls;

/// It allocates only when it is made.
pub(super) struct FilterBank {
    pub convolver: Convolver,
    pub update: FilterUpdate,
    pursuit: Pursuit,
    /// While an update is under way, its next slice and the length of the fade that will follow.
    pending: Option<(usize, usize)>,
    /// How many updates have been finished.
    pub revision: u64,
}

impl FilterBank {
    /// At the design's own controls. `None` if it has no filters.
    pub fn new(design: &Arc<LinearDesign>, block_frames: usize, tick_blocks: usize) -> Option<Self> {
        // The block that has a stage's frame takes no share of a solve.
        let update = FilterUpdate::new(design, tick_blocks - usize::from(design.plan.has_frames))?;
        let mut bank = Self {
            convolver: Convolver::new(
                update.inputs(),
                update.outputs(),
                design.bins().fft_frames(),
                block_frames,
            ),
            pursuit: Pursuit::new(tick_blocks, update.slices(), design.plan.has_frames),
            update,
            pending: None,
            revision: 0,
        };
        bank.load(design.setup.settings.controls());
        Some(bank)
    }

    /// Forgets all sound, and goes straight to `controls`, with no fade.
    pub fn start(&mut self, controls: &Controls) {
        let controls = self.heeded(controls);
        self.convolver.reset();
        self.pursuit.reset(controls.head);
        if self.pending.is_some() || self.update.is_stale(&controls) || self.update.head() != controls.head {
            self.load(controls);
        }
    }

    /// Before each block, which has this `phase` in its tick: begins an update if one is due, and does this block's slice of it.
    pub fn follow(&mut self, controls: &Controls, phase: usize) {
        let controls = self.heeded(controls);
        if let Some(leg) = self.pursuit.advance(controls.head, phase, self.update.is_stale(&controls)) {
            self.update.begin(Controls { head: leg.head, ..controls });
            self.pending = Some((0, leg.fade_blocks));
        }
        let Some((slice, fade_blocks)) = self.pending else { return };
        self.update.work(slice, |filters, taps| self.convolver.prepare(filters, taps));
        self.pending = (slice + 1 < self.update.slices()).then_some((slice + 1, fade_blocks));
        if self.pending.is_none() {
            self.convolver.fade_in(fade_blocks);
            self.revision += 1;
        }
    }

    /// `controls`, with the head held still if the filters do not depend on it.
    fn heeded(&self, controls: &Controls) -> Controls {
        if self.update.follows_head() {
            *controls
        } else {
            Controls { head: self.update.head(), ..*controls }
        }
    }

    fn load(&mut self, controls: Controls) {
        self.update.run(controls, |filters, taps| self.convolver.prepare(filters, taps));
        self.convolver.fade_in(0);
        self.pursuit.reset(controls.head);
        (self.pending, self.revision) = (None, self.revision + 1);
    }
}
