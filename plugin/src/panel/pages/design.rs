//! The finer points of the filters.

use earframe_dsp::math::harmonics;
use earframe_dsp::settings::Setting;
use egui::Ui;

use crate::panel::context::Context;
use crate::panel::widgets::{self, VALUE_WIDTH, row};
use crate::params::SettingParam;

pub fn show(ui: &mut Ui, cx: &Context) {
    cx.row(ui, Setting::Fit, |ui| cx.choices(ui, |settings| &mut settings.fit));
    cx.slider(ui, Setting::IldWeight);
    cx.row(ui, Setting::Solver, |ui| cx.choices(ui, |settings| &mut settings.solver));
    cx.row(ui, Setting::Blend, |ui| cx.choices(ui, |settings| &mut settings.blend));
    if let Some(SettingParam::Order(param)) = cx.params.setting(Setting::Order) {
        cx.row(ui, Setting::Order, |ui| {
            widgets::value_box(ui, cx.host, param, VALUE_WIDTH);
            if let Some(order) = cx.plan.as_ref().and_then(|plan| plan.order) {
                ui.label(widgets::remark(format!(
                    "Order {order} has {} channels",
                    harmonics::channels(order)
                )));
            }
        });
    }
    for setting in [Setting::Snr, Setting::GainCap, Setting::HeadRadius] {
        cx.slider(ui, setting);
    }
    for (setting, label, text) in [
        (Setting::LowLatency, "Latency", "Halved, for live monitoring"),
        (Setting::RawHrtfLevel, "HRTF level", "As in its file"),
    ] {
        if let Some(SettingParam::Switch(param)) = cx.params.setting(setting) {
            let help = setting.help();
            row(ui, label, help, cx.why_unused(setting), |ui| {
                widgets::switch(ui, cx.host, param, text, help)
            });
        }
    }
    let help =
        "A limiter that turns the output right down whenever it passes +12 dBFS. It does nothing below that.";
    row(ui, "Protection", help, None, |ui| {
        widgets::switch(ui, cx.host, &cx.params.protection, "Against dangerous levels", help)
    });
}
