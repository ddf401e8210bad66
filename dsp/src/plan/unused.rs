//! Which settings have no effect beside the others: the command warns of them, and the panel greys them out.

use super::setup::Setup;
use crate::settings::{Enhance, Fit, Focus, Input, Method, Output, Setting, Settings};

/// Settings, and why they have no effect.
pub(super) type Rule = (&'static [Setting], &'static str);

/// The one rule that the stages decide.
pub(super) const STAGES_SET_LATENCY: Rule =
    (&[Setting::LowLatency], "a stage that follows the sound is on, and sets the latency");

/// The rules that apply to `setup`, whose method has resolved to `method`.
pub(super) fn rules(setup: &Setup, method: Option<Method>) -> Vec<Rule> {
    use Setting as S;
    let Settings { from, to, fit, enhance, voice_db, focus, .. } = setup.settings;
    let is_analysed = enhance != Enhance::Off || setup.remixes();
    let (mics, joint, binaural) =
        (from == Input::Mics, method == Some(Method::Joint), to == Output::Binaural);
    let has_array = mics || setup.decodes_through_array(method);
    let has_ears = binaural || joint;
    let is_encoded = method.is_none() && setup.array.is_none() && from != Input::Bilateral;
    #[rustfmt::skip]
    let rules: [(bool, &[Setting], &str); _] = [
        (!joint, &[S::Alpha, S::Blend], "only the joint method, from microphones, has two aims to balance"),
        (setup.only_rotates(), &[S::Fit, S::Cutoff], "Ambisonics to Ambisonics needs no filters"),
        (fit == Fit::Ls, &[S::Cutoff], "the ls fit matches phase at every frequency"),
        (!has_ears, &[S::Hrtf, S::Solver, S::IldWeight], "these filters do not depend on the listener's ears"),
        (!binaural, &[S::RawHrtfLevel], "only binaural output takes the HRTF's level"),
        (!binaural, &[S::HeadphoneEq], "only binaural output is for headphones"),
        (!has_ears && to != Output::Bilateral, &[S::HeadRadius], "these filters do not depend on the head"),
        (fit != Fit::IMagLs, &[S::IldWeight], "only the imagls fit weighs the difference between the ears"),
        (method == Some(Method::Bsm), &[S::Order], "the bsm method goes straight to the ears, with no Ambisonics between"),
        (!has_array, &[S::Array], "the input is not microphones, nor decoded through an array's encoder"),
        (!has_array && !is_analysed, &[S::Snr], "there are no microphones to be noisy"),
        (!has_array && method.is_none(), &[S::GainCap], "there are no microphones to be noisy"),
        (!mics, &[S::Trim, S::Mute, S::Voice, S::Mouth, S::Wind], "the input is not microphones"),
        (voice_db.is_none(), &[S::Mouth], "the own voice is not being separated"),
        (is_encoded, &[S::Method], "the input is already encoded"),
        (
            to == Output::Bilateral && focus == Focus::Off,
            &[S::Yaw, S::Pitch, S::Roll, S::Head, S::Wearer],
            "bilateral output keeps the recording's ears; turn the head when decoding it",
        ),
        (enhance == Enhance::Off, &[S::Amount], "no enhancement is on"),
        (enhance != Enhance::Neural, &[S::Model], "only the neural enhancement uses a model"),
        (
            focus == Focus::Off,
            &[S::FocusAzimuth, S::FocusElevation, S::FocusPoses, S::FocusDepth, S::FocusWidth],
            "there is no focus",
        ),
        (focus == Focus::Head, &[S::FocusAzimuth, S::FocusElevation, S::FocusPoses], "the focus follows the head"),
    ];
    rules.into_iter().filter(|rule| rule.0).map(|rule| (rule.1, rule.2)).collect()
}
