//! `earframe render`: recordings in, renderings out.

mod form;
mod jobs;
mod offsets;
mod stream;

use std::collections::HashMap;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Args, ValueEnum};
use earframe_dsp::design::Design;
use earframe_dsp::settings::{Group, Output, Setting};
use earframe_io::audio::{Content, Depth, Info, Spec, Writer};
use earframe_io::output;
pub use form::{mismatches, setup_for};
use jobs::{Job, Jobs};
pub use offsets::Offsets;

use crate::console::{self, Progress};
use crate::flags::{Overwrite, SettingsArgs};
use crate::session::Session;

/// Render recordings to binaural sound or Ambisonics
///
/// The output has the input's rate and length, and is time-aligned with it. Several files or a folder render in
/// parallel, into the folder OUTPUT. Mono files are taken together, as the microphones of one recording.
#[derive(Args)]
#[command(override_usage = "earframe render <INPUT>... <OUTPUT> [OPTIONS]", after_help = EXAMPLES)]
pub struct RenderArgs {
    /// Inputs (WAV, RF64, Wave64, CAF, AIFF, FLAC or .amb files, or folders of them), and last the output
    /// (a .wav, .w64 or .caf file, or a folder)
    // One list, so that flags may stand between the paths.
    #[arg(required = true, value_name = "PATH", action = clap::ArgAction::Append)]
    paths: Vec<PathBuf>,
    /// How samples are stored; integers that would clip are refused
    #[arg(long, value_enum, default_value = "float", ignore_case = true)]
    bits: Bits,
    /// Take the inputs as the channels of one recording, even if they are not mono
    #[arg(long)]
    join: bool,
    /// How many recordings to render at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    #[command(flatten)]
    overwrite: Overwrite,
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
  earframe render takes/ rendered/ --settings podcast.toml";

#[derive(Clone, Copy, ValueEnum)]
enum Bits {
    Float,
    #[value(name = "16")]
    Int16,
    #[value(name = "24")]
    Int24,
    #[value(name = "32")]
    Int32,
}

/// A job that nothing is known to stand in the way of.
struct Ready<'a> {
    job: &'a Job,
    design: Design,
    frames: u64,
}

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

        let (progress, done_frames) = (Progress::new("Rendering"), AtomicU64::new(0));
        let total_frames: u64 = ready.iter().map(|job| job.frames).sum();
        let advance = |frames: usize| {
            progress
                .set(done_frames.fetch_add(frames as u64, Ordering::Relaxed) as f64 / total_frames as f64);
        };
        if let ([_], [only]) = (&jobs[..], &ready[..]) {
            return self.render(only, &session, &advance);
        }
        // The longest go first, so that no core is left alone with one at the end.
        ready.sort_by_key(|job| std::cmp::Reverse(job.frames));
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
        Ok(output::check(stem, self.overwrite.existing(), protected)?)
    }

    /// Everything that can refuse a job before it runs. Recordings of one form share a design.
    fn prepare<'a>(
        &self,
        job: &'a Job,
        session: &Session,
        protected: &[PathBuf],
        designs: &mut HashMap<(u32, usize, bool), Design>,
    ) -> Result<Ready<'a>> {
        let info = job.recording.open()?.info().clone();
        if job.output.exists() {
            output::check(&job.output, self.overwrite.existing(), protected)?;
        }
        let form = (info.rate_hz, info.channels, info.fuma);
        let design = match designs.get(&form) {
            Some(design) => design.clone(),
            None => session.design(&setup_for(session, &info)).with_context(|| job.recording.to_string())?,
        };
        designs.insert(form, design.clone());
        if let Some(reason) = self.voice_out.as_ref().and(Setting::Voice.why_unused(design.plan())) {
            bail!(
                "{}: the wearer's voice cannot be separated, since {reason}; leave out --voice-out",
                job.recording
            );
        }
        for warning in mismatches(session, &info, &design.plan().routing) {
            console::warn(format!("{}: {warning}", job.recording));
        }
        Ok(Ready { job, design, frames: info.frames.unwrap_or(0) })
    }

    /// An output with the rate and the time reference of `input`.
    fn create(&self, path: &Path, input: &Info, channels: usize, content: Content) -> Result<Writer> {
        let mut spec = Spec::new(input.rate_hz, channels, content);
        spec.broadcast = input.broadcast.clone();
        spec.depth = match self.bits {
            Bits::Float => Depth::Float,
            Bits::Int16 => Depth::Int16,
            Bits::Int24 => Depth::Int24,
            Bits::Int32 => Depth::Int32,
        };
        let writer = Writer::create(path, spec, self.overwrite.existing())?;
        if writer.drops_broadcast() {
            console::warn(format!("{}: CAF cannot keep the input's time reference; WAV can", path.display()));
        }
        Ok(writer)
    }

    fn render(
        &self,
        Ready { job, design, .. }: &Ready,
        session: &Session,
        advance: &dyn Fn(usize),
    ) -> Result<()> {
        let mut reader = job.recording.open()?;
        let is_binaural = design.setup().settings.to == Output::Binaural;
        let content = if is_binaural { Content::Binaural } else { Content::Discrete };
        let mut writer = self.create(&job.output, reader.info(), design.plan().outputs, content)?;
        let stem = self.voice_out.as_ref().map(|path| self.create(path, reader.info(), 1, Content::Discrete));
        let mut stem = stem.transpose()?;
        let summary = stream::render(&mut reader, &mut writer, stem.as_mut(), design, session, advance)?;
        reader.warnings().iter().for_each(console::warn);
        if summary.frames == 0 {
            return Err(anyhow!("it holds no sound").context(job.recording.to_string()));
        }
        Writer::finish_together(stem.into_iter().chain([writer]))?;
        summary.warnings().for_each(|warning| console::warn(format!("{}: {warning}", job.recording)));
        let duration_s = summary.frames as f64 / design.setup().rate_hz;
        for (offset, motion) in
            [(Setting::HeadOffset, &session.head), (Setting::WearerOffset, &session.wearer)]
        {
            motion.iter().for_each(|motion| motion.check_covers(offset, duration_s));
        }
        Ok(())
    }
}

/// Each thread takes the next item when it is free.
fn in_parallel<T: Sync>(items: &[T], threads: usize, work: impl Fn(&T) + Sync) {
    let next = AtomicUsize::new(0);
    let worker = || std::iter::from_fn(|| items.get(next.fetch_add(1, Ordering::Relaxed))).for_each(&work);
    thread::scope(|scope| (0..threads.min(items.len())).for_each(|_| _ = scope.spawn(worker)));
}
