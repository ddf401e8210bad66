//! `earframe simulate`: a recording that was never made, with the truth beside it.

mod folder;
mod scene;
mod source;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use clap::{Args, Command, FromArgMatches};
use earframe::Reporter;
use earframe_io::job::Session;
pub use folder::Folder;
use scene::SceneArgs;
pub use scene::{Recorded, on_device_channels};
use source::{Placement, Sound};

use crate::console;
use crate::flags::Overwrite;

const FILES: [&str; 4] = ["mics.wav", "binaural.wav", "ambix.wav", "bilateral.wav"];

/// Place sounds around an array, and write what it records beside the true signals
///
/// FOLDER gets mics.wav, and what a perfect rendering of it would be: binaural.wav, ambix.wav and
/// bilateral.wav. All four are time-aligned.
#[derive(Args)]
#[command(
    after_help = "Example: earframe simulate scene --array glasses5 --source voice.wav@-30 --source noise@90..270,10,2 --room 6,5,3"
)]
pub struct SimulateArgs {
    /// The folder to write to. It is made if need be
    folder: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    scene: SceneArgs,
}

impl SimulateArgs {
    pub fn run(self) -> Result<()> {
        let Self { scene, .. } = &self;
        let session = scene.settings.load(None)?;
        let inputs: Vec<_> = session.request.files().into_iter().chain(scene.files()).collect();
        let folder = Folder::check(&self.folder, &FILES, self.overwrite.existing(), &inputs)?;
        let sounds =
            scene.source.iter().map(|source| source.read(&*session.reporter)).collect::<Result<_>>()?;
        let Recorded { rate_hz, signals } = scene.record(&session, sounds)?;
        folder.write(rate_hz, &signals)?;

        console::say(format!("{:.2} s at {rate_hz} Hz:", signals[0][0].len() as f64 / f64::from(rate_hz)));
        folder.describe(&[
            format!("the microphones of {}", session.array.as_ref().map_or("", |array| array.name())),
            format!("the true ear signals of {}", session.hrtf.name()),
            format!("true AmbiX of order {}", scene.order),
            format!("true bilateral Ambisonics of order {}", scene.order),
        ]);
        Ok(())
    }
}

/// The scene that the flags of `earframe simulate` describe, in memory. Each of `samples` that is there takes the place of
/// its source's sound, at the scene's rate.
pub fn simulate(
    flags: Vec<OsString>,
    samples: Vec<Option<Vec<f32>>>,
    reporter: Arc<dyn Reporter>,
) -> Result<Recorded> {
    let command =
        SceneArgs::augment_args(Command::new("simulate").no_binary_name(true).disable_help_flag(true));
    let scene = command.try_get_matches_from(flags).and_then(|matches| SceneArgs::from_arg_matches(&matches));
    // The first paragraph is the message, and the rest is for a terminal.
    let scene = scene.map_err(|error| {
        let text = error.to_string();
        anyhow!(
            text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().replace("\n ", "")
        )
    })?;
    let sound = |(source, samples): (&Placement, Option<Vec<f32>>)| {
        samples.map_or_else(|| source.read(&*reporter), Sound::of_samples)
    };
    let sounds = scene.source.iter().zip(samples.into_iter().chain(std::iter::repeat(None))).map(sound);
    scene.record(
        &Session::open(scene.settings.request(None)?, reporter.clone())?,
        sounds.collect::<Result<_>>()?,
    )
}
