//! Warnings for poses that are possible, but more often a sign of other axes or units.

use earframe_dsp::math::Vec3;

use super::attitude::uprightness;
use super::{Axes, Pose};

/// The cosine of 50°. People seldom hold their heads further from upright than that.
const TILTED_COSINE: f64 = 0.64;

const DAY_S: f64 = 86_400.0;

fn tilted_share(poses: &[Pose]) -> f64 {
    poses.iter().filter(|pose| pose.1.rotate(&Vec3::z()).z < TILTED_COSINE).count() as f64
        / poses.len() as f64
}

pub(super) fn is_mostly_tilted(poses: &[Pose]) -> bool {
    tilted_share(poses) > 0.5
}

/// A head that mostly lies on its side, or on which other axes make much better sense. `may_be_foreign` if the
/// poses are quaternions that were read in our axes for want of others.
pub(super) fn tilt(poses: &[Pose], may_be_foreign: bool) -> Option<String> {
    let share = tilted_share(poses);
    let lean = |axes: Axes| 1.0 - uprightness(poses.iter().map(|pose| axes.head(pose.1)));
    // Turning the head is then being read as nodding or as leaning.
    let has_y_vertical = may_be_foreign && share > 0.0 && 4.0 * lean(Axes::MOTIVE) < lean(Axes::OURS);
    (is_mostly_tilted(poses) || has_y_vertical).then(|| {
        let advice = if has_y_vertical {
            "its y seems to be the vertical, so give --head-axes or --wearer-axes: unity, openxr, camera or motive"
        } else {
            "if its axes are others, give --head-axes or --wearer-axes: unity, openxr, coremotion or camera"
        };
        format!("the head is far from upright in {:.0}% of its poses; {advice}", (100.0 * share).ceil())
    })
}

/// A head that never turns by more than 2π "degrees" was probably logged in radians.
pub(super) fn radians(poses: &[Pose]) -> Option<String> {
    let widest_deg = poses.iter().flat_map(|pose| pose.1.degrees()).fold(0.0, |a: f64, b| a.max(b.abs()));
    (0.1..6.3).contains(&widest_deg).then(|| {
        format!(
            "no angle passes {widest_deg:.1}°; if they are radians, write yaw_rad, pitch_rad and roll_rad"
        )
    })
}

/// Nobody logs a head for a week.
pub(super) fn span(poses: &[Pose]) -> Option<String> {
    let days = (poses.last()?.0 - poses.first()?.0) / DAY_S;
    let span = if days < 730.0 { format!("{days:.0} days") } else { format!("{:.0} years", days / 365.25) };
    (days > 7.0).then(|| {
        format!(
            "its times span {span}; if they are not seconds, name their column time_ns, time_us or time_ms"
        )
    })
}
