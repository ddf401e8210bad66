//! When to solve the filters again for a moving head, and for which pose.
//!
//! A solve costs far more than a convolution, and the filters change little over a few degrees. So a head that turns
//! steadily is followed in *legs*: each is one solve, for where the head will be, and one crossfade that gets there
//! with it. A head that does anything else is caught up with at once.

use crate::math::{Orientation, Vec3};

/// A leg lasts this many ticks, and one more if its solve fills over a quarter of a tick.
const LEG_TICKS: usize = 3;
/// A head that turns by more than this in a tick, about 120° a second, gets shorter legs of the same angle: 2°, or 2.6°.
const BRISK_DEG: f64 = 0.65;

/// A leg that will miss the head by more than this is given up for a short one.
const OFF_COURSE_DEG: f64 = 1.0;

/// The head's speed is taken over this many ticks.
const SPAN_TICKS: usize = 2;

/// One solve, and the crossfade to its filters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Leg {
    pub head: Orientation,
    pub fade_blocks: usize,
}

/// Plans the legs. It allocates only when it is made.
pub(super) struct Pursuit {
    tick_blocks: usize,
    /// How many blocks a solve takes. The fade starts in the last of them.
    solve_blocks: usize,
    /// Legs begin only on every so many blocks.
    grain_blocks: usize,
    /// The poses of the last two spans, the latest first.
    poses: Vec<Orientation>,
    leg: Leg,
    /// The blocks since that leg's solve began.
    age_blocks: usize,
}

impl Pursuit {
    /// `has_frames` says that the last block of each tick has other work.
    pub fn new(tick_blocks: usize, solve_blocks: usize, has_frames: bool) -> Self {
        let head = Orientation::default();
        // A quick solve can wait for the tick. It then sees no pose between ticks, so a recorded take, which is
        // interpolated there, plays as it was heard. A longer one waits if that keeps it out of the frame's block.
        let waits = solve_blocks == 1 || (has_frames && solve_blocks < tick_blocks);
        Self {
            tick_blocks,
            solve_blocks,
            grain_blocks: if waits { tick_blocks } else { 1 },
            poses: vec![head; 2 * SPAN_TICKS * tick_blocks + 1],
            leg: Leg { head, fade_blocks: 0 },
            age_blocks: usize::MAX,
        }
    }

    /// Comes to rest at `head`, whose filters are playing.
    pub fn reset(&mut self, head: Orientation) {
        self.poses.fill(head);
        (self.leg, self.age_blocks) = (Leg { head, fade_blocks: 0 }, usize::MAX);
    }

    /// Takes one block's pose, and gives the leg that begins in this block, if one does. `phase` is the block's place in
    /// its tick, and `is_stale` says that something other than the head calls for new filters.
    pub fn advance(&mut self, head: Orientation, phase: usize, is_stale: bool) -> Option<Leg> {
        self.poses.rotate_right(1);
        self.poses[0] = head;
        self.age_blocks = self.age_blocks.saturating_add(1);
        let may_begin = phase.is_multiple_of(self.grain_blocks);
        let shortest_blocks = self.tick_blocks.max(self.solve_blocks);
        let is_at_rest = self.leg.head == head && self.poses[self.poses.len() / 2] == head;
        if !may_begin || self.age_blocks < shortest_blocks || (is_at_rest && !is_stale) {
            return None;
        }

        // The filters trail the head by one tick, as rotated Ambisonics does.
        let (velocity, lead_blocks) =
            (self.velocity(), self.solve_blocks as f64 - 1.0 - self.tick_blocks as f64);
        let after_fade = |blocks: usize| head.turned_by(velocity * (lead_blocks + blocks as f64));
        let left_blocks = self.leg.fade_blocks.saturating_sub(self.age_blocks);
        let fade_blocks = if is_stale || self.leg.head.angle_to_deg(after_fade(left_blocks)) > OFF_COURSE_DEG
        {
            shortest_blocks
        } else if left_blocks == 0 {
            let ticks = LEG_TICKS + usize::from(4 * self.solve_blocks > self.tick_blocks);
            let blocks = (ticks as f64 * BRISK_DEG.to_radians() / velocity.norm()) as usize;
            (blocks - blocks % self.grain_blocks).min(ticks * self.tick_blocks).max(shortest_blocks)
        } else {
            return None;
        };
        let leg = Leg { head: after_fade(fade_blocks), fade_blocks };
        if leg.head == self.leg.head && !is_stale {
            return None;
        }
        (self.leg, self.age_blocks) = (leg, 0);
        Some(leg)
    }

    /// The turn in one block, as a rotation vector. It is as much of the last span's as the span before agrees with, so a
    /// jump has no speed, and is not overshot.
    fn velocity(&self) -> Vec3 {
        let span_blocks = self.poses.len() / 2;
        let [now, before] =
            [0, span_blocks].map(|end| self.poses[end + span_blocks].turn_to(self.poses[end]));
        now * (now.dot(&before) / (now.norm_squared() + 1e-30)).clamp(0.0, 1.0) / span_blocks as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK_S: f64 = 64.0 / 48_000.0;

    /// The legs for a yaw over time, each with the block in which it begins.
    fn legs(solve_blocks: usize, yaw_deg: impl Fn(usize) -> f64) -> Vec<(usize, Leg)> {
        let mut pursuit = Pursuit::new(4, solve_blocks, false);
        (0..300)
            .filter_map(|block| Some((block, pursuit.advance(yaw(yaw_deg(block)), block % 4, false)?)))
            .collect()
    }

    fn yaw(yaw_deg: f64) -> Orientation {
        Orientation::from_degrees(yaw_deg, 0.0, 0.0)
    }

    #[test]
    fn a_steady_turn_is_followed_in_legs_that_join_and_end_one_tick_behind_the_head() {
        for (solve_blocks, speed_deg_s, fade_blocks) in
            [(1, 10.0, 12), (1, 150.0, 8), (3, 120.0, 16), (3, 600.0, 4)]
        {
            let yaw_deg = |block: usize| speed_deg_s * BLOCK_S * block as f64;
            let legs = legs(solve_blocks, yaw_deg);
            for pair in legs[legs.len() / 2..].windows(2) {
                let [(block, leg), (next_block, _)] = *pair else { unreachable!() };
                assert_eq!((leg.fade_blocks, next_block - block), (fade_blocks, fade_blocks));
                let end_block = block + solve_blocks - 1 + fade_blocks;
                assert!(leg.head.angle_to_deg(yaw(yaw_deg(end_block - 4))) < 1e-6);
            }
        }
    }

    #[test]
    fn a_jump_takes_one_short_leg_at_once() {
        for jump_deg in [2.0, 90.0] {
            let legs = legs(3, |block| if block < 51 { 0.0 } else { jump_deg });
            assert_eq!(legs, [(51, Leg { head: yaw(jump_deg), fade_blocks: 4 })]);
        }
    }

    #[test]
    fn beside_frames_no_solve_reaches_the_last_block_of_a_tick() {
        let mut pursuit = Pursuit::new(4, 3, true);
        let begins =
            |&block: &usize| pursuit.advance(yaw((0.01 * block as f64).powi(4)), block % 4, false).is_some();
        let blocks: Vec<_> = (0..300).filter(begins).collect();
        assert!(blocks.len() > 20 && blocks.iter().all(|block| block % 4 == 0), "{blocks:?}");
    }

    #[test]
    fn a_sudden_stop_is_overshot_by_less_than_a_leg_and_then_met_exactly() {
        for stop_block in 100..116 {
            let legs = legs(3, |block| 120.0 * BLOCK_S * block.min(stop_block) as f64);
            let rest_deg = 120.0 * BLOCK_S * stop_block as f64;
            assert!(legs.iter().all(|(_, leg)| leg.head.degrees()[0] < rest_deg + 2.6));
            let (block, last) = legs[legs.len() - 1];
            assert!(last.head == yaw(rest_deg) && block < stop_block + 24, "{legs:?}");
        }
    }
}
