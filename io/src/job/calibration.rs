//! A recording in, and its device's responses out.

use std::path::Path;

use earframe_dsp::acoustics::Array;
use earframe_dsp::calibration::{self, JUDGED_HZ, Unusable};
use earframe_dsp::design::Setup;
use earframe_dsp::math::{azimuth_elevation_deg, power_db};

use super::faults::with_advice;
use super::session::Session;
use crate::audio::Info;
use crate::error::refuse;
use crate::output::Existing;
use crate::words::{count, span};
use crate::{Error, Result, measured};

/// What was learnt of a device.
#[derive(Debug, Clone)]
pub struct Calibration {
    learnt: calibration::Calibration,
    /// The array that it started from, on the recording's channels.
    pub device: Array,
}

impl Session {
    /// Learns the array's responses from the recording at `path`.
    pub fn calibrate_file(&self, path: &Path) -> Result<Calibration> {
        let mut reader = self.open_recording(&[path.into()])?;
        let (session, setup) = (self.for_recording(path, reader.info())?, self.setup_for(reader.info())?);
        session.check_device(&setup).map_err(|error| error.in_file(path))?;
        let channels = reader.read_up_to(calibration::MOST_SAMPLES / reader.info().channels)?;
        if !reader.read_up_to(1)?[0].is_empty() {
            let read_s = channels[0].len() / reader.info().rate_hz as usize;
            self.reporter.warn(&format!("{}: only its first {read_s} s are used", path.display()));
        }
        self.warn_of(reader.warnings());
        session.learn(&setup, &channels, path)
    }

    /// The same from samples.
    pub fn calibrate(&self, channels: &[impl AsRef<[f32]>], rate_hz: u32) -> Result<Calibration> {
        let (name, info) = (Path::new("the samples"), Info::of_samples(rate_hz, channels.len()));
        let setup = self.setup_for(&info)?;
        self.check_device(&setup)?;
        self.for_recording(name, &info)?.learn(&setup, channels, name)
    }

    fn check_device(&self, setup: &Setup) -> Result<()> {
        if setup.array.is_none() {
            refuse!(
                "say what recorded it: --array with a preset (`earframe arrays` lists them) or a geometry file"
            );
        }
        self.plan(setup).map(drop)
    }

    fn learn(&self, setup: &Setup, channels: &[impl AsRef<[f32]>], name: &Path) -> Result<Calibration> {
        self.warn_of_short_motion(channels[0].as_ref().len() as f64 / setup.rate_hz);
        let wearer = self.wearer.as_ref().and_then(|motion| motion.on_timeline());
        let learnt = calibration::calibrate(setup, channels, wearer.as_ref(), crate::array::preset_arrays());
        let learnt = learnt.map_err(|unusable| match unusable {
            Unusable::Wiring(fault) => Error::new(with_advice(&fault)).in_file(name),
            other => Error::new(other.to_string()).in_file(name),
        })?;
        if wearer.is_some() && learnt.loudspeaker.is_none() {
            let name = name.display();
            self.reporter.warn(&format!(
                "{name}: its sound does not come from one place in the room, so --wearer was not used"
            ));
        }
        let model = Array::clone(setup.array.as_ref().expect("calibration refuses a setup with no array"));
        let device = match &setup.settings.channels[..] {
            [] => model,
            picked => model.with_channels(picked.into()),
        };
        Ok(Calibration { learnt, device })
    }
}

impl Calibration {
    /// What it covered and how much it gained, as a label and a text for each.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let learnt = &self.learnt;
        let source = match learnt.loudspeaker.as_ref().map(azimuth_elevation_deg) {
            Some((azimuth, elevation)) => {
                format!("one loudspeaker, at azimuth {azimuth:.0}° and elevation {elevation:.0}° in the room")
            }
            None => "one source at a time, placed by the model".into(),
        };
        let covered = format!(
            "{}: {:.0}% of the horizon, and elevation {}°; the rest keeps the model",
            count(learnt.directions.len(), "direction"),
            100.0 * learnt.horizon_share(),
            span(learnt.directions.iter().map(|direction| azimuth_elevation_deg(direction).1.round())),
        );
        let gain = |gain: &f64| {
            format!("{:+.1}{}", power_db(gain * gain), if *gain < 0.0 { " inverted" } else { "" })
        };
        let mut facts = vec![
            ("Heard", format!("{:.1} s of {source}", learnt.clear_s)),
            ("Covered", covered),
            ("Gains (dB)", learnt.gains.iter().map(gain).collect::<Vec<_>>().join(", ")),
        ];
        facts.extend(learnt.size.map(|size| ("Size", format!("{:.0}% of the model's", 100.0 * size))));
        for (band_hz, unexplained_db) in JUDGED_HZ.iter().zip(learnt.unexplained_db) {
            let band = format!("from {} to {} kHz", band_hz.start / 1e3, band_hz.end / 1e3);
            let gained = match unexplained_db {
                Some([before, after]) => {
                    format!(
                        "{:.1} dB {band}: the error was {before:.1} dB, and is {after:.1} dB",
                        before - after
                    )
                }
                None => format!("nothing that could be tested {band}"),
            };
            facts.push(("Gained", gained));
        }
        facts
    }

    /// The calibrated array.
    pub fn array(&self) -> Result<Array> {
        let array = Array::measured(self.device.name(), self.learnt.responses.clone())?;
        Ok(array.with_channels(self.device.channels().into()).with_highpass(self.device.highpass_hz()))
    }

    /// Writes it as SOFA.
    pub fn save(&self, path: &Path, existing: Existing) -> Result<()> {
        let comment =
            Vec::from_iter(self.facts().iter().map(|(label, text)| format!("{label}: {text}."))).join(" ");
        measured::save(
            path,
            &self.learnt.responses,
            &self.device,
            &comment.replace('°', " degrees"),
            existing,
        )
    }
}
