//! Editors in real windows, on the X display that the tests are run under.

#![expect(unsafe_code, reason = "a host hands the plugin a raw window")]

use std::collections::HashSet;
use std::process::{Child, Command};

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ConfigureWindowAux, ConnectionExt, CreateWindowAux, EventMask, ImageFormat, WindowClass,
};
use x11rb::rust_connection::RustConnection;

use crate::{clap, vst3};

/// Red, green and blue.
pub type Colour = [u8; 3];

/// A window of the host's, with a plugin's editor in it.
pub struct Editor {
    display: RustConnection,
    window: u32,
    /// Of its left edge on the screen. Its top is the screen's.
    x: i16,
    /// In pixels.
    pub size: [u16; 2],
}

impl Editor {
    fn empty(x: i16, size @ [width, height]: [u16; 2]) -> Self {
        let (display, screen) =
            x11rb::connect(None).expect("no X display; run these tests with `cargo xtask hosts`");
        let (root, window) = (display.setup().roots[screen].root, display.generate_id().unwrap());
        let unmanaged =
            CreateWindowAux::new().override_redirect(1).background_pixel(0).event_mask(EventMask::KEY_PRESS);
        display
            .create_window(0, window, root, x, 0, width, height, 0, WindowClass::INPUT_OUTPUT, 0, &unmanaged)
            .unwrap();
        display.map_window(window).unwrap().check().unwrap();
        Self { display, window, x, size }
    }

    /// Opens a CLAP's editor with its left edge at `x`.
    pub fn open(host: &mut clap::Host, x: i16, scale: f64) -> Self {
        let plugin = host.instance.plugin_handle();
        let gui: PluginGui = plugin.get_extension().unwrap();
        gui.create(&plugin, GuiConfiguration { api_type: GuiApiType::X11, is_floating: false }).unwrap();
        gui.set_scale(&plugin, scale).unwrap();
        let size = gui.get_size(&plugin).unwrap();
        let editor = Self::empty(x, [size.width as u16, size.height as u16]);
        // SAFETY: the window exists until `close` has destroyed the editor.
        unsafe { gui.set_parent(&plugin, Window::from_x11_handle(editor.window as _)) }.unwrap();
        gui.show(&plugin).unwrap();
        editor
    }

    /// Opens a VST3's editor, which closes when its host is dropped.
    pub fn open_vst3(host: &mut vst3::Host) -> Self {
        let mut editor = None;
        host.open_editor(|size| editor.insert(Self::empty(0, size)).window);
        editor.unwrap()
    }

    /// As when the user drags the host's frame. The plugin may answer with another size.
    pub fn resize(&mut self, host: &mut clap::Host, [width, height]: [u32; 2]) {
        let plugin = host.instance.plugin_handle();
        let gui: PluginGui = plugin.get_extension().unwrap();
        let size = gui.adjust_size(&plugin, GuiSize { width, height }).unwrap();
        let change = ConfigureWindowAux::new().width(size.width).height(size.height);
        self.display.configure_window(self.window, &change).unwrap().check().unwrap();
        gui.set_size(&plugin, size).unwrap();
        self.size = [size.width as u16, size.height as u16];
    }

    /// What is on the screen, row by row.
    pub fn pixels(&self) -> Vec<Colour> {
        let [width, height] = self.size;
        let image = self.display.get_image(ImageFormat::Z_PIXMAP, self.window, 0, 0, width, height, !0);
        image.unwrap().reply().unwrap().data.chunks(4).map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect()
    }

    /// Whether the window has the many shades of drawn text and curves, right down to its bottom tenth.
    pub fn is_drawn(&self) -> bool {
        let pixels = self.pixels();
        pixels[pixels.len() * 9 / 10..].iter().collect::<HashSet<_>>().len() > 100
    }

    /// The centres on the screen, from the top down, of the patches of one colour that have room for a
    /// rectangle of this size. Of patches side by side, only one is found.
    pub fn find(&self, colour: Colour, size: [usize; 2]) -> Vec<[usize; 2]> {
        self.find_from(0, colour, size)
    }

    /// The same, from the column `left` of the editor rightwards.
    pub fn find_from(&self, left: usize, colour: Colour, [width, height]: [usize; 2]) -> Vec<[usize; 2]> {
        let pixels = self.pixels();
        let rows: Vec<_> = pixels.chunks(self.size[0].into()).collect();
        let place = |y: usize| {
            let is_filled = |x: usize| {
                rows[y..y + height].iter().all(|row| row[x..x + width].iter().all(|&at| at == colour))
            };
            (left..rows[y].len() - width).find(|&x| rows[y][x] == colour && is_filled(x))
        };
        let places: Vec<_> = (0..rows.len() - height).map(|y| Some([place(y)?, y])).collect();
        let patches = places.split(Option::is_none).filter_map(|patch| *patch.get(patch.len() / 2)?);
        patches.map(|[x, y]| [self.x as usize + x + width / 2, y + height / 2]).collect()
    }

    /// The keysyms of the keys that have reached the host's window since this was last called.
    pub fn keys(&self) -> Vec<u32> {
        let events = std::iter::from_fn(|| self.display.poll_for_event().unwrap());
        let codes =
            events.filter_map(|event| if let Event::KeyPress(key) = event { Some(key.detail) } else { None });
        codes
            .map(|code| self.display.get_keyboard_mapping(code, 1).unwrap().reply().unwrap().keysyms[0])
            .collect()
    }

    /// Closes a CLAP's editor, and then the window.
    pub fn close(self, host: &mut clap::Host) {
        let plugin = host.instance.plugin_handle();
        plugin.get_extension::<PluginGui>().unwrap().destroy(&plugin);
    }
}

/// Whether any pixel of the screen has this red, green and blue.
pub fn screen_has_colour([red, green, blue]: Colour) -> bool {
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
