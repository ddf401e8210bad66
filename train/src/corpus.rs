//! The sounds that scenes are made of.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use earframe_dsp::math::Random;
use earframe_dsp::stages::neural::bands::RATE_HZ;
use earframe_io::audio::{self, EXTENSIONS};

/// The paper's share of speech among the sources.
const SPEECH_SHARE: f64 = 0.6;

/// Where the audio is.
#[derive(Debug, clap::Args)]
pub struct Folders {
    /// A folder of dry speech: WAV, FLAC, AIFF or CAF at any rate, in any subfolders. It is held in memory
    #[arg(long, value_name = "FOLDER")]
    pub speech: PathBuf,
    /// A folder of other dry sounds, for four sources in ten
    #[arg(long, value_name = "FOLDER")]
    pub sounds: Option<PathBuf>,
}

/// Mono recordings at the models' rate, none of them silent.
pub struct Corpus {
    pub speech: Vec<Vec<f32>>,
    pub sounds: Vec<Vec<f32>>,
}

impl Corpus {
    pub fn read(folders: &Folders) -> Result<Self> {
        let sounds = folders.sounds.as_deref().map(recordings).transpose()?;
        Ok(Self { speech: recordings(&folders.speech)?, sounds: sounds.unwrap_or_default() })
    }

    /// Its size, and a digest that tells it from other audio.
    pub fn describe(&self) -> String {
        let minutes =
            |recordings: &[Vec<f32>]| recordings.iter().map(Vec::len).sum::<usize>() as f64 / RATE_HZ / 60.0;
        let mut hasher = blake3::Hasher::new();
        for recording in self.speech.iter().chain(&self.sounds) {
            hasher.update(&recording.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<_>>());
        }
        let (speech, sounds, digest) =
            (minutes(&self.speech), minutes(&self.sounds), hasher.finalize().to_hex());
        format!("{speech:.1} min of speech and {sounds:.1} min of other sounds (digest {})", &digest[..8])
    }

    /// A stretch of one recording that is not silent. A short one repeats, with pauses.
    pub fn excerpt(&self, frames: usize, random: &mut Random) -> Vec<f32> {
        let is_speech = self.sounds.is_empty() || random.range(0.0, 1.0) < SPEECH_SHARE;
        excerpt(if is_speech { &self.speech } else { &self.sounds }, frames, random)
    }

    /// The same, of speech.
    pub fn speech_excerpt(&self, frames: usize, random: &mut Random) -> Vec<f32> {
        excerpt(&self.speech, frames, random)
    }
}

fn excerpt(recordings: &[Vec<f32>], frames: usize, random: &mut Random) -> Vec<f32> {
    loop {
        let recording = &recordings[random.below(recordings.len())];
        let start = random.below(recording.len().saturating_sub(frames) + 1);
        let mut excerpt = Vec::with_capacity(frames);
        while excerpt.len() < frames {
            if recording.len() < frames {
                excerpt.resize(excerpt.len() + random.below(frames / 4), 0.0);
            }
            excerpt.extend(recording[start..].iter().take(frames));
        }
        excerpt.truncate(frames);
        if is_audible(&excerpt) {
            return excerpt;
        }
    }
}

fn is_audible(samples: &[f32]) -> bool {
    samples.iter().any(|sample| sample.abs() > 1e-4)
}

fn recordings(folder: &Path) -> Result<Vec<Vec<f32>>> {
    let mut paths = Vec::new();
    find_audio(folder, &mut paths)?;
    paths.sort();
    let mut recordings = Vec::new();
    for path in paths {
        let mono = audio::read(&path)?.into_mono(RATE_HZ as u32);
        if mono.iter().all(|sample| sample.is_finite()) && is_audible(&mono) {
            recordings.push(mono);
        } else {
            eprintln!("warning: {}: it is silent or damaged, and is left out", path.display());
        }
    }
    ensure!(
        !recordings.is_empty(),
        "{}: it holds no WAV, FLAC, AIFF or CAF file with sound in it; convert other formats first",
        folder.display()
    );
    Ok(recordings)
}

fn find_audio(folder: &Path, paths: &mut Vec<PathBuf>) -> Result<()> {
    for entry in
        folder.read_dir().with_context(|| format!("{}: cannot read this folder", folder.display()))?
    {
        let path = entry?.path();
        if path.is_dir() {
            find_audio(&path, paths)?;
        } else if path
            .extension()
            .is_some_and(|found| EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known)))
        {
            paths.push(path);
        }
    }
    Ok(())
}
