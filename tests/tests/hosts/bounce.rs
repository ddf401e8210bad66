//! A bounce is what `earframe render` makes, whatever the host does with blocks and buses.

use earframe_tests::clap::{CHANNELS, Host};
use earframe_tests::sound::{RATE_HZ, Sound, assert_same, energy, is_silent, noise, render};
use earframe_tests::{Values, vst3};

const FRAMES: usize = 12_000;

/// Every mode: input channels, parameters, and the same as flags.
pub const MODES: &[(usize, Values, &str)] = &[
    (5, &[], "--array glasses5"),
    (
        7,
        &[("Array", "aria"), ("Yaw", "40"), ("Pitch", "-10"), ("Roll", "5")],
        "--array aria --yaw 40 --pitch -10 --roll 5",
    ),
    (
        5,
        &[("Method", "joint"), ("Alpha", "0.5"), ("Cutoff", "2000"), ("Yaw", "-30")],
        "--array glasses5 --method joint --alpha 0.5 --cutoff 2000 --yaw -30",
    ),
    (
        5,
        &[("Output", "ambix"), ("Method", "joint"), ("Blend", "linear")],
        "--array glasses5 --to ambix --method joint --blend linear",
    ),
    (
        7,
        &[("Array", "aria"), ("Output", "ambix"), ("SNR", "30"), ("Gain cap", "12"), ("Gain", "-6")],
        "--array aria --to ambix --snr 30 --gain-cap 12 --gain -6",
    ),
    (5, &[("Method", "asm"), ("Fit", "ls")], "--array glasses5 --method asm --fit ls"),
    (
        5,
        &[("Fit", "imagls"), ("ILD weight", "2"), ("Yaw", "20")],
        "--array glasses5 --fit imagls --ild-weight 2 --yaw 20",
    ),
    (
        5,
        &[("Method", "bilateral"), ("Head radius", "0.08")],
        "--array glasses5 --method bilateral --head-radius 0.08",
    ),
    (5, &[("Output", "bilateral"), ("Order", "2")], "--array glasses5 --to bilateral --order 2"),
    (8, &[("Input", "bilateral"), ("Yaw", "70")], "--from bilateral --yaw 70"),
    (
        9,
        &[("Input", "ambix"), ("Input order", "2"), ("Raw HRTF level", "on")],
        "--from ambix --raw-hrtf-level",
    ),
    (4, &[("Input", "ambix"), ("Array-aware decoder", "on")], "--from ambix --array glasses5"),
    (4, &[("Input", "fuma"), ("Output", "ambix"), ("Yaw", "90")], "--from fuma --to ambix --yaw 90"),
    (5, &[("Enhance", "adaptive"), ("Amount", "0.5")], "--array glasses5 --enhance adaptive --amount 0.5"),
    (5, &[("Output", "ambix"), ("Enhance", "neural")], "--array glasses5 --to ambix --enhance neural"),
];

#[test]
fn every_mode_equals_the_command_from_its_first_sample_with_the_latency_that_it_reports() {
    for &(channels, values, flags) in MODES {
        let input = noise(channels, FRAMES);
        assert_same(&Host::with(values).bounce(&input), &render(&input, RATE_HZ, flags), flags);
    }
}

#[test]
fn offline_parameters_that_come_only_with_the_first_block_apply_from_its_first_sample() {
    let (channels, values, flags) = MODES[1];
    let (input, mut host) = (noise(channels, FRAMES), Host::with(&[]));
    for (name, text) in values {
        let value = host.parse(name, text);
        host.automate(0, name, value);
    }
    assert_same(&host.bounce(&input), &render(&input, RATE_HZ, flags), flags);
}

#[test]
fn all_64_channels_reach_the_renderer_and_come_back() {
    let input = noise(CHANNELS, 2000);
    let mut host =
        Host::with(&[("Input", "ambix"), ("Input order", "7"), ("Output", "ambix"), ("Yaw", "33")]);
    assert_same(
        &host.bounce(&input),
        &render(&input, RATE_HZ, "--from ambix --to ambix --yaw 33"),
        "order 7",
    );
}

#[test]
fn each_input_reaches_its_own_microphone_and_spare_outputs_are_zero_in_place_or_not() {
    let mut input = vec![vec![0.0; 8000]; 7];
    (0..7).for_each(|channel| input[channel][1000 * channel] = 0.5);
    let expected = render(&input, RATE_HZ, "--array aria");
    input.extend(noise(CHANNELS - 7, 8000));
    for in_place in [false, true] {
        let mut host = Host::with(&[("Array", "aria")]);
        host.in_place = in_place;
        let output = host.bounce(&input);
        assert_same(&output, &expected, in_place);
        assert!(output[0].chunks(1000).take(7).all(|response| energy(response) > 1e-4));
        assert!(is_silent(&output[2..]));
    }
}

/// Bounces with yaw and alpha changing every 100 frames, in blocks of the given lengths.
fn automated(host: &mut Host, input: &Sound, mut block_frames: impl FnMut() -> usize) -> Sound {
    host.bounce_with(input, |host, start| {
        let frames = block_frames();
        for frame in (start..FRAMES.min(start + frames)).filter(|frame| frame % 100 == 0) {
            host.automate(frame - start, "Yaw", 0.5 + 0.2 * frame as f64 / FRAMES as f64);
            host.automate(frame - start, "Alpha", frame as f64 / FRAMES as f64);
        }
        frames
    })
}

#[test]
fn automation_gives_the_same_samples_in_every_bounce_and_at_every_block_size() {
    let input = noise(5, FRAMES);
    for method in ["bsm", "joint"] {
        let mut host = Host::with(&[("Method", method)]);
        let still = host.bounce(&input);
        host.reset();
        let expected = automated(&mut host, &input, || 512);
        assert!(expected != still);
        let mut random = fastrand::Rng::with_seed(2);
        for frames in [512, 1, 32, 63, 735, 0] {
            host.reset();
            let output =
                automated(&mut host, &input, || if frames > 0 { frames } else { random.usize(1..2000) });
            assert!(output == expected, "{method} in blocks of {frames}");
        }
    }
}

/// Frames at which parameters change, some faster than filters can fade and one to a refusal.
const DESIGN_CHANGES: &[(usize, &str, &str)] = &[
    (0, "Cutoff", "1000"),
    (1001, "Cutoff", "3000"),
    (1001, "Yaw", "50"),
    (1500, "SNR", "35"),
    (1530, "Method", "joint"),
    (5000, "Array", "file"),
    (7777, "Array", "ambeo"),
    (8500, "Array", "easycom"),
];

fn design_changes(start: usize, frames: usize) -> impl Iterator<Item = (usize, &'static str, &'static str)> {
    let within = DESIGN_CHANGES.iter().filter(move |change| (start..start + frames).contains(&change.0));
    within.map(move |&(frame, name, text)| (frame - start, name, text))
}

#[test]
fn offline_automation_that_needs_new_filters_is_the_same_at_every_block_size_in_both_formats() {
    let input = noise(5, 2 * FRAMES);
    let clap = |frames| {
        Host::with(&[]).bounce_with(&input, |host, start| {
            for (frame, name, text) in design_changes(start, frames) {
                let value = host.parse(name, text);
                host.automate(frame, name, value);
            }
            frames
        })
    };
    let vst3 = |frames| {
        vst3::Host::with(&[]).bounce_with(&input, 2, |host, start| {
            for (frame, name, text) in design_changes(start, frames) {
                host.automate(frame, name, host.parse(name, text));
            }
            // The controller hears of automation late, and that must leave no trace.
            host.set(&[("Cutoff", "200"), ("Yaw", "-10")]);
            frames
        })
    };
    let expected = &clap(512)[..2];
    assert!(clap(37)[..2] == *expected && clap(4096)[..2] == *expected);
    let vst3_expected = vst3(512);
    assert!(vst3(64) == vst3_expected && vst3(4096) == vst3_expected);

    let flags = "--array easycom --method joint --cutoff 3000 --snr 35 --yaw 50";
    let end = |sound: &[Vec<f32>]| -> Sound {
        sound.iter().map(|samples| samples[FRAMES + 4000..].to_vec()).collect()
    };
    let settled = end(&render(&input[..4].to_vec(), RATE_HZ, flags));
    assert_same(&end(expected), &settled, "CLAP");
    assert_same(&end(&vst3_expected), &settled, "VST3");
}

#[test]
fn a_value_that_only_the_vst3_controller_got_counts_once_the_audio_has_stopped() {
    let (input, mut host) = (noise(5, 2000), vst3::Host::with(&[]));
    let before = host.bounce(&input, 2);
    host.set(&[("Yaw", "90")]);
    assert!(host.value("Yaw") == 0.75 && host.bounce(&input, 2)[0][1000..] == before[0][1000..]);
    host.activate();
    assert_same(&host.bounce(&input, 2), &render(&input, RATE_HZ, "--array glasses5 --yaw 90"), "held");
}

#[test]
fn modulation_is_heard_and_not_saved() {
    let (input, mut host) = (noise(5, 2000), Host::with(&[]));
    let state = host.save();
    host.modulate("Yaw", 0.25);
    assert_same(&host.bounce(&input), &render(&input, RATE_HZ, "--array glasses5 --yaw 90"), "modulated");
    assert!(host.save() == state);
}

#[test]
fn two_bounces_are_identical_in_a_host_that_only_moves_its_timeline() {
    let (input, mut host) = (noise(5, FRAMES), Host::with(&[]));
    let [first, second] = [37, 1001].map(|idle_frames| {
        host.position_frames = None;
        host.play(&[vec![0.0; idle_frames]]);
        host.position_frames = Some(0);
        automated(&mut host, &input, || 512)
    });
    assert!(first == second);
}

#[test]
fn automated_yaw_equals_the_command_with_the_same_pose_file() {
    let folder = tempfile::tempdir().unwrap();
    let poses = folder.path().join("turn.csv");
    std::fs::write(&poses, "time,yaw,pitch,roll\n0,0,0,0\n1,120,0,0\n").unwrap();
    let input = noise(5, FRAMES);
    let output = Host::with(&[]).bounce_with(&input, |host, start| {
        host.automate(0, "Yaw", 0.5 + start as f64 / f64::from(RATE_HZ) / 3.0);
        64
    });
    assert_same(
        &output,
        &render(&input, RATE_HZ, &format!("--array glasses5 --head {}", poses.display())),
        "a turn",
    );
}

#[test]
fn the_sound_ends_within_the_reported_tail_and_a_reset_leaves_exact_zeros() {
    for values in [&[][..], &[("Enhance", "adaptive")], &[("Output", "ambix"), ("Enhance", "neural")]] {
        let (input, mut host) = (noise(5, 3000), Host::with(values));
        let output = host.play_with(&input, 24_000, |_, _| 512);
        let (ringing, after) = output[0][3000..].split_at(host.tail_frames());
        assert!(energy(ringing) > 0.0 && energy(after) < 1e-12 * energy(ringing), "{values:?}");
        host.play(&input);
        host.reset();
        assert!(is_silent(&host.play(&[vec![0.0; 3000]])), "{values:?}");
    }
}

#[test]
fn bypass_is_the_input_delayed_by_the_same_latency() {
    let input = noise(CHANNELS, 3000);
    let mut host = Host::with(&[("Bypass", "on")]);
    assert_eq!(host.latency_frames(), Host::with(&[]).latency_frames());
    assert!(host.bounce(&input) == input);
}

#[test]
fn nan_and_infinity_play_as_silence() {
    for values in [&[][..], &[("Bypass", "on")], &[("Enhance", "adaptive")]] {
        let (mut poisoned, mut clean) = (noise(5, 4000), noise(5, 4000));
        for (channel, bad) in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY].into_iter().enumerate() {
            (poisoned[channel][100 * channel], clean[channel][100 * channel]) = (bad, 0.0);
        }
        assert!(Host::with(values).bounce(&poisoned) == Host::with(values).bounce(&clean), "{values:?}");
    }
}

#[test]
fn protection_stops_a_dangerous_level_unless_it_is_turned_off() {
    let peak = |protection| {
        let output = Host::with(&[("Gain", "40"), ("Protection", protection)]).bounce(&noise(5, 8000));
        output[0][4000..].iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()))
    };
    assert!(peak("off") > 4.0);
    assert!((0.1..0.2501).contains(&peak("on")));
}

#[test]
fn settings_that_are_refused_play_silence() {
    let refused: [Values; 3] = [
        &[("Output", "ambix"), ("Method", "bsm")],
        &[("Array", "file")],
        &[("Output", "bilateral"), ("Order", "7")],
    ];
    for values in refused {
        assert!(is_silent(&Host::with(values).bounce(&noise(5, 1000))), "{values:?}");
    }
}
