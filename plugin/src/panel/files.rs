//! Loading and saving files. The reading is done on another thread; what was read is put in place on the
//! window's, which alone may set parameters. A file that fails changes nothing.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail, ensure};
use earframe_dsp::acoustics::{Array, Mouth};
use earframe_dsp::settings::Input;
use earframe_io::array::Preset;
use earframe_io::output::Existing;
use earframe_io::pose::Reading;
use earframe_io::{Angles, SettingsFile, array, hrtf, model, mouth, pose};

use super::context::Context;
use super::job::Job;
use crate::params::ArrayChoice;
use crate::project::{Content, Embedded, Equipment, Motion, PoseFile, Project, Stored, Wiring};
use crate::session::{self, Request};

/// A dialog that ends sooner than this was never shown: the desktop has none.
const SHORTEST_DIALOG: Duration = Duration::from_millis(400);

/// What a file is for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Slot {
    Array,
    Hrtf,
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
type Change = Box<dyn FnOnce(&Context) + Send>;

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
    pub const HELD: [Self; 6] = [Self::Array, Self::Hrtf, Self::Model, Self::Mouth, Self::Head, Self::Wearer];

    /// What the project holds here.
    pub fn stored(self, project: &Project) -> Option<&Stored> {
        fn stored<T>(file: &Option<Embedded<T>>) -> Option<&Stored> {
            file.as_ref().map(|file| &*file.stored)
        }
        match self {
            Self::Array => stored(&project.equipment.array),
            Self::Hrtf => stored(&project.equipment.hrtf),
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
        let (Motion { head, wearer }, settings) = (cx.session.project().motion, settings_file(cx));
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
        Slot::Model => put(Embedded::new(path, model::load(path)?), |project| &mut project.equipment.model),
        Slot::Mouth => {
            let mouth = load_mouth(path, request.array()?.as_deref(), &request.equipment.wiring)?;
            put(mouth, |project| &mut project.equipment.mouth)
        }
        Slot::Head => put(Embedded::read(path, reading)?, |project| &mut project.motion.head.track),
        Slot::Wearer => put(Embedded::read(path, reading)?, |project| &mut project.motion.wearer.track),
        Slot::Settings => load_settings(path)?,
    })
}

fn load_mouth(path: &Path, array: Option<&Array>, wiring: &Wiring) -> Result<Embedded<Mouth>> {
    let array = array
        .with_context(|| format!("{}: a mouth belongs to an array; choose one first", path.display()))?;
    Ok(Embedded::new(path, mouth::load(path, array, &wiring.channels)?))
}

fn load_settings(path: &Path) -> Result<Change> {
    fn embed<T: Content>(
        path: Option<&Path>,
        load: impl FnOnce(&Path) -> earframe_io::Result<earframe_io::Loaded<T>>,
    ) -> Result<Option<Embedded<T>>> {
        path.map(|path| Ok(Embedded::new(path, load(path)?))).transpose()
    }
    let file = SettingsFile::load(path)?;
    let mut settings = file.settings.clone();
    let order = settings.order.unwrap_or(1);
    ensure!(
        (1..=crate::params::MAX_ORDER).contains(&order),
        "{}: order {order} does not fit a plugin's bus",
        path.display()
    );
    ensure!(
        settings.from == Input::Mics || settings.channels.is_empty(),
        "{}: the plugin reads Ambisonics from its first channels; remove `channels`, and route them in the host",
        path.display()
    );
    ensure!(
        !file.wearer.as_deref().is_some_and(pose::is_imu),
        "{}: the plugin has no recording for wearer = \"imu\"; name the VRS file there instead",
        path.display()
    );
    let preset = file.array.as_ref().and_then(Preset::named).map(|preset| ArrayChoice::Preset(preset.name));
    let array_path = file.array.as_deref().filter(|_| preset.is_none());
    let wiring = Wiring {
        channels: std::mem::take(&mut settings.channels),
        trim_db: std::mem::take(&mut settings.trim_db),
        mute: std::mem::take(&mut settings.mute),
    };
    let array_file = embed(array_path, |path| array::load_with(path, file.array_angles))?;
    let array = match preset.unwrap_or(ArrayChoice::DEFAULT) {
        ArrayChoice::Preset(name) if array_file.is_none() => Some(session::preset(name)?),
        _ => array_file.as_ref().map(|file| file.value.clone()),
    };
    let equipment = Equipment {
        array: array_file.map(|array| array.read_with(file.array_angles)),
        mouth: file.mouth.as_deref().map(|path| load_mouth(path, array.as_deref(), &wiring)).transpose()?,
        hrtf: embed(file.hrtf.as_deref(), |path| hrtf::load_with(path, file.hrtf_angles))?
            .map(|hrtf| hrtf.read_with(file.hrtf_angles)),
        model: embed(file.model.as_deref(), |path| model::load(path))?,
        wiring,
    };
    let motion = Motion {
        head: PoseFile {
            track: file.head.as_deref().map(|path| Embedded::read(path, &file.head_reading())).transpose()?,
            offset_s: file.head_offset_s,
        },
        wearer: PoseFile {
            track: file
                .wearer
                .as_deref()
                .map(|path| Embedded::read(path, &file.wearer_reading()))
                .transpose()?,
            offset_s: file.wearer_offset_s,
        },
    };
    Ok(Box::new(move |cx| {
        let mut request = cx.request.clone();
        request.choices.array = preset.unwrap_or(if equipment.array.is_some() {
            ArrayChoice::File
        } else {
            ArrayChoice::DEFAULT
        });
        request.choices.array_aware = settings.from == Input::Ambix && file.array.is_some();
        (request.choices.settings, request.equipment) = (settings, equipment);
        cx.ask_for(&request);
        cx.params.set_controls(&request.choices.settings, cx.host);
        cx.session.edit_project(|project| project.motion = motion);
        if file.loudness_lufs.is_some() {
            cx.session.set_notice(Some(
                "The settings are loaded, but for the loudness, which needs a whole file.".into(),
            ));
        }
    }))
}

/// The session as `earframe render --settings` takes it.
fn settings_file(cx: &Context) -> Result<SettingsFile> {
    let (request, project) = (&cx.request, cx.session.project());
    let path = |slot: Slot| slot.stored(&project).and_then(Stored::path);
    for (slot, name, page) in
        [(Slot::Head, "recorded take", "Tracking"), (Slot::Mouth, "learnt mouth", "Wearer")]
    {
        let is_unsaved = slot.stored(&project).is_some_and(|stored| stored.path.is_none());
        ensure!(!is_unsaved, "the {name} has no file for the settings to name; save it first, under {page}");
    }
    let mut file = SettingsFile::default();
    file.settings = request.wired_settings();
    cx.params.add_controls(&mut file.settings);
    file.array = match request.choices.array {
        _ if !request.has_array() => None,
        ArrayChoice::Preset(name) => Some(name.into()),
        ArrayChoice::File => path(Slot::Array),
    };
    let angles = |slot: Slot| slot.stored(&project)?.angles.as_ref()?.parse().ok();
    (file.array_angles, file.hrtf_angles) =
        (angles(Slot::Array).filter(|_| request.choices.array == ArrayChoice::File), angles(Slot::Hrtf));
    (file.hrtf, file.model, file.mouth) = (path(Slot::Hrtf), path(Slot::Model), path(Slot::Mouth));
    let reading = |slot: Slot| {
        let stored = slot.stored(&project);
        (stored.and_then(|file| file.axes.as_ref()?.parse().ok()), stored.and_then(|file| file.body.clone()))
    };
    (file.head_axes, file.head_body) = reading(Slot::Head);
    (file.wearer_axes, file.wearer_body) = reading(Slot::Wearer);
    (file.head, file.head_offset_s) = (path(Slot::Head), project.motion.head.offset_s);
    (file.wearer, file.wearer_offset_s) = (path(Slot::Wearer), project.motion.wearer.offset_s);
    Ok(file)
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
