//! Smooth motion from poses that come in steps.

use super::stillness::Stillness;
use crate::math::Orientation;

/// Poses further apart than this are separate moves, not samples of one motion.
const LONGEST_STEP_S: f64 = 0.05;

/// Anything faster is a jump.
const FASTEST_DEG_S: f64 = 720.0;

/// A host with long blocks, or a 50 Hz tracker, gives a staircase, which would be heard as a buzz.
/// Smoothing it would add lag. Instead the last step is carried on at its own speed until the next is due.
#[derive(Debug, Clone)]
pub(super) struct PoseExtrapolator {
    rate_hz: f64,
    /// Poses that come at least this often are used as they are.
    block_frames: u64,
    stillness: Stillness,
    /// The last two poses, each with the frame at which it came.
    latest: (u64, Orientation),
    before: Option<(u64, Orientation)>,
    /// Whether `latest` is a change, and not just where the head began.
    has_moved: bool,
}

impl PoseExtrapolator {
    /// At rest.
    pub fn new(rate_hz: f64, block_frames: usize, head: Orientation) -> Self {
        let (block_frames, stillness) = (block_frames as u64, Stillness::new(rate_hz, head));
        Self { rate_hz, block_frames, stillness, latest: (0, head), before: None, has_moved: false }
    }

    /// Comes to rest at `head`, at frame 0.
    pub fn reset(&mut self, head: Orientation) {
        (self.latest, self.before, self.has_moved) = ((0, head), None, false);
        self.stillness = Stillness::new(self.rate_hz, head);
    }

    /// Takes the pose as of `frame`.
    pub fn set(&mut self, frame: u64, head: Orientation) {
        if head == self.latest.1 {
            return;
        }
        // Angles that come one at a time make one pose.
        if frame != self.latest.0 {
            self.before = self.has_moved.then_some(self.latest);
            self.has_moved = true;
        }
        self.latest = (frame, head);
        self.stillness.add(frame, head);
    }

    /// The best guess for `frame`.
    pub fn at(&self, frame: u64) -> Orientation {
        if let Some(resting) = self.stillness.at(frame) {
            return resting;
        }
        let (latest_frame, latest) = self.latest;
        let Some((before_frame, before)) = self.before else { return latest };
        let (step_frames, since_frames) = (latest_frame - before_frame, frame.saturating_sub(latest_frame));
        let step_s = step_frames as f64 / self.rate_hz;
        let is_sampled_motion = step_frames > self.block_frames
            && step_s <= LONGEST_STEP_S
            && before.angle_to_deg(latest) <= FASTEST_DEG_S * step_s;
        // Half a step of grace covers a late pose; after that the head has stopped.
        if is_sampled_motion && (1..=step_frames * 3 / 2).contains(&since_frames) {
            before.towards(latest, 1.0 + since_frames as f64 / step_frames as f64)
        } else {
            latest
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;

    fn yaw(yaw_deg: f64) -> Orientation {
        Orientation::from_degrees(yaw_deg, 0.0, 0.0)
    }

    #[test]
    fn a_staircase_becomes_its_ramp_across_the_wrap_and_ends_on_its_last_step() {
        let mut extrapolator = PoseExtrapolator::new(48_000.0, 256, yaw(170.0));
        for (frame, yaw_deg) in [(1000, 174.0), (2000, 178.0), (3000, -178.0)] {
            extrapolator.set(frame, yaw(yaw_deg));
        }
        assert!(extrapolator.at(3500).angle_to_deg(yaw(184.0)) < 1e-9);
        assert_eq!(extrapolator.at(5000), yaw(-178.0));
    }

    #[test]
    fn jitter_comes_to_rest_at_its_mean_until_the_head_moves_or_the_poses_stop() {
        let (mut extrapolator, mut random) = (PoseExtrapolator::new(48_000.0, 64, yaw(0.0)), Random::new(1));
        let mut jitter = |frame: u64| {
            let [yaw_deg, pitch_deg, roll_deg] = [30.0, 0.0, 0.0].map(|deg| deg + 0.1 * random.normal());
            extrapolator.set(frame, Orientation::from_degrees(yaw_deg, pitch_deg, roll_deg));
            extrapolator.at(frame + 200)
        };
        let heard: Vec<_> = (0..1000).map(|step| jitter(480 * step)).collect();
        assert!(heard[25..].iter().all(|&pose| pose == heard[25]) && heard[25].angle_to_deg(yaw(30.0)) < 0.1);
        assert_eq!(extrapolator.at(500_000), extrapolator.latest.1);
        extrapolator.set(480_000, yaw(30.7));
        assert_eq!(extrapolator.at(480_000), yaw(30.7));
    }

    #[test]
    fn lone_moves_and_jumps_do_not_overshoot() {
        for moves in [&[(1000, 5.0)][..], &[(1000, 5.0), (9000, 10.0)], &[(1000, 5.0), (2000, 95.0)]] {
            let mut extrapolator = PoseExtrapolator::new(48_000.0, 256, yaw(0.0));
            moves.iter().for_each(|&(frame, yaw_deg)| extrapolator.set(frame, yaw(yaw_deg)));
            let (frame, yaw_deg) = moves[moves.len() - 1];
            assert_eq!(extrapolator.at(frame + 500), yaw(yaw_deg));
        }
    }
}
