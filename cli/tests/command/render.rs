//! What `render` does to the sound.

use std::fs;

use earframe_dsp::design::Design;
use earframe_dsp::math::power_db;
use earframe_dsp::render::Renderer;
use earframe_io::audio::Reader;
use earframe_io::model::{self, shipped};
use earframe_io::{SettingsFile, array, hrtf};

use crate::support::*;

/// First-order AmbiX of noise from the front: W and X.
fn from_the_front(frames: usize) -> Channels {
    let (sound, silence) = (noise(1, frames).remove(0), vec![0.0; frames]);
    vec![sound.clone(), silence.clone(), silence, sound]
}

fn left_over_right_db(ears: &[Vec<f32>], frames: std::ops::Range<usize>) -> f64 {
    power_db(energy(&ears[0][frames.clone()]) / energy(&ears[1][frames]))
}

#[test]
fn the_output_has_the_input_s_length_and_timing_at_any_length() {
    let sandbox = Sandbox::new();
    sandbox.file("still.csv", "time,yaw\n0,0\n");
    for frames in [1, 63, 4096, 4097, 8000] {
        sandbox.wav("in.wav", &noise(4, frames));
        for motion in ["", "--head still.csv"] {
            assert!(
                difference_db(
                    &sandbox.render(&format!("--from ambix --to ambix {motion}")),
                    &noise(4, frames)
                ) < -120.0
            );
        }
    }
}

#[test]
fn it_equals_the_real_time_renderer_with_the_latency_taken_out() {
    let sandbox = Sandbox::new();
    sandbox.file(
        "s.toml",
        "array = \"aria\"\nyaw_deg = -40\npitch_deg = 10\ntrim_db = [-3]\nmute = [2]\ngain_db = -6\n",
    );
    for rate_hz in [8000, 11_025, 16_000, 44_100] {
        sandbox.wav_at("in.wav", rate_hz, &noise(7, 9000));
        let settings = SettingsFile::load(sandbox.path("s.toml")).unwrap().settings;
        let mut setup = earframe_io::setup(settings, hrtf::builtin(), rate_hz.into());
        setup.array = Some(array::load("aria").unwrap().value);
        let expected = Renderer::new(&Design::new(&setup).unwrap()).render(&noise(7, 9000));
        let found = sandbox.render("--array aria --yaw -40 --pitch=10 --trim -3 --mute 2 --gain=-6");
        assert!(difference_db(&found, &expected) < -100.0);
        assert_eq!(sandbox.render("--settings s.toml"), found);
        assert_eq!(Reader::open(sandbox.path("out.wav")).unwrap().info().rate_hz, rate_hz);
    }
}

#[test]
fn with_the_nose_to_the_left_the_front_is_heard_on_the_right() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &from_the_front(4000));
    assert!(left_over_right_db(&sandbox.render("--from ambix --yaw 90"), 0..4000) < -6.0);
    assert!(left_over_right_db(&sandbox.render("--from AmbiX --yaw -9e+01"), 0..4000) > 6.0);
}

/// Not on glasses, whose microphones all face forwards and so bend the intensity vector by ten degrees and more.
#[test]
fn a_simulated_talker_is_rendered_where_it_stood_by_a_sphere_a_tetrahedron_and_a_board() {
    let sandbox = Sandbox::new();
    for preset in ["zylia", "ambeo", "respeaker"] {
        sandbox.run(&format!(
            "simulate scene -f --array {preset} --source talker@-50 --duration 1 --rate 16000"
        ));
        sandbox.run(&format!("render scene/mics.wav out.wav -f --array {preset} --to ambix --order 1"));
        let scene = sandbox.read("out.wav");
        let intensity = |acn: usize| scene[0].iter().zip(&scene[acn]).map(|(w, axis)| w * axis).sum::<f32>();
        let azimuth_deg = intensity(1).atan2(intensity(3)).to_degrees();
        // The four microphones of the board alias from 3 kHz, where they are 3° out.
        assert!((azimuth_deg + 50.0).abs() < 3.0, "{azimuth_deg}° with {preset}");
    }
}

#[test]
fn flags_override_a_saved_settings_file() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(4, 500));
    sandbox.run("settings s.toml --from ambix --to ambix --yaw 30 --roll -10");
    assert_eq!(
        sandbox.render("--settings s.toml --yaw 0"),
        sandbox.render("--from ambix --to ambix --roll -10")
    );
}

#[test]
fn a_pose_file_turns_the_head_on_time_and_an_offset_shifts_it() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &from_the_front(24_000));
    sandbox
        .file("head.csv", "time,yaw,pitch,roll\n0,-90,0,0\n0.2,-90,0,0\n0.25,0,0,0\n0.3,90,0,0\n1,90,0,0\n");
    for (offset_s, turn_s) in [(0.0, 0.25), (-0.1, 0.35)] {
        let scene =
            sandbox.render(&format!("--from ambix --to ambix --head head.csv --head-offset {offset_s}"));
        // Y has W's sign while the source is on the left.
        let crossing = (0..24_000).position(|frame| scene[0][frame] * scene[1][frame] < 0.0).unwrap();
        assert!((crossing as f64 / 48_000.0 - turn_s).abs() < 0.01, "at frame {crossing}");
    }
    let ears = sandbox.render("--from ambix --head head.csv");
    assert!(left_over_right_db(&ears, 0..9000) > 6.0 && left_over_right_db(&ears, 16_000..24_000) < -6.0);
}

#[test]
fn the_wearer_s_turn_is_undone_and_equal_motions_cancel() {
    let sandbox = Sandbox::new();
    // The wearer faces left and hears the source ahead, so in the room it is on the left.
    sandbox.wav("in.wav", &from_the_front(4000));
    sandbox.file("left.csv", "time,yaw\n0,90\n");
    let scene = sandbox.render("--from ambix --to ambix --wearer left.csv");
    assert!(difference_db(&scene[1..2], &scene[..1]) < -100.0);

    sandbox.wav("in.wav", &noise(5, 12_000));
    sandbox.file("both.csv", "time,yaw,pitch,roll\n0,10,0,0\n0.1,50,20,-10\n0.3,-60,-15,30\n");
    let moving = sandbox.render("--array glasses5 --head both.csv --wearer both.csv");
    assert!(difference_db(&moving, &sandbox.render("--array glasses5")) < -90.0);
}

#[test]
fn poses_on_another_clock_draw_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(4, 4800));
    for (rows, words) in [("900,0\n901,50", "--head-offset"), ("0,0\n100,50", "time_ms")] {
        sandbox.file("head.csv", format!("time,yaw\n{rows}\n"));
        let said = sandbox.run("render in.wav out.wav -f --from ambix --to ambix --head head.csv");
        assert_says(&said.err, &["warning: head.csv", words]);
    }
}

#[test]
fn extra_channels_are_left_out_by_the_preset_or_by_choice() {
    let (sandbox, six) = (Sandbox::new(), noise(6, 1000));
    sandbox.wav("in.wav", &six[1..5]);
    let expected = sandbox.render("--array respeaker --to ambix --channels 1-4");
    sandbox.wav("in.wav", &six);
    assert_eq!(sandbox.render("--array respeaker --to ambix --channels 2,3,4-5"), expected);
    assert_says(
        &sandbox.run("render in.wav out.wav -f --array respeaker --to ambix").err,
        &["1,6 are not used"],
    );
    assert_eq!(sandbox.read("out.wav"), expected);
}

#[test]
fn measured_arrays_and_heads_are_the_ones_that_play() {
    let sandbox = Sandbox::new();
    ["impulses.mat", "easycom.h5", "head.sofa"].into_iter().for_each(|name| sandbox.fixture(name));
    sandbox.wav("in.wav", &noise(4, 1000));
    let expected = sandbox.render("--array impulses.mat --hrtf head.sofa --fit ls");
    assert!(
        difference_db(&sandbox.render("--array easycom.h5 --hrtf head.sofa --fit ls"), &expected) < -60.0
    );
    assert!(difference_db(&sandbox.render("--array easycom.h5 --fit ls"), &expected) > -10.0);
}

#[test]
fn an_amb_file_is_read_as_furse_malham_without_being_told() {
    let (sandbox, mut ambix) = (Sandbox::new(), noise(4, 300));
    let w = ambix[0].iter().map(|sample| sample * std::f32::consts::FRAC_1_SQRT_2).collect();
    let wxyz = [w, ambix[3].clone(), ambix[1].clone(), ambix[2].clone()];
    let write_amb = |channels| {
        sandbox.wav("in.wav", channels);
        let mut bytes = fs::read(sandbox.path("in.wav")).unwrap();
        let guid = bytes.windows(4).position(|name| name == b"fmt ").unwrap() + 36;
        bytes[guid..][..12].copy_from_slice(b"\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0");
        sandbox.file("in.wav", bytes);
    };
    write_amb(&wxyz);
    assert!(difference_db(&sandbox.render("--to ambix"), &ambix) < -120.0);
    let said = sandbox.run("render in.wav out.wav -f --from ambix --to ambix");
    assert_says(&said.err, &["Furse-Malham", "--from fuma"]);

    write_amb(&wxyz[..3]);
    assert_says(&sandbox.run("render in.wav out.wav -f --to ambix").err, &["only the components WXY"]);
    ambix[2].fill(0.0);
    assert!(difference_db(&sandbox.read("out.wav"), &ambix) < -120.0);
}

#[test]
fn a_damaged_recording_renders_what_it_can_and_says_what_was_wrong() {
    let (sandbox, mut mics) = (Sandbox::new(), noise(5, 2000));
    (mics[0][100], mics[1][200], mics[4][300]) = (f32::NAN, f32::INFINITY, f32::NAN);
    mics[2].fill(0.0);
    sandbox.wav("in.wav", &mics);
    let bytes = fs::read(sandbox.path("in.wav")).unwrap();
    sandbox.file("in.wav", &bytes[..bytes.len() - 500 * 20 + 7]);
    let said = sandbox.run("render in.wav out.wav --array glasses5");
    assert_says(&said.err, &["in.wav", "cut off", "silenced 3 samples", "no signal on channel 3"]);
    let ears = sandbox.read("out.wav");
    assert!(ears[0].len() == 1500 && ears.concat().iter().all(|sample| sample.abs() < 1.0));
}

#[test]
fn a_time_reference_survives_in_any_depth() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(4, 100));
    let mut extension = [b"bext".as_slice(), &602u32.to_le_bytes(), &[0; 602]].concat();
    extension[346..354].copy_from_slice(&1_728_024_000u64.to_le_bytes());
    sandbox.file("in.wav", [fs::read(sandbox.path("in.wav")).unwrap(), extension].concat());
    assert!(difference_db(&sandbox.render("--from ambix --to ambix --bits 24"), &noise(4, 100)) < -110.0);
    assert_says(&sandbox.run("inspect out.wav").out, &["24-bit integer", "10:00:00.500"]);
    assert_says(&sandbox.run("render in.wav out.caf --from ambix --to ambix").err, &["time reference"]);
}

#[test]
fn a_flag_that_has_no_effect_says_so() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(4, 100));
    let flags =
        ["alpha 0.1", "cutoff 900", "gain-cap 9", "amount 0.5", "head-offset 1", "hrtf-angles colatitude"];
    let said = sandbox
        .run(&format!("render in.wav out.wav --from ambix --to ambix --yaw 5 --{}", flags.join(" --")));
    for flag in flags {
        assert_says(&said.err, &[&format!("warning: --{} has no effect: ", flag.split(' ').next().unwrap())]);
    }
    assert_eq!(said.err.lines().count(), flags.len());
}

#[test]
fn what_makes_no_sense_is_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(5, 100));
    sandbox.wav("empty.wav", &noise(5, 0));
    sandbox.wav_at("slow.wav", 6000, &noise(5, 100));
    let cases: [(&str, &[&str]); 9] = [
        ("in.wav out.wav", &["--array", "--from"]),
        ("in.wav out.wav --array aria", &["in.wav", "5 channel", "7 microphones"]),
        ("in.wav out.wav --from ambix", &["in.wav", "5"]),
        ("in.wav out.wav --array glasses5 --method bsm --to ambix", &["bsm", "ambix"]),
        ("in.wav out.wav --array glasses5 --alpha 2", &["alpha", "0 to 1"]),
        ("in.wav out.wav --array glasses5 --channels 0-4", &["not a channel"]),
        ("in.wav out.wav --array glasses5 --hrtf me.sofa", &["me.sofa", "no such file"]),
        ("slow.wav out.wav --array glasses5", &["slow.wav", "6000 Hz"]),
        ("empty.wav out.wav --array glasses5", &["empty.wav", "no sound"]),
    ];
    for (words, causes) in cases {
        sandbox.refuses(&format!("render {words}"), causes);
    }
}

#[test]
fn enhancements_keep_the_timing_and_a_model_file_is_the_one_that_plays() {
    let sandbox = Sandbox::new();
    sandbox.run("simulate scene --array glasses5 --duration 0.2 --source noise@30");
    sandbox.wav("in.wav", &sandbox.read("scene/mics.wav"));
    let linear = sandbox.render("--array glasses5 --to ambix");
    for stage in ["adaptive", "neural"] {
        let flags = format!("--array glasses5 --to ambix --enhance {stage}");
        assert!(difference_db(&sandbox.render(&format!("{flags} --amount 0")), &linear) < -100.0, "{stage}");
        assert!(difference_db(&sandbox.render(&flags), &linear) > -60.0, "{stage}");
    }
    sandbox.file("aria.safetensors", model::to_bytes(&shipped()[1]));
    sandbox.refuses(
        "render in.wav b.wav --array glasses5 --enhance neural --model aria.safetensors",
        &["aria.safetensors"],
    );
}

#[test]
fn a_slow_design_is_cached_and_a_damaged_cache_costs_only_time() {
    let sandbox = Sandbox::new();
    sandbox.wav_at("in.wav", 16_000, &noise(4, 500));
    let entries =
        || fs::read_dir(sandbox.cache()).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    let fresh = sandbox.render("--from ambix --fit imagls");
    let [entry] = &entries()[..] else { panic!("{:?}", entries()) };
    let (bytes, made) = (fs::read(entry).unwrap(), entry.metadata().unwrap().created().ok());
    assert_eq!(sandbox.render("--from ambix --fit imagls"), fresh);
    assert_eq!(entry.metadata().unwrap().created().ok(), made, "it was designed and written again");

    fs::write(entry, &bytes[..bytes.len() / 2]).unwrap();
    assert_eq!(sandbox.render("--from ambix --fit imagls"), fresh);
    assert_eq!(fs::read(entry).unwrap(), bytes);
    assert_ne!(sandbox.render("--from ambix --fit imagls --ild-weight 2"), fresh);
    assert_eq!(entries().len(), 2);
}

#[test]
fn flags_may_stand_between_the_paths_and_a_lone_path_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(5, 500));
    sandbox.run("render in.wav --array glasses5 between.wav");
    assert!(sandbox.read("between.wav") == sandbox.render("--array glasses5"));
    sandbox.refuses("render in.wav --array glasses5", &["the output is missing"]);
}
