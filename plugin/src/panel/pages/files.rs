//! Arrays, heads, models and settings from files.

use earframe_io::Angles;
use earframe_io::pose::{Axes, Reading};
use egui::{Align, ComboBox, Ui};

use crate::panel::context::Context;
use crate::panel::files::{Action, Files, Slot};
use crate::panel::widgets::{self, note, row};

pub fn show(ui: &mut Ui, cx: &Context, files: &mut Files) {
    for (slot, name, help, hint) in [
        (
            Slot::Array,
            "Array",
            "A geometry file, or an array's measured responses.",
            "Path of a geometry or SOFA file",
        ),
        (
            Slot::Hrtf,
            "HRTF",
            "The head whose ears you listen through.",
            "The built-in KU100, or a SOFA file's path",
        ),
        (
            Slot::Model,
            "Model",
            "A network that was trained for the array.",
            "The array's built-in model, or a path",
        ),
    ] {
        row(ui, name, help, None, |ui| file_field(ui, cx, files, slot, name, hint));
    }
    let help = "Only for a measured file that was refused because its angles could mean two things.";
    row(ui, "Angles", help, None, |ui| {
        let name = |angles: Option<Angles>| angles.map_or("As the file says", Angles::name);
        let menu = ComboBox::from_id_salt("angles").width(200.0).selected_text(name(files.angles)).show_ui(
            ui,
            |ui| {
                for angles in [None].into_iter().chain(Angles::ALL.iter().copied().map(Some)) {
                    ui.selectable_value(&mut files.angles, angles, name(angles));
                }
            },
        );
        menu.response.accessible_name("Angles");
    });
    pose_reading(ui, cx, &mut files.reading);
    note(ui, "The project keeps a copy of each file, for any other machine.");
    ui.separator();
    let help = "Every setting, and the files that it names.";
    row(ui, "Load settings", help, None, |ui| {
        file_field(ui, cx, files, Slot::Settings, "Settings", "Path of a TOML file")
    });
    row(ui, "Save settings", help, None, |ui| save_field(ui, cx, files, Action::SaveSettings, "settings"));
    note(ui, "The command reads the same file: earframe render --settings");
    if let Some(path) = files.last_saved() {
        note(ui, &format!("Saved {}", path.display()));
    }
}

/// What the command's `--head-axes` and `--head-body` say.
fn pose_reading(ui: &mut Ui, cx: &Context, reading: &mut Reading) {
    let help = "For the next pose file that you load under Tracking: its axes, and whom to follow if it tracks several.";
    row(ui, "Poses", help, None, |ui| {
        let shown = reading.axes.map_or(String::new(), |axes| axes.to_string());
        match widgets::entry(ui, "Pose axes", &shown, "Axes, such as unity or openxr", 200.0, Align::Min) {
            Some(text) if text.trim().is_empty() => reading.axes = None,
            Some(text) => {
                let axes = text.parse::<Axes>();
                cx.session.set_notice(axes.as_ref().err().map(|error| format!("{error}.")));
                reading.axes = axes.ok().or(reading.axes);
            }
            None => {}
        }
        let shown = reading.body.as_deref().unwrap_or("");
        if let Some(text) =
            widgets::entry(ui, "Pose body", shown, "Body, if several", ui.available_width(), Align::Min)
        {
            reading.body = Some(text.trim().to_owned()).filter(|body| !body.is_empty());
        }
    });
}

/// A path to type, with buttons to browse and to clear.
pub fn file_field(ui: &mut Ui, cx: &Context, files: &mut Files, slot: Slot, name: &str, hint: &str) {
    let project = cx.session.project();
    let unsaved = if slot == Slot::Mouth { "learnt from the input" } else { "recorded take" };
    let shown = slot.stored(&project).map(|file| file.path.as_deref().unwrap_or(unsaved));
    let (mut browse, mut clear, mut typed) = (false, false, None);
    let buttons = |ui: &mut Ui| {
        browse = ui.button("Browse…").accessible_name(format!("Browse for {name}")).clicked();
        clear = shown.is_some() && ui.button("Clear").accessible_name(format!("Clear {name}")).clicked();
    };
    widgets::with_buttons(ui, buttons, |ui| {
        typed = widgets::entry(
            ui,
            &format!("{name} path"),
            shown.unwrap_or(""),
            hint,
            ui.available_width(),
            Align::Min,
        );
    });
    match typed {
        Some(text) if text.trim().is_empty() => slot.clear(cx),
        Some(text) => files.typed(cx, Action::Load(slot), &text),
        None if browse => files.browse(Action::Load(slot)),
        None if clear => slot.clear(cx),
        None => {}
    }
}

/// A path to type, with a button to choose one.
pub fn save_field(ui: &mut Ui, cx: &Context, files: &mut Files, action: Action, name: &str) {
    let (mut browse, mut typed) = (false, None);
    let button =
        |ui: &mut Ui| browse = ui.button("Save as…").accessible_name(format!("Save {name} as")).clicked();
    widgets::with_buttons(ui, button, |ui| {
        typed = widgets::entry(
            ui,
            &format!("New {name} path"),
            "",
            "Path of a new file",
            ui.available_width(),
            Align::Min,
        );
    });
    match typed {
        Some(text) => files.typed(cx, action, &text),
        None if browse => files.browse(action),
        None => {}
    }
}
