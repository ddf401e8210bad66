//! What the stage gains, and that it loses nothing where it has nothing to find.

use std::sync::Arc;

use earframe_dsp::acoustics::{Array, Bins, hearing, widen};
use earframe_dsp::design::Design;
use earframe_dsp::math::{C64, Random, Vec3, direction, fft, grid, power_db};
use earframe_dsp::measure::errors::mean;
use earframe_dsp::spatial::{Framing, Stft};
use earframe_lab::RunningErrors;
use earframe_lab::hardware::measured_at;
use earframe_lab::scene::{Scene, Source, sounds};

use crate::rig::*;
use crate::tables::{ERRORS, publish, row};

fn design(array: Option<&Arc<Array>>) -> Design {
    Design::new(&setup(array, RATE_HZ)).unwrap()
}

#[track_caller]
fn assert_gains([linear, adaptive]: [RunningErrors; 2], most_ild_share: f64) {
    assert!(adaptive.ild_db < most_ild_share * linear.ild_db, "{linear:?} became {adaptive:?}");
    assert!(adaptive.magnitude_db < linear.magnitude_db, "{linear:?} became {adaptive:?}");
}

#[test]
fn one_dry_talker_is_placed_within_the_audible_limits_at_any_yaw() {
    let array = preset("glasses5");
    let (design, scene) = (design(Some(&array)), Scene::new(vec![talker(35.0, 1)]));
    for yaw_deg in [0.0, 90.0, 180.0, -70.0] {
        let sound = record(&scene, Some(&array), yaw(yaw_deg), RATE_HZ);
        let [_, found] = errors(&format!("Dry talker, yaw {yaw_deg}°"), &design, &sound, yaw(yaw_deg));
        assert!(found.ild_db < 0.45 && found.magnitude_db < 0.25 && found.itd_us < 8.0, "{found:?}");
    }
}

#[test]
fn it_gains_on_arrays_of_every_kind() {
    let scene = in_room(vec![talker(20.0, 1), talker(-130.0, 2)]);
    let presets = ["easycom", "tetramic", "glasses5", "semicircle6", "aria", "uma8", "zylia"];
    let others =
        [("eight on a sphere", Some(on_sphere(0.09, grid::fibonacci(8)))), ("first-order AmbiX", None)];
    let mut rows = Vec::new();
    for (name, array) in presets.map(|name| (name, Some(preset(name)))).into_iter().chain(others) {
        let sound = record(&scene, array.as_deref(), yaw(90.0), RATE_HZ);
        let both = errors(&format!("Two talkers, {name}"), &design(array.as_ref()), &sound, yaw(90.0));
        assert_gains(both, 0.75);
        rows.push(row(name, both));
    }
    publish("arrays", &format!("Input | {ERRORS}"), rows);
}

#[test]
fn it_gains_when_the_model_is_wrong() {
    let model = preset("glasses5");
    let (design, mut random) = (design(Some(&model)), Random::new(3));
    let mut worn = |radius_m: f64, error_m: f64| {
        let astray = |place: &Vec3| place + place.cross(&random.direction()).normalize() * error_m;
        on_sphere(radius_m, model.positions_m().iter().map(astray).collect::<Vec<_>>())
    };
    for (name, array, gain_error_db, snr_db) in [
        ("No error", worn(0.1, 0.0), 0.0, 60.0),
        ("Gains off by 1 dB", worn(0.1, 0.0), 1.0, 60.0),
        ("Positions off by 3 mm", worn(0.1, 0.003), 0.0, 60.0),
        ("A head 10% smaller", worn(0.09, 0.0), 0.0, 60.0),
        ("A head 10% larger", worn(0.11, 0.0), 0.0, 60.0),
        ("Sensor noise 30 dB down", worn(0.1, 0.0), 0.0, 30.0),
        ("All at once", worn(0.09, 0.003), 1.0, 30.0),
    ] {
        let scene = Scene { gain_error_db, snr_db: Some(snr_db), ..in_room(vec![talker(20.0, 1)]) };
        assert_gains(
            errors(name, &design, &record(&scene, Some(&array), yaw(90.0), RATE_HZ), yaw(90.0)),
            0.52,
        );
    }
}

#[test]
fn it_gains_when_the_array_is_known_only_on_the_horizon() {
    let array = preset("aria");
    let sound = record(&in_room(vec![talker(20.0, 1)]), Some(&array), yaw(90.0), RATE_HZ);
    assert_gains(
        errors(
            "Known on a ring, aria",
            &design(Some(&measured_at(&array, &[0.0]).into())),
            &sound,
            yaw(90.0),
        ),
        0.45,
    );
}

#[test]
fn it_follows_a_talker_who_circles_the_wearer() {
    let array = preset("glasses5");
    let circling = Source::moving(sounds::talker(RATE_HZ, FRAMES, 1), |time_s| direction(90.0 * time_s, 0.0));
    let sound = record(&Scene::new(vec![circling]), Some(&array), yaw(90.0), RATE_HZ);
    assert_gains(
        errors("A dry talker circling at 90° a second", &design(Some(&array)), &sound, yaw(90.0)),
        0.1,
    );
}

#[test]
fn the_wearers_voice_is_not_raised_by_three_decibels() {
    for device in WORN {
        let (array, mut worst_db) = (preset(device), f64::MIN);
        let design = design(Some(&array));
        for wearer in WEARERS {
            let voice = wearer.records(&array, &Scene::new(vec![wearer.voice(&array, 2)]));
            for yaw_deg in [0.0, 90.0] {
                let [linear, adaptive] = render(&design, &voice, yaw(yaw_deg));
                worst_db = worst_db.max(level_db(&adaptive) - level_db(&linear));
            }
        }
        println!("The own voice, {device}: {worst_db:+.1} dB");
        assert!(worst_db < 3.0, "{device}: {worst_db} dB");
    }
}

/// The wearer speaks for the first half, far louder than the talker.
#[test]
fn the_wearers_voice_leaves_a_talker_in_place() {
    let (array, half) = (preset("glasses5"), FRAMES / 2);
    let voice = Source::own_voice(sounds::talker(RATE_HZ, half - 2400, 2), array.mouth_m().unwrap().into());
    let [mut input, truth] = record(&in_room(vec![talker(20.0, 1)]), Some(&array), yaw(90.0), RATE_HZ);
    input = mixed(&input, &microphones(&array, &Scene::new(vec![voice]), RATE_HZ));
    let errors = render(&design(Some(&array)), &input, yaw(90.0))
        .map(|ears| RunningErrors::of(&after(half, &ears), &after(half, &truth), RATE_HZ));
    assert_gains(errors, 0.6);
}

/// How much the error of the level moves between the audible stretches of 20 ms: pumping.
fn unsteadiness_db(ears: &Sound, truth: &Sound) -> f64 {
    mean(ears.iter().zip(truth).map(|(ear, truth)| {
        let loudest = truth.chunks(960).map(energy).fold(0.0, f64::max);
        let stretches =
            ear.chunks(960).zip(truth.chunks(960)).filter(|(_, truth)| energy(truth) > 1e-3 * loudest);
        let errors: Vec<f64> =
            stretches.map(|(found, truth)| power_db(energy(found) / energy(truth))).collect();
        let centre = mean(errors.iter().copied());
        mean(errors.iter().map(|error| (error - centre).powi(2))).sqrt()
    }))
}

#[test]
fn it_is_never_a_tenth_worse_than_the_linear_filters() {
    let crowd = in_room((0..6).map(|seed| talker(57.0 * seed as f64, seed)).collect());
    let scenes = [
        ("Diffuse noise", diffuse_noise()),
        ("Sparse applause", applause(2)),
        ("Dense applause", applause(12)),
        ("Six talkers", crowd),
    ];
    for (device, yaw_deg) in [("glasses5", 0.0), ("glasses5", 90.0), ("easycom", 0.0), ("aria", 45.0)] {
        let (array, head) = (preset(device), yaw(yaw_deg));
        let design = design(Some(&array));
        for (name, scene) in &scenes {
            let sound = record(scene, Some(&array), head, RATE_HZ);
            let [a, b] = errors(&format!("{name}, {device}, yaw {yaw_deg}°"), &design, &sound, head);
            let [pumps, pumps_now] =
                render(&design, &sound[0], head).map(|ears| unsteadiness_db(&ears, &sound[1]));
            assert_no_tenth_worse([a, b]);
            assert!(pumps_now < 1.1 * pumps, "{name}, {device}: {pumps} dB became {pumps_now} dB");
        }
    }
}

/// The complex coherence between the ears, in the ear's bands from 200 Hz to 3 kHz.
fn coherences(ears: &Sound) -> Vec<C64> {
    let bins = Bins::for_rate(RATE_HZ);
    let mut sums = vec![[C64::ZERO; 3]; bins.count()];
    Stft::new(2, 0, Framing::half_overlap(bins.fft_frames())).process(
        &ears.concat(),
        &mut [],
        |spectra, _| {
            for (bin, sums) in sums.iter_mut().enumerate() {
                let [left, right] = [bin, bins.count() + bin].map(|at| widen(spectra[at]));
                *sums =
                    [sums[0] + left.norm_sqr(), sums[1] + right.norm_sqr(), sums[2] + left * right.conj()];
            }
        },
    );
    let in_band = |band: &Vec<f64>| {
        let [left, right, cross]: [C64; 3] =
            [0, 1, 2].map(|part| sums.iter().zip(band).map(|(sums, gain)| sums[part] * gain).sum());
        cross / (left * right).sqrt()
    };
    hearing::gammatone(&bins, 200.0..=3000.0, 8).iter().map(in_band).collect()
}

#[test]
fn diffuse_sound_gets_a_real_heads_coherence_when_the_head_has_turned() {
    for device in ["glasses5", "semicircle6", "easycom"] {
        let array = preset(device);
        let [input, truth] = record(&diffuse_noise(), Some(&array), yaw(90.0), RATE_HZ);
        let error =
            |ears: Sound| mean(coherences(&ears).iter().zip(coherences(&truth)).map(|(a, b)| (a - b).norm()));
        let [linear, adaptive] = render(&design(Some(&array)), &input, yaw(90.0)).map(error);
        println!("Coherence of diffuse noise, {device}: {linear:.2} → {adaptive:.2}");
        assert!(adaptive < 0.7 * linear, "{device}");
    }
}

/// All that lies over 10 Hz from a tone, against the tone, once it has sounded for half a second.
fn sidebands_db(ears: &Sound, frequency_hz: f64) -> f64 {
    let (frames, mut powers) = (24_000, [0.0; 2]);
    let transform = fft::Planner::default().forward(frames);
    for ear in ears {
        let hann = |frame: usize| (std::f32::consts::PI * frame as f32 / frames as f32).sin().powi(2);
        let mut windowed: Vec<_> = (0..frames).map(|frame| ear[frames + frame] * hann(frame)).collect();
        let mut spectrum = transform.make_output_vec();
        transform.process(&mut windowed, &mut spectrum).unwrap();
        for (bin, value) in spectrum.iter().enumerate() {
            let is_tone = (bin as f64 * RATE_HZ / frames as f64 - frequency_hz).abs() < 10.0;
            powers[usize::from(is_tone)] += f64::from(value.norm_sqr());
        }
    }
    power_db(powers[0] / powers[1])
}

#[test]
fn a_pure_tone_stays_pure() {
    for device in ["glasses5", "easycom", "aria"] {
        let array = preset(device);
        let design = design(Some(&array));
        let sidebands = |frequency_hz| {
            let scene = Scene::new(vec![Source::still(tone(frequency_hz, FRAMES), direction(35.0, 0.0))]);
            let ears = render_with(&design, &microphones(&array, &scene, RATE_HZ), |controls| {
                controls.head = yaw(90.0)
            });
            sidebands_db(&ears, frequency_hz)
        };
        let found_db = [200.0, 500.0, 1234.0, 3000.0, 3050.0, 8000.0, 12_000.0].map(sidebands);
        println!("Sidebands, {device}: {found_db:.0?} dB");
        assert!(found_db.iter().all(|&level_db| level_db < -55.0), "{device}");
    }
}

#[test]
fn it_gains_at_every_sample_rate() {
    let array = preset("glasses5");
    for rate_hz in [16_000.0, 44_100.0, 96_000.0] {
        let signal = sounds::talker(rate_hz, (1.5 * rate_hz) as usize, 1);
        let scene = Scene::new(vec![Source::still(signal, direction(20.0, 0.0))]);
        let (design, sound) = (
            Design::new(&setup(Some(&array), rate_hz)).unwrap(),
            record(&scene, Some(&array), yaw(90.0), rate_hz),
        );
        let [_, found] = errors(&format!("Dry talker at {rate_hz} Hz"), &design, &sound, yaw(90.0));
        assert!(found.ild_db < 0.7, "{found:?}");
    }
}
