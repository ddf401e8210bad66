//! Following the controls: from a recipe to taps, in steps small enough for the audio thread.

use std::ops::Range;
use std::sync::Arc;

use crate::acoustics::Spectra;
use crate::linear::fir::{self, FirDesigner, Window};
use crate::linear::{Decoder, Encoder, LinearDesign, limit_white_noise_gain, magls};
use crate::math::simd::Level;
use crate::math::wigner::Wigner;
use crate::math::{C32, Orientation, gain_from_db};
use crate::settings::{Controls, Input};

/// Filters are shaped this many at a time.
const BATCH: usize = 16;

/// Rough costs in multiply-adds of whole vectors: windowing and transforming one filter, and one complex product.
const FILTER_WORK: usize = 10_000;
const PRODUCT_WORK: usize = 3;

/// The most work that one tick takes on: about a fifth of its time on a 3 GHz core with AVX2.
const WORK_PER_TICK: usize = 4_000_000;

#[derive(Debug, Clone)]
enum Step {
    /// Bins of the encoder, for alpha.
    Blend(Range<usize>),
    /// Bins of a fixed decoder, turned with the head.
    Turn(Range<usize>),
    /// A run of a steered decoder.
    Solve(usize),
    /// Filters of the decoder, windowed as if they played alone.
    Smooth(Range<usize>),
    /// Bins of the whole response.
    Combine(Range<usize>),
    /// Filters of the whole response, as taps.
    Shape(Range<usize>),
}

/// Turns controls into the convolver's taps. It allocates only when it is made.
pub(super) struct FilterUpdate {
    design: Arc<LinearDesign>,
    /// The steps of one update, in as few slices as fit a block each.
    slices: Vec<Vec<Step>>,
    controls: Controls,
    gain_cap: f32,
    level: Level,
    wigner: Wigner,
    /// The solver's state, for a steered decoder.
    workspace: Option<magls::Workspace>,
    encoder: Option<Spectra>,
    decoder: Option<Spectra>,
    /// \[bin]\[output]\[input]
    response: Spectra,
    smoother: FirDesigner,
    shaper: FirDesigner,
    taps: Vec<f32>,
}

impl FilterUpdate {
    /// `None` if the design has no filters. A tick's work is shared out over this many of its blocks.
    pub fn new(design: &Arc<LinearDesign>, free_blocks: usize) -> Option<Self> {
        let (recipe, bins) = (&design.recipe, &design.bins());
        let designer = |window| FirDesigner::new(bins, design.setup.lookahead_frames(), window);
        let encoder = recipe.encoder.as_ref().map(|encoder| match encoder {
            Encoder::Fixed(filters) => filters.clone(),
            Encoder::Joint(joint) => joint.asm().clone(),
        });
        let (decoder, workspace) = match &recipe.decoder {
            Some(Decoder::Fixed(filters)) => (Some(filters.clone()), None),
            Some(Decoder::Steered { magls, .. }) => (Some(magls.filters()), Some(magls.workspace())),
            None => (None, None),
        };
        let outputs = decoder.as_ref().or(encoder.as_ref())?.rows();
        let inputs = encoder.as_ref().or(decoder.as_ref())?.columns();
        let mut update = Self {
            design: design.clone(),
            slices: Vec::new(),
            controls: design.setup.settings.controls(),
            gain_cap: gain_from_db(design.setup.settings.gain_cap_db) as f32,
            level: Level::best(),
            wigner: Wigner::new(design.plan.order.unwrap_or(0)),
            workspace,
            encoder,
            decoder,
            response: Spectra::zeros(bins.count(), outputs, inputs),
            smoother: designer(Window::Smooth),
            shaper: designer(if recipe.is_cascade { Window::Flat } else { Window::Smooth }),
            taps: vec![0.0; BATCH * bins.fft_frames()],
        };
        update.slices = slice_evenly(&update.steps(), WORK_PER_TICK / free_blocks);
        Some(update)
    }

    pub fn inputs(&self) -> usize {
        self.response.columns()
    }

    pub fn outputs(&self) -> usize {
        self.response.rows()
    }

    /// The head of the last update.
    pub fn head(&self) -> Orientation {
        self.controls.head
    }

    /// Its alpha.
    pub fn alpha(&self) -> f64 {
        self.controls.alpha
    }

    /// How many blocks one update takes.
    pub fn slices(&self) -> usize {
        self.slices.len()
    }

    /// Whether the filters for `controls` differ from those of the last update in something other than the head.
    pub fn is_stale(&self, controls: &Controls) -> bool {
        matches!(self.design.recipe.encoder, Some(Encoder::Joint(_))) && controls.alpha != self.controls.alpha
    }

    /// Starts an update.
    pub fn begin(&mut self, controls: Controls) {
        self.controls = controls;
        match (&self.design.recipe.decoder, &mut self.workspace) {
            (Some(Decoder::Steered { magls, .. }), Some(workspace)) => magls.begin(controls.head, workspace),
            _ => self.wigner.set(controls.head),
        }
    }

    /// Does one slice of the update; slices come in order. Finished filters go to `deliver`, counted along
    /// the rows of the matrix.
    pub fn work(&mut self, slice: usize, mut deliver: impl FnMut(Range<usize>, &[f32])) {
        for step in 0..self.slices[slice].len() {
            match self.slices[slice][step].clone() {
                Step::Blend(bins) => bins.for_each(|bin| self.blend(bin)),
                Step::Turn(bins) => bins.for_each(|bin| self.turn(bin)),
                Step::Solve(run) => self.solve(run),
                Step::Smooth(filters) => {
                    if let Some(decoder) = &mut self.decoder {
                        filters.for_each(|filter| self.smoother.smooth(decoder, filter));
                    }
                }
                Step::Combine(bins) => bins.for_each(|bin| self.combine(bin)),
                Step::Shape(filters) => {
                    let length = self.taps.len() / BATCH;
                    for (filter, taps) in filters.clone().zip(self.taps.chunks_mut(length)) {
                        self.shaper.write_taps(&self.response, filter, taps);
                    }
                    deliver(filters.clone(), &self.taps[..filters.len() * length]);
                }
            }
        }
    }

    /// Does a whole update.
    pub fn run(&mut self, controls: Controls, mut deliver: impl FnMut(Range<usize>, &[f32])) {
        self.begin(controls);
        (0..self.slices()).for_each(|slice| self.work(slice, &mut deliver));
    }

    /// Writes what the last update's taps do, as \[bin]\[output]\[input], with their delay left out.
    pub fn write_response(&mut self, response: &mut Spectra) {
        response.values_mut().copy_from_slice(self.response.values());
        (0..self.outputs() * self.inputs()).for_each(|filter| self.shaper.smooth(response, filter));
    }

    /// Otherwise the head is followed outside the filters, or not at all.
    pub fn follows_head(&self) -> bool {
        self.workspace.is_some() || (self.encoder.is_some() && self.decoder.is_some())
    }

    /// Every step of an update, with its cost.
    fn steps(&self) -> Vec<(Step, usize)> {
        let recipe = &self.design.recipe;
        let (modelled, fitted) = (self.design.bins().modelled(), fir::fitted_bins(&self.design.bins()));
        let size = |filters: &Option<Spectra>| filters.as_ref().map_or(0, |f| f.rows() * f.columns());
        let mut steps = Vec::new();
        let mut add = |step: fn(Range<usize>) -> Step, count: usize, work: usize| {
            steps.extend((0..count).step_by(BATCH).map(|first| {
                let batch = first..count.min(first + BATCH);
                (step(batch.clone()), batch.len() * work)
            }));
        };
        if let Some(Encoder::Joint(_)) = recipe.encoder {
            add(Step::Blend, fitted, 3 * PRODUCT_WORK * size(&self.encoder));
        }
        match &recipe.decoder {
            Some(Decoder::Steered { magls, .. }) => {
                add(
                    |bins| Step::Solve(bins.start / BATCH),
                    BATCH * magls.runs(),
                    magls.work_per_run() / BATCH,
                );
                if recipe.is_cascade {
                    add(Step::Smooth, size(&self.decoder), FILTER_WORK);
                }
            }
            Some(_) if self.follows_head() => {
                add(Step::Turn, modelled, 4 * PRODUCT_WORK * size(&self.decoder))
            }
            _ => {}
        }
        add(Step::Combine, modelled, 2 * PRODUCT_WORK * size(&self.encoder));
        add(Step::Shape, self.outputs() * self.inputs(), FILTER_WORK);
        steps
    }

    fn blend(&mut self, bin: usize) {
        if let (Some(Encoder::Joint(joint)), Some(encoder)) = (&self.design.recipe.encoder, &mut self.encoder)
        {
            joint.write(self.controls.alpha, bin, encoder);
            limit_white_noise_gain(encoder, bin, self.gain_cap);
        }
    }

    /// The decoder is a pattern over the head's directions, so it turns as a source would.
    fn turn(&mut self, bin: usize) {
        let (Some(Decoder::Fixed(front)), Some(turned)) = (&self.design.recipe.decoder, &mut self.decoder)
        else {
            return;
        };
        for ear in 0..2 {
            self.wigner.turn(front.row(bin, ear), turned.row_mut(bin, ear));
        }
    }

    fn solve(&mut self, run: usize) {
        let (Some(Decoder::Steered { magls, refinement }), Some(workspace), Some(decoder)) =
            (&self.design.recipe.decoder, &mut self.workspace, &mut self.decoder)
        else {
            return;
        };
        if run == 0 {
            // Smoothing the last update spilled into the bins that the solver leaves alone.
            decoder.values_mut().fill(C32::ZERO);
        }
        magls.solve(self.level, run, workspace, decoder);
        if let Some(refinement) = refinement.as_ref().filter(|_| run + 1 == magls.runs()) {
            refinement.add(self.controls.head, decoder);
        }
    }

    fn combine(&mut self, bin: usize) {
        match (&self.decoder, &self.encoder) {
            (Some(decoder), Some(encoder)) => self.response.set_product(bin, decoder, encoder),
            (Some(only), None) | (None, Some(only)) => {
                (0..only.rows())
                    .for_each(|row| self.response.row_mut(bin, row).copy_from_slice(only.row(bin, row)));
            }
            (None, None) => {}
        }
        // An encoder that plays alone was capped where it was made.
        if self.design.setup.settings.from == Input::Mics && self.decoder.is_some() {
            limit_white_noise_gain(&mut self.response, bin, self.gain_cap);
        }
    }
}

/// As few slices as `most_work` allows, and as light as that number of them can be, within a sixteenth.
fn slice_evenly(steps: &[(Step, usize)], most_work: usize) -> Vec<Vec<Step>> {
    let fullest = slice(steps, most_work);
    let mut lighter = (1..16).map(|sixteenths| slice(steps, most_work / 16 * sixteenths));
    lighter.find(|slices| slices.len() == fullest.len()).unwrap_or(fullest)
}

/// Packs steps, in order, into slices of at most `most_work`.
fn slice(steps: &[(Step, usize)], most_work: usize) -> Vec<Vec<Step>> {
    let mut slices: Vec<Vec<Step>> = Vec::new();
    let mut spare = 0;
    for (step, work) in steps.iter().cloned() {
        match slices.last_mut() {
            Some(slice) if work <= spare => slice.push(step),
            _ => {
                slices.push(vec![step]);
                spare = most_work;
            }
        }
        spare = spare.saturating_sub(work);
    }
    slices
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_are_as_few_as_can_be_and_share_the_work() {
        let steps = Vec::from_iter((0..9).map(|run| (Step::Solve(run), 100)));
        for (most_work, sizes) in [(1600, &[9][..]), (800, &[5, 4]), (400, &[3, 3, 3]), (50, &[1; 9])] {
            assert_eq!(Vec::from_iter(slice_evenly(&steps, most_work).iter().map(Vec::len)), sizes);
        }
    }
}
