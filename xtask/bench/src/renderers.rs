//! The whole renderer, a block at a time.

use anyhow::Result;
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::{Orientation, Random, direction};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Enhance, Output, Profile};
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, Wind, sounds};
use earframe_lab::studies::table;

use crate::cases::{Case, EIGHT, MOUTH_M, setup};
use crate::{RATE_HZ, clock};

const BLOCK_FRAMES: usize = 64;
const BLOCK_S: f64 = BLOCK_FRAMES as f64 / RATE_HZ;
const BLOCKS: usize = 4000;
const RUNS: usize = 5;

const TURN_DEG_S: f64 = 120.0;

/// A tracker on a resting head: the standard deviation of each angle, and the blocks from one pose to the next.
const JITTER_DEG: f64 = 0.1;
const POSE_BLOCKS: usize = 8;

const RENDERERS: [Case; 10] = [
    ("5 microphones", Some("glasses5"), |_| {}),
    ("5 microphones, low latency", Some("glasses5"), |s| s.settings.low_latency = true),
    ("8 microphones", Some(EIGHT), |_| {}),
    ("32 microphones", Some("em32"), |_| {}),
    ("5 microphones, adaptive", Some("glasses5"), |s| s.settings.enhance = Enhance::Adaptive),
    ("8 microphones, adaptive", Some(EIGHT), |s| s.settings.enhance = Enhance::Adaptive),
    ("8 microphones, `everyday`", Some(EIGHT), |s| assert_eq!(s.apply_profile(Profile::Everyday, &[]), [])),
    ("32 microphones, adaptive", Some("em32"), |s| s.settings.enhance = Enhance::Adaptive),
    ("8 microphones, adaptive, to fifth-order AmbiX", Some(EIGHT), |s| {
        (s.settings.enhance, s.settings.to, s.settings.order) = (Enhance::Adaptive, Output::Ambix, Some(5));
    }),
    ("5 microphones, neural", Some("glasses5"), |s| s.settings.enhance = Enhance::Neural),
];

/// The mean loads, and then the blocks' times while the head turns.
pub fn loads() -> Result<String> {
    let (mut loads, mut tails) = (Vec::new(), Vec::new());
    let (still, jitter, turning) = (turn(0.0), jitter(), turn(TURN_DEG_S));
    for case in RENDERERS {
        let setup = setup(case)?;
        let (mut renderer, sound) = (Renderer::new(&Design::new(&setup)?), talkers(&setup)?);
        let mut runs_s = |(gain, poses): (f32, &Vec<Orientation>)| {
            let sound: Vec<_> =
                sound.iter().map(|channel| channel.iter().map(|x| gain * x).collect()).collect();
            [(); RUNS].map(|()| block_times_s(&mut renderer, &sound, poses))
        };
        let all_s =
            [(1.0, &still), (1.0, &jitter), (1.0, &turning), (0.0, &still), (1e-38, &still)].map(&mut runs_s);
        let means = all_s.each_ref().map(|runs_s| load(&best_s(runs_s)));
        loads.push(format!("{} | {}", case.0, means.join(" | ")));

        let [_, _, turning_s, ..] = &all_s;
        let (best_s, last_s) = (sorted(best_s(turning_s)), sorted(turning_s[RUNS - 1].clone()));
        let [slowest_best, tail, slowest] =
            [best_s[BLOCKS - 1], last_s[BLOCKS * 999 / 1000], last_s[BLOCKS - 1]]
                .map(|time_s| format!("{:.0} µs", 1e6 * time_s));
        tails.push(format!("{} | {slowest_best} | {} | {tail} | {slowest}", case.0, load(&last_s)));
    }
    let loads = table("Mean load, best of five | Still | Jitter | Turning | Silence | Denormals", loads);
    let heading = "Head turning | Best of five: slowest block | One run: mean load | One run: 99.9th percentile | \
                   One run: slowest block";
    Ok(format!("{loads}\n{}", table(heading, tails)))
}

/// A pose for each block.
fn turn(speed_deg_s: f64) -> Vec<Orientation> {
    (0..BLOCKS)
        .map(|block| Orientation::from_degrees(speed_deg_s * block as f64 * BLOCK_S, 0.0, 0.0))
        .collect()
}

fn jitter() -> Vec<Orientation> {
    let mut random = Random::new(1);
    let held_pose = |_| {
        let [yaw_deg, pitch_deg, roll_deg] = [(); 3].map(|()| JITTER_DEG * random.normal());
        [Orientation::from_degrees(yaw_deg, pitch_deg, roll_deg); POSE_BLOCKS]
    };
    (0..BLOCKS / POSE_BLOCKS).flat_map(held_pose).collect()
}

/// Four talkers in a room, who keep every track of the adaptive stage at work; and the wearer and wind, for their stages.
fn talkers(setup: &Setup) -> Result<Vec<Vec<f32>>> {
    let frames = BLOCKS * BLOCK_FRAMES;
    let talker =
        |seed: u64| Source::still(sounds::talker(RATE_HZ, frames, seed), direction(95.0 * seed as f64, 0.0));
    let wearer = setup
        .settings
        .voice_db
        .map(|_| Source::own_voice(sounds::talker(RATE_HZ, frames, 4), MOUTH_M.into()));
    let scene = Scene {
        room: Some(Room::new([6.0, 5.0, 3.0].into(), 0.2)),
        wind: setup.settings.wind.map(|_| Wind { level_db: -10.0, exposures: Vec::new() }),
        ..Scene::new((0..4).map(talker).chain(wearer).collect())
    };
    let receivers: Vec<_> = setup.array.iter().map(|array| Receiver::Microphones(array)).collect();
    Ok(Simulator::new(RATE_HZ, &receivers).record(&scene, frames)?.concat())
}

/// One run, from a reset. The first block after that, which may solve a whole set of filters, is not timed.
fn block_times_s(renderer: &mut Renderer, sound: &[Vec<f32>], poses: &[Orientation]) -> Vec<f64> {
    let mut controls = renderer.design().setup().settings.controls();
    let mut output = vec![[0.0; BLOCK_FRAMES]; renderer.design().plan().outputs];
    renderer.reset();
    renderer.set_controls(controls);
    renderer.process(&[[0.0; BLOCK_FRAMES]], &mut output);
    let time_s = |(block, &head): (usize, &Orientation)| {
        controls.head = head;
        let input: Vec<_> =
            sound.iter().map(|channel| &channel[block * BLOCK_FRAMES..][..BLOCK_FRAMES]).collect();
        clock::once_s(|| {
            renderer.set_controls(controls);
            renderer.process(&input, &mut output);
        })
    };
    poses.iter().enumerate().map(time_s).collect()
}

/// Each block's best time over runs of the same sound. A block that is slow by its own work is slow in all of them.
fn best_s(runs_s: &[Vec<f64>]) -> Vec<f64> {
    (0..BLOCKS).map(|block| runs_s.iter().map(|run_s| run_s[block]).fold(f64::INFINITY, f64::min)).collect()
}

fn sorted(mut times_s: Vec<f64>) -> Vec<f64> {
    times_s.sort_by(f64::total_cmp);
    times_s
}

/// The mean share of a core.
fn load(times_s: &[f64]) -> String {
    format!("{:.2}%", 100.0 * times_s.iter().sum::<f64>() / (BLOCKS as f64 * BLOCK_S))
}
