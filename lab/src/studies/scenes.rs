//! Fixed filters against the enhancements, on simulated talkers.

use crate::RunningErrors;
use crate::scene::{Receiver, Room, Scene, Simulator, Source, sounds};
use anyhow::Result;
use earframe_dsp::design::Design;
use earframe_dsp::math::{Orientation, Random, direction};
use earframe_dsp::render::Renderer;
use earframe_io::{array, hrtf};

use super::study::{Exhibit, setup};

const ARRAY: &str = "glasses5";
const RATE_HZ: f64 = 48_000.0;
const FRAMES: usize = 96_000;
const SCENES: u64 = 4;
const YAWS_DEG: [f64; 2] = [0.0, 90.0];
const METHODS: [&str; 4] = ["", "--fit imagls", "--enhance neural", "--enhance adaptive"];

/// Talkers on the horizon at one metre: the first anywhere, and the others spread round from there.
fn scene(talkers: u64, reverberation_s: Option<f64>, seed: u64) -> Scene {
    let mut random = Random::new(seed);
    let first_deg = 360.0 * (seed as f64 + random.range(0.0, 1.0)) / SCENES as f64;
    let talker = |index: u64| {
        let azimuth_deg = first_deg + 360.0 * index as f64 / talkers as f64 + random.range(-20.0, 20.0);
        Source::still(sounds::talker(RATE_HZ, FRAMES, random.bits()), direction(azimuth_deg, 0.0))
    };
    Scene {
        room: reverberation_s.map(|time_s| Room::new([7.0, 6.0, 3.0].into(), time_s)),
        snr_db: Some(60.0),
        seed,
        ..Scene::new((0..talkers).map(talker).collect())
    }
}

pub fn table() -> Result<Exhibit> {
    let (array, hrtf) = (array::load(ARRAY)?.value, hrtf::builtin());
    let heads = YAWS_DEG.map(|yaw_deg| Orientation::from_degrees(yaw_deg, 0.0, 0.0));
    let ears = heads.map(|head| Receiver::Ears { hrtf: &hrtf, head });
    let simulator = Simulator::new(RATE_HZ, &[&[Receiver::Microphones(&array)], &ears[..]].concat());
    let renderer = |flags| Ok(Renderer::offline(&Design::new(&setup(&format!("--array {ARRAY} {flags}"))?)?));
    let mut renderers = METHODS.into_iter().map(renderer).collect::<Result<Vec<_>>>()?;

    let mut rows = Vec::new();
    for (talkers, reverberation_s) in
        [1, 3].into_iter().flat_map(|n| [None, Some(0.25), Some(0.6)].map(|t| (n, t)))
    {
        let record = |seed| simulator.record(&scene(talkers, reverberation_s, seed), FRAMES);
        let recordings = (0..SCENES).map(record).collect::<Result<Vec<_>, _>>()?;
        let room = reverberation_s.map_or("none".into(), |time_s| format!("{time_s} s"));
        for (at, (head, yaw_deg)) in heads.into_iter().zip(YAWS_DEG).enumerate() {
            let cells: Vec<_> =
                renderers.iter_mut().map(|renderer| cell(renderer, head, &recordings, 1 + at)).collect();
            rows.push(format!("{talkers} | {room} | {yaw_deg}° | {}", cells.join(" | ")));
        }
    }
    Ok(Exhibit::new("Talkers | Reverberation | Yaw | Linear | iMagLS | Neural | Adaptive", rows, &[]))
}

/// The mean errors over `recordings`, each of which holds the microphones first and the true ears at `truth`.
fn cell(
    renderer: &mut Renderer,
    head: Orientation,
    recordings: &[Vec<Vec<Vec<f32>>>],
    truth: usize,
) -> String {
    let mut controls = renderer.design().setup().settings.controls();
    controls.head = head;
    renderer.set_controls(controls);
    let errors = |sound: &Vec<Vec<_>>| RunningErrors::of(&renderer.render(&sound[0]), &sound[truth], RATE_HZ);
    let RunningErrors { ild_db, itd_us, magnitude_db, coherence } =
        RunningErrors::mean(&recordings.iter().map(errors).collect::<Vec<_>>());
    format!("{ild_db:.1} / {itd_us:.0} / {magnitude_db:.1} / {coherence:.2}")
}
