//! VST3's parameters.

use std::ffi::CStr;
use std::ptr::null_mut;
use std::sync::atomic::Ordering::Relaxed;

use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::{kCanAutomate, kIsBypass};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::{FIDString, IBStream, IPlugView, kInvalidArgument, kResultOk, tresult};
use vst3::{ComPtr, ComRef};

use super::component::Component;
use super::ffi::{answer, read_utf16, utf16};
use super::view::View;
use crate::host::Pace;
use crate::host::parameters::Parameter;

impl Component {
    fn parameter(&self, id: ParamID) -> Option<&Parameter> {
        self.instance.parameters().with_id(id)
    }
}

impl IEditControllerTrait for Component {
    // The controller is the component, so it has that state already, and none of its own.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> i32 {
        self.instance.parameters().all().len() as i32
    }

    unsafe fn getParameterInfo(&self, index: i32, info: *mut ParameterInfo) -> tresult {
        let described = self.instance.parameters().all().get(index as usize).map(|parameter| ParameterInfo {
            id: parameter.id,
            title: utf16(parameter.name()),
            shortTitle: utf16(parameter.name()),
            units: utf16(parameter.unit()),
            stepCount: parameter.steps().unwrap_or(0) as i32,
            defaultNormalizedValue: parameter.default_value().into(),
            unitId: kRootUnitId,
            // Ardour leaves a parameter that cannot be automated out of its model altogether.
            flags: kCanAutomate | if parameter.is_bypass() { kIsBypass } else { 0 },
        });
        // SAFETY: VST3's pointer contract.
        unsafe { answer(info, described) }
    }

    unsafe fn getParamStringByValue(&self, id: ParamID, value: ParamValue, text: *mut String128) -> tresult {
        let shown = self.parameter(id).map(|parameter| utf16(&parameter.text(value as f32, false)));
        // SAFETY: VST3's pointer contract.
        unsafe { answer(text, shown) }
    }

    unsafe fn getParamValueByString(&self, id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult {
        let parse = |text: String| self.parameter(id)?.parse(&text).map(f64::from);
        // SAFETY: VST3's pointer contract.
        unsafe { answer(value, read_utf16(text).and_then(parse)) }
    }

    unsafe fn normalizedParamToPlain(&self, id: ParamID, value: ParamValue) -> ParamValue {
        self.parameter(id).map_or(value, |parameter| parameter.plain(value as f32).into())
    }

    unsafe fn plainParamToNormalized(&self, id: ParamID, plain: ParamValue) -> ParamValue {
        self.parameter(id).map_or(plain, |parameter| parameter.normalised(plain as f32).into())
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        let parameters = self.instance.parameters();
        let value = |index| self.held.get(index).unwrap_or_else(|| parameters.all()[index].value());
        parameters.index_of(id).map_or(0.0, value).into()
    }

    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        let Some(index) = self.instance.parameters().index_of(id) else { return kInvalidArgument };
        let parameter = &self.instance.parameters().all()[index];
        // New filters come at no exact frame in real time, so those parameters need not wait for a block.
        // With the editor closed, this may be the only chance to tell the host of their latency.
        let is_untimed = parameter.shapes_design && self.instance.pace() == Pace::RealTime;
        if self.is_processing.load(Relaxed) && !is_untimed {
            self.held.set(index, Some(value as f32));
        } else {
            self.held.set(index, None);
            parameter.set(value as f32);
        }
        if parameter.shapes_design && self.handler.is_on_main_thread() {
            self.instance.outbox.post();
        }
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: VST3's pointer contract.
        self.handler.connect(unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr()));
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        // SAFETY: VST3's pointer contract; a name ends with a zero.
        let is_editor =
            !name.is_null() && unsafe { CStr::from_ptr(name) == CStr::from_ptr(ViewType::kEditor) };
        is_editor.then(|| View::create(self)).flatten().map_or(null_mut(), ComPtr::into_raw)
    }
}
