//! From a frame of the inputs to its sources and their waves.

use std::sync::Arc;

use super::manifold::Manifold;
use super::separator::Separator;
use super::tones::Tones;
use super::tracker::Tracker;
use crate::math::simd::{ComplexLanes, Kernel, Level, Vector};
use crate::math::{C32, Rows, Vec3};
use crate::spatial::bands::transform;

/// A bin beyond this is not sound, and its power would overflow. It is taken for silence.
const LOUDEST: f32 = 1e12;

/// A source that the analysis follows.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SourceEstimate {
    /// Its direction of arrival: a unit vector, in the array's axes.
    pub direction: Vec3,
    /// From 0, where the source is left to the linear filters, to 1.
    pub confidence: f32,
}

/// The half of adaptive rendering that does not depend on the output.
pub struct SceneAnalysis {
    pub(super) manifold: Arc<Manifold>,
    pub(super) hop_frames: usize,
    /// `[band][input]`: the frame as it came, and whitened.
    pub(super) frame: Rows<ComplexLanes>,
    pub(super) white: Rows<ComplexLanes>,
    pub(super) tones: Tones,
    pub(super) tracker: Tracker,
    pub(super) separator: Separator,
}

impl SceneAnalysis {
    /// For frames of the manifold's bins, `hop_frames` apart.
    pub fn new(manifold: Arc<Manifold>, hop_frames: usize) -> Self {
        let frame = Rows::new(manifold.bands.len(), manifold.inputs);
        let hop_s = (hop_frames as f64 / manifold.bins.rate_hz()) as f32;
        let (tones, tracker) = (Tones::new(&manifold, hop_s), Tracker::new(&manifold, hop_s));
        let separator = Separator::new(&manifold);
        Self { manifold, hop_frames, white: frame.clone(), frame, tones, tracker, separator }
    }

    pub fn reset(&mut self) {
        self.tones.reset();
        self.tracker.reset();
        self.separator.reset();
    }

    /// Analyses the next frame, `[input][bin]`.
    pub fn analyse(&mut self, level: Level, spectra: &[C32]) {
        let bins = self.manifold.bins.count();
        let sane = |value: C32| if value.l1_norm() < LOUDEST { value } else { C32::ZERO };
        self.frame.gather(bins, |bin, input| sane(spectra[input * bins + bin]));
        level.run(self);
    }

    /// The detection score of one of the manifold's directions in the last frame, in standard deviations.
    pub fn score(&self, level: Level, cell: usize) -> f32 {
        level.run(Score(self, cell))
    }

    /// The sources of the last frame.
    pub fn sources(&self) -> impl Iterator<Item = SourceEstimate> {
        let live = self.tracker.tracks.iter().filter(|track| track.is_live());
        live.map(|track| SourceEstimate { direction: track.doa, confidence: track.confidence })
    }
}

impl Kernel for &mut SceneAnalysis {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let SceneAnalysis { manifold, frame, white, tones, tracker, separator, .. } = self;
        tones.find::<V>(frame);
        for band in 0..manifold.bands.len() {
            transform::<V>(&manifold.whitener[band], &frame[band], &mut white[band]);
        }
        // The second pass lets a source that starts in this frame be rendered in this frame.
        for is_first in [true, false] {
            separator.separate::<V>(manifold, white, &tracker.tracks);
            if is_first {
                tracker.update::<V>(manifold, white, &tones.leakage, separator);
            }
        }
        separator.advance::<V>();
    }
}

struct Score<'a>(&'a SceneAnalysis, usize);

impl Kernel for Score<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let Self(SceneAnalysis { manifold, white, tracker, .. }, cell) = self;
        tracker.score::<V>(manifold, cell, white)
    }
}
