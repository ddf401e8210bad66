//! The parts of a path, and what messages call it. Nothing here touches the disk.

use std::path::{Path, PathBuf};

/// Whether `path` has one of the `known` extensions, in any letter case.
pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|extension| known.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// What messages call the recording in these files: its one path, or "FIRST to LAST".
pub fn recording_name(paths: &[PathBuf]) -> PathBuf {
    match paths {
        [first, .., last] => format!("{} to {}", first.display(), last.display()).into(),
        paths => paths.iter().collect(),
    }
}

/// A file's name without its folder, as messages and the plugin's status show it.
pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// The folder that holds `path`, which is `.` for a bare name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
