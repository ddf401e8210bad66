//! `earframe render`: recordings in, renderings out.

mod jobs;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use earframe::{Rendering, Session};
use earframe_dsp::settings::Group;
use earframe_io::output;
use jobs::{Job, Jobs};

use crate::console::{self, Progress};
use crate::flags::{SettingsArgs, Writing};

/// Render recordings to binaural sound or Ambisonics
///
/// The output has the input's rate and length, and is time-aligned with it. Several files or a folder render in
/// parallel, into the folder OUTPUT. Mono files are taken together, as the microphones of one recording.
#[derive(Args)]
#[command(override_usage = "earframe render <INPUT>... <OUTPUT> [OPTIONS]", after_help = EXAMPLES)]
pub struct RenderArgs {
    /// Inputs (audio, video or Aria VRS files, or folders of them), and last the output (a .wav, .w64, .caf, .flac,
    /// .mp4, .mov, .mkv or .webm file, or a folder). - is standard input or output
    // One list, so that flags may stand between the paths.
    #[arg(required = true, value_name = "PATH", action = clap::ArgAction::Append)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    writing: Writing,
    /// Take the inputs as the channels of one recording, even if they are not mono
    #[arg(long)]
    join: bool,
    /// How many recordings to render at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    #[command(flatten)]
    settings: SettingsArgs,
    /// Also write the wearer's voice alone, as a mono file in time with the output. Implies --voice 0
    #[arg(long, value_name = "FILE", help_heading = Group::Wearer.heading())]
    voice_out: Option<PathBuf>,
}

const EXAMPLES: &str = "Examples:
  earframe render take.wav ears.wav --array aria --profile everyday
  earframe render party.wav ears.wav --array easycom --focus 30 --ambience -6
  earframe render take.wav ambix.wav --array em32 --to ambix --order 4
  earframe render ambix.wav ears.wav --from ambix --head head.csv
  earframe render walk.vrs ears.flac --wearer imu --loudness -16
  earframe render camera.mov upload.mp4 --array tetramic --to ambix
  earframe render takes/ rendered/ --settings podcast.toml";

/// A rendering, and its share of the progress bar in bytes.
type Ready<'a> = (Rendering<'a>, u64);

impl RenderArgs {
    pub fn run(self) -> Result<()> {
        let session = self.settings.open()?;
        let Some((output, inputs @ [_, ..])) = self.paths.split_last() else {
            bail!("the output is missing; give the input's path and then the output's");
        };
        let Jobs { jobs, folder } = Jobs::find(inputs, output, self.join)?;
        if let Some(stem) = self.voice_out.as_ref().filter(|_| jobs.len() > 1) {
            let (name, count) = (stem.display(), jobs.len());
            bail!("{name}: one file cannot hold the voices of {count} recordings; render them one by one");
        }
        let all_inputs: Vec<_> = jobs.iter().flat_map(|job| job.recording.paths.clone()).collect();

        // In a batch, one bad recording does not hold up the others.
        let failures = AtomicUsize::new(0);
        let report = |error: anyhow::Error| {
            failures.fetch_add(1, Ordering::Relaxed);
            console::fail(&error);
        };
        let mut ready = Vec::new();
        for job in &jobs {
            match self.prepare(job, &session, &all_inputs) {
                Ok(job) => ready.push(job),
                Err(error) if jobs.len() == 1 => return Err(error),
                Err(error) => report(error),
            }
        }
        if let Some(folder) = folder.filter(|_| !ready.is_empty()) {
            std::fs::create_dir_all(&folder)
                .with_context(|| format!("cannot create {}", folder.display()))?;
        }

        let (progress, done_bytes) = (Progress::new("Rendering"), AtomicU64::new(0));
        let total_bytes: u64 = ready.iter().map(|job| job.1).sum();
        let render = |(rendering, bytes): &Ready| -> Result<()> {
            let mut own_bytes = 0;
            Ok(rendering.run(|done| {
                let before = std::mem::replace(&mut own_bytes, (done * *bytes as f64) as u64);
                let all = done_bytes.fetch_add(own_bytes.saturating_sub(before), Ordering::Relaxed);
                progress.set(all as f64 / total_bytes as f64);
            })?)
        };
        if let ([_], [only]) = (&jobs[..], &ready[..]) {
            return render(only);
        }
        // The longest go first, so that no core is left alone with one at the end.
        ready.sort_by_key(|job| std::cmp::Reverse(job.1));
        let threads = self.jobs.or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
        in_parallel(&ready, threads, |job| render(job).unwrap_or_else(report));
        let failures = failures.into_inner();
        ensure!(failures == 0, "{failures} of {} recordings were not rendered", jobs.len());
        Ok(())
    }

    fn prepare<'a>(&self, job: &Job, session: &'a Session, all_inputs: &[PathBuf]) -> Result<Ready<'a>> {
        // The library keeps an output off its own recording. This keeps it off the batch's others.
        if job.output.exists() {
            output::check(&job.output, output::Existing::Replace, all_inputs)?;
        }
        let mut writing = self.writing.options();
        writing.voice_out = self.voice_out.clone();
        let rendering = session.prepare(&job.recording.paths, &job.output, &writing)?;
        job.recording.listing(&rendering.plan().routing).iter().for_each(console::note);
        Ok((rendering, job.recording.bytes()))
    }
}

/// Each thread takes the next item when it is free.
fn in_parallel<T: Sync>(items: &[T], threads: usize, work: impl Fn(&T) + Sync) {
    let next = AtomicUsize::new(0);
    let worker = || std::iter::from_fn(|| items.get(next.fetch_add(1, Ordering::Relaxed))).for_each(&work);
    thread::scope(|scope| (0..threads.min(items.len())).for_each(|_| _ = scope.spawn(worker)));
}
