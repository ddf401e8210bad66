//! The neural enhancement, through the renderer.

use std::sync::Arc;

use earframe_dsp::Settings;
use earframe_dsp::acoustics::{Array, Baffle, Hrtf, Microphone, Responses};
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::{Random, Vec3, direction, grid, power_db};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Enhance, Fit, Input, Method, Output};
use earframe_dsp::stages::neural::{Architecture, Description, Model, Shape, after_stages, linear_settings};
use earframe_io::model::{self, shipped};
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, Wind, sounds};
use earframe_lab::signals::{self, difference_db};

const VERSION_1: &[u8] = include_bytes!("fixtures/model_v1.safetensors");
/// A small model for `aria` on the head that the first release gave it.
const FIRST_ARIA: &[u8] = include_bytes!("fixtures/model_v1_first_aria.safetensors");

type Signals = Vec<Vec<f32>>;

fn sphere(name: &str, radius_m: f64) -> Array {
    let angles = [(-70.0, 0.0), (-35.0, 18.0), (0.0, -18.0), (35.0, 18.0), (70.0, 0.0)];
    let microphones =
        angles.map(|(azimuth, elevation)| Microphone::omni(radius_m * direction(azimuth, elevation)));
    Array::model(name, Baffle::RigidSphere { radius_m }, microphones.to_vec()).unwrap()
}

fn glasses() -> Array {
    sphere("my glasses", 0.1)
}

/// Ears that are broad cardioids to either side.
fn hrtf() -> Arc<Hrtf> {
    let directions = grid::fibonacci(200);
    let ear = |gain: f64| (0..32).map(move |tap| if tap == 8 { gain as f32 } else { 0.0 });
    let samples = directions.iter().flat_map(|d| ear(1.0 + 0.8 * d.y).chain(ear(1.0 - 0.8 * d.y))).collect();
    let responses =
        Responses { rate_hz: 48_000.0, directions, receivers: 2, taps: 32, samples, delays_s: vec![] };
    Arc::new(Hrtf::new("cardioids", responses).unwrap())
}

fn setup(rate_hz: f64, change: impl FnOnce(&mut Setup)) -> Setup {
    let mut setup = earframe_io::setup(linear_settings(), hrtf(), rate_hz);
    (setup.array, setup.settings.enhance) = (Some(Arc::new(glasses())), Enhance::Neural);
    change(&mut setup);
    setup
}

fn renderer(rate_hz: f64, change: impl FnOnce(&mut Setup)) -> Renderer {
    Renderer::new(&Design::new(&setup(rate_hz, change)).unwrap())
}

fn linear(setup: &mut Setup) {
    setup.settings.enhance = Enhance::Off;
}

fn preset(name: &str) -> Arc<Array> {
    earframe_io::array::load(name).unwrap().value
}

/// Two talkers in a small room.
fn talkers(rate_hz: f64, frames: usize) -> Scene {
    let talker = |seed, position_m| Source::still(sounds::talker(rate_hz, frames, seed), position_m);
    let sources = vec![talker(1, direction(50.0, 20.0)), talker(2, 1.3 * direction(-120.0, -10.0))];
    let room = Some(Room::new(Vec3::new(6.0, 5.0, 3.0), 0.15));
    Scene { room, snr_db: Some(50.0), ..Scene::new(sources) }
}

/// The microphones, and the true AmbiX.
fn record(array: &Array, scene: &Scene, rate_hz: f64, frames: usize) -> (Signals, Signals) {
    let simulator = Simulator::new(rate_hz, &[Receiver::Microphones(array), Receiver::Ambix { order: 1 }]);
    let mut signals = simulator.record(scene, frames).unwrap();
    (signals.remove(0), signals.remove(0))
}

fn scene(rate_hz: f64, seconds: f64) -> (Signals, Signals) {
    let frames = (seconds * rate_hz) as usize;
    record(&glasses(), &talkers(rate_hz, frames), rate_hz, frames)
}

/// The talkers and the wearer in wind: the microphones, and the true AmbiX without the wearer's direct sound.
fn outdoors(array: &Array) -> (Signals, Signals) {
    let (frames, mouth_m) = (96_000, Vec3::from(array.mouth_m().unwrap()));
    let voice: Vec<_> = sounds::talker(48_000.0, frames, 3).iter().map(|sample| 0.4 * sample).collect();
    let mut scene =
        Scene { wind: Some(Wind { level_db: 0.0, exposures: vec![] }), ..talkers(48_000.0, frames) };
    scene.sources.push(Source::own_voice(voice.clone(), mouth_m));
    let (microphones, mut truth) = record(array, &scene, 48_000.0, frames);
    truth[0].iter_mut().zip(voice).for_each(|(sample, voice)| *sample -= voice / mouth_m.norm() as f32);
    (microphones, truth)
}

/// For `array`, with no high-pass, and with the voice and wind stages at their strongest or off.
fn worn(array: &Arc<Array>, enhance: Enhance, has_stages: bool) -> Renderer {
    renderer(48_000.0, |setup| {
        (setup.array, setup.settings.enhance, setup.settings.highpass_hz) =
            (Some(array.clone()), enhance, Some(0.0));
        (setup.settings.voice_db, setup.settings.wind) = has_stages.then_some((-60.0, 1.0)).unzip();
    })
}

fn energy(signals: &[Vec<f32>]) -> f64 {
    signals::energy(&signals.concat())
}

fn scaled(signals: &Signals, gain: f32) -> Signals {
    signals.iter().map(|channel| channel.iter().map(|x| gain * x).collect()).collect()
}

#[test]
fn it_halves_the_linear_encoders_error_at_every_rate_with_no_shift_in_time() {
    for rate_hz in [16_000.0, 44_100.0, 48_000.0, 96_000.0] {
        let (microphones, truth) = scene(rate_hz, 1.5);
        let before_db = difference_db(&renderer(rate_hz, linear).render(&microphones), &truth);
        let enhanced = renderer(rate_hz, |_| {}).render(&microphones);
        let after_db = difference_db(&enhanced, &truth);
        assert!(after_db < before_db - 3.0, "{before_db:.1} to {after_db:.1} dB at {rate_hz} Hz");
        for shift in [1, truth[0].len() - 1] {
            let mut shifted = truth.clone();
            shifted.iter_mut().for_each(|channel| channel.rotate_left(shift));
            assert!(after_db < difference_db(&enhanced, &shifted), "{rate_hz} Hz");
        }
    }
}

#[test]
fn it_adds_a_frame_less_a_block_of_latency_and_with_no_amount_nothing_else() {
    let (microphones, _) = scene(48_000.0, 0.3);
    for to in [Output::Ambix, Output::Binaural] {
        let [mut off, mut on] = [Enhance::Off, Enhance::Neural].map(|enhance| {
            renderer(48_000.0, |setup| {
                let settings = &mut setup.settings;
                (settings.to, settings.enhance, settings.amount, settings.yaw_deg) = (to, enhance, 0.0, 30.0);
            })
        });
        assert_eq!(on.latency_frames(), off.latency_frames() + 768 - 64);
        assert!(difference_db(&on.render(&microphones), &off.render(&microphones)) < -120.0, "{to}");
    }
}

#[test]
fn to_the_ears_it_is_its_own_ambisonics_through_the_plain_decoder() {
    let (microphones, _) = scene(48_000.0, 0.3);
    let to_ears = |settings: &mut Settings| {
        (settings.to, settings.yaw_deg, settings.gain_db) = (Output::Binaural, 50.0, -3.0)
    };
    let ambisonics = renderer(48_000.0, |_| {}).render(&microphones);
    let mut decoder = renderer(48_000.0, |setup| {
        (setup.array, setup.settings.from, setup.settings.enhance) = (None, Input::Ambix, Enhance::Off);
        to_ears(&mut setup.settings);
    });
    let direct = renderer(48_000.0, |setup| to_ears(&mut setup.settings)).render(&microphones);
    // A file lacks what rings before its start and after its end.
    let middle =
        |signals: Signals| -> Signals { signals.iter().map(|ear| ear[600..13_000].to_vec()).collect() };
    assert!(difference_db(&middle(direct), &middle(decoder.render(&ambisonics))) < -100.0);
}

#[test]
fn the_sound_is_the_same_at_any_level() {
    let (microphones, mut renderer) = (scene(48_000.0, 0.7).0, renderer(48_000.0, |_| {}));
    let reference = renderer.render(&microphones);
    for gain in [1e-4, 0.037, 1e4] {
        let error_db =
            difference_db(&scaled(&renderer.render(&scaled(&microphones, gain)), 1.0 / gain), &reference);
        assert!(error_db < -115.0, "{error_db:.1} dB at a gain of {gain}");
    }
}

#[test]
fn any_blocks_give_the_same_samples_and_a_reset_forgets_everything() {
    let (microphones, mut renderer) = (scene(48_000.0, 0.3).0, renderer(48_000.0, |_| {}));
    let (whole, latency) = (renderer.render(&microphones), renderer.latency_frames());
    renderer.reset();
    // Only what has been heard is given, so equal samples also show that it is causal.
    let (mut random, mut pieces, mut done) = (Random::new(1), whole.clone(), 0);
    while done < whole[0].len() {
        let span = done..whole[0].len().min(done + [1, 63, 735][random.below(3)]);
        let inputs: Vec<_> = microphones.iter().map(|channel| &channel[span.clone()]).collect();
        renderer.process(
            &inputs,
            &mut pieces.iter_mut().map(|channel| &mut channel[span.clone()]).collect::<Vec<_>>(),
        );
        done = span.end;
    }
    assert!(
        pieces.iter().zip(&whole).all(|(pieces, whole)| pieces[latency..] == whole[..whole.len() - latency])
    );
    assert_eq!(energy(&renderer.render(&vec![vec![0.0; 4000]; 5])), 0.0);
}

#[test]
fn settings_of_the_linear_encoder_leave_the_result_alone_and_say_so() {
    let (microphones, _) = scene(48_000.0, 0.5);
    let mut plain = renderer(48_000.0, |setup| setup.settings.fit = Fit::Ls);
    assert!(
        difference_db(&plain.render(&microphones), &renderer(48_000.0, |_| {}).render(&microphones)) < -100.0
    );
    assert!(plain.design().warnings()[0].contains("brings its own encoder"));
}

#[test]
fn input_unlike_any_scene_makes_no_burst() {
    let (speech, mut random) = (scene(48_000.0, 0.5).0, Random::new(2));
    let with = |first: Vec<f32>| [vec![first], speech[1..].to_vec()].concat();
    let mut rumble = random.noise(24_000, 0.05);
    (1..rumble.len()).for_each(|frame| rumble[frame] += 0.99 * rumble[frame - 1]);
    let cases = [
        ("unrelated noises", (0..5).map(|_| random.noise(24_000, 0.1)).collect()),
        ("a dead microphone", with(vec![0.0; 24_000])),
        ("an inverted microphone", with(scaled(&speech, -1.0).remove(0))),
        ("wind on one microphone", with(rumble)),
        ("an offset", with(vec![0.5; 24_000])),
        ("a click", with((0..24_000).map(|frame| if frame == 12_000 { 1e5 } else { 0.0 }).collect())),
    ];
    let (mut neural, mut linear) = (renderer(48_000.0, |_| {}), renderer(48_000.0, linear));
    for (name, input) in cases {
        let excess_db = power_db(energy(&neural.render(&input)) / energy(&linear.render(&input)));
        assert!(excess_db < 6.0, "{name}: {excess_db:.1} dB over the linear encoder");
    }
}

#[test]
fn after_the_voice_and_wind_stages_it_lowers_the_error_that_they_leave() {
    for array in ["glasses5", "aria", "aria-small", "easycom"].map(preset) {
        let (microphones, truth) = outdoors(&array);
        let [alone_db, stages_db, both_db] =
            [(Enhance::Neural, false), (Enhance::Off, true), (Enhance::Neural, true)].map(
                |(enhance, has_stages)| {
                    difference_db(&worn(&array, enhance, has_stages).render(&microphones), &truth)
                },
            );
        println!(
            "{}: {alone_db:.1} dB alone, {stages_db:.1} dB for the stages, {both_db:.1} dB for both",
            array.name()
        );
        assert!(both_db < stages_db - 1.0 && both_db < alone_db - 6.0, "{}", array.name());
    }
}

#[test]
fn what_the_trainer_takes_from_those_stages_is_what_they_hand_on() {
    let array = preset("easycom");
    let (microphones, _) = outdoors(&array);
    let treated = after_stages(worn(&array, Enhance::Off, true).design(), &microphones);
    assert!(power_db(energy(&treated) / energy(&microphones)) < -6.0);
    let expected = worn(&array, Enhance::Off, true).render(&microphones);
    let found = worn(&array, Enhance::Off, false).render(&treated);
    // A file lacks what rings before its start and after its end.
    let middle = |signals: Signals| -> Signals {
        signals.iter().map(|signal| signal[1000..95_000].to_vec()).collect()
    };
    assert!(difference_db(&middle(found), &middle(expected)) < -100.0);
}

#[test]
fn an_untrained_residual_of_any_architecture_is_the_linear_encoder() {
    let (microphones, _) = scene(48_000.0, 0.2);
    let expected = renderer(48_000.0, linear).render(&microphones);
    let encoder = Design::new(&setup(48_000.0, linear)).unwrap().filters(&Settings::default().controls());
    let encoder = encoder.response(&earframe_dsp::stages::neural::bands::bins_at(48_000.0));
    for architecture in [Architecture::BandNet, Architecture::AmbiNet, Architecture::UNet] {
        let shape = Shape { architecture, width: 16, microphones: 5, residual: true };
        let weights =
            shape.graph().unwrap().weights.iter().map(|w| vec![0.0; w.shape.iter().product()]).collect();
        let model = Model::new(
            "untrained".into(),
            Description::new(shape, &glasses(), String::new()),
            &encoder,
            weights,
        )
        .unwrap();
        let found = renderer(48_000.0, |setup| setup.model = Some(Arc::new(model))).render(&microphones);
        // It applies that encoder bin by bin, where the linear path convolves.
        assert!(
            difference_db(&found, &expected) < -37.0,
            "{architecture:?}: {}",
            difference_db(&found, &expected)
        );
    }
}

#[test]
fn what_a_model_cannot_do_is_refused_with_the_way_out() {
    type Change = fn(&mut Setup);
    let refusal = |change: Change| setup(48_000.0, change).plan().unwrap_err().to_string();
    let cases: [(Change, &str); _] = [
        (|setup| setup.array = Some(Arc::new(sphere("helmet", 0.12))), "array helmet, only for glasses5"),
        (|setup| setup.model = Some(shipped()[1].clone()), "trained for the array aria, not for my glasses"),
        (|setup| setup.settings.order = Some(2), "makes order 1, not 2"),
        (|setup| setup.settings.method = Some(Method::Joint), "method asm alone"),
        (|setup| setup.settings.to = Output::Bilateral, "no bilateral output"),
        (|setup| setup.settings.from = Input::Ambix, "needs microphones"),
        (|setup| setup.settings.mute = vec![2], "unmute"),
    ];
    for (change, expected) in cases {
        assert!(refusal(change).contains(expected), "{}", refusal(change));
    }
}

#[test]
fn a_model_file_of_version_1_sounds_as_it_did() {
    let model = model::from_bytes("old".into(), VERSION_1).unwrap();
    assert_eq!(model::to_bytes(&model), VERSION_1);
    let (microphones, truth) = scene(48_000.0, 1.0);
    let found = renderer(48_000.0, |setup| setup.model = Some(Arc::new(model))).render(&microphones);
    assert!((difference_db(&found, &truth) + 6.5).abs() < 0.05, "{} dB", difference_db(&found, &truth));
}

#[test]
fn a_model_for_the_first_aria_plays_on_todays_preset_as_it_did() {
    let (array, model) = (preset("aria"), Arc::new(model::from_bytes("old".into(), FIRST_ARIA).unwrap()));
    assert!(!model.suits(&preset("aria-small")));
    let (microphones, truth) = record(&array, &talkers(48_000.0, 48_000), 48_000.0, 48_000);
    let found = renderer(48_000.0, |setup| (setup.array, setup.model) = (Some(array), Some(model)))
        .render(&microphones);
    assert!((difference_db(&found, &truth) + 3.41).abs() < 0.05, "{} dB", difference_db(&found, &truth));
}

#[test]
fn a_damaged_or_newer_model_file_is_refused() {
    let refusal = |bytes: &[u8]| model::from_bytes("damaged".into(), bytes).unwrap_err().to_string();
    for cut in 0..20 {
        assert!(refusal(&VERSION_1[..cut * cut * cut * 50]).contains("cut short"));
    }
    let edited = |old: &[u8], new: &[u8]| {
        let (mut bytes, at) =
            (VERSION_1.to_vec(), VERSION_1.windows(old.len()).position(|text| text == old).unwrap());
        bytes[at..at + new.len()].copy_from_slice(new);
        refusal(&bytes)
    };
    assert!(edited(br#"format\":1"#, br#"format\":2"#).contains("update Earframe"));
    assert!(edited(br#"width\":16"#, br#"width\":32"#).contains("no tensor \"heard\""));
    assert!(edited(br#"width\":16"#, br#"width\":17"#).contains("in steps of 16"));
    assert!(edited(b"earframe", b"whatever").contains("not an Earframe model"));
    assert!(edited(&VERSION_1[VERSION_1.len() - 8..], &f32::NAN.to_le_bytes()).contains("weight of NaN"));
}
