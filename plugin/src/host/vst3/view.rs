//! VST3's editor. The host calls all of this on its main thread.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_void};
use std::ptr::null_mut;
use std::rc::Rc;
use std::sync::Arc;

use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::component::Component;
use super::ffi::{answer, verdict};
use super::handler::Handler;
use super::run_loop::Timer;
use crate::host::Instance;
use crate::host::window::{Window, WindowSize, parent_handle};

const PLATFORM: FIDString = if cfg!(target_os = "macos") {
    kPlatformTypeNSView
} else if cfg!(windows) {
    kPlatformTypeHWND
} else {
    kPlatformTypeX11EmbedWindowID
};

/// It shares the plugin's parts, as a host may release the two in either order.
pub struct View {
    window: Arc<Window>,
    instance: Arc<Instance>,
    handler: Arc<Handler>,
    /// The host's window.
    frame: Rc<RefCell<Option<ComPtr<IPlugFrame>>>>,
    /// This view, as the host knows it.
    this: Cell<*mut IPlugView>,
    is_attached: Cell<bool>,
    timer: Cell<Option<Timer>>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl View {
    pub fn create(component: &Component) -> Option<ComPtr<IPlugView>> {
        let view = ComWrapper::new(Self {
            window: Arc::clone(&component.window),
            instance: Arc::clone(&component.instance),
            handler: Arc::clone(&component.handler),
            frame: Rc::default(),
            this: Cell::new(null_mut()),
            is_attached: Cell::default(),
            timer: Cell::default(),
        });
        view.to_com_ptr().inspect(|pointer| view.this.set(pointer.as_ptr()))
    }

    fn detach(&self) {
        self.timer.set(None);
        if self.is_attached.take() {
            self.window.close();
        }
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.detach();
    }
}

fn rect_of(size: WindowSize) -> ViewRect {
    ViewRect { left: 0, top: 0, right: size.width as i32, bottom: size.height as i32 }
}

fn size_of(rect: &ViewRect) -> WindowSize {
    WindowSize::new(rect.right.abs_diff(rect.left), rect.bottom.abs_diff(rect.top))
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        // SAFETY: VST3's pointer contract; a name ends with a zero.
        verdict(!platform.is_null() && unsafe { CStr::from_ptr(platform) == CStr::from_ptr(PLATFORM) })
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        // SAFETY: VST3's pointer contract.
        let is_supported = unsafe { self.isPlatformTypeSupported(platform) } == kResultOk;
        let Some(parent) = parent_handle(parent).filter(|_| is_supported) else { return kInvalidArgument };
        self.handler.note_main_thread();
        let (frame, this) = (Rc::clone(&self.frame), self.this.get());
        let resize = move |size| {
            let frame = frame.borrow().clone();
            // SAFETY: the window that calls this is closed before the view is dropped.
            frame.is_some_and(|frame| unsafe { frame.resizeView(this, &mut rect_of(size)) } == kResultOk)
        };
        // Only an X11 window has a thread of its own, and the timer looks for its requests.
        self.is_attached.set(self.window.open(&self.instance, parent, resize, || {}).is_ok());
        let (window, handler, outbox) =
            (Arc::clone(&self.window), Arc::clone(&self.handler), Arc::clone(&self.instance.outbox));
        let tick = move || {
            window.serve();
            handler.deliver(&outbox);
        };
        let run_loop = self.frame.borrow().as_ref().and_then(ComPtr::cast);
        self.timer.set(run_loop.and_then(|run_loop| Timer::start(run_loop, tick)));
        verdict(self.is_attached.get())
    }

    unsafe fn removed(&self) -> tresult {
        self.detach();
        // The last edits may not have had their tick.
        self.handler.deliver(&self.instance.outbox);
        kResultOk
    }

    // The window gets these from the system, and whatever the host catches first is the host's.
    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, _: char16, _: i16, _: i16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: char16, _: i16, _: i16) -> tresult {
        kResultFalse
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultFalse
    }

    unsafe fn getSize(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: VST3's pointer contract.
        unsafe { answer(rect, Some(rect_of(self.window.size()))) }
    }

    unsafe fn onSize(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: VST3's pointer contract.
        verdict(unsafe { rect.as_ref() }.is_some_and(|rect| self.window.set_size(size_of(rect))))
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        // SAFETY: VST3's pointer contract.
        self.frame.replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
        kResultOk
    }

    unsafe fn canResize(&self) -> tresult {
        kResultTrue
    }

    unsafe fn checkSizeConstraint(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: VST3's pointer contract.
        let Some(rect) = (unsafe { rect.as_mut() }) else { return kInvalidArgument };
        let size = self.window.adjust(size_of(rect));
        (rect.right, rect.bottom) = (rect.left + size.width as i32, rect.top + size.height as i32);
        kResultOk
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: f32) -> tresult {
        verdict(self.window.set_scale(scale.into()))
    }
}
