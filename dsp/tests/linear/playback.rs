//! The renderer's promises: the design's filters, at the stated delay, whatever the calls, with no allocation.

use earframe_dsp::acoustics::{Array, Baffle, Microphone};
use earframe_dsp::design::Design;
use earframe_dsp::math::{Random, Vec3};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::Controls;

use crate::support::*;

const LINEAR: [&str; 13] = [
    "",
    "method = 'asm'",
    "method = 'asm'; fit = 'ls'; mute = [2]; trim_db = [3.0]",
    "method = 'joint'",
    "method = 'bilateral'",
    "to = 'ambix'; method = 'joint'; order = 2; channels = [5, 4, 3, 2, 1]",
    "to = 'bilateral'",
    "from = 'ambix'; order = 3",
    "from = 'fuma'; order = 2",
    "from = 'ambix'; to = 'ambix'; order = 2",
    "from = 'bilateral'; fit = 'ls'; order = 2",
    "low_latency = true; method = 'bilateral'",
    "low_latency = true",
];

const ENHANCED: [&str; 8] = [
    "enhance = 'adaptive'",
    "enhance = 'adaptive'; from = 'ambix'",
    "enhance = 'adaptive'; to = 'ambix'; order = 3",
    "enhance = 'neural'",
    "enhance = 'neural'; to = 'ambix'",
    "voice_db = 0.0; to = 'bilateral'",
    "wind = 1.0; highpass_hz = 400.0",
    "voice_db = 0.0; wind = 1.0; enhance = 'neural'",
];

/// Every control on the move.
fn restless(design: &Design, frame: usize) -> Controls {
    let time_s = frame as f64 / RATE_HZ;
    let mut controls = turned(design, [400.0 * time_s, 20.0 * (9.0 * time_s).sin(), 10.0]);
    (controls.alpha, controls.amount, controls.gain_db) =
        (time_s.fract(), 1.0 - time_s.fract(), -20.0 * time_s);
    (controls.voice_db, controls.wind, controls.highpass_hz) =
        (-100.0 * time_s, 1.0 - time_s, 400.0 + 500.0 * time_s);
    controls
}

#[test]
fn the_output_is_the_direct_convolution_with_the_designs_filters_at_the_stated_delay() {
    for (settings, rate_hz) in
        LINEAR.into_iter().zip([48_000.0, 44_100.0, 96_000.0, 16_000.0].into_iter().cycle())
    {
        let design = design_with(settings, |setup| setup.rate_hz = rate_hz);
        let (controls, routing) = (restless(&design, 5000), &design.plan().routing);
        let (filters, inputs) = (design.filters(&controls), noise(routing.len(), 1500));
        let sample = |output: usize, frame: usize| {
            let through = |input: usize| {
                let taps = filters.filter(output, input).iter().enumerate();
                let heard = |tap: usize| {
                    inputs[routing[input]].get((frame + filters.delay_frames()).checked_sub(tap)?)
                };
                taps.filter_map(|(tap, &gain)| Some(f64::from(gain) * f64::from(*heard(tap)?))).sum::<f64>()
            };
            (0..routing.len()).map(through).sum::<f64>() as f32
        };
        let expected: Vec<Vec<f32>> = (0..filters.outputs())
            .map(|output| (0..1500).map(|frame| sample(output, frame)).collect())
            .collect();
        for mut renderer in [Renderer::new(&design), Renderer::offline(&design)] {
            renderer.set_controls(controls);
            let difference_db = difference_db(&renderer.render(&inputs), &expected);
            assert!(difference_db < -120.0, "{settings}: {difference_db} dB");
        }
    }
}

#[test]
fn a_pulse_at_the_centre_is_heard_exactly_the_reported_192_or_96_frames_later() {
    for (settings, latency_frames) in [
        ("to = 'ambix'", 192),
        ("method = 'asm'; to = 'ambix'; fit = 'ls'", 192),
        ("to = 'ambix'; method = 'joint'; alpha = 1.0", 192),
        ("to = 'ambix'; low_latency = true", 96),
    ] {
        let at_the_centre =
            Array::model("point", Baffle::Open, vec![Microphone::omni(Vec3::zeros()); 4]).unwrap();
        let design = design_with(settings, |setup| setup.array = Some(at_the_centre.into()));
        let mut pulse = vec![vec![0.0; 600]; 4];
        pulse.iter_mut().for_each(|channel| channel[0] = 1.0);
        let w = &play(&mut Renderer::new(&design), &pulse, |_| 600, |_| controls(&design))[0];
        assert_eq!((0..600).max_by(|&a, &b| w[a].total_cmp(&w[b])), Some(latency_frames));
        assert_eq!(design.latency_frames(), latency_frames);
    }
    assert!(LINEAR.iter().all(|settings| setup(settings).plan().unwrap().latency_frames <= 192));
}

#[test]
fn low_latency_costs_under_a_decibel_but_warns_of_a_wide_array_and_gives_way_to_a_stage() {
    for (array, method) in [("glasses5", "bsm"), ("aria", "asm"), ("easycom", "joint"), ("zylia", "bsm")] {
        let [usual, low] = [false, true].map(|is_low| {
            let settings = format!("method = '{method}'; low_latency = {is_low}");
            let design = design_with(&settings, |setup| setup.array = Some(preset(array)));
            let evaluator = evaluator(&design);
            [0.0, 90.0].map(|yaw_deg| {
                let errors = evaluator.binaural(&turned(&design, [yaw_deg, 0.0, 0.0]));
                [errors.low_complex_db, errors.high_magnitude_db, errors.horizon.mean_ild_error_db()]
            })
        });
        let mut pairs = low.as_flattened().iter().zip(usual.as_flattened());
        assert!(pairs.all(|(low, usual)| *low < usual + 1.0), "{array}: {low:?} against {usual:?}");
    }
    let wide = [-0.5, 0.5].map(|y_m| Microphone::omni(y_m * Vec3::y()));
    let wide = Array::model("wide", Baffle::Open, wide.into()).unwrap();
    let design = design_with("low_latency = true", |setup| setup.array = Some(wide.into()));
    assert!(design.warnings().iter().any(|warning| warning.contains("0.50 m from the centre")));
    for settings in ENHANCED {
        let [usual, low] =
            [false, true].map(|is_low| setup(&format!("{settings}; low_latency = {is_low}")).plan().unwrap());
        assert!(low.latency_frames == usual.latency_frames && low.why_unused("low-latency").is_some());
    }
}

#[test]
fn calls_of_any_length_and_a_reset_give_the_same_samples_while_every_control_moves() {
    for settings in LINEAR.into_iter().chain(ENHANCED) {
        let design = design(settings);
        let (mut renderer, inputs) = (Renderer::new(&design), noise(design.plan().routing.len(), 5000));
        // The controls change at fixed frames, where a host would cut its calls.
        let controls_at = |frame: usize| restless(&design, frame / 1000 * 1000);
        let expected = play(&mut renderer, &inputs, |_| 1000, controls_at);
        let mut random = Random::new(9);
        for frames in [1, 63, 735, 0] {
            renderer.reset();
            let call_frames = |start: usize| {
                (1000 - start % 1000).min(if frames == 0 { 1 + random.below(400) } else { frames })
            };
            assert!(
                play(&mut renderer, &inputs, call_frames, controls_at) == expected,
                "{settings}: calls of {frames}"
            );
        }
        renderer.reset();
        let silence = vec![vec![0.0; 2000]; inputs.len()];
        assert_eq!(energy(&play(&mut renderer, &silence, |_| 512, controls_at).concat()), 0.0, "{settings}");
    }
}

#[test]
fn playing_never_allocates() {
    let large = design_with("", |setup| setup.array = Some(preset("em32")));
    let odd_rate = design_with("fit = 'imagls'", |setup| setup.rate_hz = 22_050.0);
    for design in LINEAR.into_iter().chain(ENHANCED).map(design).chain([large, odd_rate]) {
        let (mut renderer, inputs) = (Renderer::new(&design), noise(36, 100));
        let mut outputs = vec![vec![0.0; 100]; 36];
        let counts = allocation_counter::measure(|| {
            for call in 0..60 {
                renderer.set_controls(restless(&design, 100 * call));
                renderer.process(&inputs, &mut outputs);
                if call == 25 {
                    renderer.reset();
                }
            }
        });
        assert_eq!((counts.count_total, counts.count_current), (0, 0), "{design:?}");
        let (used, spare) = outputs.split_at(design.plan().outputs);
        assert!(energy(&used.concat()) > 0.0 && energy(&spare.concat()) == 0.0);
    }
    // The counter does count.
    assert_eq!(allocation_counter::measure(|| drop(std::hint::black_box(vec![0; 9]))).count_total, 1);
}

#[test]
fn damaged_samples_missing_channels_and_wild_controls_play_as_silence_and_as_the_last_good_value() {
    let design = design("method = 'joint'");
    let mut clean = noise(5, 2000);
    clean[4].fill(0.0);
    clean[1][100..103].fill(0.0);
    let mut damaged = clean[..4].to_vec();
    damaged[1][100..103].copy_from_slice(&[f32::NAN, f32::NEG_INFINITY, 1e30]);

    let mut renderer = Renderer::new(&design);
    let mut wild = turned(&design, [f64::NAN, 0.0, 0.0]);
    (wild.alpha, wild.gain_db) = (f64::INFINITY, f64::NAN);
    renderer.set_controls(wild);
    assert!(renderer.render(&damaged) == Renderer::new(&design).render(&clean));
    assert_eq!(renderer.bad_samples(), 3);
}

#[test]
fn sound_ends_within_the_reported_tail() {
    for settings in LINEAR.into_iter().chain(ENHANCED) {
        let design = design(settings);
        let end = 1000 + design.tail_frames();
        let inputs: Vec<_> = noise(design.plan().routing.len(), 1000)
            .into_iter()
            .map(|sound| [sound, vec![0.0; end]].concat())
            .collect();
        let outputs = play(&mut Renderer::new(&design), &inputs, |_| 512, |_| controls(&design));
        assert!(outputs.iter().all(|output| energy(&output[end..]) <= 1e-12 * energy(output)), "{settings}");
    }
}
