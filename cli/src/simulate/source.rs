//! The `--source` flag: a sound, and where it stands or moves.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use earframe::Reporter;
use earframe_dsp::acoustics::Array;
use earframe_dsp::math::{Random, direction};
use earframe_io::audio;
use earframe_lab::scene::{Source, sounds};

/// The built-in noise is as loud as the built-in talker.
const NOISE_RMS: f64 = 0.05;
/// Late enough that what reaches a microphone before the centre is recorded too.
const IMPULSE_S: f64 = 0.01;

#[derive(Debug, Clone, PartialEq)]
pub struct Placement {
    sound: PathBuf,
    /// Azimuth, elevation and distance, each at the sound's start and at its end. `None` is the wearer's mouth.
    course: Option<[[f64; 2]; 3]>,
}

pub enum Sound {
    Recording(audio::Sound),
    /// At the scene's rate.
    Samples(Vec<f32>),
    Talker,
    Noise,
    Impulse,
}

impl Placement {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const FORM: &str = "give a sound and its place, such as voice.wav@30, voice.wav@30,10,2, noise@0..360 or talker@mouth";
        let (sound, place) = text.rsplit_once('@').filter(|(sound, _)| !sound.is_empty()).ok_or(FORM)?;
        if place.trim().eq_ignore_ascii_case("mouth") {
            return Ok(Self { sound: sound.into(), course: None });
        }
        let mut course = [[0.0; 2], [0.0; 2], [1.0; 2]];
        for (index, field) in place.split(',').enumerate() {
            let (from, to) = field.split_once("..").unwrap_or((field, field));
            let number = |text: &str| text.trim().parse().ok().filter(|x: &f64| x.is_finite()).ok_or(FORM);
            *course.get_mut(index).ok_or(FORM)? = [number(from)?, number(to)?];
        }
        if course[1].iter().any(|elevation_deg| elevation_deg.abs() > 90.0) {
            return Err("the second number is the elevation, from -90 to 90 degrees");
        }
        if course[2].iter().any(|&distance_m| distance_m <= 0.0) {
            return Err("the third number is the distance in metres, above 0");
        }
        Ok(Self { sound: sound.into(), course: Some(course) })
    }

    fn built_in(&self) -> Option<Sound> {
        match self.sound.to_str()? {
            "talker" => Some(Sound::Talker),
            "noise" => Some(Sound::Noise),
            "impulse" => Some(Sound::Impulse),
            _ => None,
        }
    }

    pub fn file(&self) -> Option<&Path> {
        self.built_in().is_none().then_some(&self.sound)
    }

    pub fn read(&self, reporter: &dyn Reporter) -> Result<Sound> {
        if let Some(sound) = self.built_in() {
            return Ok(sound);
        }
        let (name, sound) = (self.sound.display(), audio::read(&self.sound)?);
        sound.warnings.iter().for_each(|warning| reporter.warn(&format!("{name}: {warning}")));
        ensure!(
            sound.channels.iter().any(|channel| !channel.is_empty()),
            "{name}: it holds no samples; give another file"
        );
        ensure!(
            sound.channels.iter().flatten().all(|sample| sample.is_finite()),
            "{name}: it holds NaN or infinite samples; repair it, or give another file"
        );
        if sound.channels.len() > 1 {
            reporter
                .warn(&format!("{name}: its {} channels are mixed into one source", sound.channels.len()));
        }
        Ok(Sound::Recording(sound))
    }

    /// The source, which runs its course as `signal` plays.
    pub fn place(&self, signal: Vec<f32>, rate_hz: u32, array: &Array) -> Result<Source> {
        let Some(course) = self.course else {
            let mouth_m = array.mouth_m().with_context(|| {
                format!(
                    "{} does not say where its wearer's mouth is; give a geometry file with mouth_m",
                    array.name()
                )
            })?;
            return Ok(Source::own_voice(signal, mouth_m.into()));
        };
        let duration_s = signal.len().max(1) as f64 / f64::from(rate_hz);
        let path = move |time_s: f64| {
            let [azimuth_deg, elevation_deg, distance_m] =
                course.map(|[from, to]| from + (to - from) * time_s / duration_s);
            distance_m * direction(azimuth_deg, elevation_deg)
        };
        let is_still = course.iter().all(|[from, to]| from == to);
        Ok(if is_still { Source::still(signal, path(0.0)) } else { Source::moving(signal, path) })
    }
}

impl Sound {
    pub fn of_samples(samples: Vec<f32>) -> Result<Self> {
        ensure!(!samples.is_empty(), "a source holds no samples; give another sound");
        ensure!(
            samples.iter().all(|sample| sample.is_finite()),
            "a source holds NaN or infinite samples; repair it"
        );
        Ok(Self::Samples(samples))
    }

    /// `None` for a built-in sound, which lasts as long as the scene.
    pub fn duration_s(&self, scene_rate_hz: u32) -> Option<f64> {
        match self {
            Self::Recording(file) => Some(file.channels[0].len() as f64 / f64::from(file.rate_hz)),
            Self::Samples(samples) => Some(samples.len() as f64 / f64::from(scene_rate_hz)),
            _ => None,
        }
    }

    pub fn recording(&self) -> Option<&audio::Sound> {
        if let Self::Recording(sound) = self { Some(sound) } else { None }
    }

    /// At most `frames` of it.
    pub fn signal(self, rate_hz: u32, frames: usize, seed: u64) -> Vec<f32> {
        let mut signal = match self {
            Self::Recording(sound) => sound.into_mono(rate_hz),
            Self::Samples(samples) => samples,
            Self::Talker => sounds::talker(rate_hz.into(), frames, seed),
            Self::Noise => Random::new(seed).noise(frames, NOISE_RMS),
            Self::Impulse => {
                [vec![0.0; (IMPULSE_S * f64::from(rate_hz)).round() as usize], vec![1.0]].concat()
            }
        };
        signal.truncate(frames);
        signal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_has_defaults_ranges_and_signs_and_a_name_may_hold_an_at_sign() {
        let parsed = Placement::parse("me@home.wav@-30..-390.5,-10").unwrap();
        assert_eq!(parsed.file(), Some(Path::new("me@home.wav")));
        assert_eq!(parsed.course, Some([[-30.0, -390.5], [-10.0; 2], [1.0; 2]]));
        for text in ["voice.wav", "@30", "a@", "a@left", "a@1,2,3,4", "a@nan", "a@0,91", "a@0,0,-1"] {
            assert!(Placement::parse(text).is_err(), "{text}");
        }
    }
}
