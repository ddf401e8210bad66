//! Scenes, and their rendering with and without the adaptive stage.

use std::sync::Arc;

use earframe_dsp::Settings;
use earframe_dsp::acoustics::Array;
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::{Orientation, Random, Vec3, direction, grid};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Enhance, Input};
use earframe_io::{array, hrtf};
use earframe_lab::RunningErrors;
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, sounds};
pub use earframe_lab::signals::{difference_db, energy};

pub const RATE_HZ: f64 = 48_000.0;
pub const FRAMES: usize = 72_000;

pub type Sound = Vec<Vec<f32>>;

pub fn preset(name: &str) -> Arc<Array> {
    array::load(name).unwrap().value
}

pub fn yaw(yaw_deg: f64) -> Orientation {
    Orientation::from_degrees(yaw_deg, 0.0, 0.0)
}

/// The adaptive stage on the default method, for an array or for first-order AmbiX.
pub fn setup(array: Option<&Arc<Array>>, rate_hz: f64) -> Setup {
    let mut setup = earframe_io::setup(Settings::default(), hrtf::builtin(), rate_hz);
    setup.settings.enhance = Enhance::Adaptive;
    setup.array = array.cloned();
    if array.is_none() {
        (setup.settings.from, setup.input_channels) = (Input::Ambix, Some(4));
    }
    setup
}

pub fn talker(azimuth_deg: f64, seed: u64) -> Source {
    Source::still(sounds::talker(RATE_HZ, FRAMES, seed), direction(azimuth_deg, 0.0))
}

/// A living room, in which a talker at one metre is a few decibels above the reverberation.
pub fn in_room(sources: Vec<Source>) -> Scene {
    Scene { room: Some(Room::new([7.0, 6.0, 3.0].into(), 0.25)), snr_db: Some(60.0), ..Scene::new(sources) }
}

/// Steady noise from all round.
pub fn diffuse_noise() -> Scene {
    let mut random = Random::new(1);
    Scene::new(
        grid::fibonacci(60).iter().map(|to| Source::still(random.noise(FRAMES, 0.02), to * 3.0)).collect(),
    )
}

/// Sixty people all round, who each clap `claps` times.
pub fn applause(claps: usize) -> Scene {
    let mut random = Random::new(2);
    let person = |to: &Vec3| {
        let mut signal = vec![0.0; FRAMES];
        for _ in 0..claps {
            let (start, level) = (random.below(FRAMES - 600), random.range(0.1, 0.4));
            let burst = (0..600).map(|frame| level * random.normal() * (-f64::from(frame) / 100.0).exp());
            signal[start..].iter_mut().zip(burst).for_each(|(sample, burst)| *sample += burst as f32);
        }
        Source::still(signal, to * 3.0)
    };
    Scene::new(grid::fibonacci(60).iter().map(person).collect())
}

/// What `array`, or else a first-order microphone, records, and what a listener in its place hears.
pub fn record(scene: &Scene, array: Option<&Array>, head: Orientation, rate_hz: f64) -> [Sound; 2] {
    let (input, hrtf) = (array.map_or(Receiver::Ambix { order: 1 }, Receiver::Microphones), hrtf::builtin());
    let simulator = Simulator::new(rate_hz, &[input, Receiver::Ears { hrtf: &hrtf, head }]);
    simulator.record(scene, (FRAMES as f64 * rate_hz / RATE_HZ) as usize).unwrap().try_into().unwrap()
}

/// The linear rendering, and the enhanced one.
pub fn render(design: &Design, input: &Sound, head: Orientation) -> [Sound; 2] {
    let (mut renderer, mut controls) = (Renderer::new(design), design.setup().settings.controls());
    [0.0, 1.0].map(|amount| {
        (controls.head, controls.amount) = (head, amount);
        renderer.set_controls(controls);
        renderer.render(input)
    })
}

/// The errors of both renderings. They are printed under `name`, as a row of `docs/adaptive.md`.
pub fn errors(
    name: &str,
    design: &Design,
    [input, truth]: &[Sound; 2],
    head: Orientation,
) -> [RunningErrors; 2] {
    let [a, b] =
        render(design, input, head).map(|ears| RunningErrors::of(&ears, truth, design.setup().rate_hz));
    println!(
        "| {name} | {:.1} → {:.1} | {:.0} → {:.0} | {:.1} → {:.1} | {:.2} → {:.2} |",
        a.ild_db, b.ild_db, a.itd_us, b.itd_us, a.magnitude_db, b.magnitude_db, a.coherence, b.coherence
    );
    [a, b]
}
