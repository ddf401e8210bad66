//! The focus, the profiles and the headphone EQ.

use earframe_dsp::math::power_db;

use crate::support::*;

fn with_talker(array: &str, azimuth_deg: i32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("simulate . --array {array} --duration 1 --source talker@{azimuth_deg} --snr 60"));
    std::fs::rename(sandbox.path("mics.wav"), sandbox.path("in.wav")).unwrap();
    sandbox
}

#[test]
fn the_focus_is_a_direction_the_head_or_a_pose_file_and_at_rest_changes_no_sample() {
    let sandbox = with_talker("glasses5", -60);
    sandbox.file("right.csv", "time,yaw\n0,-60\n");
    let level_db =
        |flags: &str| power_db(energy(&sandbox.render(&format!("--array glasses5 {flags}")).concat()));
    for (motion, focus, expected_db) in [
        ("", "-60", 0.0),
        ("", "-60,5", 0.0),
        ("", "60", -12.0),
        ("", "right.csv", 0.0),
        ("--head right.csv", "head", 0.0),
        ("--wearer right.csv", "-120", 0.0),
        ("--wearer right.csv", "-60", -12.0),
        ("--to ambix", "60 --focus-db 6", -6.0),
    ] {
        let found_db = level_db(&format!("{motion} --focus {focus}")) - level_db(motion);
        assert!((found_db - expected_db).abs() < 1.0, "{motion} --focus {focus}: {found_db} dB");
    }
    assert!(
        sandbox.render("--array glasses5 --focus 60 --focus-db 0 --ambience 0")
            == sandbox.render("--array glasses5")
    );
    assert_says(
        &sandbox.run("render in.wav a.wav --array glasses5 --focus-db 6").err,
        &["there is no focus"],
    );
    sandbox.refuses("render in.wav b.wav --array glasses5 --focus left", &["--focus", "azimuth"]);
    sandbox.refuses("design b.wav --array glasses5 --focus 30", &["--focus off"]);
}

#[test]
fn a_profile_is_its_flags_and_gives_way_to_others_and_to_the_array() {
    let sandbox = with_talker("glasses5", 40);
    let everyday = "--array glasses5 --enhance adaptive --voice 0 --wind 1 --highpass 60";
    assert!(sandbox.render("--array glasses5 --profile everyday") == sandbox.render(everyday));
    let expected = sandbox.render(&format!("{everyday} --focus head --ambience -6 --wind off"));
    assert!(sandbox.render("--wind off --profile conversation --array glasses5") == expected);
    let unfiltered = sandbox.render(&format!("{everyday} --highpass 0"));
    assert!(sandbox.render("--array glasses5 --profile everyday --highpass off") == unfiltered);
    sandbox.run("settings mine.toml --wind off --profile conversation --array glasses5");
    assert!(sandbox.render("--settings mine.toml") == expected);
    sandbox.run(&format!("settings all.toml {everyday}"));
    assert!(sandbox.render("--settings all.toml --profile faithful") == sandbox.render("--array glasses5"));

    let said = sandbox.run("render ambix.wav a.wav --profile everyday").err;
    assert_eq!(
        said,
        "note: the profile everyday leaves out --voice, --wind, which this input and output cannot have\n"
    );
}

#[test]
fn the_headphone_eq_is_for_binaural_output_alone() {
    let sandbox = with_talker("glasses5", 40);
    sandbox.file("eq.txt", "Preamp: -20 dB\n");
    sandbox.wav("eq.wav", &[vec![0.1, 0.0]]);
    let plain = sandbox.render("--array glasses5");
    let quieter: Channels = plain.iter().map(|ear| ear.iter().map(|sample| 0.1 * sample).collect()).collect();
    for file in ["eq.txt", "eq.wav"] {
        assert!(
            difference_db(&sandbox.render(&format!("--array glasses5 --headphone-eq {file}")), &quieter)
                < -120.0
        );
    }
    let said = sandbox.run("render in.wav a.wav --array glasses5 --to ambix --headphone-eq eq.txt").err;
    assert_says(&said, &["--headphone-eq has no effect"]);
    assert_says(&sandbox.run("inspect eq.txt").out, &["-20.0 dB", "--headphone-eq"]);
    sandbox
        .refuses("render in.wav eq.wav --force --array glasses5 --headphone-eq eq.wav", &["also an input"]);
}
