//! A scratch folder in which to run the command.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use earframe_dsp::math::Random;
use earframe_io::audio::{self, Content};
use earframe_io::output::Existing;
pub use earframe_lab::signals::{difference_db, energy};
use tempfile::TempDir;

pub type Channels = Vec<Vec<f32>>;

pub const BINARY: &str = env!("CARGO_BIN_EXE_earframe");

pub struct Sandbox {
    folder: TempDir,
    cache: TempDir,
}

/// What a run printed.
pub struct Said {
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), cache: TempDir::new().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn cache(&self) -> &Path {
        self.cache.path()
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Copies in one of the files that other programs wrote.
    pub fn fixture(&self, name: &str) {
        fs::copy(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../io/tests/fixtures").join(name),
            self.path(name),
        )
        .unwrap();
    }

    pub fn wav(&self, name: &str, channels: &[Vec<f32>]) {
        self.wav_at(name, 48_000, channels);
    }

    pub fn wav_at(&self, name: &str, rate_hz: u32, channels: &[Vec<f32>]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        audio::write(self.path(name), rate_hz, channels, Content::Discrete, Existing::Replace).unwrap();
    }

    pub fn read(&self, name: &str) -> Channels {
        audio::read(self.path(name)).unwrap().channels
    }

    /// The names in a folder, hidden ones too, in order and separated by spaces.
    pub fn listing(&self, folder: &str) -> String {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names.join(" ")
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).env("EARFRAME_CACHE", self.cache.path());
        command
    }

    /// Runs `earframe` with words separated by spaces, and expects success.
    #[track_caller]
    pub fn run(&self, words: &str) -> Said {
        finish(self.command(BINARY).args(words.split_whitespace()), true)
    }

    /// Expects a failure that says all of `causes` and changes no name in the folder.
    #[track_caller]
    pub fn refuses(&self, words: &str, causes: &[&str]) {
        let before = self.listing("");
        assert_says(&finish(self.command(BINARY).args(words.split_whitespace()), false).err, causes);
        assert_eq!(self.listing(""), before);
    }

    /// Renders `in.wav`, and expects no warning.
    #[track_caller]
    pub fn render(&self, flags: &str) -> Channels {
        let Said { out, err } = self.run(&format!("render in.wav out.wav --force {flags}"));
        assert_eq!(out + &err, "");
        self.read("out.wav")
    }
}

#[track_caller]
pub fn finish(command: &mut Command, succeeds: bool) -> Said {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let expected: &[_] = if succeeds { &[Some(0)] } else { &[Some(1), Some(2)] };
    assert!(expected.contains(&output.status.code()), "{command:?}: {}\n{err}", output.status);
    Said { out, err }
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "{text}\nlacks one of {words:?}");
}

pub fn noise(channels: usize, frames: usize) -> Channels {
    let mut random = Random::new(channels as u64);
    (0..channels).map(|_| random.noise(frames, 0.05)).collect()
}
