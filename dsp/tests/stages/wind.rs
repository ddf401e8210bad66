//! Wind and knocks.

use std::sync::Arc;

use earframe_dsp::acoustics::Array;
use earframe_dsp::design::Design;
use earframe_dsp::math::{Random, direction};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::Output;
use earframe_lab::scene::{Scene, Source, Wind};

use crate::rig::*;
use crate::tables::{cells, publish};

/// Each microphone's exposure when some are sheltered. Smaller arrays take the first few.
const SOME: [f64; 7] = [1.0, 0.1, 0.05, 0.5, 0.05, 1.0, 0.05];

fn sheltering(array: &Arc<Array>, to: Output) -> Design {
    design_for(array, |setup| (setup.settings.wind, setup.settings.to) = (Some(1.0), to))
}

fn talkers() -> Scene {
    in_room(vec![talker(20.0, 1), talker(-130.0, 2)])
}

/// `scene`, with wind 10 dB above it.
fn in_wind(array: &Array, scene: Scene, exposures: &[f64]) -> Sound {
    let wind = Wind { level_db: 10.0, exposures: exposures[..array.microphone_count()].to_vec() };
    microphones(array, &Scene { wind: Some(wind), ..scene }, RATE_HZ)
}

/// What `amount` of the stage does to the error that `noisy` has against `calm`.
fn change_db(design: &Design, noisy: &Sound, calm: &Sound, amount: f64) -> f64 {
    let at = |input, wind| render_with(design, input, |controls| controls.wind = wind);
    let clean = at(calm, 0.0);
    difference_db(&at(noisy, amount), &clean) - difference_db(&at(noisy, 0.0), &clean)
}

#[test]
fn what_wind_covers_is_rebuilt() {
    let mut rows = Vec::new();
    for device in WORN {
        let array = preset(device);
        let calm = microphones(&array, &talkers(), RATE_HZ);
        let [some, all] = [SOME, [1.0; 7]].map(|exposures| in_wind(&array, talkers(), &exposures));
        let [ears, ambix] = [Output::Binaural, Output::Ambix].map(|to| sheltering(&array, to));
        let [ears_db, ambix_db, all_db] = [(&ears, &some), (&ambix, &some), (&ears, &all)]
            .map(|(design, windy)| change_db(design, windy, &calm, 1.0));
        rows.push(format!("{device} | {}", cells(&[ears_db, ambix_db, all_db], 0)));
        assert!(
            ears_db < -16.0 && ambix_db < -18.0 && all_db < -11.0,
            "{device}: {ears_db}, {ambix_db}, {all_db}"
        );
        let half_db = change_db(&ambix, &some, &calm, 0.25);
        assert!((-7.0..-4.0).contains(&half_db), "{device}: {half_db}");
    }
    publish("wind", "Preset | Some sheltered, ears | Some sheltered, AmbiX | None sheltered, ears", rows);
}

#[test]
fn with_no_wind_it_changes_nothing() {
    for device in WORN.into_iter().chain(["tetramic", "respeaker"]) {
        let array = preset(device);
        let (plain, design) = (design_for(&array, |_| {}), sheltering(&array, Output::Binaural));
        let own_voice = WORN.contains(&device).then(|| in_room(vec![WEARERS[0].voice(&array, 2)]));
        let hissy = Scene { snr_db: Some(30.0), gain_error_db: 1.0, ..talkers() };
        for (index, scene) in [hissy, diffuse_noise(), applause(2)].into_iter().chain(own_voice).enumerate() {
            let input = microphones(&array, &scene, RATE_HZ);
            let [found, expected] = [&design, &plain].map(|design| render_with(design, &input, |_| {}));
            let harm_db = difference_db(&found, &expected);
            assert!(harm_db < -45.0, "{device}, scene {index}: {harm_db} dB");
        }
    }
}

#[test]
fn ambience_that_the_wind_does_not_cover_is_kept() {
    let array = preset("aria");
    let design = sheltering(&array, Output::Binaural);
    let [found, expected] =
        [in_wind(&array, diffuse_noise(), &SOME), microphones(&array, &diffuse_noise(), RATE_HZ)]
            .map(|input| bands_db(&render_with(&design, &input, |_| {})[0]));
    let changes_db: Vec<_> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    println!("Ambience in wind, by band: {changes_db:.1?} dB");
    assert!(changes_db[5..].iter().all(|change_db| change_db.abs() < 3.0), "{changes_db:?}");
}

#[test]
fn the_microphones_that_are_hit_are_named() {
    let array = preset("aria");
    let design =
        design_for(&array, |setup| (setup.settings.wind, setup.settings.mute) = (Some(0.0), vec![2]));
    let mut renderer = Renderer::new(&design);
    play(
        &mut renderer,
        &in_wind(&array, talkers(), &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]),
        || FRAMES,
        |_, _| {},
    );
    let hit: Vec<_> = renderer.wind().filter(|&(_, hit)| hit > 0.5).map(|(channel, _)| channel).collect();
    assert_eq!(hit, [0, 4]);
}

#[test]
fn knocks_and_rubbing_on_one_microphone_are_taken_out() {
    let knock = |frame: usize| (-((frame % 14_000) as f32) / 300.0).exp();
    let rub = |frame: usize| 0.3 * f32::from((20_000..50_000).contains(&frame));
    for device in WORN {
        let array = preset(device);
        let (design, calm) = (sheltering(&array, Output::Binaural), microphones(&array, &talkers(), RATE_HZ));
        let [knock_db, rub_db] = [&knock as &dyn Fn(usize) -> f32, &rub].map(|envelope| {
            let (mut touched, noise) = (calm.clone(), Random::new(3).noise(FRAMES, 2.0));
            (0..FRAMES).for_each(|frame| touched[0][frame] += noise[frame] * envelope(frame));
            change_db(&design, &touched, &calm, 1.0)
        });
        println!("Knocks and rubbing, {device}: {knock_db:.0} and {rub_db:.0} dB");
        assert!(knock_db < -10.0 && rub_db < -10.0, "{device}: {knock_db}, {rub_db}");
    }
}

/// The noise is a low tone on one microphone, so that any edge in the output is the stage's own.
#[test]
fn jumps_of_its_amount_make_no_click() {
    let array = preset("aria");
    let mut input = microphones(
        &array,
        &Scene::new(vec![Source::still(tone(290.0, FRAMES), direction(30.0, 0.0))]),
        RATE_HZ,
    );
    input[0].iter_mut().zip(tone(110.0, FRAMES)).for_each(|(sample, hum)| *sample += 10.0 * hum);
    let mut renderer = Renderer::new(&sheltering(&array, Output::Binaural));
    let [off, on, switched] = [[0.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|amounts| {
        play(&mut renderer, &input, || 5000, |frame, controls| controls.wind = amounts[frame / 5000 % 2])
    });
    assert!(level_db(&on) < level_db(&off) - 3.0);
    assert!(click_db(&switched) < -60.0, "{} dB", click_db(&switched));
}
