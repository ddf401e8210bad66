//! The focus and the ambience.

use std::sync::Arc;

use earframe_dsp::acoustics::Array;
use earframe_dsp::design::Design;
use earframe_dsp::math::{Orientation, Random, direction, power_db};
use earframe_dsp::measure::errors::mean;
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Controls, Enhance, Focus, Input, Output, Profile, Setting};
use earframe_dsp::spatial::{Framing, Stft};
use earframe_lab::scene::{Scene, Source};

use crate::rig::*;
use crate::tables::{cells, publish};

/// With a focus straight ahead, and the ambience at 0 dB.
fn design(array: Option<&Arc<Array>>, enhance: Enhance, to: Output) -> Design {
    let mut setup = setup(array, RATE_HZ);
    let settings = &mut setup.settings;
    (settings.enhance, settings.to, settings.focus, settings.ambience_db) =
        (enhance, to, Focus::Direction, Some(0.0));
    Design::new(&setup).unwrap()
}

fn adaptive(name: &str) -> Design {
    design(Some(&preset(name)), Enhance::Adaptive, Output::Binaural)
}

/// The rendering at rest, and with the focus at its default depth or as `change` leaves it.
fn both(design: &Design, input: &Sound, change: impl FnOnce(&mut Controls)) -> [Sound; 2] {
    [render_with(design, input, |controls| controls.focus_db = 0.0), render_with(design, input, change)]
}

fn gain_db([before, after]: &[Sound; 2]) -> f64 {
    level_db(after) - level_db(before)
}

fn ambience(level_db: f64) -> impl FnOnce(&mut Controls) {
    move |controls| (controls.focus_db, controls.ambience_db) = (0.0, level_db)
}

/// The gain in each 50 ms that is within 20 dB of the loudest, with its time.
fn running_gains_db([before, after]: &[Sound; 2]) -> Vec<(f64, f64)> {
    const STEP: usize = 2400;
    let level =
        |sound: &Sound, start: usize| power_db(sound.iter().map(|ear| energy(&ear[start..][..STEP])).sum());
    let starts = || (0..before[0].len() - STEP).step_by(STEP);
    let loudest_db = starts().map(|start| level(before, start)).fold(f64::MIN, f64::max);
    let audible = starts().filter(|&start| level(before, start) > loudest_db - 20.0);
    audible.map(|start| (start as f64 / RATE_HZ, level(after, start) - level(before, start))).collect()
}

fn deviation(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let middle = mean(values.clone());
    mean(values.map(|value| (value - middle).powi(2))).sqrt()
}

/// The mean over bins of the power's second moment over its first, squared. It is 2 for Gaussian noise, and isolated
/// peaks, which are heard as musical noise, raise it.
fn kurtosis(signal: &[f32]) -> f64 {
    let mut moments = vec![[0.0; 3]; 100];
    Stft::new(1, 0, Framing::half_overlap(512)).process(signal, &mut [], |spectrum, _| {
        for (sums, value) in moments.iter_mut().zip(&spectrum[2..]) {
            (0..3).for_each(|order| sums[order] += f64::from(value.norm_sqr()).powi(order as i32));
        }
    });
    mean(moments.iter().map(|[count, first, second]| second * count / first.powi(2)))
}

#[test]
fn the_focus_keeps_one_talker_and_lowers_another_each_in_its_place() {
    let inputs = [
        ("aria", Some(hardware("aria"))),
        ("easycom", Some(hardware("easycom"))),
        ("first-order AmbiX", None),
    ];
    let mut rows = Vec::new();
    for (name, real) in inputs {
        let told = real.as_ref().map(|_| preset(name));
        let [chosen, other] = [talker(30.0, 1), talker(-45.0, 2)]
            .map(|talker| record(&in_room(vec![talker]), real.as_ref(), yaw(0.0), RATE_HZ)[0].clone());
        for (enhance, to) in [
            (Enhance::Adaptive, Output::Binaural),
            (Enhance::Off, Output::Binaural),
            (Enhance::Off, Output::Ambix),
        ] {
            let design = design(told.as_ref(), enhance, to);
            let [kept, lowered, together] = [&chosen, &other, &mixed(&chosen, &other)]
                .map(|input| both(&design, input, |controls| controls.focus_azimuth_deg = 30.0));
            let left_db = difference_db(&together[1], &kept[0]) + level_db(&kept[0]) - level_db(&lowered[0]);
            // Between the ears, or between W and Y.
            let moved_db = |pair: &[Sound; 2]| {
                let [before, after] =
                    pair.each_ref().map(|sound| level_db(&sound[..1]) - level_db(&sound[1..2]));
                (after - before).abs()
            };
            let figures =
                [gain_db(&kept), gain_db(&lowered), left_db, moved_db(&kept).max(moved_db(&lowered))];
            println!("| {name}, {enhance}, {to} | {figures:.1?} |");
            // Adaptive rendering gives a talker other phases in company than alone, which counts as error here.
            let most_left_db = if enhance == Enhance::Adaptive { -4.0 } else { -5.0 };
            assert!(
                figures[0].abs() < 1.5 && figures[1] < -9.0 && figures[2] < most_left_db && figures[3] < 2.0
            );
            if to == Output::Binaural {
                rows.push(format!("{name} | {enhance} | {}", cells(&figures, 1)));
            }
        }
    }
    let heading =
        "Input | `--enhance` | Chosen talker | Other talker | Error while both talk | Change of ILD";
    publish("focus", heading, rows);
}

#[test]
fn with_no_room_the_depth_and_the_width_are_what_they_say() {
    let (design, input) =
        (adaptive("aria"), microphones(&preset("aria"), &Scene::new(vec![talker(60.0, 1)]), RATE_HZ));
    for (azimuth_deg, width_deg, depth_db, expected_db) in [
        (60.0, 40.0, 12.0, 0.0),
        (0.0, 40.0, 6.0, -6.0),
        (0.0, 40.0, 24.0, -24.0),
        (0.0, 130.0, 12.0, 0.0),
        (180.0, 360.0, 12.0, 0.0),
    ] {
        let found_db = gain_db(&both(&design, &input, |controls| {
            (controls.focus_azimuth_deg, controls.focus_width_deg, controls.focus_db) =
                (azimuth_deg, width_deg, depth_db);
        }));
        assert!((found_db - expected_db).abs() < 1.0, "{found_db} dB at {azimuth_deg}°, {width_deg}° wide");
    }
}

#[test]
fn the_focus_stays_in_the_room_or_follows_the_head() {
    let input = microphones(&preset("glasses5"), &Scene::new(vec![talker(-50.0, 1)]), RATE_HZ);
    let gain_with = |focus, listener: Orientation, wearer: Orientation| {
        let design = design_for(&preset("glasses5"), |setup| setup.settings.focus = focus);
        let moved = |depth_db| {
            render_with(&design, &input, |controls| {
                controls.focus_db = depth_db;
                *controls = controls.with_motion(listener, wearer);
            })
        };
        gain_db(&[moved(0.0), moved(12.0)]).round()
    };
    // A wearer who has turned 50° to the left has the front of the room at −50°.
    assert_eq!(gain_with(Focus::Direction, yaw(0.0), yaw(50.0)), 0.0);
    assert_eq!(gain_with(Focus::Direction, yaw(-50.0), yaw(0.0)), -12.0);
    assert_eq!(gain_with(Focus::Head, yaw(-50.0), yaw(0.0)), 0.0);
    assert_eq!(gain_with(Focus::Head, yaw(-50.0), yaw(50.0)), -12.0);
}

#[test]
fn the_ambience_moves_diffuse_sound_and_leaves_a_dry_source() {
    for (name, real) in [("aria", (*preset("aria")).clone()), ("easycom", hardware("easycom"))] {
        let design = design(Some(&preset(name)), Enhance::Off, Output::Binaural);
        let scenes = [diffuse_noise(), Scene::new(vec![talker(40.0, 1)]), in_room(vec![talker(40.0, 1)])];
        let [noise, dry, wet] = scenes.map(|scene| microphones(&real, &scene, RATE_HZ));
        let direct = render_with(&design, &dry, ambience(0.0));
        let reverberation_db =
            |level_db| difference_db(&render_with(&design, &wet, ambience(level_db)), &direct);
        for level_db in [-12.0, 6.0] {
            let [noise_db, dry_db] =
                [&noise, &dry].map(|input| gain_db(&both(&design, input, ambience(level_db))));
            let room_db = reverberation_db(level_db) - reverberation_db(0.0);
            println!("| Ambience {level_db}, {name} | {noise_db:.1} | {dry_db:.1} | {room_db:.1} |");
            assert!((noise_db - level_db).abs() < 1.0 && dry_db.abs() < 1.0 && room_db / level_db > 0.15);
        }
    }
}

#[test]
fn steady_noise_stays_steady_and_has_no_musical_noise() {
    for name in ["easycom", "aria"] {
        let (design, noise) = (adaptive(name), microphones(&hardware(name), &diffuse_noise(), RATE_HZ));
        for (what, pair) in
            [("focus", both(&design, &noise, |_| {})), ("ambience", both(&design, &noise, ambience(-12.0)))]
        {
            let pair = pair.map(|sound| after(FRAMES / 3, &sound));
            let (gain_db, wander_db) =
                (gain_db(&pair), deviation(running_gains_db(&pair).iter().map(|gain| gain.1)));
            let ratio = kurtosis(&pair[1][0]) / kurtosis(&pair[0][0]);
            println!("| Diffuse noise, {name}, {what} | {gain_db:.1} | {wander_db:.2} | {ratio:.2} |");
            assert!((gain_db + 12.0).abs() < 3.0 && wander_db < 0.5 && ratio < 1.25);
        }
    }
}

/// Chords of struck strings.
fn music() -> Vec<f32> {
    let mut signal = vec![0.0; FRAMES];
    for (beat, chord) in [[48, 64, 67], [43, 62, 71], [45, 60, 76], [41, 65, 69]].into_iter().enumerate() {
        for (note, harmonic) in
            chord.into_iter().flat_map(|note| (1..=10).map(move |harmonic| (note, harmonic)))
        {
            let hz = 440.0 * (f64::from(note - 69) / 12.0).exp2() * f64::from(harmonic);
            let envelope =
                |frame: usize| (frame as f32 / 100.0).min(1.0) * (-(frame as f32) / 20_000.0).exp();
            for (frame, (sample, tone)) in
                signal[beat * FRAMES / 4..].iter_mut().zip(tone(hz, FRAMES)).enumerate()
            {
                *sample += tone * envelope(frame) / harmonic as f32;
            }
        }
    }
    signal
}

#[test]
fn music_inside_the_focus_or_outside_it_does_not_pump() {
    let (design, source) = (adaptive("aria"), || vec![Source::still(music(), direction(70.0, 0.0))]);
    for (room, scene) in [("dry", Scene::new(source())), ("in a room", in_room(source()))] {
        let input = microphones(&hardware("aria"), &scene, RATE_HZ);
        for (place, azimuth_deg, expected_db) in [("inside", 70.0, 0.0), ("outside", -30.0, -12.0)] {
            let pair = both(&design, &input, |controls| controls.focus_azimuth_deg = azimuth_deg);
            let (gain_db, wander_db) =
                (gain_db(&pair), deviation(running_gains_db(&pair).iter().map(|gain| gain.1)));
            println!("| Music {place}, {room} | {gain_db:.1} | {wander_db:.2} |");
            assert!((gain_db - expected_db).abs() < 3.0 && wander_db < 1.5);
        }
    }
}

#[test]
fn a_held_note_is_no_ambience() {
    let note = [587.0, 1174.0, 1761.0]
        .map(|hz| vec![tone(hz, FRAMES)])
        .into_iter()
        .reduce(|a, b| mixed(&a, &b))
        .unwrap();
    let scene =
        Scene { snr_db: Some(60.0), ..Scene::new(vec![Source::still(note.concat(), direction(70.0, 0.0))]) };
    let (design, input) = (adaptive("easycom"), microphones(&hardware("easycom"), &scene, RATE_HZ));
    for level_db in [-12.0, 12.0] {
        let gains = running_gains_db(&both(&design, &input, ambience(level_db)));
        assert!(gains[2..].iter().all(|gain| gain.1.abs() < 1.0), "{gains:.1?}");
    }
}

#[test]
fn a_talker_who_walks_through_the_edge_fades_one_way() {
    let (design, seconds) = (adaptive("aria"), FRAMES as f64 / RATE_HZ);
    let walk = || {
        let signal = earframe_lab::scene::sounds::talker(RATE_HZ, FRAMES, 4);
        vec![Source::moving(signal, move |time_s| direction(60.0 * time_s / seconds, 0.0))]
    };
    // In a room, a pause holds only reverberation, which is lowered. So there the gain dips by up to half the depth.
    for (place, scene, most_back_db) in
        [("dry", Scene::new(walk()), 1.0), ("in a room", in_room(walk()), 6.0)]
    {
        let gains =
            running_gains_db(&both(&design, &microphones(&hardware("aria"), &scene, RATE_HZ), |_| {}));
        let rise_db = |at: usize| gains[at..].iter().map(|later| later.1 - gains[at].1).fold(0.0, f64::max);
        let back_db = (0..gains.len()).map(rise_db).fold(0.0, f64::max);
        let within = |span: std::ops::Range<f64>| {
            mean(gains.iter().filter(|gain| span.contains(&gain.0)).map(|gain| gain.1))
        };
        let (inside_db, outside_db) = (within(0.0..0.3), within(1.2..seconds));
        println!("| A walk through the edge, {place} | {inside_db:.1} | {outside_db:.1} | {back_db:.1} |");
        assert!(inside_db > -1.5 && outside_db < -9.0 && back_db < most_back_db, "{gains:.1?}");
    }
}

#[test]
fn at_rest_the_output_is_exactly_what_it_was() {
    let input = microphones(&preset("easycom"), &in_room(vec![talker(70.0, 1)]), RATE_HZ);
    for enhance in [Enhance::Off, Enhance::Adaptive] {
        let plain = design_for(&preset("easycom"), |setup| setup.settings.enhance = enhance);
        let resting =
            render_with(&design(Some(&preset("easycom")), enhance, Output::Binaural), &input, ambience(0.0));
        assert!(resting == render_with(&plain, &input, |_| {}), "{enhance}");
    }
}

#[test]
fn moving_controls_allocate_nothing_make_no_click_and_do_not_depend_on_the_blocks() {
    let hum = Scene::new(vec![Source::still(tone(250.0, FRAMES), direction(80.0, 0.0))]);
    let (design, input) = (adaptive("glasses5"), microphones(&preset("glasses5"), &hum, RATE_HZ));
    let automate = |frame: usize, controls: &mut Controls| {
        let step = (frame / 9600) as f64;
        (controls.focus_azimuth_deg, controls.focus_db, controls.ambience_db) =
            (80.0 * step, 20.0 * (step % 2.0), -3.0 * (step % 3.0));
    };
    let (mut renderer, mut random) = (Renderer::new(&design), Random::new(1));
    let expected = play(&mut renderer, &input, || 4800, automate);
    assert!(click_db(&expected) < -50.0, "{} dB", click_db(&expected));
    let mut left = 0;
    let ragged = || {
        left = if left == 0 { 4800 } else { left };
        let frames = 1 + random.below(left);
        left -= frames;
        frames
    };
    assert!(play(&mut renderer, &input, ragged, automate) == expected);
    let mut ears = vec![vec![0.0; FRAMES]; 2];
    assert_eq!(allocation_counter::measure(|| renderer.process(&input, &mut ears)).count_total, 0);
}

#[test]
fn a_profile_leaves_out_what_cannot_be_had_and_what_is_kept() {
    let applied = |array: Option<&str>, kept: &[Setting]| {
        let mut setup = setup(array.map(preset).as_ref(), RATE_HZ);
        setup.settings.wind = Some(0.5);
        (setup.apply_profile(Profile::Conversation, kept), setup.settings)
    };
    let (left_out, worn) = applied(Some("aria"), &[Setting::Wind]);
    assert!(
        left_out.is_empty() && (worn.voice_db, worn.wind, worn.focus) == (Some(0.0), Some(0.5), Focus::Head)
    );
    assert_eq!(applied(Some("em32"), &[]).0, [Setting::Voice]);
    let (left_out, ambisonics) = applied(None, &[]);
    assert_eq!(
        (left_out, ambisonics.from, ambisonics.wind),
        (vec![Setting::Voice, Setting::Wind], Input::Ambix, None)
    );
}
