//! Design of the signal-dependent stages.

use super::{Plan, Setup};
use crate::settings::Enhance;
use crate::{Error, Result};

/// Refuses a stage that cannot serve the plan. Returns the frames of latency that the stage adds.
pub(super) fn check(setup: &Setup, plan: &Plan) -> Result<usize> {
    match setup.settings.enhance {
        Enhance::Off => Ok(0),
        Enhance::Adaptive => super::adaptive::check(setup, plan),
        other => Err(Error::Settings(format!("the {other} enhancement is not in this build"))),
    }
}
