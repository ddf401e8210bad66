//! Pose files: Earframe's own CSV, SPEAR's array orientations, and Project Aria's trajectories.

use std::fmt::Write;
use std::path::Path;

use earframe_dsp::math::{Orientation, PoseTrack, Vec3};
use nalgebra::UnitQuaternion;

use crate::error::{quoted, refuse, with_file};
use crate::output::{self, Existing};
use crate::typed::label::{Label, Quantity};
use crate::typed::table::{Column, Row, Table};
use crate::typed::{number, text};
use crate::{Loaded, Result, limits};

// Each column's spellings, as `Label::name` gives them.
const TIME: &str = "time t timestamp seconds trackingtimestamp";
const ANGLES: [&str; 3] = ["yaw", "pitch", "roll"];
const ARIA_FRAME: &str = "graphuid sessionuid";

/// The y and z axes of the left SLAM camera, which is Aria's device frame, as the wearer's front, left and up.
/// From the CAD extrinsics in Meta's projectaria_tools.
const ARIA_CAMERAS: [(&str, [f64; 3], [f64; 3]); 2] = [
    ("Aria Gen 1 trajectory", [-0.608761, 0.793353, 0.0], [0.792266, 0.607927, -0.052336]),
    ("Aria Gen 2 trajectory", [-0.384166, -0.138127, -0.912873], [0.859034, 0.308866, -0.408244]),
];

/// Aria logs 1000 poses a second, five times as many as the renderer looks at.
const ARIA_STEP_S: f64 = 0.004;

/// Reads a pose file.
pub fn load(path: impl AsRef<Path>) -> Result<Loaded<PoseTrack>> {
    load_with_kind(path).map(|(_, loaded)| loaded)
}

/// As [`load`], with the kind of file in words.
pub fn load_with_kind(path: impl AsRef<Path>) -> Result<(&'static str, Loaded<PoseTrack>)> {
    with_file(path.as_ref(), || parse(&text::read(path.as_ref(), "a pose file", limits::POSE_BYTES)?))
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

fn quaternion_names(axis: char) -> String {
    let spellings = ["q_", "quat_", "quaternion_", "orientation_", "q_worlddevice", "q_odometrydevice"];
    spellings.map(|spelling| spelling.replace('_', axis.encode_utf8(&mut [0; 4]))).join(" ")
}

/// Whether `text` is meant as a pose file, right or wrong.
pub(crate) fn is_poses(text: &str) -> bool {
    named_table(text).is_some() || spear_table(text).is_some()
}

fn named_table(text: &str) -> Option<Table<'_>> {
    let orientation = format!("{} {} w", ANGLES.join(" "), quaternion_names('w'));
    Table::find(text, |labels| {
        [TIME, &orientation].iter().all(|names| labels.iter().any(|label| label.is(names)))
    })
}

/// SPEAR's own tools go by position: an index, seconds, and a unit quaternion with w last.
fn spear_table(text: &str) -> Option<Table<'_>> {
    let is_word = |label: &Label| number::parse(&label.text).is_err();
    let table = Table::find(text, |labels| labels.len() == 6 && labels[1..].iter().all(is_word))?;
    let first = table.rows().next()?.ok()?;
    let numbers: Vec<_> = first.cells.iter().map(|cell| number::parse(cell).ok()).collect::<Option<_>>()?;
    let is_unit = |quaternion: &[f64]| (quaternion.iter().map(|q| q * q).sum::<f64>() - 1.0).abs() < 0.01;
    let fits = numbers.len() == 6 && numbers[0].fract() == 0.0 && is_unit(&numbers[2..]);
    // A header that puts w first is not SPEAR's.
    (fits && !table.labels[2].name.contains('w')).then_some(table)
}

/// Where a row holds its orientation.
enum Columns {
    /// Yaw, pitch and roll. One that is missing stays at zero.
    Angles([Option<Column>; 3]),
    /// w, x, y, z.
    Quaternion([Column; 4]),
}

fn parse(text: &str) -> Result<(&'static str, Loaded<PoseTrack>)> {
    let mut warnings = Vec::new();
    let (kind, poses) = if let Some(table) = named_table(text) {
        let Some(time) = table.column(TIME, Quantity::Time)? else { refuse!("it has no column of time") };
        let columns = Columns::named(&table)?;
        let poses = read_rows(&table, time, &columns)?;
        if table.labels[time.index].is("trackingtimestamp") {
            wearer_from_aria(&table, poses, &mut warnings)?
        } else {
            warnings.extend(columns.doubt(&table, &poses));
            ("pose file", poses)
        }
    } else if let Some(table) = spear_table(text) {
        let [w, x, y, z] = [5, 2, 3, 4].map(|index| table.column_at(index, Quantity::Ratio));
        let columns = Columns::Quaternion([w?, x?, y?, z?]);
        ("SPEAR array orientations", read_rows(&table, table.column_at(1, Quantity::Time)?, &columns)?)
    } else {
        refuse!(
            "no header names its columns; begin with the line `time,yaw,pitch,roll` or `time,qw,qx,qy,qz`"
        );
    };
    match PoseTrack::new(poses) {
        Some(track) => Ok((kind, Loaded::new(track, warnings))),
        None => refuse!("it has no poses under its header"),
    }
}

impl Columns {
    fn named(table: &Table) -> Result<Self> {
        let bare = table.labels.iter().any(|label| label.is("w"));
        let names = |axis: char| if bare { axis.to_string() } else { quaternion_names(axis) };
        let [w, x, y, z] = ['w', 'x', 'y', 'z'].map(|axis| table.column(&names(axis), Quantity::Ratio));
        let [yaw, pitch, roll] = ANGLES.map(|name| table.column(name, Quantity::Angle));
        let angles = [yaw?, pitch?, roll?];
        let known = 1 + angles.iter().flatten().count();
        match (w?, x?, y?, z?) {
            (Some(w), Some(x), Some(y), Some(z)) => Ok(Self::Quaternion([w, x, y, z])),
            // An angle may be left out, but not where some other column may be its misspelling.
            _ if known == 4
                || known == table.labels.iter().filter(|label| !label.name.is_empty()).count() =>
            {
                Ok(Self::Angles(angles))
            }
            _ => {
                let headings: Vec<_> = table.labels.iter().map(|label| label.text.as_str()).collect();
                let found = quoted(&headings.join(","));
                refuse!(
                    line = table.header_line,
                    "the header {found} needs yaw, pitch and roll, or qw, qx, qy and qz"
                )
            }
        }
    }

    fn orientation(&self, table: &Table, row: &Row) -> Result<Orientation> {
        match self {
            Self::Angles(columns) => {
                let [yaw, pitch, roll] =
                    columns.map(|column| column.map_or(Ok(0.0), |column| table.number(row, column)));
                Ok(Orientation::from_degrees(yaw? % 360.0, pitch? % 360.0, roll? % 360.0))
            }
            Self::Quaternion(columns) => {
                let [w, x, y, z] = columns.map(|column| table.number(row, column));
                match Orientation::from_quaternion(w?, x?, y?, z?) {
                    Some(orientation) => Ok(orientation),
                    None => refuse!(
                        line = row.line,
                        "this quaternion is zero, which is no rotation; remove the row"
                    ),
                }
            }
        }
    }

    /// A head that never turns by more than 2π "degrees" was probably logged in radians.
    fn doubt(&self, table: &Table, poses: &[(f64, Orientation)]) -> Option<String> {
        let Self::Angles(columns) = self else { return None };
        let unitless = columns.iter().flatten().all(|column| table.labels[column.index].unit.is_none());
        let widest_deg = poses.iter().flat_map(|pose| pose.1.degrees()).fold(0.0, |a: f64, b| a.max(b.abs()));
        (unitless && (0.1..6.3).contains(&widest_deg)).then(|| {
            format!(
                "no angle passes {widest_deg:.1}°; if they are radians, write yaw_rad, pitch_rad and roll_rad"
            )
        })
    }
}

fn read_rows(table: &Table, time: Column, columns: &Columns) -> Result<Vec<(f64, Orientation)>> {
    let count = table.most_rows();
    limits::POSES.check(count)?;
    let mut poses: Vec<(f64, Orientation)> = limits::reserve(count)?;
    for row in table.rows() {
        let row = row?;
        let time_s = clock_s(row.cell(time.index)).map_or_else(|| table.number(&row, time), Ok)?;
        if let Some((before_s, _)) = poses.last().filter(|before| before.0 > time_s) {
            refuse!(
                line = row.line,
                "time runs backwards, from {before_s} s to {time_s} s; sort the rows by time"
            );
        }
        poses.push((time_s, columns.orientation(table, &row)?));
    }
    Ok(poses)
}

/// A time written as `m:ss.s` or `h:mm:ss.s`.
fn clock_s(cell: &str) -> Option<f64> {
    let add = |sum_s: f64, part| {
        Some(60.0 * sum_s + number::parse(part).ok().filter(|part| part.is_sign_positive())?)
    };
    matches!(cell.matches(':').count(), 1 | 2).then(|| cell.split(':').try_fold(0.0, add))?
}

/// From the device's poses on its own clock, in a world with z up and any heading, to the wearer's poses
/// from time zero, in a world whose front is where the wearer first looks.
fn wearer_from_aria(
    table: &Table,
    mut poses: Vec<(f64, Orientation)>,
    warnings: &mut Vec<String>,
) -> Result<(&'static str, Vec<(f64, Orientation)>)> {
    // The two generations' cameras are a quarter turn apart, and only one of them leaves the wearer upright.
    let uprightness =
        |device_from_head| poses.iter().map(|pose| (pose.1 * device_from_head).rotate(&Vec3::z()).z).sum();
    let [first, second] =
        ARIA_CAMERAS.map(|(kind, y, z)| (kind, head_from_camera(y.into(), z.into()).inverse()));
    let (kind, device_from_head) =
        if f64::gt(&uprightness(second.1), &uprightness(first.1)) { second } else { first };

    let frame_column = table.labels.iter().position(|label| label.is(ARIA_FRAME));
    let (start_s, mut frame, mut frames) = (poses.first().map_or(0.0, |pose| pose.0), None, 0);
    let (mut turn, mut previous) = (Orientation::default(), Orientation::default());
    for (row, (time_s, pose)) in table.rows().zip(&mut poses) {
        let head = *pose * device_from_head;
        let row_frame = Some(frame_column.map(|index| row.as_ref().map_or("", |row| row.cell(index))));
        if row_frame != frame {
            turn = Orientation::from_degrees(previous.degrees()[0] - head.degrees()[0], 0.0, 0.0);
            (frame, frames) = (row_frame, frames + 1);
        }
        previous = turn * head;
        (*time_s, *pose) = (*time_s - start_s, previous);
    }
    if frames > 1 {
        warnings.push(format!(
            "its tracking restarts {} time(s); the heading is carried across each gap",
            frames - 1
        ));
    }
    let last = poses.pop();
    poses.dedup_by(|next, kept| next.0 - kept.0 < ARIA_STEP_S);
    poses.extend(last);
    poses.shrink_to_fit();
    Ok((kind, poses))
}

fn head_from_camera(y: Vec3, z: Vec3) -> Orientation {
    let rotation = UnitQuaternion::face_towards(&z, &y);
    Orientation::from_quaternion(rotation.w, rotation.i, rotation.j, rotation.k).unwrap_or_default()
}
