//! `earframe inspect`: what a file is, and what Earframe would do with it.

mod equipment;
mod recording;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use earframe_dsp::design::{Plan, Setup};
use earframe_dsp::math::PoseTrack;
use earframe_dsp::settings::{Input, Output};
use earframe_io::array::Preset;
use earframe_io::job::Session;
use earframe_io::{FileKind, SettingsFile, pose};

use crate::console::{self, channel_list, count, fact, span};
use crate::flags::SettingsArgs;

/// Say what a file is, and what Earframe would do with it
///
/// It takes audio, video, responses, geometry, poses, settings, models and presets, and fails if Earframe could not use
/// one. With the flags of `render`, it says how a recording would be rendered.
#[derive(Args)]
pub struct InspectArgs {
    /// Files, or the names of presets
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    settings: SettingsArgs,
}

impl InspectArgs {
    pub fn run(self) -> Result<()> {
        if let [only] = &self.files[..] {
            return self.inspect(only);
        }
        let failures =
            self.files.iter().filter(|path| self.inspect(path).inspect_err(console::fail).is_err()).count();
        ensure!(failures == 0, "{failures} of {} files cannot be used", self.files.len());
        Ok(())
    }

    fn inspect(&self, path: &Path) -> Result<()> {
        let kind = if Preset::named(path).is_some() { FileKind::Geometry } else { FileKind::of(path)? };
        console::say(path.display());
        match kind {
            FileKind::Audio => recording::describe(path, &self.settings.load()?),
            FileKind::Responses => equipment::responses(path, &self.settings.given.request(None)?.file),
            FileKind::Geometry => equipment::geometry(path),
            FileKind::Poses => poses(path, &self.settings.given.request(None)?.file),
            FileKind::Settings => settings(&self.settings.given.load(Some(path))?),
            FileKind::Model => equipment::neural_model(path),
            FileKind::Mouth => equipment::learnt_mouth(path),
            FileKind::Equaliser => equipment::equaliser(path),
        }
    }
}

fn warnings(warnings: impl IntoIterator<Item = impl Display>) {
    warnings.into_iter().for_each(|warning| fact("Warning", warning));
}

fn rendering(setup: &Setup, plan: &Plan) -> String {
    let channels = channel_list(&plan.routing.iter().map(|index| index + 1).collect::<Vec<_>>());
    let from = match (&setup.array, plan.input_order) {
        (Some(array), None) => array.name().to_owned(),
        (_, order) => format!("{} of order {}", setup.settings.from, order.unwrap_or(0)),
    };
    let to = match (setup.settings.to, plan.order) {
        (to @ (Output::Ambix | Output::N3d | Output::Bilateral), Some(order)) => {
            format!("{to} of order {order}")
        }
        (to, _) => to.to_string(),
    };
    let method = plan.method.map_or(String::new(), |method| format!(", by {method}"));
    format!("channels {channels} as {from}, to {to} ({}){method}", count(plan.outputs, "channel"))
}

/// The flags of the wearer's file or of the head's say how it is read.
fn poses(path: &Path, flags: &SettingsFile) -> Result<()> {
    let is_for_wearer = flags.wearer_axes.is_some() || flags.wearer_body.is_some();
    let poses = pose::read(path, &if is_for_wearer { flags.wearer_reading() } else { flags.head_reading() })?;
    fact("Kind", poses.kind);
    motion("Poses", &poses.track.value);
    fact("Use", "as the listener's motion (--head), or as that of whoever wore the array (--wearer)");
    warnings(poses.track.warnings);
    Ok(())
}

fn motion(label: &str, track: &PoseTrack) {
    let poses = track.poses();
    fact(label, format!("{}, from {:.3} to {:.3} s", poses.len(), poses[0].0, poses[poses.len() - 1].0));
    for (axis, name) in ["Yaw", "Pitch", "Roll"].into_iter().enumerate() {
        fact(name, format!("{}°", span(poses.iter().map(|pose| pose.1.degrees()[axis]))));
    }
}

fn settings(session: &Session) -> Result<()> {
    fact("Kind", "settings, for --settings or the plugin");
    let text = |file: &SettingsFile| file.to_toml(Path::new("."));
    let (own, defaults) = (text(&session.request.file)?, text(&Default::default())?);
    own.lines()
        .filter(|&line| !defaults.lines().any(|default| default == line))
        .for_each(|line| fact("Sets", line));
    let setup = session.setup(48_000.0, None);
    if setup.array.is_none() && setup.settings.from == Input::Mics {
        fact("Use", "with --array, or --from, which it leaves open");
    } else {
        fact("Rendering", rendering(&setup, &session.plan(&setup)?));
    }
    Ok(())
}
