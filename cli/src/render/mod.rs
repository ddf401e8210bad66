//! `earframe render`: recordings in, renderings out.

mod faults;
mod form;
mod jobs;
mod stream;

use std::collections::HashMap;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Args;
use earframe_dsp::design::Design;
use earframe_dsp::settings::{Group, Setting};
use earframe_io::audio::{Content, Delivery, Mark, Target};
use earframe_io::output;
pub use faults::{Faults, with_cure};
pub use form::{mismatches, open, setup_for};
use jobs::{Job, Jobs};

use crate::console::{self, Progress};
use crate::flags::{SettingsArgs, Writing};
use crate::session::Session;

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
  earframe render take.wav ears.wav --array aria
  earframe render take.wav ambix.wav --array em32 --to ambix --order 4
  earframe render ambix.wav ears.wav --from ambix --head head.csv
  earframe render walk.vrs ears.flac --wearer imu --loudness -16
  earframe render camera.mov upload.mp4 --array tetramic --to ambix
  earframe render takes/ rendered/ --settings podcast.toml";

/// A job that nothing is known to stand in the way of.
struct Ready<'a> {
    job: &'a Job,
    design: Design,
    /// Its share of the progress bar.
    bytes: u64,
}

/// Recordings of one rate, number of channels and mark share a design.
type Designs = HashMap<(u32, usize, Option<Mark>), Design>;

impl RenderArgs {
    pub fn run(self) -> Result<()> {
        let mut session = self.settings.load()?;
        if self.voice_out.is_some() {
            session.file.settings.voice_db.get_or_insert(0.0);
        }
        let Some((output, inputs @ [_, ..])) = self.paths.split_last() else {
            bail!("the output is missing; give the input's path and then the output's");
        };
        let Jobs { jobs, folder } = Jobs::find(inputs, output, self.join)?;
        let mut protected = session.files();
        protected.extend(jobs.iter().flat_map(|job| job.recording.paths.clone()));
        self.check_stem(&jobs, &protected)?;

        // In a batch, one bad recording does not hold up the others.
        let failures = AtomicUsize::new(0);
        let report = |error: anyhow::Error| {
            failures.fetch_add(1, Ordering::Relaxed);
            console::fail(&error);
        };
        let (mut ready, mut designs) = (Vec::new(), HashMap::new());
        for job in &jobs {
            match self.prepare(job, &session, &protected, &mut designs) {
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
        let total_bytes: u64 = ready.iter().map(|job| job.bytes).sum();
        let advance =
            |bytes| progress.set(done_bytes.fetch_add(bytes, Ordering::Relaxed) as f64 / total_bytes as f64);
        if let ([_], [only]) = (&jobs[..], &ready[..]) {
            return self.render(only, &session, &advance);
        }
        // The longest go first, so that no core is left alone with one at the end.
        ready.sort_by_key(|job| std::cmp::Reverse(job.bytes));
        let threads = self.jobs.or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
        in_parallel(&ready, threads, |job| self.render(job, &session, &advance).unwrap_or_else(report));
        let failures = failures.into_inner();
        ensure!(failures == 0, "{failures} of {} recordings were not rendered", jobs.len());
        Ok(())
    }

    fn check_stem(&self, jobs: &[Job], protected: &[PathBuf]) -> Result<()> {
        let Some(stem) = &self.voice_out else { return Ok(()) };
        let name = stem.display();
        let [job] = jobs else {
            bail!(
                "{name}: one file cannot hold the voices of {} recordings; render them one by one",
                jobs.len()
            )
        };
        ensure!(
            !output::are_one(stem, &job.output),
            "{name}: it is also the output; give --voice-out another name"
        );
        Ok(output::check(stem, self.writing.existing(), protected)?)
    }

    /// Everything that can refuse a job before it runs.
    fn prepare<'a>(
        &self,
        job: &'a Job,
        session: &Session,
        protected: &[PathBuf],
        designs: &mut Designs,
    ) -> Result<Ready<'a>> {
        let (recording, reader) = (&job.recording, open(session, &job.recording.paths)?);
        let info = reader.info();
        if job.output.symlink_metadata().is_ok() {
            output::check(&job.output, self.writing.existing(), protected)?;
        }
        reader.doubt().iter().for_each(|doubt| console::warn(format!("{recording}: {doubt}")));
        let form = (info.rate_hz, info.channels, info.mark.clone());
        let design = match designs.get(&form) {
            Some(design) => design.clone(),
            None => {
                let mut setup = setup_for(session, info);
                setup.mouth = session.mouth_for(setup.array.as_deref())?;
                form::check_array(&setup, info)
                    .and_then(|()| session.design(&setup))
                    .with_context(|| recording.to_string())?
            }
        };
        designs.insert(form, design.clone());
        if let Some(reason) = self.voice_out.as_ref().and(Setting::Voice.why_unused(design.plan())) {
            bail!(
                "{recording}: the wearer's voice cannot be separated, since {reason}; leave out --voice-out"
            );
        }
        recording.listing(&design.plan().routing).iter().for_each(console::note);
        for warning in mismatches(session, info, &design.plan().routing) {
            console::warn(format!("{recording}: {warning}"));
        }
        Ok(Ready { job, design, bytes: recording.bytes() })
    }

    /// `advance` hears of each share of the job's bytes that is done.
    fn render(
        &self,
        Ready { job, design, bytes }: &Ready,
        session: &Session,
        advance: &dyn Fn(u64),
    ) -> Result<()> {
        let mut reader = open(session, &job.recording.paths)?;
        let mut info = reader.info().clone();
        let session = session.for_recording(&job.recording.paths[0], &info)?;
        let target = session.file.loudness_lufs.map(|lufs| Target::new(lufs, session.file.true_peak_db));
        info.is_live &= target.is_none();
        let writer = self.writing.create(
            &job.output,
            &info,
            design.plan().outputs,
            design.setup().settings.to.into(),
        )?;
        let stem = self.voice_out.as_ref().map(|path| self.writing.create(path, &info, 1, Content::Discrete));
        let mut delivery = Delivery::new(writer, stem.transpose()?, target)?;

        let mut done_bytes = 0;
        let advance = |progress: f64| {
            let before = std::mem::replace(&mut done_bytes, (progress * *bytes as f64) as u64);
            advance(done_bytes.saturating_sub(before));
        };
        let summary = stream::render(&mut reader, &mut delivery, design, &session, advance)?;
        reader.warnings().iter().for_each(console::warn);
        if summary.frames == 0 {
            return Err(anyhow!("it holds no sound").context(job.recording.to_string()));
        }
        if let Some(levelling) = delivery.finish()? {
            levelling
                .summary()
                .iter()
                .for_each(|summary| console::note(format!("{}: {summary}", job.output.display())));
            levelling
                .warning()
                .iter()
                .for_each(|warning| console::warn(format!("{}: {warning}", job.output.display())));
        }
        summary.warnings().for_each(|warning| console::warn(format!("{}: {warning}", job.recording)));
        session.check_motion_covers(summary.frames as f64 / design.setup().rate_hz);
        Ok(())
    }
}

/// Each thread takes the next item when it is free.
fn in_parallel<T: Sync>(items: &[T], threads: usize, work: impl Fn(&T) + Sync) {
    let next = AtomicUsize::new(0);
    let worker = || std::iter::from_fn(|| items.get(next.fetch_add(1, Ordering::Relaxed))).for_each(&work);
    thread::scope(|scope| (0..threads.min(items.len())).for_each(|_| _ = scope.spawn(worker)));
}
