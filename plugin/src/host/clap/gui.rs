//! CLAP's editor, which is always embedded.

use clack_extensions::gui::{
    AspectRatioStrategy, GuiApiType, GuiConfiguration, GuiResizeHints, GuiSize, HostGui, PluginGuiImpl,
    Window,
};
use clack_plugin::prelude::PluginError;

use super::MainThread;
use crate::host::window::{WindowSize, parent_handle};

fn require(is_done: bool, failure: &'static str) -> Result<(), PluginError> {
    is_done.then_some(()).ok_or(PluginError::Message(failure))
}

fn to_clap(WindowSize { width, height }: WindowSize) -> GuiSize {
    GuiSize { width, height }
}

impl PluginGuiImpl for MainThread<'_> {
    fn is_api_supported(&self, configuration: GuiConfiguration) -> bool {
        Some(configuration) == self.get_preferred_api()
    }

    fn get_preferred_api(&self) -> Option<GuiConfiguration<'_>> {
        Some(GuiConfiguration { api_type: GuiApiType::default_for_current_platform()?, is_floating: false })
    }

    /// The window itself is made when it has a parent, by which time its scale and size are known.
    fn create(&self, configuration: GuiConfiguration) -> Result<(), PluginError> {
        require(
            self.is_api_supported(configuration),
            "the editor needs a parent window of the system's own kind",
        )
    }

    fn destroy(&self) {
        self.window.close();
    }

    fn set_scale(&self, scale: f64) -> Result<(), PluginError> {
        require(self.window.set_scale(scale), "the scale is not taken")
    }

    fn get_size(&self) -> Option<GuiSize> {
        Some(to_clap(self.window.size()))
    }

    fn can_resize(&self) -> bool {
        true
    }

    fn get_resize_hints(&self) -> Option<GuiResizeHints> {
        let strategy = AspectRatioStrategy::Disregard;
        Some(GuiResizeHints { can_resize_horizontally: true, can_resize_vertically: true, strategy })
    }

    fn adjust_size(&self, size: GuiSize) -> Option<GuiSize> {
        Some(to_clap(self.window.adjust(WindowSize::new(size.width, size.height))))
    }

    fn set_size(&self, size: GuiSize) -> Result<(), PluginError> {
        require(
            self.window.set_size(WindowSize::new(size.width, size.height)),
            "the window cannot be resized",
        )
    }

    fn set_parent(&self, parent: Window) -> Result<(), PluginError> {
        let parent =
            parent_handle(parent.as_generic_ptr()).ok_or(PluginError::Message("the parent is null"))?;
        let host = self.shared.host;
        let gui = host.get_extension::<HostGui>();
        let resize = move |size: WindowSize| {
            gui.is_some_and(|gui| gui.request_resize(&host, size.width, size.height).is_ok())
        };
        self.window
            .open(self.instance(), parent, resize, move || host.request_callback())
            .map_err(PluginError::Error)
    }

    fn set_transient(&self, _: Window) -> Result<(), PluginError> {
        Err(PluginError::Message("the editor does not float"))
    }

    fn show(&self) -> Result<(), PluginError> {
        require(self.window.set_visible(true), "the window cannot be shown")
    }

    fn hide(&self) -> Result<(), PluginError> {
        require(self.window.set_visible(false), "the window cannot be hidden")
    }
}
