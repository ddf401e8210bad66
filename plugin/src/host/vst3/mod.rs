//! VST3, through the vst3 crate's bindings: the library's entry points and its factory.
//!
//! Every method of a VST3 interface is `unsafe`. Its contract is the SDK's: a pointer that the host passes
//! is null, or valid for the length of the call. The safety comments here call that "VST3's pointer contract".

#![expect(unsafe_code, reason = "VST3 is a C++ interface")]

mod automation;
mod component;
mod controller;
mod ffi;
mod handler;
mod processor;
mod run_loop;
mod view;

use std::ffi::c_void;
use std::ptr::null_mut;

use parking_lot::Mutex;
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::PClassInfo_::ClassCardinality_::kManyInstances;
use vst3::Steinberg::PFactoryInfo_::FactoryFlags_::kUnicode;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper};

use self::component::Component;
use self::ffi::{answer, interface, utf8, utf16};
use super::{NAME, VERSION, resident};

/// "EarframeRenderer" in ASCII.
const CLASS_ID: TUID = vst3::uid(0x45617266, 0x72616d65, 0x52656e64, 0x65726572);
const CATEGORY: &str = "Audio Module Class";
const SUBCATEGORIES: &str = "Fx|Spatial";
/// The first with arrangements for Ambisonics up to the seventh order.
const SDK_VERSION: &str = "VST 3.7.8";

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    resident::stay_loaded();
    ComWrapper::new(Factory::default()).to_com_ptr().map_or(null_mut(), ComPtr::into_raw)
}

/// Hosts call a pair of functions as they load and unload the library. There is nothing for them to do.
macro_rules! load_and_unload {
    ($system:meta, $load:ident($($argument:ty)?), $unload:ident()) => {
        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $load($(_: $argument)?) -> bool {
            true
        }

        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $unload() -> bool {
            true
        }
    };
}

load_and_unload!(target_os = "linux", ModuleEntry(*mut c_void), ModuleExit());
load_and_unload!(target_os = "macos", bundleEntry(*mut c_void), bundleExit());
load_and_unload!(windows, InitDll(), ExitDll());

#[derive(Default)]
struct Factory {
    /// Some Linux hosts offer their event loop here.
    run_loop: Mutex<Option<ComPtr<IRunLoop>>>,
}

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// The two longer forms of a class's description differ only in how they spell text.
macro_rules! class_info {
    ($type:ident, $text:ident) => {
        $type {
            cid: CLASS_ID,
            cardinality: kManyInstances as _,
            category: utf8(CATEGORY),
            name: $text(NAME),
            classFlags: 0,
            subCategories: utf8(SUBCATEGORIES),
            vendor: $text(NAME),
            version: $text(VERSION),
            sdkVersion: $text(SDK_VERSION),
        }
    };
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        let value = PFactoryInfo { vendor: utf8(NAME), url: utf8(""), email: utf8(""), flags: kUnicode as _ };
        // SAFETY: VST3's pointer contract.
        unsafe { answer(info, Some(value)) }
    }

    unsafe fn countClasses(&self) -> i32 {
        1
    }

    unsafe fn getClassInfo(&self, index: i32, info: *mut PClassInfo) -> tresult {
        let PClassInfo2 { cid, cardinality, category, name, .. } = class_info!(PClassInfo2, utf8);
        // SAFETY: VST3's pointer contract.
        unsafe { answer(info, (index == 0).then_some(PClassInfo { cid, cardinality, category, name })) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        object: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: VST3's pointer contract; an ID is sixteen bytes.
        let class = unsafe { class.cast::<TUID>().as_ref() };
        if class != Some(&CLASS_ID) || interface.is_null() || object.is_null() {
            return kInvalidArgument;
        }
        let component = ComWrapper::new(Component::new(self.run_loop.lock().clone()));
        component.as_com_ref::<FUnknown>().map_or(kNoInterface, |unknown| {
            // SAFETY: `component` keeps the object alive, and the query gives the host a reference of its own.
            unsafe {
                ((*(*unknown.as_ptr()).vtbl).queryInterface)(unknown.as_ptr(), interface.cast(), object)
            }
        })
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: i32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: VST3's pointer contract.
        unsafe { answer(info, (index == 0).then(|| class_info!(PClassInfo2, utf8))) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: i32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: VST3's pointer contract.
        unsafe { answer(info, (index == 0).then(|| class_info!(PClassInfoW, utf16))) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: VST3's pointer contract.
        *self.run_loop.lock() = unsafe { interface(context) };
        kResultOk
    }
}
