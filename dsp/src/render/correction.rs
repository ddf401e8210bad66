//! The adaptive stage in a chain: it runs beside the filters, and its residual joins their output.

use super::delay::Delay;
use crate::acoustics::Spectra;
use crate::design::{Design, Rotation, Steering, fir};
use crate::enhance::adaptive::Adaptive;
use crate::math::wigner::Wigner;
use crate::math::{C32, Orientation};

pub(super) struct Correction {
    adaptive: Adaptive,
    /// It is the filters' input that waits for the stage, so that they follow the head as soon as ever.
    delay: Delay,
    rotation: Option<Rotation>,
    /// What the convolver does, as \[bin]\[output]\[feed].
    response: Spectra,
    /// Where the input is rotated on its way to the convolver, that rotation, and the two in series.
    turned: Option<(Wigner, Spectra)>,
    /// The head that the stage renders for.
    head: Orientation,
    residual: Vec<f32>,
}

impl Correction {
    /// `None` if the design has no adaptive stage.
    pub fn new(design: &Design, block_frames: usize) -> Option<Self> {
        let (setup, outputs, feeds) = (design.setup(), design.plan().outputs, design.feeds().len());
        let mut adaptive = design.adaptive()?.stage(setup.rate_hz);
        let filter_frames = if setup.only_rotates() { 0 } else { fir::delay_frames(setup.rate_hz) };
        let wire = |_, output, feed| if output == feed { C32::ONE } else { C32::ZERO };
        let response = Spectra::from_fn(design.bins().count(), outputs, feeds, wire);
        adaptive.follow(&response, Orientation::default());
        Some(Self {
            delay: Delay::new(feeds, adaptive.latency_frames() - filter_frames, block_frames),
            rotation: design.rotation(),
            turned: match design.rotation() {
                Some(Rotation::Input(order)) => Some((Wigner::new(order), response.clone())),
                _ => None,
            },
            head: Orientation::default(),
            residual: vec![0.0; outputs * block_frames],
            adaptive,
            response,
        })
    }

    pub fn reset(&mut self) {
        self.adaptive.reset();
        self.delay.reset();
    }

    /// Learns the filters of the update that `steering` has just finished.
    pub fn follow(&mut self, steering: &mut Steering) {
        steering.write_response(&mut self.response);
        // Ambisonics output is rotated afterwards, residual and all.
        let is_fixed = matches!(self.rotation, Some(Rotation::Output(_)));
        self.aim(if is_fixed { Orientation::default() } else { steering.head() });
    }

    /// Learns where the rotator is going.
    pub fn turn(&mut self, head: Orientation) {
        if self.turned.is_some() && head != self.head {
            self.aim(head);
        }
    }

    /// Analyses a block of feeds, and replaces it by the one that the filters should take now.
    pub fn listen(&mut self, amount: f64, input: &mut [f32]) {
        self.adaptive.process(input, self.head, amount as f32, &mut self.residual);
        self.delay.process(input);
    }

    /// Adds the residual to the filters' output.
    pub fn correct(&self, output: &mut [f32]) {
        output.iter_mut().zip(&self.residual).for_each(|(sample, residual)| *sample += residual);
    }

    fn aim(&mut self, head: Orientation) {
        self.head = head;
        let Some((wigner, turned)) = &mut self.turned else {
            return self.adaptive.follow(&self.response, head);
        };
        wigner.set(head);
        for (bin, ear) in (0..turned.bins()).flat_map(|bin| [(bin, 0), (bin, 1)]) {
            wigner.turn(self.response.row(bin, ear), turned.row_mut(bin, ear));
        }
        self.adaptive.follow(turned, head);
    }
}
