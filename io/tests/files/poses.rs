//! Pose files: ours in every spelling, SPEAR's and Aria's.

use earframe_dsp::math::{Orientation, PoseTrack};
use earframe_io::output::Existing;
use earframe_io::pose::{Poses, Reading};
use earframe_io::{FileKind, Loaded, pose};
use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};

use crate::aria::{GEN_1, GEN_2};
use crate::support::*;

fn load(content: impl AsRef<[u8]>) -> earframe_io::Result<Loaded<PoseTrack>> {
    pose::load(Scratch::new().file("poses.csv", content))
}

#[track_caller]
pub fn assert_pose(track: &PoseTrack, time_s: f64, [yaw, pitch, roll]: [f64; 3]) {
    let found = track.at(time_s);
    assert!(found.angle_to_deg(Orientation::from_degrees(yaw, pitch, roll)) < 0.01, "{:?}", found.degrees());
}

#[test]
fn every_spelling_gives_the_clean_file_s_motion() {
    let [w, x, y, z] = Orientation::from_degrees(-40.5, 25.0, 10.0).quaternion();
    let spellings = [
        "time,yaw,pitch,roll\n0,0,0,0\n1.5,-40.5,25,10\n".into(),
        "Take 3: time, yaw, pitch and roll;;;\n;;;\nROLL;Yaw [°];Pitch (deg);Time (s)\n0;0;0;0\n10;-40,5;25;1,5\n;;;\n".into(),
        "time_ms\tyaw\tpitch\troll\tnote\n0\t0\t0\t0\tstart\n1,500.0\t319.5\t25\t10\t\"a\tb\"\n".into(),
        "# t yaw_rad pitch_rad roll_rad\n0 0 0 0\n1.5e0 -0.706858 0.436332 0.174533\n".into(),
        "time,yaw,pitch,roll\ns,deg,deg,deg\n0:00:00,0,0,0\n# a note\ntime,yaw,pitch,roll\n0:01.5,−40.5°,+25, 10,\n".into(),
        format!("time,qw,qx,qy,qz\n0,1,0,0,0\n1.5,{w},{x},{y},{z}\n"),
        format!("Timestamp,x,y,z,w\n0,0,0,0,2\n1.5,{},{},{},{}\n", -x, -y, -z, -w),
        format!("index,time,qx,qy,qz,qw\n1,0,0,0,0,1\n2,1.5,{x},{y},{z},{w}\n"),
        format!(",Time of frame,a,b,c,d\n0,0,0,0,0,1\n1,1.5,{x},{y},{z},{w}\n"),
    ];
    let scratch = Scratch::new();
    for (text, bytes) in
        spellings.iter().flat_map(|text| encodings(text).into_iter().map(move |bytes| (text, bytes)))
    {
        let path = scratch.file("poses.csv", bytes);
        let loaded = pose::load(&path).unwrap_or_else(|error| panic!("{error} in\n{text}"));
        assert_eq!(loaded.value.poses().iter().map(|pose| pose.0).collect::<Vec<_>>(), [0.0, 1.5], "{text}");
        assert_pose(&loaded.value, 0.0, [0.0; 3]);
        assert_pose(&loaded.value, 1.5, [-40.5, 25.0, 10.0]);
        assert_eq!((loaded.warnings.len(), FileKind::of(path)), (0, Ok(FileKind::Poses)), "{text}");
    }
}

#[test]
fn yaw_alone_is_enough_and_takes_the_short_way() {
    assert_pose(&load("time,yaw\n0,350\n2,30\n").unwrap().value, 1.0, [10.0, 0.0, 0.0]);
}

#[test]
fn a_saved_track_loads_as_it_was() {
    let scratch = Scratch::new();
    let pose = |step: f64| (step / 187.5, Orientation::from_degrees(7.0 * step, step, -2.0 * step));
    let track = PoseTrack::new((0..80).map(|step| pose(step.into())).collect()).unwrap();
    pose::save(scratch.path("take.csv"), &track, Existing::Keep).unwrap();
    let loaded = pose::load(scratch.path("take.csv")).unwrap().value;
    assert_eq!(loaded.poses().len(), 80);
    assert!(
        loaded.poses().iter().zip(track.poses()).all(|(a, b)| a.0 == b.0 && a.1.angle_to_deg(b.1) < 1e-9)
    );
}

/// A trajectory's row for a head, from the camera's y and z axes as Meta publishes them: in the central pupil
/// frame, whose axes are left, up and forward.
fn aria_row(camera: [[f64; 3]; 2], graph: &str, time_us: u64, [yaw, pitch, roll]: [f64; 3]) -> String {
    let [y, z] = camera.map(Vector3::<f64>::from);
    let pupil_from_device: Matrix3<f64> = Matrix3::from_columns(&[y.cross(&z), y, z]);
    let head_from_pupil = Matrix3::new(0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0);
    let [w, i, j, k] = Orientation::from_degrees(yaw, pitch, roll).quaternion();
    let world_from_head = UnitQuaternion::new_normalize(Quaternion::new(w, i, j, k));
    let q = world_from_head * UnitQuaternion::from_matrix(&(head_from_pupil * pupil_from_device));
    format!("{graph},{time_us},-1,0.1,0.2,0.3,{},{},{},{},0.5\n", q.i, q.j, q.k, q.w)
}

const ARIA_HEADER: &str = "graph_uid,tracking_timestamp_us,utc_timestamp_ns,tx_world_device,ty_world_device,\
    tz_world_device,qx_world_device,qy_world_device,qz_world_device,qw_world_device,quality_score\n";

#[test]
fn an_aria_trajectory_gives_the_wearer_s_head_from_time_zero_and_its_first_heading() {
    let motion = [[100.0, -10.0, 0.0], [160.0, 0.0, 0.0], [100.0, 20.0, 0.0], [100.0, 0.0, 15.0]];
    for (camera, generation) in [(GEN_1, "Gen 1"), (GEN_2, "Gen 2")] {
        let rows: String = (0..)
            .zip(motion)
            .map(|(step, head)| aria_row(camera, "a", 987_654_321 + step * 500_000, head))
            .collect();
        for header in
            [ARIA_HEADER.into(), ARIA_HEADER.replace("world", "odometry").replace("graph", "session")]
        {
            let Poses { kind, track: loaded, device_start_s, .. } =
                pose::read(Scratch::new().file("trajectory.csv", header + &rows), &Reading::default())
                    .unwrap();
            assert_says(&kind, &[generation]);
            assert!((device_start_s.unwrap() - 987.654_321).abs() < 1e-9);
            for (step, [yaw, pitch, roll]) in (0..).zip(motion) {
                assert_pose(&loaded.value, 0.5 * f64::from(step), [yaw - 100.0, pitch, roll]);
            }
        }
    }
}

#[test]
fn aria_s_vertical_is_where_its_gravity_says() {
    let header = "tracking_timestamp_us,qw_world_device,qx_world_device,qy_world_device,qz_world_device,\
        gravity_x_world,gravity_y_world,gravity_z_world\n";
    let motion = [[0.0, -20.0, 0.0], [170.0, 5.0, 3.0], [-100.0, 0.0, -4.0]];
    for (camera, tilt) in [(GEN_1, [0.0, 0.0, -90.0]), (GEN_2, [30.0, 90.0, 0.0]), (GEN_1, [0.0, 0.0, 180.0])]
    {
        let turned = Orientation::from_degrees(tilt[0], tilt[1], tilt[2]);
        let down = turned.rotate(&Vector3::new(0.0, 0.0, -9.81));
        let row = |(second, head)| {
            let q: Vec<f64> =
                aria_row(camera, "0", 0, head).split(',').map(|cell| cell.trim().parse().unwrap()).collect();
            let [w, x, y, z] =
                (turned * Orientation::from_quaternion(q[9], q[6], q[7], q[8]).unwrap()).quaternion();
            format!("{second}000000,{w},{x},{y},{z},{:.4},{:.4},{:.4}\n", down.x, down.y, down.z)
        };
        let loaded = load(header.to_owned() + &(1..).zip(motion).map(row).collect::<String>()).unwrap();
        (0..).zip(motion).for_each(|(second, head)| assert_pose(&loaded.value, second.into(), head));
        assert_eq!(loaded.warnings, [""; 0]);
    }
}

#[test]
fn aria_s_heading_carries_over_a_restart_of_its_tracking() {
    let rows = [("a", 0.0), ("a", 30.0), ("b", -120.0), ("b", -110.0)];
    let rows: String = (0..)
        .zip(rows)
        .map(|(s, (graph, yaw))| aria_row(GEN_1, graph, s * 1_000_000, [yaw, 0.0, 0.0]))
        .collect();
    let loaded = load(ARIA_HEADER.to_owned() + &rows).unwrap();
    assert_pose(&loaded.value, 3.0, [40.0, 0.0, 0.0]);
    assert_says(&loaded.warnings, &["restarts 1 time"]);
}

#[test]
fn a_slip_is_refused_with_its_line_and_its_cause() {
    let cases = [
        ("time,yaw,pitch,roll\n0,0,0,0\n0,5,12,5,0,0\n", 3, "decimal commas"),
        ("time;yaw;pitch;roll\n0.5;0;0;0\n1,500;0;0;0\n", 3, "ambiguous"),
        ("time,yaw,pitch,roll\n1,0,0,0\n\n0.5,0,0,0\n", 4, "backwards"),
        ("time,yaw,pitch,roll\n0,NaN,0,0\n", 2, "\"NaN\" is not a number"),
        ("time,yaw,pitch,roll\n#DIV/0!,0,0,0\n1,0,0,0\n", 2, "#DIV/0!"),
        ("time,yaw,pitch,roll\n0,0,0,0\n1,20", 3, "missing"),
        ("time,yaw,ptich,roll\n0,0,0,0\n", 1, "needs yaw, pitch and roll"),
        ("time,yaw,Yaw (rad)\n0,0,0\n", 1, "mean the same"),
        ("time,yaw_mm\n0,0\n", 1, "unit"),
        ("time,qw,qx,qy,qz\n0,0,0,0,0\n", 2, "quaternion is zero"),
    ];
    for (text, line, words) in cases {
        assert_refused(load(text), &[&format!("poses.csv, line {line}:"), words]);
    }
    assert_refused(load("0,0,0,0\n1,90,0,0\n"), &["no header", "time,yaw,pitch,roll"]);
    assert_refused(load("time,yaw,pitch,roll\n"), &["no poses"]);
    assert_says(&load("time,yaw\n0,0\n1,1.57\n").unwrap().warnings, &["radians"]);
}
