//! Simulated recordings: sounds around an array, and what ideal receivers in its place would hear.
//!
//! Every receiver hears the same waves, so their signals line up to a fraction of a sample. The direct sound is exact
//! in direction and delay, and is a plane wave unless its source is near. Reflections are plane waves, rounded to 4° and
//! to one sample for all receivers alike.

mod convolve;
mod fault;
mod receiver;
mod room;
pub mod sounds;
#[cfg(test)]
mod tests;
mod wind;

use std::sync::OnceLock;

use convolve::{Convolution, Echoes};
pub use fault::Fault;
pub use receiver::Receiver;
use receiver::{Impulses, Wave};
use room::Arrival;
pub use room::Room;
pub use wind::Wind;

use earframe_dsp::acoustics::SOUND_SPEED_M_S;
use earframe_dsp::math::{Random, Vec3, gain_from_db, smooth_step};

/// How often a moving source's direct sound is placed anew.
const DIRECT_STEP_S: f64 = 1.0 / 375.0;
/// How often its reflections are.
const ROOM_STEP_S: f64 = 0.25;
/// A source that comes nearer than this is far from a plane wave.
const NEAR_M: f64 = 0.2;
const FARTHEST_M: f64 = 1000.0;
/// So that a source which is put at a limit counts as within it.
const ROUNDING_M: f64 = 1e-9;

/// A sound and its place. Positions are from the array's centre, in the array's axes.
pub struct Source {
    signal: Vec<f32>,
    path: Path,
}

enum Path {
    Still(Vec3),
    Mouth(Vec3),
    Moving(Box<dyn Fn(f64) -> Vec3 + Send + Sync>),
}

impl Source {
    /// `signal` is the pressure at one metre. Its direct sound passes the centre at the signal's own time.
    pub fn still(signal: Vec<f32>, position_m: Vec3) -> Self {
        Self { signal, path: Path::Still(position_m) }
    }

    /// The wearer's own voice. The true signals have its direct sound in the middle of the head.
    pub fn own_voice(signal: Vec<f32>, mouth_m: Vec3) -> Self {
        Self { signal, path: Path::Mouth(mouth_m) }
    }

    /// `path` gives the position in metres at a time in seconds. The direct sound is on time at the
    /// distance where it starts, and earlier or later as it nears or leaves.
    pub fn moving(signal: Vec<f32>, path: impl Fn(f64) -> Vec3 + Send + Sync + 'static) -> Self {
        Self { signal, path: Path::Moving(Box::new(path)) }
    }

    /// The first `frames` as pieces that sum to the signal, each heard from one place.
    fn pieces(&self, rate_hz: f64, step_s: f64, frames: usize) -> Vec<Piece> {
        let signal = &self.signal[..frames.min(self.signal.len())];
        let path = match &self.path {
            &(Path::Still(position_m) | Path::Mouth(position_m)) => {
                return vec![Piece { start: 0, signal: signal.to_vec(), position_m }];
            }
            Path::Moving(path) => path,
        };
        let step = (step_s * rate_hz).round() as usize;
        let piece = |middle: usize| {
            let span = middle.saturating_sub(step).min(signal.len())..(middle + step).min(signal.len());
            let weight = |frame: usize| smooth_step(1.0 - frame.abs_diff(middle) as f64 / step as f64) as f32;
            let position_m = path(middle.min(signal.len()) as f64 / rate_hz);
            Piece { start: span.start, signal: span.map(|n| signal[n] * weight(n)).collect(), position_m }
        };
        (0..signal.len() + step).step_by(step).map(piece).collect()
    }
}

struct Piece {
    start: usize,
    signal: Vec<f32>,
    position_m: Vec3,
}

/// Sounds, their surroundings, and the microphones' flaws.
pub struct Scene {
    /// What sounds.
    pub sources: Vec<Source>,
    /// `None` is a free field.
    pub room: Option<Room>,
    /// Whether every source's direct sound is a spherical wave at the microphones, and not only a near one's.
    pub near_field: bool,
    /// `None` is still air.
    pub wind: Option<Wind>,
    /// How far each microphone's own white noise lies below the microphones' mean power.
    pub snr_db: Option<f64>,
    /// The standard deviation of the microphones' gains.
    pub gain_error_db: f64,
    /// Names the noise, the wind, the gain errors and the room's tail.
    pub seed: u64,
}

impl Scene {
    /// A free field, and flawless microphones.
    pub fn new(sources: Vec<Source>) -> Self {
        Self { sources, room: None, near_field: false, wind: None, snr_db: None, gain_error_db: 0.0, seed: 0 }
    }

    /// How source `index`, which is heard from the places of `pieces`, arrives. `reach_m` is the receivers'.
    fn wave(&self, index: usize, pieces: &[Piece], reach_m: Option<f64>) -> Result<Wave, Fault> {
        let (number, distances_m) =
            (index + 1, || pieces.iter().map(|piece| piece.position_m.norm() + ROUNDING_M));
        let wave = match self.sources[index].path {
            Path::Mouth(_) => Wave::OwnVoice,
            _ if self.near_field || reach_m.is_some() && distances_m().any(|at_m| at_m < NEAR_M) => {
                Wave::Spherical
            }
            _ => Wave::Plane,
        };
        let nearest_m = match (wave, reach_m) {
            (Wave::Plane, _) => NEAR_M,
            (_, None) => return Err(Fault::NoNearField { number }),
            (Wave::Spherical, Some(reach_m)) => {
                ((100.0 * (reach_m - ROUNDING_M)).ceil() / 100.0).clamp(0.01, NEAR_M)
            }
            (Wave::OwnVoice, _) => 0.01,
        };
        let expected_m = nearest_m..=FARTHEST_M;
        if let Some(found_m) =
            distances_m().find(|at_m| !(nearest_m..=FARTHEST_M + 2.0 * ROUNDING_M).contains(at_m))
        {
            Err(Fault::Distance { number, found_m, expected_m })
        } else if self
            .room
            .as_ref()
            .is_some_and(|room| !pieces.iter().all(|piece| room.contains(&piece.position_m)))
        {
            Err(Fault::SourceOutside { number })
        } else {
            Ok(wave)
        }
    }

    fn add_flaws(&self, microphones: &mut [Vec<f32>], rate_hz: f64) -> Result<(), Fault> {
        let mut random = Random::new(!self.seed);
        let samples = || microphones.iter().flatten();
        let power = samples().map(|&x| f64::from(x * x)).sum::<f64>() / samples().count().max(1) as f64;
        if let Some(wind) = &self.wind {
            wind.blow(microphones, power, rate_hz, self.seed)?;
        }
        let noise_rms = self.snr_db.map_or(0.0, |snr_db| power.sqrt() * gain_from_db(-snr_db)) as f32;
        for microphone in microphones {
            let gain = gain_from_db(self.gain_error_db * random.normal()) as f32;
            microphone.iter_mut().for_each(|x| *x = gain * *x + noise_rms * sounds::hiss(&mut random));
        }
        Ok(())
    }
}

/// Records scenes. Keep one for many scenes: the first room makes tables that the others reuse.
pub struct Simulator<'a> {
    rate_hz: f64,
    receivers: Vec<(Receiver<'a>, OnceLock<Impulses>)>,
}

impl<'a> Simulator<'a> {
    /// A simulator whose receivers all stand in the same place.
    pub fn new(rate_hz: f64, receivers: &[Receiver<'a>]) -> Self {
        Self { rate_hz, receivers: receivers.iter().map(|&receiver| (receiver, OnceLock::new())).collect() }
    }

    /// The scene's first `frames`, as \[receiver]\[channel]\[frame].
    pub fn record(&self, scene: &Scene, frames: usize) -> Result<Vec<Vec<Vec<f32>>>, Fault> {
        scene.room.as_ref().map_or(Ok(()), Room::check)?;
        let silence = |(receiver, _): &(Receiver, _)| vec![vec![0.0; frames]; receiver.channels()];
        let mut signals: Vec<_> = self.receivers.iter().map(silence).collect();
        let mut convolution = Convolution::new(self.rate_hz);
        let reach_m =
            self.receivers.iter().try_fold(0.0, |most, (receiver, _)| Some(receiver.reach_m()?.max(most)));
        let mut seeds = Random::new(scene.seed);
        for (index, source) in scene.sources.iter().enumerate() {
            let pieces = source.pieces(self.rate_hz, DIRECT_STEP_S, frames);
            let wave = scene.wave(index, &pieces, reach_m)?;
            let start_m = pieces[0].position_m.norm();
            for pieces in pieces.chunks(256) {
                self.add_direct(pieces, wave, start_m, &mut convolution, &mut signals);
            }
            let Some(room) = &scene.room else { continue };
            let seed = seeds.bits();
            for piece in source.pieces(self.rate_hz, ROOM_STEP_S, frames) {
                let arrivals = room.reflections(&piece.position_m, seed);
                for ((receiver, table), outputs) in self.receivers.iter().zip(&mut signals) {
                    let table = table.get_or_init(|| receiver.table(self.rate_hz));
                    let echoes = self.echoes(&arrivals, start_m, table, room.damping > 0.0);
                    convolution.add(&piece.signal, piece.start as isize, &echoes, outputs);
                }
            }
        }
        for ((receiver, _), outputs) in self.receivers.iter().zip(&mut signals) {
            if let Receiver::Microphones(_) = receiver {
                scene.add_flaws(outputs, self.rate_hz)?;
            }
        }
        Ok(signals)
    }

    /// The frames that sound takes to come from `distance_m`, beyond those it takes from `start_m`.
    fn lateness_frames(&self, distance_m: f64, start_m: f64) -> f64 {
        (distance_m - start_m) / SOUND_SPEED_M_S * self.rate_hz
    }

    fn add_direct(
        &self,
        pieces: &[Piece],
        wave: Wave,
        start_m: f64,
        convolution: &mut Convolution,
        signals: &mut [Vec<Vec<f32>>],
    ) {
        let late_frames = |piece: &Piece| self.lateness_frames(piece.position_m.norm(), start_m);
        let places_m: Vec<_> = pieces.iter().map(|piece| piece.position_m).collect();
        let fractions_s: Vec<_> =
            pieces.iter().map(late_frames).map(|late| (late - late.round()) / self.rate_hz).collect();
        for ((receiver, _), outputs) in self.receivers.iter().zip(signals) {
            let impulses = receiver.impulses(self.rate_hz, wave, &places_m, &fractions_s);
            for (index, piece) in pieces.iter().enumerate() {
                let gain = piece.position_m.norm().recip() as f32;
                let echoes = Echoes {
                    delay_frames: late_frames(piece).round() as isize - impulses.lead as isize,
                    taps: impulses.taps,
                    bass: impulses.of(index).iter().map(|tap| gain * tap).collect(),
                    treble: None,
                };
                convolution.add(&piece.signal, piece.start as isize, &echoes, outputs);
            }
        }
    }

    /// One receiver's response to all the arrivals.
    fn echoes(&self, arrivals: &[Arrival], start_m: f64, table: &Impulses, damped: bool) -> Echoes {
        let frame = |arrival: &Arrival| self.lateness_frames(arrival.distance_m, start_m).round() as isize;
        let frames = || arrivals.iter().map(frame);
        let (first, last) = (frames().min().unwrap_or(0), frames().max().unwrap_or(0));
        // The crossover spreads each arrival both ways in time, and needs room to do so.
        let margin = if damped { (0.005 * self.rate_hz) as usize } else { 0 };
        let taps = last.abs_diff(first) + table.taps + 2 * margin;
        let band = |band: usize| {
            let mut sum = vec![0.0; table.channels * taps];
            for arrival in arrivals {
                let (offset, gain) = (frame(arrival).abs_diff(first) + margin, arrival.gains[band] as f32);
                let impulses = table.of(receiver::cell(&arrival.direction)).chunks(table.taps);
                for (channel, impulse) in sum.chunks_mut(taps).zip(impulses) {
                    channel[offset..].iter_mut().zip(impulse).for_each(|(y, x)| *y += gain * x);
                }
            }
            sum
        };
        let delay_frames = first - (table.lead + margin) as isize;
        Echoes { delay_frames, taps, bass: band(0), treble: damped.then(|| band(1)) }
    }
}
