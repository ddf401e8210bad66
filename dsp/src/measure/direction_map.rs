//! Where sound is arriving from, for a display.

use std::sync::Arc;

use crate::design::{Design, Feed, adaptive};
use crate::enhance::adaptive::{Analysis, Source};
use crate::enhance::{Framing, Stft};
use crate::math::grid;
use crate::math::simd::{FlushDenormals, Level};
use crate::settings::Input;

const AZIMUTHS: usize = 72;

/// How long the map remembers.
const MEMORY_S: f64 = 0.15;

/// The evidence that fills the scale, unless some direction has more.
const FULL_EVIDENCE: f32 = 6.0;

/// Runs the analysis of adaptive rendering on a copy of the input, whether or not that stage plays. So it
/// shows what the stage finds, and costs the audio thread nothing.
pub struct DirectionMap {
    feeds: Vec<Feed>,
    stft: Stft,
    analysis: Analysis,
    /// The weight of each new frame in `evidence`.
    rate: f32,
    cells: [usize; AZIMUTHS],
    evidence: [f32; AZIMUTHS],
    /// Up to a hop of input, as \[feed]\[frame].
    block: Vec<f32>,
}

impl DirectionMap {
    /// `None` for bilateral input, which has no one centre. It takes about as long as a design.
    pub fn new(design: &Design) -> Option<Self> {
        let (setup, feeds) = (design.setup(), design.feeds());
        let manifold = match design.adaptive() {
            Some(tables) => tables.manifold.clone(),
            None if setup.settings.from == Input::Bilateral => return None,
            None => Arc::new(adaptive::manifold(setup, design.plan(), feeds).ok()?),
        };
        let (framing, horizon) =
            (Framing { call_frames: 1, ..adaptive::framing(setup.rate_hz) }, grid::ring(AZIMUTHS, 0.0));
        Some(Self {
            feeds: feeds.to_vec(),
            stft: Stft::new(feeds.len(), 0, framing),
            rate: (framing.hop_frames as f64 / setup.rate_hz / MEMORY_S) as f32,
            cells: std::array::from_fn(|azimuth| manifold.cell(&horizon[azimuth])),
            evidence: [0.0; AZIMUTHS],
            block: vec![0.0; feeds.len() * framing.hop_frames],
            analysis: Analysis::new(manifold, framing.hop_frames),
        })
    }

    /// Listens to the channels of [`Plan::routing`](crate::design::Plan::routing), in that order, for as long
    /// as the shortest is. Missing ones are silent. It does not allocate.
    pub fn process(&mut self, channels: &[impl AsRef<[f32]>]) {
        let _denormals = FlushDenormals::new();
        let Self { feeds, stft, analysis, rate, cells, evidence, block } = self;
        let (level, step) = (Level::best(), block.len() / feeds.len());
        let frames = channels.iter().map(|channel| channel.as_ref().len()).min().unwrap_or(0);
        for start in (0..frames).step_by(step) {
            let count = step.min(frames - start);
            let block = &mut block[..feeds.len() * count];
            for (feed, row) in feeds.iter().zip(block.chunks_mut(count)) {
                let samples = channels.get(feed.input).map_or(&[][..], |channel| &channel.as_ref()[start..]);
                row.fill(0.0);
                row.iter_mut().zip(samples).for_each(|(slot, sample)| *slot = sample * feed.gain);
            }
            stft.process(block, &mut [], |spectra, _| {
                analysis.analyse(level, spectra);
                for (mean, &cell) in evidence.iter_mut().zip(&*cells) {
                    *mean += (analysis.evidence(level, cell) - *mean) * *rate;
                }
            });
        }
    }

    /// How much sound has lately come from each azimuth of the array's horizon, in steps of 5°
    /// counter-clockwise from the front. The strongest is 1 if it is clear. Diffuse sound and silence are 0.
    pub fn power(&self) -> [f32; AZIMUTHS] {
        let full = self.evidence.into_iter().fold(FULL_EVIDENCE, f32::max);
        self.evidence.map(|evidence| (evidence.max(0.0) / full).powi(2))
    }

    /// The sources that are being followed.
    pub fn sources(&self) -> impl Iterator<Item = Source> {
        self.analysis.sources()
    }
}
