//! Telling the tables of poses apart: by the names of their columns, or else by their layout.

use super::attitude::{face_front, uprightness};
use super::rows::Columns;
use super::{Axes, Found, Pose, Reading, aria, motive, plausibility};
use crate::Result;
use crate::error::{quoted, refuse};
use crate::typed::label::{Label, Quantity};
use crate::typed::number;
use crate::typed::table::Table;

// Each column's spellings, as `Label::name` gives them. An underscore stands for the axis.
const TIME: &str = "time t timestamp seconds trackingtimestamp";
const ANGLES: [&str; 3] = ["yaw", "pitch", "roll"];
const QUATERNION: &str = "q_ quat_ quaternion_ orientation_ rot_ rotation_ q_worlddevice q_odometrydevice";
/// Sensor Logger counts this from the start of its recording, beside a `time` in nanoseconds.
const ELAPSED: &str = "secondselapsed";
const TUM: [&str; 7] = ["tx", "ty", "tz", "qx", "qy", "qz", "qw"];

/// TUM's layout is meant for cameras, so a camera's axes win a tie in uprightness with ours. This is the tie's tolerance.
const UPRIGHTNESS_TIE: f64 = 1e-9;

pub(super) fn is_poses(text: &str) -> bool {
    named(text).is_some() || spear(text).is_some() || is_bare_tum(text)
}

pub(super) fn read(text: &str, reading: &Reading) -> Result<Found> {
    let mut found = match named(text) {
        Some(table) if motive::is_motive(&table) => return motive::read(&table, reading),
        Some(table) => read_named(table, reading)?,
        None if is_bare_tum(text) => read_named(tum_without_header(text), reading)?,
        None => {
            let Some(table) = spear(text) else {
                refuse!(
                    "no header names its columns; begin with the line `time,yaw,pitch,roll` or `time,qw,qx,qy,qz`"
                );
            };
            let poses =
                Columns::xyzw(&table, 2)?.read(&table, table.column_at(1, Quantity::Time)?, |_| true)?;
            in_axes("SPEAR array orientations", poses, reading.axes)
        }
    };
    found
        .warnings
        .extend(reading.body.as_ref().map(|_| "it tracks one body, so naming one has no effect".into()));
    Ok(found)
}

fn quaternion_names(axis: char) -> String {
    QUATERNION.replace('_', axis.encode_utf8(&mut [0; 4]))
}

/// A heading without the name of a convention, as in `qx_unity`, and that convention.
fn without_convention(label: &Label) -> (Label, Option<Axes>) {
    let stripped = Axes::NAMED.iter().find_map(|&(name, axes)| {
        let rest = label.name.strip_suffix(name).or(label.name.strip_prefix(name))?;
        Some((Label { name: rest.into(), ..label.clone() }, Some(axes)))
    });
    stripped.unwrap_or_else(|| (label.clone(), None))
}

fn named(text: &str) -> Option<Table<'_>> {
    let orientation = format!("{} {} w", ANGLES.join(" "), quaternion_names('w'));
    Table::find(text, |labels| {
        let has = |names: &[&str]| labels.iter().any(|label| without_convention(label).0.is_any(names));
        has(&[TIME, ELAPSED]) && has(&[&orientation]) || motive::is_header(labels)
    })
}

/// SPEAR's own tools go by position: an index, seconds, and a unit quaternion with w last.
fn spear(text: &str) -> Option<Table<'_>> {
    let is_word = |label: &Label| number::parse(&label.text).is_err();
    let table = Table::find(text, |labels| labels.len() == 6 && labels[1..].iter().all(is_word))?;
    let numbers = ending_in_quaternion(&table, 6)?;
    // A header that puts w first is not SPEAR's.
    (numbers[0].fract() == 0.0 && !table.labels[2].name.contains('w')).then_some(table)
}

/// Programs that write TUM's layout mostly leave its header out.
fn tum_without_header(text: &str) -> Table<'_> {
    Table::without_header(text, ["timestamp"].into_iter().chain(TUM))
}

fn is_bare_tum(text: &str) -> bool {
    ending_in_quaternion(&tum_without_header(text), 1 + TUM.len()).is_some()
}

/// The first row, if it is `count` numbers of which the last four are a unit quaternion.
fn ending_in_quaternion(table: &Table, count: usize) -> Option<Vec<f64>> {
    let first = table.rows().next()?.ok()?;
    let numbers: Vec<_> = first.cells.iter().map(|cell| number::parse(cell).ok()).collect::<Option<_>>()?;
    let is_unit = |quaternion: &[f64]| (quaternion.iter().map(|q| q * q).sum::<f64>() - 1.0).abs() < 0.01;
    (numbers.len() == count && is_unit(&numbers[count - 4..])).then_some(numbers)
}

fn read_named(mut table: Table, reading: &Reading) -> Result<Found> {
    let conventions: Vec<_>;
    (table.labels, conventions) = table.labels.iter().map(without_convention).unzip();
    let is_log = table.position(ELAPSED).is_some();
    let Some(time) = table.column(if is_log { ELAPSED } else { TIME }, Quantity::Time)? else {
        refuse!("it has no column of time")
    };
    let columns = named_columns(&table, reading.axes)?;
    let poses = columns.read(&table, time, |_| true)?;
    Ok(match columns {
        _ if table.labels[time.index].is("trackingtimestamp") => aria::wearer(&table, poses)?,
        Columns::Angles(columns, _) => {
            let is_unitless =
                columns.iter().flatten().all(|column| table.labels[column.index].unit.is_none());
            let radians = plausibility::radians(&poses).filter(|_| is_unitless);
            let warnings = radians.into_iter().chain(plausibility::tilt(&poses, false)).collect();
            Found { kind: "pose file".into(), poses, warnings, ..Found::default() }
        }
        _ if is_log => in_axes("Sensor Logger orientations", poses, reading.axes.or(Some(Axes::CORE_MOTION))),
        _ if table.labels.iter().skip(1).take(TUM.len()).map(|label| &label.name).eq(TUM) => {
            let ours = uprightness(poses.iter().map(|pose| pose.1));
            let is_camera = camera_uprightness(&poses).iter().any(|camera| camera + UPRIGHTNESS_TIE > ours);
            in_axes("TUM trajectory", poses, reading.axes.or(is_camera.then_some(Axes::CAMERA)))
        }
        Columns::Quaternion([w, ..]) => in_axes("pose file", poses, reading.axes.or(conventions[w.index])),
    })
}

fn named_columns(table: &Table, axes: Option<Axes>) -> Result<Columns> {
    let is_bare = table.position("w").is_some();
    let names = |axis: char| if is_bare { axis.to_string() } else { quaternion_names(axis) };
    let [w, x, y, z] = ['w', 'x', 'y', 'z'].map(|axis| table.column(&names(axis), Quantity::Ratio));
    if let (Some(w), Some(x), Some(y), Some(z)) = (w?, x?, y?, z?) {
        return Ok(Columns::Quaternion([w, x, y, z]));
    }
    let [yaw, pitch, roll] = ANGLES.map(|name| table.column(name, Quantity::Angle));
    let angles = [yaw?, pitch?, roll?];
    let known = 1 + angles.iter().flatten().count();
    // An angle may be left out, but not where some other column may be its misspelling.
    if known == 4 || known == table.labels.iter().filter(|label| !label.name.is_empty()).count() {
        return Ok(Columns::Angles(angles, axes.map_or([1.0; 3], Axes::angle_signs)));
    }
    let headings: Vec<_> = table.labels.iter().map(|label| label.text.as_str()).collect();
    let found = quoted(&headings.join(","));
    refuse!(line = table.header_line, "the header {found} needs yaw, pitch and roll, or qw, qx, qy and qz")
}

/// How upright a camera is in a room with its own axes, as SLAM gives it, and in one with z up, as motion
/// capture does.
fn camera_uprightness(poses: &[Pose]) -> [f64; 2] {
    let camera_from_head = Axes::CAMERA.body_from_head();
    [
        uprightness(poses.iter().map(|pose| Axes::CAMERA.head(pose.1))),
        uprightness(poses.iter().map(|pose| pose.1 * camera_from_head)),
    ]
}

/// Turns quaternions in `axes`, or else in ours, into the head's orientations.
pub(super) fn in_axes(kind: &str, mut poses: Vec<Pose>, axes: Option<Axes>) -> Found {
    match axes {
        Some(Axes::CAMERA) if matches!(camera_uprightness(&poses), [own, z_up] if z_up > own) => {
            let camera_from_head = Axes::CAMERA.body_from_head();
            poses.iter_mut().for_each(|pose| pose.1 = pose.1 * camera_from_head);
            let first = poses[0].1;
            face_front(&mut poses, first);
        }
        Some(axes) => poses.iter_mut().for_each(|pose| pose.1 = axes.head(pose.1)),
        None => {}
    }
    let kind = axes.map_or(kind.into(), |axes| format!("{kind}, in the axes {axes}"));
    Found {
        kind,
        warnings: Vec::from_iter(plausibility::tilt(&poses, axes.is_none())),
        poses,
        ..Found::default()
    }
}
