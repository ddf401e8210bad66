//! The panel in a host's window.

use std::sync::Arc;

use nice_plug::context::gui::{GuiContext, GuiContextInner, ParamSetter};
use nice_plug::editor::ResizeHint;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier};

use super::{Panel, SIZE, SMALLEST_SIZE, theme};
use crate::session::Session;

pub type Editor = EguiEditor<Window>;

/// Where the panel's edits go.
pub trait Host: GuiContextInner {
    /// Called after each frame, with no lock of the session's held.
    fn pass_on_edits(&self);
}

pub struct Window {
    panel: Panel,
    host: Arc<dyn Host>,
    /// Kept from the opening of a window until its first frame.
    opening: Option<Box<dyn Send>>,
}

/// An editor that draws when it is used, while something on it moves, and when `repaint` asks.
pub fn editor(session: Arc<Session>, host: Arc<dyn Host>, repaint: RepaintNotifier) -> Editor {
    let smallest = LogicalSize::from(SMALLEST_SIZE);
    nice_plug_egui::create_egui_editor(
        EguiEditorState::from_size(LogicalSize::<f32>::from(SIZE), 1.0),
        repaint,
        EguiNiceSettings::new()
            .with_tile("Earframe")
            .with_resize_hint(ResizeHint::resizable().with_min_logical_size(smallest)),
        Window { panel: Panel::new(session), host, opening: None },
    )
    .expect("the adapter always makes one")
}

impl NiceEguiApp for Window {
    fn build(
        &mut self,
        context: egui::Context,
        _: GuiContext,
        _frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        #[cfg(target_os = "linux")]
        self.opening.replace(Box::new(super::first_frame::FirstFrame::ask(_frame.baseview_window())));
        theme::install(&context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut Frame) {
        self.opening = None;
        let window = ResizableWindow::new("window").min_size(SMALLEST_SIZE.into());
        window.show(ui, |ui| self.panel.show(ui, &ParamSetter::new(&*self.host)));
        self.host.pass_on_edits();
    }
}
