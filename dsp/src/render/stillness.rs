//! Tells a tracker's jitter from motion, so that a resting head costs no new filters.

use crate::math::Orientation;

/// A head whose poses have stayed this close to their mean for this long is at rest. The angle is five times a good
/// tracker's noise, and half of the least change of direction that can be heard.
const JITTER_DEG: f64 = 0.5;
const SETTLING_S: f64 = 0.2;

/// Holds a resting head at the mean of its poses.
#[derive(Debug, Clone)]
pub(super) struct Stillness {
    settling_frames: u64,
    /// The mean of the poses since the head last moved, and how many they are. It is fixed once they have settled.
    mean: Orientation,
    count: u32,
    /// The frames at which the first of them and the latest came.
    first_frame: u64,
    latest_frame: u64,
}

impl Stillness {
    /// With `head` as its one pose, at frame 0.
    pub fn new(rate_hz: f64, head: Orientation) -> Self {
        Self {
            settling_frames: (SETTLING_S * rate_hz) as u64,
            mean: head,
            count: 1,
            first_frame: 0,
            latest_frame: 0,
        }
    }

    /// Takes a new pose.
    pub fn add(&mut self, frame: u64, head: Orientation) {
        if frame == self.first_frame || self.is_quiet(frame) || self.mean.angle_to_deg(head) > JITTER_DEG {
            (self.mean, self.count, self.first_frame) = (head, 1, frame);
        } else if !self.has_settled() {
            self.count += 1;
            self.mean = self.mean.towards(head, 1.0 / f64::from(self.count));
        }
        self.latest_frame = frame;
    }

    /// Where the head rests, if it does. Once poses stop coming they are no jitter, and the last one counts exactly.
    pub fn at(&self, frame: u64) -> Option<Orientation> {
        (self.has_settled() && !self.is_quiet(frame)).then_some(self.mean)
    }

    fn has_settled(&self) -> bool {
        self.latest_frame - self.first_frame > self.settling_frames
    }

    fn is_quiet(&self, frame: u64) -> bool {
        frame > self.latest_frame + self.settling_frames
    }
}
