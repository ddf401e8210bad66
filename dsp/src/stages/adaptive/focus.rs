//! The directions that a focus keeps.

use crate::math::{Vec3, smooth_step};

/// Sources fade out over this angle beyond the focus. It is wider than a talker's direction wavers on a real device.
const EDGE_DEG: f64 = 15.0;

/// A cone about an axis.
pub(super) struct Cone {
    /// In the array's axes.
    pub axis: Vec3,
    pub width_deg: f64,
    /// Where the tracker leans to the horizon, it cannot tell height. Heights then count less by as much.
    pub lean: f64,
}

impl Cone {
    /// How much of a source at `direction` is kept, from 0 to 1.
    pub fn weight(&self, direction: &Vec3) -> f32 {
        let flattened = |vector: &Vec3| Vec3::new(vector.x, vector.y, vector.z / (1.0 + self.lean));
        let angle_deg = flattened(&self.axis).angle(&flattened(direction)).to_degrees();
        (1.0 - smooth_step((angle_deg - 0.5 * self.width_deg) / EDGE_DEG)) as f32
    }

    /// Its share of the sphere, and so of the power of diffuse sound.
    pub fn share(&self) -> f32 {
        (0.5 - 0.5 * (0.5 * self.width_deg).to_radians().cos()) as f32
    }
}
