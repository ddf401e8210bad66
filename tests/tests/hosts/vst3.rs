//! The VST3 bundle in pedalboard and in Ardour.

use std::process::Command;

use earframe_tests::clap::Host;
use earframe_tests::sound::{self, RATE_HZ, Sound, assert_same, noise, render};
use earframe_tests::{Values, built, driver, run};

use crate::bounce::MODES;

fn bounce(driver: &mut Command, input: &Sound, values: Values) -> Sound {
    let folder = tempfile::tempdir().unwrap();
    let [source, result] = ["source.wav", "result.wav"].map(|name| folder.path().join(name));
    sound::write(&source, input, RATE_HZ);
    // The two formats have the same parameters, so CLAP can say what a text is as a share of the range.
    let mut clap = Host::default();
    let shares = values
        .iter()
        .map(|(name, text)| format!("{name}={}", clap.parse(name, text) / clap.parameters[*name].max));
    run(driver.args([&built("bundled/Earframe.vst3"), &source, &result]).args(shares));
    sound::read(&result)
}

#[test]
fn pedalboard_bounces_five_and_seven_channels_as_the_command_does() {
    for &(channels, values, flags) in &MODES[..3] {
        let input = noise(channels, 12_000);
        assert_same(
            &bounce(&mut driver("pedalboard_bounce.py"), &input, values),
            &render(&input, RATE_HZ, flags),
            flags,
        );
    }
}

#[test]
fn pedalboard_passes_all_36_channels_in_order() {
    let (input, flags) = (noise(36, 2000), "--from ambix --to ambix --yaw 33 --pitch 21");
    let values =
        &[("Input", "ambix"), ("Input order", "5"), ("Output", "ambix"), ("Yaw", "33"), ("Pitch", "21")];
    assert_same(
        &bounce(&mut driver("pedalboard_bounce.py"), &input, values),
        &render(&input, RATE_HZ, flags),
        flags,
    );
}

#[test]
fn ardour_exports_five_and_seven_channel_tracks_as_the_command_does() {
    for (&(channels, values, flags), strict_io) in MODES.iter().zip(["1", "0"]) {
        // Ardour fades a region's ends, so those are silent.
        let input: Sound = noise(channels, 24_000)
            .iter()
            .map(|noise| [&[0.0; 2000], &noise[..], &[0.0; 2000]].concat())
            .collect();
        let output = bounce(driver("ardour_bounce.py").env("STRICT_IO", strict_io), &input, values);
        assert_same(&output, &render(&input, RATE_HZ, flags), flags);
    }
}
