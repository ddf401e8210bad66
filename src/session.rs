//! Whole jobs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use earframe_io::job::{self, Motion};

use crate::{
    Array, Cache, Calibration, Controls, Design, FileError, Hrtf, Plan, PoseTrack, Reporter, Settings,
    SettingsFile, Writing,
};

/// Settings with their files loaded. It does what the command does, with the same checks and the same messages, and
/// threads may share it.
#[derive(Clone)]
pub struct Session(job::Session);

/// A recording and its output, which nothing is known to stand in the way of.
pub struct Rendering<'a>(job::Rendering<'a>);

impl Session {
    /// Loads every file that `settings` name. `reporter` hears the warnings of that, and of all that follows.
    pub fn open(settings: &SettingsFile, reporter: Arc<dyn Reporter>) -> Result<Self, FileError> {
        Ok(Self(job::Session::open(settings.0.clone(), reporter)?))
    }

    /// Takes this array, whatever the settings name. It fails if they name a mouth that cannot be learnt for it.
    pub fn set_array(&mut self, array: &Array) -> Result<(), FileError> {
        (self.0.array, self.0.mouth) = (Some(array.0.clone()), None);
        self.0.forget_designs();
        self.0.mouth = self.0.mouth_for(Some(&array.0))?;
        Ok(())
    }

    /// Takes these ears, whatever the settings name.
    pub fn set_hrtf(&mut self, hrtf: &Hrtf) {
        self.0.hrtf = hrtf.0.clone();
        self.0.forget_designs();
    }

    /// Takes the listener's motion, in place of a pose file.
    pub fn set_head(&mut self, poses: PoseTrack) {
        self.0.head = Some(Motion::new("the head", poses, self.0.request.file.head_offset_s));
    }

    /// Takes the motion of whoever wore the array, in place of a pose file.
    pub fn set_wearer(&mut self, poses: PoseTrack) {
        self.0.wearer = Some(Motion::new("the wearer", poses, self.0.request.file.wearer_offset_s));
    }

    /// Keeps slow designs here, and not in [`Cache::user`].
    pub fn set_cache(&mut self, cache: Cache) {
        self.0.cache = cache;
    }

    /// The files that it was made from. No rendering replaces them.
    pub fn files(&self) -> Vec<PathBuf> {
        self.0.request.files()
    }

    /// Renders audio, a video or a VRS recording, in constant memory. The output has the input's rate and length, is
    /// time-aligned with it, and appears whole or not at all. Its extension gives its format.
    pub fn render_file(
        &self,
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        writing: &Writing,
    ) -> Result<(), FileError> {
        self.prepare(&[input.as_ref().into()], output, writing)?.run(|_| {})
    }

    /// The first half of that: it opens the recording, designs its filters, and refuses what it can. Several `inputs` are
    /// the channels of one recording. Recordings that agree in rate, channels and marked format share a design.
    pub fn prepare(
        &self,
        inputs: &[PathBuf],
        output: impl AsRef<Path>,
        writing: &Writing,
    ) -> Result<Rendering<'_>, FileError> {
        Ok(Rendering(self.0.prepare(inputs, output.as_ref(), writing)?))
    }

    /// Renders a recording in memory, to the same samples as [`Self::render_file`] writes.
    pub fn render(&self, channels: &[impl AsRef<[f32]>], rate_hz: u32) -> Result<Vec<Vec<f32>>, FileError> {
        self.0.render(channels, rate_hz)
    }

    /// What the settings resolve to for input of this rate and, if it is known, this many channels. It takes no time.
    pub fn plan(&self, rate_hz: f64, input_channels: Option<usize>) -> Result<Plan, FileError> {
        self.0.plan(&self.0.setup(rate_hz, input_channels))
    }

    /// The design for such input, for a [`Renderer`](crate::Renderer).
    pub fn design(&self, rate_hz: f64, input_channels: Option<usize>) -> Result<Design, FileError> {
        self.0.warn_of_recording_only_settings();
        Ok(Design::wrap(self.0.design(&self.0.setup(rate_hz, input_channels))?))
    }

    /// The same where only [`Design::filters`] are wanted, for the head of the settings. It refuses settings that fixed filters cannot play.
    pub fn fixed_design(&self, rate_hz: f64) -> Result<Design, FileError> {
        Ok(Design::wrap(self.0.fixed_design(rate_hz)?))
    }

    /// The controls of a design's `settings` at a time in the recording, as the poses have moved them. Safe on the audio thread.
    pub fn controls_at(&self, settings: &Settings, time_s: f64) -> Controls {
        self.0.controls_at(settings, time_s)
    }

    /// Learns the array's real responses from a recording of its wearer, who turns before a loudspeaker that plays
    /// [`calibration_signal`](crate::calibration_signal). With no poses, or from ordinary talk, it learns what it can.
    pub fn calibrate_file(&self, recording: impl AsRef<Path>) -> Result<Calibration, FileError> {
        Ok(Calibration(self.0.calibrate_file(recording.as_ref())?))
    }

    /// The same from a recording in memory.
    pub fn calibrate(&self, channels: &[impl AsRef<[f32]>], rate_hz: u32) -> Result<Calibration, FileError> {
        Ok(Calibration(self.0.calibrate(channels, rate_hz)?))
    }
}

impl Rendering<'_> {
    /// What the settings resolved to for this recording.
    pub fn plan(&self) -> &Plan {
        self.0.plan()
    }

    /// Writes the output. `progress` hears how far it is, up to 1.
    pub fn run(&self, progress: impl FnMut(f64)) -> Result<(), FileError> {
        self.0.run(progress)
    }
}
