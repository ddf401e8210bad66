//! Saved projects. The framework stores the parameters by ID, and beside them one field of ours: the
//! [`Project`], as versioned JSON.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use earframe_dsp::math::PoseTrack;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{Param, ParamPtr, Params, PluginState};
use serde::{Deserialize, Serialize};

use crate::params::Parameters;
use crate::project::{Content, Embedded, Motion, PoseFile, Project, Sources, Stored, Wiring};
use crate::session::Session;

/// Goes up whenever an older Earframe would not make the same sound of a newer project.
const VERSION: u64 = 1;
const PROJECT_FIELD: &str = "project";
/// [`vet`] has no instance to tell, so it leaves its reason in the state under this name.
const REFUSAL_FIELD: &str = "refusal";
/// Parameters that are actions, which opening a project must not repeat.
const ACTIONS: [&str; 2] = ["record", "recentre"];

#[derive(Serialize, Deserialize)]
struct Saved {
    version: u64,
    #[serde(flatten)]
    wiring: Wiring,
    array: Option<Stored>,
    hrtf: Option<Stored>,
    model: Option<Stored>,
    head: Option<Stored>,
    head_offset_s: f64,
    wearer: Option<Stored>,
    wearer_offset_s: f64,
}

impl Saved {
    fn of(Project { sources, motion }: Project) -> Self {
        fn stored<T>(file: Option<Embedded<T>>) -> Option<Stored> {
            file.map(|file| Stored::clone(&file.stored))
        }
        Self {
            version: VERSION,
            wiring: sources.wiring,
            array: stored(sources.array),
            hrtf: stored(sources.hrtf),
            model: stored(sources.model),
            head: stored(motion.head.track),
            head_offset_s: motion.head.offset_s,
            wearer: stored(motion.wearer.track),
            wearer_offset_s: motion.wearer.offset_s,
        }
    }

    fn read(fields: &BTreeMap<String, String>) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            version: u64,
        }
        if let Some(reason) = fields.get(REFUSAL_FIELD) {
            bail!("{reason}");
        }
        let text = fields.get(PROJECT_FIELD).context("it is not Earframe's")?;
        let Header { version } = serde_json::from_str(text).context("it is damaged")?;
        ensure!(
            version <= VERSION,
            "it is from a newer Earframe (format {version}; this one reads {VERSION})"
        );
        serde_json::from_str(text).context("it is damaged")
    }

    fn check(&self) -> Result<()> {
        [&self.array, &self.hrtf, &self.model, &self.head, &self.wearer]
            .into_iter()
            .flatten()
            .try_for_each(Stored::check)
    }

    fn open(self) -> Result<Project> {
        fn open<T: Content>(stored: Option<Stored>) -> Result<Option<Embedded<T>>> {
            stored.map(Stored::open).transpose()
        }
        let poses = |stored, offset_s| anyhow::Ok(PoseFile { track: open::<PoseTrack>(stored)?, offset_s });
        Ok(Project {
            sources: Sources {
                array: open(self.array)?,
                hrtf: open(self.hrtf)?,
                model: open(self.model)?,
                wiring: self.wiring,
            },
            motion: Motion {
                head: poses(self.head, self.head_offset_s)?,
                wearer: poses(self.wearer, self.wearer_offset_s)?,
            },
        })
    }
}

/// Runs before any of a state is applied. One that cannot be restored whole is emptied, so it changes nothing.
pub fn vet(state: &mut PluginState) {
    let verdict =
        Saved::read(&state.fields).and_then(|saved| saved.check()).and_then(|()| complete(&mut state.params));
    if let Err(reason) = verdict {
        state.params.clear();
        state.fields = BTreeMap::from([(REFUSAL_FIELD.into(), reason.to_string())]);
    }
}

/// Checks each value, which the framework would take on trust, and gives the default to those not there.
#[expect(unsafe_code, reason = "the framework lists parameters only as pointers")]
fn complete(values: &mut BTreeMap<String, ParamValue>) -> Result<()> {
    use ParamValue::{Bool, F32, I32};

    let defaults = Parameters::default();
    values.retain(|id, _| !ACTIONS.contains(&id.as_str()));
    for (id, pointer, _) in defaults.param_map() {
        // SAFETY: the pointers are into `defaults`, which outlives the loop and does not move.
        let (default, fits) = unsafe {
            match (pointer, values.get(&id)) {
                (ParamPtr::FloatParam(param), saved) => {
                    let range = (*param).preview_plain(0.0) - 1e-4..=(*param).preview_plain(1.0) + 1e-4;
                    (F32((*param).value()), matches!(saved, Some(F32(value)) if range.contains(value)))
                }
                (ParamPtr::IntParam(param), saved) => {
                    let range = (*param).preview_plain(0.0)..=(*param).preview_plain(1.0);
                    (I32((*param).value()), matches!(saved, Some(I32(value)) if range.contains(value)))
                }
                (ParamPtr::BoolParam(param), saved) => {
                    (Bool((*param).value()), matches!(saved, Some(Bool(_))))
                }
                (ParamPtr::EnumParam(param), saved) => (
                    I32((*param).default_plain_value()),
                    matches!(saved, Some(ParamValue::String(name)) if (*param).string_to_normalized_value(name).is_some()),
                ),
            }
        };
        ensure!(
            fits || !values.contains_key(&id),
            "its value for \"{id}\" is not one that this Earframe knows"
        );
        values.entry(id).or_insert(default);
    }
    Ok(())
}

#[expect(
    unsafe_code,
    reason = "restoring needs the whole session, which a derived implementation cannot reach"
)]
// SAFETY: the pointers are into `self.params`, an allocation that lives as long as `self` and never moves.
unsafe impl Params for Session {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.params.param_map()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        let text = serde_json::to_string(&Saved::of(self.project())).expect("every key is a string");
        BTreeMap::from([(PROJECT_FIELD.into(), text)])
    }

    /// The last step of a restore, on the host's main thread. Hosts may render at once, without
    /// activating again, so the filters are made before this returns.
    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        match Saved::read(fields).and_then(Saved::open) {
            Ok(project) => {
                self.tracking.discard_take();
                self.edit_project(|current| *current = project);
                self.set_notice(None);
                self.designer.forget();
                self.settle();
            }
            Err(reason) => self.set_notice(Some(format!(
                "The saved state was not loaded: {reason}. Saving the project now would replace it."
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use earframe_dsp::math::Random;
    use earframe_dsp::render::Renderer;
    use earframe_io::{hrtf, model};

    use super::*;

    fn sound(session: &Session) -> Vec<Vec<f32>> {
        session.set_rate(44_100.0);
        session.settle();
        let outcome = session.designer.outcome().unwrap();
        Renderer::new(outcome.design.as_ref().unwrap())
            .render(&[(); 5].map(|()| Random::new(1).noise(2000, 0.1)))
    }

    #[test]
    fn a_head_and_a_model_travel_inside_the_state() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let head = hrtf::load(root.join("io/tests/fixtures/head.sofa")).unwrap();
        let network = model::load(root.join("assets/models/glasses5.safetensors")).unwrap();
        let (saver, restorer, weights) =
            (Session::new(36), Session::new(36), network.value.weights().to_vec());
        saver.edit_project(|project| {
            project.sources.hrtf = Some(Embedded::new(Path::new("/gone/head.sofa"), head));
            project.sources.model = Some(Embedded::new(Path::new(r"C:\gone\mine.safetensors"), network));
        });
        assert!(sound(&restorer) != sound(&saver));
        restorer.deserialize_fields(&saver.serialize_fields());
        let (found, expected) = (sound(&restorer).concat(), sound(&saver).concat());
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6));
        let restored = restorer.project().sources.model.unwrap().value;
        assert!(restored.name() == "mine.safetensors" && restored.weights() == weights);
    }
}
