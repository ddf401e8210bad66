//! Random scenes, each named by its domain and its number.

use std::sync::{Arc, OnceLock};

use anyhow::Result;
use earframe_dsp::Defect;
use earframe_dsp::acoustics::{Array, ArrayKind};
use earframe_dsp::design::Design;
use earframe_dsp::math::{Orientation, Random, Vec3, gain_from_db};
use earframe_dsp::stages::neural::bands::RATE_HZ;
use earframe_dsp::stages::neural::{after_stages, linear_settings};
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, Wind, sounds};
use earframe_lab::signals::energy;

use crate::corpus::Corpus;
use crate::domains::{Domain, Events};

/// A moving source costs as much as ten still ones, so a training scene has no more than this many.
const MOST_MOVING: usize = 2;

/// The microphones' signals, and the true first-order AmbiX.
pub struct Recording {
    pub microphones: Vec<Vec<f32>>,
    pub truth: Vec<Vec<f32>>,
}

/// The arrays that record one domain's scenes. Each is made when it is first needed.
pub struct Devices {
    domain: Domain,
    array: Arc<Array>,
    variants: Vec<OnceLock<Result<Array, Defect>>>,
    /// The voice and wind stages, at their strongest.
    stages: Design,
}

impl Devices {
    /// For a device that is `array`, and that the stages take for `assumed`.
    pub fn new(domain: Domain, array: &Arc<Array>, assumed: &Arc<Array>) -> Result<Self> {
        let mut settings = linear_settings();
        (settings.voice_db, settings.wind) = (assumed.mouth_m().map(|_| -60.0), Some(1.0));
        let stages = crate::design(assumed, settings, None)?;
        let variants = (0..domain.array_count()).map(|_| OnceLock::new()).collect();
        Ok(Self { domain, array: array.clone(), variants, stages })
    }

    /// Whether the device was measured on the horizon alone, and so can record nothing else.
    pub fn is_horizontal(&self) -> bool {
        matches!(self.array.kind(), ArrayKind::Measured(measured) if measured.is_ring())
    }

    fn variant(&self, index: usize) -> Result<&Array, Defect> {
        self.variants[index]
            .get_or_init(|| self.domain.array(&self.array, index))
            .as_ref()
            .map_err(Clone::clone)
    }
}

/// Records one domain's scenes.
pub struct Studio<'a> {
    devices: &'a Devices,
    corpus: &'a Corpus,
    simulators: Vec<OnceLock<Simulator<'a>>>,
}

impl<'a> Studio<'a> {
    pub fn new(devices: &'a Devices, corpus: &'a Corpus) -> Self {
        Self { devices, corpus, simulators: devices.variants.iter().map(|_| OnceLock::new()).collect() }
    }

    /// One to five sources in a random room. The truth has the wearer's voice in W alone, unless the stages took it out.
    pub fn record(&self, number: u64, frames: usize) -> Result<Recording> {
        let domain = self.devices.domain;
        let mut random = Random::new(Random::new(number).bits() ^ domain as u64);
        let mut events = domain.events(&mut random);
        events.is_horizontal |= self.devices.is_horizontal();
        events.wearer_speaks &= self.devices.array.mouth_m().is_some();
        let scene = self.scene(&events, frames, &mut random);
        let index = domain.choose_array(&events, &mut random);
        self.play(scene, &events, index, frames, &mut random)
    }

    /// All but the wearer.
    fn scene(&self, events: &Events, frames: usize, random: &mut Random) -> Scene {
        let domain = self.devices.domain;
        let mut room = domain.room(random);
        if events.is_horizontal {
            room.absorption.z = 1.0;
        }
        let most = if domain == Domain::Training && events.turn_deg_s.is_some() { MOST_MOVING } else { 5 };
        let sources = (0..=random.below(most)).map(|_| self.source(&room, events, frames, random)).collect();
        let (snr_db, gain_error_db) = domain.flaws_db(random);
        Scene {
            room: (!events.is_free_field).then_some(room),
            wind: events.is_windy.then(|| any_wind(self.devices.array.microphone_count(), random)),
            snr_db,
            gain_error_db,
            seed: random.bits(),
            ..Scene::new(sources)
        }
    }

    /// Adds the wearer to `scene`, and records it with the array of this `index`.
    fn play(
        &self,
        mut scene: Scene,
        events: &Events,
        index: usize,
        frames: usize,
        random: &mut Random,
    ) -> Result<Recording> {
        let array = self.devices.variant(index)?;
        // The wearer's direct sound at the centre.
        let mut own_voice = Vec::new();
        if let Some(mouth_m) = array.mouth_m().filter(|_| events.wearer_speaks) {
            let mouth_m =
                Orientation::from_degrees(0.0, random.range(-8.0, 8.0), 0.0).rotate(&Vec3::from(mouth_m));
            let voice = at_level(self.corpus.speech_excerpt(frames, random), random.range(-20.0, -3.0));
            own_voice.extend(voice.iter().map(|sample| sample / mouth_m.norm() as f32));
            scene.sources.push(Source::own_voice(voice, mouth_m));
        }
        let receivers = [Receiver::Microphones(array), Receiver::Ambix { order: 1 }];
        let simulator = self.simulators[index].get_or_init(|| Simulator::new(RATE_HZ, &receivers));
        let mut signals = simulator.record(&scene, frames)?;
        let (mut truth, mut microphones) = (signals.remove(1), signals.remove(0));
        if events.is_treated {
            microphones = after_stages(&self.devices.stages, &microphones);
            truth[0].iter_mut().zip(own_voice).for_each(|(sample, voice)| *sample -= voice);
        }
        Ok(Recording { microphones, truth })
    }

    fn source(&self, room: &Room, events: &Events, frames: usize, random: &mut Random) -> Source {
        let mut signal = self.corpus.excerpt(frames, random);
        if self.devices.domain == Domain::Training {
            vary(&mut signal, random);
        }
        let signal = at_level(signal, random.range(-5.0, 5.0));
        let position_m = loop {
            let mut position_m = room.size_m.map(|side_m| random.range(0.2, side_m - 0.2)) - room.array_m;
            position_m.z *= match events {
                Events { is_horizontal: true, .. } => 0.0,
                Events { is_seated: true, .. } => 0.15,
                _ => 1.0,
            };
            if position_m.norm() > 0.5 {
                break position_m;
            }
        };
        let Some(turn_deg_s) = events.turn_deg_s else { return Source::still(signal, position_m) };
        // It keeps its distance where the walls allow.
        let (least_m, most_m) =
            (Vec3::repeat(0.1) - room.array_m, room.size_m - room.array_m - Vec3::repeat(0.1));
        Source::moving(signal, move |time_s| {
            Orientation::from_degrees(turn_deg_s * time_s, 0.0, 0.0)
                .rotate(&position_m)
                .sup(&least_m)
                .inf(&most_m)
        })
    }
}

/// `signal` at this level against a talker's.
fn at_level(mut signal: Vec<f32>, level_db: f64) -> Vec<f32> {
    let gain = 0.05 * gain_from_db(level_db) / (energy(&signal) / signal.len() as f64).sqrt();
    signal.iter_mut().for_each(|sample| *sample *= gain as f32);
    signal
}

/// From 10 dB under the sound to 15 dB over it. In half of the scenes some microphones are sheltered.
fn any_wind(microphones: usize, random: &mut Random) -> Wind {
    let shelter_db = if random.below(2) == 0 { 3.0 } else { 30.0 };
    let exposures = (0..microphones).map(|_| gain_from_db(-random.range(0.0, shelter_db))).collect();
    Wind { level_db: random.range(-10.0, 15.0), exposures }
}

/// Tilts half of the signals, and gives a quarter a steady noise, of which recordings hold little. A network that has
/// heard quiet, steady treble only from its microphones takes all of it for their noise.
fn vary(signal: &mut [f32], random: &mut Random) {
    if random.below(2) == 0 {
        let (zero, mut last) = (random.range(0.0, 0.97) as f32, 0.0);
        signal.iter_mut().for_each(|sample| *sample -= zero * std::mem::replace(&mut last, *sample));
    }
    if random.below(4) == 0 {
        let level_db = if random.below(8) == 0 { 20.0 } else { random.range(-50.0, -15.0) };
        let (pole, mut state) = (random.range(0.0, 0.99).sqrt(), 0.0);
        let power = energy(signal) / signal.len() as f64 * (1.0 - pole * pole);
        let (gain, pole) = ((gain_from_db(level_db) * power.sqrt()) as f32, pole as f32);
        for sample in signal {
            state = pole * state + sounds::hiss(random);
            *sample += gain * state;
        }
    }
}
