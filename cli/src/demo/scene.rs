//! What happens in the demo. A harp and a shaker walk once round the wearer, to the left first, and a bass stays in front.
//! The wearer looks round and talks, and then a gust comes.

use std::ops::Range;

use anyhow::Result;
use earframe_dsp::acoustics::{Array, Hrtf};
use earframe_dsp::math::{Orientation, PoseTrack, Random, Vec3, direction, gain_from_db, smooth_step};
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, Wind, sounds};

use super::tune;

pub const RATE_HZ: u32 = 48_000;

const TURN_S: Range<f64> = 4.2..7.8;
const TURN_DEG: f64 = -70.0;
const TALK_S: Range<f64> = 5.0..7.2;
const GUST_S: Range<f64> = 10.2..12.6;

/// The voice is squashed to this peak at one metre, or its peaks at the nearest microphone would set the level of all.
const VOICE_PEAK: f32 = 0.04;

/// The wind's RMS, in dBFS.
const GUST_DB: f64 = -23.0;

fn frames(time_s: f64) -> usize {
    (time_s * f64::from(RATE_HZ)) as usize
}

/// Rises from 0 to 1 over the first third of `span_s`, and falls over the last.
fn swell(time_s: f64, span_s: &Range<f64>) -> f64 {
    let share = (time_s - span_s.start) / (span_s.end - span_s.start);
    smooth_step(3.0 * share) * smooth_step(3.0 * (1.0 - share))
}

fn wearer_at(time_s: f64) -> Orientation {
    Orientation::from_degrees(TURN_DEG * swell(time_s, &TURN_S), 0.0, 0.0)
}

/// Fifty poses a second.
pub fn wearer() -> PoseTrack {
    let times_s = (0..=(50.0 * tune::DURATION_S) as u32).map(|step| f64::from(step) / 50.0);
    PoseTrack::new(times_s.map(|time_s| (time_s, wearer_at(time_s))).collect()).expect("the times rise")
}

/// What the array records.
pub fn microphones(array: &Array) -> Result<Vec<Vec<f32>>> {
    let simulator = Simulator::new(RATE_HZ.into(), &[Receiver::Microphones(array)]);
    let mut microphones = simulator.record(&scene(array, wearer_at), frames(tune::DURATION_S))?.remove(0);

    // The simulator sets wind against a scene's sound, so the gust is a scene whose sound is lost under it.
    let length = frames(GUST_S.end - GUST_S.start);
    let faint = Source::still(Random::new(1).noise(length, gain_from_db(GUST_DB - 60.0)), Vec3::x());
    let exposures =
        array.positions_m().iter().map(|place_m| if place_m.y > 0.0 { 1.0 } else { 0.15 }).collect();
    let windy = Scene { wind: Some(Wind { level_db: 60.0, exposures }), ..Scene::new(vec![faint]) };
    for (microphone, gust) in microphones.iter_mut().zip(simulator.record(&windy, length)?.remove(0)) {
        for (frame, wind) in (frames(GUST_S.start)..).zip(gust) {
            microphone[frame] += wind * swell(frame as f64 / f64::from(RATE_HZ), &GUST_S) as f32;
        }
    }
    Ok(microphones)
}

/// What still ears in its place hear, out of the wind.
pub fn truth(array: &Array, hrtf: &Hrtf) -> Result<Vec<Vec<f32>>> {
    let simulator = Simulator::new(RATE_HZ.into(), &[Receiver::Ears { hrtf, head: Orientation::default() }]);
    Ok(simulator.record(&scene(array, |_| Orientation::default()), frames(tune::DURATION_S))?.remove(0))
}

/// In the axes of a head that moves as `head_at` says. Only an array that is worn hears a voice.
fn scene(array: &Array, head_at: fn(f64) -> Orientation) -> Scene {
    let circle = |time_s: f64| 0.8 * direction(360.0 * (time_s / tune::LAST_CHORD_S).min(1.0), 0.0);
    let heard = move |time_s, place_m: Vec3| head_at(time_s).inverse().rotate(&place_m);
    let mut sources = vec![
        Source::moving(tune::melody(RATE_HZ.into()), move |time_s| heard(time_s, circle(time_s))),
        Source::moving(tune::bass(RATE_HZ.into()), move |time_s| heard(time_s, 2.0 * direction(0.0, -15.0))),
    ];
    if let Some(mouth_m) = array.mouth_m() {
        let talk = sounds::talker(RATE_HZ.into(), frames(TALK_S.end - TALK_S.start), 3);
        let fade =
            |frame: usize| VOICE_PEAK * smooth_step((talk.len() - frame) as f64 / frames(0.1) as f64) as f32;
        let talk = talk.iter().enumerate().map(|(frame, sample)| (sample / VOICE_PEAK).tanh() * fade(frame));
        let signal = std::iter::repeat_n(0.0, frames(TALK_S.start)).chain(talk).collect();
        sources.push(Source::own_voice(signal, mouth_m.into()));
    }
    let room = Room { damping: 0.3, scattering: 0.5, ..Room::new(Vec3::new(9.0, 7.0, 4.0), 0.35) };
    Scene { room: Some(room), ..Scene::new(sources) }
}
