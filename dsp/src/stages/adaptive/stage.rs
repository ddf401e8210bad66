//! The stage as it plays.

use super::analysis::SceneAnalysis;
use super::correction::Correction;
use super::remixer::Remixer;
use crate::filtering::FilterPath;
use crate::math::simd::Level;
use crate::settings::Controls;
use crate::stages::stage::{Frame, Stage};

pub(super) struct Adaptive {
    pub level: Level,
    pub analysis: SceneAnalysis,
    /// For the focus and the ambience, and for the enhancement. Each is there only if it is on.
    pub remixer: Option<Remixer>,
    pub correction: Option<Correction>,
}

impl Stage for Adaptive {
    fn start(&mut self, controls: &Controls, filters: &mut FilterPath) {
        self.analysis.reset();
        self.remixer.iter_mut().for_each(|remixer| remixer.start(controls));
        if let Some(correction) = &mut self.correction {
            correction.start(self.level, &self.analysis.manifold, filters);
        }
    }

    fn before_filters(&mut self, _: &Controls, filters: &mut FilterPath, _: &mut [f32]) {
        if let Some(correction) = &mut self.correction {
            correction.follow(self.level, &self.analysis.manifold, filters);
        }
    }

    fn frame(&mut self, controls: &Controls, frame: &mut Frame) {
        let Self { level, analysis, remixer, correction } = self;
        remixer.iter_mut().for_each(|remixer| remixer.glide(controls, analysis.tracker.hop_s));
        let remixer = remixer.as_mut().filter(|remixer| !remixer.is_at_rest());
        let correction = correction.as_mut().filter(|_| controls.amount > 0.0);
        if remixer.is_some() || correction.is_some() {
            analysis.analyse(*level, frame.feeds);
        }
        if let Some(remixer) = remixer {
            remixer.remix(*level, controls, analysis, frame.feeds);
        }
        if let Some(correction) = correction {
            correction.write(*level, analysis, controls.amount as f32, frame.residual);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Settings;
    use crate::acoustics::{Hrtf, sphere};
    use crate::filtering::Response;
    use crate::linear::LinearDesign;
    use crate::math::{Random, direction, grid, harmonics, power_db};
    use crate::plan::Setup;
    use crate::settings::{Enhance, Input, Output};
    use crate::spatial::{Framing, Stft};
    use crate::stages::adaptive::design::manifold;
    use crate::stages::adaptive::target::Target;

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
            let analysis = SceneAnalysis::new(manifold.clone(), framing.hop_frames);
            let correction = Some(Correction::new(&manifold, target, response));
            let mut stage = Adaptive { level, analysis, remixer: None, correction };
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
