//! Test signals, WAV files, and the command that every bounce is compared with.

use std::path::Path;
use std::process::Command;

use crate::{built, run};

/// Samples, as \[channel]\[frame].
pub type Sound = Vec<Vec<f32>>;

/// The sample rate, unless a test says otherwise.
pub const RATE_HZ: u32 = 48_000;

/// Independent white noise on each channel, up to ±0.1, from the very first frame.
pub fn noise(channels: usize, frames: usize) -> Sound {
    let mut random = fastrand::Rng::with_seed(1);
    (0..channels).map(|_| (0..frames).map(|_| 0.2 * random.f32() - 0.1).collect()).collect()
}

/// The sum of the squares.
pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

/// The energy of the difference over that of `expected`, for as long as that is. A channel that either
/// lacks counts as silence.
pub fn difference_db(found: &[Vec<f32>], expected: &[Vec<f32>]) -> f64 {
    let frames = expected[0].len();
    let at =
        |sound: &[Vec<f32>], channel: usize, frame| sound.get(channel).map_or(0.0, |samples| samples[frame]);
    let error = |channel| {
        (0..frames).map(|frame| at(found, channel, frame) - at(expected, channel, frame)).collect::<Vec<_>>()
    };
    let total: f64 = expected.iter().map(|samples| energy(samples)).sum();
    assert!(total > 0.0, "the expected sound is silent");
    10.0 * ((0..found.len().max(expected.len())).map(|channel| energy(&error(channel))).sum::<f64>() / total)
        .log10()
}

/// The bar for every bounce: within −80 dB.
#[track_caller]
pub fn assert_same(found: &[Vec<f32>], expected: &[Vec<f32>], what: impl std::fmt::Debug) {
    let difference_db = difference_db(found, expected);
    println!("{what:?}: {difference_db:.1} dB");
    assert!(difference_db < -80.0, "{what:?}: the difference is {difference_db:.1} dB");
}

/// Whether every sample is zero.
pub fn is_silent(sound: &[Vec<f32>]) -> bool {
    sound.iter().flatten().all(|&sample| sample == 0.0)
}

/// Writes 32-bit floats.
pub fn write(path: &Path, sound: &Sound, rate_hz: u32) {
    let format = hound::SampleFormat::Float;
    let spec = hound::WavSpec {
        channels: sound.len() as u16,
        sample_rate: rate_hz,
        bits_per_sample: 32,
        sample_format: format,
    };
    let mut writer = hound::WavWriter::create(path, spec).unwrap();
    for frame in 0..sound[0].len() {
        sound.iter().for_each(|samples| writer.write_sample(samples[frame]).unwrap());
    }
    writer.finalize().unwrap();
}

/// Reads 32-bit floats.
pub fn read(path: &Path) -> Sound {
    let mut reader = hound::WavReader::open(path).unwrap();
    let channels = usize::from(reader.spec().channels);
    let samples: Vec<f32> = reader.samples().map(Result::unwrap).collect();
    (0..channels).map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect()).collect()
}

/// What `earframe render` makes of a sound, with flags that are separated by spaces. It runs in the
/// fixtures' folder.
pub fn render(input: &Sound, rate_hz: u32, flags: &str) -> Sound {
    let folder = tempfile::tempdir().unwrap();
    let [from, to] = ["in.wav", "out.wav"].map(|name| folder.path().join(name));
    write(&from, input, rate_hz);
    run(earframe().arg("render").args([&from, &to]).args(flags.split_whitespace()));
    read(&to)
}

/// The microphones of a scene that `earframe simulate` makes.
pub fn simulate(flags: &str) -> Sound {
    let folder = tempfile::tempdir().unwrap();
    run(earframe().arg("simulate").arg(folder.path()).args(flags.split_whitespace()));
    read(&folder.path().join("mics.wav"))
}

fn earframe() -> Command {
    let mut command = Command::new(built(&format!("bundled/earframe{}", std::env::consts::EXE_SUFFIX)));
    command.current_dir(crate::source("fixtures"));
    command
}
