//! `simulate` and `demo`, and the neural enhancement on what they make.

use earframe_dsp::math::power_db;
use earframe_io::model::{self, shipped};

use crate::support::*;

/// The azimuth of first-order AmbiX over some frames, from its intensity.
fn azimuth_deg(ambix: &Channels, frames: std::ops::Range<usize>) -> f32 {
    let intensity = |acn: usize| frames.clone().map(|frame| ambix[0][frame] * ambix[acn][frame]).sum::<f32>();
    intensity(1).atan2(intensity(3)).to_degrees()
}

fn left_over_right_db(ears: &Channels, frames: std::ops::Range<usize>) -> f64 {
    power_db(energy(&ears[0][frames.clone()]) / energy(&ears[1][frames]))
}

#[test]
fn a_file_in_a_free_field_comes_out_on_time_at_its_place_in_all_four_forms() {
    let (sandbox, voice) = (Sandbox::new(), noise(1, 5000));
    sandbox.wav_at("voice.wav", 44_100, &voice);
    sandbox.run("simulate out --array glasses5 --source voice.wav@-30,0,2 --order 2 --yaw -90");
    let files =
        ["mics", "binaural", "ambix", "bilateral"].map(|name| sandbox.read(&format!("out/{name}.wav")));
    assert_eq!(
        files.each_ref().map(|file| (file.len(), file[0].len())),
        [5, 2, 9, 18].map(|count| (count, 5000))
    );

    let [_, ears, ambix, _] = files;
    let halved = [voice[0].iter().map(|sample| sample / 2.0).collect()];
    assert!(difference_db(&ambix[..1], &halved) < -100.0);
    assert!((azimuth_deg(&ambix, 0..5000) + 30.0).abs() < 0.01);
    // The head is turned right, past the source.
    assert!(left_over_right_db(&ears, 0..5000) > 6.0);
}

#[test]
fn a_range_moves_a_source_and_a_seed_names_a_scene() {
    let sandbox = Sandbox::new();
    let flags = "--array respeaker --source noise@-90..90 --duration 0.5 --rate 16000";
    sandbox.run(&format!("simulate free {flags}"));
    let ambix = sandbox.read("free/ambix.wav");
    for (frame, expected_deg) in [(2000, -45.0), (6000, 45.0)] {
        assert!((azimuth_deg(&ambix, frame - 100..frame + 100) - expected_deg).abs() < 1.0);
    }
    // The device's first channel is not a microphone.
    let microphones = sandbox.read("free/mics.wav");
    assert!(energy(&microphones[0]) == 0.0 && energy(&microphones[4]) > 0.0);

    let [first, again, other] = [1, 1, 2].map(|seed| {
        sandbox.run(&format!(
            "simulate room {flags} --room 5,4,3 --snr 30 --gain-error 1 --seed {seed} --force"
        ));
        sandbox.read("room/mics.wav")
    });
    assert!(first == again && first != other);
}

#[test]
fn an_impossible_scene_is_refused_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    sandbox.wav("broken.wav", &[vec![0.0, f32::NAN]]);
    for (flags, causes) in [
        ("--source noise", &["such as voice.wav@30"][..]),
        ("--source missing.wav@0", &["missing.wav", "no such file"]),
        ("--source broken.wav@0", &["broken.wav", "NaN"]),
        ("--source noise@0,0,0.05", &["source 1 is 0.05 m from the array"]),
        (
            "--source noise@0 --source noise@0,0,1..9 --room 5,4,3 --duration 0.1",
            &["source 2 is outside the room"],
        ),
        ("--source noise@0 --room 5000,4000,3000", &["from 1 to 100 metres"]),
        ("--source noise@0 --room 5,4,3 --position 6,1,1", &["array stands outside"]),
        ("--source noise@0 --wind 0 --exposure 1,0", &["2 exposures", "5 microphones"]),
        ("--source noise@0 --rt60 1", &["--room"]),
        ("--source noise@0 --duration 80000", &["would not fit in memory"]),
    ] {
        sandbox.refuses(&format!("simulate out --array glasses5 {flags}"), causes);
    }
}

#[test]
fn the_demo_passes_left_and_then_right_and_its_next_step_runs() {
    let sandbox = Sandbox::new();
    let said = sandbox.run("demo");
    assert_eq!(said.err, "");
    for name in ["after", "binaural", "truth"] {
        let ears = sandbox.read(&format!("earframe-demo/{name}.wav"));
        // Differences between samples leave out the bass, which stays in front.
        let treble = ears.iter().map(|ear| ear.windows(2).map(|pair| pair[1] - pair[0]).collect()).collect();
        assert!(left_over_right_db(&treble, 96_000..192_000) > 3.0, "{name}");
        assert!(left_over_right_db(&treble, 384_000..480_000) < -3.0, "{name}");
        assert!(ears.iter().flatten().all(|sample| sample.abs() < 0.51), "{name}");
    }
    // In the gust, the everyday profile is far nearer the truth than the fixed filters.
    let [after, binaural, truth] = ["after", "binaural", "truth"].map(|name| {
        Vec::from_iter(
            sandbox
                .read(&format!("earframe-demo/{name}.wav"))
                .iter()
                .map(|ear| ear[528_000..576_000].to_vec()),
        )
    });
    assert!(difference_db(&after, &truth) < difference_db(&binaural, &truth) - 6.0);
    sandbox.run(said.out.lines().last().unwrap().trim().strip_prefix("earframe").unwrap());
    sandbox.refuses("demo", &["mics.wav", "--force"]);
}

#[test]
fn the_neural_enhancement_brings_a_rendering_nearer_the_truth() {
    let sandbox = Sandbox::new();
    sandbox.run("simulate . --array glasses5 --source talker@70,15 --source talker@-140 --room 6,5,3 --rt60 0.2 --duration 2");
    std::fs::rename(sandbox.path("mics.wav"), sandbox.path("in.wav")).unwrap();
    let (truth, flags) = (sandbox.read("ambix.wav"), "--to ambix --method asm --array glasses5");
    let [off, neural] = ["off", "neural"].map(|stage| sandbox.render(&format!("{flags} --enhance {stage}")));
    assert!(difference_db(&neural, &truth) < difference_db(&off, &truth) - 3.0);

    sandbox.file("mine.safetensors", model::to_bytes(&shipped()[0]));
    sandbox.file("other.safetensors", model::to_bytes(&shipped()[1]));
    assert!(sandbox.render(&format!("{flags} --enhance neural --model mine.safetensors")) == neural);
    let other = format!("render in.wav new.wav {flags} --enhance neural --model other.safetensors");
    sandbox.refuses(&other, &["other.safetensors", "trained for the array aria, not for glasses5"]);
}
