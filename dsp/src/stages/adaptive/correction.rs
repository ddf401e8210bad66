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
use crate::math::{C32, Orientation, Rows};

pub(super) struct Correction {
    /// What the filters do, as they give it and in the terms of the analysis, and the head that they are for.
    response: Response,
    linear: LinearResponse,
    head: Orientation,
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
            head: Orientation::default(),
            mixer: Mixer::new(manifold, target.outputs()),
            postfilter: PostFilter::new(manifold),
            limiter: Limiter::new(manifold),
            last_residual: Rows::new(manifold.bands.len(), target.outputs()),
            target,
        }
    }

    pub fn reset(&mut self) {
        self.postfilter.reset();
        self.limiter.reset();
        self.last_residual.clear();
    }

    /// Takes up the filters, if they have changed.
    pub fn follow(&mut self, level: Level, manifold: &Manifold, filters: &mut FilterPath) {
        if let Some((response, head)) = self.response.refresh(filters) {
            self.linear.follow(level, manifold, &self.target, response, head);
            self.head = head;
        }
    }

    /// Writes one frame's `residual`, `[output][bin]`.
    pub fn write(&mut self, level: Level, analysis: &SceneAnalysis, amount: f32, residual: &mut [C32]) {
        let Self { linear, head, target, mixer, postfilter, limiter, last_residual, .. } = self;
        level.run(Mix { mixer, analysis, linear, target, head: *head, amount });
        if let Target::Ears(ears) = &**target {
            level.run(MatchEars { filter: postfilter, mixer, analysis, linear, ears, amount });
        }
        level.run(Limit { limiter, analysis, linear, target, residual: &mut mixer.residual });
        analysis.tones.lock(&mut mixer.residual, last_residual);
        last_residual.copy_from(&mixer.residual);
        mixer.residual.scatter(analysis.manifold.bins.count(), residual);
    }
}
