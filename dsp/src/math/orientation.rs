//! Which way a head faces. Every angle convention in Earframe enters through this file.

use std::ops::Mul;

use nalgebra::{Matrix3, Quaternion, UnitQuaternion};

use super::Vec3;

/// The rotation that takes a head's own axes to the world's: `world_from_head`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Orientation(UnitQuaternion<f64>);

impl Orientation {
    /// Yaw (nose left), then pitch (nose up), then roll (right ear down), each about the head's own axis.
    pub fn from_degrees(yaw_deg: f64, pitch_deg: f64, roll_deg: f64) -> Self {
        let [yaw, pitch, roll] = [yaw_deg, pitch_deg, roll_deg].map(f64::to_radians);
        Self(UnitQuaternion::from_euler_angles(roll, -pitch, yaw))
    }

    /// From a Hamilton quaternion of any length. `None` if it is zero or not finite.
    pub fn from_quaternion(w: f64, x: f64, y: f64, z: f64) -> Option<Self> {
        let quaternion = Quaternion::new(w, x, y, z);
        UnitQuaternion::try_new(quaternion, 1e-9).filter(|_| quaternion.norm().is_finite()).map(Self)
    }

    /// Yaw, pitch and roll: the inverse of [`Self::from_degrees`].
    pub fn degrees(self) -> [f64; 3] {
        let (roll, pitch, yaw) = self.0.euler_angles();
        [yaw, -pitch, roll].map(f64::to_degrees)
    }

    /// The unit quaternion as w, x, y, z.
    pub fn quaternion(self) -> [f64; 4] {
        [self.0.w, self.0.i, self.0.j, self.0.k]
    }

    /// The rotation that undoes this one.
    pub fn inverse(self) -> Self {
        Self(self.0.inverse())
    }

    /// The smallest turn that leads to `other`.
    pub fn angle_to_deg(self, other: Self) -> f64 {
        let turn = self.0.inverse() * other.0;
        2.0 * turn.imag().norm().atan2(turn.w.abs()).to_degrees()
    }

    /// A `fraction` of the short way to `other`, at constant speed. Above 1 it carries on past `other`.
    pub fn towards(self, other: Self, fraction: f64) -> Self {
        self.turned_by(self.turn_to(other) * fraction)
    }

    /// The short way to `other` as a rotation vector: an axis of the head's own, as long as the angle in radians.
    pub(crate) fn turn_to(self, other: Self) -> Vec3 {
        (self.0.inverse() * other.0).scaled_axis()
    }

    /// After a turn by such a vector.
    pub(crate) fn turned_by(self, turn: Vec3) -> Self {
        Self(self.0 * UnitQuaternion::from_scaled_axis(turn))
    }

    pub(crate) fn matrix(self) -> Matrix3<f64> {
        self.0.to_rotation_matrix().into_inner()
    }

    /// A vector in the head's axes, as the world sees it. It is `[x, y, z]`, or any type that converts to that and back.
    pub fn rotate<V: Copy + Into<[f64; 3]> + From<[f64; 3]>>(self, vector: &V) -> V {
        V::from((self.0 * Vec3::from((*vector).into())).into())
    }
}

/// `a_from_b * b_from_c` is `a_from_c`.
impl Mul for Orientation {
    type Output = Self;

    fn mul(self, inner: Self) -> Self {
        Self(self.0 * inner.0)
    }
}

/// Orientations over time, interpolated on the sphere and held beyond either end.
#[derive(Debug, Clone, PartialEq)]
pub struct PoseTrack(Vec<(f64, Orientation)>);

impl PoseTrack {
    /// From (seconds, orientation) pairs. `None` if there are none, or time is not finite or runs backwards.
    pub fn new(poses: Vec<(f64, Orientation)>) -> Option<Self> {
        let ordered = poses.iter().all(|pose| pose.0.is_finite()) && poses.is_sorted_by(|a, b| a.0 <= b.0);
        (ordered && !poses.is_empty()).then_some(Self(poses))
    }

    /// The pairs it was made from.
    pub fn poses(&self) -> &[(f64, Orientation)] {
        &self.0
    }

    /// The orientation at a time. Safe on the audio thread.
    pub fn at(&self, time_s: f64) -> Orientation {
        let next = self.0.partition_point(|pose| pose.0 <= time_s);
        let (start_s, start) = self.0[next.saturating_sub(1)];
        match self.0.get(next) {
            Some(&(end_s, end)) if next > 0 && end != start => {
                start.towards(end, (time_s - start_s) / (end_s - start_s))
            }
            _ => start,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positive_angles_are_nose_left_nose_up_and_right_ear_down() {
        let moved = |yaw, pitch, roll, axis| Orientation::from_degrees(yaw, pitch, roll).rotate(&axis);
        assert!((moved(90.0, 0.0, 0.0, Vec3::x()) - Vec3::y()).norm() < 1e-12);
        assert!((moved(0.0, 90.0, 0.0, Vec3::x()) - Vec3::z()).norm() < 1e-12);
        assert!((moved(0.0, 0.0, 90.0, -Vec3::y()) + Vec3::z()).norm() < 1e-12);
        // Pitch is about the turned head's own axis, so the nose ends at azimuth 40°, elevation 25°.
        assert!((moved(40.0, 25.0, -15.0, Vec3::x()) - crate::math::direction(40.0, 25.0)).norm() < 1e-12);
    }

    #[test]
    fn degrees_make_the_round_trip() {
        let [yaw, pitch, roll] = Orientation::from_degrees(-140.0, 25.0, -15.0).degrees();
        assert!((yaw + 140.0).abs() + (pitch - 25.0).abs() + (roll + 15.0).abs() < 1e-9);
    }

    #[test]
    fn tracks_go_the_short_way_and_hold_their_ends() {
        let yaw = |deg| Orientation::from_degrees(deg, 0.0, 0.0);
        for (from, to, middle) in [(359.0, 1.0, 0.0), (179.0, -179.0, 180.0), (10.0, 370.0, 10.0)] {
            let track = PoseTrack::new(vec![(1.0, yaw(from)), (2.0, yaw(to))]).unwrap();
            assert!(track.at(1.5).angle_to_deg(yaw(middle)) < 1e-6);
            assert_eq!((track.at(0.0), track.at(9.0)), (yaw(from), yaw(to)));
        }
    }

    #[test]
    fn unusable_quaternions_and_tracks_are_refused() {
        assert_eq!(Orientation::from_quaternion(0.0, 0.0, 0.0, 0.0), None);
        assert_eq!(Orientation::from_quaternion(f64::NAN, 0.0, 0.0, 1.0), None);
        assert_eq!(PoseTrack::new(vec![(1.0, Orientation::default()), (0.0, Orientation::default())]), None);
    }
}
