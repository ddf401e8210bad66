//! Sound through measured responses, and filters that know only a sphere, or only a part of the responses.

use std::sync::Arc;

use earframe_dsp::acoustics::Array;
use earframe_dsp::design::Design;
use earframe_dsp::math::direction;
use earframe_lab::RunningErrors;
use earframe_lab::hardware::{measured_at, on_a_measured_head};
use earframe_lab::scene::Scene;

use crate::rig::*;
use crate::tables::{ERRORS, publish, row};

/// Talkers at three seats alone with no room, at the same seats in a room, and six at once.
fn scenes() -> [(&'static str, Vec<Scene>); 3] {
    let seats = || {
        [20.0, 110.0, -140.0].into_iter().zip(1..).map(|(azimuth_deg, seed)| vec![talker(azimuth_deg, seed)])
    };
    [
        ("Dry", seats().map(Scene::new).collect()),
        ("In a room", seats().map(in_room).collect()),
        ("Six talkers", vec![in_room((0..6).map(|seed| talker(57.0 * seed as f64, seed)).collect())]),
    ]
}

/// For each of the scenes, with the head straight and turned, the mean errors of the linear and the adaptive rendering.
/// Each pair has its first cells in the manual's table.
fn try_out(name: &str, real: &Array, told: &Arc<Array>) -> Vec<(String, [RunningErrors; 2])> {
    let (design, mut rows) = (Design::new(&setup(Some(told), RATE_HZ)).unwrap(), Vec::new());
    for (kind, scenes) in scenes() {
        let recordings: Vec<_> =
            scenes.iter().map(|scene| record_for(scene, real, [yaw(0.0), yaw(90.0)])).collect();
        for (turn, yaw_deg) in [0.0, 90.0].into_iter().enumerate() {
            let errors = |(input, truths): &(Sound, [Sound; 2])| {
                render(&design, input, yaw(yaw_deg))
                    .map(|ears| RunningErrors::of(&ears, &truths[turn], RATE_HZ))
            };
            let all: Vec<_> = recordings.iter().map(errors).collect();
            let means =
                [0, 1].map(|which| RunningErrors::mean(&Vec::from_iter(all.iter().map(|pair| pair[which]))));
            let case = format!("{name} | {kind} | {yaw_deg}°");
            print_row(&case, means);
            rows.push((case, means));
        }
    }
    rows
}

#[test]
fn with_a_preset_on_measured_hardware_it_gains_and_never_loses_a_tenth() {
    let mut table = Vec::new();
    for device in ["easycom", "aria"] {
        let rows = try_out(device, &hardware(device), &preset(device));
        let [linear, adaptive] = rows[1].1;
        assert!(adaptive.ild_db < 0.5 * linear.ild_db, "{linear:?} became {adaptive:?}");
        for (case, both) in rows {
            assert_no_tenth_worse(both);
            table.push(row(&case, both));
        }
    }
    publish("mismatch", &format!("Preset | Scene | Yaw | {ERRORS}"), table);
}

/// Three microphones behind each ear, whose linear filters leave little to gain while the head is straight.
#[test]
fn with_hearing_aids_that_are_known_only_near_the_horizon_it_never_loses_a_tenth() {
    let places = [(95.0, 12.0), (100.0, 10.0), (105.0, 5.0)];
    let both = [1.0, -1.0]
        .into_iter()
        .flat_map(|side| places.map(|(azimuth, elevation)| direction(side * azimuth, elevation)));
    let real = on_a_measured_head(&on_sphere(0.0875, both), &earframe_io::hrtf::builtin());
    let told = measured_at(&real, &[-10.0, 0.0, 10.0, 20.0]).into();
    try_out("hearing aids", &real, &told).into_iter().for_each(|(_, both)| assert_no_tenth_worse(both));
}
