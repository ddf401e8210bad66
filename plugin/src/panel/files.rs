//! Loading and saving files. The reading is done on another thread; what was read is put in place on the
//! window's, which alone may set parameters. A file that fails changes nothing.
//!
//! Files come by dialog or by path, because nice-plug 0.4 discards drag-and-drop events.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail};
use earframe_dsp::acoustics::{Array, Mouth};
use earframe_io::output::Existing;
use earframe_io::pose::Reading;
use earframe_io::{Angles, SettingsFile, array, headphones, hrtf, model, mouth, pose};

use super::context::Context;
use super::job::Job;
use super::settings_file;
use crate::params::ArrayChoice;
use crate::project::{Embedded, Motion, PoseFile, Project, Stored, Wiring};
use crate::session::Request;

/// A dialog that ends sooner than this was never shown: the desktop has none.
const SHORTEST_DIALOG: Duration = Duration::from_millis(400);

/// What a file is for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Slot {
    Array,
    Hrtf,
    HeadphoneEq,
    Model,
    Mouth,
    Head,
    Wearer,
    Settings,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    Load(Slot),
    SaveSettings,
    SaveHead,
    SaveMouth,
}

impl Action {
    fn name(self) -> &'static str {
        if matches!(self, Self::Load(_)) { "Loading" } else { "Saving" }
    }
}

/// The last step of an action.
pub type Change = Box<dyn FnOnce(&Context) + Send>;

#[derive(Default)]
pub struct Files {
    /// What the angles of measured responses mean, where their file leaves doubt.
    pub angles: Option<Angles>,
    /// How the next pose file is read.
    pub reading: Reading,
    /// A dialog that has its parent, the panel's window, and nothing else yet.
    pub blank_dialog: rfd::FileDialog,
    dialog: Job<(Action, Option<PathBuf>, Duration)>,
    work: Job<Result<Change>>,
    /// The last action that was started and has not failed, with its file.
    last: Option<(Action, PathBuf)>,
}

impl Slot {
    /// Those whose files the project carries.
    pub const HELD: [Self; 7] =
        [Self::Array, Self::Hrtf, Self::HeadphoneEq, Self::Model, Self::Mouth, Self::Head, Self::Wearer];

    /// What the project holds here.
    pub fn stored(self, project: &Project) -> Option<&Stored> {
        fn stored<T>(file: &Option<Embedded<T>>) -> Option<&Stored> {
            file.as_ref().map(|file| &*file.stored)
        }
        match self {
            Self::Array => stored(&project.equipment.array),
            Self::Hrtf => stored(&project.equipment.hrtf),
            Self::HeadphoneEq => stored(&project.equipment.headphone_eq),
            Self::Model => stored(&project.equipment.model),
            Self::Mouth => stored(&project.equipment.mouth),
            Self::Head => stored(&project.motion.head.track),
            Self::Wearer => stored(&project.motion.wearer.track),
            Self::Settings => None,
        }
    }

    pub fn clear(self, cx: &Context) {
        if self == Self::Array && cx.request.choices.array == ArrayChoice::File {
            cx.choose_array(ArrayChoice::DEFAULT);
        }
        cx.session.edit_project(|project| match self {
            Self::Array => project.equipment.array = None,
            Self::Hrtf => project.equipment.hrtf = None,
            Self::HeadphoneEq => project.equipment.headphone_eq = None,
            Self::Model => project.equipment.model = None,
            Self::Mouth => project.equipment.mouth = None,
            Self::Head => project.motion.head = PoseFile::default(),
            Self::Wearer => project.motion.wearer = PoseFile::default(),
            Self::Settings => {}
        });
    }
}

impl Files {
    /// What is being read or written, if anything is.
    pub fn doing(&self) -> Option<&'static str> {
        self.last.as_ref().filter(|_| !self.work.is_idle()).map(|(action, _)| action.name())
    }

    /// Whether a dialog is open or a file is in hand.
    pub fn is_busy(&self) -> bool {
        !(self.dialog.is_idle() && self.work.is_idle())
    }

    /// The file that the last action wrote.
    pub fn last_saved(&self) -> Option<&Path> {
        let (action, path) = self.last.as_ref()?;
        (self.work.is_idle() && !matches!(action, Action::Load(_))).then_some(path)
    }

    /// Asks for the file in the system's dialog.
    pub fn browse(&mut self, action: Action) {
        let dialog = self.blank_dialog.clone();
        self.dialog.start(move || {
            let start = Instant::now();
            let path = match action {
                Action::Load(_) => dialog.pick_file(),
                Action::SaveSettings => dialog.set_file_name("earframe.toml").save_file(),
                Action::SaveHead => dialog.set_file_name("head.csv").save_file(),
                Action::SaveMouth => dialog.set_file_name("mouth.earframe").save_file(),
            };
            (action, path, start.elapsed())
        });
    }

    /// Takes a path as people type or paste it. It never writes over a file.
    pub fn typed(&mut self, cx: &Context, action: Action, text: &str) {
        let text = text.trim().trim_matches(['"', '\'']);
        let text = text.strip_prefix("file://").unwrap_or(text);
        let in_home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        if let Ok(path) = std::path::absolute(in_home.unwrap_or_else(|| text.into())) {
            self.start(cx, action, path, Existing::Keep);
        }
    }

    /// Takes up whatever has finished.
    pub fn update(&mut self, cx: &Context) {
        match self.dialog.poll() {
            // The dialog has asked before it gives a name that is taken.
            Some(Ok((action, Some(path), _))) => self.start(cx, action, path, Existing::Replace),
            Some(Ok((_, None, shown))) if shown > SHORTEST_DIALOG => {}
            Some(_) => cx.session.set_notice(Some(
                "This desktop has no file dialog. Type or paste the path on the Files page.".into(),
            )),
            None => {}
        }
        match self.work.poll().map(Result::flatten) {
            Some(Ok(change)) => {
                cx.session.set_notice(None);
                change(cx);
            }
            Some(Err(error)) => cx
                .session
                .set_notice(self.last.take().map(|(action, _)| format!("{} failed: {error}", action.name()))),
            None => {}
        }
    }

    fn start(&mut self, cx: &Context, action: Action, path: PathBuf, existing: Existing) {
        if let Some(doing) = self.doing() {
            return cx.session.set_notice(Some(format!("{doing} is not done yet. Try again when it is.")));
        }
        self.last = Some((action, path.clone()));
        let (angles, request) = (self.angles, cx.request.clone());
        let (Motion { head, wearer }, settings) =
            (cx.session.project().motion, settings_file::of_session(cx));
        let offset_s = if action == Action::Load(Slot::Head) { head.offset_s } else { wearer.offset_s };
        let reading = Reading::new(self.reading.axes, self.reading.body.clone(), offset_s);
        self.work.start(move || {
            let is_taken = existing == Existing::Keep && path.exists();
            match action {
                Action::Load(slot) => load(slot, &path, (angles, &reading), &request),
                _ if is_taken => bail!("{} exists; choose another name", path.display()),
                Action::SaveSettings => save_settings(settings?, &path, existing),
                Action::SaveHead => save_head(head, &path, existing, &request),
                Action::SaveMouth => save_mouth(&path, existing, &request),
            }
        });
    }
}

impl Drop for Files {
    fn drop(&mut self) {
        // Only the user can close a dialog, and the host must not hang until they do. The plugin's code
        // stays loaded for the dialog's sake.
        self.dialog.abandon();
    }
}

fn load(
    slot: Slot,
    path: &Path,
    (angles, reading): (Option<Angles>, &Reading),
    request: &Request,
) -> Result<Change> {
    fn put<T: Send + 'static>(file: T, place: fn(&mut Project) -> &mut Option<T>) -> Change {
        Box::new(move |cx| cx.session.edit_project(|project| *place(project) = Some(file)))
    }
    Ok(match slot {
        Slot::Array => {
            let change =
                put(Embedded::new(path, array::load_with(path, angles)?).read_with(angles), |project| {
                    &mut project.equipment.array
                });
            Box::new(|cx| {
                change(cx);
                cx.choose_array(ArrayChoice::File);
            })
        }
        Slot::Hrtf => put(Embedded::new(path, hrtf::load_with(path, angles)?).read_with(angles), |project| {
            &mut project.equipment.hrtf
        }),
        Slot::HeadphoneEq => {
            put(Embedded::new(path, headphones::load(path)?), |project| &mut project.equipment.headphone_eq)
        }
        Slot::Model => put(Embedded::new(path, model::load(path)?), |project| &mut project.equipment.model),
        Slot::Mouth => {
            let mouth = load_mouth(path, request.array()?.as_deref(), &request.equipment.wiring)?;
            put(mouth, |project| &mut project.equipment.mouth)
        }
        Slot::Head => put(Embedded::read(path, reading)?, |project| &mut project.motion.head.track),
        Slot::Wearer => put(Embedded::read(path, reading)?, |project| &mut project.motion.wearer.track),
        Slot::Settings => settings_file::load(path)?,
    })
}

pub fn load_mouth(path: &Path, array: Option<&Array>, wiring: &Wiring) -> Result<Embedded<Mouth>> {
    let array = array
        .with_context(|| format!("{}: a mouth belongs to an array; choose one first", path.display()))?;
    Ok(Embedded::new(path, mouth::load(path, array, &wiring.channels)?))
}

fn save_settings(file: SettingsFile, path: &Path, existing: Existing) -> Result<Change> {
    file.save(path, existing)?;
    Ok(Box::new(|_| {}))
}

/// Writes the head's motion, and has the project name that file from then on.
fn save_head(head: PoseFile, path: &Path, existing: Existing, request: &Request) -> Result<Change> {
    let Some(track) = head.track else { bail!("there is no head motion; record a take first") };
    pose::save(path, &track.value, existing)?;
    load(Slot::Head, path, (None, &Reading::default()), request)
}

/// The same for the mouth.
fn save_mouth(path: &Path, existing: Existing, request: &Request) -> Result<Change> {
    let Some(learnt) = &request.equipment.mouth else { bail!("there is no mouth; learn it first") };
    mouth::save(path, &learnt.value, existing)?;
    load(Slot::Mouth, path, (None, &Reading::default()), request)
}
