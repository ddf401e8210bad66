//! N3D, and pose files in other axes.

use earframe_dsp::settings::{Input, Output};
use earframe_io::SettingsFile;

use super::fixture;
use super::rig::Rig;

/// In Unity's axes, a turn of 90° to the left.
const POSES: &str = "time,qx,qy,qz,qw\n0,0,-1,0,1\n";

fn assert_n3d_with_a_turned_wearer(rig: &Rig) {
    let settings = rig.session.params.choices().settings;
    assert_eq!((settings.from, settings.to), (Input::N3d, Output::N3d));
    let wearer = rig.session.project().motion.wearer.track.unwrap();
    assert!((wearer.value.at(0.0).degrees()[0] - 90.0).abs() < 1e-9);
    assert_eq!(wearer.stored.axes.as_deref(), Some("unity"));
}

#[test]
fn n3d_and_a_pose_file_s_axes_are_chosen_on_the_panel_and_go_into_settings() {
    let (folder, mut rig) = (tempfile::tempdir().unwrap(), Rig::new());
    let [poses, saved] = ["quest.csv", "saved.toml"].map(|name| folder.path().join(name));
    std::fs::write(&poses, POSES).unwrap();
    for page in ["Listen", "Input"] {
        rig.page(page);
        rig.click("N3D");
    }
    rig.page("Files");
    rig.enter("Pose axes", "sideways");
    rig.wait_for("names no axes");
    rig.enter("Pose axes", "right, up, forward");
    rig.page("Tracking");
    rig.enter("Wearer path", &poses);
    rig.wait_until(|rig| rig.session.project().motion.wearer.track.is_some());
    assert_n3d_with_a_turned_wearer(&rig);

    rig.page("Files");
    rig.enter("New settings path", &saved);
    rig.wait_for("Saved");
    assert_eq!(SettingsFile::load(&saved).unwrap().wearer_axes, "unity".parse().ok());
    let mut other = Rig::new();
    other.page("Files");
    other.enter("Settings path", &saved);
    other.wait_for("N3D, 4 channels");
    assert_n3d_with_a_turned_wearer(&other);
}

#[test]
fn a_project_of_the_third_format_opens_whole() {
    let rig = Rig::new();
    assert!(rig.instance.load(&std::fs::read(fixture("../project-v3/state.json")).unwrap()));
    assert_n3d_with_a_turned_wearer(&rig);
}
