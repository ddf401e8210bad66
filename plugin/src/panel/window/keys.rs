//! Passes the keys that the panel does not use on to the host, so that the space bar still starts playback.
//!
//! On X11 and Windows baseview takes every key once the panel has been clicked. On macOS it passes them on.
//! Its egui adapter drops the function keys, and Ctrl with a capital or a sign, before they get here.

use egui::{Context, Event, Key};
use raw_window_handle::HasWindowHandle;

use self::system::Parent;

/// Keys that are no character, with their X11 keysyms and their Windows virtual-key codes.
const NAMED_KEYS: [(Key, u32, u16); 14] = [
    (Key::Space, 0x20, 0x20),
    (Key::Backspace, 0xff08, 0x08),
    (Key::Enter, 0xff0d, 0x0d),
    (Key::Escape, 0xff1b, 0x1b),
    (Key::Home, 0xff50, 0x24),
    (Key::ArrowLeft, 0xff51, 0x25),
    (Key::ArrowUp, 0xff52, 0x26),
    (Key::ArrowRight, 0xff53, 0x27),
    (Key::ArrowDown, 0xff54, 0x28),
    (Key::PageUp, 0xff55, 0x21),
    (Key::PageDown, 0xff56, 0x22),
    (Key::End, 0xff57, 0x23),
    (Key::Insert, 0xff63, 0x2d),
    (Key::Delete, 0xffff, 0x2e),
];

/// What has the keyboard, in rising order of the keys that it uses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Focus {
    Nothing,
    /// A control has been reached with Tab, or a menu is open.
    Control,
    Text,
}

impl Focus {
    fn of(context: &Context) -> Self {
        if context.text_edit_focused() {
            Self::Text
        } else if context.egui_wants_keyboard_input() || context.any_popup_open() {
            Self::Control
        } else {
            Self::Nothing
        }
    }

    fn uses(self, key: Key) -> bool {
        use Key::*;
        match key {
            Tab => true,
            ArrowLeft | ArrowRight | ArrowUp | ArrowDown | Enter | Space | Escape | Delete | Backspace => {
                self >= Self::Control
            }
            _ => self == Self::Text,
        }
    }
}

pub struct KeyRelay {
    parent: Parent,
    /// At the end of the last frame.
    focus: Focus,
    /// Those that the host has seen go down. It sees no other come up.
    held: Vec<Key>,
}

impl KeyRelay {
    pub fn new(window: &impl HasWindowHandle) -> Option<Self> {
        Some(Self {
            parent: Parent::of(window.window_handle().ok()?.as_raw())?,
            focus: Focus::Nothing,
            held: Vec::new(),
        })
    }

    /// For the end of each frame. A key that gave up the focus, or followed a click that took it, was used.
    pub fn pass_on(&mut self, context: &Context) {
        let focus = std::mem::replace(&mut self.focus, Focus::of(context)).max(self.focus);
        let (events, modifiers) = context.input(|input| (input.raw.events.clone(), input.modifiers));
        for event in events {
            match event {
                Event::Key { key, pressed, modifiers, .. } => {
                    let was_held = self.held.extract_if(.., |held| *held == key).count() > 0;
                    let is_spare = if pressed { !focus.uses(key) } else { was_held };
                    if let Some(symbol) = Symbol::of(key).filter(|_| is_spare) {
                        self.held.extend(pressed.then_some(key));
                        self.parent.send(symbol, pressed, modifiers);
                    }
                }
                // Capitals and signs come only as text.
                Event::Text(text) if focus != Focus::Text => {
                    let signs =
                        text.bytes().filter(|byte| byte.is_ascii_uppercase() || byte.is_ascii_punctuation());
                    for (sign, pressed) in signs.flat_map(|sign| [(sign, true), (sign, false)]) {
                        self.parent.send(Symbol::Character(sign), pressed, modifiers);
                    }
                }
                _ => {}
            }
        }
    }
}

/// What is on a key.
#[derive(Clone, Copy)]
pub enum Symbol {
    /// Its place in [`NAMED_KEYS`].
    Named(usize),
    /// In ASCII, which X11's keysyms begin with.
    Character(u8),
}

impl Symbol {
    fn of(key: Key) -> Option<Self> {
        match key.name().as_bytes() {
            [character] => Some(Self::Character(character.to_ascii_lowercase())),
            _ => NAMED_KEYS.iter().position(|named| named.0 == key).map(Self::Named),
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    use egui::Modifiers;
    use raw_window_handle::RawWindowHandle;
    use x11rb::connection::Connection;
    use x11rb::protocol::xproto::{
        ConnectionExt, EventMask, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyButMask, KeyPressEvent,
    };
    use x11rb::rust_connection::RustConnection;

    use super::{NAMED_KEYS, Symbol};

    pub struct Parent {
        display: RustConnection,
        child: u32,
    }

    impl Parent {
        pub fn of(child: RawWindowHandle) -> Option<Self> {
            Some(Self {
                child: crate::panel::window::first_frame::x11_id(child)?,
                display: x11rb::connect(None).ok()?.0,
            })
        }

        pub fn send(&self, symbol: Symbol, pressed: bool, modifiers: Modifiers) -> Option<()> {
            let keysym = match symbol {
                Symbol::Named(index) => NAMED_KEYS[index].1,
                Symbol::Character(character) => character.into(),
            };
            let tree = self.display.query_tree(self.child).ok()?.reply().ok()?;
            let masks = [
                (modifiers.shift, KeyButMask::SHIFT),
                (modifiers.ctrl, KeyButMask::CONTROL),
                (modifiers.alt, KeyButMask::MOD1),
            ];
            let (response_type, wanted) = if pressed {
                (KEY_PRESS_EVENT, EventMask::KEY_PRESS)
            } else {
                (KEY_RELEASE_EVENT, EventMask::KEY_RELEASE)
            };
            let event = KeyPressEvent {
                response_type,
                detail: self.keycode(keysym)?,
                root: tree.root,
                event: tree.parent,
                state: masks
                    .into_iter()
                    .filter(|mask| mask.0)
                    .fold(KeyButMask::default(), |all, mask| all | mask.1),
                same_screen: true,
                ..KeyPressEvent::default()
            };
            self.display.send_event(true, tree.parent, wanted, event).ok()?.check().ok()
        }

        fn keycode(&self, keysym: u32) -> Option<u8> {
            let (first, last) = (self.display.setup().min_keycode, self.display.setup().max_keycode);
            let map = self.display.get_keyboard_mapping(first, last - first + 1).ok()?.reply().ok()?;
            let place = map.keysyms.iter().position(|&found| found == keysym)?;
            Some(first + (place / usize::from(map.keysyms_per_keycode)) as u8)
        }
    }
}

#[cfg(windows)]
#[expect(unsafe_code, reason = "it posts a message to the host's window")]
mod system {
    use egui::Modifiers;
    use raw_window_handle::RawWindowHandle;
    use windows_sys::Win32::UI::Input::KeyboardAndMouse::{MAPVK_VK_TO_VSC, MapVirtualKeyW, VkKeyScanW};
    use windows_sys::Win32::UI::WindowsAndMessaging::{GetParent, PostMessageW, WM_KEYDOWN, WM_KEYUP};

    use super::{NAMED_KEYS, Symbol};

    /// A key message's flags for one stroke, and for one that ends.
    const ONCE: u32 = 1;
    const RELEASED: u32 = 0b11 << 30;

    pub struct Parent {
        child: isize,
    }

    impl Parent {
        pub fn of(child: RawWindowHandle) -> Option<Self> {
            let RawWindowHandle::Win32(child) = child else { return None };
            Some(Self { child: child.hwnd.get() })
        }

        /// The host reads the modifiers from the keyboard itself.
        pub fn send(&self, symbol: Symbol, pressed: bool, _: Modifiers) -> Option<()> {
            let (message, flags) = if pressed { (WM_KEYDOWN, ONCE) } else { (WM_KEYUP, ONCE | RELEASED) };
            // SAFETY: these take plain values, and fail harmlessly on a window that is gone.
            unsafe {
                let code = match symbol {
                    Symbol::Named(index) => NAMED_KEYS[index].2,
                    Symbol::Character(character) => VkKeyScanW(character.into()) as u16 & 0xff,
                };
                let details = flags | MapVirtualKeyW(code.into(), MAPVK_VK_TO_VSC) << 16;
                (PostMessageW(GetParent(self.child as _), message, code.into(), details as isize) != 0)
                    .then_some(())
            }
        }
    }
}
