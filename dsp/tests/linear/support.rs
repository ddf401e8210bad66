//! Set-ups and signals that the tests share.

use std::f64::consts::TAU;
use std::sync::Arc;

use earframe_dsp::Settings;
use earframe_dsp::acoustics::{Array, Bins, Hrtf, Responses};
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::{C32, C64, Orientation, Random, Vec3};
use earframe_dsp::measure::{BinauralErrors, Evaluator};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Controls, Input};
pub use earframe_lab::signals::{difference_db, energy};

pub const RATE_HZ: f64 = 48_000.0;

pub fn preset(name: &str) -> Arc<Array> {
    earframe_io::array::load(name).unwrap().value
}

/// Settings written as in a file, with `;` between them. Microphones are those of `glasses5`.
pub fn setup(settings: &str) -> Setup {
    let settings: Settings = toml::from_str(&settings.replace(';', "\n").replace('\'', "\"")).unwrap();
    let array = (settings.from == Input::Mics).then(|| preset("glasses5"));
    let mut setup = earframe_io::setup(settings, earframe_io::hrtf::builtin(), RATE_HZ);
    setup.array = array;
    setup
}

pub fn design(settings: &str) -> Design {
    Design::new(&setup(settings)).unwrap()
}

pub fn design_with(settings: &str, change: impl FnOnce(&mut Setup)) -> Design {
    let mut setup = setup(settings);
    change(&mut setup);
    Design::new(&setup).unwrap()
}

pub fn evaluator(design: &Design) -> Evaluator {
    Evaluator::new(design, &()).unwrap()
}

/// The design's own controls.
pub fn controls(design: &Design) -> Controls {
    design.setup().settings.controls()
}

/// The same with the head turned.
pub fn turned(design: &Design, [yaw_deg, pitch_deg, roll_deg]: [f64; 3]) -> Controls {
    let mut controls = controls(design);
    controls.head = Orientation::from_degrees(yaw_deg, pitch_deg, roll_deg);
    controls
}

pub fn binaural(design: &Design) -> BinauralErrors {
    evaluator(design).binaural(&controls(design))
}

pub fn head(responses: Responses) -> Arc<Hrtf> {
    Arc::new(Hrtf::new("test head", responses).unwrap())
}

pub fn noise(channels: usize, frames: usize) -> Vec<Vec<f32>> {
    let mut random = Random::new(7);
    (0..channels).map(|_| random.noise(frames, 0.1)).collect()
}

/// What the design's inputs make of a tone from `direction`. The frequency is a multiple of 100 Hz.
pub fn tone(design: &Design, frequency_hz: f64, direction: Vec3, frames: usize) -> Vec<Vec<f32>> {
    let gains: Vec<C32> = match design.plan().input_order {
        Some(order) => earframe_dsp::math::harmonics::sn3d(order, &direction)
            .iter()
            .map(|&y| C32::from(y as f32))
            .collect(),
        None => {
            let heard =
                design.setup().array.as_ref().unwrap().spectra(&Bins::new(RATE_HZ, 480), &[direction]);
            (0..heard.rows()).map(|row| heard.at((frequency_hz / 100.0) as usize, row, 0)).collect()
        }
    };
    let sample = |gain: C32, frame: usize| {
        (C64::new(gain.re.into(), gain.im.into()) * C64::cis(TAU * frequency_hz * frame as f64 / RATE_HZ)).re
            as f32
    };
    gains.iter().map(|&gain| (0..frames).map(|frame| sample(gain, frame)).collect()).collect()
}

/// Plays `inputs` in calls of the given lengths, with `controls_at` set before each. The latency stays in.
pub fn play(
    renderer: &mut Renderer,
    inputs: &[Vec<f32>],
    mut call_frames: impl FnMut(usize) -> usize,
    controls_at: impl Fn(usize) -> Controls,
) -> Vec<Vec<f32>> {
    let frames = inputs[0].len();
    let mut outputs = vec![vec![0.0; frames]; renderer.design().plan().outputs];
    let mut start = 0;
    while start < frames {
        let end = frames.min(start + call_frames(start));
        renderer.set_controls(controls_at(start));
        let inputs: Vec<_> = inputs.iter().map(|channel| &channel[start..end]).collect();
        renderer.process(
            &inputs,
            &mut outputs.iter_mut().map(|channel| &mut channel[start..end]).collect::<Vec<_>>(),
        );
        start = end;
    }
    outputs
}
