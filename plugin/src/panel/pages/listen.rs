//! The first page: from an array to a sound.

use earframe_dsp::settings::{Input, Setting};
use egui::{ComboBox, TextWrapMode, Ui};

use crate::panel::context::Context;
use crate::panel::library::{Action, Library, Slot};
use crate::panel::widgets::{note, row};
use crate::panel::words::Described;
use crate::params::{ArraySource, PRESETS};

pub fn show(ui: &mut Ui, cx: &Context, library: &mut Library) {
    let settings = &cx.request.choices.settings;
    let not_microphones = format!("the input is {}; see the Input page", settings.from.label());
    let why_no_array = (!cx.request.has_array()).then_some(not_microphones.as_str());
    row(ui, "Array", Setting::Array.help(), why_no_array, |ui| array_menu(ui, cx, library));
    cx.row(ui, Setting::To, |ui| cx.leading_choices(ui, |settings| &mut settings.to));
    // A method that was chosen stays in sight, so that it can be unchosen.
    let why_no_method =
        cx.why_unused(Setting::Method).filter(|_| settings.from != Input::Mics && settings.method.is_none());
    row(ui, "Method", Setting::Method.help(), why_no_method, |ui| {
        cx.choices(ui, |settings| &mut settings.method)
    });
    if let Some(method) = cx.plan.as_ref().map(|plan| plan.method).filter(Option::is_some) {
        note(ui, &format!("{}: {}", method.label(), method.help()));
    }
    ui.separator();
    for setting in [Setting::Alpha, Setting::Cutoff, Setting::Yaw] {
        cx.slider(ui, setting);
    }
    ui.separator();
    cx.row(ui, Setting::Enhance, |ui| cx.choices(ui, |settings| &mut settings.enhance));
    cx.slider(ui, Setting::Amount);
    cx.slider(ui, Setting::Gain);
}

fn array_menu(ui: &mut Ui, cx: &Context, library: &mut Library) {
    let request = &cx.request;
    let file = request.sources.array.as_ref().map(|file| {
        (
            ArraySource::File,
            format!("{}  ·  {} microphones", file.stored.name(), file.value.microphone_count()),
            "",
        )
    });
    let presets = PRESETS.iter().map(|preset| {
        (
            ArraySource::Preset(preset.name),
            format!("{}  ·  {}", preset.name, preset.description),
            &*preset.source,
        )
    });
    let entries: Vec<_> = file.into_iter().chain(presets).collect();
    let current = match request.array() {
        Ok(Some(array)) => format!("{}  ·  {} microphones", array.name(), array.microphone_count()),
        _ => "No file is loaded".into(),
    };
    let menu = ComboBox::from_id_salt("array")
        .width(ui.available_width())
        .height(520.0)
        .truncate()
        .selected_text(current);
    let menu = menu.show_ui(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.spacing_mut().interact_size.y = 22.0;
        ui.spacing_mut().button_padding.y = 2.0;
        ui.style_mut().wrap_mode = Some(TextWrapMode::Extend);
        if ui.selectable_label(false, "Load a geometry or measured responses…").clicked() {
            library.browse(Action::Load(Slot::Array));
        }
        for (source, label, help) in &entries {
            let entry = ui.selectable_label(*source == request.choices.array, label);
            let entry = if help.is_empty() { entry } else { entry.on_hover_text(*help) };
            if entry.clicked() && *source != request.choices.array {
                cx.choose_array(*source);
            }
        }
    });
    menu.response.accessible_name("Array");
}
