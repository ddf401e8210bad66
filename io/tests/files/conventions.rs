//! Poses as other programs log them, each in its own axes.

use earframe_dsp::math::Orientation;
use earframe_io::pose::{self, Axes, Poses, Reading};
use earframe_io::{FileKind, Result};

use crate::poses::assert_pose;
use crate::support::*;

/// One a second: a head that looks ahead, turns left, looks up, and lowers its right ear.
const MOTION: [[f64; 3]; 4] = [[0.0; 3], [70.0, 0.0, 0.0], [0.0, 20.0, 0.0], [0.0, 0.0, 15.0]];

/// The axis of each of those three turns, worked out by hand for each convention.
type Turns = [[f64; 3]; 3];
const UNITY: Turns = [[0.0, -1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, -1.0]];
const OPENXR: Turns = [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]];
const CORE_MOTION: Turns = [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
const CAMERA: Turns = [[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]];
const MOTIVE: Turns = [[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]];

/// A `row` for each second of the motion, from its quaternion as x, y, z, w.
fn rows(turns: Turns, row: impl Fn(usize, [f64; 4]) -> String) -> String {
    let quaternion = |second: usize| {
        let (sine, w) = (MOTION[second].iter().sum::<f64>() / 2.0).to_radians().sin_cos();
        let [x, y, z] = turns[second.saturating_sub(1)].map(|part| part * sine);
        [x, y, z, w]
    };
    (0..4).map(|second| row(second, quaternion(second)) + "\n").collect()
}

fn plain(header: &str, turns: Turns) -> String {
    format!("{header}\n{}", rows(turns, |second, [x, y, z, w]| format!("{second},{x},{y},{z},{w}")))
}

fn tum(world_from_camera: Orientation) -> String {
    rows(CAMERA, |second, [x, y, z, w]| {
        let [w, x, y, z] =
            (world_from_camera * Orientation::from_quaternion(w, x, y, z).unwrap()).quaternion();
        format!("130503109{second}.5 1.3 0.6 1.6 {x} {y} {z} {w}")
    })
}

fn motive(bodies: &[&str]) -> String {
    let each = |cells: &str| cells.repeat(bodies.len());
    let names: String = bodies.iter().map(|name| format!(",{name}").repeat(7)).collect();
    let still = ",0,0,0,1,0.1,1.6,0.2".repeat(bodies.len() - 1);
    format!(
        "Format Version,1.23,Take Name,a,Rotation Type,Quaternion\n\n,Type{}\n,Name{names}\n,{}\nFrame,Time (Seconds){}\n{}",
        each(&",Rigid Body".repeat(7)),
        each(",Rotation,Rotation,Rotation,Rotation,Position,Position,Position"),
        each(",X,Y,Z,W,X,Y,Z"),
        rows(MOTIVE, |s, [x, y, z, w]| format!(
            "{s}0,{s}{still},{x},{y},{z},{w},0.1,1.6,0.2\n{s}5,{s}.5{still},,,,,,,"
        ))
    )
}

fn easycom(moving: usize) -> String {
    let participant = |id: usize, [x, y, z, w]: [f64; 4], is_lost: bool| {
        format!(
            r#"{{"Participant_ID":{id},"Position_X":1,"Quaternion_X":{x},"Quaternion_Y":{y},"Quaternion_Z":{z},"Quaternion_W":{w},"isUpSideDown":{is_lost}}}"#
        )
    };
    let frames = rows(MOTIVE, |second, quaternion| {
        let both =
            [participant(6, [0.0, 1.0, 0.0, 0.0], false), participant(moving, quaternion, false)].join(",");
        let (lost, frame) = (participant(moving, [1.0, 0.0, 0.0, 0.0], true), 20 * second + 1);
        format!(
            r#"{{"Frame_Number":{frame},"Participants":[{both}]}},{{"Frame_Number":{},"Participants":[{lost}]}},"#,
            frame + 1
        )
    });
    format!("[{}]", frames.trim_end_matches([',', '\n']))
}

/// A file of each kind that is recognised by itself, and what it is called.
pub fn samples() -> [(String, &'static str); 6] {
    let logged = |second, [x, y, z, w]: [f64; 4]| {
        format!("170000000{second}000000000,{second},0.1,{y},{z},{w},0.2,left,0.3,{x}")
    };
    let log = "time,seconds_elapsed,roll,quaternionY,quaternionZ,quaternionW,yaw,devicelocation,pitch,quaternionX\n";
    let z_up = Orientation::from_degrees(25.0, 0.0, -90.0);
    [
        (log.to_owned() + &rows(CORE_MOTION, logged), "Sensor Logger"),
        (plain("t_unity,qx_unity,qy_unity,qz_unity,qw_unity", UNITY), "unity"),
        (format!("# ground truth\n# timestamp tx ty tz qx qy qz qw\n{}", tum(z_up)), "TUM"),
        (tum(Orientation::default()), "TUM"),
        (motive(&["Head"]), "Motive's rigid body Head"),
        (easycom(2), "EasyCom's participant 2"),
    ]
}

fn read(text: impl AsRef<[u8]>, axes: Option<&str>, body: Option<&str>) -> Result<Poses> {
    let reading = Reading::new(axes.map(|axes| axes.parse().unwrap()), body.map(String::from), 0.0);
    pose::read(Scratch::new().file("poses.txt", text), &reading)
}

#[track_caller]
fn assert_motion(poses: &Poses) {
    (0..).zip(MOTION).for_each(|(second, head)| assert_pose(&poses.track.value, second.into(), head));
    assert_eq!((poses.track.value.poses().len(), &poses.track.warnings[..]), (4, &[][..]));
}

#[test]
fn each_program_s_file_is_recognised_in_every_encoding() {
    for (text, kind) in samples() {
        for bytes in encodings(&text) {
            let poses = read(&bytes, None, None).unwrap_or_else(|error| panic!("{error} in\n{text}"));
            assert_says(&poses.kind, &[kind]);
            assert_motion(&poses);
            assert_eq!(FileKind::of(Scratch::new().file("poses", bytes)), Ok(FileKind::Poses));
        }
    }
}

#[test]
fn axes_are_named_or_spelled_out() {
    for (turns, spellings) in [
        (UNITY, ["Unity", "right,up,forward", "RUF"]),
        (OPENXR, ["OpenXR", "z=back x=right y=up", "x-right, y-up, z-backward"]),
        (CORE_MOTION, ["Core Motion", "right front up", "rfu"]),
        (CAMERA, ["camera", "right-down-forward", "RDF"]),
        (MOTIVE, ["motive", "left;up;forward", "x: left, y: up, z: front"]),
    ] {
        for spelling in spellings {
            assert_motion(&read(plain("time,qx,qy,qz,qw", turns), Some(spelling), None).unwrap());
        }
    }
    let angles = "time,yaw,pitch,roll\n0,0,0,0\n1,-70,0,0\n2,0,-20,0\n3,0,0,-15\n";
    assert_motion(&read(angles, Some("unity"), None).unwrap());
    for nonsense in ["unreal", "up,down,left", "right,up", "x=right,x=up,z=back", "right,up,-forward", ""] {
        assert_refused(nonsense.parse::<Axes>(), &["names no axes", "openxr", "right,up,forward"]);
    }
    assert_eq!("BLU".parse::<Axes>().unwrap().to_string(), "back,left,up");
}

#[test]
fn of_several_bodies_one_is_named() {
    assert_motion(&read(motive(&["Table", "Glasses"]), None, Some("glasses")).unwrap());
    assert_motion(&read(easycom(4), None, Some("4")).unwrap());
    assert_refused(
        read(motive(&["Table", "Glasses"]), None, None),
        &["\"Table\", \"Glasses\"", "--wearer-body"],
    );
    assert_refused(read(easycom(4), None, None), &["\"4\", \"6\"", "--wearer-body"]);
    assert_refused(read(easycom(2), None, Some("3")), &["and not \"3\""]);
    assert_refused(read(motive(&["Head"]).replace(",W,", ",X,"), None, None), &["Motive", "Quaternion"]);
}

#[test]
fn tum_s_layout_in_our_own_axes_stays_as_it_is_and_so_does_unix_time_that_is_asked_for() {
    let turns = [[0.0, 0.0, 1.0], [0.0, -1.0, 0.0], [1.0, 0.0, 0.0]];
    let text = rows(turns, |second, [x, y, z, w]| format!("130503109{second} 0 0 0 {x} {y} {z} {w}"));
    assert_motion(&read(&text, None, None).unwrap());
    let scratch = Scratch::new();
    let path = scratch.file("poses.txt", text);
    let offset = pose::read(&path, &Reading::new(None, None, 1_305_031_090.0)).unwrap().track;
    for loaded in [offset, pose::load(&path).unwrap()] {
        assert_pose(&loaded.value, 1_305_031_091.0, MOTION[1]);
    }
}

#[test]
fn a_head_that_is_not_upright_and_a_span_of_years_draw_a_warning_with_the_cure() {
    let warnings = |text: &str| read(text, None, None).unwrap().track.warnings;
    assert_says(&warnings(&plain("time,qx,qy,qz,qw", UNITY)), &["upright", "--head-axes", "unity"]);
    assert_says(&warnings("time,yaw,pitch,roll\n0,0,0,-130\n1,9,0,-120\n"), &["100%", "--wearer-axes"]);
    assert_says(
        &warnings("time,yaw\n1700000000000000000,0\n1700000004000000000,40\n"),
        &["127 years", "time_ns"],
    );
    assert_eq!(warnings("time_ns,yaw,pitch\n1700000000000000000,0,0\n1700000004000000000,40,80\n"), [""; 0]);
}
