//! The profiles, the focus and the headphones.

use earframe_dsp::settings::{Enhance, Focus, Setting};
use earframe_io::SettingsFile;
use egui::accesskit::Toggled;
use egui::vec2;
use egui_kittest::kittest::{NodeT, Queryable};

use super::rig::{Rig, fixture};

fn lit(rig: &Rig) -> Vec<&'static str> {
    let is_lit = |label: &&str| rig.ui.get_by_label(label).accesskit_node().toggled() == Some(Toggled::True);
    ["Faithful", "Everyday", "Conversation"].into_iter().filter(is_lit).collect()
}

#[test]
fn a_profile_sets_other_parameters_and_is_lit_while_they_stand() {
    let mut rig = Rig::new();
    assert_eq!(lit(&rig), ["Faithful"]);
    rig.click("Conversation");
    let (params, settings) = (rig.session.params.clone(), rig.session.params.choices().settings);
    assert_eq!((settings.enhance, settings.focus), (Enhance::Adaptive, Focus::Head));
    assert!(settings.voice_db.is_some() && settings.wind.is_some() && params.controls().ambience_db == -6.0);
    assert_eq!(lit(&rig), ["Conversation"]);

    rig.page("Mix");
    rig.enter("Ambience value", "3");
    rig.page("Listen");
    assert!(lit(&rig).is_empty());
    rig.click("Faithful");
    assert!(params.choices() == crate::params::Parameters::default().choices());
}

#[test]
fn a_profile_leaves_out_the_voice_of_an_array_with_no_mouth() {
    let mut rig = Rig::new();
    rig.page("Files");
    rig.enter("Array path", fixture("array.toml"));
    rig.wait_for("array.toml, 5 microphones");
    rig.page("Listen");
    rig.click("Everyday");
    let settings = rig.session.params.choices().settings;
    assert!(settings.voice_db.is_none() && settings.wind.is_some() && lit(&rig) == ["Everyday"]);
}

#[test]
fn the_focus_is_dragged_on_the_map_and_the_head_stays() {
    let mut rig = Rig::new();
    assert!(!rig.shows("Focus on the map"));
    rig.page("Mix");
    rig.click("Direction");
    let [centre, handle] =
        ["Head", "Focus on the map"].map(|label| rig.ui.get_by_label(label).rect().center());
    rig.ui.hover_at(handle);
    rig.ui.drag_at(handle);
    rig.step();
    for offset in [vec2(70.0, -70.0), vec2(100.0, 0.0)] {
        rig.ui.hover_at(centre + offset);
        rig.step();
    }
    let [azimuth, yaw] =
        [Setting::FocusAzimuth, Setting::Yaw].map(|angle| rig.session.params.number(angle).value());
    assert!((azimuth + 90.0).abs() < 0.5 && yaw == 0.0, "{azimuth}°, {yaw}°");
}

#[test]
fn settings_with_a_profile_and_an_equaliser_load_and_save() {
    let (mut rig, folder) = (Rig::new(), tempfile::tempdir().unwrap());
    rig.page("Files");
    rig.enter("Settings path", fixture("../project-v4/settings.toml"));
    rig.wait_for("Own voice  ·");
    let saved = folder.path().join("mine.toml");
    rig.enter("New settings path", &saved);
    rig.wait_for("Saved");
    let SettingsFile { settings, headphone_eq, .. } = SettingsFile::load(&saved).unwrap();
    assert!(headphone_eq.unwrap().ends_with("headphones.txt"));
    assert_eq!((settings.focus, settings.focus_azimuth_deg), (Focus::Direction, 50.0));
    assert_eq!((settings.wind, settings.ambience_db, settings.highpass_hz), (None, Some(-6.0), Some(60.0)));
}
