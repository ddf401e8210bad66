//! Microphone arrays, modelled or measured.

use std::ops::RangeInclusive;

use super::{Bins, Measured, Responses, Spectra, narrow, plane_wave, powers, sphere};
use crate::math::Vec3;
use crate::math::grid::Grid;
use crate::{Defect, Result};

pub(crate) const MICROPHONES: RangeInclusive<usize> = 2..=64;

/// The filters look 2.7 ms ahead, which is 0.9 m of air.
const MAX_DISTANCE_M: f64 = 0.75;

/// What the microphones are mounted on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Baffle {
    /// Nothing that sound would notice.
    Open,
    /// A sphere about the origin, such as a head.
    RigidSphere {
        /// Its radius.
        radius_m: f64,
    },
}

/// One capsule of a modelled array.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Microphone {
    /// From the array's centre.
    pub position_m: Vec3,
    /// The pressure's share of the response: 1 is omnidirectional, 0.5 cardioid, 0 figure of eight.
    pub pattern: f64,
    /// The direction of greatest sensitivity.
    pub facing: Vec3,
}

impl Microphone {
    /// An omnidirectional capsule.
    pub fn omni(position_m: Vec3) -> Self {
        Self { position_m, pattern: 1.0, facing: Vec3::x() }
    }

    /// `microphone` is its number, for the message.
    fn check(&self, microphone: usize, baffle: Baffle) -> Result<(), Defect> {
        let found_m = self.position_m.norm();
        if !(0.0..=MAX_DISTANCE_M).contains(&found_m) {
            return Err(Defect::MicrophoneTooFar { microphone, found_m, most_m: MAX_DISTANCE_M });
        }
        if !(0.0..=1.0).contains(&self.pattern) || (self.pattern < 1.0 && !self.facing.norm().is_normal()) {
            return Err(Defect::PolarPattern { microphone });
        }
        match baffle {
            // Rounded coordinates may fall just inside; the model puts those on the surface.
            Baffle::RigidSphere { radius_m } if found_m < 0.95 * radius_m => {
                Err(Defect::MicrophoneInsideSphere { microphone, found_m, radius_m })
            }
            Baffle::RigidSphere { .. } if self.pattern < 1.0 => {
                Err(Defect::DirectionalOnSphere { microphone })
            }
            _ => Ok(()),
        }
    }
}

/// Where an array's responses come from.
#[derive(Debug, Clone)]
pub enum ArrayKind {
    /// Closed forms.
    Model {
        /// What the capsules are mounted on.
        baffle: Baffle,
        /// The capsules, in order.
        microphones: Vec<Microphone>,
    },
    /// Impulse responses.
    Measured(Measured),
}

/// From 2 to 64 microphones, and what each makes of a plane wave.
#[derive(Debug, Clone)]
pub struct Array {
    name: String,
    kind: ArrayKind,
    channels: Vec<usize>,
    mouth_m: Option<Vec3>,
    highpass_hz: Option<f64>,
    warnings: Vec<String>,
}

fn check_count(found: usize) -> Result<(), Defect> {
    MICROPHONES.contains(&found).then_some(()).ok_or(Defect::MicrophoneCount { found, expected: MICROPHONES })
}

impl Array {
    /// From a geometry. `name` is for messages.
    pub fn model(
        name: impl Into<String>,
        baffle: Baffle,
        microphones: Vec<Microphone>,
    ) -> Result<Self, Defect> {
        check_count(microphones.len())?;
        let expected_m = 0.001..=MAX_DISTANCE_M;
        if let Baffle::RigidSphere { radius_m } = baffle
            && !expected_m.contains(&radius_m)
        {
            return Err(Defect::SphereRadius { found_m: radius_m, expected_m });
        }
        (1..).zip(&microphones).try_for_each(|(number, microphone)| microphone.check(number, baffle))?;
        let kind = ArrayKind::Model { baffle, microphones };
        Ok(Self::new(name.into(), kind, Vec::new()))
    }

    /// From responses at any rate and level.
    pub fn measured(name: impl Into<String>, responses: Responses) -> Result<Self, Defect> {
        check_count(responses.receivers)?;
        let measured = Measured::new(responses)?;
        let mut warnings = measured.warnings().to_vec();
        if measured.is_ring() {
            warnings.push(
                "it was measured on the horizon only: height is unknown, and the Z channel is silent".into(),
            );
        }
        Ok(Self::new(name.into(), ArrayKind::Measured(measured), warnings))
    }

    fn new(name: String, kind: ArrayKind, warnings: Vec<String>) -> Self {
        Self { name, kind, channels: Vec::new(), mouth_m: None, highpass_hz: None, warnings }
    }

    /// A modelled array, with its wearer's mouth this far from its centre.
    pub fn with_mouth(self, mouth_m: [f64; 3]) -> Result<Self, Defect> {
        let least_m = match self.kind {
            ArrayKind::Measured(_) => return Err(Defect::MouthOfMeasured),
            // A head is no sphere, so a mouth may lie a little inside it.
            ArrayKind::Model { baffle: Baffle::RigidSphere { radius_m }, .. } => 0.75 * radius_m,
            ArrayKind::Model { baffle: Baffle::Open, .. } => 0.001,
        };
        let (found_m, expected_m) = (Vec3::from(mouth_m).norm(), least_m..=MAX_DISTANCE_M);
        if !expected_m.contains(&found_m) {
            return Err(Defect::MouthDistance { found_m, expected_m });
        }
        Ok(Self { mouth_m: Some(mouth_m.into()), ..self })
    }

    /// Where its wearer's mouth is, if it is worn.
    pub fn mouth_m(&self) -> Option<[f64; 3]> {
        self.mouth_m.map(Into::into)
    }

    /// Sets [`Self::highpass_hz`], which the caller has checked.
    #[must_use]
    pub fn with_highpass(self, highpass_hz: Option<f64>) -> Self {
        Self { highpass_hz, ..self }
    }

    /// For a device whose recordings carry DC, the cutoff of the high-pass that they get by default.
    pub fn highpass_hz(&self) -> Option<f64> {
        self.highpass_hz
    }

    /// Sets the device's own input channel of each microphone, counted from 1.
    #[must_use]
    pub fn with_channels(self, channels: Vec<usize>) -> Self {
        Self { channels, ..self }
    }

    /// The device's own input channel of each microphone, counted from 1; empty if they come in order.
    pub fn channels(&self) -> &[usize] {
        &self.channels
    }

    /// The name it was loaded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What a user should know about it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many microphones it has.
    pub fn microphone_count(&self) -> usize {
        match &self.kind {
            ArrayKind::Model { microphones, .. } => microphones.len(),
            ArrayKind::Measured(measured) => measured.responses().receivers,
        }
    }

    /// The geometry or the responses.
    pub fn kind(&self) -> &ArrayKind {
        &self.kind
    }

    /// Where the microphones are; for a measured array, where their arrival times put them.
    pub fn positions_m(&self) -> Vec<Vec3> {
        match &self.kind {
            ArrayKind::Model { microphones, .. } => microphones.iter().map(|m| m.position_m).collect(),
            ArrayKind::Measured(measured) => measured.positions_m().to_vec(),
        }
    }

    /// How far the farthest microphone lies from the centre.
    pub fn reach_m(&self) -> f64 {
        self.positions_m().iter().map(Vec3::norm).fold(0.0, f64::max)
    }

    /// Equal for arrays that hear alike, whatever their names. Geometry counts to 0.1 mm.
    pub fn fingerprint(&self) -> [u8; 32] {
        let mut hasher = blake3::Hasher::new();
        let mut add = |value: f64| _ = hasher.update(&((value * 1e4).round() as i64).to_le_bytes());
        match &self.kind {
            ArrayKind::Model { baffle, microphones } => {
                add(if let Baffle::RigidSphere { radius_m } = *baffle { radius_m } else { 0.0 });
                for microphone in microphones {
                    let axis =
                        microphone.facing.try_normalize(0.0).unwrap_or_default() * (1.0 - microphone.pattern);
                    microphone.position_m.iter().chain(&axis).for_each(|&value| add(value));
                }
            }
            ArrayKind::Measured(measured) => {
                let responses = measured.responses();
                responses.directions.iter().flatten().for_each(|&value| add(value));
                responses.samples.iter().for_each(|sample| add(sample.to_bits().into()));
            }
        }
        hasher.finalize().into()
    }

    /// Whether the array was measured in or near `direction`.
    pub(crate) fn covers(&self, direction: &Vec3) -> bool {
        !matches!(&self.kind, ArrayKind::Measured(measured) if !measured.covers(direction))
    }

    /// Whether it was measured on the horizon alone.
    pub(crate) fn is_ring(&self) -> bool {
        matches!(&self.kind, ArrayKind::Measured(measured) if measured.is_ring())
    }

    /// At most about `count` directions in which the array is known. Nothing is fitted anywhere else.
    pub fn grid(&self, count: usize) -> Grid {
        let ArrayKind::Measured(measured) = &self.kind else { return Grid::sphere(count) };
        let mut grid = measured.grid(count);
        if measured.is_ring() {
            grid.directions.iter_mut().for_each(|d| *d = Vec3::new(d.x, d.y, 0.0).normalize());
        }
        grid
    }

    /// The responses, as \[bin]\[microphone]\[direction]. Measured ones are brought to 0 dB.
    pub fn spectra(&self, bins: &Bins, directions: &[Vec3]) -> Spectra {
        match &self.kind {
            ArrayKind::Measured(measured) => measured.spectra(bins, measured.positions_m(), directions),
            ArrayKind::Model { baffle: Baffle::RigidSphere { radius_m }, .. } => {
                sphere::pressure(bins, *radius_m, &self.positions_m(), directions)
            }
            ArrayKind::Model { baffle: Baffle::Open, microphones } => {
                free_field(bins, microphones, directions)
            }
        }
    }
}

fn free_field(bins: &Bins, microphones: &[Microphone], directions: &[Vec3]) -> Spectra {
    let mut spectra = Spectra::zeros(bins.count(), microphones.len(), directions.len());
    for (row, microphone) in microphones.iter().enumerate() {
        let facing = microphone.facing.try_normalize(0.0).unwrap_or_default();
        for (column, direction) in directions.iter().enumerate() {
            let gain = microphone.pattern + (1.0 - microphone.pattern) * facing.dot(direction);
            let leads = powers(plane_wave(bins.hz(1), &microphone.position_m, direction));
            for (bin, lead) in leads.take(bins.modelled()).enumerate() {
                spectra.row_mut(bin, row)[column] = narrow(lead * gain);
            }
        }
    }
    spectra
}
