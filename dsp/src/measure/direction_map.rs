//! Where sound is arriving from, for a display: the steered response power round the horizon.

use std::sync::Arc;

use crate::design::Design;
use crate::math::grid;
use crate::math::simd::{FlushDenormals, Level};
use crate::plan::Feed;
use crate::settings::Input;
use crate::spatial::{Framing, Stft};
use crate::stages::adaptive::{self, AdaptiveDesign, SceneAnalysis, SourceEstimate};
use crate::stages::shared_framing;

const AZIMUTHS: usize = 72;

/// How long the map remembers.
const MEMORY_S: f64 = 0.15;

/// The detection score that fills the scale, unless some direction has more.
const FULL_SCORE: f32 = 6.0;

/// Runs the analysis of adaptive rendering on a copy of the input, whether or not that stage plays. So it
/// shows what the stage finds, and costs the audio thread nothing.
pub struct DirectionMap {
    feeds: Vec<Feed>,
    stft: Stft,
    analysis: SceneAnalysis,
    /// The weight of each new frame in `scores`.
    rate: f32,
    cells: [usize; AZIMUTHS],
    scores: [f32; AZIMUTHS],
    /// Up to a hop of input, as \[feed]\[frame].
    block: Vec<f32>,
}

impl DirectionMap {
    /// `None` for bilateral input, which has no one centre. It takes about as long as a design.
    pub fn new(design: &Design) -> Option<Self> {
        let (setup, feeds) = (design.setup(), &design.linear.feeds);
        let manifold = match design.stages.find::<AdaptiveDesign>() {
            Some(stage) => stage.manifold.clone(),
            None if setup.settings.from == Input::Bilateral => return None,
            None => Arc::new(adaptive::manifold(&design.linear).ok()?),
        };
        let (framing, horizon) =
            (Framing { call_frames: 1, ..shared_framing(setup.rate_hz) }, grid::ring(AZIMUTHS, 0.0));
        Some(Self {
            feeds: feeds.to_vec(),
            stft: Stft::new(feeds.len(), 0, framing),
            rate: (framing.hop_frames as f64 / setup.rate_hz / MEMORY_S) as f32,
            cells: std::array::from_fn(|azimuth| manifold.cell(&horizon[azimuth])),
            scores: [0.0; AZIMUTHS],
            block: vec![0.0; feeds.len() * framing.hop_frames],
            analysis: SceneAnalysis::new(manifold, framing.hop_frames),
        })
    }

    /// Listens to the channels of [`Plan::routing`](crate::design::Plan::routing), in that order, for as long
    /// as the shortest is. Missing ones are silent. It does not allocate.
    pub fn process(&mut self, channels: &[impl AsRef<[f32]>]) {
        let _denormals = FlushDenormals::new();
        let Self { feeds, stft, analysis, rate, cells, scores, block } = self;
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
                for (mean, &cell) in scores.iter_mut().zip(&*cells) {
                    *mean += (analysis.score(level, cell) - *mean) * *rate;
                }
            });
        }
    }

    /// How much sound has lately come from each azimuth of the array's horizon, in steps of 5°
    /// counter-clockwise from the front. The strongest is 1 if it is clear. Diffuse sound and silence are 0.
    pub fn power(&self) -> [f32; AZIMUTHS] {
        let full = self.scores.into_iter().fold(FULL_SCORE, f32::max);
        self.scores.map(|score| (score.max(0.0) / full).powi(2))
    }

    /// The sources that are being followed.
    pub fn sources(&self) -> impl Iterator<Item = SourceEstimate> {
        self.analysis.sources()
    }
}
