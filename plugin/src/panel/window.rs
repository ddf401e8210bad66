//! The panel in a host's window.

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::ResizeHint;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier};

use super::{Panel, SIZE, SMALLEST_SIZE, theme};
use crate::session::{Session, Worker};

pub type Editor = EguiEditor<Window>;

pub struct Window {
    panel: Panel,
    worker: Arc<Worker>,
    host: Option<GuiContext>,
    /// Kept from the opening of a window until its first frame.
    opening: Option<Box<dyn Send>>,
}

pub fn editor(session: Arc<Session>, worker: Arc<Worker>) -> Option<Editor> {
    let smallest = LogicalSize::from(SMALLEST_SIZE);
    nice_plug_egui::create_egui_editor(
        EguiEditorState::from_size(LogicalSize::<f32>::from(SIZE), 1.0),
        RepaintNotifier::new(),
        EguiNiceSettings::new()
            .with_tile("Earframe")
            .with_resize_hint(ResizeHint::resizable().with_min_logical_size(smallest)),
        Window { panel: Panel::new(session), worker, host: None, opening: None },
    )
}

impl NiceEguiApp for Window {
    fn build(
        &mut self,
        context: egui::Context,
        host: GuiContext,
        _frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        #[cfg(target_os = "linux")]
        self.opening.replace(Box::new(super::first_frame::FirstFrame::ask(_frame.baseview_window())));
        theme::install(&context);
        self.host = Some(host);
        Ok(self.worker.start()?)
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut Frame) {
        self.opening = None;
        if let Some(host) = &self.host {
            let window = ResizableWindow::new("window").min_size(SMALLEST_SIZE.into());
            window.show(ui, |ui| self.panel.show(ui, &host.param_setter()));
        }
    }
}
