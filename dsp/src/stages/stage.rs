//! What a stage is: a [`Definition`] that makes a [`StageDesign`], which makes a [`Stage`] for each renderer.

use std::any::Any;
use std::sync::Arc;

use crate::acoustics::{Array, Bins};
use crate::filtering::FilterPath;
use crate::linear::LinearDesign;
use crate::math::C32;
use crate::plan::{Plan, Setup, Supervisor, timing};
use crate::settings::{Controls, Setting, Value};
use crate::spatial::Framing;
use crate::{Refusal, Result};

/// How a stage joins a design.
pub(crate) struct Definition {
    /// Says how the stage will run, or refuses what it cannot do. `None` if it is off. Takes no time.
    pub check: fn(&Setup, &Plan) -> Result<Option<Timing>, Refusal>,
    /// Makes its tables. Called only if it is on.
    pub design: fn(&Arc<LinearDesign>, &dyn Supervisor) -> Result<Designed>,
}

pub(crate) type Designed = Box<dyn StageDesign>;

/// How a stage runs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Timing {
    /// On blocks of samples, which it holds back by this much.
    Blocks { latency_frames: usize },
    /// On the frames of the one STFT that all such stages share, with one latency among them.
    SharedStft,
}

/// What the renderers of one design share.
pub(crate) trait StageDesign: Any + Send + Sync {
    fn stage(&self, block_frames: usize) -> Box<dyn Stage>;

    /// What a user should know.
    fn warning(&self) -> Option<String> {
        None
    }

    /// How much longer it makes the output ring.
    fn tail_frames(&self) -> usize {
        0
    }
}

/// A stage as it plays. Nothing here may allocate, lock or fail. Blocks are \[channel]\[frame].
pub(crate) trait Stage: Send + Sync {
    /// Forgets all sound, and goes straight to `controls`, as `filters` has.
    fn start(&mut self, controls: &Controls, filters: &mut FilterPath);

    /// Hears a block of the feeds, and may change it for the later stages and the filters.
    fn before_filters(&mut self, _controls: &Controls, _filters: &mut FilterPath, _feeds: &mut [f32]) {}

    /// Works on one frame, if its timing is [`Timing::SharedStft`].
    fn frame(&mut self, _controls: &Controls, _frame: &mut Frame) {}

    /// May change a block of the finished output, after every later stage has.
    fn at_output(&mut self, _controls: &Controls, _output: &mut [f32], _side: &mut SideOutputs) {}
}

/// What stages give besides the output. Each part stays zero while its stage is off.
pub(crate) struct SideOutputs {
    /// One block of the wearer's voice alone.
    pub voice: Vec<f32>,
    /// For each feed, how surely wind or a knock is on it, from 0 to 1.
    pub wind: Vec<f32>,
}

/// One frame of the shared STFT. Each part is \[channel]\[bin].
pub(crate) struct Frame<'a> {
    /// What a stage changes here, the later stages and the filters hear.
    pub feeds: &'a mut [C32],
    /// What to add to the filters' output, before Ambisonics is rotated. It starts as zero.
    pub residual: &'a mut [C32],
}

/// The array, if `setting` asks for a stage that compares its microphones with each other, and has an effect.
pub(super) fn microphone_array<'a>(
    setup: &'a Setup,
    plan: &Plan,
    setting: Setting,
) -> Result<Option<&'a Array>, Refusal> {
    let is_on = setting.get(&setup.settings) != Value::Unset && setting.is_used(plan);
    let mute = &setup.settings.mute;
    match setup.array.as_deref().filter(|_| is_on) {
        Some(array) if (1..=array.microphone_count()).filter(|number| !mute.contains(number)).count() < 2 => {
            let explanation = format!("{} needs at least two microphones; unmute one", setting.name());
            Err(Setting::Mute.conflict(format!("{mute:?}"), "fewer", explanation))
        }
        array => Ok(array),
    }
}

/// The shared STFT. Its windows are as long as the filters, so that it has their bins, and overlap by half or, to
/// fall on whole blocks, a little more.
pub(crate) fn shared_framing(rate_hz: f64) -> Framing {
    let (window_frames, block_frames) = (Bins::for_rate(rate_hz).fft_frames(), timing::block_frames(rate_hz));
    Framing {
        window_frames,
        hop_frames: window_frames / 2 / block_frames * block_frames,
        call_frames: block_frames,
    }
}
