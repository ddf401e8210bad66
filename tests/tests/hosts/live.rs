//! Changes made while sound is playing.

use std::f64::consts::TAU;

use earframe_tests::clap::Host;
use earframe_tests::sound::{RATE_HZ, Sound, assert_same, difference_db, energy, is_silent, noise, render};
use earframe_tests::{SLOW_DESIGN, Values, eventually, vst3};

/// A whole number of the tone's periods and of the renderer's blocks, so that it can be looped.
const LOOP_FRAMES: usize = 1536;
const TONE_HZ: f64 = 500.0;

fn tone() -> Sound {
    let sample = |channel: usize, frame: usize| {
        0.1 * (TAU * TONE_HZ * frame as f64 / f64::from(RATE_HZ) + channel as f64).sin()
    };
    (0..5).map(|channel| (0..LOOP_FRAMES).map(|frame| sample(channel, frame) as f32).collect()).collect()
}

/// Plays until the filters are full, and returns one loop.
fn steady(host: &mut Host) -> Sound {
    (0..4).map(|_| host.play(&tone())).last().unwrap()
}

/// The left ear from before `change` until the sound has become that of an instance that started with it.
fn transition(host: &mut Host, change: Values) -> Vec<f32> {
    let (before, goal) = (steady(host), steady(&mut Host::with(change)));
    assert!(difference_db(&before, &goal) > -40.0, "{change:?} changes nothing");
    let mut left = before[0].clone();
    host.set(change);
    eventually("the change is heard", || {
        let output = host.play(&tone());
        left.extend(&output[0]);
        difference_db(&output, &goal) < -80.0
    });
    left
}

#[test]
fn new_filters_come_in_with_no_click_no_gap_and_no_event_loop() {
    let changes: [Values; 5] = [
        &[("Method", "joint")],
        &[("Cutoff", "300")],
        &[("Yaw", "90")],
        &[("Bypass", "on")],
        &[("Output", "ambix")],
    ];
    for change in changes {
        let left = transition(&mut Host::live(&[]), change);
        // This notch removes the tone exactly, and passes a step or a kink at its full size.
        let notch = 2.0 * (TAU * TONE_HZ / f64::from(RATE_HZ)).cos() as f32;
        let click = left.windows(3).fold(0.0, |peak: f32, x| peak.max((x[0] - notch * x[1] + x[2]).abs()));
        let level = left.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        let click_db = 20.0 * (click / level).log10();
        assert!(click_db < -50.0, "{change:?} clicks at {click_db:.1} dB");
        assert!(left.chunks_exact(96).all(|period| energy(period) > 0.0), "{change:?} has a gap");
    }
}

#[test]
fn in_real_time_the_first_sample_after_activation_is_right() {
    let (input, mut host) = (noise(5, 2000), Host::default());
    host.activate(RATE_HZ);
    assert_same(&host.bounce(&input), &render(&input, RATE_HZ, "--array glasses5"), "real time");
}

#[test]
fn the_old_filters_play_on_through_a_slow_design_which_can_be_given_up() {
    let before = steady(&mut Host::live(&[]));
    let mut host = Host::live(&[]);
    for (name, text) in SLOW_DESIGN {
        let value = host.parse(name, text);
        host.automate(0, name, value);
    }
    // Had the first block waited, it would play the new filters.
    assert_same(&steady(&mut host), &before, "after automation");
    // These two give up on the design, which is then surely under way.
    host.activate(RATE_HZ);
    let state = host.save();
    assert!(host.restore(&state));
    assert_same(&steady(&mut host), &before, "after activation and a state load");
    host.set(&[("Array", "glasses5"), ("Fit", "magls"), ("Solver", "direct"), ("SNR", "20")]);
    transition(&mut host, &[("Method", "asm")]);
}

#[test]
fn a_project_with_a_slow_design_opens_without_it_and_is_silent_meanwhile() {
    let mut host = vst3::Host::default();
    host.is_offline = false;
    host.set(SLOW_DESIGN);
    host.activate();
    assert!(is_silent(&host.bounce(&noise(32, 2000), 2)));
    assert_eq!(host.latency_frames(), Host::with(&[]).latency_frames());
}
