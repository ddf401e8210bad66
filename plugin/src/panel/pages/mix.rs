//! The enhancement, the focus, the ambience and the headphones.

use earframe_dsp::settings::{Focus, Setting};
use egui::Ui;

use super::files::file_field;
use crate::panel::context::Context;
use crate::panel::files::{Files, Slot};

pub fn show(ui: &mut Ui, cx: &Context, files: &mut Files) {
    cx.row(ui, Setting::Enhance, |ui| cx.choices(ui, |settings| &mut settings.enhance));
    cx.slider(ui, Setting::Amount);
    ui.separator();
    cx.row(ui, Setting::Focus, |ui| cx.choices(ui, |settings| &mut settings.focus));
    if cx.request.choices.settings.focus != Focus::Off {
        for setting in
            [Setting::FocusAzimuth, Setting::FocusElevation, Setting::FocusWidth, Setting::FocusDepth]
        {
            cx.slider(ui, setting);
        }
    }
    cx.switched_slider(ui, Setting::Ambience);
    ui.separator();
    let (name, hint) = (Setting::HeadphoneEq.spec().label, "Path of AutoEq's text, or an impulse response");
    cx.row(ui, Setting::HeadphoneEq, |ui| file_field(ui, cx, files, Slot::HeadphoneEq, name, hint));
}
