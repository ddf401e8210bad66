//! How close a design's filters come to the truth. It scores the taps that really play, on frequencies
//! and directions that they were not fitted on.

use std::sync::{Arc, OnceLock};

use serde::Serialize;

use super::cues::{Cues, Ring};
use super::errors::{self, LEVEL_BAND_HZ, PHASE_BAND_HZ};
use crate::acoustics::{Bins, Spectra, ears_m, narrow, plane_wave};
use crate::design::{Design, Setup, Supervisor};
use crate::linear::LinearDesign;
use crate::math::grid::Grid;
use crate::math::{C32, Orientation, Vec3, harmonics, power_db};
use crate::settings::{Controls, Enhance, Input, Output, Settings};
use crate::{Result, filtering};

const SPACING_HZ: f64 = 80.0;
const TOP_HZ: f64 = 20_000.0;
const SPHERE_DIRECTIONS: usize = 700;

/// Curves and figures for one design at one set of controls.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// The frequencies of every curve over frequency: 80 Hz apart, from 0 to 20 kHz.
    pub frequencies_hz: Vec<f64>,
    /// The white-noise gain: how much the loudest output amplifies noise that is independent in each input.
    pub noise_gain_db: Vec<f64>,
    /// The Ambisonics that comes out or lies on the way; `None` for `bsm` and for plain decoders.
    pub ambisonics: Option<AmbisonicsErrors>,
    /// The ears. Ambisonics output is heard through Earframe's decoder for it.
    pub binaural: BinauralErrors,
}

/// An encoder against the true harmonics.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct AmbisonicsErrors {
    /// The normalised mean square error, as \[channel]\[frequency].
    pub channel_db: Vec<Vec<f64>>,
    /// Its mean over the channels.
    pub mean_db: Vec<f64>,
    /// The mean of that from 90 to 1000 Hz.
    pub low_band_db: f64,
}

/// Ear signals against the HRTF.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BinauralErrors {
    /// The normalised mean square error over the sphere, for each frequency.
    pub complex_db: Vec<f64>,
    /// The same for magnitudes alone.
    pub magnitude_db: Vec<f64>,
    /// The mean of `complex_db` from 90 to 1000 Hz.
    pub low_complex_db: f64,
    /// The mean of `magnitude_db` from 1.5 to 16 kHz.
    pub high_magnitude_db: f64,
    /// The interaural cues round the listener's own horizon.
    pub horizon: Cues,
}

impl Accuracy {
    /// For one look. An [`Evaluator`] is quicker for many.
    pub fn of(design: &Design, controls: &Controls) -> Result<Self> {
        Ok(Evaluator::new(design, &())?.analyse(controls))
    }
}

/// What a listener with one orientation should hear, from the whole sphere and from the horizon.
pub struct Truth {
    head: Orientation,
    ears: Spectra,
    horizon: Ring,
}

/// Analyses one design at any controls.
pub struct Evaluator {
    design: Arc<LinearDesign>,
    /// The other half of the way: the encoder inside a binaural design, or the decoder after any other.
    companion: Option<Arc<LinearDesign>>,
    bins: Bins,
    sphere: Grid,
    /// What the inputs make of the sphere's directions.
    heard: Spectra,
    /// The true Ambisonics of those directions, once it has been needed.
    harmonics: OnceLock<Spectra>,
}

impl Evaluator {
    /// For output other than binaural it designs a decoder, so it can take as long as `design` did.
    pub fn new(design: &Design, supervisor: &dyn Supervisor) -> Result<Self> {
        let (design, setup) = (&design.linear, &design.linear.setup);
        let companion = match setup.settings.to {
            Output::Binaural => design.encoder_alone(),
            _ => Some(LinearDesign::alone(decoder_setup(design), supervisor)?),
        };
        let bins = Bins::new(setup.rate_hz, 2 * (0.5 * setup.rate_hz / SPACING_HZ).round() as usize);
        let array = setup.array.as_ref().filter(|_| setup.settings.from == Input::Mics);
        let sphere =
            array.map_or_else(|| Grid::sphere(SPHERE_DIRECTIONS), |array| array.grid(SPHERE_DIRECTIONS));
        let heard = input_responses(design, &bins, &sphere.directions);
        Ok(Self { design: design.clone(), companion, bins, sphere, heard, harmonics: OnceLock::new() })
    }

    /// The bins of its curves.
    pub fn bins(&self) -> &Bins {
        &self.bins
    }

    /// Everything, with the output gain left out.
    pub fn analyse(&self, controls: &Controls) -> Accuracy {
        let filters = self.response(&self.design, controls);
        let row_gain = |bin: usize, row: usize| filters.row(bin, row).iter().map(C32::norm_sqr).sum::<f32>();
        let noise_gain = |bin: usize| (0..filters.rows()).map(|row| row_gain(bin, row)).fold(0.0, f32::max);
        Accuracy {
            frequencies_hz: (0..filters.bins()).map(|bin| self.bins.hz(bin)).collect(),
            noise_gain_db: (0..filters.bins()).map(|bin| power_db(noise_gain(bin).into())).collect(),
            ambisonics: self.ambisonics(controls),
            binaural: self.binaural(controls),
        }
    }

    /// What reaches the ears from sources in the given directions of the world, as \[bin]\[ear]\[direction].
    pub fn ears(&self, controls: &Controls, directions: &[Vec3]) -> Spectra {
        self.to_ears(controls).after(&input_responses(&self.design, &self.bins, directions))
    }

    /// The interaural cues round a ring that is `elevation_deg` above the listener's own horizon.
    pub fn cues(&self, controls: &Controls, elevation_deg: f64) -> Cues {
        self.ring(controls.head, elevation_deg).cues(&self.to_ears(controls), &self.bins)
    }

    /// The binaural half of [`Self::analyse`].
    pub fn binaural(&self, controls: &Controls) -> BinauralErrors {
        self.binaural_against(&self.truth(controls.head), controls)
    }

    /// What a listener should hear. It takes most of the time of [`Self::binaural`], and serves every design that has the
    /// same inputs and the same HRTF.
    pub fn truth(&self, head: Orientation) -> Truth {
        let seen: Vec<_> = self.sphere.directions.iter().map(|d| head.inverse().rotate(d)).collect();
        Truth { head, ears: self.design.setup.hrtf.spectra(&self.bins, &seen), horizon: self.ring(head, 0.0) }
    }

    /// [`Self::binaural`], with the head of `truth` in place of that of `controls`.
    pub fn binaural_against(&self, truth: &Truth, controls: &Controls) -> BinauralErrors {
        let filters = self.to_ears(&Controls { head: truth.head, ..*controls });
        let (ears, weights) = (filters.after(&self.heard), &self.sphere.weights);
        let complex_db = errors::mean_db(&errors::nmse(&ears, &truth.ears, weights));
        let magnitude_db = errors::mean_db(&errors::magnitude_nmse(&ears, &truth.ears, weights));
        BinauralErrors {
            low_complex_db: errors::band_mean(&complex_db, &self.bins, PHASE_BAND_HZ),
            high_magnitude_db: errors::band_mean(&magnitude_db, &self.bins, LEVEL_BAND_HZ),
            complex_db,
            magnitude_db,
            horizon: truth.horizon.cues(&filters, &self.bins),
        }
    }

    /// The Ambisonics half of [`Self::analyse`], in the array's own axes.
    pub fn ambisonics(&self, controls: &Controls) -> Option<AmbisonicsErrors> {
        let encoder = if self.is_binaural() { self.companion.as_ref()? } else { &self.design };
        let (settings, order) = (&encoder.setup.settings, encoder.plan.order?);
        let encoded = self.response(encoder, &facing_front(controls)).after(&self.heard);
        let origins_m = origins_m(settings.to == Output::Bilateral, settings);
        let truth = self
            .harmonics
            .get_or_init(|| ideal_ambisonics(order, &origins_m, &self.bins, &self.sphere.directions));
        let channels = errors::nmse(&encoded, truth, &self.sphere.weights);
        let mean_db = errors::mean_db(&channels);
        Some(AmbisonicsErrors {
            channel_db: channels
                .iter()
                .map(|channel| channel.iter().copied().map(power_db).collect())
                .collect(),
            low_band_db: errors::band_mean(&mean_db, &self.bins, PHASE_BAND_HZ),
            mean_db,
        })
    }

    fn ring(&self, head: Orientation, elevation_deg: f64) -> Ring {
        Ring::new(&self.design.setup.hrtf, &self.bins, elevation_deg, |seen| {
            input_responses(
                &self.design,
                &self.bins,
                &seen.iter().map(|d| head.rotate(d)).collect::<Vec<_>>(),
            )
        })
    }

    fn is_binaural(&self) -> bool {
        self.design.setup.settings.to == Output::Binaural
    }

    /// From the inputs to the ears.
    fn to_ears(&self, controls: &Controls) -> Spectra {
        match self.companion.as_ref().filter(|_| !self.is_binaural()) {
            Some(decoder) => {
                self.response(decoder, controls).after(&self.response(&self.design, &facing_front(controls)))
            }
            None => self.response(&self.design, controls),
        }
    }

    /// A design's response up to the top frequency, at unit gain.
    fn response(&self, design: &Arc<LinearDesign>, controls: &Controls) -> Spectra {
        let (whole, gain) =
            (filtering::export(design, controls).response(&self.bins), design.gain(controls) as f32);
        let bins = self.bins.below((TOP_HZ + 1.0).min(0.49 * self.bins.rate_hz()));
        Spectra::from_fn(bins, whole.rows(), whole.columns(), |bin, row, column| {
            whole.at(bin, row, column) / gain
        })
    }
}

fn facing_front(controls: &Controls) -> Controls {
    Controls { head: Orientation::default(), ..*controls }
}

/// From the output of `encoder` to the ears.
fn decoder_setup(LinearDesign { setup, plan, .. }: &LinearDesign) -> Setup {
    let settings = Settings {
        from: if setup.settings.to == Output::Ambix { Input::Ambix } else { Input::Bilateral },
        to: Output::Binaural,
        method: None,
        order: None,
        enhance: Enhance::Off,
        channels: Vec::new(),
        ..setup.settings.clone()
    };
    Setup { settings, array: None, input_channels: Some(plan.outputs), ..setup.clone() }
}

fn origins_m(is_bilateral: bool, settings: &Settings) -> Vec<Vec3> {
    if is_bilateral { ears_m(settings.head_radius_m).to_vec() } else { vec![Vec3::zeros()] }
}

/// True AmbiX about each of `origins_m` in turn, as \[bin]\[channel]\[direction].
fn ideal_ambisonics(order: usize, origins_m: &[Vec3], bins: &Bins, directions: &[Vec3]) -> Spectra {
    let gains: Vec<_> = directions.iter().map(|direction| harmonics::sn3d(order, direction)).collect();
    let leads = Spectra::from_fn(bins.modelled(), origins_m.len(), directions.len(), |bin, side, q| {
        narrow(plane_wave(bins.hz(bin), &origins_m[side], &directions[q]))
    });
    let channels = harmonics::channels(order);
    Spectra::from_fn(leads.bins(), origins_m.len() * channels, directions.len(), |bin, row, q| {
        leads.at(bin, row / channels, q) * gains[q][row % channels] as f32
    })
}

/// What each routed input makes of each direction, if the trims are right.
fn input_responses(design: &LinearDesign, bins: &Bins, directions: &[Vec3]) -> Spectra {
    let LinearDesign { setup, plan, .. } = design;
    let signals = match (plan.input_order, &setup.array) {
        (None, Some(array)) => array.spectra(bins, directions),
        (order, _) => {
            let origins_m = origins_m(setup.settings.from == Input::Bilateral, &setup.settings);
            ideal_ambisonics(order.unwrap_or(0), &origins_m, bins, directions)
        }
    };
    let mut inputs = Spectra::zeros(bins.modelled(), plan.routing.len(), directions.len());
    for (bin, (index, feed)) in
        (0..inputs.bins()).flat_map(|bin| design.feeds.iter().enumerate().map(move |f| (bin, f)))
    {
        let signal = signals.row(bin, if plan.input_order.is_none() { feed.input } else { index });
        inputs
            .row_mut(bin, feed.input)
            .iter_mut()
            .zip(signal)
            .for_each(|(slot, value)| *slot = value / feed.gain);
    }
    inputs
}
