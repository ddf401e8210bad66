//! Parameters and saved projects.

use std::process::Command;

use earframe_tests::clap::{Host, json_of, state_of};
use earframe_tests::sound::{RATE_HZ, assert_same, energy, noise, render};
use earframe_tests::{Values, run, source, vst3};
use serde_json::{Value, json};

/// A project of the first format. It carries an array, wiring and two pose files, whose paths do not exist.
pub fn first_format() -> Value {
    serde_json::from_slice(&std::fs::read(source("fixtures/project-v1/state.json")).unwrap()).unwrap()
}

/// Changes the part of a state that is not parameters.
pub fn edit_project(mut state: Value, edit: impl FnOnce(&mut Value)) -> Value {
    let mut project = serde_json::from_str(state["fields"]["project"].as_str().unwrap()).unwrap();
    edit(&mut project);
    state["fields"]["project"] = project.to_string().into();
    state
}

#[test]
fn a_project_of_the_first_format_sounds_as_its_files_did_without_them() {
    let input = noise(6, 24_000);
    let expected = render(&input, RATE_HZ, "--settings project-v1/settings.toml");
    for block_frames in [512, 100] {
        let mut host = Host::with(&[]);
        assert!(host.restore(&state_of(&first_format())));
        host.position_frames = Some(0);
        assert_same(&host.bounce_with(&input, |_, _| block_frames), &expected, block_frames);
        let saved = json_of(&host.save());
        assert!(saved["fields"]["project"].as_str().unwrap().contains("/recordings/array.toml"));
    }
    let mut host = vst3::Host::with(&[]);
    assert!(host.restore(first_format().to_string().as_bytes()));
    assert_same(&host.bounce(&input, 2), &expected, "VST3");
}

#[test]
fn the_bytes_that_the_first_release_saved_open_in_both_formats() {
    let input = noise(7, 4000);
    let expected = render(&input, RATE_HZ, CHANGED_FLAGS);
    let saved = |format| std::fs::read(source(&format!("fixtures/project-v1/saved.{format}"))).unwrap();
    let (mut clap, mut vst3) = (Host::with(&[]), vst3::Host::with(&[]));
    assert!(clap.restore(&saved("clap-state")) && vst3.restore(&saved("vst3-state")));
    assert_same(&clap.bounce(&input), &expected, "CLAP");
    assert_same(&vst3.bounce(&input, 2), &expected, "VST3");
    assert!(!clap.is_dirty() && vst3.calls().is_empty());
}

/// VST3 stores automation as a share of the range, so a longer list of choices would change its meaning.
#[test]
fn vst3_automation_of_the_first_release_keeps_its_ids_and_its_meaning() {
    let (host, mut clap) = (vst3::Host::default(), Host::default());
    for line in std::fs::read_to_string(source("fixtures/project-v1/automation.txt")).unwrap().lines() {
        let [name, id, texts @ ..] = &line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        assert_eq!(host.parameters[*name].id.to_string(), *id);
        for (step, text) in texts.iter().enumerate() {
            let share = step as f64 / (texts.len() - 1) as f64;
            assert_eq!(host.text(name, share), *text, "{name}");
            assert!(clap.text(name, share * clap.parameters[*name].max).starts_with(text), "{name} {text}");
        }
    }
}

#[test]
fn the_state_that_is_playing_loads_with_no_break_in_the_sound() {
    let input = noise(7, 6000);
    let output = Host::live(CHANGED).bounce_with(&input, |host, _| {
        let state = host.save();
        assert!(host.restore(&state));
        1000
    });
    assert_same(&output, &render(&input, RATE_HZ, CHANGED_FLAGS), "reloaded");
}

#[test]
fn every_parameter_of_the_first_format_keeps_its_name_range_and_id() {
    let mut host = Host::default();
    for line in std::fs::read_to_string(source("fixtures/project-v1/parameters.txt")).unwrap().lines() {
        let name = line.split('\t').next().unwrap();
        let parameter = host.parameters[name];
        let mut found = format!("{name}\t{}\t{}", parameter.id, host.text(name, parameter.default));
        // Automation is stored as a share of the range.
        for share in [0.0, 0.5, 1.0].into_iter().filter(|_| !parameter.is_stepped) {
            found += &format!("\t{}", host.text(name, share * parameter.max));
        }
        assert_eq!(found, line);
    }
}

#[test]
fn every_parameter_makes_the_round_trip_through_its_value_and_its_text() {
    let mut host = Host::default();
    for (name, parameter) in host.parameters.clone() {
        for step in 0..=20 {
            let value = parameter.max * f64::from(step) / 20.0;
            let value = if parameter.is_stepped { value.round() } else { value };
            host.set_value(&name, value);
            let held = host.value(&name);
            assert!((held - value).abs() < 0.01, "{name} holds {held} for {value}");
            let text = host.text(&name, held);
            let parsed = host.parse(&name, &text);
            assert_eq!(host.text(&name, parsed), text, "{name}");
        }
    }
}

#[test]
fn everything_off_its_default_is_restored_before_and_after_activation() {
    let mut saver = Host::default();
    let names: Vec<_> = saver.parameters.keys().cloned().collect();
    for name in &names {
        let parameter = saver.parameters[name];
        let value =
            if parameter.is_stepped { (parameter.default + 1.0) % (parameter.max + 1.0) } else { 0.625 };
        saver.set_value(name, value);
    }
    // MIDI, so that no port is opened.
    saver.set(&[("Tracker", "mrheadtracker")]);
    let state = saver.save();
    for mut host in [Host::default(), Host::with(&[])] {
        assert!(host.restore(&state));
        for name in &names {
            assert!(host.value(name) != host.parameters[name].default, "{name}");
            assert!((host.value(name) - saver.value(name)).abs() < 1e-3, "{name}");
        }
        assert!(host.save() == state);
    }
}

const CHANGED: Values =
    &[("Array", "aria"), ("Method", "joint"), ("Alpha", "0.6"), ("Yaw", "25"), ("Gain", "-3")];
const CHANGED_FLAGS: &str = "--array aria --method joint --alpha 0.6 --yaw 25 --gain -3";

#[test]
fn an_impulse_straight_after_a_restore_comes_out_as_in_the_command() {
    let mut impulse = vec![vec![0.0; 2000]; 7];
    impulse[6][0] = 1.0;
    let mut host = Host::with(&[]);
    host.play(&noise(5, 1000));
    assert!(host.restore(&Host::with(CHANGED).save()));
    assert_same(&host.bounce(&impulse), &render(&impulse, RATE_HZ, CHANGED_FLAGS), "impulse");
}

#[test]
fn a_state_restored_before_the_rate_is_known_plays_at_any_rate() {
    let (input, mut host) = (noise(7, 4000), Host::default());
    assert!(host.restore(&Host::with(CHANGED).save()));
    host.set_offline(true);
    for rate_hz in [8000, 16_000, 44_100, 88_200, 192_000] {
        host.activate(rate_hz);
        assert_same(&host.bounce(&input), &render(&input, rate_hz, CHANGED_FLAGS), rate_hz);
    }
    host.activate(4000);
    assert_eq!(energy(&host.bounce(&input)[0]), 0.0);
}

#[test]
fn damaged_and_newer_states_change_nothing() {
    let with_param = |id: &str, value| {
        let mut state = first_format();
        state["params"][id] = value;
        state
    };
    let flip_a_letter = |project: &mut Value| {
        project["array"]["base64"] =
            project["array"]["base64"].as_str().unwrap().replacen("AA", "AB", 1).into();
    };
    let unusable = [
        edit_project(first_format(), |project| project["version"] = 6.into()),
        edit_project(first_format(), flip_a_letter),
        edit_project(first_format(), |project| project["mute"] = "all".into()),
        with_param("gain", json!({"f32": 1e30})),
        with_param("input_order", json!({"i32": -5})),
        with_param("method", json!({"string": "not-invented-yet"})),
        with_param("yaw", json!({"bool": true})),
        json!({"version": "1.0.0", "params": {"gain": {"f32": 30.0}}, "fields": {}}),
    ];
    let whole = state_of(&first_format());
    let cut_short = (0..20).map(|step| whole[..whole.len() * step / 20].to_vec());

    let (input, mut host) = (noise(7, 2000), Host::with(CHANGED));
    let (state, sound) = (host.save(), host.bounce(&input));
    for (case, bad) in unusable.iter().map(state_of).chain(cut_short).enumerate() {
        assert!(!host.restore(&bad), "case {case}");
        host.reset();
        assert!(host.save() == state && host.bounce(&input) == sound, "case {case}");
    }
}

#[test]
fn a_parameter_that_a_state_lacks_takes_its_default() {
    let mut state = json_of(&Host::default().save());
    state["params"].as_object_mut().unwrap().remove("yaw").unwrap();
    let mut host = Host::with(CHANGED);
    assert!(host.restore(&state_of(&state)));
    assert!(host.save() == Host::default().save());
}

#[test]
fn a_state_is_the_same_bytes_where_the_decimal_mark_is_a_comma() {
    let locales = tempfile::tempdir().unwrap();
    run(Command::new("localedef")
        .args(["-i", "de_DE", "-f", "UTF-8"])
        .arg(locales.path().join("de_DE.UTF-8")));
    let state = |locale| {
        let mut driver = earframe_tests::driver("pedalboard_state.py");
        run(driver
            .arg(earframe_tests::built("bundled/Earframe.vst3"))
            .env("LOCPATH", locales.path())
            .env("LC_ALL", locale))
    };
    let (plain, german) = (state("C"), state("de_DE.UTF-8"));
    assert_eq!(plain.strip_prefix('.').unwrap(), german.strip_prefix(',').unwrap());
}
