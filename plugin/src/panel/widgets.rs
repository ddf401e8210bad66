//! The controls. Each can be reached with Tab, and has a name for screen readers and tests.

use egui::text::{CCursor, CCursorRange};
use egui::{
    Align, Align2, CursorIcon, EventFilter, Key, Label, Layout, Rect, Response, RichText, Role, Sense,
};
use egui::{ProgressBar, Stroke, StrokeKind, TextEdit, Ui, WidgetInfo, pos2, vec2};
use nice_plug::prelude::{BoolParam, FloatParam, Param, ParamSetter};

use super::theme::{self, ROUND, ROW};
use super::words::capitalised;
use crate::params::set;

const LABEL_WIDTH: f32 = 100.0;
pub const VALUE_WIDTH: f32 = 78.0;

/// A name with its tooltip, and then a control; or in place of the control, why it does not apply.
pub fn row(ui: &mut Ui, name: &str, help: &str, why_unused: Option<&str>, control: impl FnOnce(&mut Ui)) {
    ui.push_id(name, |ui| {
        ui.horizontal(|ui| {
            let (rect, label) = ui.allocate_exact_size(vec2(LABEL_WIDTH, ROW), Sense::hover());
            let colour = if why_unused.is_some() { theme::FAINT } else { theme::DIM };
            ui.painter().text(rect.left_center(), Align2::LEFT_CENTER, name, theme::body(), colour);
            label.on_hover_text(help);
            match why_unused {
                Some(reason) => drop(ui.add(Label::new(remark(capitalised(reason))).truncate())),
                None => control(ui),
            }
        })
    });
}

/// A line of explanation, under the control that it is about.
pub fn note(ui: &mut Ui, text: &str) {
    ui.horizontal_top(|ui| {
        ui.add_space(LABEL_WIDTH + ui.spacing().item_spacing.x);
        ui.add(Label::new(remark(text)).wrap());
    });
}

pub fn remark(text: impl Into<String>) -> RichText {
    RichText::new(text).size(12.0).color(theme::FAINT)
}

pub fn heading(ui: &mut Ui, text: &str) -> Response {
    ui.label(RichText::new(text).font(theme::strong(12.5)).color(theme::TEXT))
}

/// `progress` runs from 0 to 1.
pub fn progress_bar(ui: &mut Ui, progress: f32) {
    ui.add(ProgressBar::new(progress).desired_width(90.0).desired_height(6.0).fill(theme::TEAL));
}

pub fn focus_ring(ui: &Ui, response: &Response) {
    if response.has_focus() {
        ui.painter().rect_stroke(response.rect, ROUND, Stroke::new(1.0, theme::TEAL), StrokeKind::Inside);
    }
}

/// Passes a drag on to the host as one gesture. `change` gives the new normalised value.
pub fn drag(host: &ParamSetter, param: &FloatParam, response: &Response, change: impl FnOnce(f32) -> f32) {
    // The host may take a block or two to echo a value, so the drag keeps its own.
    let memory = response.id.with("dragged");
    if response.drag_started() {
        host.begin_set_parameter(param);
        response.ctx.data_mut(|data| data.insert_temp(memory, param.unmodulated_normalized_value()));
    }
    if response.dragged() {
        let value = change(response.ctx.data(|data| data.get_temp(memory)).unwrap_or_default());
        response.ctx.data_mut(|data| data.insert_temp(memory, value));
        host.set_parameter_normalized(param, value);
    }
    if response.drag_stopped() {
        host.end_set_parameter(param);
    }
}

/// The steps asked for with the left and right arrows, which then stay with the focused control.
pub fn arrow_steps(ui: &Ui, response: &Response) -> f32 {
    if !response.has_focus() {
        return 0.0;
    }
    let filter = EventFilter { horizontal_arrows: true, ..EventFilter::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
    let presses = |key| ui.input(|input| input.num_presses(key)) as f32;
    (presses(Key::ArrowRight) - presses(Key::ArrowLeft)) * step_scale(ui)
}

pub fn wants_reset(ui: &Ui, response: &Response) -> bool {
    let key = ui.input(|input| input.key_pressed(Key::Delete) || input.key_pressed(Key::Backspace));
    response.double_clicked() || (response.has_focus() && key)
}

/// Shift makes drags and arrow keys ten times finer.
fn step_scale(ui: &Ui) -> f32 {
    if ui.input(|input| input.modifiers.shift) { 0.1 } else { 1.0 }
}

/// The end of a slider at which its value is highest.
#[derive(Clone, Copy)]
pub enum Rising {
    Left = -1,
    Right = 1,
}

/// A track to drag and a value to type. The track fills from zero, where the range has it.
pub fn slider(ui: &mut Ui, host: &ParamSetter, param: &FloatParam, rising: Rising, help: &str) {
    let width = ui.available_width() - VALUE_WIDTH - ui.spacing().item_spacing.x;
    let (rect, response) = ui.allocate_exact_size(vec2(width.max(ROW), ROW), Sense::click_and_drag());
    let track = rect.shrink2(vec2(8.0, ROW / 2.0 - 2.0));
    let (value, sign) = (param.unmodulated_normalized_value(), f32::from(rising as i8));
    drag(host, param, &response, |from| {
        (from + sign * step_scale(ui) * response.drag_delta().x / track.width()).clamp(0.0, 1.0)
    });
    let steps = arrow_steps(ui, &response);
    if wants_reset(ui, &response) {
        set(host, param, param.default_plain_value());
    } else if steps != 0.0 {
        set(host, param, param.preview_plain(value + sign * steps / 100.0));
    }

    let x = |value: f32| track.center().x + sign * (value - 0.5) * track.width();
    let (zero, knob) = (x(param.preview_normalized(0.0)), pos2(x(value), rect.center().y));
    let painter = ui.painter();
    painter.rect_filled(track, 2, theme::LINE);
    painter.rect_filled(
        Rect::from_x_y_ranges(zero.min(knob.x)..=zero.max(knob.x), track.y_range()),
        2,
        theme::TEAL,
    );
    let radius = if response.hovered() || response.dragged() { 7.5 } else { 6.5 };
    painter.circle(knob, radius, theme::TEXT, Stroke::new(2.0, theme::CARD));
    focus_ring(ui, &response);
    response.widget_info(|| WidgetInfo::slider(true, param.value().into(), param.name()));
    response.on_hover_cursor(CursorIcon::ResizeHorizontal).on_hover_ui(|ui| {
        ui.label(help);
        ui.label(remark("Drag, with Shift for fine steps. Double-click resets."));
    });
    value_box(ui, host, param, VALUE_WIDTH);
}

/// A parameter's value, to be read or typed.
pub fn value_box<P: Param<Plain: PartialEq>>(ui: &mut Ui, host: &ParamSetter, param: &P, width: f32) {
    let shown = theme::signed(param.normalized_value_to_string(param.unmodulated_normalized_value(), true));
    let typed = entry(ui, &format!("{} value", param.name()), &shown, "", width, Align::Center);
    if let Some(value) = typed.and_then(|text| param.string_to_normalized_value(&text)) {
        set(host, param, param.preview_plain(value));
    }
}

/// A box that shows `shown` until it is typed in. It returns the new text on Enter, or on leaving it changed.
pub fn entry(ui: &mut Ui, name: &str, shown: &str, hint: &str, width: f32, align: Align) -> Option<String> {
    let id = ui.make_persistent_id(name);
    let mut text = ui.data(|data| data.get_temp::<String>(id)).unwrap_or_else(|| shown.to_owned());
    let edit = TextEdit::singleline(&mut text).id(id).hint_text(hint).margin(vec2(7.0, 5.0));
    let mut output = edit.desired_width(width).align(Align2([align, Align::Center])).show(ui);
    let response = &output.response;
    ui.ctx().accesskit_node_builder(id, |node| node.set_label(name));
    if response.gained_focus() {
        output
            .state
            .cursor
            .set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()))));
        output.state.store(ui.ctx(), id);
    }
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, text));
        return None;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    let [entered, escaped] = [Key::Enter, Key::Escape].map(|key| ui.input(|input| input.key_pressed(key)));
    (response.lost_focus() && !escaped && (entered || text != shown)).then_some(text)
}

/// One of the choices of [`segments`].
pub struct Segment<'a> {
    pub label: &'a str,
    pub help: &'a str,
    pub selected: bool,
    /// Why it cannot be chosen now.
    pub refusal: Option<String>,
}

/// Choices side by side, across the rest of the row. Returns the one that was clicked.
pub fn segments(ui: &mut Ui, choices: &[Segment]) -> Option<usize> {
    let (whole, _) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::hover());
    ui.painter().rect_filled(whole, ROUND, theme::WELL);
    let width = whole.width() / choices.len() as f32;
    let mut clicked = None;
    for (index, choice) in choices.iter().enumerate() {
        let rect = Rect::from_min_size(whole.min + vec2(index as f32 * width, 0.0), vec2(width, ROW));
        let response = ui.interact(rect, ui.make_persistent_id(choice.label), Sense::click());
        let open = choice.refusal.is_none();
        let (fill, colour) = match (choice.selected, open, response.hovered()) {
            (true, true, _) => (theme::DEEP_TEAL, theme::TEAL),
            (true, false, _) => (theme::RAISED, theme::CORAL),
            (false, true, true) => (theme::RAISED, theme::TEXT),
            (false, true, false) => (theme::WELL, theme::DIM),
            (false, false, _) => (theme::WELL, theme::FAINT.gamma_multiply(0.55)),
        };
        ui.painter().rect_filled(rect.shrink(2.0), ROUND - 1, fill);
        ui.painter().text(rect.center(), Align2::CENTER_CENTER, choice.label, theme::body(), colour);
        focus_ring(ui, &response);
        response.widget_info(|| WidgetInfo::selected(Role::RadioButton, open, choice.selected, choice.label));
        if open && response.clicked() {
            clicked = Some(index);
        }
        response.on_hover_ui(|ui| {
            ui.label(choice.help);
            if let Some(reason) = &choice.refusal {
                ui.colored_label(theme::CORAL, format!("Not with these settings: {reason}."));
            }
        });
    }
    clicked
}

/// A switch with a caption. Returns whether it was clicked.
pub fn toggle(ui: &mut Ui, name: &str, caption: &str, on: bool, help: &str) -> bool {
    let caption =
        ui.painter().layout_no_wrap(caption.into(), theme::body(), if on { theme::TEXT } else { theme::DIM });
    let (rect, response) = ui.allocate_exact_size(vec2(caption.size().x + 42.0, ROW), Sense::click());
    let pill = Rect::from_min_size(rect.left_center() + vec2(2.0, -8.0), vec2(28.0, 16.0));
    let travel = ui.ctx().animate_bool(response.id, on);
    let painter = ui.painter();
    painter.rect_filled(pill, 8, theme::LINE.lerp_to_gamma(theme::TEAL, travel));
    painter.circle_filled(
        pill.left_center() + vec2(8.0 + 12.0 * travel, 0.0),
        6.0,
        if on { theme::WELL } else { theme::DIM },
    );
    painter.galley(pos2(pill.right() + 8.0, rect.center().y - caption.size().y / 2.0), caption, theme::TEXT);
    focus_ring(ui, &response);
    response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, on, name));
    response.on_hover_text(help).clicked()
}

/// A [`toggle`] for a parameter.
pub fn switch(ui: &mut Ui, host: &ParamSetter, param: &BoolParam, caption: &str, help: &str) {
    if toggle(ui, param.name(), caption, param.value(), help) {
        set(host, param, !param.value());
    }
}

/// Lays `buttons` out from the right end of a row, and gives what is left to `rest`.
pub fn with_buttons(ui: &mut Ui, buttons: impl FnOnce(&mut Ui), rest: impl FnOnce(&mut Ui)) {
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        buttons(ui);
        ui.with_layout(Layout::left_to_right(Align::Center), rest);
    });
}
