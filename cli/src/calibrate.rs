//! `earframe calibrate`: a device's responses, learnt from a recording.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use earframe::{Session, SettingsFile};
use earframe_dsp::settings::Setting;
use earframe_io::audio::{self, Content};
use earframe_io::output;
use earframe_io::paths::has_extension;

use crate::console::{self, fact};
use crate::flags::{Given, Overwrite, flag};

const SIGNAL_RATE_HZ: u32 = 48_000;
const SIGNAL_S: f64 = 90.0;

/// Learn a device's responses from a recording, with no laboratory
///
/// Play noise from one loudspeaker, at the height of your head and a metre or two away. Turn slowly round on the spot,
/// once looking ahead and once nodding. With no poses, or from ordinary talk, it learns what it can.
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true, args([
    Setting::Array, Setting::ArrayAngles, Setting::Channels, Setting::Track,
    Setting::Wearer, Setting::WearerOffset, Setting::WearerAxes, Setting::WearerBody,
].map(flag)))]
pub struct CalibrateArgs {
    /// The recording: audio, video or Aria VRS
    #[arg(required_unless_present = "signal", requires = "output")]
    recording: Option<PathBuf>,
    /// The .sofa file to write, for --array
    output: Option<PathBuf>,
    /// Write 90 seconds of noise for the loudspeaker, and do nothing else
    #[arg(long, value_name = "FILE", conflicts_with = "recording")]
    signal: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    given: Given,
}

const EXAMPLES: &str = "Examples:
  earframe calibrate --signal noise.wav
  earframe calibrate turn.wav mine.sofa --array easycom --wearer turn.csv
  earframe calibrate turn.vrs mine.sofa --wearer imu
  earframe render take.wav ears.wav --array mine.sofa --enhance adaptive";

impl CalibrateArgs {
    pub fn run(self) -> Result<()> {
        if let Some(path) = &self.signal {
            let noise = earframe::calibration_signal(SIGNAL_RATE_HZ, SIGNAL_S);
            audio::write(path, SIGNAL_RATE_HZ, &[noise], Content::Discrete, self.overwrite.existing())?;
        }
        self.recording
            .iter()
            .zip(&self.output)
            .try_for_each(|(recording, output)| self.learn(recording, output))
    }

    fn learn(&self, recording: &Path, output: &Path) -> Result<()> {
        let session = Session::open(&self.given.over(SettingsFile::default())?, console::reporter())?;
        ensure!(
            has_extension(output, &["sofa"]),
            "{}: the responses are written as SOFA; give a name that ends in .sofa",
            output.display()
        );
        output::check(
            output,
            self.overwrite.existing(),
            &[session.files(), vec![recording.into()]].concat(),
        )?;
        let learnt = session.calibrate_file(recording)?;
        learnt.save(output, self.overwrite.force)?;
        console::say(output.display());
        learnt.facts().iter().for_each(|(label, text)| fact(label, text));
        let mouth =
            if learnt.uncalibrated().mouth_m().is_some() { "; --voice then needs --mouth" } else { "" };
        fact("Use", format!("as an array (--array){mouth}"));
        Ok(())
    }
}
