//! A design's filters as a function of the controls: an encoder, then a decoder, either of which may be absent.

use super::capture::{Capture, mean_power};
use super::ears::{Ears, Sweep};
use super::encoder::encode;
use super::fir::{self, Shaper, Window};
use super::joint::Joint;
use super::{Plan, Setup, Supervisor};
use crate::Result;
use crate::acoustics::{Bins, Spectra, ears_m};
use crate::math::grid::Grid;
use crate::math::{Orientation, Vec3, harmonics};
use crate::settings::{Input, Method, Output};

/// Directions for a fit that is made once.
const fn dense_directions(inputs: usize) -> usize {
    1000 + 8 * inputs
}

/// Directions for a fit that is made again at every turn of the head.
fn sparse_directions(inputs: usize) -> usize {
    (15 * inputs).max(240).next_multiple_of(16)
}

/// From the inputs to Ambisonics.
pub(super) enum Encoder {
    Fixed(Spectra),
    /// Follows alpha.
    Joint(Joint),
}

/// From Ambisonics, or straight from microphones, to the ears.
pub(super) enum Decoder {
    /// For a head that faces the front; the sound field turns instead.
    Fixed(Spectra),
    /// Solved for each orientation. A slow search, if there was one, plays at the orientation it was made for.
    Steered { sweep: Box<Sweep>, searched: Option<(Orientation, Spectra)> },
}

pub(super) struct Recipe {
    pub encoder: Option<Encoder>,
    pub decoder: Option<Decoder>,
}

impl Recipe {
    /// `microphones` are those that are not muted.
    pub fn new(
        setup: &Setup,
        plan: &Plan,
        microphones: &[usize],
        supervisor: &dyn Supervisor,
    ) -> Result<Self> {
        Parts { setup, plan, microphones, supervisor, bins: Bins::for_rate(setup.rate_hz) }.recipe()
    }

    /// Whether this is two smoothed stages in series, which must equal those stages played one by one.
    pub fn is_cascade(&self) -> bool {
        matches!(self.encoder, Some(Encoder::Fixed(_))) && self.decoder.is_some()
    }
}

/// Makes the encoders and decoders that a plan calls for.
struct Parts<'a> {
    setup: &'a Setup,
    plan: &'a Plan,
    microphones: &'a [usize],
    supervisor: &'a dyn Supervisor,
    bins: Bins,
}

impl Parts<'_> {
    fn recipe(&self) -> Result<Recipe> {
        let settings = &self.setup.settings;
        let order = self.plan.order.unwrap_or(0);
        let to_ears = settings.to == Output::Binaural;
        let (encoder, decoder) = match self.plan.method {
            None if !to_ears => (None, None),
            None if settings.from == Input::Bilateral => (None, Some(self.bilateral_decoder(order)?)),
            None if self.setup.decodes_through_array(None) => (None, Some(self.asm_with_decoder(order)?.1)),
            None => (None, Some(Decoder::Fixed(self.ideal_decoder(order, self.ears())?))),
            Some(Method::Bsm) => (None, Some(self.bsm()?)),
            Some(Method::Asm) if to_ears => {
                let (asm, decoder) = self.asm_with_decoder(order)?;
                (Some(Encoder::Fixed(asm)), Some(decoder))
            }
            Some(Method::Asm) => (Some(Encoder::Fixed(self.asm(&self.dense_array(), order))), None),
            Some(Method::Joint) => {
                let (joint, decoder) = self.joint(order)?;
                (Some(Encoder::Joint(joint)), to_ears.then_some(Decoder::Fixed(decoder)))
            }
            Some(Method::Bilateral) if to_ears => (
                Some(Encoder::Fixed(self.smoothed(self.bilateral_encoder(order)))),
                Some(self.bilateral_decoder(order)?),
            ),
            Some(Method::Bilateral) => (Some(Encoder::Fixed(self.bilateral_encoder(order))), None),
        };
        let decoder = match decoder {
            Some(Decoder::Fixed(filters)) if matches!(encoder, Some(Encoder::Fixed(_))) => {
                Some(Decoder::Fixed(self.smoothed(filters)))
            }
            other => other,
        };
        Ok(Recipe { encoder, decoder })
    }

    fn array(&self, directions: usize) -> Capture {
        let array = self.setup.array.as_ref().expect("the plan has checked that there is an array");
        Capture::array(array, self.microphones, self.bins, array.grid(directions), self.setup.settings.snr_db)
    }

    fn dense_array(&self) -> Capture {
        self.array(dense_directions(self.microphones.len()))
    }

    fn ears(&self) -> Ears {
        Ears::new(&self.setup.hrtf, &self.bins, &self.setup.settings)
    }

    fn smoothed(&self, response: Spectra) -> Spectra {
        Shaper::new(&self.bins, Window::Smooth).smoothed(response)
    }

    fn asm(&self, capture: &Capture, order: usize) -> Spectra {
        encode(capture, order, &[Vec3::zeros()], &self.setup.settings)
    }

    /// The fit for a head that faces the front.
    fn fit(&self, capture: &Capture, ears: Ears) -> Result<Spectra> {
        let _ = self.supervisor;
        Ok(Sweep::new(capture, ears).solved(Orientation::default()))
    }

    fn steered(&self, capture: &Capture, ears: Ears) -> Result<Decoder> {
        Ok(Decoder::Steered { sweep: Box::new(Sweep::new(capture, ears)), searched: None })
    }

    fn bsm(&self) -> Result<Decoder> {
        self.steered(&self.array(sparse_directions(self.microphones.len())), self.ears())
    }

    /// The decoder for true Ambisonics.
    fn ideal_decoder(&self, order: usize, ears: Ears) -> Result<Spectra> {
        let mut grid = Grid::sphere(dense_directions(harmonics::channels(order)) + 1000);
        // Where the HRTF was not measured, its rim only keeps the decoder bounded.
        let unknown = grid.directions.iter().map(|direction| !self.setup.hrtf.measured().covers(direction));
        grid.weights.iter_mut().zip(unknown).filter(|pair| pair.1).for_each(|(weight, _)| *weight *= 0.05);
        self.fit(&Capture::harmonics(order, self.bins, Grid::new(grid.directions, grid.weights)), ears)
    }

    /// The smoothed ASM encoder, and a decoder that is fitted through it unless the fit is `ls`.
    fn asm_with_decoder(&self, order: usize) -> Result<(Spectra, Decoder)> {
        let capture = self.dense_array();
        let asm = self.smoothed(self.asm(&capture, order));
        let decoder = match self.setup.decodes_through_array(self.plan.method) {
            true => self.fit(&capture.through(&asm), self.ears())?,
            false => self.ideal_decoder(order, self.ears())?,
        };
        Ok((asm, Decoder::Fixed(decoder)))
    }

    /// The joint encoder, and the decoder that it is made for.
    fn joint(&self, order: usize) -> Result<(Joint, Spectra)> {
        let (capture, ears) = (self.dense_array(), self.ears());
        let decoder = self.smoothed(self.ideal_decoder(order, ears.clone())?);
        let bsm = self.fit(&capture, ears)?;
        let sphere = Grid::sphere(500);
        let hrtf = self.setup.hrtf.spectra(&self.bins, &sphere.directions);
        let power = |bin: usize| [0, 1].map(|ear| mean_power(hrtf.row(bin, ear), &sphere).max(1e-6));
        let powers: Vec<_> = (0..fir::fitted_bins(&self.bins)).map(power).collect();
        Ok((
            Joint::new(self.setup.settings.blend, self.asm(&capture, order), bsm, &decoder, &powers),
            decoder,
        ))
    }

    fn bilateral_encoder(&self, order: usize) -> Spectra {
        let settings = &self.setup.settings;
        let capture = match self.plan.input_order {
            // The ears' phase reaches order 35 at 22 kHz, and needs this many directions not to alias.
            Some(from) => Capture::harmonics(from, self.bins, Grid::sphere(3000)),
            None => self.dense_array(),
        };
        encode(&capture, order, &ears_m(settings.head_radius_m), settings)
    }

    fn bilateral_decoder(&self, order: usize) -> Result<Decoder> {
        let grid = Grid::sphere(sparse_directions(harmonics::channels(order)) + 128);
        let ears = Ears::bilateral(&self.setup.hrtf, &self.bins, &self.setup.settings, order);
        self.steered(&Capture::harmonics(order, self.bins, grid), ears)
    }
}
