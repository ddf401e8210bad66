//! What the input holds, and each microphone's channel, trim and mute.

use earframe_dsp::settings::{Input, Setting};
use egui::{Align, Label, Sense, Ui, vec2};

use crate::audio::MAX_CHANNELS;
use crate::panel::context::Context;
use crate::panel::levels::Levels;
use crate::panel::theme::{self, ROW};
use crate::panel::widgets::{self, VALUE_WIDTH, row};
use crate::params::parse_number;
use crate::project::Wiring;

const NUMBER_WIDTH: f32 = 92.0;
const CHANNEL_WIDTH: f32 = 56.0;

pub fn show(ui: &mut Ui, cx: &Context, levels: &Levels) {
    let (params, from) = (cx.params, cx.request.choices.settings.from);
    cx.row(ui, Setting::From, |ui| cx.leading_choices(ui, |settings| &mut settings.from));
    if from != Input::Mics {
        row(
            ui,
            "Input order",
            "The order of the track's Ambisonics: 1 has 4 channels, 2 has 9, 3 has 16.",
            None,
            |ui| {
                widgets::value_box(ui, cx.host, &params.input_order, VALUE_WIDTH);
            },
        );
        let help = "If this AmbiX was encoded from the array with ASM, the decoder can make up for that array's faults.";
        row(
            ui,
            "Decoder",
            help,
            (from != Input::Ambix).then_some("only AmbiX can be decoded for an array"),
            |ui| {
                widgets::switch(
                    ui,
                    cx.host,
                    &params.array_aware,
                    "Made for the array on the Listen page",
                    help,
                );
            },
        );
        return;
    }
    let Ok(Some(array)) = cx.request.array() else { return };
    let (count, wiring) = (array.microphone_count(), &cx.request.equipment.wiring);
    let own_channels = Some(array.channels().to_vec())
        .filter(|own| own.len() == count)
        .unwrap_or_else(|| (1..=count).collect());
    let channels = Some(&wiring.channels).filter(|chosen| chosen.len() == count).unwrap_or(&own_channels);

    ui.horizontal(|ui| {
        for (title, width) in
            [("Microphone", NUMBER_WIDTH), ("Channel", CHANNEL_WIDTH), ("Trim", VALUE_WIDTH)]
        {
            ui.add_sized([width, ROW], Label::new(widgets::remark(title)));
        }
        let reset = |ui: &mut Ui| {
            if *wiring != Wiring::default()
                && ui
                    .button("Reset")
                    .on_hover_text("The array's own channels, with no trim or mute.")
                    .clicked()
            {
                cx.session.edit_project(|project| project.equipment.wiring = Wiring::default());
            }
        };
        widgets::with_buttons(ui, reset, |_| {});
    });
    ui.spacing_mut().item_spacing.y = 5.0;
    for index in 0..count {
        ui.horizontal(|ui| microphone(ui, cx, levels, index, channels));
    }
}

fn microphone(ui: &mut Ui, cx: &Context, levels: &Levels, index: usize, channels: &[usize]) {
    let (number, wiring) = (index + 1, &cx.request.equipment.wiring);
    let edit = |change: &dyn Fn(&mut Wiring)| {
        cx.session.edit_project(|project| change(&mut project.equipment.wiring))
    };
    ui.add_sized([NUMBER_WIDTH, ROW], Label::new(number.to_string()));

    let typed = widgets::entry(
        ui,
        &format!("Channel {number}"),
        &channels[index].to_string(),
        "",
        CHANNEL_WIDTH,
        Align::Center,
    );
    let on_bus = |channel: &usize| (1..=MAX_CHANNELS).contains(channel);
    if let Some(channel) = typed.and_then(|text| text.trim().parse().ok()).filter(on_bus) {
        edit(&|wiring| {
            wiring.channels = channels.to_vec();
            // A microphone that had this channel takes the one that is freed.
            match channels.iter().position(|&taken| taken == channel) {
                Some(other) => wiring.channels.swap(index, other),
                None => wiring.channels[index] = channel,
            }
        });
    }

    let shown = theme::signed(format!("{:.1} dB", wiring.trim_db.get(index).unwrap_or(&0.0)));
    let typed = widgets::entry(ui, &format!("Trim {number}"), &shown, "", VALUE_WIDTH, Align::Center);
    if let Some(trim_db) = typed.and_then(|text| parse_number(&text, "dB")) {
        edit(&|wiring| {
            wiring.trim_db.resize(channels.len(), 0.0);
            wiring.trim_db[index] =
                Setting::Trim.spec().scale().map_or(trim_db, |scale| scale.clamp(trim_db));
        });
    }

    let is_muted = wiring.mute.contains(&number);
    let help = "Leaves this microphone out. The filters are designed again for those that remain.";
    if widgets::toggle(ui, &format!("Mute {number}"), "Mute", is_muted, help) {
        edit(&|wiring| {
            if is_muted { wiring.mute.retain(|&muted| muted != number) } else { wiring.mute.push(number) }
        });
    }

    let (well, _) = ui.allocate_exact_size(vec2(ui.available_width(), 6.0), Sense::hover());
    let bar = well.with_max_x(well.left() + well.width() * levels.input(channels[index] - 1));
    ui.painter().rect_filled(well, 2, theme::WELL);
    ui.painter().rect_filled(bar, 2, if is_muted { theme::LINE } else { theme::AMBER });
}
