//! What each profile sets.

use crate::plan::Setup;
use crate::settings::{Enhance, Field, Focus, Profile, Setting, Value};

/// Under the lowest voices, and over most of the rumble of steps and traffic.
const HIGHPASS_HZ: f64 = 60.0;
const CONVERSATION_AMBIENCE_DB: f64 = -6.0;

/// What `profile` asks for, where that is not the default.
fn value(profile: Profile, setting: Setting) -> Option<Value> {
    match (profile, setting) {
        (Profile::Faithful, _) => None,
        (_, Setting::Enhance) => Some(Enhance::Adaptive.to_value()),
        (_, Setting::Voice) => Some(Value::Number(0.0)),
        (_, Setting::Wind) => Some(Value::Number(1.0)),
        (_, Setting::Highpass) => Some(Value::Number(HIGHPASS_HZ)),
        (Profile::Conversation, Setting::Focus) => Some(Focus::Head.to_value()),
        (Profile::Conversation, Setting::Ambience) => Some(Value::Number(CONVERSATION_AMBIENCE_DB)),
        _ => None,
    }
}

impl Setup {
    /// Changes the settings that a profile decides, but for those to be `kept`. Returns the ones that it had to leave
    /// out, since this array, input and output cannot have them.
    pub fn apply_profile(&mut self, profile: Profile, kept: &[Setting]) -> Vec<Setting> {
        let decided = || Setting::PROFILED.into_iter().filter(|setting| !kept.contains(setting));
        decided().for_each(|setting| setting.reset(&mut self.settings));
        let mut left_out = Vec::new();
        for (setting, value) in decided().filter_map(|setting| Some((setting, value(profile, setting)?))) {
            setting.set(&mut self.settings, value);
            if !self.plan().is_ok_and(|plan| setting.is_used(&plan)) {
                setting.reset(&mut self.settings);
                left_out.push(setting);
            }
        }
        left_out
    }
}
