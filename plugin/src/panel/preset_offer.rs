//! The presets that fit the track, offered in the status line while the array does not.

use earframe_dsp::settings::Input;
use earframe_io::array::input_channels;
use egui::{RichText, Ui};

use super::context::Context;
use super::levels::Levels;
use super::theme;
use crate::params::{ArrayChoice, PRESETS};
use crate::project::Wiring;
use crate::session::preset;

/// A bus this wide may be one that the host never chose, and says nothing about the track.
const UNCHOSEN_WIDTH: usize = 36;

pub fn show(ui: &mut Ui, cx: &Context, levels: &Levels) {
    let Some(width) = mismatched_width(cx, levels) else { return };
    let fitting: Vec<_> = PRESETS.iter().filter(|preset| channels(preset.name) == Some(width)).collect();
    if fitting.is_empty() {
        return;
    }
    ui.horizontal(|ui| {
        ui.label(RichText::new(format!("Presets for {width} channels")).color(theme::DIM));
        for preset in fitting {
            if ui.button(preset.name).on_hover_text(&preset.description).clicked() {
                cx.choose_array(ArrayChoice::Preset(preset.name));
            }
        }
    });
}

/// The track's width, if the preset has another. Whoever has loaded or wired an array knows better.
fn mismatched_width(cx: &Context, levels: &Levels) -> Option<usize> {
    let (request, bus) = (&cx.request, cx.session.link.bus().inputs);
    let ArrayChoice::Preset(name) = request.choices.array else { return None };
    let is_plain =
        request.choices.settings.from == Input::Mics && request.equipment.wiring == Wiring::default();
    // Hosts pad tracks, to an even width for one, so the sound says more than the bus does.
    let width = match levels.sounding_width().min(bus) {
        0 => Some(bus).filter(|&bus| bus < UNCHOSEN_WIDTH)?,
        sounding => sounding,
    };
    (is_plain && ![width, bus].contains(&channels(name)?)).then_some(width)
}

/// How many channels a preset's recordings have, up to its last microphone.
fn channels(name: &'static str) -> Option<usize> {
    input_channels(&*preset(name).ok()?).into_iter().max()
}
