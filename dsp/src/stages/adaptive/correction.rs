//! From the analysed scene to the residual that corrects the linear filters.

use std::sync::Arc;

use super::analysis::SceneAnalysis;
use super::limiter::{Limit, Limiter};
use super::linear::LinearResponse;
use super::manifold::Manifold;
use super::mixer::{Mix, Mixer};
use super::postfilter::{MatchEars, PostFilter};
use super::target::Target;
use crate::filtering::{FilterPath, Response};
use crate::math::simd::{ComplexLanes, Level};
use crate::math::{C32, Rows};

pub(super) struct Correction {
    /// What the filters do, as they give it and in the terms of the analysis.
    response: Response,
    linear: LinearResponse,
    /// How much longer the filters will be fading.
    fade_left_frames: usize,
    target: Arc<Target>,
    mixer: Mixer,
    postfilter: PostFilter,
    limiter: Limiter,
    /// `[band][output]`
    last_residual: Rows<ComplexLanes>,
}

impl Correction {
    pub fn new(manifold: &Manifold, target: Arc<Target>, response: Response) -> Self {
        Self {
            response,
            linear: LinearResponse::new(manifold, target.outputs()),
            fade_left_frames: 0,
            mixer: Mixer::new(manifold, target.outputs()),
            postfilter: PostFilter::new(manifold),
            limiter: Limiter::new(manifold),
            last_residual: Rows::new(manifold.bands.len(), target.outputs()),
            target,
        }
    }

    /// Forgets all sound, and takes up the filters as they are.
    pub fn start(&mut self, level: Level, manifold: &Manifold, filters: &mut FilterPath) {
        self.postfilter.reset();
        self.limiter.reset();
        self.last_residual.clear();
        self.response.reset();
        self.linear.misfit.reset();
        self.follow(level, manifold, filters);
        while self.linear.measure(level, manifold, &self.target) {}
        self.linear.approach(level, 1.0);
    }

    /// In each block: takes up the filters if they have changed, and else goes on measuring them.
    pub fn follow(&mut self, level: Level, manifold: &Manifold, filters: &mut FilterPath) {
        match self.response.refresh(filters) {
            Some(goal) => self.linear.aim_at(level, manifold, &self.target, &goal),
            None => _ = self.linear.measure(level, manifold, &self.target),
        }
        self.fade_left_frames = filters.fade_frames_left();
    }

    /// Writes one frame's `residual`, `[output][bin]`.
    pub fn write(&mut self, level: Level, analysis: &SceneAnalysis, amount: f32, residual: &mut [C32]) {
        // The middle of this frame comes out of the filters in about a hop, so that is the moment to match.
        let hop_frames = analysis.hop_frames;
        self.linear.approach(level, hop_frames as f32 / hop_frames.max(self.fade_left_frames) as f32);
        let Self { linear, target, mixer, postfilter, limiter, last_residual, .. } = self;
        level.run(Mix { mixer, analysis, linear, target, amount });
        if let Target::Ears(ears) = &**target {
            level.run(MatchEars { filter: postfilter, mixer, analysis, linear, ears, amount });
        }
        level.run(Limit { limiter, analysis, linear, target, residual: &mut mixer.residual });
        analysis.tones.lock(&mut mixer.residual, last_residual);
        last_residual.copy_from(&mixer.residual);
        mixer.residual.scatter(analysis.manifold.bins.count(), residual);
    }
}
