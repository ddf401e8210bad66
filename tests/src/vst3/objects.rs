//! The objects that a VST3 host lends to its plugin.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ffi::c_void;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

/// Something that the plugin has told its host.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Call {
    /// The start of a gesture, with its parameter.
    Begin(u32),
    /// A value within it.
    Edit(u32, f64),
    /// Its end.
    End(u32),
    /// `restartComponent`, with its flags.
    Restart(i32),
    /// `setDirty`.
    Dirty,
    /// `resizeView`, with the width and the height.
    Resize([i32; 2]),
}

/// The component handler, the editor's frame and the event loop, in one.
#[derive(Default)]
pub struct Application {
    pub calls: Mutex<Vec<(ThreadId, Call)>>,
    pub timers: RefCell<Vec<ComPtr<ITimerHandler>>>,
}

impl Application {
    fn note(&self, call: Call) -> tresult {
        self.calls.lock().unwrap().push((thread::current().id(), call));
        kResultOk
    }
}

impl Class for Application {
    type Interfaces = (IComponentHandler, IComponentHandler2, IPlugFrame, IRunLoop);
}

impl IComponentHandlerTrait for Application {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.note(Call::Begin(id))
    }

    unsafe fn performEdit(&self, id: ParamID, value: ParamValue) -> tresult {
        self.note(Call::Edit(id, value))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.note(Call::End(id))
    }

    unsafe fn restartComponent(&self, flags: i32) -> tresult {
        self.note(Call::Restart(flags))
    }
}

impl IComponentHandler2Trait for Application {
    unsafe fn setDirty(&self, _: TBool) -> tresult {
        self.note(Call::Dirty)
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

impl IPlugFrameTrait for Application {
    unsafe fn resizeView(&self, view: *mut IPlugView, size: *mut ViewRect) -> tresult {
        // SAFETY: the plugin passes its own view and a size.
        unsafe {
            self.note(Call::Resize([(*size).right, (*size).bottom]));
            ComRef::from_raw(view).unwrap().onSize(size)
        }
    }
}

impl IRunLoopTrait for Application {
    unsafe fn registerEventHandler(&self, _: *mut IEventHandler, _: FileDescriptor) -> tresult {
        kNotImplemented
    }

    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        kNotImplemented
    }

    unsafe fn registerTimer(&self, timer: *mut ITimerHandler, _: TimerInterval) -> tresult {
        // SAFETY: the plugin passes an object of its own.
        self.timers.borrow_mut().push(unsafe { ComRef::from_raw(timer) }.unwrap().to_com_ptr());
        kResultOk
    }

    unsafe fn unregisterTimer(&self, timer: *mut ITimerHandler) -> tresult {
        self.timers.borrow_mut().retain(|held| held.as_ptr() != timer);
        kResultOk
    }
}

/// Bytes that can be read or written only a few at a time, and in which the plugin cannot seek.
pub struct Stream(pub RefCell<VecDeque<u8>>);

const STREAM_PIECE_BYTES: i32 = 1000;

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, wanted: i32, given: *mut i32) -> tresult {
        // SAFETY: the plugin passes a buffer of that length, and a place for the count.
        unsafe {
            let buffer =
                std::slice::from_raw_parts_mut(buffer.cast(), wanted.min(STREAM_PIECE_BYTES) as usize);
            *given = std::io::Read::read(&mut *self.0.borrow_mut(), buffer).unwrap() as i32;
        }
        kResultOk
    }

    unsafe fn write(&self, buffer: *mut c_void, offered: i32, taken: *mut i32) -> tresult {
        // SAFETY: as for `read`.
        unsafe {
            *taken = offered.min(STREAM_PIECE_BYTES);
            self.0.borrow_mut().extend(std::slice::from_raw_parts(buffer.cast::<u8>(), *taken as usize));
        }
        kResultOk
    }

    unsafe fn seek(&self, _: i64, _: i32, _: *mut i64) -> tresult {
        kNotImplemented
    }

    unsafe fn tell(&self, _: *mut i64) -> tresult {
        kNotImplemented
    }
}

/// One parameter's changes in a block, as frames and values.
pub struct Queue(pub ParamID, pub Vec<(usize, f64)>);

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.0
    }

    unsafe fn getPointCount(&self) -> i32 {
        self.1.len() as i32
    }

    unsafe fn getPoint(&self, index: i32, frame: *mut i32, value: *mut ParamValue) -> tresult {
        let point = self.1[index as usize];
        // SAFETY: the plugin passes places for both.
        unsafe { (*frame, *value) = (point.0 as i32, point.1) };
        kResultOk
    }

    unsafe fn addPoint(&self, _: i32, _: ParamValue, _: *mut i32) -> tresult {
        kNotImplemented
    }
}

/// All of a block's changes.
pub struct Changes(pub Vec<ComWrapper<Queue>>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        self.0.len() as i32
    }

    unsafe fn getParameterData(&self, index: i32) -> *mut IParamValueQueue {
        self.0[index as usize].as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
        std::ptr::null_mut()
    }
}
