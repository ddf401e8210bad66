//! Settings with their files loaded: what every job designs its filters from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use earframe_dsp::acoustics::{Array, HeadphoneEq, Hrtf, Mouth};
use earframe_dsp::design::{Design, Plan, Setup, Supervisor};
use earframe_dsp::math::Orientation;
use earframe_dsp::settings::{Controls, Enhance, Focus, Setting};
use earframe_dsp::stages::neural::Model;
use earframe_dsp::{Refusal, Settings};

use super::motion::Motion;
use super::rendering::Designs;
use super::reporter::Reporter;
use super::request::Request;
use crate::audio::Info;
use crate::error::refuse;
use crate::pose::Reading;
use crate::{Cache, Error, Loaded, Result, array, headphones, hrtf, model, mouth, pose};

/// A [`Request`] that is ready for recordings. Each part is what the setting of its name gave.
#[derive(Clone)]
#[expect(missing_docs, reason = "the settings' own help says what each is")]
pub struct Session {
    pub request: Request,
    pub array: Option<Arc<Array>>,
    pub hrtf: Arc<Hrtf>,
    pub model: Option<Arc<Model>>,
    pub mouth: Option<Arc<Mouth>>,
    pub headphone_eq: Option<Arc<HeadphoneEq>>,
    pub head: Option<Motion>,
    pub wearer: Option<Motion>,
    pub focus_poses: Option<Motion>,
    pub cache: Cache,
    pub reporter: Arc<dyn Reporter>,
    pub(super) designs: Designs,
}

impl Session {
    /// Loads every file that `request` names.
    pub fn open(request: Request, reporter: Arc<dyn Reporter>) -> Result<Self> {
        let (file, to) = (&request.file, &*reporter);
        file.check()?;
        let motion = |path: Option<&Path>, reading: Reading, offset_s| {
            path.map(|path| Motion::load(path, &reading, offset_s, to)).transpose()
        };
        let wearer = file.wearer.as_deref().filter(|path| !pose::is_imu(path));
        let mut session = Self {
            array: load(&file.array, to, |path| array::load_with(path, file.array_angles))?,
            hrtf: load(&file.hrtf, to, |path| hrtf::load_with(path, file.hrtf_angles))?
                .unwrap_or_else(hrtf::builtin),
            model: load(&file.model, to, |path| model::load(path))?,
            mouth: None,
            headphone_eq: load(&file.headphone_eq, to, |path| headphones::load(path))?,
            head: motion(file.head.as_deref(), file.head_reading(), file.head_offset_s)?,
            wearer: motion(wearer, file.wearer_reading(), file.wearer_offset_s)?,
            focus_poses: motion(file.focus_poses.as_deref(), Reading::default(), 0.0)?,
            cache: Cache::user(),
            designs: Designs::default(),
            request,
            reporter,
        };
        session.mouth = session.mouth_for(session.array.as_deref())?;
        Ok(session)
    }

    /// The mouth, also for an `array` that no setting has named but a recording has.
    pub fn mouth_for(&self, array: Option<&Array>) -> Result<Option<Arc<Mouth>>> {
        let file = &self.request.file;
        match (&self.mouth, array) {
            (None, Some(array)) => {
                load(&file.mouth, &*self.reporter, |path| mouth::load(path, array, &file.settings.channels))
            }
            (mouth, _) => Ok(mouth.clone()),
        }
    }

    /// With what only the recording at `path` can give: its motion sensors, and its clock for lining up a trajectory.
    pub fn for_recording(&self, path: &Path, info: &Info) -> Result<Self> {
        let (mut session, file) = (self.clone(), &self.request.file);
        if file.wearer.is_some() && self.wearer.is_none() {
            if info.device_start_s.is_none() {
                let cause = format!(
                    "only a VRS recording has motion sensors for --wearer {}; give a pose file",
                    pose::IMU
                );
                return Err(Error::new(cause).in_file(path));
            }
            session.wearer =
                Some(Motion::load(path, &file.wearer_reading(), file.wearer_offset_s, &*self.reporter)?);
        }
        for (offset, motion) in
            [(Setting::HeadOffset, &mut session.head), (Setting::WearerOffset, &mut session.wearer)]
        {
            if let Some((motion, start_s)) = motion.as_mut().zip(info.device_start_s)
                && !self.request.is_chosen(offset)
            {
                motion.align(start_s);
            }
        }
        Ok(session)
    }

    /// Warns of poses that do not cover audio of this length.
    pub fn warn_of_short_motion(&self, duration_s: f64) {
        let offsets = [Some(Setting::HeadOffset), Some(Setting::WearerOffset), None];
        for (motion, offset) in [&self.head, &self.wearer, &self.focus_poses].into_iter().zip(offsets) {
            self.warn_of(motion.as_ref().and_then(|motion| motion.shortfall(offset, duration_s)));
        }
    }

    /// Passes on each of `warnings`.
    pub fn warn_of(&self, warnings: impl IntoIterator<Item = impl AsRef<str>>) {
        warnings.into_iter().for_each(|warning| self.reporter.warn(warning.as_ref()));
    }

    /// For input of this rate and, if it is known, this many channels.
    pub fn setup(&self, rate_hz: f64, input_channels: Option<usize>) -> Setup {
        let mut setup = self.setup_before_profile(rate_hz, input_channels);
        self.request.file.apply_profile(&mut setup);
        setup
    }

    pub(super) fn setup_before_profile(&self, rate_hz: f64, input_channels: Option<usize>) -> Setup {
        let mut setup = crate::setup(self.request.file.settings.clone(), self.hrtf.clone(), rate_hz);
        (setup.array, setup.model) = (self.array.clone(), self.model.clone());
        (setup.mouth, setup.headphone_eq) = (self.mouth.clone(), self.headphone_eq.clone());
        setup.input_channels = input_channels;
        setup
    }

    /// Resolves the settings, and warns of each that was given and has no effect.
    pub fn plan(&self, setup: &Setup) -> Result<Plan> {
        let plan = setup.plan().map_err(in_terms_of_flags)?;
        let Self { request, .. } = self;
        let is_there = |setting| match setting {
            Setting::Head => self.head.is_some(),
            Setting::Wearer if self.wearer.is_some() => true,
            _ => request.is_chosen(setting),
        };
        for &setting in Setting::ALL.iter().filter(|&&setting| request.is_chosen(setting)) {
            let missing = setting.qualifies().filter(|&file| !is_there(file));
            let missing = missing.map(|file| format!("there is no --{}", file.name()));
            let is_overruled = setting == Setting::Gain
                && request.file.loudness_lufs.is_some()
                && setup.input_channels.is_some();
            let overruled = is_overruled.then_some("--loudness sets the level");
            let reason = missing.as_deref().or(overruled).or(setting.why_unused(&plan));
            self.warn_of(reason.map(|reason| format!("--{} has no effect: {reason}", setting.name())));
        }
        let left_out = request.file.apply_profile(&mut setup.clone());
        if let Some(profile) = request.file.profile.filter(|_| !left_out.is_empty()) {
            let flags =
                Vec::from_iter(left_out.iter().map(|setting| format!("--{}", setting.name()))).join(", ");
            self.reporter.note(&format!(
                "the profile {profile} leaves out {flags}, which this input and output cannot have"
            ));
        }
        Ok(plan)
    }

    /// Designs the filters, with the cache, and passes on every warning.
    pub fn design(&self, setup: &Setup) -> Result<Design> {
        self.plan(setup)?;
        self.design_planned(setup)
    }

    pub(super) fn design_planned(&self, setup: &Setup) -> Result<Design> {
        let design = Design::supervised(setup, self);
        self.reporter.designing(1.0);
        Ok(design.inspect(|design| self.warn_of(design.warnings()))?)
    }

    /// A design that is its linear filters alone, for another convolver to play.
    pub fn fixed_design(&self, rate_hz: f64) -> Result<Design> {
        let mut setup = self.setup(rate_hz, None);
        setup.is_head_still = true;
        self.warn_of_recording_only_settings();
        if self.moves(&setup.settings) {
            refuse!("fixed filters cannot follow a pose file; give --yaw, --pitch and --roll instead");
        } else if let enhance @ (Enhance::Adaptive | Enhance::Neural) = setup.settings.enhance {
            refuse!("the {enhance} stage depends on the signal, so it is no filter; give --enhance off");
        } else if let Some(stage) = Setting::STAGES.iter().find(|stage| !stage.is_default(&setup.settings)) {
            refuse!("the {0} stage depends on the signal, so it is no filter; give --{0} off", stage.name());
        }
        let design = self.design(&setup)?;
        self.warn_of(setup.highpass_hz().filter(|_| setup.blocks_dc()).map(|cutoff_hz| {
            format!(
                "filters this short cannot hold the high-pass at {cutoff_hz} Hz; put one before the convolver"
            )
        }));
        let eq = setup.headphone_eq.filter(|_| Setting::HeadphoneEq.is_used(design.plan()));
        self.warn_of(
            eq.map(|_| "filters this short cannot hold the headphone EQ; put it after the convolver"),
        );
        Ok(design)
    }

    /// For a job with no recording: warns of each setting that was given and applies only to one.
    pub fn warn_of_recording_only_settings(&self) {
        let given = [Setting::Loudness, Setting::Track]
            .into_iter()
            .filter(|&setting| self.request.is_chosen(setting));
        self.warn_of(
            given.map(|setting| format!("--{} has no effect: there is no recording", setting.name())),
        );
    }

    /// Whether the controls change over time.
    pub fn moves(&self, settings: &Settings) -> bool {
        let is_steered = self.focus_poses.is_some() && settings.focus == Focus::Direction;
        self.head.is_some() || self.wearer.is_some() || self.request.file.wearer.is_some() || is_steered
    }

    /// The controls of `settings` at a time in the audio.
    pub fn controls_at(&self, settings: &Settings, time_s: f64) -> Controls {
        let at = |motion: &Option<Motion>| {
            motion.as_ref().map_or(Orientation::default(), |motion| motion.at(time_s))
        };
        settings
            .controls()
            .with_focus_turned(at(&self.focus_poses))
            .with_motion(at(&self.head), at(&self.wearer))
    }
}

impl Supervisor for Session {
    fn proceed(&self, progress: f64) -> bool {
        self.reporter.designing(progress);
        !self.reporter.is_cancelled()
    }

    fn recall(&self, key: &[u8; 32]) -> Option<Vec<u8>> {
        self.cache.recall(key)
    }

    fn remember(&self, key: &[u8; 32], bytes: &[u8]) {
        self.cache.remember(key, bytes);
    }
}

/// A refusal, with the settings that would mend it.
fn in_terms_of_flags(refusal: Refusal) -> Error {
    let cause = match &refusal {
        Refusal::NoArray => {
            "say what recorded the input: --array with a preset (`earframe arrays` lists them), a geometry \
             file or measured responses; or --from ambix, n3d, fuma or bilateral"
                .into()
        }
        Refusal::NoMouth { array, .. } => format!(
            "{array} does not say where its wearer's mouth is; give --mouth a few seconds of the wearer alone, \
             or put mouth_m in a geometry file"
        ),
        other => other.to_string(),
    };
    Error::from(refusal).with_cause(cause)
}

fn load<T>(
    path: &Option<PathBuf>,
    reporter: &dyn Reporter,
    read: impl Fn(&Path) -> Result<Loaded<T>>,
) -> Result<Option<Arc<T>>> {
    path.as_deref().map(|path| Ok(read(path)?.reported(path, reporter))).transpose()
}
