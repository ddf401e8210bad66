//! The description of a job.

use std::sync::Arc;

use crate::{Array, Error, HeadphoneEq, Hrtf, Model, Mouth, Plan, Profile, Refusal, Settings};

/// Everything that a design is made from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Setup {
    /// What to do.
    pub settings: Settings,
    /// The listener's head.
    pub hrtf: Arc<Hrtf>,
    /// The sample rate, from 8 to 192 kHz.
    pub rate_hz: f64,
    /// The microphones. With AmbiX input, the array that Earframe encoded it from by `asm`, if it did.
    pub array: Option<Arc<Array>>,
    /// The neural enhancement's model. `None` takes the one that ships for the array.
    pub model: Option<Arc<Model>>,
    /// The wearer's mouth, for [`Settings::voice_db`]. `None` takes the model of the array's own.
    pub mouth: Option<Arc<Mouth>>,
    /// The equaliser for binaural output.
    pub headphone_eq: Option<Arc<HeadphoneEq>>,
    /// How many channels the input has, if that is known. It gives the order of Ambisonics input.
    pub input_channels: Option<usize>,
}

impl Setup {
    /// With no array yet.
    pub fn new(settings: Settings, hrtf: Arc<Hrtf>, rate_hz: f64) -> Self {
        Self {
            settings,
            hrtf,
            rate_hz,
            array: None,
            model: None,
            mouth: None,
            headphone_eq: None,
            input_channels: None,
        }
    }

    /// Resolves the defaults, or refuses with the reason.
    pub fn plan(&self) -> Result<Plan, Error> {
        Ok(self.check()?)
    }

    /// The same, with the reason as data. A setup that passes can be designed.
    ///
    /// ```
    /// # use earframe::{Refusal, Settings, Setup};
    /// let mut setup = Setup::new(Settings::default(), earframe::builtin_hrtf(), 48_000.0);
    /// (setup.array, setup.input_channels) = (Some(earframe::load_array("aria")?.value), Some(2));
    /// assert!(matches!(setup.check(), Err(Refusal::MissingChannels { found: 2, expected: 7, .. })));
    /// # Ok::<(), earframe::FileError>(())
    /// ```
    pub fn check(&self) -> Result<Plan, Refusal> {
        self.inner().plan()
    }

    /// Sets what a profile does, as far as this array, input and output allow. Change any of those settings afterwards.
    pub fn apply_profile(&mut self, profile: Profile) {
        let mut inner = self.inner();
        inner.apply_profile(profile, &[]);
        self.settings = inner.settings;
    }

    pub(crate) fn inner(&self) -> earframe_dsp::design::Setup {
        let mut inner = earframe_io::setup(self.settings.clone(), self.hrtf.0.clone(), self.rate_hz);
        inner.array = self.array.as_ref().map(|array| array.0.clone());
        inner.model = self.model.as_ref().map(|model| model.0.clone());
        inner.mouth = self.mouth.as_ref().map(|mouth| mouth.0.clone());
        inner.headphone_eq = self.headphone_eq.as_ref().map(|eq| eq.0.clone());
        inner.input_channels = self.input_channels;
        inner
    }

    pub(crate) fn wrap(inner: &earframe_dsp::design::Setup) -> Self {
        Self {
            array: inner.array.clone().map(|array| Array(array).into()),
            model: inner.model.clone().map(|model| Model(model).into()),
            mouth: inner.mouth.clone().map(|mouth| Mouth(mouth).into()),
            headphone_eq: inner.headphone_eq.clone().map(|eq| HeadphoneEq(eq).into()),
            input_channels: inner.input_channels,
            ..Self::new(inner.settings.clone(), Hrtf(inner.hrtf.clone()).into(), inner.rate_hz)
        }
    }
}
