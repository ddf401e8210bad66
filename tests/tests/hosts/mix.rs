//! The focus, the ambience and the headphone EQ, in a host.

use std::fmt::Write;

use earframe_tests::clap::{Host, state_of};
use earframe_tests::sound::{RATE_HZ, Sound, assert_same, difference_db, render, simulate};
use earframe_tests::{Values, source, vst3};

fn talkers() -> Sound {
    simulate("--array glasses5 --duration 1 --source talker@50 --source talker@-40 --room 6,5,3 --rt60 0.2")
}

#[test]
fn a_bounce_with_an_automated_focus_equals_the_command_with_a_pose_file_in_both_formats() {
    const ON: Values =
        &[("Focus", "direction"), ("Enhance", "adaptive"), ("Ambience on", "on"), ("Ambience", "-4")];
    const STEP_FRAMES: usize = 512;
    // From one talker to the other, in whole degrees.
    let azimuth = |frame: usize| (50 - (frame / STEP_FRAMES) as i32).to_string();
    let (input, folder) = (talkers(), tempfile::tempdir().unwrap());

    // The command reads its poses every 64 frames, so each step is held from its first reading to its last.
    let mut poses = String::from("time,yaw\n");
    for frame in
        (0..2 * input[0].len()).step_by(STEP_FRAMES).flat_map(|start| [start, start + STEP_FRAMES - 1])
    {
        writeln!(poses, "{},{}", frame as f64 / f64::from(RATE_HZ), azimuth(frame)).unwrap();
    }
    let path = folder.path().join("focus.csv");
    std::fs::write(&path, poses).unwrap();
    let flags = "--array glasses5 --enhance adaptive --ambience -4 --focus";
    let expected = render(&input, RATE_HZ, &format!("{flags} {}", path.display()));
    assert!(difference_db(&render(&input, RATE_HZ, &format!("{flags} 50")), &expected) > -10.0);

    let clap = Host::with(ON).bounce_with(&input, |host, start| {
        let value = host.parse("Focus azimuth", &azimuth(start));
        host.automate(0, "Focus azimuth", value);
        STEP_FRAMES
    });
    assert_same(&clap, &expected, "CLAP");
    let vst3 = vst3::Host::with(ON).bounce_with(&input, 2, |host, start| {
        host.automate(0, "Focus azimuth", host.parse("Focus azimuth", &azimuth(start)));
        STEP_FRAMES
    });
    assert_same(&vst3, &expected, "VST3");
}

#[test]
fn a_project_of_the_fourth_format_plays_with_its_focus_and_its_equaliser() {
    let (input, state) = (talkers(), std::fs::read(source("fixtures/project-v4/state.json")).unwrap());
    let mut host = Host::with(&[]);
    assert!(host.restore(&state_of(&serde_json::from_slice(&state).unwrap())));
    assert_same(
        &host.bounce(&input),
        &render(&input, RATE_HZ, "--settings project-v4/settings.toml"),
        "fourth",
    );
}
