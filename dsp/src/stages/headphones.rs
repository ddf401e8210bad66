//! The headphones' equaliser, on the finished ears. It adds no latency.

use std::sync::Arc;

use biquad::{Biquad, DirectForm2Transposed};

use super::stage::{Definition, Designed, SideOutputs, Stage, StageDesign, Timing};
use crate::acoustics::EarEq;
use crate::filtering::{Convolver, FilterPath};
use crate::linear::LinearDesign;
use crate::math::gain_from_db;
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::{Controls, Setting};
use crate::{Refusal, Result};

pub(crate) const DEFINITION: Definition = Definition { check, design };

fn check(setup: &Setup, plan: &Plan) -> Result<Option<Timing>, Refusal> {
    let is_on = setup.headphone_eq.is_some() && Setting::HeadphoneEq.is_used(plan);
    Ok(is_on.then_some(Timing::Blocks { latency_frames: 0 }))
}

struct HeadphonesDesign {
    ears: Vec<EarDesign>,
    /// The lowest centre among the bands that the sample rate has no room for.
    unplayed_hz: Option<f64>,
}

#[derive(Clone)]
struct EarDesign {
    gain: f64,
    /// In double precision, since a narrow band in the bass is noisy in single.
    sections: Vec<DirectForm2Transposed<f64>>,
    taps: Option<Arc<[f32]>>,
}

fn design(linear: &Arc<LinearDesign>, _: &dyn Supervisor) -> Result<Designed> {
    let (rate_hz, ears) = (linear.setup.rate_hz, linear.setup.headphone_eq.iter().flat_map(|eq| eq.ears()));
    let design = |ear: &EarEq| EarDesign {
        gain: gain_from_db(ear.preamp_db),
        sections: ear
            .bands
            .iter()
            .map(|band| DirectForm2Transposed::new(band.coefficients(rate_hz)))
            .collect(),
        taps: ear.taps(rate_hz).map(Arc::from),
    };
    let unplayed = ears.clone().flat_map(|ear| &ear.bands).filter(|band| !band.fits(rate_hz));
    Ok(Box::new(HeadphonesDesign {
        unplayed_hz: unplayed.map(|band| band.frequency_hz).reduce(f64::min),
        ears: ears.map(design).collect(),
    }))
}

impl StageDesign for HeadphonesDesign {
    fn stage(&self, block_frames: usize) -> Box<dyn Stage> {
        let convolver = |taps: &[f32]| {
            let mut convolver = Convolver::new(1, 1, taps.len(), block_frames);
            convolver.prepare(0..1, taps);
            convolver.fade_in(0);
            convolver
        };
        let ears = self.ears.iter().map(|ear| (ear.clone(), ear.taps.as_deref().map(convolver)));
        Box::new(Headphones { ears: ears.collect(), block: vec![0.0; block_frames] })
    }

    fn warning(&self) -> Option<String> {
        self.unplayed_hz.map(|hz| {
            format!("the headphone EQ's bands from {hz} Hz up are beyond this sample rate, and are left out")
        })
    }

    fn tail_frames(&self) -> usize {
        self.ears.iter().filter_map(|ear| Some(ear.taps.as_ref()?.len())).max().unwrap_or(0)
    }
}

struct Headphones {
    ears: Vec<(EarDesign, Option<Convolver>)>,
    block: Vec<f32>,
}

impl Stage for Headphones {
    fn start(&mut self, _: &Controls, _: &mut FilterPath) {
        for (ear, convolver) in &mut self.ears {
            ear.sections.iter_mut().for_each(Biquad::reset_state);
            convolver.iter_mut().for_each(Convolver::reset);
        }
    }

    fn at_output(&mut self, _: &Controls, output: &mut [f32], _: &mut SideOutputs) {
        for ((ear, convolver), output) in self.ears.iter_mut().zip(output.chunks_mut(self.block.len())) {
            for (filtered, &sample) in self.block.iter_mut().zip(&*output) {
                let input = ear.gain * f64::from(sample);
                *filtered = ear.sections.iter_mut().fold(input, |sample, section| section.run(sample)) as f32;
            }
            match convolver {
                Some(convolver) => convolver.process(&self.block, output),
                None => output.copy_from_slice(&self.block),
            }
        }
    }
}
