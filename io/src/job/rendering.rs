//! A recording in and its rendering out, as files or in memory.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use earframe_dsp::design::{Design, Plan, Setup};
use earframe_dsp::settings::{Focus, Setting};

use super::header;
use super::reporter::Reporter;
use super::session::Session;
use super::stream::{self, Stream};
use crate::audio::{self, Content, Delivery, Depth, Info, Levelling, Mark, Reader, Spec, Target, Writer};
use crate::error::refuse;
use crate::output::{self, Existing};
use crate::paths::recording_name;
use crate::sync::lock;
use crate::{Error, Result, limits};

/// How a rendering's files are written.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Writing {
    /// Whether a file that exists is replaced. An input never is.
    pub replace: bool,
    /// `None` is float, or 24 bits in a format whose players expect integers.
    pub depth: Option<Depth>,
    /// A mono file for the wearer's voice alone, in time with the output. It turns the separation of that voice on.
    pub voice_out: Option<PathBuf>,
}

/// The designs made so far, which recordings with the same key share. A clone starts empty, since it is made to be changed.
#[derive(Default)]
pub(super) struct Designs(Mutex<HashMap<DesignKey, Design>>);

/// All that a design takes from one recording, its poses and its outputs.
#[derive(PartialEq, Eq, Hash)]
struct DesignKey {
    rate_hz: u32,
    channels: usize,
    mark: Option<Mark>,
    writes_voice: bool,
    is_head_still: bool,
}

impl Clone for Designs {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// A recording and its output, which nothing is known to stand in the way of.
pub struct Rendering<'a> {
    session: &'a Session,
    inputs: Vec<PathBuf>,
    output: PathBuf,
    writing: Writing,
    design: Design,
}

impl Session {
    /// Does all that can refuse a rendering before it runs. Several `inputs` are the channels of one recording.
    pub fn prepare(&self, inputs: &[PathBuf], output: &Path, writing: &Writing) -> Result<Rendering<'_>> {
        let (protected, existing) =
            ([inputs, &self.request.files()].concat(), Existing::replace_if(writing.replace));
        if let Some(stem) = &writing.voice_out {
            if output::are_same_file(stem, output) {
                return Err(Error::new("it is also the output; give --voice-out another name").in_file(stem));
            }
            output::check(stem, existing, &protected)?;
        }
        let (reader, name) = (self.open_recording(inputs)?, recording_name(inputs));
        // A folder that is missing may yet be made.
        if output.symlink_metadata().is_ok() {
            output::check(output, existing, &protected)?;
        }
        self.warn_of(reader.mark_warning().map(|warning| format!("{}: {warning}", name.display())));
        let design = self
            .design_for(reader.info(), writing.voice_out.is_some())
            .map_err(|error| error.in_file(&name))?;
        let mismatches = self.mismatches(reader.info(), &design.plan().routing);
        self.warn_of(mismatches.iter().map(|warning| format!("{}: {warning}", name.display())));
        Ok(Rendering {
            session: self,
            inputs: inputs.into(),
            output: output.into(),
            writing: writing.clone(),
            design,
        })
    }

    /// The same samples as a file of `channels` would give. A channel that is shorter than another ends in silence.
    pub fn render(&self, channels: &[impl AsRef<[f32]>], rate_hz: u32) -> Result<Vec<Vec<f32>>> {
        limits::CHANNELS.check(channels.len())?;
        let info = Info::of_samples(rate_hz, channels.len());
        let (session, design) =
            (self.for_recording(Path::new("the samples"), &info)?, self.design_for(&info, false)?);
        self.warn_of(self.mismatches(&info, &design.plan().routing));
        let frames = channels.iter().map(|channel| channel.as_ref().len()).max().unwrap_or(0);
        let mut memory = Memory {
            inputs: channels.iter().map(AsRef::as_ref).collect(),
            outputs: (0..design.plan().outputs).map(|_| limits::reserve(frames)).collect::<Result<_>>()?,
        };
        if frames == 0 {
            return Ok(memory.outputs);
        }
        self.warn_of(stream::play(&session, &design, channels.len(), &mut memory)?.warnings);
        session.warn_of_short_motion(frames as f64 / f64::from(rate_hz));
        if let Some(target) = self.loudness_target() {
            let spec = Spec::new(rate_hz, memory.outputs.len(), design.setup().settings.to.into());
            let levelling = audio::level_in_memory(&mut memory.outputs, &spec, target)?;
            self.report_levelling(&levelling, "the rendering");
        }
        Ok(memory.outputs)
    }

    /// Forgets the designs that recordings have shared. It must follow any change to what shapes them.
    pub fn forget_designs(&mut self) {
        self.designs = Designs::default();
    }

    fn design_for(&self, info: &Info, writes_voice: bool) -> Result<Design> {
        let key = DesignKey {
            rate_hz: info.rate_hz,
            channels: info.channels,
            mark: info.mark.clone(),
            writes_voice,
            is_head_still: !self.moves(&self.request.file.settings),
        };
        let designs = || lock(&self.designs.0);
        if let Some(design) = designs().get(&key) {
            return Ok(design.clone());
        }
        let mut setup = self.setup_for(info)?;
        if writes_voice {
            setup.settings.voice_db.get_or_insert(0.0);
        }
        setup.is_head_still = key.is_head_still;
        header::check_array(&setup, info)?;
        if let Some(reason) = Setting::Voice.why_unused(&self.plan(&setup)?).filter(|_| writes_voice) {
            refuse!("the wearer's voice cannot be separated, since {reason}; leave out --voice-out");
        }
        let design = self.design_planned(&without_idle_stages(setup))?;
        designs().insert(key, design.clone());
        Ok(design)
    }

    fn loudness_target(&self) -> Option<Target> {
        let file = &self.request.file;
        file.loudness_lufs.map(|lufs| Target::new(lufs, file.true_peak_db))
    }

    fn report_levelling(&self, levelling: &Levelling, name: impl std::fmt::Display) {
        levelling.summary().iter().for_each(|summary| self.reporter.note(&format!("{name}: {summary}")));
        self.warn_of(levelling.warning().map(|warning| format!("{name}: {warning}")));
    }
}

impl Rendering<'_> {
    /// What the settings resolved to for this recording.
    pub fn plan(&self) -> &Plan {
        self.design.plan()
    }

    /// Writes the output, which appears whole or not at all. `progress` hears how far it is, up to 1.
    pub fn run(&self, progress: impl FnMut(f64)) -> Result<()> {
        let Self { inputs, output, writing, design, .. } = self;
        let (reader, name) = (self.session.open_recording(inputs)?, recording_name(inputs));
        let mut info = reader.info().clone();
        let session = self.session.for_recording(&inputs[0], &info)?;
        info.is_live &= session.loudness_target().is_none();
        let create = |path, channels, content| {
            create_writer(path, &info, channels, content, writing, &*session.reporter)
        };
        let writer = create(output, design.plan().outputs, design.setup().settings.to.into())?;
        let stem = writing.voice_out.as_ref().map(|path| create(path, 1, Content::Discrete)).transpose()?;
        let mut files =
            Files { reader, delivery: Delivery::new(writer, stem, session.loudness_target())?, progress };

        let summary = stream::play(&session, design, info.channels, &mut files)?;
        session.warn_of(files.reader.warnings());
        if summary.frames == 0 {
            return Err(Error::new("it holds no sound").in_file(&name));
        }
        if let Some(levelling) = files.delivery.finish()? {
            session.report_levelling(&levelling, output.display());
        }
        session.warn_of(summary.warnings.iter().map(|warning| format!("{}: {warning}", name.display())));
        session.warn_of_short_motion(summary.frames as f64 / design.setup().rate_hz);
        Ok(())
    }
}

/// An output with the rate, the time reference and the picture of `input`.
pub fn create_writer(
    path: &Path,
    input: &Info,
    channels: usize,
    content: Content,
    writing: &Writing,
    reporter: &dyn Reporter,
) -> Result<Writer> {
    let mut spec = Spec::new(input.rate_hz, channels, content);
    (spec.broadcast, spec.picture, spec.is_live) =
        (input.broadcast.clone(), input.picture.clone(), input.is_live);
    spec.depth = writing.depth.unwrap_or_else(|| Depth::usual_for(path));
    let writer = Writer::create(path, spec, Existing::replace_if(writing.replace))?;
    let warnings = [
        (writer.drops_broadcast(), "this format cannot keep the input's time reference; WAV can"),
        (writer.lacks_picture(), "the input has no picture that can be copied, so it holds sound alone"),
        (writer.is_lossy() && writing.depth.is_some(), "its sound is compressed, so --bits has no effect"),
    ];
    for (_, warning) in warnings.iter().filter(|warning| warning.0) {
        reporter.warn(&format!("{}: {warning}", path.display()));
    }
    Ok(writer)
}

/// Turns off the ambience and the focus where they are at 0 dB. Their levels cannot move while a recording renders, so
/// they would change nothing, and without them the renderer may take longer blocks.
fn without_idle_stages(mut setup: Setup) -> Setup {
    let settings = &mut setup.settings;
    settings.ambience_db = settings.ambience_db.filter(|&ambience_db| ambience_db != 0.0);
    if settings.focus_db == 0.0 {
        settings.focus = Focus::Off;
    }
    setup
}

struct Files<F> {
    reader: Reader,
    delivery: Delivery,
    progress: F,
}

impl<F: FnMut(f64)> Stream for Files<F> {
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<usize> {
        self.reader.read(block)
    }

    fn write(&mut self, outputs: &[Vec<f32>], voice: &[f32], frames: Range<usize>) -> Result<()> {
        (self.progress)(self.reader.progress());
        self.delivery.write(outputs, voice, frames)
    }
}

struct Memory<'a> {
    /// What is left to read of each channel.
    inputs: Vec<&'a [f32]>,
    outputs: Vec<Vec<f32>>,
}

impl Stream for Memory<'_> {
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<usize> {
        let read = |(block, input): (&mut Vec<f32>, &mut &[f32])| {
            let fresh;
            (fresh, *input) = input.split_at(block.len().min(input.len()));
            block[..fresh.len()].copy_from_slice(fresh);
            block[fresh.len()..].fill(0.0);
            fresh.len()
        };
        Ok(block.iter_mut().zip(&mut self.inputs).map(read).max().unwrap_or(0))
    }

    fn write(&mut self, outputs: &[Vec<f32>], _: &[f32], frames: Range<usize>) -> Result<()> {
        self.outputs.iter_mut().zip(outputs).for_each(|(whole, block)| whole.extend(&block[frames.clone()]));
        Ok(())
    }
}
