//! The high-pass filter.

use std::f64::consts::PI;

use earframe_dsp::design::Design;
use earframe_dsp::math::{Random, power_db};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Input, Output};

use crate::rig::*;

/// Ambisonics to Ambisonics has no filters but this one.
fn alone(cutoff_hz: f64) -> Design {
    design_for(&preset("aria"), |setup| {
        (setup.array, setup.input_channels, setup.settings.highpass_hz) = (None, Some(4), Some(cutoff_hz));
        (setup.settings.from, setup.settings.to) = (Input::Ambix, Output::Ambix);
    })
}

#[test]
fn its_response_is_butterworths() {
    let design = alone(80.0);
    for frequency_hz in [20.0, 80.0, 160.0, 2000.0] {
        let input = vec![tone(frequency_hz, FRAMES); 4];
        let found_db = level_db(&after(24_000, &render_with(&design, &input, |_| {})))
            - level_db(&after(24_000, &input));
        let ratio = (PI * 80.0 / RATE_HZ).tan() / (PI * frequency_hz / RATE_HZ).tan();
        assert!((found_db + power_db(1.0 + ratio.powi(4))).abs() < 0.01, "{frequency_hz} Hz: {found_db} dB");
    }
    let input = vec![tone(20.0, FRAMES); 4];
    assert!(difference_db(&render_with(&alone(0.0), &input, |_| {}), &input) < -120.0);
}

/// The offset is 30 dB above the sound, as on the device.
#[test]
fn arias_dc_is_not_heard_by_default_even_where_the_recording_starts_and_ends() {
    let (array, mut random) = (preset("aria"), Random::new(1));
    let sound: Sound = (0..7).map(|_| random.noise(24_000, 7e-4)).collect();
    let offset: Sound = (0..7).map(|channel| vec![0.02 + 0.001 * channel as f32; 24_000]).collect();
    let late = |sound: &Sound| sound.iter().map(|channel| [&[0.0; 1001], &channel[..]].concat()).collect();
    let (design, recorded) = (design_for(&array, |_| {}), mixed(&sound, &offset));
    assert_eq!(design.latency_frames(), 192);
    for (clean, recorded) in [(late(&sound), late(&recorded)), (sound, recorded)] {
        let [expected, found] = [&clean, &recorded].map(|input| render_with(&design, input, |_| {}));
        let peak = |sound: &Sound| sound.concat().iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let thump = peak(&mixed(&found, &scaled(&expected, -1.0))) / peak(&expected);
        assert!(thump < 0.25 && difference_db(&found, &expected) < -20.0, "{thump}");

        let unfiltered = render_with(
            &design_for(&array, |setup| setup.settings.highpass_hz = Some(0.0)),
            &recorded,
            |_| {},
        );
        assert!(difference_db(&unfiltered, &expected) > 20.0);
    }
}

#[test]
fn a_click_out_of_silence_is_not_taken_for_dc() {
    let design = alone(10.0);
    let responses = [0, 61, 63, 64].map(|frame| {
        let mut input = vec![vec![0.0; frame + 2000]; 4];
        input[0][frame] = 1.0;
        after(frame, &render_with(&design, &input, |_| {}))
    });
    assert!(
        responses[0][0][0] > 0.999
            && responses.iter().all(|found| difference_db(found, &responses[0]) < -120.0)
    );
}

#[test]
fn jumps_of_its_cutoff_make_no_click() {
    let input = vec![tone(110.0, FRAMES).iter().map(|sample| sample + 0.02).collect(); 4];
    let output = play(
        &mut Renderer::new(&alone(80.0)),
        &input,
        || 5000,
        |frame, controls| {
            controls.highpass_hz = [0.0, 500.0, 10.0][frame / 5000 % 3];
        },
    );
    assert!(click_db(&output) < -45.0, "{} dB", click_db(&output));
}
