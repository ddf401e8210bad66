//! The finer points of the filters.

use egui::Ui;

use crate::panel::desk::Desk;
use crate::panel::widgets::{self, VALUE_WIDTH, row};

pub fn show(ui: &mut Ui, desk: &Desk) {
    let params = desk.params;
    let choice = |ui: &mut Ui, name, flag, help, choices: &dyn Fn(&mut Ui)| {
        row(ui, name, help, desk.why_unused(flag), choices)
    };
    choice(ui, "Fit", "fit", "What the filters are asked to match.", &|ui| {
        desk.choices(ui, |settings| &mut settings.fit)
    });
    let weight = "How much iMagLS cares for the level between the ears, against each ear's own colour.";
    desk.slider(ui, "ild-weight", &params.ild_weight, weight);
    choice(ui, "Solver", "solver", "How the fit is found.", &|ui| {
        desk.choices(ui, |settings| &mut settings.solver)
    });
    choice(ui, "Blend", "blend", "How alpha mixes its two aims.", &|ui| {
        desk.choices(ui, |settings| &mut settings.blend)
    });
    choice(
        ui,
        "Order",
        "order",
        "The Ambisonics order, from 1 to 7, or auto for what the input supports.",
        &|ui| {
            widgets::value_box(ui, desk.host, &params.order, VALUE_WIDTH);
            if let Some(order) = desk.plan.as_ref().and_then(|plan| plan.order) {
                ui.label(widgets::remark(format!("Order {order} has {} channels", (order + 1).pow(2))));
            }
        },
    );
    ui.separator();
    let snr = "How clean the microphones are taken to be. Higher is more exact, and lets more hiss and wind through.";
    desk.slider(ui, "snr", &params.snr, snr);
    desk.slider(
        ui,
        "gain-cap",
        &params.gain_cap,
        "The most that the microphones' own noise may be amplified.",
    );
    desk.slider(
        ui,
        "head-radius",
        &params.head_radius,
        "From the centre of the head to each ear, for bilateral Ambisonics.",
    );
    ui.separator();
    let raw = "Keeps the level that the HRTF file has. Otherwise every HRTF plays equally loud.";
    choice(ui, "HRTF level", "hrtf", raw, &|ui| {
        widgets::switch(ui, desk.host, &params.raw_hrtf_level, "As in its file", raw)
    });
    let guard = "Turns the output right down whenever it passes +12 dBFS. It does nothing below that.";
    row(ui, "Protection", guard, None, |ui| {
        widgets::switch(ui, desk.host, &params.protection, "Against dangerous levels", guard)
    });
}
