//! The panel as a user works it.

mod formats;
mod mix;
mod rig;
mod wearer;

use std::net::{Ipv4Addr, UdpSocket};
use std::sync::Arc;

use earframe_dsp::settings::{Field, Method, Output, Setting};
use earframe_io::SettingsFile;
use egui::{Key, Modifiers, Role, vec2};
use egui_kittest::kittest::{NodeT, Queryable};

use self::rig::{Rig, fixture};
use crate::audio::Channels;
use crate::params::ArrayChoice;

#[test]
fn the_first_view_has_the_main_controls_and_says_what_plays() {
    let mut rig = Rig::new();
    for label in
        ["Array", "Binaural", "Everyday", "BSM", "Cutoff", "Yaw", "Head", "Gain", "Bypass", "Latency 4.0 ms"]
    {
        assert!(rig.ui.query_by_label(label).is_some(), "{label}");
    }
    assert!(rig.shows("glasses5, 5 microphones → Binaural") && rig.shows("KU100"));
    rig.wait_for("Binaural error, 2 curves");
    assert!(rig.shows("Time between the ears, 2 curves"));
}

#[test]
fn grabbing_alpha_offers_the_joint_method() {
    let mut rig = Rig::new();
    assert!(!rig.shows("Use the joint method"));
    rig.click("Alpha");
    assert!(rig.shows("Only the joint"));
    rig.click("Binaural");
    assert!(!rig.shows("Only the joint"));
    rig.click("Alpha");
    rig.click("Use the joint method");
    assert_eq!(rig.session.params.choices().settings.method, Some(Method::Joint));
    assert!(!rig.shows("Use the joint method"));
    rig.wait_for("Ambisonics error, 4 curves");
}

#[test]
fn the_panel_stops_asking_for_frames_once_nothing_moves() {
    let mut rig = Rig::new();
    let is_resting = |rig: &Rig| !rig.ui.ctx.has_requested_repaint();
    rig.wait_until(|rig| rig.shows("Binaural error, 2 curves") && is_resting(rig));
    rig.levels = vec![0.1; 5];
    rig.step();
    assert!(!is_resting(&rig));
    rig.levels.clear();
    rig.wait_until(is_resting);
}

#[test]
fn values_can_be_typed_stepped_from_the_keyboard_and_reset() {
    let mut rig = Rig::new();
    let params = Arc::clone(&rig.session.params);
    rig.enter("Cutoff value", "2,5 kHz");
    assert_eq!(params.number(Setting::Cutoff).value(), 2500.0);
    rig.enter("Cutoff value", "nonsense");
    assert_eq!(params.number(Setting::Cutoff).value(), 2500.0);

    rig.click("Cutoff value");
    rig.press(Key::Tab);
    rig.press(Key::ArrowRight);
    assert!((params.number(Setting::Yaw).value() + 3.6).abs() < 1e-3);
    rig.press(Key::Delete);
    assert_eq!(params.number(Setting::Yaw).value(), 0.0);
    rig.ui.key_press_modifiers(Modifiers::SHIFT, Key::ArrowLeft);
    rig.step();
    assert!((params.number(Setting::Yaw).value() - 0.36).abs() < 1e-3);
}

#[test]
fn dragging_the_head_turns_it_with_the_pointer() {
    let mut rig = Rig::new();
    let centre = rig.ui.get_by_label("Head").rect().center();
    rig.ui.hover_at(centre + vec2(0.0, -100.0));
    rig.ui.drag_at(centre + vec2(0.0, -100.0));
    rig.step();
    for offset in [vec2(-70.0, -70.0), vec2(-100.0, 0.0)] {
        rig.ui.hover_at(centre + offset);
        rig.step();
    }
    assert!((rig.session.params.number(Setting::Yaw).value() - 90.0).abs() < 0.5);
}

#[test]
fn the_method_gives_way_to_the_output_and_a_barred_one_cannot_be_chosen() {
    let mut rig = Rig::new();
    let params = Arc::clone(&rig.session.params);
    rig.click("BSM");
    assert_eq!(params.choices().settings.method, Some(Method::Bsm));
    rig.click("AmbiX");
    assert_eq!((params.choices().settings.to, params.choices().settings.method), (Output::Ambix, None));
    assert!(rig.ui.get_by_label("BSM").accesskit_node().is_disabled());
    rig.click("BSM");
    assert_eq!(params.choices().settings.method, None);

    // A host's own controls can ask for anything.
    params.setting(Setting::Method).unwrap().set(&rig.host(), Method::Bsm.to_value());
    rig.wait_for("Silent: method bsm does not make ambix output");
}

#[test]
fn a_track_that_does_not_match_the_array_is_named_with_both_counts() {
    let mut rig = Rig::new();
    rig.levels = vec![0.01; 7];
    rig.wait_for("This array has 5 microphones; channels 6 and 7 have sound too.");
    rig.levels.truncate(5);
    rig.click("Array");
    rig.ui.get_by_label_contains("aria  ·").click();
    rig.wait_for("This array has 7 microphones; channels 6 and 7 are silent.");

    rig.page("Input");
    rig.click("Mute 6");
    rig.click("Mute 7");
    rig.wait_until(|rig| rig.shows("aria, 5 of 7 microphones") && !rig.shows("silent"));
}

#[test]
fn too_few_channels_on_either_side_are_named_with_both_counts() {
    let mut rig = Rig::new();
    rig.bus = Channels { inputs: 4, outputs: 2 };
    rig.wait_for("Silent: 5 input channels are needed and the track has 4");
    rig.page("Input");
    rig.click("Mute 5");
    rig.wait_for("glasses5, 4 of 5 microphones");
    rig.page("Listen");
    rig.click("AmbiX");
    rig.wait_for("Silent: 4 output channels are needed and the track has 2");
}

#[test]
fn the_presets_that_fit_the_track_are_one_click_away() {
    let mut rig = Rig::new();
    assert!(!rig.shows("Presets for"));
    rig.bus.inputs = 32;
    rig.wait_for("Presets for 32 channels");
    rig.click("em32");
    assert!(rig.session.params.array.value().0 == ArrayChoice::Preset("em32") && !rig.shows("Presets for"));

    // Seven microphones on a track that the host has padded.
    (rig.bus.inputs, rig.levels) = (8, vec![0.01; 7]);
    rig.wait_for("Presets for 7 channels");
    assert!(rig.shows("uma8") && !rig.shows("easycom"));
    rig.click("aria2");
    rig.wait_for("aria2, 7 microphones");
}

#[test]
fn dangerous_levels_and_bad_samples_are_put_in_words() {
    let mut rig = Rig::new();
    rig.levels = vec![100.0; 5];
    rig.wait_for("protection turned it down");
    rig.levels[0] = f64::NAN;
    rig.wait_for("NaN or infinite samples");
}

#[test]
fn a_channel_that_is_taken_is_swapped_and_trims_are_kept_in_range() {
    let mut rig = Rig::new();
    rig.page("Input");
    rig.enter("Channel 1", "3");
    rig.enter("Channel 5", "9");
    rig.enter("Trim 2", "−99 dB");
    let wiring = rig.session.project().equipment.wiring;
    assert!(rig.session.is_edited());
    assert_eq!((wiring.channels, wiring.trim_db), (vec![3, 2, 1, 4, 9], vec![0.0, -24.0, 0.0, 0.0, 0.0]));
}

#[test]
fn a_bad_file_is_named_with_its_fault_and_the_old_head_plays_on() {
    let mut rig = Rig::new();
    rig.page("Files");
    rig.enter("HRTF path", fixture("head.csv"));
    rig.wait_for("Loading failed");
    assert!(rig.shows("head.csv") && rig.shows("KU100"));
    rig.click("Dismiss");
    assert!(!rig.shows("Loading failed"));
}

#[test]
fn the_old_filters_play_on_while_a_head_of_16000_directions_loads() {
    let mut rig = Rig::new();
    rig.levels = vec![0.1; 5];
    (0..6).for_each(|_| rig.step());
    let old = rig.heard.pop().unwrap();
    rig.heard.clear();
    rig.page("Files");
    rig.enter("HRTF path", concat!(env!("CARGO_MANIFEST_DIR"), "/../io/tests/fixtures/head16000.sofa"));
    rig.wait_until(|rig| rig.heard.last() != Some(&old));
    (0..12).for_each(|_| rig.step());
    assert!(rig.shows("head16000.sofa") && !rig.shows("KU100"));
    let energy = |sound: &[f32]| sound.iter().map(|sample| sample * sample).sum::<f32>();
    assert!(rig.heard[0] == old && rig.heard.iter().all(|sound| energy(sound) > 0.1 * energy(&old)));
}

#[test]
fn a_project_whose_file_is_gone_plays_its_own_copy_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    std::fs::copy(fixture("array.toml"), &path).unwrap();
    let mut rig = Rig::new();
    rig.page("Files");
    rig.enter("Array path", format!("\"{}\"", path.display()));
    rig.wait_for("mine.toml, 5 microphones");
    std::fs::remove_file(&path).unwrap();
    assert!(rig.instance.load(&rig.instance.save()));
    rig.wait_for(&format!("{} is no longer there", path.display()));
    assert!(rig.shows("mine.toml, 5 microphones"));
}

#[test]
fn settings_come_from_a_file_and_go_back_the_same_but_never_over_another() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("saved.toml");
    let mut rig = Rig::new();
    rig.page("Files");
    rig.enter("Settings path", fixture("settings.toml"));
    rig.wait_for("array.toml, 4 of 5 microphones");
    rig.enter("New settings path", &saved);
    rig.wait_for("Saved");
    assert_eq!(SettingsFile::load(&saved).unwrap(), SettingsFile::load(fixture("settings.toml")).unwrap());
    rig.enter("New settings path", &saved);
    rig.wait_for("exists; choose another name");
}

#[test]
fn a_slow_design_shows_its_progress_and_cancel_goes_back_to_what_plays() {
    let mut rig = Rig::new();
    let before = rig.session.request();
    rig.page("Design");
    // A value that is never designed to the end, and so is in no cache.
    rig.enter("SNR value", "31.7");
    rig.wait_until(|rig| rig.session.designer.outcome().is_some_and(|outcome| outcome.request != before));
    let playing = rig.session.request();
    rig.click("Network");
    rig.wait_for("Designing");
    rig.click("Cancel");
    assert!(rig.session.request() == playing);
    rig.wait_until(|rig| !rig.shows("Designing"));
    assert!(rig.session.designer.outcome().unwrap().request == playing);
}

#[test]
fn the_tracker_s_troubles_are_put_in_words_and_a_take_is_saved_as_a_pose_file() {
    let bind = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port));
    // Below the ports that the system hands out, so that nothing else takes it when it is let go.
    let (holder, sender) = ((11_000..12_000).find_map(|port| bind(port).ok()).unwrap(), bind(0).unwrap());
    let address = holder.local_addr().unwrap();
    let mut rig = Rig::new();
    rig.page("Tracking");
    rig.enter("Port value", address.port().to_string());
    rig.ui.get_by_role_and_label(Role::CheckBox, "Tracking").click();
    rig.wait_for(&format!("UDP port {} is in use", address.port()));
    rig.click("Retry");
    drop(holder);
    rig.wait_until(|rig| {
        sender.send_to(b"/pose\0\0\0,\0\0\0", address).is_ok() && rig.shows("not understood: /pose")
    });

    rig.click("Record head");
    let turn = [&b"/yaw\0\0\0\0,f\0\0"[..], &40f32.to_be_bytes()].concat();
    rig.wait_until(|rig| sender.send_to(&turn, address).is_ok() && !rig.shows("Tracker 0 Hz"));
    rig.wait_for("The tracker has gone quiet");
    rig.click("Record head");
    rig.wait_for("New take path");
    let folder = tempfile::tempdir().unwrap();
    rig.enter("New take path", folder.path().join("take.csv"));
    rig.wait_until(|rig| !rig.shows("New take path"));
    let take = earframe_io::pose::load(folder.path().join("take.csv")).unwrap().value;
    assert!((take.at(1e3).degrees()[0] - 40.0).abs() < 0.01);
}

#[test]
fn a_state_from_a_newer_version_is_refused_in_words() {
    let mut rig = Rig::new();
    let state = String::from_utf8(rig.instance.save()).unwrap();
    assert!(!rig.instance.load(state.replace(r#"version\":5"#, r#"version\":6"#).as_bytes()));
    rig.wait_for("it is from a newer Earframe");
}
