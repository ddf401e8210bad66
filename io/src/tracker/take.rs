//! Head motion, gathered as it happens.

use earframe_dsp::math::{Orientation, PoseTrack};

/// A pose that lasted longer than this was a still head, and not one step of a turn.
const LONGEST_STEP_S: f64 = 0.1;

/// A recording of poses on a timeline. Going back in time records over everything from there on.
#[derive(Debug, Default)]
pub struct Take {
    poses: Vec<(f64, Orientation)>,
}

impl Take {
    /// Notes that the head moved to `pose` at `time_s`.
    pub fn push(&mut self, time_s: f64, pose: Orientation) {
        self.poses.truncate(self.poses.partition_point(|&(earlier_s, _)| earlier_s < time_s));
        // Playback interpolates, and would otherwise drift across the whole of a pause.
        if let Some(&(last_s, last)) = self.poses.last()
            && time_s - last_s > LONGEST_STEP_S
        {
            self.poses.push((time_s - LONGEST_STEP_S / 10.0, last));
        }
        self.poses.push((time_s, pose));
    }

    /// The time from the first pose to the last.
    pub fn duration_s(&self) -> f64 {
        self.poses.first().zip(self.poses.last()).map_or(0.0, |(first, last)| last.0 - first.0)
    }

    /// What has been recorded, if anything has.
    pub fn track(&self) -> Option<PoseTrack> {
        PoseTrack::new(self.poses.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_stay_still_and_a_second_pass_replaces_the_first() {
        let mut take = Take::default();
        for (time_s, yaw_deg) in [(0.0, 10.0), (2.0, 50.0), (2.5, 70.0), (3.0, 90.0), (2.4, -20.0)] {
            take.push(time_s, Orientation::from_degrees(yaw_deg, 0.0, 0.0));
        }
        let track = take.track().unwrap();
        for (time_s, yaw_deg) in [(1.9, 10.0), (2.2, 50.0), (3.0, -20.0)] {
            assert!((track.at(time_s).degrees()[0] - yaw_deg).abs() < 1e-9);
        }
    }
}
