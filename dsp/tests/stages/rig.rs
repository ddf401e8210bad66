//! Scenes, and their rendering with and without a stage.

use std::sync::Arc;

use earframe_dsp::Settings;
use earframe_dsp::acoustics::{Array, ArrayKind, Baffle, Bins, Microphone, hearing};
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::{Orientation, Random, Vec3, direction, grid, power_db};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Controls, Enhance, Input};
use earframe_dsp::spatial::{Framing, Stft};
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

/// A design for `array`, with no stage on but those that `change` turns on.
pub fn design_for(array: &Arc<Array>, change: impl FnOnce(&mut Setup)) -> Design {
    let mut setup = setup(Some(array), RATE_HZ);
    setup.settings.enhance = Enhance::Off;
    change(&mut setup);
    Design::new(&setup).unwrap()
}

pub fn on_sphere(radius_m: f64, directions: impl IntoIterator<Item = Vec3>) -> Arc<Array> {
    let microphones = directions.into_iter().map(|to| Microphone::omni(to.normalize() * radius_m)).collect();
    Array::model("sphere", Baffle::RigidSphere { radius_m }, microphones).unwrap().into()
}

/// The presets of four, five, six and seven microphones.
pub const WORN: [&str; 4] = ["easycom", "glasses5", "semicircle6", "aria"];

/// A person whom the preset does not know: their head's size against its sphere, and how far down their mouth is.
/// Their head's centre is level with the microphones, wherever the preset has it.
#[derive(Debug, Clone, Copy)]
pub struct Wearer {
    size: f64,
    mouth_elevation_deg: f64,
}

pub const WEARERS: [Wearer; 2] =
    [Wearer { size: 1.1, mouth_elevation_deg: -33.0 }, Wearer { size: 0.95, mouth_elevation_deg: -52.0 }];

impl Wearer {
    fn radius_m(self, array: &Array) -> f64 {
        let ArrayKind::Model { baffle: Baffle::RigidSphere { radius_m }, .. } = array.kind() else {
            panic!("not worn")
        };
        self.size * radius_m
    }

    pub fn says(self, array: &Array, signal: Vec<f32>) -> Source {
        Source::own_voice(signal, (self.radius_m(array) + 0.015) * direction(0.0, self.mouth_elevation_deg))
    }

    pub fn voice(self, array: &Array, seed: u64) -> Source {
        self.says(array, sounds::talker(RATE_HZ, FRAMES, seed))
    }

    /// What `array` records on this head.
    pub fn records(self, array: &Array, scene: &Scene) -> Sound {
        let places_m = array.positions_m();
        let centre_m =
            Vec3::z() * places_m.iter().map(|place_m| place_m.z).sum::<f64>() / places_m.len() as f64;
        microphones(
            &on_sphere(self.radius_m(array), places_m.iter().map(|place_m| place_m - centre_m)),
            scene,
            RATE_HZ,
        )
    }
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

/// What `array` records, and what a listener hears with each of two `heads`.
pub fn record_for(scene: &Scene, array: &Array, heads: [Orientation; 2]) -> (Sound, [Sound; 2]) {
    let hrtf = hrtf::builtin();
    let [first, second] = heads.map(|head| Receiver::Ears { hrtf: &hrtf, head });
    let simulator = Simulator::new(RATE_HZ, &[Receiver::Microphones(array), first, second]);
    let [input, first, second] = simulator.record(scene, FRAMES).unwrap().try_into().unwrap();
    (input, [first, second])
}

pub fn microphones(array: &Array, scene: &Scene, rate_hz: f64) -> Sound {
    let frames = (FRAMES as f64 * rate_hz / RATE_HZ) as usize;
    Simulator::new(rate_hz, &[Receiver::Microphones(array)]).record(scene, frames).unwrap().remove(0)
}

pub fn mixed(first: &Sound, second: &Sound) -> Sound {
    first.iter().zip(second).map(|(a, b)| a.iter().zip(b).map(|(a, b)| a + b).collect()).collect()
}

pub fn scaled(sound: &Sound, gain: f32) -> Sound {
    sound.iter().map(|channel| channel.iter().map(|sample| sample * gain).collect()).collect()
}

pub fn after(frames: usize, sound: &Sound) -> Sound {
    sound.iter().map(|channel| channel[frames..].to_vec()).collect()
}

/// On no particular scale.
pub fn level_db(sound: &[Vec<f32>]) -> f64 {
    power_db(energy(&sound.concat()))
}

/// The level in twelve of the ear's bands, from 200 Hz to 6 kHz.
pub fn bands_db(signal: &[f32]) -> Vec<f64> {
    let bins = Bins::for_rate(RATE_HZ);
    let mut powers = vec![0.0; bins.count()];
    Stft::new(1, 0, Framing::half_overlap(bins.fft_frames())).process(signal, &mut [], |spectrum, _| {
        powers.iter_mut().zip(spectrum).for_each(|(power, value)| *power += f64::from(value.norm_sqr()));
    });
    let level_db =
        |band: &Vec<f64>| power_db(band.iter().zip(&powers).map(|(gain, power)| gain * power).sum());
    hearing::gammatone(&bins, 200.0..=6000.0, 12).iter().map(level_db).collect()
}

pub fn tone(frequency_hz: f64, frames: usize) -> Vec<f32> {
    (0..frames)
        .map(|frame| 0.1 * (std::f64::consts::TAU * frequency_hz * frame as f64 / RATE_HZ).sin() as f32)
        .collect()
}

/// The sharpest edge in a low tone, by the fourth difference, against a jump as large as the tone's peak. The first
/// and last tenth of a second are left out.
pub fn click_db(sound: &Sound) -> f64 {
    let windows = || sound.iter().flat_map(|channel| channel[4800..channel.len() - 4800].windows(5));
    let edge = windows()
        .map(|x| (x[0] - 4.0 * x[1] + 6.0 * x[2] - 4.0 * x[3] + x[4]).abs() / 3.0)
        .fold(0.0, f32::max);
    2.0 * power_db((edge / windows().map(|x| x[0].abs()).fold(0.0, f32::max)).into())
}

/// A whole rendering, with the design's own controls as `change` leaves them.
pub fn render_with(design: &Design, input: &Sound, change: impl FnOnce(&mut Controls)) -> Sound {
    let (mut renderer, mut controls) = (Renderer::new(design), design.setup().settings.controls());
    change(&mut controls);
    renderer.set_controls(controls);
    renderer.render(input)
}

/// Plays `input` from a reset, in calls whose lengths `next_frames` picks, with the controls that `automate` sets at
/// the first frame of each. The latency stays in.
pub fn play(
    renderer: &mut Renderer,
    input: &Sound,
    mut next_frames: impl FnMut() -> usize,
    automate: impl Fn(usize, &mut Controls),
) -> Sound {
    let (mut output, mut done) = (vec![vec![0.0; input[0].len()]; renderer.design().plan().outputs], 0);
    let mut controls = renderer.design().setup().settings.controls();
    renderer.reset();
    while done < input[0].len() {
        let frames = done..input[0].len().min(done + next_frames());
        automate(done, &mut controls);
        renderer.set_controls(controls);
        let inputs: Vec<_> = input.iter().map(|channel| &channel[frames.clone()]).collect();
        renderer.process(
            &inputs,
            &mut output.iter_mut().map(|channel| &mut channel[frames.clone()]).collect::<Vec<_>>(),
        );
        done = frames.end;
    }
    output
}

/// The linear rendering, and the enhanced one.
pub fn render(design: &Design, input: &Sound, head: Orientation) -> [Sound; 2] {
    [0.0, 1.0].map(|amount| {
        render_with(design, input, |controls| (controls.head, controls.amount) = (head, amount))
    })
}

/// The errors of both renderings. They are printed under `name`.
pub fn errors(
    name: &str,
    design: &Design,
    [input, truth]: &[Sound; 2],
    head: Orientation,
) -> [RunningErrors; 2] {
    let both =
        render(design, input, head).map(|ears| RunningErrors::of(&ears, truth, design.setup().rate_hz));
    print_row(name, both);
    both
}

pub fn print_row(name: &str, both: [RunningErrors; 2]) {
    println!("| {} |", crate::tables::row(name, both));
}

/// In any of the four errors.
#[track_caller]
pub fn assert_no_tenth_worse([linear, adaptive]: [RunningErrors; 2]) {
    let all = |errors: RunningErrors| [errors.ild_db, errors.itd_us, errors.magnitude_db, errors.coherence];
    let holds = all(linear).into_iter().zip(all(adaptive)).all(|(linear, adaptive)| adaptive < 1.1 * linear);
    assert!(holds, "{linear:?} became {adaptive:?}");
}

/// The preset's microphones, as ears of the built-in head.
pub fn hardware(name: &str) -> Array {
    earframe_lab::hardware::on_a_measured_head(&preset(name), &hrtf::builtin())
}
