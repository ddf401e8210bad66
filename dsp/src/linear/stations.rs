//! Orientations for which slow fits are made, so that a moving head can blend between them.

use std::f64::consts::PI;

use crate::math::{Orientation, Vec3};

/// Evenly spaced round one head's own vertical axis. The first is that head itself.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stations {
    pub first: Orientation,
    pub count: usize,
}

impl Stations {
    pub fn head(&self, index: usize) -> Orientation {
        self.first * Orientation::from_degrees(360.0 * index as f64 / self.count as f64, 0.0, 0.0)
    }

    /// The stations on either side of `head`, with shares that sum to 1.
    pub fn around(&self, head: Orientation) -> [(usize, f32); 2] {
        // The turn from the first station is a twist about its vertical axis, and then a tilt.
        let [w, _, _, z] = (self.first.inverse() * head).quaternion();
        let place = (z.atan2(w) / PI).rem_euclid(1.0) * self.count as f64;
        let (before, share) = (place as usize, place.fract() as f32);
        [(before % self.count, 1.0 - share), ((before + 1) % self.count, share)]
    }

    /// How far `head` is from the way round, or from a lone station.
    pub fn distance_deg(&self, head: Orientation) -> f64 {
        if self.count == 1 {
            self.first.angle_to_deg(head)
        } else {
            head.rotate(&Vec3::z()).angle(&self.first.rotate(&Vec3::z())).to_degrees()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_and_tilted_head_lies_between_its_two_stations() {
        let stations = Stations { first: Orientation::from_degrees(70.0, 20.0, -10.0), count: 24 };
        let head = stations.first * Orientation::from_degrees(-5.0, 12.0, 0.0);
        let [(before, share), (after, _)] = stations.around(head);
        assert!((before, after) == (23, 0) && (share - 1.0 / 3.0).abs() < 1e-6);
        assert!((stations.distance_deg(head) - 12.0).abs() < 1e-9);
    }
}
