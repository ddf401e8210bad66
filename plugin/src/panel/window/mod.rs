//! The panel in a host's window.

#[cfg(target_os = "linux")]
mod first_frame;
#[cfg(not(target_os = "macos"))]
mod keys;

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
    #[cfg(target_os = "linux")]
    first_frame: Option<first_frame::FirstFrame>,
    #[cfg(not(target_os = "macos"))]
    keys: Option<keys::KeyRelay>,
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
        Window {
            panel: Panel::new(session),
            host,
            #[cfg(target_os = "linux")]
            first_frame: None,
            #[cfg(not(target_os = "macos"))]
            keys: None,
        },
    )
    .expect("the adapter always makes one")
}

impl NiceEguiApp for Window {
    fn build(
        &mut self,
        context: egui::Context,
        _: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        let window = frame.baseview_window();
        #[cfg(target_os = "linux")]
        {
            self.first_frame = first_frame::FirstFrame::ask(window);
        }
        #[cfg(not(target_os = "macos"))]
        {
            self.keys = keys::KeyRelay::new(window);
        }
        self.panel.files.blank_dialog = rfd::FileDialog::new().set_parent(window);
        theme::install(&context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut Frame) {
        #[cfg(target_os = "linux")]
        self.first_frame.take();
        let window = ResizableWindow::new("window").min_size(SMALLEST_SIZE.into());
        window.show(ui, |ui| self.panel.show(ui, &ParamSetter::new(&*self.host)));
        self.host.pass_on_edits();
        #[cfg(not(target_os = "macos"))]
        self.keys.iter_mut().for_each(|keys| keys.pass_on(ui.ctx()));
    }
}
