//! When the stage runs, and its tables.

use std::sync::Arc;

use super::detector::Neighbours;
use super::rebuilder::Rebuilder;
use super::stage::WindStage;
use crate::acoustics::{Bins, Spectra};
use crate::linear::LinearDesign;
use crate::math::Rows;
use crate::math::matrix::Matrix;
use crate::math::simd::{ComplexLanes, LANES};
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::Setting;
use crate::spatial::DiffuseField;
use crate::stages::stage::{
    Definition, Designed, Stage, StageDesign, Timing, microphone_array, shared_framing,
};
use crate::{Refusal, Result};

pub(crate) const DEFINITION: Definition = Definition { check, design };

fn check(setup: &Setup, plan: &Plan) -> Result<Option<Timing>, Refusal> {
    Ok(microphone_array(setup, plan, Setting::Wind)?.map(|_| Timing::SharedStft))
}

struct WindDesign {
    bins: Bins,
    bands: usize,
    neighbours: Arc<Neighbours>,
    /// `[band][row · microphones + column]`: the microphones' coherence in a diffuse field.
    coherence: Arc<Rows<ComplexLanes>>,
}

fn design(linear: &Arc<LinearDesign>, _: &dyn Supervisor) -> Result<Designed> {
    let (array, bins) = (linear.setup.array.as_deref().ok_or(Refusal::NoArray)?, linear.bins());
    let (field, count) =
        (DiffuseField::new(array, linear.feeds.iter().map(|feed| feed.input), &bins), linear.feeds.len());
    let mut coherence = Spectra::zeros(bins.count(), count, count);
    for bin in 0..bins.count() {
        let covariance = field.covariance(bin);
        let level = |microphone: usize| covariance[(microphone, microphone)].re.max(1e-12).sqrt();
        let entry = |row, column| covariance[(row, column)] / (level(row) * level(column));
        coherence.set_matrix(bin, &Matrix::from_fn(count, count, entry));
    }
    let bands = bins.modelled().div_ceil(LANES);
    let neighbours = Arc::new(Neighbours::new(&field, &coherence, bands));
    Ok(Box::new(WindDesign {
        bins,
        bands,
        neighbours,
        coherence: Arc::new(Rows::from_spectra(bands, &coherence)),
    }))
}

impl StageDesign for WindDesign {
    fn stage(&self, _: usize) -> Box<dyn Stage> {
        let rate_hz = self.bins.rate_hz();
        let hop_s = (shared_framing(rate_hz).hop_frames as f64 / rate_hz) as f32;
        let rebuilder =
            Rebuilder::new(self.coherence.clone(), &self.bins, self.bands, self.neighbours.microphones());
        Box::new(WindStage::new(self.neighbours.clone(), rebuilder, self.bins.count(), self.bands, hop_s))
    }
}
