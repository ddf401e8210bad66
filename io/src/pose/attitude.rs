//! Heading and tilt, for files whose world has another front or another up than ours.

use earframe_dsp::math::{Orientation, Vec3};
use nalgebra::UnitQuaternion;

use super::Pose;

/// The turn about the vertical that takes the heading of `from` to that of `to`.
pub(super) fn turn_between(from: Orientation, to: Orientation) -> Orientation {
    Orientation::from_degrees(to.degrees()[0] - from.degrees()[0], 0.0, 0.0)
}

/// Makes the front of a world with no front of its own the way that the head faces in `first`.
pub(super) fn face_front(poses: &mut [Pose], first: Orientation) {
    let turn = turn_between(first, Orientation::default());
    poses.iter_mut().for_each(|pose| pose.1 = turn * pose.1);
}

/// The mean over `heads` of the cosine of their tilt.
pub(super) fn uprightness(heads: impl ExactSizeIterator<Item = Orientation>) -> f64 {
    let count = heads.len().max(1) as f64;
    heads.map(|head| head.rotate(&Vec3::z()).z).sum::<f64>() / count
}

pub(super) fn orientation(rotation: UnitQuaternion<f64>) -> Orientation {
    Orientation::from_quaternion(rotation.w, rotation.i, rotation.j, rotation.k).unwrap_or_default()
}

/// The least turn that makes `up` point up.
pub(super) fn levelling(up: &Vec3) -> Orientation {
    let upside_down = Orientation::from_degrees(0.0, 0.0, 180.0);
    UnitQuaternion::rotation_between(up, &Vec3::z()).map_or(upside_down, orientation)
}
