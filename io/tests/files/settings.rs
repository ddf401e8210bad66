//! The settings file.

use std::fs;

use earframe_dsp::settings::{
    Blend, Enhance, Fit, Focus, Input, Kind, Method, Output, Setting, Solver, Value,
};
use earframe_dsp::{Defect, Refusal, Settings};
use earframe_io::output::Existing;
use earframe_io::{Angles, FileKind, SettingsFile, settings};

use crate::support::*;

fn load(content: impl AsRef<[u8]>) -> earframe_io::Result<SettingsFile> {
    SettingsFile::load(Scratch::new().file("settings.toml", content))
}

#[test]
fn version_1_keeps_its_meaning() {
    let mut expected = SettingsFile::default();
    let s = &mut expected.settings;
    (s.from, s.to, s.method, s.order) = (Input::Fuma, Output::Ambix, Some(Method::Joint), Some(2));
    (s.fit, s.solver, s.blend, s.enhance) = (Fit::IMagLs, Solver::Network, Blend::Linear, Enhance::Adaptive);
    (s.alpha, s.cutoff_hz, s.snr_db, s.gain_cap_db, s.ild_weight) = (0.25, 1200.0, 30.0, 12.0, 2.0);
    (s.head_radius_m, s.raw_hrtf_level, s.yaw_deg, s.pitch_deg, s.roll_deg) = (0.09, true, -30.0, 10.0, 5.0);
    (s.amount, s.gain_db, s.channels, s.trim_db, s.mute) =
        (0.5, -3.0, vec![3, 1, 2], vec![0.5, -1.5], vec![2]);
    [expected.array, expected.hrtf, expected.model, expected.head, expected.wearer] =
        ["geometry_v1.toml", "head.sofa", "glasses.safetensors", "head.csv", "poses/wearer.csv"]
            .map(|name| Some(fixture(name)));
    (expected.array_angles, expected.hrtf_angles) = (Some(Angles::Colatitude), Some(Angles::Elevation));
    (expected.head_offset_s, expected.wearer_offset_s) = (1.5, -0.25);
    assert_eq!(SettingsFile::load(fixture("settings_v1.toml")).unwrap(), expected);

    let scratch = Scratch::new();
    expected.save(scratch.path("copy.toml"), Existing::Keep).unwrap();
    assert_eq!(SettingsFile::load(scratch.path("copy.toml")).unwrap(), expected);
}

#[test]
fn every_setting_is_saved_and_comes_back() {
    let (scratch, mut file) = (Scratch::new(), SettingsFile::default());
    for &setting in Setting::ALL {
        let value = match setting.spec().kind {
            Kind::Number(scale) => Value::Number(scale.clamp(0.125)),
            Kind::Numbers(scale) => Value::Numbers(scale.limits.to_vec()),
            Kind::Order | Kind::Track => Value::Count(2),
            Kind::Axes => Value::Text("back,left,up".into()),
            Kind::Name => Value::Text("Head 2".into()),
            Kind::Switch => Value::Switch(true),
            Kind::Choice(_) | Kind::Angles => Value::Choice(settings::choices(setting)[1]),
            Kind::Channels => Value::Channels(vec![3, 1]),
            Kind::File | Kind::Array => Value::Path(scratch.path(setting.name())),
        };
        file.set(setting, value.clone());
        assert_eq!(file.get(setting), value, "{setting:?}");
    }
    file.save(scratch.path("all.toml"), Existing::Keep).unwrap();
    assert_eq!(SettingsFile::load(scratch.path("all.toml")).unwrap(), file);
}

#[test]
fn the_keys_of_delivery_and_of_poses_are_forgiven_like_the_others() {
    let file =
        load("Loudness = -16,5\ntrue_peak_dBTP = -2\nwearer = IMU\nhead-axes = OpenXR\nhead_body = 4\n")
            .unwrap();
    assert_eq!(
        (file.loudness_lufs, file.true_peak_db, file.head_body.as_deref()),
        (Some(-16.5), Some(-2.0), Some("4"))
    );
    assert_eq!((file.head_axes, file.files().count()), ("right,up,back".parse().ok(), 0));
    assert_refused(load("loudness_lufs = 16"), &["line 1", "-60 to -5"]);
    assert_refused(load("track = 0"), &["line 1", "count from 1"]);
}

#[test]
fn a_refusal_carries_what_was_expected_and_what_was_found() {
    let error = load("cutoff_khz = 30").unwrap_err();
    let Some(Refusal::OutOfRange { setting, found, expected, .. }) = error.refusal() else {
        panic!("{error:?}")
    };
    assert_eq!((*setting, *found, expected.clone()), ("cutoff", 30_000.0, 200.0..=20_000.0));
    assert_eq!(
        load("version = 9").unwrap_err().defect(),
        Some(&Defect::NewerVersion { found: 9, newest: 1 })
    );
}

#[test]
fn a_folder_with_its_settings_and_files_can_move() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("old")).unwrap();
    let mut file = SettingsFile::default();
    (file.array, file.hrtf) = (Some("aria".into()), Some(scratch.path("old/heads/me.sofa")));
    file.save(scratch.path("old/settings.toml"), Existing::Keep).unwrap();
    fs::rename(scratch.path("old"), scratch.path("new")).unwrap();
    let moved = SettingsFile::load(scratch.path("new/settings.toml")).unwrap();
    assert_eq!((moved.array, moved.hrtf), (Some("aria".into()), Some(scratch.path("new/heads/me.sofa"))));
}

#[test]
fn every_spelling_gives_the_clean_file_s_settings() {
    let mut expected = Settings::default();
    (expected.method, expected.alpha, expected.cutoff_hz) = (Some(Method::Joint), 0.25, 1200.0);
    (expected.channels, expected.trim_db, expected.raw_hrtf_level) = (vec![2, 3, 4], vec![-1.5, 0.0], true);
    let spellings = [
        "method = \"joint\"\nalpha = 0.25\ncutoff_hz = 1200\nchannels = [2, 3, 4]\ntrim_db = [-1.5, 0]\nraw_hrtf_level = true\n",
        "Podcast settings\nMethod = Joint\nALPHA = 0,25\nCutoff (kHz) = 1,2\nChannels = 2-4\nTrim = [-1,5; 0]\nraw-hrtf-level = True\n",
        "trim = \"-1.5,0\"\nchannels = \"2,3,4\"\ncutoff = \"1200\"\nalpha = .25\nmethod = “JOINT”\norder = \"auto\"\nraw_hrtf_level = yes\n",
    ];
    let scratch = Scratch::new();
    for bytes in spellings.iter().flat_map(|text| encodings(text)) {
        let path = scratch.file("settings.toml", bytes);
        assert_eq!(SettingsFile::load(&path).unwrap().settings, expected);
        assert_eq!(FileKind::of(path), Ok(FileKind::Settings));
    }
}

#[test]
fn a_path_typed_on_windows_is_found() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("heads")).unwrap();
    let sofa = scratch.file("heads/me.sofa", "");
    let file = SettingsFile::load(scratch.file("settings.toml", r#"hrtf = "heads\me.sofa""#)).unwrap();
    assert_eq!(file.hrtf, Some(sofa));
}

#[test]
fn a_slip_is_refused_with_its_line_and_its_cause() {
    let cases = [
        ("alhpa = 0.5", "no such setting"),
        ("alpha = 2", "from 0 to 1"),
        ("head_radius_m = 87.5", "metres"),
        ("cutoff_hz = 1,500", "ambiguous"),
        ("trim_db = [1,5, 2,5]", "ambiguous"),
        ("method = \"best\"", "bsm"),
        ("hrtf = \"\"", "names no file"),
        ("order = 1.5", "whole number"),
        ("channels = [0, 1]", "not a channel"),
        ("Yaw = 20", "repeats"),
        ("pitch: 20", "not TOML"),
        ("version = 2", "update Earframe"),
    ];
    for (line, words) in cases {
        assert_refused(load(format!("yaw_deg = 10\n{line}\n")), &["settings.toml, line 2:", words]);
    }
    assert_refused(load("yaw: 30\nalpha = 0.5\n"), &["line 1:"]);
}

#[test]
fn the_focus_has_short_forms_and_is_not_its_depth() {
    for (text, azimuth_deg, elevation_deg) in
        [("-30", -30.0, 0.0), ("[30, 10.5]", 30.0, 10.5), ("\"30°, -10°\"", 30.0, -10.0)]
    {
        let found = load(format!("focus = {text}\nfocus_db = 6\nfocus_azimuth_deg = 0")).unwrap().settings;
        let found = (found.focus, found.focus_azimuth_deg, found.focus_elevation_deg, found.focus_db);
        assert_eq!(found, (Focus::Direction, azimuth_deg, elevation_deg, 6.0));
    }
    assert_eq!(load("Focus = Head").unwrap().settings.focus, Focus::Head);
    let steered = load("focus = \"talker.csv\"").unwrap();
    assert!(steered.settings.focus == Focus::Direction && steered.focus_poses.unwrap().is_absolute());
    assert_refused(load("focus = [30, 100]"), &["line 1", "elevation"]);
    assert_refused(load("focus = \"left\""), &["line 1", "is no focus"]);
    assert_refused(load("focus_db = 3\nFocus-dB = 6"), &["line 2", "repeats"]);
}

#[test]
fn keys_override_a_profile_wherever_they_stand_and_still_do_once_saved() {
    let (scratch, file) =
        (Scratch::new(), load("voice = off\nprofile = conversation\nfocus = off\nwind = 0.5").unwrap());
    file.save(scratch.path("copy.toml"), Existing::Keep).unwrap();
    for file in [file, SettingsFile::load(scratch.path("copy.toml")).unwrap()] {
        let mut setup = earframe_io::setup(file.settings.clone(), earframe_io::hrtf::builtin(), 48_000.0);
        setup.array = Some(earframe_io::array::load("aria").unwrap().value);
        assert!(file.apply_profile(&mut setup).is_empty());
        let Settings { enhance, voice_db, wind, focus, ambience_db, .. } = setup.settings;
        assert_eq!(
            (enhance, voice_db, wind, focus, ambience_db),
            (Enhance::Adaptive, None, Some(0.5), Focus::Off, Some(-6.0))
        );
    }
}
