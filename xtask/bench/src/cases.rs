//! The set-ups that are timed.

use anyhow::Result;
use earframe_dsp::Settings;
use earframe_dsp::acoustics::{Array, Baffle, Microphone};
use earframe_dsp::design::Setup;
use earframe_dsp::math::grid;
use earframe_io::{array, hrtf};

use crate::RATE_HZ;

/// Stands for eight microphones spread over a head-sized sphere, which no preset has.
pub const EIGHT: &str = "eight";
pub const MOUTH_M: [f64; 3] = [0.08, 0.0, -0.07];

/// A row's name, its array, and how it differs from the defaults.
pub type Case = (&'static str, Option<&'static str>, fn(&mut Setup));

pub fn setup((_, array, change): Case) -> Result<Setup> {
    let mut setup = earframe_io::setup(Settings::default(), hrtf::builtin(), RATE_HZ);
    setup.array = match array {
        Some(EIGHT) => {
            let microphones =
                grid::fibonacci(8).iter().map(|direction| Microphone::omni(direction * 0.09)).collect();
            let array = Array::model(EIGHT, Baffle::RigidSphere { radius_m: 0.09 }, microphones)?;
            Some(array.with_mouth(MOUTH_M)?.into())
        }
        preset => preset.map(array::load).transpose()?.map(|loaded| loaded.value),
    };
    change(&mut setup);
    Ok(setup)
}
