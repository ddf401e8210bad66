//! From the routed input channels to the signals that the filters take: mutes, trims, FuMa and N3D.

use super::resolve::Plan;
use crate::math::{gain_from_db, harmonics};
use crate::settings::{Input, Settings};

/// For each AmbiX channel, its place in FuMa (W X Y Z, R S T U V, K L M N O P Q), and the square of the
/// gain from there to SN3D.
const FUMA: [(usize, f64); 16] = [
    (0, 2.0),
    (2, 1.0),
    (3, 1.0),
    (1, 1.0),
    (8, 3.0 / 4.0),
    (6, 3.0 / 4.0),
    (4, 1.0),
    (5, 3.0 / 4.0),
    (7, 3.0 / 4.0),
    (15, 5.0 / 8.0),
    (13, 5.0 / 9.0),
    (11, 32.0 / 45.0),
    (9, 1.0),
    (10, 32.0 / 45.0),
    (12, 5.0 / 9.0),
    (14, 5.0 / 8.0),
];

/// One signal that the filters take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Feed {
    /// Its place in [`Plan::routing`].
    pub input: usize,
    pub gain: f32,
}

pub(crate) fn feeds(settings: &Settings, plan: &Plan) -> Vec<Feed> {
    let feed = |input: usize, gain: f64| Feed { input, gain: gain as f32 };
    let (inputs, channels) = (0..plan.routing.len(), plan.input_order.map_or(0, harmonics::channels));
    match settings.from {
        Input::Mics => inputs
            .filter(|input| !settings.mute.contains(&(input + 1)))
            .map(|input| feed(input, gain_from_db(settings.trim_db.get(input).copied().unwrap_or(0.0))))
            .collect(),
        Input::Fuma => FUMA[..channels].iter().map(|&(input, power)| feed(input, power.sqrt())).collect(),
        Input::Ambix => inputs.take(channels).map(|input| feed(input, 1.0)).collect(),
        Input::N3d => (0..channels).map(|acn| feed(acn, harmonics::n3d_from_sn3d(acn).recip())).collect(),
        Input::Bilateral => inputs.map(|input| feed(input, 1.0)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::grid;

    #[test]
    fn fuma_channels_peak_at_one_and_w_is_three_decibels_down() {
        let gains: Vec<_> = grid::fibonacci(50_000).iter().map(|d| harmonics::sn3d(3, d)).collect();
        for (acn, (_, power)) in FUMA.into_iter().enumerate() {
            let peak = gains.iter().map(|y| y[acn].abs() / power.sqrt()).fold(0.0, f64::max);
            assert!((peak - if acn == 0 { 0.5f64.sqrt() } else { 1.0 }).abs() < 1e-3, "channel {acn}");
        }
    }
}
