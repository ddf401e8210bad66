//! The user's corrections to a tracker: head or scene, the sense of each axis, and which way is ahead.

use earframe_dsp::math::Orientation;

/// Turns a tracker's raw pose into the listener's head. Safe on the audio thread.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Alignment {
    /// The sender gives the scene where its dialect gives the head, or the reverse.
    pub invert: bool,
    /// Reverses yaw, pitch and roll.
    pub flip: [bool; 3],
    /// The raw pose that counts as looking straight ahead.
    pub centre: Orientation,
}

impl Alignment {
    /// The listener's head.
    pub fn head(&self, raw: Orientation) -> Orientation {
        // The centre's heading is where the room's front lies. The rest is how the tracker sits on the
        // head, so it comes off on the other side: a tilted tracker still yaws about the vertical.
        let centre = self.corrected(self.centre);
        let heading = Orientation::from_degrees(centre.degrees()[0], 0.0, 0.0);
        let mounting = heading.inverse() * centre;
        heading.inverse() * self.corrected(raw) * mounting.inverse()
    }

    fn corrected(&self, raw: Orientation) -> Orientation {
        let angles = if self.invert { raw.inverse() } else { raw }.degrees();
        let [yaw, pitch, roll] = std::array::from_fn(|i| if self.flip[i] { -angles[i] } else { angles[i] });
        Orientation::from_degrees(yaw, pitch, roll)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverting_undoes_the_whole_rotation_and_each_flip_one_angle() {
        let head = Orientation::from_degrees(40.0, 25.0, 15.0);
        assert!(
            Alignment { invert: true, ..Default::default() }.head(head.inverse()).angle_to_deg(head) < 1e-9
        );
        for (axis, [yaw, pitch, roll]) in
            [[-40.0, 25.0, 15.0], [40.0, -25.0, 15.0], [40.0, 25.0, -15.0]].into_iter().enumerate()
        {
            let alignment = Alignment { flip: std::array::from_fn(|i| i == axis), ..Default::default() };
            assert!(alignment.head(Orientation::from_degrees(yaw, pitch, roll)).angle_to_deg(head) < 1e-9);
        }
    }

    #[test]
    fn recentring_removes_both_the_heading_and_a_tilted_mounting() {
        let (room, mounting) =
            (Orientation::from_degrees(130.0, 0.0, 0.0), Orientation::from_degrees(0.0, 20.0, -35.0));
        let alignment = Alignment { centre: room * mounting, ..Default::default() };
        let head = Orientation::from_degrees(70.0, -10.0, 5.0);
        assert!(alignment.head(room * head * mounting).angle_to_deg(head) < 1e-9);
    }
}
