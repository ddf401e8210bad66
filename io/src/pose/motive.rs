//! The CSV that OptiTrack's Motive exports.
//!
//! Above the header `Frame,Time (Seconds),X,Y,Z,W,…`, one row gives each column's type, one its body's name, and the
//! last says `Rotation` or `Position`. A frame in which a body was lost has empty cells.

use super::rows::Columns;
use super::tables::in_axes;
use super::{Axes, Found, Reading, no_such_body};
use crate::Result;
use crate::error::refuse;
use crate::typed::label::{Label, Quantity};
use crate::typed::table::{Row, Table};

pub(super) fn is_header(labels: &[Label]) -> bool {
    matches!(labels, [frame, time, x, ..] if frame.is("frame") && time.is("time") && x.is("x"))
}

pub(super) fn is_motive(table: &Table) -> bool {
    is_header(&table.labels) && title_row(table, "rotation position").is_some()
}

/// The row above the header that has one of `names` in its first three cells.
fn title_row<'a>(table: &Table<'a>, names: &str) -> Option<Vec<&'a str>> {
    table.title_rows().filter(|cells| cells.iter().take(3).any(|cell| Label::new(cell).is(names))).last()
}

pub(super) fn read(table: &Table, reading: &Reading) -> Result<Found> {
    let [quantities, names] =
        ["rotation position", "name"].map(|names| title_row(table, names).unwrap_or_default());
    let opens_quaternion = |&first: &usize| {
        let is_rotation = quantities.get(first).is_some_and(|cell| Label::new(cell).is("rotation"));
        is_rotation && table.labels[first..].iter().take(4).map(|label| &label.name).eq(["x", "y", "z", "w"])
    };
    let firsts: Vec<_> = (0..table.labels.len()).filter(opens_quaternion).collect();
    let bodies: Vec<_> = firsts.iter().map(|&first| names.get(first).copied().unwrap_or_default()).collect();
    let chosen = match (reading.body.as_deref(), bodies.len()) {
        (_, 0) => refuse!(
            "it is from Motive, and has no quaternions; export rigid bodies with the rotation type Quaternion"
        ),
        (None, 1) => Some(0),
        (None, _) => None,
        (Some(wanted), _) => bodies.iter().position(|name| name.eq_ignore_ascii_case(wanted)),
    };
    let chosen = chosen.ok_or_else(|| no_such_body(reading.body.as_deref(), &bodies))?;
    let first = firsts[chosen];
    let is_tracked = |row: &Row| !(first..first + 4).all(|index| row.cell(index).is_empty());
    let poses = Columns::xyzw(table, first)?.read(table, table.column_at(1, Quantity::Time)?, is_tracked)?;
    Ok(in_axes(
        &format!("Motive's rigid body {}", bodies[chosen]),
        poses,
        reading.axes.or(Some(Axes::MOTIVE)),
    ))
}
