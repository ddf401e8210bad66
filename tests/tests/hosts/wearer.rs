//! The wearer's voice, wind and the high-pass, in a host.

use earframe_tests::clap::{Host, state_of};
use earframe_tests::sound::{RATE_HZ, Sound, assert_same, difference_db, render, simulate};
use earframe_tests::{Values, source, vst3};

fn outdoors() -> Sound {
    simulate(
        "--array glasses5 --duration 1 --source talker@mouth --source talker@50 --wind -10 --exposure 1,0,0,0.5,0",
    )
}

#[test]
fn a_bounce_with_every_stage_equals_the_command_in_both_formats() {
    const ON: Values = &[
        ("Own voice on", "on"),
        ("Own voice", "-12"),
        ("Wind on", "on"),
        ("High-pass on", "on"),
        ("Enhance", "adaptive"),
    ];
    let input = outdoors();
    let expected =
        render(&input, RATE_HZ, "--array glasses5 --voice -12 --wind 1 --highpass 80 --enhance adaptive");
    let mut host = Host::with(ON);
    assert_eq!(host.latency_frames(), 512);
    assert_same(&host.bounce(&input), &expected, "CLAP");
    assert_same(&vst3::Host::with(ON).bounce(&input, 2), &expected, "VST3");
}

#[test]
fn a_project_of_the_second_format_plays_with_its_learnt_mouth() {
    let (input, state) = (outdoors(), std::fs::read(source("fixtures/project-v2/state.json")).unwrap());
    let mut host = Host::with(&[("Enhance", "adaptive")]);
    assert!(host.restore(&state_of(&serde_json::from_slice(&state).unwrap())));
    let output = host.bounce(&input);
    assert_same(&output, &render(&input, RATE_HZ, "--settings project-v2/settings.toml"), "learnt");
    let modelled = render(&input, RATE_HZ, "--array glasses5 --voice -20 --wind 0.5 --highpass 60");
    assert!(difference_db(&output, &modelled) > -60.0);
}

/// The input is a low hum from the mouth, so any edge in the output is a click.
#[test]
fn switching_a_stage_makes_no_click() {
    let hum = |gain: f32| (0..56_000).map(|frame| gain * (0.04 * f64::from(frame)).sin() as f32).collect();
    let input: Sound = [0.06, 0.07, 0.2, 0.07, 0.06].map(hum).into();
    let switches = ["Own voice on", "High-pass on", "Wind on", "Own voice on", "Wind on", "High-pass on"];
    let output = Host::with(&[("Own voice", "-60")]).play_with(&input, 56_000, |host, start| {
        let turn = start / 8000;
        if let Some(name) = switches.get(turn.wrapping_sub(1)) {
            host.automate(0, name, f64::from(turn <= 3));
        }
        4000
    });
    let left = &output[0][3000..];
    let peak = |samples: &[f32]| samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
    let edges: Vec<_> = left.windows(4).map(|x| x[0] - 3.0 * x[1] + 3.0 * x[2] - x[3]).collect();
    // By then all three are on.
    assert!(peak(&left[27_000..29_000]) < 0.3 * peak(left), "the voice was not removed");
    assert!(peak(&edges) < 2e-3 * peak(left), "{}", peak(&edges) / peak(left));
}
