//! The folder of files that `simulate` and `demo` write.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use earframe_dsp::settings::Output;
use earframe_io::audio::{Content, Spec, Writer};
use earframe_io::output::{self, Existing};

use crate::console;

/// Audio files that appear together or not at all.
pub struct Folder<'a> {
    folder: &'a Path,
    pub paths: Vec<PathBuf>,
    existing: Existing,
}

impl<'a> Folder<'a> {
    /// Refuses, before any work is done, files that could not be written.
    pub fn check(folder: &'a Path, names: &[&str], existing: Existing, inputs: &[PathBuf]) -> Result<Self> {
        ensure!(
            !earframe_io::pipe::is_pipe(folder),
            "a scene is several files, and a pipe takes one; name a folder"
        );
        let paths: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
        if folder.exists() {
            ensure!(folder.is_dir(), "{}: it is a file; name a folder for the outputs", folder.display());
            paths.iter().try_for_each(|path| output::check(path, existing, inputs))?;
        }
        Ok(Self { folder, paths, existing })
    }

    /// `signals` is \[file]\[channel]\[frame]. The first file holds microphones. The others hold the output that they
    /// are named after, or ears.
    pub fn write(&self, rate_hz: u32, signals: &[Vec<Vec<f32>>]) -> Result<()> {
        std::fs::create_dir_all(self.folder)
            .with_context(|| format!("{}: cannot make this folder", self.folder.display()))?;
        let mut writers = Vec::new();
        for (path, channels) in self.paths.iter().zip(signals) {
            let content = match path.file_stem().and_then(|stem| stem.to_str()?.parse::<Output>().ok()) {
                Some(signals) => signals.into(),
                None if channels.len() == 2 && !writers.is_empty() => Content::Binaural,
                None => Content::Discrete,
            };
            let mut writer =
                Writer::create(path, Spec::new(rate_hz, channels.len(), content), self.existing)?;
            writer.write(channels, 0..channels[0].len())?;
            writers.push(writer);
        }
        Ok(Writer::finish_together(writers)?)
    }

    /// Lists the files, each with what it holds.
    pub fn describe(&self, contents: &[String]) {
        let names: Vec<_> = self.paths.iter().map(|path| path.display().to_string()).collect();
        let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        names
            .iter()
            .zip(contents)
            .for_each(|(name, content)| console::say(format!("  {name:width$}  {content}")));
    }
}
