//! An equaliser for the listener's headphones, as its file gives it. It serves every sample rate.

use std::f64::consts::{LN_2, TAU};

use biquad::{Coefficients, Type};

use super::{Bins, narrow, widen};
use crate::Defect;
use crate::math::{C32, C64, fft, gain_from_db, power_db};

/// No headphone needs more. A file that asks for it is something else, and would hurt.
const MOST_GAIN_DB: f64 = 30.0;

/// A band is played only below this share of the sample rate.
const HIGHEST_BAND: f64 = 0.499;

/// A correction for each ear of a pair of headphones.
#[derive(Debug, Clone, PartialEq)]
pub struct HeadphoneEq {
    ears: [EarEq; 2],
}

/// One ear's correction: a gain, then bands, then an impulse response.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct EarEq {
    /// The gain at all frequencies.
    pub preamp_db: f64,
    /// Second-order sections.
    pub bands: Vec<EqBand>,
    /// The sample rate in hertz, and the taps.
    pub response: Option<(f64, Vec<f32>)>,
}

/// A second-order section of Bristow-Johnson's "Cookbook formulae for audio EQ biquad filter coefficients".
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct EqBand {
    /// What it does.
    pub shape: EqShape,
    /// Its centre. A shelf has half its gain there.
    pub frequency_hz: f64,
    /// Of a peak or a shelf.
    pub gain_db: f64,
    /// Its Q, or its bandwidth in octaves.
    pub width: f64,
    /// Which of the two `width` is.
    pub is_in_octaves: bool,
}

/// The kinds of band. Projects store their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "each has the cookbook's name")]
pub enum EqShape {
    Peak,
    LowShelf,
    HighShelf,
    LowPass,
    HighPass,
    BandPass,
    Notch,
    AllPass,
}

impl EqShape {
    /// Each in its order.
    pub const ALL: [Self; 8] = {
        use EqShape::*;
        [Peak, LowShelf, HighShelf, LowPass, HighPass, BandPass, Notch, AllPass]
    };
}

impl HeadphoneEq {
    /// The longest impulse response. Those of headphones last a tenth of it.
    pub const LONGEST_S: f64 = 1.5;

    /// For the left and the right ear. Refuses what is unstable, silent or dangerously loud.
    pub fn new(ears: [EarEq; 2]) -> Result<Self, Defect> {
        for ear in &ears {
            ear.bands.iter().try_for_each(EqBand::check)?;
            if let Some((rate_hz, taps)) = &ear.response {
                let found_s = taps.len() as f64 / rate_hz;
                if !(0.0..=Self::LONGEST_S).contains(&found_s) {
                    return Err(Defect::EqLength { most_s: Self::LONGEST_S });
                } else if taps.iter().any(|tap| !tap.is_finite()) {
                    return Err(Defect::NotFinite);
                } else if taps.iter().all(|&tap| tap == 0.0) {
                    return Err(Defect::Silent);
                }
            }
            let found_db = ear.most_gain_db();
            if found_db > MOST_GAIN_DB || !found_db.is_finite() {
                return Err(Defect::EqGain { found_db, most_db: MOST_GAIN_DB });
            }
        }
        Ok(Self { ears })
    }

    /// The left and the right.
    pub fn ears(&self) -> &[EarEq; 2] {
        &self.ears
    }
}

impl EarEq {
    /// The most that it raises any frequency by.
    pub fn most_gain_db(&self) -> f64 {
        const RATE_HZ: f64 = 48_000.0;
        let sections: Vec<_> = self.bands.iter().map(|band| band.coefficients(RATE_HZ)).collect();
        let twelfths_of_octaves = (0..135).map(|step| 10.0 * 2f64.powf(f64::from(step) / 12.0));
        let probes_hz = twelfths_of_octaves.chain(self.bands.iter().map(|band| band.frequency_hz));
        let gain_db = |hz: f64| -> f64 {
            let delay = C64::cis(-TAU * hz / RATE_HZ);
            let gain = |c: &Coefficients<f64>| {
                (c.b0 + delay * (c.b1 + delay * c.b2)) / (1.0 + delay * (c.a1 + delay * c.a2))
            };
            sections.iter().map(|section| power_db(gain(section).norm_sqr())).sum()
        };
        let response_db = self.response.as_ref().map_or(0.0, |(_, taps)| {
            power_db(spectrum(taps).iter().map(|value| widen(*value).norm_sqr()).fold(0.0, f64::max))
        });
        self.preamp_db + probes_hz.map(gain_db).fold(f64::MIN, f64::max) + response_db
    }

    /// The impulse response at `rate_hz`. One of another rate is rebuilt from its magnitude, with minimum phase, since
    /// resampling would make it ring before it starts.
    pub(crate) fn taps(&self, rate_hz: f64) -> Option<Vec<f32>> {
        let (own_hz, taps) = self.response.as_ref()?;
        if *own_hz == rate_hz {
            return Some(taps.clone());
        }
        let (given, length) = (spectrum(taps), (taps.len().max(64) as f64 * rate_hz / own_hz) as usize);
        let bins = Bins::new(rate_hz, padded(length));
        let magnitude = |bin: usize| {
            let place = (2.0 * bins.hz(bin) / own_hz).min(1.0) * (given.len() - 1) as f64;
            let [below, above] = [place.floor(), place.ceil()].map(|at| given[at as usize].norm());
            below + (above - below) * place.fract() as f32
        };
        let mut taps = minimum_phase(&Vec::from_iter((0..bins.count()).map(magnitude)));
        taps.truncate(length);
        Some(taps)
    }
}

impl EqBand {
    /// Refuses numbers that make no stable filter.
    pub fn check(&self) -> Result<(), Defect> {
        let most_width = if self.is_in_octaves { 10.0 } else { 200.0 };
        let parts = [
            ("frequency in hertz", self.frequency_hz, 1.0..=96_000.0),
            ("gain in decibels", self.gain_db, -120.0..=60.0),
            (if self.is_in_octaves { "bandwidth in octaves" } else { "Q" }, self.width, 0.005..=most_width),
        ];
        match parts.into_iter().find(|(_, found, expected)| !expected.contains(found)) {
            Some((what, found, expected)) => Err(Defect::EqBand { what, found, expected }),
            None => Ok(()),
        }
    }

    /// Whether its centre is within the band of this sample rate.
    pub(crate) fn fits(&self, rate_hz: f64) -> bool {
        self.frequency_hz < HIGHEST_BAND * rate_hz
    }

    /// A band that does not fit becomes the gain that it has far below its centre.
    pub(crate) fn coefficients(&self, rate_hz: f64) -> Coefficients<f64> {
        let omega = TAU * self.frequency_hz / rate_hz;
        // The cookbook widens a bandwidth by ω / sin ω against the bilinear transform, which has no bound at Nyquist.
        let half_width = 0.5 * LN_2 * self.width * (omega / omega.sin()).min(4.0);
        let q = if self.is_in_octaves { 0.5 / half_width.sinh() } else { self.width };
        let (kind, bass_gain) = match self.shape {
            EqShape::Peak => (Type::PeakingEQ(self.gain_db), 1.0),
            EqShape::LowShelf => (Type::LowShelf(self.gain_db), gain_from_db(self.gain_db)),
            EqShape::HighShelf => (Type::HighShelf(self.gain_db), 1.0),
            EqShape::LowPass => (Type::LowPass, 1.0),
            EqShape::HighPass => (Type::HighPass, 0.0),
            EqShape::BandPass => (Type::BandPass, 0.0),
            EqShape::Notch => (Type::Notch, 1.0),
            EqShape::AllPass => (Type::AllPass, 1.0),
        };
        match Coefficients::from_normalized_params(kind, 2.0 * self.frequency_hz / rate_hz, q) {
            // The crate's band-pass peaks at Q, and equalisers' at 1.
            Ok(c) if self.fits(rate_hz) && self.shape == EqShape::BandPass => {
                Coefficients { b0: c.b0 / q, b2: c.b2 / q, ..c }
            }
            Ok(c) if self.fits(rate_hz) => c,
            _ => Coefficients { b0: bass_gain, b1: 0.0, b2: 0.0, a1: 0.0, a2: 0.0 },
        }
    }
}

/// A transform long enough that a response of this length has a smooth spectrum, and a cepstrum that hardly wraps.
fn padded(taps: usize) -> usize {
    (8 * taps.max(64)).next_power_of_two()
}

fn spectrum(taps: &[f32]) -> Vec<C32> {
    let transform = fft::Planner::default().forward(padded(taps.len()));
    let (mut samples, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
    samples[..taps.len()].copy_from_slice(taps);
    transform.process(&mut samples, &mut spectrum).expect("the buffers are the plan's own");
    spectrum
}

/// The impulse response of least delay that has these `magnitudes`, from 0 Hz to Nyquist, by folding the cepstrum.
fn minimum_phase(magnitudes: &[f32]) -> Vec<f32> {
    let (frames, mut planner) = (2 * (magnitudes.len() - 1), fft::Planner::default());
    let (forward, inverse) = (planner.forward(frames), planner.inverse(frames));
    let to_samples = |mut bins: Vec<C32>| {
        let mut samples = vec![0.0; frames];
        (bins[0].im, bins[frames / 2].im) = (0.0, 0.0);
        inverse.process(&mut bins, &mut samples).expect("the buffers have the plan's lengths");
        Vec::from_iter(samples.iter().map(|sample| sample / frames as f32))
    };
    let least = 1e-5 * magnitudes.iter().copied().fold(0.0, f32::max);
    let mut cepstrum = to_samples(magnitudes.iter().map(|value| value.max(least).ln().into()).collect());
    cepstrum[1..frames / 2].iter_mut().for_each(|term| *term *= 2.0);
    cepstrum[frames / 2 + 1..].fill(0.0);
    let mut logarithms = vec![C32::ZERO; magnitudes.len()];
    forward.process(&mut cepstrum, &mut logarithms).expect("the buffers have the plan's lengths");
    to_samples(logarithms.iter().map(|value| narrow(widen(*value).exp())).collect())
}
