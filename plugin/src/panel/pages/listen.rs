//! The first page: from an array to a sound.

use earframe_dsp::settings::{Input, Profile, Setting};
use egui::{Area, Button, ComboBox, Frame, Order, Rect, TextWrapMode, Ui};
use nice_plug::prelude::Param;

use crate::panel::context::Context;
use crate::panel::files::{Action, Files, Slot};
use crate::panel::theme;
use crate::panel::widgets::{Rising, Segment, note, row, segments, slider};
use crate::panel::words::{Described, capitalised};
use crate::params::{ArrayChoice, Choices, PRESETS};

pub fn show(ui: &mut Ui, cx: &Context, files: &mut Files) {
    let settings = &cx.request.choices.settings;
    let not_microphones = format!("the input is {}; see the Input page", settings.from.label());
    let why_no_array = (!cx.request.has_array()).then_some(not_microphones.as_str());
    row(ui, "Array", Setting::Array.help(), why_no_array, |ui| array_menu(ui, cx, files));
    cx.row(ui, Setting::To, |ui| cx.leading_choices(ui, |settings| &mut settings.to));
    row(ui, "Profile", "Sets the Mix and Wearer pages, as far as the array allows.", None, |ui| {
        profiles(ui, cx)
    });
    ui.separator();
    // A method that was chosen stays in sight, so that it can be unchosen.
    let why_no_method =
        cx.why_unused(Setting::Method).filter(|_| settings.from != Input::Mics && settings.method.is_none());
    row(ui, "Method", Setting::Method.help(), why_no_method, |ui| {
        cx.choices(ui, |settings| &mut settings.method)
    });
    if let Some(method) = cx.plan.as_ref().map(|plan| plan.method).filter(Option::is_some) {
        note(ui, &format!("{}: {}", method.label(), method.help()));
    }
    alpha(ui, cx);
    cx.slider(ui, Setting::Cutoff);
    ui.separator();
    cx.slider(ui, Setting::Yaw);
    cx.slider(ui, Setting::Gain);
}

/// A profile is no parameter: it sets others, and is lit while they are as it would set them.
fn profiles(ui: &mut Ui, cx: &Context) {
    let Ok(mut present) = cx.request.setup() else { return };
    cx.params.add_controls(&mut present.settings);
    let applied = |profile: Profile| {
        let mut setup = present.clone();
        setup.apply_profile(profile, &[]);
        setup.settings
    };
    // Applying a profile plans once for each stage that it turns on, so the search stops at the first match.
    let lit = Profile::ALL.iter().position(|&profile| applied(profile) == present.settings);
    let segment = |(index, profile): (usize, &Profile)| Segment {
        label: profile.label(),
        help: profile.help(),
        selected: lit == Some(index),
        refusal: None,
    };
    if let Some(index) = segments(ui, &Vec::from_iter(Profile::ALL.iter().enumerate().map(segment))) {
        let settings = applied(Profile::ALL[index]);
        cx.params.set_controls(&settings, cx.host);
        cx.params.set_choices(&Choices { settings, ..cx.request.choices }, cx.host);
    }
}

/// Alpha is there even when it has no effect, dimmed. Whoever reaches for it is offered the joint method.
fn alpha(ui: &mut Ui, cx: &Context) {
    let (param, help) = (cx.params.number(Setting::Alpha), Setting::Alpha.help());
    let (why_unused, before, mut place) = (cx.why_unused(Setting::Alpha), param.value(), Rect::NOTHING);
    row(ui, param.name(), help, None, |ui| {
        ui.multiply_opacity(if why_unused.is_some() { theme::UNUSED_OPACITY } else { 1.0 });
        place = ui.scope(|ui| slider(ui, cx.host, param, Rising::Right, help)).response.rect;
    });

    // The offer floats, so that no control moves. It stays until a press elsewhere.
    let id = ui.make_persistent_id("joint offer");
    let was_offered = ui.data_mut(|data| data.remove_temp(id)) == Some(true);
    let is_pressed = ui.input(|input| input.pointer.any_pressed());
    let is_grabbed = (is_pressed && ui.rect_contains_pointer(place)) || param.value() != before;
    if let Some(reason) = why_unused.filter(|_| is_grabbed || was_offered) {
        let area = Area::new(id).order(Order::Foreground).fixed_pos(place.left_bottom());
        let offer = area.show(ui.ctx(), |ui| {
            Frame::popup(ui.style()).show(ui, |ui| {
                ui.set_max_width(place.width());
                ui.label(format!("{}.", capitalised(reason)));
                if let Some(joint) = cx.with_joint_method()
                    && ui.add(Button::new("Use the joint method").fill(theme::DEEP_TEAL)).clicked()
                {
                    cx.ask_for(&joint);
                }
            })
        });
        let stays = is_grabbed || !is_pressed || offer.response.contains_pointer();
        ui.data_mut(|data| data.insert_temp(id, stays));
    }
}

fn array_menu(ui: &mut Ui, cx: &Context, files: &mut Files) {
    let request = &cx.request;
    let file = request.equipment.array.as_ref().map(|file| {
        (
            ArrayChoice::File,
            format!("{}  ·  {} microphones", file.stored.name(), file.value.microphone_count()),
            "",
        )
    });
    let presets = PRESETS.iter().map(|preset| {
        (
            ArrayChoice::Preset(preset.name),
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
            files.browse(Action::Load(Slot::Array));
        }
        for (array, label, help) in &entries {
            let entry = ui.selectable_label(*array == request.choices.array, label);
            let entry = if help.is_empty() { entry } else { entry.on_hover_text(*help) };
            if entry.clicked() && *array != request.choices.array {
                cx.choose_array(*array);
            }
        }
    });
    menu.response.accessible_name("Array");
}
