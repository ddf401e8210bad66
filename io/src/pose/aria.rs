//! Project Aria's trajectories, which follow the left SLAM camera and not the head.

use earframe_dsp::math::{Orientation, Vec3};
use nalgebra::UnitQuaternion;

use super::attitude::{levelling, orientation, turn_between, uprightness};
use super::{Found, Pose, plausibility};
use crate::Result;
use crate::typed::label::Quantity;
use crate::typed::table::Table;
use crate::vrs::Generation;
use crate::words::count;

/// Aria logs 1000 poses a second, five times as many as the renderer looks at.
const STEP_S: f64 = 0.004;

/// The device's frame is the left SLAM camera's.
pub(super) fn device_from_head(generation: Generation) -> Orientation {
    // That camera's y and z as the wearer's front, left and up, from the CAD extrinsics in Meta's projectaria_tools.
    let (y, z) = match generation {
        Generation::First => ([-0.608761, 0.793353, 0.0], [0.792266, 0.607927, -0.052336]),
        Generation::Second => ([-0.384166, -0.138127, -0.912873], [0.859034, 0.308866, -0.408244]),
    };
    orientation(UnitQuaternion::face_towards(&z.into(), &y.into())).inverse()
}

/// From the device's poses on its own clock, in a world with any vertical and any heading, to the wearer's poses
/// from time zero, in a world whose front is where the wearer first looks.
pub(super) fn wearer(table: &Table, mut poses: Vec<Pose>) -> Result<Found> {
    let restarts = level(table, &mut poses)?;
    // The two generations' cameras are a quarter turn apart, and only one of them leaves the wearer upright.
    let upright = |generation| {
        let device_from_head = device_from_head(generation);
        uprightness(poses.iter().map(|pose| pose.1 * device_from_head))
    };
    let is_second = upright(Generation::Second) > upright(Generation::First);
    let generation = if is_second { Generation::Second } else { Generation::First };

    let (start_s, device_from_head) =
        (poses.first().map_or(0.0, |pose| pose.0), device_from_head(generation));
    let (mut turn, mut previous) = (Orientation::default(), Orientation::default());
    for (index, (time_s, pose)) in poses.iter_mut().enumerate() {
        let head = *pose * device_from_head;
        if index == 0 || restarts.binary_search(&index).is_ok() {
            turn = turn_between(head, previous);
        }
        previous = turn * head;
        (*time_s, *pose) = (*time_s - start_s, previous);
    }
    let last = poses.pop();
    poses.dedup_by(|next, kept| next.0 - kept.0 < STEP_S);
    poses.extend(last);
    poses.shrink_to_fit();

    let restarted = (!restarts.is_empty()).then(|| {
        format!(
            "its tracking restarts {}; the heading is carried across each gap",
            count(restarts.len(), "time")
        )
    });
    let tilted = plausibility::is_mostly_tilted(&poses).then(|| {
        "the wearer is mostly far from upright; if z is not up, keep the file's gravity columns".into()
    });
    let warnings = restarted.into_iter().chain(tilted).collect();
    Ok(Found { kind: format!("{generation} trajectory"), poses, warnings, device_start_s: Some(start_s) })
}

/// Turns the world so that gravity, if the table has it, is along −z. Returns the rows at which a new world begins.
fn level(table: &Table, poses: &mut [Pose]) -> Result<Vec<usize>> {
    let [x, y, z] = ['x', 'y', 'z']
        .map(|axis| table.column(&format!("gravity{axis}world gravity{axis}odometry"), Quantity::Ratio));
    let (gravity, world_column) = ([x?, y?, z?], table.position("graphuid sessionuid"));
    let (mut world, mut turn, mut restarts) = (None, Orientation::default(), Vec::new());
    for (index, (row, pose)) in table.rows().zip(poses).enumerate() {
        let row = row?;
        let name = world_column.map_or("", |column| row.cell(column));
        if world.replace(name) != Some(name) {
            restarts.extend((index > 0).then_some(index));
            let [x, y, z] = gravity.map(|column| column.map_or(Ok(0.0), |column| table.number(&row, column)));
            turn = levelling(&-Vec3::new(x?, y?, z?));
        }
        pose.1 = turn * pose.1;
    }
    Ok(restarts)
}
