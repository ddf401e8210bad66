//! Random scenes, each named by its domain and its number.

use anyhow::Result;
use earframe_dsp::acoustics::{Array, ArrayKind, Baffle, Microphone};
use earframe_dsp::math::{Orientation, Random, Vec3, gain_from_db};
use earframe_dsp::stages::neural::bands::RATE_HZ;
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, sounds};

use crate::corpus::Corpus;

const TURN_DEG_S: f64 = 30.0;

/// A kind of scene. Each has rooms of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Domain {
    /// `Rooms`, made more varied: some free fields, louder and softer flaws, coloured sources.
    #[value(skip)]
    Training,
    /// In domain: the paper's bare rooms, noise 30 to 60 dB down, and 0.5 dB of gain error
    Rooms,
    /// Such rooms, with no noise and no gain error
    Flawless,
    /// Out of domain: rooms up to 20 m long, that scatter, and absorb unevenly and most in the treble
    Furnished,
    /// Out of domain: a head 5% smaller, microphones 3 mm astray, and 1.5 dB of gain error
    Perturbed,
    /// Out of domain: the sources circle the array at 30° a second
    Turning,
}

/// The microphones' signals, and the true first-order AmbiX.
pub struct Recording {
    pub microphones: Vec<Vec<f32>>,
    pub truth: Vec<Vec<f32>>,
}

/// Records one domain's scenes.
pub struct Studio<'a> {
    domain: Domain,
    corpus: &'a Corpus,
    simulators: Vec<Simulator<'a>>,
}

impl Domain {
    /// The arrays that record its scenes, when the encoder was made for `array`.
    pub fn arrays(self, array: &Array) -> Result<Vec<Array>> {
        let strengths: &[f64] = match self {
            Self::Training => &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 0.6],
            Self::Perturbed => &[1.0; 4],
            _ => &[0.0],
        };
        let mut random = Random::new(self as u64);
        strengths.iter().map(|&strength| perturbed(array, strength, &mut random)).collect()
    }

    fn room(self, random: &mut Random) -> Room {
        let furnished = self == Self::Furnished;
        let (least, most) = if furnished {
            ([2.5, 2.5, 2.4], [20.0, 12.0, 6.0])
        } else {
            ([3.0, 3.0, 2.0], [10.0, 10.0, 5.0])
        };
        let size_m = Vec3::from_fn(|axis, _| random.range(least[axis], most[axis]));
        let array_m = size_m.map(|side_m| random.range(0.5, side_m - 0.5));
        if !furnished {
            let absorption = Vec3::repeat(random.range(0.2, 0.95));
            return Room { size_m, array_m, absorption, damping: 0.0, scattering: 0.0 };
        }
        let absorption = Vec3::new(random.range(0.08, 0.4), random.range(0.08, 0.4), random.range(0.2, 0.7));
        Room {
            size_m,
            array_m,
            absorption,
            damping: random.range(0.1, 0.4),
            scattering: random.range(0.2, 0.7),
        }
    }

    /// The signal-to-noise ratio, and the gain error.
    fn flaws_db(self, random: &mut Random) -> (Option<f64>, f64) {
        match self {
            Self::Training if random.below(6) == 0 => (None, 0.0),
            Self::Training => (Some(random.range(15.0, 70.0)), random.range(0.0, 1.0)),
            Self::Flawless => (None, 0.0),
            Self::Perturbed => (Some(random.range(30.0, 60.0)), 1.5),
            _ => (Some(random.range(30.0, 60.0)), 0.5),
        }
    }
}

/// The array as it might really be. Of a measured one, only the timing can be changed.
fn perturbed(array: &Array, strength: f64, random: &mut Random) -> Result<Array> {
    if strength == 0.0 {
        return Ok(array.clone());
    }
    Ok(match array.kind() {
        ArrayKind::Model { baffle, microphones } => {
            let scale = 1.0 - 0.05 * strength;
            let radius_m = if let Baffle::RigidSphere { radius_m } = baffle { scale * radius_m } else { 0.0 };
            let moved = |microphone: &Microphone| {
                let position_m = scale * microphone.position_m + 0.003 * strength * random.direction();
                Microphone { position_m: position_m * (radius_m / position_m.norm()).max(1.0), ..*microphone }
            };
            let baffle = if radius_m > 0.0 { Baffle::RigidSphere { radius_m } } else { Baffle::Open };
            Array::model(array.name(), baffle, microphones.iter().map(moved).collect())?
        }
        ArrayKind::Measured(measured) => {
            let mut responses = measured.responses().clone();
            let errors_s: Vec<_> =
                (0..responses.receivers).map(|_| strength * random.range(0.0, 20e-6)).collect();
            responses.delays_s.resize(responses.directions.len() * responses.receivers, 0.0);
            responses
                .delays_s
                .iter_mut()
                .zip(errors_s.iter().cycle())
                .for_each(|(delay_s, error_s)| *delay_s += error_s);
            Array::measured(array.name(), responses)?
        }
    })
}

impl<'a> Studio<'a> {
    /// `arrays` are [`Domain::arrays`].
    pub fn new(domain: Domain, arrays: &'a [Array], corpus: &'a Corpus) -> Self {
        let simulator =
            |array| Simulator::new(RATE_HZ, &[Receiver::Microphones(array), Receiver::Ambix { order: 1 }]);
        Self { domain, corpus, simulators: arrays.iter().map(simulator).collect() }
    }

    /// One to five sources in a random room.
    pub fn record(&self, number: u64, frames: usize) -> Result<Recording> {
        let mut random = Random::new(Random::new(number).bits() ^ self.domain as u64);
        let room = self.domain.room(&mut random);
        let sources = (0..=random.below(5)).map(|_| self.source(&room, frames, &mut random)).collect();
        let is_free_field = self.domain == Domain::Training && random.below(12) == 0;
        let (snr_db, gain_error_db) = self.domain.flaws_db(&mut random);
        let scene = Scene {
            room: (!is_free_field).then_some(room),
            snr_db,
            gain_error_db,
            seed: random.bits(),
            ..Scene::new(sources)
        };
        let mut signals = self.simulators[random.below(self.simulators.len())].record(&scene, frames)?;
        Ok(Recording { truth: signals.remove(1), microphones: signals.remove(0) })
    }

    fn source(&self, room: &Room, frames: usize, random: &mut Random) -> Source {
        let mut signal = self.corpus.excerpt(frames, random);
        if self.domain == Domain::Training {
            vary(&mut signal, random);
        }
        let rms = (signal.iter().map(|x| x * x).sum::<f32>() / frames as f32).sqrt();
        let gain = 0.05 * gain_from_db(random.range(-5.0, 5.0)) as f32 / rms;
        signal.iter_mut().for_each(|x| *x *= gain);

        let position_m = loop {
            let position_m = room.size_m.map(|side_m| random.range(0.2, side_m - 0.2)) - room.array_m;
            if position_m.norm() > 0.5 {
                break position_m;
            }
        };
        if self.domain != Domain::Turning {
            return Source::still(signal, position_m);
        }
        // It keeps its distance where the walls allow.
        let (least_m, most_m) =
            (Vec3::repeat(0.1) - room.array_m, room.size_m - room.array_m - Vec3::repeat(0.1));
        Source::moving(signal, move |time_s| {
            Orientation::from_degrees(TURN_DEG_S * time_s, 0.0, 0.0)
                .rotate(&position_m)
                .sup(&least_m)
                .inf(&most_m)
        })
    }
}

/// Tilts half of the signals, and swaps a few for steady noise, of which recordings hold little.
fn vary(signal: &mut [f32], random: &mut Random) {
    if random.below(30) == 0 {
        let (pole, mut state) = (random.range(0.0, 1.0).sqrt() as f32, 0.0);
        for sample in signal {
            state = pole * state + sounds::hiss(random);
            *sample = state;
        }
    } else if random.below(2) == 0 {
        let (zero, mut last) = (random.range(0.0, 0.97) as f32, 0.0);
        signal.iter_mut().for_each(|sample| *sample -= zero * std::mem::replace(&mut last, *sample));
    }
}
