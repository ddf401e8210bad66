//! From Aria's own recording to a finished file, and to a DAW.

use earframe_dsp::math::{Orientation, Vec3};
use earframe_io::pose;

use crate::aria::{GEN_1, Recording, START_S};
use crate::support::*;

fn turning(time_s: f64) -> Orientation {
    Orientation::from_degrees(90.0 * time_s, 0.0, 0.0)
}

/// `walk.vrs`, the same sound as `in.wav`, and the same motion as `truth.csv`.
fn walk(frame: &'static str, channels: usize) -> Sandbox {
    let (sandbox, sound) = (Sandbox::new(), noise(channels, 32_000));
    Recording { head: turning, ..Recording::pcm(frame, 16_000, 4, &sound) }.write(&sandbox.path("walk.vrs"));
    sandbox.wav_at("in.wav", 16_000, &sound);
    sandbox.file("truth.csv", "time,yaw\n0,0\n1,90\n2,180\n3,270\n");
    sandbox
}

fn render(sandbox: &Sandbox, words: &str) -> Channels {
    assert_eq!(sandbox.run(&format!("render {words} ears.wav -f")).err, "");
    sandbox.read("ears.wav")
}

#[test]
fn a_recording_needs_no_flag_and_warns_of_one_that_names_other_glasses() {
    for (frame, channels, preset) in [("DVT-S", 7, "aria-small"), ("DVT_LL", 8, "aria2")] {
        let sandbox = walk(frame, channels);
        let expected = sandbox.render(&format!("--array {preset} --channels 1-7"));
        assert!(difference_db(&render(&sandbox, "walk.vrs"), &expected) < -120.0);
        assert_says(
            &sandbox.run("inspect walk.vrs").out,
            &["Aria Gen", &format!("as {preset}, to binaural")],
        );
        assert_says(&sandbox.run("render walk.vrs b.wav --array aria").err, &[preset, "is read as aria;"]);
    }
}

#[test]
fn its_own_sensors_hold_the_scene_still_in_the_command_and_in_a_daw() {
    let sandbox = walk("DVT-S", 7);
    let expected = sandbox.render("--array aria-small --wearer truth.csv");
    let held = render(&sandbox, "walk.vrs --wearer imu");
    assert!(difference_db(&held, &expected) < -30.0);
    assert!(difference_db(&render(&sandbox, "walk.vrs"), &expected) > -6.0);

    assert_says(&sandbox.run("extract walk.vrs mics.wav wearer.csv").err, &["aria-small"]);
    assert!(difference_db(&sandbox.read("mics.wav"), &sandbox.read("in.wav")) < -120.0);
    assert!(difference_db(&render(&sandbox, "mics.wav --wearer wearer.csv"), &held) < -100.0);
    sandbox.refuses("render mics.wav b.wav --wearer imu", &["mics.wav", "only a VRS recording"]);
    sandbox.refuses("extract mics.wav b.wav b.csv", &["mics.wav", "only a VRS recording"]);
    sandbox.refuses("extract walk.vrs new.wav wearer.csv", &["wearer.csv", "--force"]);
}

#[test]
fn a_trajectory_is_lined_up_by_its_timestamps() {
    let sandbox = walk("DVT-S", 7);
    // The camera's x axis gives its yaw and pitch, and the other two its roll.
    let [y, z] = GEN_1.map(|[left, up, front]| Vec3::new(front, left, up));
    let x = y.cross(&z);
    let head_from_device = Orientation::from_degrees(
        x.y.atan2(x.x).to_degrees(),
        x.z.asin().to_degrees(),
        y.z.atan2(z.z).to_degrees(),
    );
    let row = |time_s: f64| {
        let [w, x, y, z] = (turning(time_s + 1.0) * head_from_device).quaternion();
        format!("{},{w},{x},{y},{z}\n", 1e6 * (START_S + time_s))
    };
    let header = "tracking_timestamp_us,qw_world_device,qx_world_device,qy_world_device,qz_world_device\n";
    sandbox.file("late.csv", header.to_owned() + &[0.5, 1.5, 2.5].map(row).concat());

    let expected = sandbox.render("--array aria-small --wearer truth.csv --wearer-offset -0.5");
    assert!(difference_db(&render(&sandbox, "walk.vrs --wearer late.csv"), &expected) < -60.0);
    sandbox.run("extract walk.vrs wearer.csv --wearer late.csv");
    assert!(pose::load(sandbox.path("wearer.csv")).unwrap().value.at(1.0).angle_to_deg(turning(0.5)) < 0.01);
}

#[test]
fn a_loudness_goes_into_flac_and_overrules_the_gain() {
    let sandbox = walk("DVT-S", 7);
    let said = sandbox.run("render walk.vrs loud.flac --loudness -16 --gain -60").err;
    assert_says(&said, &["--gain has no effect", "-16.0 LUFS, measured on the two ears"]);
    assert_says(&sandbox.run("inspect loud.flac").out, &["FLAC, 24-bit", "32000 frames"]);
    sandbox.run("render walk.vrs soft.wav --loudness -26");
    let ratio = energy(&sandbox.read("loud.flac")[0]) / energy(&sandbox.read("soft.wav")[0]);
    assert!((10.0 * ratio.log10() - 10.0).abs() < 0.15, "{ratio}");
    sandbox.refuses("render walk.vrs b.wav --loudness 16", &["LUFS", "-60 to -5"]);
}
