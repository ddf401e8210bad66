//! Scenes as the network and the loss need them, and the pool that reuses each for several steps.

use std::collections::VecDeque;

use anyhow::Result;
use earframe_dsp::math::simd::ComplexLanes;
use earframe_dsp::math::{C32, Random};
use earframe_dsp::stages::neural::Frontend;
use earframe_dsp::stages::neural::bands::{BINS, Bands, WINDOW_FRAMES};
use rayon::prelude::*;

use crate::loss::FRAME_TILES;
use crate::measures::for_each_frame;
use crate::scenes::{Recording, Studio};

/// The STFT frames of a scene: about a second and a half.
const SCENE_FRAMES: usize = 192;
/// Those of a clip, which is what the loss sees at once.
pub const CLIP_FRAMES: usize = 96;
/// How many clips are cut from a scene before it leaves the pool. Making one costs about as much as five clips.
const CLIPS_PER_SCENE: usize = 8;
/// Scenes enter the pool this many at a time.
const INTAKE: usize = 4;

/// A scene, frame after frame, at a mean true power of 1.
pub struct Example {
    features: Vec<f32>,
    terms: Vec<ComplexLanes>,
    truth: Vec<ComplexLanes>,
}

/// [`CLIP_FRAMES`] of an [`Example`].
pub struct Clip<'a> {
    pub features: &'a [f32],
    pub terms: &'a [ComplexLanes],
    pub truth: &'a [ComplexLanes],
}

impl Example {
    /// The clip that starts a `fraction` of the way from the first possible frame to the last.
    pub fn clip(&self, fraction: f64) -> Clip<'_> {
        fn cut<T>(frames: &[T], first: usize) -> &[T] {
            let size = frames.len() / SCENE_FRAMES;
            &frames[first * size..][..CLIP_FRAMES * size]
        }
        let first = (fraction * (SCENE_FRAMES - CLIP_FRAMES) as f64) as usize;
        Clip {
            features: cut(&self.features, first),
            terms: cut(&self.terms, first),
            truth: cut(&self.truth, first),
        }
    }
}

/// Makes examples.
pub struct Supplier<'a> {
    pub studio: Studio<'a>,
    pub frontend: Frontend,
    pub bands: Bands,
}

impl Supplier<'_> {
    pub fn example(&self, number: u64) -> Result<Example> {
        let Recording { microphones, truth } =
            self.studio.record(number, SCENE_FRAMES * WINDOW_FRAMES / 2)?;
        let energy: f32 = truth[0].iter().map(|x| x * x).sum();
        let gain = (SCENE_FRAMES as f32 / energy.max(1e-20)).sqrt();
        // At lower sample rates the top bins are missing: those of 16, 32 and 44.1 kHz.
        let kept_bins = [129, 257, 353].get(Random::new(!number).below(30)).copied().unwrap_or(BINS);
        let prepare = |spectra: &[C32]| -> Vec<C32> {
            spectra
                .chunks(BINS + 1)
                .flat_map(|channel| &channel[..kept_bins])
                .map(|value| value * gain)
                .collect()
        };

        let mut frontend = self.frontend.clone();
        let (feature_count, term_count) = frontend.frame_sizes();
        let mut features = vec![0.0; SCENE_FRAMES * feature_count];
        let (mut terms, mut frame_terms) =
            (Vec::with_capacity(SCENE_FRAMES * term_count), vec![ComplexLanes::ZERO; term_count]);
        let mut rows = features.chunks_mut(feature_count);
        for_each_frame(&microphones, |spectra| {
            frontend.analyse(&prepare(spectra), rows.next().expect("a row for each frame"), &mut frame_terms);
            terms.extend_from_slice(&frame_terms);
        });
        let (mut tiles, mut frame) =
            (Vec::with_capacity(SCENE_FRAMES * FRAME_TILES), [ComplexLanes::ZERO; FRAME_TILES]);
        for_each_frame(&truth, |spectra| {
            self.bands.tile(&prepare(spectra), &mut frame);
            tiles.extend_from_slice(&frame);
        });
        Ok(Example { features, terms, truth: tiles })
    }
}

/// A window that slides along the numbered scenes. Its place follows from the count of clips alone,
/// so a resumed run sees what an unbroken one would.
pub struct Pool {
    /// The number of scene 0.
    origin: u64,
    size: usize,
    first: usize,
    examples: VecDeque<Example>,
}

impl Pool {
    pub fn new(origin: u64, size: usize) -> Self {
        Self { origin, size, first: 0, examples: VecDeque::new() }
    }

    /// How many scenes have been made after this many clips.
    pub fn scenes_after(&self, clips: usize) -> usize {
        clips / (CLIPS_PER_SCENE * INTAKE) * INTAKE + self.size
    }

    /// Slides to where it stands after this many clips.
    pub fn advance(&mut self, clips: usize, supplier: &Supplier) -> Result<()> {
        let end = self.scenes_after(clips);
        self.examples.drain(..(end - self.size - self.first).min(self.examples.len()));
        self.first = end - self.size;
        let missing = (self.first + self.examples.len()..end).into_par_iter();
        let made: Result<Vec<_>> =
            missing.map(|scene| supplier.example(self.origin.wrapping_add(scene as u64))).collect();
        self.examples.extend(made?);
        Ok(())
    }

    pub fn draw(&self, random: &mut Random) -> Clip<'_> {
        self.examples[random.below(self.size)].clip(random.range(0.0, 1.0))
    }
}
