//! The VST3 bundle in pedalboard and in Ardour.

use std::process::Command;

use earframe_tests::sound::{self, RATE_HZ, Sound, assert_same, noise, render};
use earframe_tests::vst3::Host;
use earframe_tests::{Values, built, driver, run};

use crate::bounce::MODES;

fn bounce(driver: &mut Command, input: &Sound, values: Values) -> Sound {
    let folder = tempfile::tempdir().unwrap();
    let [source, result] = ["source.wav", "result.wav"].map(|name| folder.path().join(name));
    sound::write(&source, input, RATE_HZ);
    let host = Host::default();
    let shares = values.iter().map(|(name, text)| format!("{name}={}", host.parse(name, text)));
    run(driver.args([&built("bundled/Earframe.vst3"), &source, &result]).args(shares));
    sound::read(&result)
}

#[test]
fn pedalboard_bounces_unpadded_tracks_as_the_command_does() {
    let rotation: Values = &[("Input", "ambix"), ("Input order", "5"), ("Output", "ambix"), ("Yaw", "33")];
    let widest = (36, rotation, "--from ambix --to ambix --yaw 33");
    for (channels, values, flags) in [MODES[0], MODES[1], MODES[9], MODES[13], widest] {
        let input = noise(channels, 6000);
        assert_same(
            &bounce(&mut driver("pedalboard_bounce.py"), &input, values),
            &render(&input, RATE_HZ, flags),
            flags,
        );
    }
}

#[test]
fn ardour_exports_as_the_command_does_with_and_without_strict_io_and_with_two_output_pins() {
    // This has the adaptive stage's latency, and a sound that does not depend on Ardour's pre-roll.
    let late: Values = &[("Enhance", "adaptive"), ("Amount", "0")];
    let late = (5, late, "--array glasses5 --enhance adaptive --amount 0");
    for (pins, (channels, values, flags)) in [("strict", late), ("free", MODES[1]), ("two", MODES[0])] {
        // Ardour fades a region's ends, so those are silent.
        let input: Sound = noise(channels, 24_000)
            .iter()
            .map(|noise| [&[0.0; 2000], &noise[..], &[0.0; 2000]].concat())
            .collect();
        let output = bounce(driver("ardour_bounce.py").env("PINS", pins), &input, values);
        assert_same(&output, &render(&input, RATE_HZ, flags), (pins, flags));
    }
}
