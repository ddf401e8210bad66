//! How close a design's filters come to the truth. It scores the taps that really play, on frequencies
//! and directions that they were not fitted on.

use serde::Serialize;

use super::errors::{self, LEVEL_BAND_HZ, PHASE_BAND_HZ, mean};
use crate::Result;
use crate::acoustics::{Bins, Spectra, ears_m, narrow, plane_wave};
use crate::design::{Design, Setup, Supervisor};
use crate::math::grid::{self, Grid};
use crate::math::{C32, Orientation, Vec3, harmonics, power_db};
use crate::settings::{Controls, Enhance, Input, Method, Output, Settings};

const SPACING_HZ: f64 = 80.0;
const TOP_HZ: f64 = 20_000.0;
const SPHERE_DIRECTIONS: usize = 700;
const RING_DIRECTIONS: usize = 120;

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

/// Interaural cues round a ring of sources.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Cues {
    /// The sources, as the listener's head sees them, from −180° upwards.
    pub azimuths_deg: Vec<f64>,
    /// The level difference, left over right, averaged over 22 bands from 1.5 to 20 kHz.
    pub ild_db: Vec<f64>,
    /// The HRTF's own.
    pub true_ild_db: Vec<f64>,
    /// The mean over the bands of the absolute error, so that bands cannot cancel.
    pub ild_error_db: Vec<f64>,
    /// The time difference below 1.5 kHz, positive when the left ear leads.
    pub itd_us: Vec<f64>,
    /// The HRTF's own.
    pub true_itd_us: Vec<f64>,
}

impl Cues {
    /// The ILD error per band, over all azimuths.
    pub fn mean_ild_error_db(&self) -> f64 {
        mean(self.ild_error_db.iter().copied())
    }

    /// The ILD error with the bands averaged first, as the papers plot it. Bands can cancel in it.
    pub fn broadband_ild_error_db(&self) -> f64 {
        mean_distance(&self.ild_db, &self.true_ild_db)
    }

    /// The ITD error over all azimuths.
    pub fn mean_itd_error_us(&self) -> f64 {
        mean_distance(&self.itd_us, &self.true_itd_us)
    }
}

fn mean_distance(a: &[f64], b: &[f64]) -> f64 {
    mean(a.iter().zip(b).map(|(a, b)| (a - b).abs()))
}

impl Accuracy {
    /// For one look. An [`Evaluator`] is quicker for many.
    pub fn of(design: &Design, controls: &Controls) -> Result<Self> {
        Ok(Evaluator::new(design, &())?.analyse(controls))
    }
}

/// Analyses one design at any controls.
pub struct Evaluator {
    design: Design,
    /// The other half of the way: the encoder inside a binaural design, or the decoder after any other.
    companion: Option<Design>,
    bins: Bins,
    sphere: Grid,
    /// What the inputs make of the sphere's directions.
    heard: Spectra,
}

impl Evaluator {
    /// It designs the other half of the way to the ears, so it can take as long as `design` did.
    pub fn new(design: &Design, supervisor: &dyn Supervisor) -> Result<Self> {
        let setup = design.setup();
        let companion = companion(design).map(|setup| Design::supervised(&setup, supervisor)).transpose()?;
        let bins = Bins::new(setup.rate_hz, 2 * (0.5 * setup.rate_hz / SPACING_HZ).round() as usize);
        let array = setup.array.as_ref().filter(|_| setup.settings.from == Input::Mics);
        let sphere =
            array.map_or_else(|| Grid::sphere(SPHERE_DIRECTIONS), |array| array.grid(SPHERE_DIRECTIONS));
        let heard = input_responses(design, &bins, &sphere.directions);
        Ok(Self { design: design.clone(), companion, bins, sphere, heard })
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
        let mut ring = grid::ring(RING_DIRECTIONS, elevation_deg);
        ring.rotate_left(RING_DIRECTIONS / 2);
        let ears = self.ears(controls, &ring.iter().map(|d| controls.head.rotate(d)).collect::<Vec<_>>());
        let truth = self.design.setup().hrtf.spectra(&self.bins, &ring);
        let [ild_db, true_ild_db] = [&ears, &truth].map(|ears| errors::ild_db(ears, &self.bins));
        let broadband =
            |ild_db: &[Vec<f64>]| ild_db.iter().map(|bands| mean(bands.iter().copied())).collect();
        Cues {
            azimuths_deg: (0..RING_DIRECTIONS)
                .map(|index| (360 * index / RING_DIRECTIONS) as f64 - 180.0)
                .collect(),
            ild_error_db: ild_db
                .iter()
                .zip(&true_ild_db)
                .map(|(got, truth)| mean_distance(got, truth))
                .collect(),
            ild_db: broadband(&ild_db),
            true_ild_db: broadband(&true_ild_db),
            itd_us: errors::itd_us(&ears, &self.bins),
            true_itd_us: errors::itd_us(&truth, &self.bins),
        }
    }

    /// The binaural half of [`Self::analyse`].
    pub fn binaural(&self, controls: &Controls) -> BinauralErrors {
        let ears = self.to_ears(controls).after(&self.heard);
        let seen: Vec<_> = self.sphere.directions.iter().map(|d| controls.head.inverse().rotate(d)).collect();
        let truth = self.design.setup().hrtf.spectra(&self.bins, &seen);
        let complex_db = errors::mean_db(&errors::nmse(&ears, &truth, &self.sphere.weights));
        let magnitude_db = errors::mean_db(&errors::magnitude_nmse(&ears, &truth, &self.sphere.weights));
        BinauralErrors {
            low_complex_db: errors::band_mean(&complex_db, &self.bins, PHASE_BAND_HZ),
            high_magnitude_db: errors::band_mean(&magnitude_db, &self.bins, LEVEL_BAND_HZ),
            complex_db,
            magnitude_db,
            horizon: self.cues(controls, 0.0),
        }
    }

    /// The Ambisonics half of [`Self::analyse`], in the array's own axes.
    pub fn ambisonics(&self, controls: &Controls) -> Option<AmbisonicsErrors> {
        let encoder = if self.is_binaural() { self.companion.as_ref()? } else { &self.design };
        let (settings, order) = (&encoder.setup().settings, encoder.plan().order?);
        let encoded = self.response(encoder, &facing_front(controls)).after(&self.heard);
        let origins_m = origins_m(settings.to == Output::Bilateral, settings);
        let truth = ideal_ambisonics(order, &origins_m, &self.bins, &self.sphere.directions);
        let channels = errors::nmse(&encoded, &truth, &self.sphere.weights);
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

    fn is_binaural(&self) -> bool {
        self.design.setup().settings.to == Output::Binaural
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
    fn response(&self, design: &Design, controls: &Controls) -> Spectra {
        let (whole, gain) =
            (design.filters(controls).response(&self.bins), design.linear.gain(controls) as f32);
        let bins = self.bins.below((TOP_HZ + 1.0).min(0.49 * self.bins.rate_hz()));
        Spectra::from_fn(bins, whole.rows(), whole.columns(), |bin, row, column| {
            whole.at(bin, row, column) / gain
        })
    }
}

fn facing_front(controls: &Controls) -> Controls {
    Controls { head: Orientation::default(), ..*controls }
}

fn companion(design: &Design) -> Option<Setup> {
    let (mut setup, plan) = (design.setup().clone(), design.plan());
    let own = &design.setup().settings;
    setup.settings.enhance = Enhance::Off;
    if own.to == Output::Binaural {
        setup.settings.to = match plan.method? {
            Method::Bsm => return None,
            Method::Bilateral => Output::Bilateral,
            _ => Output::Ambix,
        };
        (setup.settings.method, setup.settings.order) = (plan.method, plan.order);
    } else {
        let from = if own.to == Output::Ambix { Input::Ambix } else { Input::Bilateral };
        setup.settings = Settings {
            from,
            to: Output::Binaural,
            method: None,
            order: None,
            channels: Vec::new(),
            ..setup.settings
        };
        (setup.array, setup.input_channels) = (None, Some(plan.outputs));
    }
    Some(setup)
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
fn input_responses(design: &Design, bins: &Bins, directions: &[Vec3]) -> Spectra {
    let (setup, plan) = (design.setup(), design.plan());
    let signals = match (plan.input_order, &setup.array) {
        (None, Some(array)) => array.spectra(bins, directions),
        (order, _) => {
            let origins_m = origins_m(setup.settings.from == Input::Bilateral, &setup.settings);
            ideal_ambisonics(order.unwrap_or(0), &origins_m, bins, directions)
        }
    };
    let mut inputs = Spectra::zeros(bins.modelled(), plan.routing.len(), directions.len());
    for (bin, (index, feed)) in
        (0..inputs.bins()).flat_map(|bin| design.linear.feeds.iter().enumerate().map(move |f| (bin, f)))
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
