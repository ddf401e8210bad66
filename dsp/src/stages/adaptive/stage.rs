//! The stage as it plays.

use std::sync::Arc;

use super::analysis::SceneAnalysis;
use super::limiter::{Limit, Limiter};
use super::linear::LinearResponse;
use super::manifold::Manifold;
use super::mixer::{Mix, Mixer};
use super::postfilter::{MatchEars, PostFilter};
use super::target::Target;
use crate::filtering::{FilterPath, Response};
use crate::math::Orientation;
use crate::math::Rows;
use crate::math::simd::ComplexLanes;
use crate::math::simd::Level;
use crate::settings::Controls;
use crate::stages::stage::{Frame, Stage};

pub(super) struct Adaptive {
    level: Level,
    analysis: SceneAnalysis,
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

impl Adaptive {
    pub fn new(manifold: Arc<Manifold>, target: Arc<Target>, response: Response, hop_frames: usize) -> Self {
        Self {
            level: Level::best(),
            response,
            linear: LinearResponse::new(&manifold, target.outputs()),
            head: Orientation::default(),
            mixer: Mixer::new(&manifold, target.outputs()),
            postfilter: PostFilter::new(&manifold),
            limiter: Limiter::new(&manifold),
            last_residual: Rows::new(manifold.bands.len(), target.outputs()),
            analysis: SceneAnalysis::new(manifold, hop_frames),
            target,
        }
    }

    fn follow(&mut self, filters: &mut FilterPath) {
        if let Some((response, head)) = self.response.refresh(filters) {
            self.linear.follow(self.level, &self.analysis.manifold, &self.target, response, head);
            self.head = head;
        }
    }
}

impl Stage for Adaptive {
    fn start(&mut self, _: &Controls, filters: &mut FilterPath) {
        self.analysis.reset();
        self.postfilter.reset();
        self.limiter.reset();
        self.last_residual.clear();
        self.follow(filters);
    }

    fn before_filters(&mut self, _: &Controls, filters: &mut FilterPath, _: &mut [f32]) {
        self.follow(filters);
    }

    fn frame(&mut self, controls: &Controls, frame: &mut Frame) {
        let Self { level, analysis, linear, head, target, mixer, postfilter, limiter, last_residual, .. } =
            self;
        let amount = controls.amount as f32;
        if amount > 0.0 {
            analysis.analyse(*level, frame.feeds);
            level.run(Mix { mixer, analysis, linear, target, head: *head, amount });
            if let Target::Ears(ears) = &**target {
                level.run(MatchEars { filter: postfilter, mixer, analysis, linear, ears, amount });
            }
            level.run(Limit { limiter, analysis, linear, target, residual: &mut mixer.residual });
            analysis.tones.lock(&mut mixer.residual, last_residual);
            last_residual.copy_from(&mixer.residual);
            mixer.residual.scatter(analysis.manifold.bins.count(), frame.residual);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::acoustics::{Hrtf, sphere};
    use crate::linear::LinearDesign;
    use crate::math::{Random, direction, grid, harmonics, power_db};
    use crate::plan::Setup;
    use crate::settings::{Enhance, Input, Output};
    use crate::spatial::{Framing, Stft};
    use crate::stages::adaptive::design::manifold;

    #[test]
    fn every_level_gives_a_first_order_wave_its_second_order() {
        let (from, to, enhance) = (Input::Ambix, Output::Ambix, Enhance::Adaptive);
        let settings = Settings { from, to, enhance, order: Some(2), ..Settings::default() };
        let (controls, hrtf) =
            (settings.controls(), Hrtf::new("unused", sphere::head(0.09, &grid::fibonacci(20))));
        let setup = Setup { input_channels: Some(4), ..Setup::new(settings, hrtf.unwrap().into(), 24_000.0) };
        let design = LinearDesign::alone(setup, &()).unwrap();
        let (manifold, framing) = (Arc::new(manifold(&design).unwrap()), Framing::half_overlap(256));

        let (noise, truth) = (Random::new(1).noise(8192, 0.1), harmonics::sn3d(2, &direction(70.0, 20.0)));
        let input: Vec<f32> =
            truth[..4].iter().flat_map(|&gain| noise.iter().map(move |x| x * gain as f32)).collect();
        for level in Level::available() {
            let (target, response) = (Target::Harmonics(2).into(), Response::new(&design));
            let mut stage =
                Adaptive { level, ..Adaptive::new(manifold.clone(), target, response, framing.hop_frames) };
            stage.start(&controls, &mut FilterPath::new(&design, 32));
            let mut residual = vec![0.0; 9 * noise.len()];
            Stft::new(4, 9, framing).process(&input, &mut residual, |feeds, residual| {
                stage.frame(&controls, &mut Frame { feeds: &mut feeds.to_vec(), residual })
            });
            for (acn, found) in residual.chunks(noise.len()).enumerate() {
                let missing = if acn < 4 { 0.0 } else { truth[acn] as f32 };
                let pairs = found[framing.latency_frames()..].iter().zip(&noise).skip(1024);
                let error: f32 = pairs.map(|(found, x)| (found - missing * x).powi(2)).sum();
                let error_db = power_db(f64::from(error) / (0.01 * noise.len() as f64));
                assert!(error_db < -20.0, "{error_db} dB in channel {acn}, {}", level.name());
            }
        }
    }
}
