//! CLAP's parameters and events. A value runs from 0 to the number of steps, or to 1 if it is continuous.

use std::ffi::CStr;
use std::fmt::{self, Write};

use clack_extensions::params::{
    ParamDisplayWriter, ParamInfo, ParamInfoFlags, ParamInfoWriter, PluginMainThreadParams,
};
use clack_plugin::events::event_types::{ParamGestureBeginEvent, ParamGestureEndEvent, ParamValueEvent};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::{ClapId, InputEvents, OutputEvents, Pckn, UnknownEvent};

use super::MainThread;
use crate::host::outbox::{Edit, Outbox};
use crate::host::parameters::{Parameter, ParameterList};
use crate::host::{Event, Instance};

/// The upper half of a MIDI status byte.
const CONTROL_CHANGE: u8 = 0xb;

fn range(parameter: &Parameter) -> f64 {
    parameter.steps().unwrap_or(1) as f64
}

fn to_clap(parameter: &Parameter, normalised: f32) -> f64 {
    let value = f64::from(normalised) * range(parameter);
    if parameter.steps().is_some() { value.round() } else { value }
}

fn from_clap(parameter: &Parameter, value: f64) -> f32 {
    (value / range(parameter)) as f32
}

/// What one of the host's events means, if anything.
pub fn translate<'a>(parameters: &'a ParameterList, event: &UnknownEvent) -> Option<Event<'a>> {
    match event.as_core_event()? {
        CoreEventSpace::ParamValue(event) => {
            let parameter = parameters.with_id(event.param_id()?.get())?;
            Some(Event::Set(parameter, from_clap(parameter, event.value())))
        }
        CoreEventSpace::ParamMod(event) => {
            let parameter = parameters.with_id(event.param_id()?.get())?;
            Some(Event::Modulate(parameter, from_clap(parameter, event.amount())))
        }
        CoreEventSpace::Midi(event) => {
            let [status, controller, value] = event.data();
            (status >> 4 == CONTROL_CHANGE).then_some(Event::ControlChange(controller, value))
        }
        _ => None,
    }
}

/// Gives the host the panel's edits. Safe on the audio thread.
pub fn send_edits(outbox: &Outbox, output: &mut OutputEvents) {
    while let Some(edit) = outbox.refused_edit.pop().or_else(|| outbox.edits.pop()) {
        let pushed = match edit {
            Edit::Begin(id) => output.try_push(ParamGestureBeginEvent::new(0, ClapId::new(id))),
            Edit::End(id) => output.try_push(ParamGestureEndEvent::new(0, ClapId::new(id))),
            Edit::Set(id, value) => {
                let Some(parameter) = outbox.parameters.with_id(id) else { continue };
                output.try_push(ParamValueEvent::new(
                    0,
                    ClapId::new(id),
                    Pckn::match_all(),
                    to_clap(parameter, value),
                ))
            }
        };
        if pushed.is_err() {
            // The host's list is full. This and the rest go with the next.
            outbox.refused_edit.force_push(edit);
            break;
        }
    }
}

/// Exchanges parameter changes between blocks. Safe on the audio thread.
pub fn flush(instance: &Instance, input: &InputEvents, output: &mut OutputEvents) {
    for event in input.iter().filter_map(|event| translate(instance.parameters(), event)) {
        match event {
            Event::Set(parameter, value) => parameter.set(value),
            Event::Modulate(parameter, offset) => parameter.modulate(offset),
            Event::ControlChange(..) => {}
        }
    }
    send_edits(&instance.outbox, output);
}

impl MainThread<'_> {
    fn parameter(&self, id: ClapId) -> Option<&Parameter> {
        self.instance().parameters().with_id(id.get())
    }
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        self.instance().parameters().all().len() as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let Some(parameter) = self.instance().parameters().all().get(index as usize) else { return };
        let mut flags = ParamInfoFlags::IS_AUTOMATABLE | ParamInfoFlags::IS_MODULATABLE;
        flags.set(ParamInfoFlags::IS_STEPPED, parameter.steps().is_some());
        flags.set(ParamInfoFlags::IS_BYPASS, parameter.is_bypass());
        writer.set(&ParamInfo {
            id: ClapId::new(parameter.id),
            flags,
            cookie: Default::default(),
            name: parameter.name().as_bytes(),
            module: b"",
            min_value: 0.0,
            max_value: range(parameter),
            default_value: to_clap(parameter, parameter.default_value()),
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        self.parameter(id).map(|parameter| to_clap(parameter, parameter.value()))
    }

    fn value_to_text(&self, id: ClapId, value: f64, writer: &mut ParamDisplayWriter) -> fmt::Result {
        let parameter = self.parameter(id).ok_or(fmt::Error)?;
        writer.write_str(&parameter.text(from_clap(parameter, value), true))
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        let parameter = self.parameter(id)?;
        Some(to_clap(parameter, parameter.parse(text.to_str().ok()?)?))
    }

    fn flush(&self, input: &InputEvents, output: &mut OutputEvents) {
        flush(self.instance(), input, output);
    }
}

#[cfg(test)]
mod tests {
    use clack_plugin::events::io::{OutputEventBuffer, TryPushError};
    use nice_plug::prelude::PluginApi;

    use super::*;

    /// A host's list that has room for this many more events, and the parameters of the gestures in it.
    struct ShortList(usize, Vec<Option<ClapId>>);

    impl OutputEventBuffer for ShortList {
        fn try_push(&mut self, event: &UnknownEvent) -> Result<(), TryPushError> {
            self.0 = self.0.checked_sub(1).ok_or(TryPushError::new())?;
            self.1.extend(event.as_event().map(ParamGestureEndEvent::param_id));
            Ok(())
        }
    }

    #[test]
    fn edits_that_a_full_list_refuses_follow_in_order() {
        let (instance, mut list) = (Instance::new(PluginApi::Clap, |_| {}), ShortList(0, Vec::new()));
        (1..=3).for_each(|id| instance.outbox.edits.push(Edit::End(id)).unwrap());
        for room in [1, 0, 5] {
            list.0 = room;
            send_edits(&instance.outbox, &mut OutputEvents::from_buffer(&mut list));
        }
        assert_eq!(list.1, [1, 2, 3].map(|id| Some(ClapId::new(id))));
    }
}
