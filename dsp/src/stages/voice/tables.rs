//! What the separator knows before it has heard anything.

use std::sync::Arc;

use crate::acoustics::{Array, Bins, Spectra, narrow};
use crate::filtering;
use crate::linear::LinearDesign;
use crate::math::grid::Grid;
use crate::math::matrix::{self, Matrix};
use crate::math::simd::{ComplexLanes, LANES, Lanes};
use crate::math::{Orientation, Rows, smooth_step};
use crate::settings::{Controls, Output};
use crate::spatial::{DiffuseField, Whitening, diffuse_covariance};

/// The beamformer's Tikhonov regularisation, −20 dB: about what microphones' gains are wrong by.
const NOISE_POWER: f64 = 0.01;

/// The hardest sound to tell from the mouth is a talker straight ahead. So the plane waves that are most like the
/// mouth join the diffuse field at this power, and the beamformer puts a null on them. Their likeness is raised to
/// `RIVAL_SHARPNESS`, and taken over `LIKENESS_HZ`.
const RIVAL_POWER: f64 = 4.0;
const RIVAL_SHARPNESS: i32 = 4;
const LIKENESS_HZ: [f64; 2] = [250.0, 2250.0];

/// The null fades out over this band. Above it a mouth and a talker ahead look alike, and a null on one would
/// magnify every error in the model of the other.
const NULL_FADE_HZ: [f64; 2] = [1500.0, 3000.0];

/// In this band a mouth is least like any plane wave.
const NEAR_FIELD_HZ: [f64; 2] = [50.0, 300.0];

/// Speech has half its power below this.
const SPEECH_CORNER_HZ: f64 = 500.0;

pub(super) struct Tables {
    pub bins: Bins,
    pub bands: usize,
    pub microphones: usize,
    /// `[band][row · microphones + column]`: T, and T⁻¹.
    pub whitener: Rows<ComplexLanes>,
    pub unwhitener: Rows<ComplexLanes>,
    /// `[band][microphone]`: the mouth's whitened steering vector, of unit length.
    pub prior: Rows<ComplexLanes>,
    pub variants: Vec<Variant>,
    /// The reference microphone: the one that hears the mouth best, and so with the flattest response.
    pub reference: usize,
    /// The outputs that the voice goes to: the ears, or W. For each, the first band of the filters for a head that
    /// faces the front, as `[output][microphone]`.
    pub outputs: Vec<usize>,
    pub front_filters: Rows<ComplexLanes>,
    /// Each bin's share of the loudness of usual speech, in the first band.
    pub speech: Lanes,
    /// How like the mouth the likest plane wave is in the bass, from 0 to 1.
    pub likeness: f64,
}

/// Another place that the mouth may be in, in the first band.
pub(super) struct Variant {
    /// As the prior is.
    pub steering: Vec<ComplexLanes>,
    /// The power at the microphones that a beam of 1 stands for.
    pub rtf_power: Lanes,
}

impl Tables {
    /// `mouth` is \[bin]\[feed]\[place]. The first place is the likeliest, and the others are its variants.
    pub fn new(linear: &Arc<LinearDesign>, array: &Array, mouth: &Spectra) -> Self {
        let (bins, microphones) = (linear.bins(), linear.feeds.len());
        let field = DiffuseField::new(array, linear.feeds.iter().map(|feed| feed.input), &bins);
        let noise = matrix::diagonal(microphones, NOISE_POWER);
        let rivals = rivals(&field, likeness(&field, mouth, &noise, LIKENESS_HZ));

        let bands = bins.modelled().div_ceil(LANES);
        let [mut whitener, mut unwhitener] =
            [(); 2].map(|()| Spectra::zeros(bins.count(), microphones, microphones));
        let mut prior = Spectra::zeros(bins.count(), microphones, 1);
        let variant = || Variant { steering: vec![ComplexLanes::ZERO; microphones], rtf_power: Lanes::ZERO };
        let mut variants: Vec<_> = (1..mouth.columns()).map(|_| variant()).collect();
        for bin in 0..bins.modelled() {
            let fade = smooth_step((NULL_FADE_HZ[1] - bins.hz(bin)) / (NULL_FADE_HZ[1] - NULL_FADE_HZ[0]));
            let null =
                diffuse_covariance(&field.responses.matrix(bin), &rivals.weights).scale(RIVAL_POWER * fade);
            let whitening = Whitening::cholesky(field.covariance(bin) + null, noise.clone());
            let steering = |place: usize| {
                let whitened = &whitening.whitener * mouth.matrix(bin).columns(place, 1);
                whitened.unscale(whitened.norm().max(f64::MIN_POSITIVE))
            };
            prior.set_matrix(bin, &steering(0));
            for (place, variant) in (1..).zip(&mut variants).filter(|_| bin < LANES) {
                let steering = steering(place);
                variant
                    .steering
                    .iter_mut()
                    .zip(&steering)
                    .for_each(|(cell, &value)| cell.set(bin, narrow(value)));
                variant.rtf_power[bin] = (&whitening.inverse * steering).norm_squared() as f32;
            }
            whitener.set_matrix(bin, &whitening.whitener);
            unwhitener.set_matrix(bin, &whitening.inverse);
        }

        let bass =
            |&microphone: &usize| (1..LANES).map(|bin| mouth.at(bin, microphone, 0).norm_sqr()).sum::<f32>();
        let outputs = centre_outputs(linear);
        let speech = Lanes(std::array::from_fn(|bin| {
            if bin == 0 { 0.0 } else { (1.0 / (1.0 + (bins.hz(bin) / SPEECH_CORNER_HZ).powi(2))) as f32 }
        }));
        let total: f32 = speech.iter().sum();
        Self {
            bins,
            bands,
            microphones,
            whitener: Rows::from_spectra(bands, &whitener),
            unwhitener: Rows::from_spectra(bands, &unwhitener),
            prior: Rows::from_spectra(bands, &prior),
            variants,
            reference: (0..microphones).max_by(|a, b| bass(a).total_cmp(&bass(b))).unwrap_or(0),
            front_filters: front_filters(linear, &outputs),
            outputs,
            speech: Lanes(speech.map(|share| share / total)),
            likeness: likeness(&field, mouth, &noise, NEAR_FIELD_HZ).into_iter().fold(0.0, f64::max),
        }
    }
}

/// For each direction, the squared cosine between its whitened steering vector and the mouth's, over a band.
fn likeness(field: &DiffuseField, mouth: &Spectra, noise: &Matrix, [low_hz, high_hz]: [f64; 2]) -> Vec<f64> {
    let (band, mut sums) =
        (field.bins.below(low_hz)..field.bins.below(high_hz), vec![0.0; field.grid.weights.len()]);
    for bin in band.clone() {
        let whitener = Whitening::cholesky(field.covariance(bin), noise.clone()).whitener;
        let (own, waves) = (
            &whitener * mouth.matrix(bin).column(0),
            matrix::product(&whitener, &field.responses.matrix(bin)),
        );
        for (sum, wave) in sums.iter_mut().zip(waves.column_iter()) {
            let powers = (own.norm_squared() * wave.norm_squared()).max(f64::MIN_POSITIVE);
            *sum += own.dotc(&wave).norm_sqr() / powers / band.len() as f64;
        }
    }
    sums
}

/// The field's directions, weighted by how like the mouth each is.
fn rivals(field: &DiffuseField, likeness: Vec<f64>) -> Grid {
    let weights = likeness
        .iter()
        .zip(&field.grid.weights)
        .map(|(like, area)| area * like.powi(RIVAL_SHARPNESS) + 1e-30);
    Grid::new(field.grid.directions.clone(), weights.collect())
}

/// The outputs in which a sound is heard in the middle of the head, however that turns.
fn centre_outputs(linear: &LinearDesign) -> Vec<usize> {
    match linear.setup.settings.to {
        Output::Ambix | Output::N3d => vec![0],
        Output::Binaural | Output::Bilateral => vec![0, linear.plan.outputs / 2],
    }
}

/// The first band of the filters from the feeds to `outputs`, without the trims or the gain.
fn front_filters(linear: &Arc<LinearDesign>, outputs: &[usize]) -> Rows<ComplexLanes> {
    let controls = Controls { head: Orientation::default(), ..linear.setup.settings.controls() };
    let (response, gain) =
        (filtering::export(linear, &controls).response(&linear.bins()), linear.gain(&controls));
    let mut filters = Rows::<ComplexLanes>::new(outputs.len(), linear.feeds.len());
    for (row, &output) in filters.iter_mut().zip(outputs) {
        for (cell, feed) in row.iter_mut().zip(&linear.feeds) {
            let scale = narrow((1.0 / (gain * f64::from(feed.gain))).into());
            (0..LANES).for_each(|bin| cell.set(bin, response.at(bin, output, feed.input) * scale));
        }
    }
    filters
}
