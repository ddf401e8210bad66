//! What listens at the centre of a scene, as impulse responses.

use std::f64::consts::{FRAC_PI_4, TAU};

use earframe_dsp::acoustics::{
    Array, ArrayKind, Baffle, Bins, Hrtf, SOUND_SPEED_M_S, ears_m, narrow, point_sources,
};
use earframe_dsp::math::{C32, C64, Orientation, Vec3, fft, harmonics, smooth_step};

/// Cells along the edge of each face of the cube that reflections are sorted by: 4° at worst.
const CELLS: usize = 20;
/// A reflection's response keeps the taps that are within this power ratio of the strongest.
const KEPT_POWER: f32 = 1e-5;
/// The taps over which a response fades in and out.
const FADE_TAPS: usize = 16;

/// By bin, channel and source.
type Response = Box<dyn Fn(usize, usize, usize) -> C32>;

/// One set of channels that a [`Simulator`](super::Simulator) records.
#[derive(Debug, Clone, Copy)]
pub enum Receiver<'a> {
    /// An array's microphones. Only these get the scene's noise and gain errors.
    Microphones(&'a Array),
    /// The left and right ear of a listener in the array's place.
    Ears {
        /// The listener's responses.
        hrtf: &'a Hrtf,
        /// Which way the listener faces, in the array's axes.
        head: Orientation,
    },
    /// Ideal Ambisonics at the centre.
    Ambix {
        /// The Ambisonics order.
        order: usize,
    },
    /// Ideal Ambisonics at the left ear, then at the right.
    Bilateral {
        /// The order at each ear.
        order: usize,
        /// How far each ear is from the centre.
        head_radius_m: f64,
    },
}

/// What a source's direct sound is like where it arrives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Wave {
    Plane,
    /// Spherical at a modelled array's microphones. The true signals have a plane wave from the same direction.
    Spherical,
    /// The same at the microphones. The true signals have it in the middle of the head: in both ears alike, or in W.
    OwnVoice,
}

/// Impulse responses of equal length, which start `lead` taps before time zero.
#[derive(Debug, Clone)]
pub(super) struct Impulses {
    pub lead: usize,
    pub taps: usize,
    pub channels: usize,
    /// \[direction]\[channel]\[tap]
    pub samples: Vec<f32>,
}

impl Impulses {
    /// \[channel]\[tap]
    pub fn of(&self, direction: usize) -> &[f32] {
        &self.samples[direction * self.channels * self.taps..][..self.channels * self.taps]
    }

    /// Cuts away the taps that are quiet in every direction.
    fn trimmed(self) -> Self {
        let mut power = vec![0.0; self.taps];
        for response in self.samples.chunks(self.taps) {
            // Smoothing hides the ringing at the Nyquist frequency, which never dies away.
            for (sum, taps) in power[1..].iter_mut().zip(response.windows(3)) {
                *sum += (taps[0] + 2.0 * taps[1] + taps[2]).powi(2);
            }
        }
        let floor = KEPT_POWER * power.iter().copied().fold(0.0, f32::max);
        let first = power.iter().position(|&sum| sum > floor).unwrap_or(0).min(self.lead);
        let last = power.iter().rposition(|&sum| sum > floor).unwrap_or(0).max(self.lead);
        let kept = first.saturating_sub(FADE_TAPS)..(last + FADE_TAPS).min(self.taps);
        let window = fades(kept.len(), FADE_TAPS);
        let responses = self.samples.chunks(self.taps);
        let samples = responses.flat_map(|taps| taps[kept.clone()].iter().zip(&window).map(|(x, w)| x * w));
        Self { lead: self.lead - kept.start, taps: kept.len(), samples: samples.collect(), ..self }
    }
}

impl Receiver<'_> {
    /// How many channels it records.
    pub fn channels(&self) -> usize {
        match *self {
            Self::Microphones(array) => array.microphone_count(),
            Self::Ears { .. } => 2,
            Self::Ambix { order } => harmonics::channels(order),
            Self::Bilateral { order, .. } => 2 * harmonics::channels(order),
        }
    }

    /// Its responses to unit waves from `places_m`, each of which passes the centre `delays_s` after time zero.
    pub(super) fn impulses(&self, rate_hz: f64, wave: Wave, places_m: &[Vec3], delays_s: &[f64]) -> Impulses {
        let directions: Vec<_> = places_m.iter().map(Vec3::normalize).collect();
        let bins = Bins::for_rate(rate_hz);
        let (taps, channels) = (bins.fft_frames(), self.channels());
        let (lead, window) = (taps / 4, fades(taps, taps / 8));
        let response =
            self.near_response(&bins, wave, places_m).unwrap_or_else(|| self.response(&bins, &directions));
        let offset_m = |channel| if wave == Wave::OwnVoice { Vec3::zeros() } else { self.offset_m(channel) };
        let inverse = fft::Planner::default().inverse(taps);
        let (mut spectrum, mut scratch) = (inverse.make_input_vec(), inverse.make_scratch_vec());
        let mut samples = vec![0.0; directions.len() * channels * taps];
        for (index, impulse) in samples.chunks_mut(taps).enumerate() {
            let (direction, channel) = (index / channels, index % channels);
            let delay_s = delays_s[direction] + lead as f64 / rate_hz
                - offset_m(channel).dot(&directions[direction]) / SOUND_SPEED_M_S;
            let (mut turn, step) = (C64::from(1.0 / taps as f64), C64::cis(-TAU * bins.hz(1) * delay_s));
            for (bin, value) in spectrum.iter_mut().enumerate() {
                *value = response(bin, channel, direction) * narrow(turn);
                turn *= step;
            }
            spectrum[0].im = 0.0;
            spectrum[taps / 2].im = 0.0;
            inverse.process_with_scratch(&mut spectrum, impulse, &mut scratch).expect("the ends are real");
            impulse.iter_mut().zip(&window).for_each(|(tap, weight)| *tap *= weight);
        }
        Impulses { lead, taps, channels, samples }
    }

    /// Short responses for the middle of each [`cell`].
    pub(super) fn table(&self, rate_hz: f64) -> Impulses {
        let directions: Vec<_> = (0..6 * CELLS * CELLS).map(cell_direction).collect();
        self.impulses(rate_hz, Wave::Plane, &directions, &vec![0.0; directions.len()]).trimmed()
    }

    /// The least distance at which a source is still outside a modelled array. `None` for a measured array, which is
    /// known for plane waves only.
    pub(super) fn reach_m(&self) -> Option<f64> {
        let Self::Microphones(array) = self else { return Some(0.0) };
        let ArrayKind::Model { baffle, microphones } = array.kind() else { return None };
        let radius_m = if let &Baffle::RigidSphere { radius_m } = baffle { radius_m } else { 0.0 };
        Some(1.1 * microphones.iter().map(|microphone| microphone.position_m.norm()).fold(radius_m, f64::max))
    }

    /// Where `wave` is not heard as a plane wave is.
    fn near_response(&self, bins: &Bins, wave: Wave, places_m: &[Vec3]) -> Option<Response> {
        let centre_stride = match (*self, wave) {
            (Self::Microphones(array), Wave::Spherical | Wave::OwnVoice) => {
                let spectra = point_sources(array, bins, places_m)?;
                return Some(Box::new(move |bin, channel, place| spectra.at(bin, channel, place)));
            }
            (_, Wave::Plane | Wave::Spherical) => return None,
            (Self::Ears { .. }, _) => 1,
            (Self::Ambix { order } | Self::Bilateral { order, .. }, _) => harmonics::channels(order),
        };
        Some(Box::new(move |_, channel, _| f32::from(channel % centre_stride == 0).into()))
    }

    /// To plane waves, without the delay that [`Self::offset_m`] brings.
    fn response(&self, bins: &Bins, directions: &[Vec3]) -> Response {
        let spectra = match *self {
            Self::Microphones(array) => array.spectra(bins, directions),
            Self::Ears { hrtf, head } => {
                let seen: Vec<_> = directions.iter().map(|way| head.inverse().rotate(way)).collect();
                hrtf.spectra(bins, &seen)
            }
            Self::Ambix { order } | Self::Bilateral { order, .. } => {
                let gains: Vec<_> = directions.iter().map(|way| harmonics::sn3d(order, way)).collect();
                let count = harmonics::channels(order);
                return Box::new(move |_, channel, way| C32::from(gains[way][channel % count] as f32));
            }
        };
        Box::new(move |bin, channel, way| spectra.at(bin, channel, way))
    }

    fn offset_m(&self, channel: usize) -> Vec3 {
        match *self {
            Self::Bilateral { order, head_radius_m } => {
                ears_m(head_radius_m)[channel / harmonics::channels(order)]
            }
            _ => Vec3::zeros(),
        }
    }
}

/// A window that is flat but for `fade` taps at either end.
fn fades(taps: usize, fade: usize) -> Vec<f32> {
    let weight = |tap: usize| smooth_step((tap.min(taps - 1 - tap) as f64 + 0.5) / fade as f64) as f32;
    (0..taps).map(weight).collect()
}

/// Where a direction falls on a cube whose cells span equal angles.
pub(super) fn cell(direction: &Vec3) -> usize {
    let axis = direction.iamax();
    let along = |offset: usize| {
        let angle = (direction[(axis + offset) % 3] / direction[axis].abs()).atan();
        (((angle / FRAC_PI_4 + 1.0) * 0.5 * CELLS as f64) as usize).min(CELLS - 1)
    };
    ((2 * axis + usize::from(direction[axis] < 0.0)) * CELLS + along(1)) * CELLS + along(2)
}

fn cell_direction(cell: usize) -> Vec3 {
    let face = cell / (CELLS * CELLS);
    let along = |index: usize| (((2 * (index % CELLS) + 1) as f64 / CELLS as f64 - 1.0) * FRAC_PI_4).tan();
    let mut direction = Vec3::zeros();
    direction[face / 2] = if face.is_multiple_of(2) { 1.0 } else { -1.0 };
    direction[(face / 2 + 1) % 3] = along(cell / CELLS);
    direction[(face / 2 + 2) % 3] = along(cell);
    direction.normalize()
}

#[cfg(test)]
mod tests {
    use super::*;
    use earframe_dsp::math::Random;

    #[test]
    fn every_direction_is_within_four_degrees_of_its_cell() {
        let mut random = Random::new(1);
        for direction in (0..5000).map(|_| random.direction()).chain([Vec3::x(), -Vec3::z()]) {
            assert!(cell_direction(cell(&direction)).angle(&direction).to_degrees() < 4.0);
        }
    }
}
