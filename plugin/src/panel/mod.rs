//! The panel: the room from above, a page of settings and the meters; under them the plots, and the status line.

mod context;
mod files;
mod input_check;
mod job;
mod learner;
mod levels;
mod meters;
mod missing_files;
mod observer;
mod pages;
mod plots;
mod preset_offer;
mod settings_file;
mod status;
#[cfg(test)]
mod tests;
mod theme;
mod top_view;
mod widgets;
mod window;
mod words;

use std::sync::Arc;
use std::time::Duration;

use egui::{
    Align2, CentralPanel, Frame, Margin, Rect, Role, ScrollArea, Sense, Stroke, Ui, UiBuilder, WidgetInfo,
    vec2,
};
use nice_plug::prelude::ParamSetter;

use self::context::Context;
use self::files::Files;
use self::learner::Learner;
use self::levels::Levels;
use self::missing_files::MissingFiles;
use self::observer::Observer;
use self::pages::Page;
use self::theme::GAP;
pub use self::window::{Editor, Host, editor};
use crate::session::Session;

/// In points.
const SIZE: [f32; 2] = [1060.0, 700.0];
const SMALLEST_SIZE: [f32; 2] = [920.0, 600.0];
const FRAME_TIME: Duration = Duration::from_millis(33);

struct Panel {
    session: Arc<Session>,
    page: Page,
    levels: Levels,
    files: Files,
    learner: Learner,
    observer: Observer,
    missing_files: MissingFiles,
}

impl Panel {
    fn new(session: Arc<Session>) -> Self {
        Self {
            session,
            page: Page::default(),
            levels: Levels::default(),
            files: Files::default(),
            learner: Learner::default(),
            observer: Observer::default(),
            missing_files: MissingFiles::default(),
        }
    }

    fn show(&mut self, ui: &mut Ui, host: &ParamSetter) {
        let session = Arc::clone(&self.session);
        let cx = Context::new(&session, host);
        self.levels.update(&session.link, ui.input(|input| input.unstable_dt).min(0.25));
        self.files.update(&cx);
        let played = cx.playing().map_or(&[][..], |design| &design.plan().routing);
        let last_channel = played.iter().chain(self.learner.channels()).max();
        let input = session.link.tap.read(last_channel.map_or(0, |last| last + 1));
        self.learner.update(&cx, &input);
        self.observer.update(&cx, &input);
        self.missing_files.update(&session);

        let strip =
            |vertical| Frame::new().fill(theme::BACKDROP).inner_margin(Margin::symmetric(16, vertical));
        egui::Panel::top("header")
            .frame(strip(10))
            .show_separator_line(false)
            .show(ui, |ui| self.header(ui, &cx));
        egui::Panel::bottom("status").frame(strip(9)).show_separator_line(false).show(ui, |ui| {
            status::show(ui, &cx, &self.levels, &self.files, &self.observer.input, &self.missing_files.paths);
        });
        let body = Frame::new().fill(theme::BACKDROP).inner_margin(Margin::symmetric(GAP as i8, 0));
        CentralPanel::default().frame(body).show(ui, |ui| self.body(ui, &cx));
        // Otherwise the panel rests until it is used, or the session's worker reports a change.
        if self.levels.are_moving()
            || self.files.is_busy()
            || self.learner.progress().is_some()
            || self.observer.is_busy()
            || self.missing_files.is_busy()
        {
            ui.ctx().request_repaint_after(FRAME_TIME);
        }
    }

    fn header(&mut self, ui: &mut Ui, cx: &Context) {
        ui.horizontal(|ui| {
            let (rect, _) = ui.allocate_exact_size(vec2(130.0, 28.0), Sense::hover());
            let painter = ui.painter();
            let mark = rect.left_center() + vec2(11.0, 0.0);
            painter.circle_stroke(mark, 7.0, Stroke::new(2.0, theme::TEAL));
            for side in [-10.5, 10.5] {
                painter.rect_filled(
                    Rect::from_center_size(mark + vec2(side, 0.0), vec2(3.0, 9.0)),
                    1.5,
                    theme::AMBER,
                );
            }
            painter.text(
                mark + vec2(21.0, 0.0),
                Align2::LEFT_CENTER,
                "Earframe",
                theme::strong(17.0),
                theme::TEXT,
            );
            for page in Page::ALL {
                if tab(ui, page.title(), page == self.page) {
                    self.page = page;
                }
            }
            let help = "Passes the input unchanged, with the same latency.";
            widgets::with_buttons(
                ui,
                |ui| widgets::switch(ui, cx.host, &cx.params.bypass, "Bypass", help),
                |_| {},
            );
        });
    }

    fn body(&mut self, ui: &mut Ui, cx: &Context) {
        let whole = ui.available_rect_before_wrap();
        // The upper row keeps its place as the status grows, so that no control moves under the pointer.
        let upper_height = (0.58 * ui.ctx().content_rect().height()).round();
        let (upper, lower) = whole.split_top_bottom_at_y(whole.top() + upper_height);
        let (view, rest) =
            upper.split_left_right_at_x(upper.left() + upper_height.min(0.36 * whole.width()).round());
        let (page, meters) = rest.split_left_right_at_x(rest.right() - 100.0);

        card(ui, "view", view, |ui| top_view::show(ui, cx, &self.levels, &self.observer.arrivals));
        card(
            ui,
            self.page.title(),
            page.with_min_x(page.left() + GAP).with_max_x(page.right() - GAP),
            |ui| {
                ScrollArea::vertical()
                    .auto_shrink(false)
                    .show(ui, |ui| self.page.show(ui, cx, &self.levels, &mut self.files, &mut self.learner));
            },
        );
        card(ui, "meters", meters, |ui| meters::show(ui, &self.levels, cx.playing()));

        let blank = plots::blank();
        let pitch = (lower.width() + GAP) / blank.len() as f32;
        for (index, (plot, curves)) in self.observer.figures.as_ref().unwrap_or(&blank).iter().enumerate() {
            let rect = Rect::from_min_size(
                lower.min + vec2(index as f32 * pitch, GAP),
                vec2(pitch, lower.height()) - vec2(GAP, GAP),
            );
            card(ui, index, rect, |ui| plot.show(ui, curves));
        }
    }
}

fn card(ui: &mut Ui, name: impl egui::AsIdSalt, rect: Rect, contents: impl FnOnce(&mut Ui)) {
    ui.painter().rect_filled(rect, 8, theme::CARD);
    let mut inside = ui.new_child(UiBuilder::new().id_salt(name).max_rect(rect.shrink2(vec2(14.0, 12.0))));
    inside.shrink_clip_rect(rect);
    contents(&mut inside);
}

fn tab(ui: &mut Ui, title: &str, is_open: bool) -> bool {
    let text = ui.painter().layout_no_wrap(title.into(), theme::strong(13.0), egui::Color32::PLACEHOLDER);
    let (rect, response) = ui.allocate_exact_size(vec2(text.size().x + 22.0, 28.0), Sense::click());
    if is_open {
        ui.painter().rect_filled(rect, theme::ROUND, theme::RAISED);
    }
    let colour = if is_open || response.hovered() { theme::TEXT } else { theme::DIM };
    ui.painter().galley(rect.center() - text.size() / 2.0, text, colour);
    widgets::focus_ring(ui, &response);
    response.widget_info(|| WidgetInfo::selected(Role::Tab, true, is_open, title));
    response.clicked()
}
