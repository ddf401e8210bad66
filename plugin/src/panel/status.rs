//! The status line: what is really playing, and each problem in words.

use std::time::Duration;

use earframe_dsp::design::Design;
use earframe_dsp::settings::{Enhance, Input, Output, Setting};
use egui::{Color32, Label, RichText, Sense, Ui, vec2};

use super::context::Context;
use super::files::{Files, Slot};
use super::input_check::InputCheck;
use super::levels::{Levels, SILENT_S};
use super::words::{Described, list};
use super::{preset_offer, theme, widgets};
use crate::audio::Channels;
use crate::params::ArrayChoice;
use crate::session::Reception;

/// Quicker designs than this come and go with no bar.
const SHOWN_AFTER: Duration = Duration::from_millis(250);
/// A channel counts as sounding if it has had sound this lately.
const SOUNDING_S: f32 = 0.3;
/// More lines than this are shown on hovering.
const MAX_LINES: usize = 3;

pub fn show(
    ui: &mut Ui,
    cx: &Context,
    levels: &Levels,
    files: &Files,
    input: &InputCheck,
    missing_paths: &[String],
) {
    ui.spacing_mut().item_spacing.y = 2.0;
    ui.spacing_mut().interact_size.y = 20.0;
    ui.spacing_mut().button_padding.y = 1.0;
    let reception = cx.session.tracking.reception();
    ui.horizontal(|ui| {
        let (colour, headline) = headline(cx);
        widgets::with_buttons(
            ui,
            |ui| activity(ui, cx, files, &reception),
            |ui| line(ui, colour, theme::TEXT, &headline),
        );
    });
    preset_offer::show(ui, cx, levels);
    if let Some(notice) = cx.session.notice() {
        ui.horizontal_top(|ui| {
            ui.set_max_height(20.0);
            if ui.button("Dismiss").clicked() {
                cx.session.set_notice(None);
            }
            ui.add(Label::new(RichText::new(notice).color(theme::CORAL)).wrap());
        });
    }
    let problems = problems(cx, levels, &reception, input).into_iter().map(|text| (theme::CORAL, text));
    let lines: Vec<_> =
        problems.chain(remarks(cx, missing_paths).into_iter().map(|text| (theme::DIM, text))).collect();
    for (colour, text) in lines.iter().take(MAX_LINES) {
        ui.horizontal(|ui| line(ui, *colour, *colour, text));
    }
    if let Some(more) = lines.get(MAX_LINES..).filter(|more| !more.is_empty()) {
        let texts: Vec<_> = more.iter().map(|line| line.1.as_str()).collect();
        ui.label(widgets::remark(format!("and {} more", more.len()))).on_hover_text(texts.join("\n\n"));
    }
}

fn line(ui: &mut Ui, lamp: Color32, colour: Color32, text: &str) {
    let (rect, _) = ui.allocate_exact_size(vec2(8.0, 8.0), Sense::hover());
    ui.painter().circle_filled(rect.center(), 3.5, lamp);
    ui.add(Label::new(RichText::new(text).color(colour)).truncate());
}

fn headline(cx: &Context) -> (Color32, String) {
    match cx.outcome.as_ref().map(|outcome| &outcome.design) {
        None if cx.session.has_rate() => (theme::AMBER, "Waiting for the filters".into()),
        None => (theme::FAINT, "Waiting for the host to start the audio".into()),
        Some(_) if cx.params.bypass.value() => (theme::AMBER, "Bypassed: the input passes unchanged".into()),
        Some(Ok(design)) => match missing_channels(design, cx.session.link.bus()) {
            Some(reason) => (theme::CORAL, format!("Silent: {reason}")),
            None => (theme::TEAL, describe(design)),
        },
        Some(Err(reason)) => (theme::CORAL, format!("Silent: {reason}")),
    }
}

/// Why the track is too narrow for a design, if it is.
fn missing_channels(design: &Design, bus: Channels) -> Option<String> {
    let needed = Channels::needed_by(design);
    let (side, needed, found, other_way) = if bus.inputs < needed.inputs {
        let is_mics = design.setup().settings.from == Input::Mics;
        (
            "input",
            needed.inputs,
            bus.inputs,
            if is_mics { "choose another array" } else { "lower the input order" },
        )
    } else {
        ("output", needed.outputs, bus.outputs, "choose a narrower output")
    };
    (found < needed).then(|| {
        format!("{needed} {side} channels are needed and the track has {found}; widen it, or {other_way}")
    })
}

/// As "glasses5, 5 microphones → binaural · BSM, MagLS · KU100".
fn describe(design: &Design) -> String {
    let (setup, plan) = (design.setup(), design.plan());
    let (settings, inputs) = (&setup.settings, plan.routing.len());
    let from = match &setup.array {
        Some(array) if settings.from == Input::Mics => match settings.mute.len() {
            0 => format!("{}, {inputs} microphones", array.name()),
            muted => format!("{}, {} of {inputs} microphones", array.name(), inputs.saturating_sub(muted)),
        },
        _ => format!("{}, {inputs} channels", settings.from.label()),
    };
    let to = match plan.order.filter(|_| settings.to != Output::Binaural) {
        Some(order) => format!("{}, order {order}", settings.to.label()),
        None => settings.to.label().into(),
    };
    let is_on = |stage: Setting| {
        (!stage.is_default(settings) && stage.is_used(plan)).then(|| stage.spec().label.into())
    };
    let parts = [
        Some(format!("{from} → {to}")),
        plan.method.map(|_| plan.method.label().into()),
        Setting::Fit.is_used(plan).then(|| settings.fit.label().into()),
        (settings.enhance != Enhance::Off).then(|| settings.enhance.label().into()),
        is_on(Setting::Voice),
        is_on(Setting::Wind),
        is_on(Setting::Focus),
        is_on(Setting::Ambience),
        setup.headphone_eq.as_ref().filter(|_| Setting::HeadphoneEq.is_used(plan)).map(|_| "EQ".into()),
        Setting::Hrtf.is_used(plan).then(|| setup.hrtf.name().into()),
    ];
    parts.into_iter().flatten().collect::<Vec<String>>().join("  ·  ")
}

/// The right end of the line, from the right.
fn activity(ui: &mut Ui, cx: &Context, files: &Files, reception: &Reception) {
    let dim = |ui: &mut Ui, text: String| ui.label(RichText::new(text).color(theme::DIM));
    ui.spacing_mut().item_spacing.x = 14.0;
    if let Some(design) = cx.playing() {
        let (frames, rate_hz) = (design.latency_frames(), design.setup().rate_hz);
        dim(ui, format!("Latency {:.1} ms", 1e3 * frames as f64 / rate_hz)).on_hover_text(format!(
            "{frames} samples at {rate_hz} Hz. The host is told, and makes up for it."
        ));
    }
    if cx.params.tracking.value() {
        dim(ui, format!("Tracker {:.0} Hz", reception.rate_hz));
    }
    if let Some(doing) = files.doing() {
        dim(ui, format!("{doing}…"));
    }
    if let Some((_, fraction)) = cx.session.designer.progress().filter(|(time, _)| *time > SHOWN_AFTER) {
        if let Some(outcome) = &cx.outcome
            && ui.button("Cancel").on_hover_text("Go back to the settings that are playing.").clicked()
        {
            cx.ask_for(&outcome.request);
        }
        widgets::progress_bar(ui, fraction as f32);
        dim(ui, "Designing".into());
    }
    ui.spacing_mut().item_spacing.x = 8.0;
}

fn problems(cx: &Context, levels: &Levels, reception: &Reception, input: &InputCheck) -> Vec<String> {
    let fixed = [
        (
            levels.limiting.is_on(),
            "The output passed +12 dBFS, so protection turned it down. Lower the gain.",
        ),
        (
            levels.clipping.is_on() && !levels.limiting.is_on(),
            "The output is above full scale and may clip. Lower the gain.",
        ),
        (
            levels.bad_input.is_on(),
            "The input has NaN or infinite samples, which were silenced. Check what comes before Earframe.",
        ),
        (reception.quiet, "The tracker has gone quiet; its last pose is held."),
    ];
    let fixed = fixed.into_iter().filter(|line| line.0).map(|line| line.1.to_owned());
    let port = reception.port_error.as_ref().map(|reason| format!("{reason}."));
    cx.playing()
        .filter(|design| cx.session.link.bus().cover(Channels::needed_by(design)))
        .and_then(|design| wrong_channels(design, levels))
        .into_iter()
        .chain(port)
        .chain(fixed)
        .chain(input.problems())
        .collect()
}

/// Whether the channels with sound are those that the settings expect.
fn wrong_channels(design: &Design, levels: &Levels) -> Option<String> {
    let (setup, routing) = (design.setup(), &design.plan().routing);
    let is_sounding = |channel: &usize| levels.silent_s[*channel] < SOUNDING_S;
    let mut silent: Vec<_> =
        design.played_channels().filter(|&channel| levels.silent_s[channel] > SILENT_S).collect();
    silent.sort_unstable();
    let spare: Vec<_> = (0..levels.silent_s.len())
        .filter(|channel| is_sounding(channel) && !routing.contains(channel))
        .collect();
    let channels = |numbers: &[usize], one, many| match numbers {
        [_] => format!("channel {} {one}", list(numbers)),
        _ => format!("channels {} {many}", list(numbers)),
    };
    let is_mics = setup.settings.from == Input::Mics;
    let expected = match is_mics {
        true => format!("This array has {} microphones", routing.len()),
        false => format!("The input order is set for {} channels", routing.len()),
    };
    let is_mapped = !routing.iter().copied().eq(0..routing.len());
    // Ambisonics of a flat scene has silent channels by right.
    if is_mics && !silent.is_empty() && (routing.iter().any(is_sounding) || !spare.is_empty()) {
        Some(format!("{expected}; {}.", channels(&silent, "is silent", "are silent")))
    } else {
        (!spare.is_empty() && !is_mapped)
            .then(|| format!("{expected}; {} sound too.", channels(&spare, "has", "have")))
    }
}

/// What is worth knowing, and no fault.
fn remarks(cx: &Context, missing_paths: &[String]) -> Vec<String> {
    let project = cx.session.project();
    let in_use = Slot::HELD
        .into_iter()
        .filter(|&slot| slot != Slot::Array || cx.request.choices.array == ArrayChoice::File);
    let of_files = in_use.filter_map(|slot| slot.stored(&project)).flat_map(|file| {
        let missing = file.path.as_ref().filter(|path| missing_paths.contains(path));
        let missing =
            missing.map(|path| format!("{path} is no longer there; the project's own copy is playing."));
        missing.into_iter().chain(file.warnings.iter().map(|warning| format!("{}: {warning}", file.name())))
    });
    cx.playing().map_or(&[][..], Design::warnings).iter().cloned().chain(of_files).collect()
}
