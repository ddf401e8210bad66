//! Settings with their files loaded: what every subcommand designs its filters from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use earframe_dsp::Refusal;
use earframe_dsp::acoustics::{Array, Hrtf, Mouth};
use earframe_dsp::design::{Design, Plan, Setup, Supervisor};
use earframe_dsp::math::{Orientation, PoseTrack};
use earframe_dsp::settings::{Controls, Setting, Value};
use earframe_dsp::stages::neural::Model;
use earframe_io::audio::Info;
use earframe_io::pose::Reading;
use earframe_io::{Cache, Loaded, SettingsFile, array, hrtf, model, mouth, pose};

use crate::console::{self, Progress};

#[derive(Clone)]
pub struct Session {
    /// The settings file with the flags laid over it.
    pub file: SettingsFile,
    pub array: Option<Arc<Array>>,
    pub hrtf: Arc<Hrtf>,
    pub model: Option<Arc<Model>>,
    pub mouth: Option<Arc<Mouth>>,
    pub head: Option<Motion>,
    pub wearer: Option<Motion>,
    settings_path: Option<PathBuf>,
    /// The settings that the user gave.
    chosen: Vec<Setting>,
}

/// A pose file on the audio's timeline.
#[derive(Clone)]
pub struct Motion {
    path: PathBuf,
    track: Arc<PoseTrack>,
    offset_s: f64,
    /// The track's time zero on an Aria device's clock.
    device_start_s: Option<f64>,
}

impl Session {
    pub(crate) fn load(
        file: SettingsFile,
        settings_path: Option<PathBuf>,
        chosen: Vec<Setting>,
    ) -> Result<Self> {
        file.check()?;
        let array = load(&file.array, |path| array::load_with(path, file.array_angles))?;
        let hrtf =
            load(&file.hrtf, |path| hrtf::load_with(path, file.hrtf_angles))?.unwrap_or_else(hrtf::builtin);
        let model = load(&file.model, |path| model::load(path))?;
        let head = Motion::load(file.head.as_deref(), &file.head_reading(), file.head_offset_s)?;
        let wearer = file.wearer.as_deref().filter(|path| !pose::is_imu(path));
        let wearer = Motion::load(wearer, &file.wearer_reading(), file.wearer_offset_s)?;
        let session = Self { file, array, hrtf, model, mouth: None, head, wearer, settings_path, chosen };
        Ok(Self { mouth: session.mouth_for(session.array.as_deref())?, ..session })
    }

    /// The mouth, also for an `array` that no flag has named but a recording has.
    pub fn mouth_for(&self, array: Option<&Array>) -> Result<Option<Arc<Mouth>>> {
        match (&self.mouth, array) {
            (None, Some(array)) => {
                load(&self.file.mouth, |path| mouth::load(path, array, &self.file.settings.channels))
            }
            (mouth, _) => Ok(mouth.clone()),
        }
    }

    /// With what only the recording at `path` can give: its motion sensors, and its clock for lining up a trajectory.
    pub fn for_recording(&self, path: &Path, info: &Info) -> Result<Self> {
        let (mut session, file) = (self.clone(), &self.file);
        if file.wearer.is_some() && self.wearer.is_none() {
            ensure!(
                info.device_start_s.is_some(),
                "{}: only a VRS recording has motion sensors for --wearer {}; give a pose file",
                path.display(),
                pose::IMU
            );
            session.wearer = Motion::load(Some(path), &file.wearer_reading(), file.wearer_offset_s)?;
        }
        for (offset, motion) in
            [(Setting::HeadOffset, &mut session.head), (Setting::WearerOffset, &mut session.wearer)]
        {
            if let Some(motion) = motion.as_mut().filter(|_| !self.is_chosen(offset))
                && let Some((audio_s, poses_s)) = info.device_start_s.zip(motion.device_start_s)
            {
                motion.offset_s = audio_s - poses_s;
            }
        }
        Ok(session)
    }

    /// Warns of poses that do not cover audio of this length.
    pub fn check_motion_covers(&self, duration_s: f64) {
        for (offset, motion) in [(Setting::HeadOffset, &self.head), (Setting::WearerOffset, &self.wearer)] {
            motion.iter().for_each(|motion| motion.check_covers(offset, duration_s));
        }
    }

    /// The files that it was made from, which no output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        self.file.files().chain(self.settings_path.clone()).collect()
    }

    /// Whether the user gave a setting, by its flag or in the settings file.
    pub fn is_chosen(&self, setting: Setting) -> bool {
        self.chosen.contains(&setting)
    }

    /// The flags of the stages on the microphones that are on.
    pub fn wearer_stages(&self) -> impl Iterator<Item = &'static str> {
        Setting::WEARER_STAGES
            .into_iter()
            .filter(|&stage| self.file.get(stage) != Value::Unset)
            .map(Setting::name)
    }

    pub fn setup(&self, rate_hz: f64, input_channels: Option<usize>) -> Setup {
        let mut setup = earframe_io::setup(self.file.settings.clone(), self.hrtf.clone(), rate_hz);
        (setup.array, setup.model) = (self.array.clone(), self.model.clone());
        (setup.mouth, setup.input_channels) = (self.mouth.clone(), input_channels);
        setup
    }

    /// Warns of what was asked for that only `render` does.
    pub fn warn_of_delivery(&self) {
        for setting in
            [Setting::Loudness, Setting::Track].into_iter().filter(|&setting| self.is_chosen(setting))
        {
            console::warn(format!("--{} has no effect: there is no recording", setting.name()));
        }
    }

    /// Resolves the settings, and warns of each flag that has no effect.
    pub fn plan(&self, setup: &Setup) -> Result<Plan> {
        let plan = setup.plan().map_err(|refusal| match refusal {
            Refusal::NoArray => anyhow!(
                "say what recorded the input: --array with a preset (`earframe arrays` lists them), a geometry file \
                 or measured responses; or --from ambix, n3d, fuma or bilateral"
            ),
            Refusal::NoMouth { array, .. } => anyhow!(
                "{array} does not say where its wearer's mouth is; give --mouth a few seconds of the wearer alone, \
                 or put mouth_m in a geometry file"
            ),
            other => other.into(),
        })?;
        for setting in &self.chosen {
            let missing = setting.qualifies().filter(|&file| !self.is_chosen(file));
            let missing = missing.map(|file| format!("there is no --{}", file.name()));
            let is_overruled = *setting == Setting::Gain
                && self.file.loudness_lufs.is_some()
                && setup.input_channels.is_some();
            let overruled = is_overruled.then_some("--loudness sets the level");
            if let Some(reason) = missing.as_deref().or(overruled).or(setting.why_unused(&plan)) {
                console::warn(format!("--{} has no effect: {reason}", setting.name()));
            }
        }
        Ok(plan)
    }

    /// Designs the filters, with the disk cache and a progress bar, and passes on every warning.
    pub fn design(&self, setup: &Setup) -> Result<Design> {
        self.plan(setup)?;
        let design =
            Design::supervised(setup, &Watch { cache: Cache::user(), progress: Progress::new("Designing") })?;
        design.warnings().iter().for_each(console::warn);
        Ok(design)
    }

    /// Whether the controls change over time.
    pub fn moves(&self) -> bool {
        self.file.head.is_some() || self.file.wearer.is_some()
    }

    /// The controls at a time in the audio.
    pub fn controls_at(&self, time_s: f64) -> Controls {
        let at = |motion: &Option<Motion>| {
            motion.as_ref().map_or(Orientation::default(), |motion| motion.at(time_s))
        };
        self.file.settings.controls().with_motion(at(&self.head), at(&self.wearer))
    }
}

fn load<T>(
    path: &Option<PathBuf>,
    read: impl Fn(&Path) -> earframe_io::Result<Loaded<T>>,
) -> Result<Option<Arc<T>>> {
    path.as_deref().map(|path| Ok(with_warnings(path, read(path)?))).transpose()
}

fn with_warnings<T>(path: &Path, loaded: Loaded<T>) -> Arc<T> {
    loaded.warnings.iter().for_each(|warning| console::warn(format!("{}: {warning}", path.display())));
    loaded.value
}

impl Motion {
    /// Poses that fall short of either end of the audio by less than this are not worth a warning.
    const SLACK_S: f64 = 1.0;

    fn load(path: Option<&Path>, reading: &Reading, offset_s: f64) -> Result<Option<Self>> {
        ensure!(offset_s.is_finite(), "a time offset is {offset_s}; give a number of seconds");
        let Some(path) = path else { return Ok(None) };
        let pose::Poses { track, device_start_s, .. } = pose::read(path, reading)?;
        Ok(Some(Self { path: path.into(), track: with_warnings(path, track), offset_s, device_start_s }))
    }

    /// The poses, with the audio's start as time zero.
    pub fn on_timeline(&self) -> Option<PoseTrack> {
        PoseTrack::new(
            self.track.poses().iter().map(|&(time_s, pose)| (time_s - self.offset_s, pose)).collect(),
        )
    }

    fn at(&self, time_s: f64) -> Orientation {
        self.track.at(time_s + self.offset_s)
    }

    /// Warns if the poses seem to be on another clock, or in another unit, than audio of this length.
    /// `offset` is the setting that would shift them.
    fn check_covers(&self, offset: Setting, duration_s: f64) {
        let [(first_s, _), .., (last_s, _)] = self.track.poses() else { return };
        let (start_s, end_s) = (first_s - self.offset_s, last_s - self.offset_s);
        let advice =
            if start_s > Self::SLACK_S.min(duration_s) || end_s < (duration_s - Self::SLACK_S).max(0.0) {
                format!("the head holds still outside them, and --{} shifts them", offset.name())
            } else if (500.0..2000.0).contains(&(end_s / duration_s)) {
                "if its times are milliseconds, name their column time_ms".into()
            } else {
                return;
            };
        let path = self.path.display();
        console::warn(format!(
            "{path}: its poses run from {start_s:.2} to {end_s:.2} s, and the audio from 0 to {duration_s:.2} s; {advice}"
        ));
    }
}

struct Watch {
    cache: Cache,
    progress: Progress,
}

impl Supervisor for Watch {
    fn proceed(&self, progress: f64) -> bool {
        self.progress.set(progress);
        true
    }

    fn recall(&self, key: &[u8; 32]) -> Option<Vec<u8>> {
        self.cache.recall(key)
    }

    fn remember(&self, key: &[u8; 32], bytes: &[u8]) {
        self.cache.remember(key, bytes);
    }
}
