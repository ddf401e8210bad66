//! The parameters as hosts see them: a list, with numbers for names and values from 0 to 1.
//!
//! nice-plug 0.4 sets parameters only through methods that it marks as internal. Only this file calls them.

#![expect(unsafe_code, reason = "nice-plug lists parameters only as pointers")]

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result};
use nice_plug::params::InternalParamMut;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{Param, ParamFlags, ParamPtr, Params};

use crate::params::Parameters;
use crate::session::Session;

/// Values by key, as a saved state holds them.
pub type SavedValues = BTreeMap<String, ParamValue>;

/// A saved number may lie this far outside its range, by rounding.
const ROUNDING: f32 = 1e-4;

pub struct ParameterList(Vec<Parameter>);

pub struct Parameter {
    /// What hosts store automation under.
    pub id: u32,
    /// Whether a change needs new filters, and so may change the latency.
    pub shapes_design: bool,
    key: String,
    pointer: ParamPtr,
    /// Owns what `pointer` points into.
    session: Arc<Session>,
}

impl ParameterList {
    pub fn new(session: &Arc<Session>) -> Self {
        // Each parameter of a spare set is moved to its far end, to see whether the design's inputs follow.
        let probe = Parameters::default();
        let pairs = session.params.param_map().into_iter().zip(probe.param_map());
        let parameters = pairs.map(|((key, pointer, _), (_, probed, _))| {
            let before = probe.choices();
            // SAFETY: `probe` outlives this closure, and does not move.
            unsafe { probed._internal_set_normalized_value(1.0 - probed.default_normalized_value().round()) };
            let shapes_design = probe.choices() != before;
            Parameter { id: numeric_id(&key), shapes_design, key, pointer, session: Arc::clone(session) }
        });
        Self(parameters.collect())
    }

    pub fn all(&self) -> &[Parameter] {
        &self.0
    }

    pub fn index_of(&self, id: u32) -> Option<usize> {
        self.0.iter().position(|parameter| parameter.id == id)
    }

    pub fn with_id(&self, id: u32) -> Option<&Parameter> {
        self.index_of(id).map(|index| &self.0[index])
    }

    pub fn with_pointer(&self, pointer: ParamPtr) -> Option<&Parameter> {
        self.0.iter().find(|parameter| parameter.pointer == pointer)
    }

    pub fn save(&self) -> SavedValues {
        self.0.iter().map(|parameter| (parameter.key.clone(), parameter.saved_value())).collect()
    }

    /// Sets every parameter, or none if a value is unusable. One that is not there takes its default.
    /// Actions get their values back and are not carried out.
    pub fn restore(&self, values: &SavedValues) -> Result<()> {
        let read = |parameter @ Parameter { key, .. }: &Parameter| {
            let plain = parameter.read_saved(values.get(key));
            plain.with_context(|| format!("its value for \"{key}\" is not one that this Earframe knows"))
        };
        let plains = self.0.iter().map(read).collect::<Result<Vec<_>>>()?;
        self.0.iter().zip(plains).for_each(|(parameter, plain)| parameter.restore(plain));
        Ok(())
    }
}

/// Calls a method of the parameter that a [`Parameter`] points to.
macro_rules! call {
    ($parameter:ident.$method:ident($($argument:expr),*)) => {
        // SAFETY: the pointer is into the session's parameters, which `$parameter` keeps alive in an
        // allocation of their own. Their values are atomic.
        unsafe { $parameter.pointer.$method($($argument),*) }
    };
}

impl Parameter {
    pub fn name(&self) -> &str {
        call!(self.name())
    }

    pub fn unit(&self) -> &str {
        call!(self.unit())
    }

    /// One less than the number of values, if it is not continuous.
    pub fn steps(&self) -> Option<usize> {
        call!(self.step_count())
    }

    pub fn is_bypass(&self) -> bool {
        call!(self.flags()).contains(ParamFlags::BYPASS)
    }

    pub fn default_value(&self) -> f32 {
        call!(self.default_normalized_value())
    }

    /// Without the host's modulation.
    pub fn value(&self) -> f32 {
        call!(self.unmodulated_normalized_value())
    }

    pub fn text(&self, value: f32, with_unit: bool) -> String {
        call!(self.normalized_value_to_string(value, with_unit))
    }

    pub fn parse(&self, text: &str) -> Option<f32> {
        call!(self.string_to_normalized_value(text))
    }

    /// A value in the parameter's own unit.
    pub fn plain(&self, value: f32) -> f32 {
        call!(self.preview_plain(value))
    }

    pub fn normalised(&self, plain: f32) -> f32 {
        call!(self.preview_normalized(plain))
    }

    /// A change by the host or the panel. Safe on the audio thread.
    pub fn set(&self, value: f32) {
        if value.is_finite() && call!(self._internal_set_normalized_value(value.clamp(0.0, 1.0))) {
            self.act();
        }
    }

    /// Adds an offset that is heard and not saved. Safe on the audio thread.
    pub fn modulate(&self, offset: f32) {
        if offset.is_finite() && call!(self._internal_modulate_value(offset)) {
            self.act();
        }
    }

    /// What follows from a change. Recentre acts as it turns on, so that a foot switch can be mapped to it.
    fn act(&self) {
        let Session { params, link, .. } = &*self.session;
        if self.pointer == params.recentre.as_ptr() && params.recentre.value() {
            link.recentre.store(true, Relaxed);
        } else if self.pointer == params.record.as_ptr() {
            link.recording.store(params.record.value(), Relaxed);
        }
        link.note_change();
    }

    fn saved_value(&self) -> ParamValue {
        let plain = call!(self.unmodulated_plain_value());
        match self.pointer {
            ParamPtr::FloatParam(_) => ParamValue::F32(plain),
            ParamPtr::IntParam(_) => ParamValue::I32(plain as i32),
            ParamPtr::BoolParam(_) => ParamValue::Bool(plain > 0.5),
            ParamPtr::EnumParam(_) => ParamValue::String(self.text(self.value(), false)),
        }
    }

    /// The plain value that a saved one stands for, if it is of the right kind and in range.
    fn read_saved(&self, saved: Option<&ParamValue>) -> Option<f32> {
        let plain = match (self.pointer, saved) {
            (ParamPtr::FloatParam(_), Some(&ParamValue::F32(number))) => number,
            (ParamPtr::IntParam(_), Some(&ParamValue::I32(count))) => count as f32,
            (ParamPtr::BoolParam(_), Some(&ParamValue::Bool(is_on))) => is_on.into(),
            (ParamPtr::EnumParam(_), Some(ParamValue::String(name))) => self.plain(self.parse(name)?),
            (ParamPtr::BoolParam(_), None) => self.default_value(),
            (_, None) => call!(self.default_plain_value()),
            _ => return None,
        };
        (self.plain(0.0) - ROUNDING..=self.plain(1.0) + ROUNDING).contains(&plain).then_some(plain)
    }

    fn restore(&self, plain: f32) {
        let value = self.normalised(plain);
        match self.pointer {
            // SAFETY: as for `call`. A number is set as it is, since the way through 0 to 1 would round it.
            ParamPtr::FloatParam(param) => unsafe { (*param)._internal_set_plain_value(plain) },
            _ => call!(self._internal_set_normalized_value(value)),
        };
    }
}

/// The hash that the first release used, and that projects therefore hold. VST3 reserves the top bit.
fn numeric_id(key: &str) -> u32 {
    key.bytes().fold(0, |hash: u32, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & (u32::MAX >> 1)
}
