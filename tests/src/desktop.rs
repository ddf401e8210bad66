//! Editors in real windows, on the X display that the tests are run under.

#![expect(unsafe_code, reason = "a host hands the plugin a raw window")]

use std::collections::HashSet;
use std::process::{Child, Command};

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, CreateWindowAux, ImageFormat, WindowClass};
use x11rb::rust_connection::RustConnection;

use crate::clap::Host;

/// A window of the host's, with a plugin's editor in it.
pub struct Editor {
    display: RustConnection,
    /// The host's window.
    pub window: u32,
    /// In pixels.
    pub size: [u16; 2],
}

impl Editor {
    /// Opens the editor with its left edge at `x`.
    pub fn open(host: &mut Host, x: i16, scale: f64) -> Self {
        let (display, screen) =
            x11rb::connect(None).expect("no X display; run these tests with `cargo xtask hosts`");
        let plugin = host.instance.plugin_handle();
        let gui: PluginGui = plugin.get_extension().unwrap();
        gui.create(&plugin, GuiConfiguration { api_type: GuiApiType::X11, is_floating: false }).unwrap();
        gui.set_scale(&plugin, scale).unwrap();
        let size = gui.get_size(&plugin).unwrap();
        let [width, height] = [size.width as u16, size.height as u16];
        let (root, window) = (display.setup().roots[screen].root, display.generate_id().unwrap());
        let unmanaged = CreateWindowAux::new().override_redirect(1).background_pixel(0);
        display
            .create_window(0, window, root, x, 0, width, height, 0, WindowClass::INPUT_OUTPUT, 0, &unmanaged)
            .unwrap();
        display.map_window(window).unwrap().check().unwrap();
        // SAFETY: the window exists until `close` has destroyed the editor.
        unsafe { gui.set_parent(&plugin, Window::from_x11_handle(window.into())) }.unwrap();
        // Real hosts take their time here.
        std::thread::sleep(std::time::Duration::from_millis(200));
        gui.show(&plugin).unwrap();
        Self { display, window, size: [width, height] }
    }

    /// As when the user drags the host's frame. The plugin may answer with another size.
    pub fn resize(&mut self, host: &mut Host, [width, height]: [u32; 2]) {
        let plugin = host.instance.plugin_handle();
        let gui: PluginGui = plugin.get_extension().unwrap();
        let size = gui.adjust_size(&plugin, GuiSize { width, height }).unwrap();
        let change = ConfigureWindowAux::new().width(size.width).height(size.height);
        self.display.configure_window(self.window, &change).unwrap().check().unwrap();
        gui.set_size(&plugin, size).unwrap();
        self.size = [size.width as u16, size.height as u16];
    }

    /// What is on the screen, four bytes to a pixel.
    pub fn pixels(&self) -> Vec<u8> {
        let [width, height] = self.size;
        self.display
            .get_image(ImageFormat::Z_PIXMAP, self.window, 0, 0, width, height, !0)
            .unwrap()
            .reply()
            .unwrap()
            .data
    }

    /// Whether the window has the many shades of drawn text and curves, right down to its bottom tenth.
    pub fn is_drawn(&self) -> bool {
        let pixels = self.pixels();
        let bottom = &pixels.as_chunks::<4>().0[pixels.len() / 4 * 9 / 10..];
        bottom.iter().collect::<HashSet<_>>().len() > 100
    }

    /// Closes the editor, and then the window.
    pub fn close(self, host: &mut Host) {
        let plugin = host.instance.plugin_handle();
        plugin.get_extension::<PluginGui>().unwrap().destroy(&plugin);
    }
}

/// Whether any pixel of the screen has this red, green and blue.
pub fn screen_has_colour([red, green, blue]: [u8; 3]) -> bool {
    let (display, screen) = x11rb::connect(None).unwrap();
    let screen = &display.setup().roots[screen];
    let image = display.get_image(
        ImageFormat::Z_PIXMAP,
        screen.root,
        0,
        0,
        screen.width_in_pixels,
        screen.height_in_pixels,
        !0,
    );
    image.unwrap().reply().unwrap().data.chunks(4).any(|pixel| pixel[..3] == [blue, green, red])
}

/// A program that is ended when this is dropped.
pub struct Running(pub Child);

impl Running {
    /// Starts it.
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Asked and not killed, so that a server clears its shared memory away.
        drop(Command::new("kill").arg(self.0.id().to_string()).output());
        drop(self.0.wait());
    }
}
