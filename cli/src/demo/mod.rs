//! `earframe demo`: something to hear before there is a recording.

mod scene;
mod tune;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use earframe_dsp::math::gain_from_db;
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Field, Profile, Setting};
use earframe_io::job::Motion;
use earframe_io::pose;
use scene::RATE_HZ;

use crate::console;
use crate::flags::{self, Given, Overwrite};
use crate::simulate::{Folder, on_device_channels};

const FILES: [&str; 6] = ["mics.wav", "before.wav", "after.wav", "binaural.wav", "truth.wav", "wearer.csv"];
const PEAK_DB: f64 = -6.0;

/// Simulate a tune that circles a pair of glasses, whose wearer turns and talks in a gust, and render it for headphones
#[derive(Args)]
#[command(arg(flags::flag(Setting::Array).default_value("glasses5").help_heading(None)))]
#[command(arg(flags::flag(Setting::Hrtf).help_heading(None)))]
pub struct DemoArgs {
    /// The folder to write to. It is made if need be
    #[arg(default_value = "earframe-demo")]
    folder: PathBuf,
    #[command(flatten)]
    settings: Given,
    #[command(flatten)]
    overwrite: Overwrite,
}

impl DemoArgs {
    pub fn run(self) -> Result<()> {
        let mut session = self.settings.load(None)?;
        let (array, existing) =
            (session.array.clone().context("--array has a default")?, self.overwrite.existing());
        let folder = Folder::check(&self.folder, &FILES, existing, &session.request.files())?;
        let faithful = session.design(&session.setup(RATE_HZ.into(), None))?;

        let microphones = scene::microphones(&array)?;
        let mut sides = Vec::from_iter(array.positions_m().into_iter().zip(&microphones));
        sides.sort_by(|a, b| b.0.y.total_cmp(&a.0.y));
        let before = vec![sides[0].1.clone(), sides[sides.len() - 1].1.clone()];
        let microphones = on_device_channels(&array, microphones);
        let binaural = Renderer::offline(&faithful).render(&microphones);

        // A made-up recording has nothing to warn of.
        session.reporter = std::sync::Arc::new(());
        session.request.file.set(Setting::Profile, Profile::Everyday.to_value());
        session.wearer = Some(Motion::new("the wearer", scene::wearer(), 0.0));
        let after = session.render(&microphones, RATE_HZ)?;

        let mut signals = [microphones, before, after, binaural, scene::truth(&array, &session.hrtf)?];
        let peak = signals.iter().flatten().flatten().fold(0.0, |peak, sample| sample.abs().max(peak));
        let gain = gain_from_db(PEAK_DB) as f32 / peak;
        signals.iter_mut().flatten().flatten().for_each(|sample| *sample *= gain);
        folder.write(RATE_HZ, &signals)?;
        pose::save(&folder.paths[5], &scene::wearer(), existing)?;

        let talks = if array.mouth_m().is_some() { " and talks" } else { "" };
        console::say(format!(
            "A tune circles you once, to the left first. Its wearer looks round{talks}, and then a gust comes.\n\
             Play before.wav and after.wav on headphones.\n"
        ));
        folder.describe(&[
            format!("what the {} microphones of {} recorded", array.microphone_count(), array.name()),
            "the two outermost microphones, as they are".into(),
            "Earframe's everyday profile, with the wearer's motion undone".into(),
            "Earframe's fixed filters alone".into(),
            "what still ears would have heard, out of the wind".into(),
            "the wearer's motion".into(),
        ]);
        let file = &session.request.file;
        let [array, hrtf] =
            [(Setting::Array, &file.array), (Setting::Hrtf, &file.hrtf)].map(|(setting, path)| {
                path.as_ref()
                    .map_or_else(String::new, |path| format!(" --{} {}", setting.name(), shell_word(path)))
            });
        let [microphones, wearer, turned] =
            [&folder.paths[0], &folder.paths[5], &self.folder.join("turned.wav")]
                .map(|path| shell_word(path));
        console::say(format!(
            "\nNow turn your head to the left:\n  \
             earframe render {microphones} {turned}{array}{hrtf} --profile everyday --wearer {wearer} --yaw 60"
        ));
        Ok(())
    }
}

/// A path as one word of a shell's command.
fn shell_word(path: &std::path::Path) -> String {
    let text = path.display().to_string();
    if text.contains(' ') { format!("\"{text}\"") } else { text }
}
