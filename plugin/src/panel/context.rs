//! What one frame of the panel works with, and the edits that need more than one parameter.

use std::sync::Arc;

use earframe_dsp::Settings;
use earframe_dsp::design::{Design, Plan};
use earframe_dsp::settings::{Method, Setting};
use egui::Ui;
use nice_plug::prelude::ParamSetter;

use super::theme;
use super::widgets::{self, Rising, Segment};
use super::words::Described;
use crate::params::{ArrayChoice, Chosen, Parameters, SettingParam, set};
use crate::session::{Outcome, Request, Session};

pub struct Context<'a> {
    pub session: &'a Session,
    pub params: &'a Parameters,
    pub host: &'a ParamSetter<'a>,
    /// What is asked for, and how that will play if it can.
    pub request: Request,
    pub plan: Option<Plan>,
    /// What is playing.
    pub outcome: Option<Arc<Outcome>>,
}

impl<'a> Context<'a> {
    pub fn new(session: &'a Session, host: &'a ParamSetter<'a>) -> Self {
        let request = session.request();
        let plan = request.plan().ok().map(|(_, plan)| plan);
        Self { session, params: &session.params, host, request, plan, outcome: session.designer.outcome() }
    }

    pub fn playing(&self) -> Option<&Design> {
        self.outcome.as_ref()?.design.as_ref().ok()
    }

    /// Why a setting has no effect now.
    pub fn why_unused(&self, setting: Setting) -> Option<&'static str> {
        setting.why_unused(self.plan.as_ref()?)
    }

    /// A setting's label and tooltip, and then `control`, or why the setting does not apply.
    pub fn row(&self, ui: &mut Ui, setting: Setting, control: impl FnOnce(&mut Ui)) {
        widgets::row(ui, setting.spec().label, setting.help(), self.why_unused(setting), control);
    }

    /// The row of a number.
    pub fn slider(&self, ui: &mut Ui, setting: Setting) {
        // Angles rise to the left.
        let rising = if matches!(setting, Setting::Yaw | Setting::FocusAzimuth) {
            Rising::Left
        } else {
            Rising::Right
        };
        self.row(ui, setting, |ui| {
            widgets::slider(ui, self.host, self.params.number(setting), rising, setting.help())
        });
    }

    /// The row of a number that may be left out.
    pub fn switched_slider(&self, ui: &mut Ui, setting: Setting) {
        let Some(SettingParam::Optional { switch, number }) = self.params.setting(setting) else { return };
        self.row(ui, setting, |ui| {
            widgets::switch(ui, self.host, switch, "", setting.help());
            ui.multiply_opacity(if switch.value() { 1.0 } else { theme::UNUSED_OPACITY });
            widgets::slider(ui, self.host, number, Rising::Right, setting.help());
        });
    }

    /// The choices of one setting, side by side. Those that would be refused say why.
    pub fn choices<T: Described>(&self, ui: &mut Ui, field: fn(&mut Settings) -> &mut T) {
        self.choices_by(ui, field, |request| request.plan().map(|_| request));
    }

    /// The same for the input or the output, which the other settings give way to.
    pub fn leading_choices<T: Described>(&self, ui: &mut Ui, field: fn(&mut Settings) -> &mut T) {
        self.choices_by(ui, field, nearest_playable);
    }

    fn choices_by<T: Described>(
        &self,
        ui: &mut Ui,
        field: fn(&mut Settings) -> &mut T,
        resolve: fn(Request) -> anyhow::Result<Request>,
    ) {
        let current = *field(&mut self.request.choices.settings.clone());
        let (segments, requests): (Vec<_>, Vec<_>) = (T::table().0.iter())
            .map(|&value| {
                let mut request = self.request.clone();
                *field(&mut request.choices.settings) = value;
                let (request, refusal) = match resolve(request.clone()) {
                    Ok(resolved) => (resolved, None),
                    // While something else is at fault, nothing here is barred.
                    Err(reason) => (request, self.plan.is_some().then(|| reason.to_string())),
                };
                (
                    Segment { label: value.label(), help: value.help(), selected: value == current, refusal },
                    request,
                )
            })
            .unzip();
        if let Some(index) = widgets::segments(ui, &segments) {
            self.params.set_choices(&requests[index].choices, self.host);
        }
    }

    /// What is asked for but with the joint method, if alpha would then have an effect.
    pub fn with_joint_method(&self) -> Option<Request> {
        let mut request = self.request.clone();
        request.choices.settings.method = Some(Method::Joint);
        let request = nearest_playable(request).ok()?;
        Setting::Alpha.is_used(&request.plan().ok()?.1).then_some(request)
    }

    /// Another array, without the wiring and the mouth of the last.
    pub fn choose_array(&self, array: ArrayChoice) {
        self.session
            .edit_project(|project| (project.equipment.wiring, project.equipment.mouth) = Default::default());
        set(self.host, &self.params.array, Chosen(array));
    }

    /// Makes the parameters and the project ask for `request`.
    pub fn ask_for(&self, request: &Request) {
        self.session.edit_project(|project| project.equipment = request.equipment.clone());
        self.params.set_choices(&request.choices, self.host);
    }
}

/// The request with the fewest settings put back to their defaults that can be played.
fn nearest_playable(request: Request) -> anyhow::Result<Request> {
    const RESETS: [fn(&mut Settings); 6] = [
        |settings| settings.method = None,
        |settings| settings.order = None,
        |settings| settings.enhance = Default::default(),
        |settings| settings.solver = Default::default(),
        |settings| settings.fit = Default::default(),
        |settings| (settings.focus, settings.ambience_db) = Default::default(),
    ];
    let Err(refusal) = request.plan() else { return Ok(request) };
    let mut subsets: Vec<u32> = (1..1 << RESETS.len()).collect();
    subsets.sort_by_key(|subset| subset.count_ones());
    let mut candidates = subsets.into_iter().map(|subset| {
        let mut candidate = request.clone();
        let resets = RESETS.iter().enumerate().filter(|(bit, _)| subset >> bit & 1 == 1);
        resets.for_each(|(_, reset)| reset(&mut candidate.choices.settings));
        candidate
    });
    candidates.find(|candidate| candidate.plan().is_ok()).ok_or(refusal)
}
