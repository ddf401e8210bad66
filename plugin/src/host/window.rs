//! The editor inside a host's window. All of this is for the host's main thread.

use std::cell::{Cell, RefCell};
use std::error::Error;
use std::ffi::{c_ulong, c_void};
use std::ptr::NonNull;
use std::rc::Rc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize, Size};
use nice_plug::editor::{
    Editor, EditorHandle, HostCallbacks, HostMainThreadCaller, HostMethods, ParentWindowHandle, SpawnedEditor,
};
use nice_plug_egui::EguiEditorHandle;

use super::Instance;
use crate::panel;

/// In physical pixels, or in points on macOS, as both formats count.
pub type WindowSize = NativeSize<u32>;

type Open = SpawnedEditor<EguiEditorHandle>;

/// The editor, open or closed. It keeps its page and its size in between.
pub struct Window {
    editor: panel::Editor,
    /// Cloned for each use, since a host may call back while it resizes.
    open: RefCell<Option<Rc<Open>>>,
    /// Pixels to the point, if the host has said.
    scale: Cell<Option<f64>>,
    /// The size that it last had, or that the host has asked for while it is closed.
    size_points: Cell<LogicalSize<f64>>,
}

impl Window {
    pub fn new(instance: &Instance) -> Self {
        let editor = instance.editor();
        let size_points = Cell::new(editor.size().cast().to_logical(1.0));
        Self { editor, open: RefCell::default(), scale: Cell::default(), size_points }
    }

    /// Opens it in `parent`. `resize` asks the host for another size, and says whether that was granted.
    /// `call_main_thread` may be called from any thread, and must bring about a call of [`Self::serve`].
    pub fn open(
        &self,
        instance: &Instance,
        parent: ParentWindowHandle,
        resize: impl Fn(WindowSize) -> bool + Clone + 'static,
        call_main_thread: impl Fn() + Send + 'static,
    ) -> Result<(), Box<dyn Error>> {
        self.close();
        instance.start()?;
        let announced = self.size();
        let methods = HostMethods {
            callbacks: Box::new(Callback(resize.clone())),
            main_thread_caller: Box::new(Callback(call_main_thread)),
        };
        let context = GuiContext::new(instance.outbox.clone());
        let open =
            Rc::new(self.editor.spawn(Some(parent), false, self.scale.get(), context, Some(methods))?);
        open.window.show()?;
        self.open.replace(Some(open));
        // The system may have a scale that the host did not mention.
        self.set_size(NativeSize::from_size(self.size_points.get().into(), self.scale()));
        if self.size() != announced {
            resize(self.size());
        }
        Ok(())
    }

    pub fn close(&self) {
        if let Some(open) = self.open.take() {
            self.size_points.set(open.window.size().logical);
        }
    }

    pub fn set_visible(&self, is_visible: bool) -> bool {
        self.opened().is_some_and(|open| {
            let Open { handle, window } = &*open;
            if is_visible { handle.show(window) } else { handle.hide(window) }.is_ok()
        })
    }

    /// Passes on what the window has asked of the host from its own thread.
    pub fn serve(&self) {
        if let Some(open) = self.opened() {
            open.window.host_main_thread_callback();
        }
    }

    /// Says whether the scale is taken. On macOS the system scales by itself.
    pub fn set_scale(&self, scale: f64) -> bool {
        let is_taken = !cfg!(target_os = "macos") && scale.is_finite() && scale > 0.0;
        if is_taken {
            self.scale.set(Some(scale));
        }
        is_taken && self.opened().is_none_or(|open| open.window.suggest_fallback_scale_factor(scale).is_ok())
    }

    pub fn size(&self) -> WindowSize {
        let points = self.opened().map_or(self.size_points.get(), |open| open.window.size().logical);
        NativeSize::from_size(points.into(), self.scale())
    }

    /// The nearest size that it can have.
    pub fn adjust(&self, size: WindowSize) -> WindowSize {
        self.editor.resize_hint().adjust_size(size, self.size(), self.scale())
    }

    pub fn set_size(&self, size: WindowSize) -> bool {
        let size = self.adjust(size);
        self.size_points.set(size.cast().to_logical(self.scale()));
        self.opened().is_none_or(|open| size == self.size() || open.window.resize(size).is_ok())
    }

    fn opened(&self) -> Option<Rc<Open>> {
        self.open.borrow().clone()
    }

    fn scale(&self) -> f64 {
        self.opened().map(|open| open.window.size().scale_factor).or(self.scale.get()).unwrap_or(1.0)
    }
}

/// A window as both formats name it: an X11 window's number, an `NSView` or an `HWND`.
pub fn parent_handle(parent: *mut c_void) -> Option<ParentWindowHandle> {
    let parent = NonNull::new(parent)?;
    Some(if cfg!(target_os = "macos") {
        ParentWindowHandle::AppKitNsView(parent)
    } else if cfg!(windows) {
        ParentWindowHandle::Win32Hwnd(parent.addr().cast_signed())
    } else {
        ParentWindowHandle::XlibWindow(parent.addr().get() as c_ulong)
    })
}

/// A closure, as the window wants it.
struct Callback<F>(F);

impl<F: Fn(WindowSize) -> bool + 'static> HostCallbacks for Callback<F> {
    fn request_resize(&mut self, size: Size, scale: f64) -> Result<(), Box<dyn Error>> {
        if self.0(NativeSize::from_size(size, scale)) { Ok(()) } else { Err("the host refused".into()) }
    }

    // The host finds the window empty, and closes it when the user does.
    fn destroyed(&mut self) {}
}

impl<F: Fn() + Send + 'static> HostMainThreadCaller for Callback<F> {
    fn call_main_thread(&mut self) {
        self.0();
    }
}
