//! The wearer's motion, from the gyroscope and the accelerometer in an Aria recording.
//!
//! The gyroscope is integrated in a frame that is fixed but for its drift. A head does not keep accelerating, so the
//! accelerometer's mean over a few seconds in that frame points up, however the head turns meanwhile. That mean takes
//! the drift out of pitch and roll. Nothing takes it out of yaw.

use earframe_dsp::math::{Orientation, PoseTrack, Vec3};
use nalgebra::UnitQuaternion;

use super::attitude::{face_front, levelling, orientation};
use super::{Found, Pose, aria};
use crate::error::refuse;
use crate::input::Input;
use crate::vrs::{Motion, MotionSample, Sound, Vrs};
use crate::words::count;
use crate::{Result, limits};

/// Between poses this far apart, a head that accelerates at 2000°/s² leaves the straight path by 0.03°.
const STEP_S: f64 = 0.01;
/// The accelerometer is summed over spans of this many poses.
const SPAN_POSES: usize = 25;
/// The vertical is the mean of the spans to this far either side, under a triangular window: five seconds.
const REACH_SPANS: usize = 20;
/// A longer gap between samples is not integrated across.
const LONGEST_GAP_S: f64 = 0.25;

pub(super) fn read(input: &Input) -> Result<Found> {
    let vrs = Vrs::open(input)?;
    let mut motion = Motion::open(&vrs)?;
    let mut integral = Integral::default();
    while let Some(sample) = motion.next()? {
        integral.add(sample)?;
    }
    let (mut poses, gaps) = (integral.levelled(), integral.gaps);
    let (Some(&(first_s, _)), Some(&(last_s, _))) = (poses.first(), poses.last()) else {
        refuse!("its motion sensors recorded nothing; give a trajectory instead");
    };
    let start_s = if vrs.sound_streams().is_empty() { first_s } else { Sound::open(&vrs, 0)?.start_s };
    let device_from_head = aria::device_from_head(motion.generation);
    poses.iter_mut().for_each(|pose| *pose = (pose.0 - start_s, pose.1 * device_from_head));
    let around = poses.partition_point(|pose| pose.0 < 0.0).saturating_sub(1);
    let first = PoseTrack::new(poses[around..].iter().take(2).copied().collect()).map(|track| track.at(0.0));
    face_front(&mut poses, first.unwrap_or_default());

    let gaps = (gaps > 0)
        .then(|| format!("its motion has {}; the heading is carried across each", count(gaps, "gap")));
    let warnings = motion.warning(last_s - start_s).into_iter().chain(gaps).collect();
    let kind = format!("{} motion sensors", motion.generation);
    Ok(Found { kind, poses, warnings, device_start_s: Some(start_s) })
}

/// The device's orientation in the frame that it started in.
#[derive(Default)]
struct Integral {
    now: UnitQuaternion<f64>,
    previous: Option<MotionSample>,
    poses: Vec<Pose>,
    /// The sum of the specific force in each span, in that frame.
    forces: Vec<Vec3>,
    gaps: usize,
}

impl Integral {
    fn add(&mut self, sample: MotionSample) -> Result<()> {
        match self.previous.map(|previous| (sample.time_s - previous.time_s, previous.rate_rad_s)) {
            Some((..=0.0, _)) => return Ok(()),
            Some((step_s @ ..=LONGEST_GAP_S, before_rad_s)) => {
                self.now *=
                    UnitQuaternion::from_scaled_axis(0.5 * step_s * (before_rad_s + sample.rate_rad_s));
                self.now.renormalize_fast();
            }
            Some(_) => self.gaps += 1,
            None => {}
        }
        self.previous = Some(sample);
        if self.poses.last().is_none_or(|last| sample.time_s - last.0 >= STEP_S) {
            self.poses.push((sample.time_s, orientation(self.now)));
            self.forces.resize(self.poses.len().div_ceil(SPAN_POSES), Vec3::zeros());
        }
        self.forces.last_mut().into_iter().for_each(|sum| *sum += self.now * sample.force_m_s2);
        limits::POSES.check(self.poses.len())
    }

    /// The poses in a world with z up. Each correction is the least turn from the last, so none adds yaw.
    fn levelled(&mut self) -> Vec<Pose> {
        let mut poses = std::mem::take(&mut self.poses);
        poses.extend(self.previous.map(|last| (last.time_s, orientation(self.now))));
        let up = |span: usize| -> Vec3 {
            let near = span.saturating_sub(REACH_SPANS)..self.forces.len().min(span + REACH_SPANS);
            near.map(|other| (REACH_SPANS - other.abs_diff(span)) as f64 * self.forces[other]).sum()
        };
        let mut world_from_start = Orientation::default();
        for (span, poses) in poses.chunks_mut(SPAN_POSES).enumerate() {
            let (from, to) = (up(span), up(span + 1));
            for (index, pose) in poses.iter_mut().enumerate() {
                let up = from.lerp(&to, index as f64 / SPAN_POSES as f64);
                world_from_start = levelling(&world_from_start.rotate(&up)) * world_from_start;
                pose.1 = world_from_start * pose.1;
            }
        }
        poses
    }
}
