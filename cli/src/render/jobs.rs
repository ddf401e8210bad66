//! From the paths on the command line to recordings, each with its output.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, Result, bail, ensure};
use earframe_io::audio::{self, Reader, take};
use earframe_io::paths::{has_extension, recording_name};
use earframe_io::pipe;

use crate::console;

/// One file, or one for each microphone.
pub struct Recording {
    pub paths: Vec<PathBuf>,
    /// If the command picked the files, how many safety copies and mixes it left out.
    spares: Option<usize>,
}

pub struct Job {
    pub recording: Recording,
    pub output: PathBuf,
}

pub struct Jobs {
    pub jobs: Vec<Job>,
    /// The folder that the outputs go into, if the output is one.
    pub folder: Option<PathBuf>,
}

impl Recording {
    pub fn bytes(&self) -> u64 {
        self.paths.iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum()
    }

    /// Which of its files are heard on `channels`, counted from 0, if the command picked them.
    pub fn listing(&self, channels: &[usize]) -> Option<String> {
        let (spares, mut first) = (self.spares?, 0);
        let is_heard = |path: &&PathBuf| {
            let own = first..first + channel_count(path).unwrap_or(1);
            first = own.end;
            channels.iter().any(|channel| own.contains(channel))
        };
        let names: Vec<_> = self
            .paths
            .iter()
            .filter(is_heard)
            .filter_map(|path| Some(path.file_name()?.to_string_lossy()))
            .collect();
        let left_out = if spares == 0 {
            String::new()
        } else {
            format!("; safety copies and mixes are left out, {spares} in all")
        };
        Some(format!("the recording is {}{left_out}", names.join(", ")))
    }
}

impl fmt::Display for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        recording_name(&self.paths).display().fmt(f)
    }
}

impl Jobs {
    pub fn find(inputs: &[PathBuf], output: &Path, join: bool) -> Result<Self> {
        let recordings = recordings(inputs, join)?;
        let names_folder = output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
        let is_batch = recordings.len() > 1 || inputs[0].is_dir() && recordings[0].1 != inputs[0];
        let names_file =
            has_extension(output, audio::EXTENSIONS) || has_extension(output, audio::OTHER_EXTENSIONS);
        if pipe::is_pipe(output) || !names_folder && (names_file || !is_batch) {
            let count = recordings.len();
            let Ok([(recording, _)]) = <[_; 1]>::try_from(recordings) else {
                bail!(
                    "{}: {count} recordings need a folder as their output; if the files are the channels of one \
                     recording, add --join",
                    output.display()
                );
            };
            // Only here may the folder be missing, and that is better found before the design than after.
            earframe_io::output::check(output, earframe_io::output::Existing::Replace, &recording.paths)?;
            return Ok(Self { jobs: vec![Job { recording, output: output.into() }], folder: None });
        }
        ensure!(
            output.is_dir() || !output.exists(),
            "{}: it is a file, and the output must be a folder",
            output.display()
        );

        let (mut jobs, mut taken) = (Vec::<Job>::new(), HashMap::new());
        for (recording, namesake) in recordings {
            ensure!(!pipe::is_pipe(&namesake), "standard input has no name to give its output; name a file");
            let mut name =
                std::path::absolute(namesake)?.file_stem().unwrap_or("recording".as_ref()).to_owned();
            name.push(".wav");
            // Most disks do not tell upper from lower case.
            if let Some(other) = taken.insert(name.to_ascii_lowercase(), jobs.len()) {
                let (other, name) = (&jobs[other].recording, name.display());
                bail!("{other} and {recording} would both become {name}; rename one, or render them apart");
            }
            jobs.push(Job { recording, output: output.join(name) });
        }
        Ok(Self { jobs, folder: Some(output.into()) })
    }
}

/// Each recording, with the file or folder that it is named after. The files on the command line are one group,
/// and so are those of each folder.
fn recordings(inputs: &[PathBuf], join: bool) -> Result<Vec<(Recording, PathBuf)>> {
    let (folders, files): (Vec<_>, Vec<_>) = inputs.iter().cloned().partition(|input| input.is_dir());
    let mut groups = Vec::from_iter(files.first().cloned().map(|first| (files, first)));
    for folder in folders {
        groups.push((audio_files(&folder).with_context(|| folder.display().to_string())?, folder));
    }
    Ok(groups.into_iter().flat_map(|(paths, namesake)| recordings_of_group(paths, &namesake, join)).collect())
}

/// One for each file; or, if the files are tracks, one for each take.
fn recordings_of_group(paths: Vec<PathBuf>, namesake: &Path, join: bool) -> Vec<(Recording, PathBuf)> {
    let is_folder = namesake.is_dir();
    let mut tracks = if is_folder || is_in_glob_order(&paths) { take::tracks(&paths) } else { paths.clone() };
    let are_takes = is_folder && tracks.iter().all(|path| take::name_of(path).is_some());
    // A damaged file among mono ones is a missing microphone, not a recording of its own.
    let are_mono = || tracks.iter().filter_map(|path| channel_count(path)).max() == Some(1);
    if tracks.len() < 2 || !(join || are_takes || are_mono()) {
        return paths
            .into_iter()
            .map(|path| (Recording { paths: vec![path.clone()], spares: None }, path))
            .collect();
    }
    // A shell's `*` puts mic10 before mic2, which nobody means.
    if tracks.is_sorted() && !tracks.is_sorted_by_key(|path| natural_key(path)) {
        tracks.sort_by_cached_key(|path| natural_key(path));
        console::warn("the input files are taken in the order of their numbers: 2 before 10");
    }
    let spares = Some(paths.len() - tracks.len()).filter(|&spares| is_folder || spares > 0);
    let recording = |own: &[PathBuf]| {
        let name = take::name_of(&own[0]).filter(|_| own.len() < tracks.len());
        (
            Recording { paths: own.into(), spares },
            name.map_or(namesake.into(), |name| format!("{name}.wav").into()),
        )
    };
    tracks
        .chunk_by(|a, b| join || !are_takes || take::name_of(a) == take::name_of(b))
        .map(recording)
        .collect()
}

/// Whether a shell's `*` could have given this order. Any other list was typed, and every file of it is meant. Most
/// locales sort without case and punctuation.
fn is_in_glob_order(paths: &[PathBuf]) -> bool {
    let collated =
        |path: &PathBuf| path.to_string_lossy().to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    paths.is_sorted() || paths.is_sorted_by_key(collated)
}

fn channel_count(path: &Path) -> Option<usize> {
    Some(Reader::open(path).ok()?.info().channels)
}

/// The audio files directly in a folder, or failing those its videos and VRS files. Hidden ones, such as the `._`
/// companions of macOS, are passed over.
fn audio_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.path().is_dir() && !entry.file_name().to_string_lossy().starts_with('.') {
            paths.push(entry.path());
        }
    }
    let has_audio = paths.iter().any(|path| has_extension(path, audio::EXTENSIONS));
    paths.retain(|path| {
        has_extension(path, if has_audio { audio::EXTENSIONS } else { audio::OTHER_EXTENSIONS })
    });
    let known = [audio::EXTENSIONS, audio::OTHER_EXTENSIONS].concat();
    ensure!(!paths.is_empty(), "the folder has no audio files (.{})", known.join(", ."));
    paths.sort_by_cached_key(|path| natural_key(path));
    Ok(paths)
}

/// Sorts runs of digits by their value.
fn natural_key(path: &Path) -> Vec<u8> {
    let name = path.to_string_lossy().to_lowercase();
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    let padding = |run: &[u8]| if run[0].is_ascii_digit() { 20usize.saturating_sub(run.len()) } else { 0 };
    runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied())).collect()
}
