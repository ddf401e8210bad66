//! Design of the signal-dependent stages.

use super::{Plan, Setup};
use crate::Result;
use crate::settings::Enhance;

/// Refuses a stage that cannot serve the plan. Returns the frames of latency that the stage adds.
pub(super) fn check(setup: &Setup, plan: &Plan) -> Result<usize> {
    match setup.settings.enhance {
        Enhance::Off => Ok(0),
        Enhance::Adaptive => super::adaptive::check(setup, plan),
        Enhance::Neural => super::neural::check(setup, plan),
    }
}
