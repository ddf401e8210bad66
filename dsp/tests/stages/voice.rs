//! The wearer's own voice. The design knows only the preset, and never the head or the mouth that it is played with.

use std::sync::Arc;

use earframe_dsp::acoustics::{Array, Mouth};
use earframe_dsp::design::Design;
use earframe_dsp::math::{Random, direction, grid};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Enhance, Method, Output};
use earframe_dsp::stages::learn_mouth;
use earframe_dsp::{Defect, Refusal};
use earframe_lab::scene::{Scene, Source, Wind, sounds};

use crate::rig::*;
use crate::tables::{cells, publish};

/// The first half second is left for refining the mouth.
const LEARNING_FRAMES: usize = FRAMES / 3;

fn separating(array: &Arc<Array>) -> Design {
    design_for(array, |setup| setup.settings.voice_db = Some(0.0))
}

fn heard(design: &Design, input: &Sound, voice_db: f64, yaw_deg: f64) -> Sound {
    after(
        LEARNING_FRAMES,
        &render_with(design, input, |controls| (controls.voice_db, controls.head) = (voice_db, yaw(yaw_deg))),
    )
}

fn aria_voice() -> (Arc<Array>, Sound) {
    let (array, wearer) = (preset("aria"), WEARERS[0]);
    let voice = wearer.records(&array, &Scene::new(vec![wearer.voice(&array, 2)]));
    (array, voice)
}

/// How far apart the bands' differences between two signals lie.
fn colouring_db(found: &[f32], expected: &[f32]) -> f64 {
    let differences: Vec<_> = bands_db(found).iter().zip(bands_db(expected)).map(|(a, b)| a - b).collect();
    differences.iter().copied().fold(f64::MIN, f64::max)
        - differences.iter().copied().fold(f64::MAX, f64::min)
}

#[test]
fn in_a_room_it_is_removed_and_a_partner_straight_ahead_is_kept() {
    let mut rows = Vec::new();
    for device in WORN {
        let array = preset(device);
        let (plain, design, mut worst_db) = (design_for(&array, |_| {}), separating(&array), [f64::MIN; 3]);
        for wearer in WEARERS {
            let [own, partner] = [wearer.voice(&array, 2), talker(0.0, 1)]
                .map(|source| wearer.records(&array, &in_room(vec![source])));
            let [usual, wanted] = [&own, &partner].map(|input| heard(&plain, input, 0.0, 0.0));
            let [alone, partner_alone, both] =
                [&own, &partner, &mixed(&own, &partner)].map(|input| heard(&design, input, -60.0, 0.0));
            let found_db = [
                level_db(&alone) - level_db(&usual),
                difference_db(&both, &wanted) + level_db(&wanted) - level_db(&usual),
                difference_db(&partner_alone, &wanted),
            ];
            worst_db = [0, 1, 2].map(|which| worst_db[which].max(found_db[which]));
        }
        let [alone_db, both_db, harm_db] = worst_db;
        rows.push(format!("{device} | {}", cells(&worst_db, 0)));
        assert!(alone_db < -14.0 && both_db < -13.0 && harm_db < -25.0, "{device}: {worst_db:?}");
    }
    publish("voice", "Preset | Voice alone | Error while both talk | Harm to a partner alone", rows);
}

#[test]
fn it_stays_in_the_middle_at_its_level_with_every_method_and_enhancement() {
    let (array, voice) = aria_voice();
    let stages = [Enhance::Adaptive, Enhance::Neural].map(|enhance| (Method::Asm, enhance));
    for (method, enhance) in Method::ALL.iter().map(|&method| (method, Enhance::Off)).chain(stages) {
        let usual =
            heard(&design_for(&array, |setup| setup.settings.method = Some(method)), &voice, 0.0, 0.0);
        let design = design_for(&array, |setup| {
            (setup.settings.method, setup.settings.enhance, setup.settings.voice_db) =
                (Some(method), enhance, Some(0.0));
        });
        for (yaw_deg, voice_db) in [(30.0, 0.0), (-90.0, -9.0)] {
            let ears = heard(&design, &voice, voice_db, yaw_deg);
            let (apart_db, change_db) =
                (difference_db(&ears[..1], &ears[1..]), level_db(&ears) - level_db(&usual));
            assert!(
                apart_db + voice_db < -15.0 && (change_db - voice_db).abs() < 3.0,
                "{method}, {enhance}: {apart_db}, {change_db}"
            );
        }
    }
}

#[test]
fn in_ambix_it_goes_to_w_alone_and_the_stem_is_that_sound_with_the_mouths_own_spectrum() {
    let (array, voice) = aria_voice();
    let design = design_for(&array, |setup| {
        (setup.settings.to, setup.settings.voice_db) = (Output::Ambix, Some(-60.0))
    });
    let (mut rest, mut stem) = (vec![vec![0.0; FRAMES]; 4], vec![0.0; FRAMES]);
    Renderer::new(&design).process_with_voice(&voice, &mut rest, &mut stem);
    let whole = play(&mut Renderer::new(&design), &voice, || FRAMES, |_, controls| controls.voice_db = 0.0);
    assert!(
        whole[1..] == rest[1..]
            && level_db(&after(LEARNING_FRAMES, &rest)) < level_db(&after(LEARNING_FRAMES, &whole)) - 10.0
    );
    assert!(difference_db(&mixed(&rest, &vec![stem.clone()]), &whole[..1]) < -120.0);

    let spoken = sounds::talker(RATE_HZ, FRAMES, 2);
    let through_filters =
        render_with(&design_for(&array, |setup| setup.settings.to = Output::Ambix), &voice, |_| {});
    let [stem_db, filters_db] = [&stem, &through_filters[0]].map(|found| colouring_db(found, &spoken));
    println!("Colouring: {stem_db:.1} dB in the stem, and {filters_db:.1} dB through the filters");
    assert!(stem_db < 4.0 && stem_db < filters_db, "{stem_db} and {filters_db} dB");
}

#[test]
fn a_mouth_that_is_learnt_in_a_room_at_another_rate_serves_an_array_that_has_none() {
    let array = on_sphere(0.09, grid::fibonacci(8));
    let mouth_m = 0.11 * direction(15.0, -45.0);
    let says = |rate_hz: f64, seed| {
        let voice = Source::own_voice(sounds::talker(rate_hz, 2 * rate_hz as usize, seed), mouth_m);
        microphones(&array, &in_room(vec![voice]), rate_hz)
    };
    let (mouth, voice) = (Arc::new(learn_mouth(&says(44_100.0, 1), 44_100.0).unwrap()), says(RATE_HZ, 2));
    let with = |array: &Arc<Array>, mouth: Option<&Arc<Mouth>>| {
        let mut setup = setup(Some(array), RATE_HZ);
        (setup.settings.voice_db, setup.settings.wind, setup.mouth) = (Some(0.0), Some(1.0), mouth.cloned());
        setup
    };
    let design = Design::new(&with(&array, Some(&mouth))).unwrap();
    let usual = heard(&design_for(&array, |_| {}), &voice, 0.0, 0.0);
    let fall_db = level_db(&heard(&design, &voice, -60.0, 0.0)) - level_db(&usual);
    assert!(fall_db < -14.0 && design.latency_frames() == 512, "{fall_db} dB");

    assert!(matches!(with(&array, None).plan(), Err(Refusal::NoMouth { .. })));
    assert!(matches!(
        with(&preset("aria"), Some(&mouth)).plan(),
        Err(Refusal::WrongMouth { found: 8, expected: 7, .. })
    ));
}

#[test]
fn no_mouth_is_learnt_from_silence_wind_a_crowd_or_a_moment() {
    let (array, voice) = aria_voice();
    let gale = Scene {
        wind: Some(Wind { level_db: 30.0, exposures: Vec::new() }),
        ..Scene::new(vec![talker(0.0, 1)])
    };
    for sound in [
        scaled(&voice, 0.0),
        microphones(&array, &gale, RATE_HZ),
        microphones(&array, &diffuse_noise(), RATE_HZ),
    ] {
        assert!(matches!(learn_mouth(&sound, RATE_HZ), Err(Defect::MouthNotAlone { .. })));
    }
    assert!(matches!(learn_mouth(&after(FRAMES - 9000, &voice), RATE_HZ), Err(Defect::MouthTooShort { .. })));
}

#[test]
fn a_distant_talker_who_is_learnt_by_mistake_draws_a_warning() {
    let (array, voice) = aria_voice();
    let [own, distant] =
        [voice, microphones(&array, &Scene::new(vec![talker(0.0, 1)]), RATE_HZ)].map(|sound| {
            let mouth = Some(learn_mouth(&sound, RATE_HZ).unwrap().into());
            design_for(&array, |setup| (setup.settings.voice_db, setup.mouth) = (Some(0.0), mouth))
                .warnings()
                .concat()
        });
    assert!(own.is_empty() && distant.contains("sounds like a distant source"), "{own} and {distant}");
    assert!(WORN.iter().all(|device| separating(&preset(device)).warnings().is_empty()));
}

#[test]
fn it_is_removed_at_every_sample_rate_and_level() {
    let array = preset("glasses5");
    for (rate_hz, gain) in [(16_000.0, 1e-4), (44_100.0, 1e3), (96_000.0, 1.0)] {
        let voice = WEARERS[0].says(&array, sounds::talker(rate_hz, 2 * rate_hz as usize, 2));
        let voice = scaled(&microphones(&array, &Scene::new(vec![voice]), rate_hz), gain);
        let [usual, found] = [None, Some(-60.0)].map(|voice_db| {
            let design =
                design_for(&array, |setup| (setup.rate_hz, setup.settings.voice_db) = (rate_hz, voice_db));
            level_db(&after(rate_hz as usize / 2, &render_with(&design, &voice, |_| {})))
        });
        assert!(found < usual - 20.0, "{rate_hz} Hz: {} dB", found - usual);
    }
}

#[test]
fn jumps_of_its_level_make_no_click() {
    let (array, wearer) = (preset("aria"), WEARERS[0]);
    let hum = wearer.records(&array, &Scene::new(vec![wearer.says(&array, tone(290.0, FRAMES))]));
    let ears = play(
        &mut Renderer::new(&separating(&array)),
        &hum,
        || 2000,
        |frame, controls| {
            controls.voice_db = [12.0, -60.0, 0.0][frame / 2000 % 3];
        },
    );
    assert!(click_db(&ears) < -45.0, "{} dB", click_db(&ears));
}

/// Noise alone would leave the separator and the rebuilder idle.
#[test]
fn while_the_wearer_speaks_in_wind_the_calls_change_no_sample_and_nothing_is_allocated() {
    let array = preset("aria");
    let wind = Wind { level_db: -10.0, exposures: vec![1.0, 0.1, 0.0, 0.0, 1.0, 0.0, 0.5] };
    let scene = Scene { wind: Some(wind), ..Scene::new(vec![WEARERS[0].voice(&array, 2), talker(40.0, 1)]) };
    let (input, mut random) = (microphones(&array, &scene, RATE_HZ), Random::new(1));
    let design = design_for(&array, |setup| {
        (setup.settings.voice_db, setup.settings.wind, setup.settings.enhance) =
            (Some(-6.0), Some(1.0), Enhance::Adaptive);
    });
    let (mut renderer, mut ears, mut stem) =
        (Renderer::new(&design), vec![vec![0.0; FRAMES]; 2], vec![0.0; FRAMES]);
    let counts = allocation_counter::measure(|| renderer.process_with_voice(&input, &mut ears, &mut stem));
    assert_eq!((counts.count_total, counts.count_current), (0, 0));
    assert!(energy(&stem) > 0.0 && renderer.wind().any(|(_, hit)| hit > 0.1));
    assert!(ears == play(&mut renderer, &input, || 1 + random.below(700), |_, _| {}));
}
