//! Between the session and the settings file that the command shares.

use std::path::Path;

use anyhow::{Result, ensure};
use earframe_dsp::settings::Input;
use earframe_io::array::Preset;
use earframe_io::{SettingsFile, array, headphones, hrtf, model, pose};

use super::context::Context;
use super::files::{Change, Slot, load_mouth};
use crate::params::ArrayChoice;
use crate::project::{Content, Embedded, Equipment, Motion, PoseFile, Stored, Wiring};
use crate::session;

/// Reads the file and all that it names.
pub fn load(path: &Path) -> Result<Change> {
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
    ensure!(
        file.focus_poses.is_none(),
        "{}: the plugin steers the focus by automation; remove its pose file, and automate Focus azimuth",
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
        headphone_eq: embed(file.headphone_eq.as_deref(), |path| headphones::load(path))?,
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
        if let Ok(mut setup) = request.setup() {
            file.apply_profile(&mut setup);
            request.choices.settings = setup.settings;
        }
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
pub fn of_session(cx: &Context) -> Result<SettingsFile> {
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
    file.headphone_eq = path(Slot::HeadphoneEq);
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
