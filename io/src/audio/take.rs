//! The files that a field recorder leaves for a take: one for each track, beside safety copies and a mix.

use std::path::{Path, PathBuf};

/// What follows a track's name in that of its quieter copy: Zoom's two, and those that people type.
const SAFETY_ENDS: [&str; 6] = ["d", "bu", "safe", "safety", "6db", "12db"];
/// What follows a take's name in that of its mix.
const MIX_ENDS: [&str; 10] = ["trl_r", "trlr", "trmix", "trl", "trr", "l_r", "lr", "mix", "mixl", "mixr"];

/// Those of `paths` that are no safety copy and no mix, provided that several remain.
pub fn tracks(paths: &[PathBuf]) -> Vec<PathBuf> {
    let stems: Vec<_> = paths.iter().map(|path| stem(path)).collect();
    let numbered = || stems.iter().filter(|stem| stem.ends_with(|c: char| c.is_ascii_digit()));
    let is_track = |name: &str| numbered().any(|track| track == name.trim_end_matches('_'));
    let has_tracks = |take: &str| numbered().filter(|track| track.starts_with(take)).count() > 1;
    let is_spare = |path: &&PathBuf| {
        let stem = stem(path);
        let before = |end: &str| stem.strip_suffix(end).filter(|rest| rest.is_empty() || rest.ends_with('_'));
        SAFETY_ENDS.into_iter().filter_map(before).any(is_track)
            || MIX_ENDS.into_iter().filter_map(before).any(has_tracks)
    };
    let tracks: Vec<_> = paths.iter().filter(|path| !is_spare(path)).cloned().collect();
    if tracks.len() > 1 { tracks } else { paths.into() }
}

/// The name of the take that a file such as `Scene-T001_Tr3.WAV` or `Scene-T001_Tr1_2.WAV` is a track of.
pub fn name_of(path: &Path) -> Option<&str> {
    let stem = path.file_stem()?.to_str()?;
    let (take, track) = stem.split_at(stem.to_ascii_lowercase().rfind("_tr")?);
    let number = &track[3..];
    (number.starts_with(|c: char| c.is_ascii_digit())
        && number.chars().all(|c| c.is_ascii_digit() || c == '_'))
    .then_some(take)
}

/// In lower case, with one kind of separator.
fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase().replace(['-', ' ', '.'], "_")
}
