//! Calibrating a device, and the warnings about a wrong set-up.

use earframe_io::array;

use crate::support::{Channels, Sandbox, assert_says};

/// Two talkers in a room, on `device`.
fn talk(sandbox: &Sandbox, device: &str) -> Channels {
    sandbox.run(&format!("simulate scene --array {device} --duration 4 --source talker@20 --source talker@-130 --room 7,6,3 --rt60 0.25"));
    sandbox.read("scene/mics.wav")
}

#[test]
fn swapped_channels_are_named_by_render_inspect_and_calibrate_and_the_cure_works() {
    let sandbox = Sandbox::new();
    let mut sound = talk(&sandbox, "easycom");
    sound.swap(1, 2);
    sandbox.wav("in.wav", &sound);
    let words = ["in.wav", "channels 2 and 3 seem to be swapped; --channels 1,3,2,4 fits"];
    assert_says(&sandbox.run("render in.wav out.wav --array easycom").err, &words);
    assert_says(&sandbox.run("inspect in.wav --array easycom").out, &words);
    sandbox.refuses("calibrate in.wav new.sofa --array easycom", &words);
    assert_eq!(sandbox.run("render in.wav right.wav --array easycom --channels 1,3,2,4").err, "");

    sandbox.run("calibrate in.wav mine.sofa --array easycom --channels 1,3,2,4");
    assert_eq!(sandbox.run("render in.wav mine.wav --array mine.sofa").err, "");
}

#[test]
fn a_calibration_keeps_the_devices_high_pass_and_says_what_it_learnt() {
    let sandbox = Sandbox::new();
    let mut sound = talk(&sandbox, "aria");
    sound[4].iter_mut().for_each(|sample| *sample = -*sample);
    sandbox.wav("in.wav", &sound);
    let said = sandbox.run("calibrate in.wav mine.sofa --array aria").out;
    assert_says(&said, &["mine.sofa", "% of the horizon", " inverted, ", "Gained", "--mouth"]);
    let learnt = array::load(sandbox.path("mine.sofa")).unwrap().value;
    assert_eq!(
        (learnt.microphone_count(), learnt.highpass_hz(), learnt.channels().len()),
        (7, Some(10.0), 7)
    );
    assert_eq!(sandbox.run("render in.wav out.wav --array mine.sofa").err, "");

    sandbox.refuses("calibrate in.wav mine.sofa --array aria", &["mine.sofa", "--force"]);
    sandbox.refuses("calibrate in.wav new.wav --array aria", &["new.wav", ".sofa"]);
    sandbox.refuses("calibrate in.wav new.sofa", &["in.wav", "--array"]);
    sandbox.wav("short.wav", &Vec::from_iter(sound.iter().map(|channel| channel[..24_000].to_vec())));
    sandbox.refuses("calibrate short.wav new.sofa --array aria", &["short.wav", "record for longer"]);
}

#[test]
fn the_loudspeakers_noise_is_mono_at_minus_twenty_decibels_and_starts_from_silence() {
    let sandbox = Sandbox::new();
    sandbox.run("calibrate --signal noise.wav");
    let [noise] = &sandbox.read("noise.wav")[..] else { panic!("not mono") };
    let rms = |part: &[f32]| (part.iter().map(|x| f64::from(x * x)).sum::<f64>() / part.len() as f64).sqrt();
    assert!(noise.len() == 90 * 48_000 && (rms(noise) - 0.1).abs() < 0.002 && rms(&noise[..2400]) < 0.001);
    assert!(noise.iter().all(|sample| sample.abs() < 1.0));
}
