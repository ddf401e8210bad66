//! `earframe extract`: a recording's microphones and motion, as files that a DAW takes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use earframe_dsp::settings::Setting;
use earframe_io::audio::{Content, Reader, Writer};
use earframe_io::paths::has_extension;
use earframe_io::{job, output, pose};

use crate::console::{self, Progress};
use crate::flags::{Given, Writing, flag};

const READ_FRAMES: usize = 4096;

/// Copy the sound and the motion out of an Aria recording or a video, for a DAW
///
/// The sound is not changed. The motion is the wearer's, and its time zero is the sound's first sample.
#[derive(Args)]
#[command(after_help = EXAMPLES, args([
    flag(Setting::Track),
    flag(Setting::Wearer).help("A trajectory to take the motion from [default: imu, the recording's own sensors]"),
]))]
pub struct ExtractArgs {
    /// A VRS recording, a video, or any audio file
    input: PathBuf,
    /// An audio file for the sound, a .csv file for the motion, or both
    #[arg(required = true, value_name = "OUTPUT")]
    outputs: Vec<PathBuf>,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    given: Given,
}

const EXAMPLES: &str = "Examples:
  earframe extract walk.vrs mics.wav wearer.csv
  earframe extract walk.vrs wearer.csv --wearer closed_loop_trajectory.csv
  earframe extract camera.mov mics.wav --track 2";

impl ExtractArgs {
    pub fn run(self) -> Result<()> {
        let is_motion = |path: &&PathBuf| has_extension(path, &["csv"]);
        let (motions, sounds): (Vec<_>, Vec<_>) = self.outputs.iter().partition(is_motion);
        ensure!(motions.len() < 2 && sounds.len() < 2, "give one audio file, one .csv file, or one of each");
        let (mut session, existing) = (self.given.load(None)?, self.writing.existing());
        let protected = [session.request.files(), vec![self.input.clone()]].concat();
        self.outputs.iter().try_for_each(|path| output::check(path, existing, &protected))?;

        let mut reader = session.open_recording(std::slice::from_ref(&self.input))?;
        match (&motions[..], &session.request.file.wearer) {
            ([], Some(_)) => bail!("--wearer is for the motion; name a .csv file for that"),
            ([_], None) if reader.info().device_start_s.is_none() => {
                bail!(
                    "{}: only a VRS recording has motion to extract; name an audio file alone",
                    self.input.display()
                )
            }
            ([_], None) => session.request.file.wearer = Some(pose::IMU.into()),
            _ => {}
        }
        let session = session.for_recording(&self.input, reader.info())?;
        let (writer, frames) = self.copy(&mut reader, sounds.first().map(|path| path.as_path()))?;
        reader.warnings().iter().for_each(console::warn);
        ensure!(frames > 0, "{}: it holds no sound", self.input.display());
        session.warn_of_short_motion(frames as f64 / f64::from(reader.info().rate_hz));

        Writer::finish_together(writer)?;
        if let (Some(path), Some(motion)) = (motions.first(), &session.wearer) {
            pose::save(path, &motion.on_timeline().context("the poses' times are out of range")?, existing)?;
        }
        if let Content::Array(preset) = Content::of(reader.info()) {
            console::note(format!("{}: in the plugin, choose the array {preset}", self.input.display()));
        }
        Ok(())
    }

    /// Reads all the sound, into `path` if there is one. Returns the unfinished file and the number of frames.
    fn copy(&self, reader: &mut Reader, path: Option<&Path>) -> Result<(Option<Writer>, u64)> {
        let (info, progress) = (reader.info().clone(), Progress::new("Extracting"));
        let (writing, reporter) = (self.writing.options(), console::reporter());
        let create =
            |path| job::create_writer(path, &info, info.channels, Content::of(&info), &writing, &*reporter);
        let mut writer = path.map(create).transpose()?;
        let (mut block, mut total_frames) = (vec![vec![0.0; READ_FRAMES]; info.channels], 0);
        while let frames @ 1.. = reader.read(&mut block)? {
            writer.iter_mut().try_for_each(|writer| writer.write(&block, 0..frames))?;
            total_frames += frames as u64;
            progress.set(reader.progress());
        }
        Ok((writer, total_frames))
    }
}
