//! Real packets over loopback, pose files and takes.

use std::net::{Ipv4Addr, UdpSocket};

use earframe_tests::clap::{Host, state_of};
use earframe_tests::ports::{holder, unused_port};
use earframe_tests::sound::{Sound, assert_same, difference_db, energy, noise};
use earframe_tests::vst3::{self, Call};
use earframe_tests::{Values, eventually};

use crate::state::{edit_project, first_format};

/// Directions as x front, y left, z up.
const FRONT: [f32; 3] = [1.0, 0.0, 0.0];
const RIGHT: [f32; 3] = [0.0, -1.0, 0.0];
const LEFT: [f32; 3] = [0.0, 1.0, 0.0];
const UP: [f32; 3] = [0.0, 0.0, 1.0];
const DOWN: [f32; 3] = [0.0, 0.0, -1.0];

/// For a quarter turn of nose left, of nose up and of right ear down: a source, and where it is then heard.
const TURNS: [([f32; 3], [f32; 3]); 3] = [(FRONT, RIGHT), (FRONT, DOWN), (UP, LEFT)];
const Q: f32 = std::f32::consts::FRAC_1_SQRT_2;

/// What each sender says for those three turns. An empty address is OpenTrack's raw packet.
const SENDERS: &[(&str, &str, [&[f32]; 3])] = &[
    ("iem", "/SceneRotator/ypr", [&[-90.0, 0.0, 0.0], &[0.0, 90.0, 0.0], &[0.0, 0.0, -90.0]]),
    ("iem", "/SceneRotator/quaternions", [&[Q, 0.0, 0.0, -Q], &[Q, 0.0, Q, 0.0], &[Q, -Q, 0.0, 0.0]]),
    ("sparta", "/ypr", [&[90.0, 0.0, 0.0], &[0.0, -90.0, 0.0], &[0.0, 0.0, 90.0]]),
    ("ambix", "/rotation", [&[0.0, 90.0, 0.0], &[-90.0, 0.0, 0.0], &[0.0, 0.0, -90.0]]),
    ("ambix", "/quaternion", [&[Q, 0.0, 0.0, -Q], &[Q, 0.0, Q, 0.0], &[Q, -Q, 0.0, 0.0]]),
    ("supperware", "/ypr", [&[90.0, 0.0, 0.0], &[0.0, 90.0, 0.0], &[0.0, 0.0, 90.0]]),
    ("adm-osc", "/adm/lis/ypr", [&[90.0, 0.0, 0.0], &[0.0, 90.0, 0.0], &[0.0, 0.0, 90.0]]),
    ("nxosc", "/nxosc/quaternion", [&[0.0, Q, 0.0, Q], &[Q, 0.0, 0.0, Q], &[0.0, 0.0, -Q, Q]]),
    ("headitude", "/SceneRotator/ypr", [&[90.0, 0.0, 0.0], &[0.0, -90.0, 0.0], &[0.0, 0.0, 90.0]]),
    ("mach1", "/orientation", [&[270.0, 0.0, 0.0], &[0.0, 90.0, 0.0], &[0.0, 0.0, 90.0]]),
    ("opentrack", "", [&[-90.0, 0.0, 0.0], &[0.0, 90.0, 0.0], &[0.0, 0.0, 90.0]]),
];

/// Sends a packet that is written out here by hand, with nothing of the plugin's own encoder.
fn send(port: u16, address: &str, values: &[f32]) {
    let padded = |text: &str| [text.as_bytes(), &[0; 4][text.len() % 4..]].concat();
    let packet: Vec<u8> = match address {
        "" => [0.0; 3].iter().chain(values).flat_map(|&value| f64::from(value).to_le_bytes()).collect(),
        _ => {
            let header = [padded(address), padded(&format!(",{}", "f".repeat(values.len())))].concat();
            header.into_iter().chain(values.iter().flat_map(|value| value.to_be_bytes())).collect()
        }
    };
    UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().send_to(&packet, (Ipv4Addr::LOCALHOST, port)).unwrap();
}

fn plane_wave([x, y, z]: [f32; 3]) -> Sound {
    let signal = &noise(1, 4096)[0];
    [1.0, y, z, x].map(|gain| signal.iter().map(|sample| gain * sample).collect()).into()
}

/// An instance that takes AmbiX and follows a tracker.
fn listener(dialect: &str, port: u16, output: &str) -> Host {
    Host::with(&[
        ("Input", "ambix"),
        ("Output", output),
        ("Tracker", dialect),
        ("Port", &port.to_string()),
        ("Tracking", "on"),
    ])
}

/// Whether a source comes out of an AmbiX listener within a degree of `heard`.
fn is_heard(host: &mut Host, source: [f32; 3], heard: [f32; 3]) -> bool {
    difference_db(&host.bounce(&plane_wave(source)), &plane_wave(heard)) < -38.0
}

fn turn_left(port: u16, host: &mut Host) {
    eventually("the head turns left", || {
        send(port, "/yaw", &[90.0]);
        is_heard(host, FRONT, RIGHT)
    });
}

#[test]
fn each_dialect_puts_the_source_on_the_expected_side_for_each_axis() {
    for &(dialect, address, messages) in SENDERS {
        let port = unused_port();
        let [mut scene, mut ears] = ["ambix", "binaural"].map(|output| listener(dialect, port, output));
        for (values, (source, heard)) in messages.into_iter().zip(TURNS) {
            eventually(&format!("{dialect} {address} {values:?} is followed"), || {
                send(port, address, values);
                is_heard(&mut scene, source, heard)
            });
            let output = ears.bounce(&plane_wave(source));
            let left_over_right_db = 10.0 * (energy(&output[0]) / energy(&output[1])).log10();
            let louder_side = (left_over_right_db / 5.0).trunc().clamp(-1.0, 1.0);
            assert_eq!(louder_side, f64::from(heard[1]), "{dialect} {values:?}: {left_over_right_db:.1} dB");
        }
    }
}

#[test]
fn midi_does_the_same_in_both_of_its_modes() {
    let angles: [&[f32]; 3] = [&[0.5, 0.0, 0.0], &[0.0, 0.5, 0.0], &[0.0, 0.0, -0.5]];
    let quaternions: [&[f32]; 3] = [&[Q, 0.0, 0.0, Q], &[Q, 0.0, Q, 0.0], &[Q, -Q, 0.0, 0.0]];
    for (dialect, messages) in [("mrheadtracker", angles), ("mrheadtracker-quaternion", quaternions)] {
        let mut host = listener(dialect, 0, "ambix");
        for (values, (source, heard)) in messages.into_iter().zip(TURNS) {
            for (offset, value) in (0..).zip(values) {
                let code = (8192.0 * (value + 1.0)).round() as u16;
                host.midi([0xb0, 48 + offset, (code % 128) as u8]);
                host.midi([0xb0, 16 + offset, (code / 128) as u8]);
            }
            host.reset();
            assert!(is_heard(&mut host, source, heard), "{dialect} {values:?}");
        }
    }
}

#[test]
fn the_held_pose_composes_with_the_angles_and_can_be_flipped_inverted_and_recentred() {
    let port = unused_port();
    let mut host = listener("sparta", port, "ambix");
    turn_left(port, &mut host);
    let steps: [(Values, [f32; 3]); 6] = [
        (&[("Yaw", "-90")], FRONT),
        (&[("Yaw", "0"), ("Flip yaw", "on")], LEFT),
        (&[("Invert", "on")], RIGHT),
        (&[("Flip yaw", "off")], LEFT),
        (&[("Recentre", "on")], FRONT),
        (&[("Tracking", "off"), ("Pitch", "90")], DOWN),
    ];
    for (values, heard) in steps {
        host.set(values);
        host.reset();
        assert!(is_heard(&mut host, FRONT, heard), "{values:?}");
    }
}

#[test]
fn a_pose_is_half_heard_within_ten_milliseconds() {
    let mut tone = vec![vec![0.0; 4096]; 5];
    tone[0] = (0..4096).map(|frame| (std::f32::consts::TAU * frame as f32 / 8.0).sin()).collect();
    let play = |turn_frame: Option<usize>| {
        Host::with(&[("Tracker", "mrheadtracker"), ("Tracking", "on")]).play_with(
            &tone,
            4096,
            |host, start| {
                if Some(start) == turn_frame {
                    host.midi([0xb0, 16, 96]);
                }
                16
            },
        )
    };
    let (before, after) = (play(None), play(Some(0)));
    for turn_frame in [2048, 2064, 2192] {
        let turning = play(Some(turn_frame));
        let distance = |to: &Sound, start: usize| {
            (start..start + 8).map(|i| (turning[0][i] - to[0][i]).powi(2)).sum::<f32>()
        };
        let halfway =
            (turn_frame..4000).find(|&start| distance(&after, start) < distance(&before, start)).unwrap();
        assert!(halfway + 4 - turn_frame <= 480, "{} frames", halfway + 4 - turn_frame);
    }
}

#[test]
fn two_instances_share_a_port_and_closing_one_leaves_the_other() {
    let port = unused_port();
    let [mut first, mut second] = [(); 2].map(|()| listener("sparta", port, "ambix"));
    turn_left(port, &mut first);
    turn_left(port, &mut second);
    drop(first);
    eventually("the other follows", || {
        send(port, "/yaw", &[-90.0]);
        is_heard(&mut second, FRONT, LEFT)
    });
    drop(second);
    assert_eq!(holder(port), None);
}

#[test]
fn no_port_is_open_until_asked_and_a_changed_port_is_saved_and_bound() {
    let (old_port, new_port) = (unused_port(), unused_port());
    let mut host = Host::with(&[("Input", "ambix"), ("Output", "ambix"), ("Port", &old_port.to_string())]);
    assert_eq!(holder(old_port), None);
    host.set(&[("Tracking", "on")]);
    turn_left(old_port, &mut host);
    host.set(&[("Port", &new_port.to_string())]);
    eventually("the old port is free", || holder(old_port).is_none());
    let state = host.save();
    drop(host);

    let mut host = Host::with(&[]);
    assert!(host.restore(&state));
    assert_eq!(holder(new_port), Some(Ipv4Addr::LOCALHOST));
    turn_left(new_port, &mut host);
}

#[test]
fn audio_runs_while_another_program_holds_the_port_and_tracking_starts_once_it_is_free() {
    let port = unused_port();
    let other = UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).unwrap();
    let mut host = listener("sparta", port, "ambix");
    assert!(is_heard(&mut host, FRONT, FRONT));
    drop(other);
    turn_left(port, &mut host);
}

#[test]
fn pose_files_follow_the_timeline_and_equal_head_and_wearer_motion_cancels() {
    let bounce = |start_frames, edit: &dyn Fn(&mut serde_json::Value)| {
        let (state, mut host) = (edit_project(first_format(), edit), Host::with(&[]));
        assert!(host.restore(&state_of(&state)));
        host.position_frames = Some(start_frames);
        host.bounce(&noise(6, 12_000))
    };
    let still = bounce(0, &|project| (project["head"], project["wearer"]) = Default::default());
    assert!(difference_db(&bounce(0, &|_| {}), &still) > -20.0);
    let both = |project: &mut serde_json::Value| {
        (project["wearer"], project["wearer_offset_s"]) =
            (project["head"].clone(), project["head_offset_s"].clone());
    };
    assert_same(&bounce(0, &both), &still, "equal motion");

    let later = |project: &mut serde_json::Value| {
        for offset in ["head_offset_s", "wearer_offset_s"] {
            project[offset] = (project[offset].as_f64().unwrap() + 0.25).into();
        }
    };
    assert_same(&bounce(12_000, &|_| {}), &bounce(0, &later), "a later start");
}

#[test]
fn a_recorded_take_bounces_again_as_it_was_heard() {
    let mut host = Host::with(&[("Tracker", "mrheadtracker"), ("Tracking", "on"), ("Record head", "on")]);
    let input = noise(5, 24_000);
    host.position_frames = Some(48_000);
    let live = host.bounce_with(&input, |host, start| {
        let code = 8192 + start / 8;
        host.midi([0xb0, 48, (code % 128) as u8]);
        host.midi([0xb0, 16, (code / 128) as u8]);
        256
    });
    host.set(&[("Record head", "off"), ("Tracking", "off")]);
    eventually("the take has marked the project as changed", || host.is_dirty());
    let mut reopened = Host::with(&[]);
    assert!(reopened.restore(&host.save()));
    reopened.position_frames = Some(48_000);
    assert_same(&reopened.bounce(&input), &live, "the take");
}

#[test]
fn a_take_marks_a_vst3_project_as_changed() {
    let port = unused_port();
    let mut host =
        vst3::Host::with(&[("Port", &port.to_string()), ("Tracking", "on"), ("Record head", "on")]);
    let input = noise(5, 2000);
    let ahead = vst3::Host::with(&[]).bounce(&input, 2);
    eventually("the head turns", || {
        send(port, "/yaw", &[90.0]);
        difference_db(&host.bounce(&input, 2), &ahead) > -3.0
    });
    assert_eq!(host.calls(), []);
    host.automate(0, "Record head", 0.0);
    host.bounce(&input, 2);
    eventually("the host is told", || host.calls() == [Call::Dirty]);
}
