//! From the rows of a table to poses, in the table's own axes.

use earframe_dsp::math::Orientation;

use super::Pose;
use crate::error::refuse;
use crate::typed::label::Quantity;
use crate::typed::number;
use crate::typed::table::{Column, Row, Table};
use crate::{Result, limits};

/// Where a row holds its orientation.
pub(super) enum Columns {
    /// Yaw, pitch and roll, each with its sign. One that is missing stays at zero.
    Angles([Option<Column>; 3], [f64; 3]),
    /// w, x, y, z.
    Quaternion([Column; 4]),
}

impl Columns {
    /// A quaternion whose x is at `first`, and whose w is last.
    pub fn xyzw(table: &Table, first: usize) -> Result<Self> {
        let [w, x, y, z] = [3, 0, 1, 2].map(|part| table.column_at(first + part, Quantity::Ratio));
        Ok(Self::Quaternion([w?, x?, y?, z?]))
    }

    /// The poses of the rows that pass `is_tracked`.
    pub fn read(&self, table: &Table, time: Column, is_tracked: impl Fn(&Row) -> bool) -> Result<Vec<Pose>> {
        let count = table.most_rows();
        limits::POSES.check(count)?;
        let mut poses: Vec<Pose> = limits::reserve(count)?;
        for row in table.rows().filter(|row| row.as_ref().map_or(true, &is_tracked)) {
            let row = row?;
            let time_s = clock_s(row.cell(time.index)).map_or_else(|| table.number(&row, time), Ok)?;
            check_order(&poses, time_s, row.line)?;
            poses.push((time_s, self.orientation(table, &row)?));
        }
        Ok(poses)
    }

    fn orientation(&self, table: &Table, row: &Row) -> Result<Orientation> {
        match self {
            Self::Angles(columns, signs) => {
                let angle = |axis: usize| columns[axis].map_or(Ok(0.0), |column| table.number(row, column));
                let [yaw, pitch, roll] =
                    [0, 1, 2].map(|axis| angle(axis).map(|angle| signs[axis] * angle % 360.0));
                Ok(Orientation::from_degrees(yaw?, pitch?, roll?))
            }
            Self::Quaternion(columns) => {
                quaternion(columns.map(|column| table.number(row, column)), row.line)
            }
        }
    }
}

pub(super) fn quaternion([w, x, y, z]: [Result<f64>; 4], line: usize) -> Result<Orientation> {
    match Orientation::from_quaternion(w?, x?, y?, z?) {
        Some(orientation) => Ok(orientation),
        None => refuse!(line = line, "this quaternion is zero, which is no rotation; remove the row"),
    }
}

/// Refuses a time that cannot follow `poses`.
pub(super) fn check_order(poses: &[Pose], time_s: f64, line: usize) -> Result<()> {
    match poses.last() {
        Some((before_s, _)) if *before_s > time_s => {
            refuse!(
                line = line,
                "time runs backwards, from {before_s} s to {time_s} s; sort the rows by time"
            )
        }
        _ => Ok(()),
    }
}

/// A time written as `m:ss.s` or `h:mm:ss.s`.
fn clock_s(cell: &str) -> Option<f64> {
    let add = |sum_s: f64, part| {
        Some(60.0 * sum_s + number::parse(part).ok().filter(|part| part.is_sign_positive())?)
    };
    matches!(cell.matches(':').count(), 1 | 2).then(|| cell.split(':').try_fold(0.0, add))?
}
