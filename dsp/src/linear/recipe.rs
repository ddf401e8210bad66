//! A design's filters as a function of the controls: an encoder, then a decoder, either of which may be absent.

use std::ops::Range;

use super::asm::encode;
use super::fir::{self, FirDesigner, Window};
use super::imagls::{Found, Optimiser, Refinement};
use super::joint::Joint;
use super::magls::{BinauralTarget, MagLs};
use super::signal_model::{SignalModel, mean_power};
use crate::Result;
use crate::acoustics::{Array, Bins, Spectra, ears_m};
use crate::math::grid::Grid;
use crate::math::{Orientation, Vec3, harmonics};
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::{Input, Method, Output};

/// Directions for a fit that is made once: enough to integrate the products of the inputs and the HRTF.
const fn dense_directions(inputs: usize) -> usize {
    800 + 10 * inputs
}

/// Directions for a fit that is made again at every turn of the head. These stay within 0.1 dB of the magnitude error of a
/// full grid.
fn sparse_directions(inputs: usize) -> usize {
    (10 * inputs).clamp(240, 960).next_multiple_of(16)
}

/// From the inputs to Ambisonics.
#[derive(Clone)]
pub(crate) enum Encoder {
    Fixed(Spectra),
    /// Follows alpha.
    Joint(Joint),
}

/// From Ambisonics, or straight from microphones, to the ears.
pub(crate) enum Decoder {
    /// For a head that faces the front; the sound field turns instead.
    Fixed(Spectra),
    /// Solved for each orientation, and refined by a slow fit if the settings ask for one.
    Steered { magls: Box<MagLs>, refinement: Option<Refinement> },
}

pub(crate) struct Recipe {
    pub encoder: Option<Encoder>,
    pub decoder: Option<Decoder>,
    /// Whether these are two independent filters in series, which must equal the two played one by one.
    /// Otherwise only their product is made a filter.
    pub is_cascade: bool,
}

impl Recipe {
    /// `microphones` are those that are not muted.
    pub fn new(
        setup: &Setup,
        plan: &Plan,
        microphones: &[usize],
        supervisor: &dyn Supervisor,
    ) -> Result<Self> {
        RecipeBuilder { setup, plan, microphones, supervisor, bins: Bins::for_rate(setup.rate_hz) }.recipe()
    }

    /// Its encoder, if it has one, as that would play with no decoder.
    pub fn encoder_alone(&self) -> Option<Self> {
        // A fixed encoder ahead of a decoder has been smoothed, as the filters of a cascade are.
        let is_cascade = matches!(self.encoder, Some(Encoder::Fixed(_))) && self.decoder.is_some();
        Some(Self { encoder: Some(self.encoder.clone()?), decoder: None, is_cascade })
    }
}

/// Makes the encoders and decoders that a plan calls for.
struct RecipeBuilder<'a> {
    setup: &'a Setup,
    plan: &'a Plan,
    microphones: &'a [usize],
    supervisor: &'a dyn Supervisor,
    bins: Bins,
}

impl RecipeBuilder<'_> {
    fn recipe(&self) -> Result<Recipe> {
        let settings = &self.setup.settings;
        let order = self.plan.order.unwrap_or(0);
        let to_ears = settings.to == Output::Binaural;
        let (encoder, decoder) = match self.plan.method {
            None if !to_ears => (None, None),
            None if settings.from == Input::Bilateral => (None, Some(self.bilateral_decoder(order)?)),
            None if self.setup.decodes_through_array(None) => {
                (None, Some(self.array_aware_decoder(&self.smoothed(self.asm(order)))?))
            }
            None => (None, Some(Decoder::Fixed(self.ideal_decoder(order, self.ears(), 0.0..1.0)?))),
            Some(Method::Bsm) => (None, Some(self.bsm()?)),
            Some(Method::Asm) if to_ears => {
                let asm = self.smoothed(self.asm(order));
                let decoder = match self.setup.decodes_through_array(self.plan.method) {
                    true => self.array_aware_decoder(&asm)?,
                    false => {
                        Decoder::Fixed(self.smoothed(self.ideal_decoder(order, self.ears(), 0.0..1.0)?))
                    }
                };
                (Some(Encoder::Fixed(asm)), Some(decoder))
            }
            Some(Method::Asm) => (Some(Encoder::Fixed(self.asm(order))), None),
            Some(Method::Joint) => {
                let (joint, decoder) = self.joint(order)?;
                (Some(Encoder::Joint(joint)), to_ears.then_some(Decoder::Fixed(decoder)))
            }
            Some(Method::Bilateral) if to_ears => {
                let encoder = self.smoothed(self.bilateral_encoder(order));
                (Some(Encoder::Fixed(encoder)), Some(self.bilateral_decoder(order)?))
            }
            Some(Method::Bilateral) => (Some(Encoder::Fixed(self.bilateral_encoder(order))), None),
        };
        let is_cascade = matches!(encoder, Some(Encoder::Fixed(_)))
            && to_ears
            && !self.setup.decodes_through_array(self.plan.method);
        Ok(Recipe { encoder, decoder, is_cascade })
    }

    fn array(&self, grid: Grid) -> SignalModel {
        SignalModel::array(self.device(), self.microphones, self.bins, grid, self.setup.settings.snr_db)
    }

    fn device(&self) -> &Array {
        self.setup.array.as_ref().expect("the plan has checked that there is an array")
    }

    fn dense_grid(&self) -> Grid {
        self.device().grid(dense_directions(self.microphones.len()))
    }

    fn fitting_grid(&self) -> Grid {
        self.device().grid(self.fitting_directions(self.microphones.len()))
    }

    /// An optimiser evaluates its loss hundreds of times, so it takes half the directions.
    fn fitting_directions(&self, inputs: usize) -> usize {
        dense_directions(inputs) / if Optimiser::is_needed(&self.setup.settings) { 2 } else { 1 }
    }

    fn ears(&self) -> BinauralTarget {
        BinauralTarget::new(&self.setup.hrtf, &self.bins, &self.setup.settings)
    }

    fn smoothed(&self, response: Spectra) -> Spectra {
        FirDesigner::new(&self.bins, self.setup.lookahead_frames(), Window::Smooth).smoothed(response)
    }

    fn asm(&self, order: usize) -> Spectra {
        encode(&self.array(self.dense_grid()), order, &[Vec3::zeros()], &self.setup.settings)
    }

    /// The best fit of whatever `model` gives on a grid, for a head that faces the front.
    fn fit(
        &self,
        problem: Problem<impl Fn(Grid) -> SignalModel>,
        ears: BinauralTarget,
        progress: Range<f64>,
    ) -> Result<Spectra> {
        let head = Orientation::default();
        if Optimiser::is_needed(&self.setup.settings) {
            Ok(self.search(problem, ears, head, false, progress)?.filters.swap_remove(0))
        } else {
            Ok(MagLs::new(&(problem.model)(problem.grid), ears).solved(head))
        }
    }

    /// A slow fit for `head`, and if it `turns` for the other stations round it.
    fn search(
        &self,
        problem: Problem<impl Fn(Grid) -> SignalModel>,
        ears: BinauralTarget,
        head: Orientation,
        turns: bool,
        progress: Range<f64>,
    ) -> Result<Found> {
        let Setup { settings, hrtf, .. } = self.setup;
        let optimiser = Optimiser {
            settings,
            hrtf,
            array: problem.array,
            head,
            turns,
            supervisor: self.supervisor,
            progress,
        };
        optimiser.run(&(problem.model)(optimiser.grid(problem.grid)), ears)
    }

    /// A decoder that follows the head on `sparse`: for an array if the problem has one, or else bilateral.
    fn steered(&self, problem: Problem<impl Fn(Grid) -> SignalModel>, sparse: Grid) -> Result<Decoder> {
        let Setup { settings, hrtf, .. } = self.setup;
        let bilateral_order = self.plan.order.filter(|_| problem.array.is_none());
        let bilateral =
            bilateral_order.map(|order| BinauralTarget::bilateral(hrtf, &self.bins, settings, order));
        let model = (problem.model)(sparse);
        let ears = bilateral.clone().unwrap_or_else(|| BinauralTarget::quick(hrtf, &model, settings));
        let mut magls = Box::new(MagLs::new(&model, ears));
        let head = settings.controls().head;
        let search = || {
            let ears = bilateral.unwrap_or_else(|| self.ears());
            self.search(problem, ears, head, !self.setup.is_head_still, 0.0..1.0)
        };
        let found = Optimiser::is_needed(settings).then(search).transpose()?;
        let refinement = found.map(|found| Refinement::new(&mut magls, found));
        Ok(Decoder::Steered { magls, refinement })
    }

    fn bsm_problem(&self) -> Problem<'_, impl Fn(Grid) -> SignalModel> {
        Problem { model: |grid| self.array(grid), grid: self.fitting_grid(), array: Some(self.device()) }
    }

    fn harmonics_problem(&self, order: usize) -> Problem<'_, impl Fn(Grid) -> SignalModel> {
        let grid = Grid::sphere(self.fitting_directions(harmonics::channels(order)));
        Problem { model: move |grid| SignalModel::harmonics(order, self.bins, grid), grid, array: None }
    }

    fn bsm(&self) -> Result<Decoder> {
        self.steered(self.bsm_problem(), self.device().grid(sparse_directions(self.microphones.len())))
    }

    /// The decoder for true Ambisonics.
    fn ideal_decoder(&self, order: usize, ears: BinauralTarget, progress: Range<f64>) -> Result<Spectra> {
        let mut problem = self.harmonics_problem(order);
        // Where the HRTF was not measured, its rim only keeps the decoder bounded.
        let weight = |direction| if self.setup.hrtf.measured().covers(direction) { 1.0 } else { 0.05 };
        let weights = problem.grid.directions.iter().map(weight).collect();
        problem.grid = Grid::new(problem.grid.directions, weights);
        self.fit(problem, ears, progress)
    }

    /// The decoder for what comes out of `asm`, fitted through it. Rotating the field would undo that fit,
    /// so it is solved for each orientation.
    fn array_aware_decoder(&self, asm: &Spectra) -> Result<Decoder> {
        let problem = Problem {
            model: |grid| self.array(grid).through(asm),
            grid: self.fitting_grid(),
            array: Some(self.device()),
        };
        self.steered(problem, self.device().grid(sparse_directions(asm.rows())))
    }

    /// The joint encoder, and the decoder that it is made for.
    fn joint(&self, order: usize) -> Result<(Joint, Spectra)> {
        let ears = self.ears();
        let decoder = self.smoothed(self.ideal_decoder(order, ears.clone(), 0.0..0.5)?);
        let bsm = self.fit(self.bsm_problem(), ears, 0.5..1.0)?;
        let sphere = Grid::sphere(500);
        let hrtf = self.setup.hrtf.spectra(&self.bins, &sphere.directions);
        let power = |bin: usize| [0, 1].map(|ear| mean_power(hrtf.row(bin, ear), &sphere).max(1e-6));
        let powers: Vec<_> = (0..fir::fitted_bins(&self.bins)).map(power).collect();
        Ok((Joint::new(self.setup.settings.blend, self.asm(order), bsm, &decoder, &powers), decoder))
    }

    fn bilateral_encoder(&self, order: usize) -> Spectra {
        let settings = &self.setup.settings;
        let model = match self.plan.input_order {
            // The ears' phase reaches order 35 at 22 kHz, and needs this many directions not to alias.
            Some(from) => SignalModel::harmonics(from, self.bins, Grid::sphere(3000)),
            None => self.array(self.dense_grid()),
        };
        encode(&model, order, &ears_m(settings.head_radius_m), settings)
    }

    fn bilateral_decoder(&self, order: usize) -> Result<Decoder> {
        let sparse = Grid::sphere(sparse_directions(harmonics::channels(order)) + 128);
        self.steered(self.harmonics_problem(order), sparse)
    }
}

/// Inputs to fit to ears.
struct Problem<'a, F> {
    /// What the inputs make of any grid.
    model: F,
    /// The grid for a fit that is made once.
    grid: Grid,
    array: Option<&'a Array>,
}
