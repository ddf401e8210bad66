//! The first page: from an array to a sound.

use earframe_dsp::settings::Input;
use egui::{ComboBox, TextWrapMode, Ui};

use crate::panel::desk::Desk;
use crate::panel::library::{Action, Library, Slot};
use crate::panel::widgets::{Rising, note, row, slider};
use crate::panel::words::Described;
use crate::params::{ArraySource, PRESETS};

pub fn show(ui: &mut Ui, desk: &Desk, library: &mut Library) {
    let (params, settings) = (desk.params, &desk.request.choices.settings);
    let not_microphones = format!("the input is {}; see the Input page", settings.from.label());
    let why_no_array = (!desk.request.has_array()).then_some(not_microphones.as_str());
    row(ui, "Array", "The device that made the recording.", why_no_array, |ui| array_menu(ui, desk, library));
    row(ui, "Output", "What to make of the recording.", None, |ui| {
        desk.leading_choices(ui, |settings| &mut settings.to)
    });
    let why_no_method =
        desk.why_unused("method").filter(|_| settings.from != Input::Mics && settings.method.is_none());
    row(ui, "Method", "The way from the microphones to the output.", why_no_method, |ui| {
        desk.choices(ui, |settings| &mut settings.method);
    });
    if let Some(method) = desk.plan.as_ref().map(|plan| plan.method).filter(Option::is_some) {
        note(ui, &format!("{}: {}", method.label(), method.help()));
    }
    ui.separator();
    desk.slider(
        ui,
        "alpha",
        &params.alpha,
        "1 gives faithful Ambisonics, and 0 the best sound on headphones.",
    );
    let cutoff = "Below this the filters match timing and level. Above it they match level alone, which keeps the treble.";
    desk.slider(ui, "cutoff", &params.cutoff, cutoff);
    let yaw = "Turns the listener's head. Positive is to the left.";
    row(ui, "Yaw", yaw, desk.why_unused("yaw"), |ui| slider(ui, desk.host, &params.yaw, Rising::Left, yaw));
    ui.separator();
    row(
        ui,
        "Enhance",
        "A stage that follows the sound, to go beyond what fixed filters can do.",
        None,
        |ui| {
            desk.choices(ui, |settings| &mut settings.enhance);
        },
    );
    desk.slider(
        ui,
        "amount",
        &params.amount,
        "How much of the enhancement is heard. 0 is the fixed filters alone.",
    );
    desk.slider(ui, "gain", &params.gain, "The output's level.");
}

fn array_menu(ui: &mut Ui, desk: &Desk, library: &mut Library) {
    let request = &desk.request;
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
                desk.choose_array(*source);
            }
        }
    });
    menu.response.accessible_name("Array");
}
