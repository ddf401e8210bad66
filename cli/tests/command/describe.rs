//! `inspect`, `arrays` and the help.

use earframe_dsp::settings::Setting;
use earframe_io::SettingsFile;
use earframe_io::model::{self, shipped};

use crate::support::*;

#[test]
fn inspect_says_what_each_kind_of_file_is_and_what_would_become_of_it() {
    let sandbox = Sandbox::new();
    ["head.sofa", "transfer.mat", "geometry_v1.toml", "s16.flac"]
        .into_iter()
        .for_each(|name| sandbox.fixture(name));
    sandbox.wav("take.wav", &noise(7, 4800));
    sandbox.file("poses.txt", "time;yaw\n0;-10\n2,5;80\n");
    sandbox.file("s.toml", "array = \"em32\"\nto = \"ambix\"\n");
    sandbox.file("mine.safetensors", model::to_bytes(&shipped()[0]));
    let cases: [(&str, &[&str]); 10] = [
        ("mine.safetensors", &["neural model for the array glasses5", "--model"]),
        ("take.wav", &["WAV, 32-bit float", "7 channels at 48000 Hz, 0.100 s", "aria"]),
        ("take.wav --array glasses5", &["channels 1-5 as glasses5, to binaural", "bsm", "6-7 are not used"]),
        ("s16.flac", &["FLAC, 16-bit", "-6.0, -6.0, -6.0"]),
        ("head.sofa", &["SimpleFreeFieldHRIR", "elevation -45 to 45°", "--hrtf"]),
        ("transfer.mat", &["micResponses", "4 receivers", "--array"]),
        ("geometry_v1.toml", &["3 microphones in free air", "pattern 0.5, facing 90°"]),
        ("zylia", &["19 microphones on a rigid sphere of radius 49.0 mm", "not a measurement"]),
        ("poses.txt", &["2, from 0.000 to 2.500 s", "-10 to 80°"]),
        ("s.toml", &["as em32, to ambix of order 4"]),
    ];
    for (words, facts) in cases {
        assert_says(&sandbox.run(&format!("inspect {words}")).out, facts);
    }
    sandbox.file("letter.txt", "Dear reader,\n");
    sandbox.refuses("inspect letter.txt take.wav", &["letter.txt: it is not audio", "1 of 2 files"]);
}

#[test]
fn arrays_lists_the_presets_and_prints_each_as_a_file_that_renders_alike() {
    let sandbox = Sandbox::new();
    let names =
        ["glasses5", "semicircle6", "aria ", "aria2", "easycom", "em32", "em64", "zylia", "ambeo", "uma8"];
    assert_says(&sandbox.run("arrays").out, &[&names[..], &["not a measurement"]].concat());
    sandbox.file("mine.toml", sandbox.run("arrays tetramic").out);
    sandbox.wav("in.wav", &noise(4, 300));
    assert_eq!(sandbox.render("--array mine.toml --to ambix"), sandbox.render("--array tetramic --to ambix"));
    sandbox.refuses("arrays tetra", &["no preset tetra"]);
}

#[test]
fn the_manual_has_every_flag_of_the_settings() {
    for setting in Setting::ALL {
        let flag = format!("`--{}", setting.name());
        let manual = include_str!("../../../docs/settings.md");
        assert!(
            [" ", "`"].iter().any(|end| manual.contains(&format!("{flag}{end}"))),
            "docs/settings.md lacks {flag}`"
        );
    }
}

#[test]
fn every_setting_has_a_flag_whose_help_gives_its_true_default() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("render --help").out.split_whitespace().collect::<Vec<_>>().join(" ");
    let defaults = SettingsFile::default().to_toml(sandbox.cache()).unwrap();
    for (key, value) in
        defaults.lines().filter_map(|line| line.split_once(" = ")).filter(|entry| entry.0 != "version")
    {
        let flag = format!("--{}", Setting::spelled(key).unwrap().name());
        let start = [" <", "[="].iter().find_map(|next| help.find(&format!("{flag}{next}")));
        let entry =
            help[start.unwrap_or_else(|| panic!("there is no {flag}")) + flag.len() + 2..].split('<').next();
        if !["[]", "false", "0.0"].contains(&value) {
            assert_says(
                entry.unwrap(),
                &[&format!("[default: {}]", value.trim_matches('"').trim_end_matches(".0"))],
            );
        }
    }
}
