//! Pose files: Earframe's own CSV, other programs' tables, EasyCom's JSON, and the motion in an Aria recording.

mod aria;
mod attitude;
mod axes;
mod easycom;
mod imu;
mod motive;
mod plausibility;
mod rows;
mod tables;

use std::fmt::Write;
use std::path::Path;

pub use axes::Axes;
use earframe_dsp::math::{Orientation, PoseTrack};

use crate::error::{quoted, refuse, with_file};
use crate::input::{Format, Input};
use crate::output::{self, Existing};
use crate::typed::syntax::Syntax;
use crate::typed::text;
use crate::{Error, FileKind, Loaded, Result, limits};

/// In place of the wearer's pose file: the motion sensors of the recording itself.
pub const IMU: &str = "imu";

/// A time from here on is taken for Unix time, which passed it in 1973.
const UNIX_S: f64 = 1e8;

/// Seconds, and `world_from_head`.
type Pose = (f64, Orientation);

/// Whether `path` is [`IMU`] and no file's name.
pub fn is_imu(path: &Path) -> bool {
    path.as_os_str().eq_ignore_ascii_case(IMU) && !path.is_file()
}

/// What a pose file may leave open.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// Its axes, in place of those that it is recognised to have.
    pub axes: Option<Axes>,
    /// Which of several rigid bodies or participants to follow.
    pub body: Option<String>,
    /// Whether Unix times stay as they are. Otherwise they count from the first row.
    pub keeps_unix_time: bool,
}

impl Reading {
    /// For a file that plays from `offset_s`, which shows on which clock its times are wanted.
    pub fn new(axes: Option<Axes>, body: Option<String>, offset_s: f64) -> Self {
        Self { axes, body, keeps_unix_time: offset_s >= UNIX_S }
    }
}

/// A pose file's content.
#[derive(Debug)]
#[non_exhaustive]
pub struct Poses {
    /// The kind of file, in words.
    pub kind: String,
    /// The motion of the head.
    pub track: Loaded<PoseTrack>,
    /// The track's time zero on an Aria device's clock, if it comes from one.
    pub device_start_s: Option<f64>,
}

/// What one format's reader found.
#[derive(Default)]
struct Found {
    kind: String,
    poses: Vec<Pose>,
    warnings: Vec<String>,
    device_start_s: Option<f64>,
}

/// Reads a pose file, with its times as they stand.
pub fn load(path: impl AsRef<Path>) -> Result<Loaded<PoseTrack>> {
    Ok(read(path, &Reading { keeps_unix_time: true, ..Reading::default() })?.track)
}

/// Reads a pose file, or the motion in an Aria recording, which counts from the start of its sound.
pub fn read(path: impl AsRef<Path>, reading: &Reading) -> Result<Poses> {
    let path = path.as_ref();
    with_file(path, || {
        let input = Input::open(path)?;
        let Found { kind, mut poses, mut warnings, device_start_s } = match input.format {
            Format::Vrs => imu::read(&input)?,
            _ => text::load(path, FileKind::Poses, limits::POSE_BYTES, |text| parse(text, reading))?,
        };
        if device_start_s.is_some() && reading.axes.is_some() {
            warnings.push("Aria's axes are known, so naming others has no effect".into());
        }
        if let Some(&(start_s, _)) =
            poses.first().filter(|first| first.0 >= UNIX_S && !reading.keeps_unix_time)
        {
            poses.iter_mut().for_each(|pose| pose.0 -= start_s);
        }
        warnings.extend(plausibility::span(&poses));
        match PoseTrack::new(poses) {
            Some(track) => Ok(Poses { kind, track: Loaded::new(track, warnings), device_start_s }),
            None => refuse!("it has no poses under its header"),
        }
    })
}

/// Writes a pose file of quaternions that [`load`] reads back to the same motion.
pub fn save(path: impl AsRef<Path>, track: &PoseTrack, existing: Existing) -> Result<()> {
    let mut text = String::from("time,qw,qx,qy,qz\n");
    for (time_s, orientation) in track.poses() {
        let [w, x, y, z] = orientation.quaternion();
        let _ = writeln!(text, "{time_s},{w},{x},{y},{z}");
    }
    output::write(path, text, existing)
}

/// Whether `text` is meant as a pose file, right or wrong.
pub(crate) fn is_poses(text: &str) -> bool {
    match Syntax::of(text) {
        Syntax::Json => easycom::is_easycom(text),
        syntax => syntax == Syntax::Plain && tables::is_poses(text),
    }
}

fn parse(text: &str, reading: &Reading) -> Result<Found> {
    if Syntax::of(text) == Syntax::Json && easycom::is_easycom(text) {
        easycom::read(text, reading)
    } else {
        tables::read(text, reading)
    }
}

/// The refusal of a file of several bodies, none of which is `wanted`.
fn no_such_body(wanted: Option<&str>, names: &[impl AsRef<str>]) -> Error {
    let names: Vec<_> = names.iter().take(20).map(|name| quoted(name.as_ref())).collect();
    let missing = wanted.map_or(String::new(), |name| format!(", and not {}", quoted(name)));
    Error::new(format!(
        "it tracks {}{missing}; name one as the body, with --head-body or --wearer-body",
        names.join(", ")
    ))
}
