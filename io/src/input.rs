//! Opening a file, and telling its format from its first bytes. Extensions are never trusted.

use std::fs::{self, File};
use std::io::{Read, Seek};
use std::path::Path;

use crate::Result;
use crate::error::refuse;

/// How a file is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Riff,
    Wave64,
    Caf,
    Aiff,
    Flac,
    /// HDF5, and so SOFA and version 7.3 of MAT.
    Hdf5,
    /// Versions 5 to 7 of MAT.
    Mat,
    /// One that is known and not read: what it is, and the way out.
    Foreign(&'static str),
    /// Perhaps text.
    Unknown,
}

const DECODE: &str =
    "it is compressed audio or video; decode it to WAV first, as `ffmpeg -i FILE out.wav` does";

/// An offset, the bytes found there, and the format that they mark. The first match counts.
const SIGNATURES: &[(usize, &[u8], Format)] = &[
    (8, b"WAVE", Format::Riff),
    (0, b"riff\x2e\x91", Format::Wave64),
    (0, b"caff\0", Format::Caf),
    (8, b"AIF", Format::Aiff),
    (0, b"fLaC", Format::Flac),
    (0, b"\x89HDF\r\n\x1a\n", Format::Hdf5),
    (512, b"\x89HDF\r\n\x1a\n", Format::Hdf5),
    (124, b"\0\x01IM", Format::Mat),
    (124, b"\x01\0MI", Format::Foreign("it is a big-endian MAT file; save it again from MATLAB or Octave")),
    (0, b"CDF\x01", Format::Foreign("it is netCDF-3; convert it to netCDF-4 with `nccopy -k 4`")),
    (0, b"CDF\x02", Format::Foreign("it is netCDF-3; convert it to netCDF-4 with `nccopy -k 4`")),
    (0, b"PK\x03\x04", Format::Foreign("it is a zip archive or a workbook; unpack it, or save it as CSV")),
    (0, b"\xd0\xcf\x11\xe0", Format::Foreign("it is an Office document; save it as CSV")),
    (0, b"\x1f\x8b", Format::Foreign("it is compressed with gzip; unpack it first")),
    (0, b"{\\rtf", Format::Foreign("it is rich text; save it as plain text")),
    (0, b"\x80\x04\x95", Format::Foreign("it is a Python pickle; convert it to SOFA")),
    (0, b"VisionRe", Format::Foreign("it is an Aria VRS recording; extract its audio as WAV first")),
    (0, b"version https://git-lfs", Format::Foreign("it is a Git LFS pointer; run `git lfs pull`")),
    (0, b"OggS", Format::Foreign(DECODE)),
    (0, b"ID3\x03", Format::Foreign(DECODE)),
    (0, b"ID3\x04", Format::Foreign(DECODE)),
    (0, b"\xff\xfb", Format::Foreign(DECODE)),
    (0, b"wvpk", Format::Foreign(DECODE)),
    (4, b"ftyp", Format::Foreign(DECODE)),
];

/// A regular file, open at its start.
pub(crate) struct Input {
    pub file: File,
    pub bytes: u64,
    pub format: Format,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        // Looked at before it is opened, because opening a pipe would wait for ever.
        let metadata = fs::metadata(path)?;
        if metadata.is_dir() {
            refuse!("it is a folder, not a file");
        } else if !metadata.is_file() {
            refuse!("it is a pipe or a device; save its content to a file first");
        } else if metadata.len() == 0 {
            refuse!("the file is empty");
        }
        let mut file = File::open(path)?;
        let mut start = Vec::new();
        file.by_ref().take(520).read_to_end(&mut start)?;
        file.rewind()?;
        let marked = |offset, mark| start.get(offset..).is_some_and(|rest: &[u8]| rest.starts_with(mark));
        match SIGNATURES.iter().find(|(offset, mark, _)| marked(*offset, mark)) {
            Some((.., Format::Foreign(advice))) => refuse!("{advice}"),
            found => Ok(Self { file, bytes: metadata.len(), format: found.map_or(Format::Unknown, |f| f.2) }),
        }
    }
}

impl Format {
    /// What such a file holds, for telling someone that it is the wrong one.
    pub fn content(self) -> &'static str {
        match self {
            Self::Riff | Self::Wave64 | Self::Caf | Self::Aiff | Self::Flac => "audio",
            Self::Hdf5 => "SOFA or other HDF5 data",
            Self::Mat => "MATLAB data",
            Self::Foreign(_) | Self::Unknown => "text or unknown data",
        }
    }
}

/// A file's name without its folder, as messages and the plugin's status show it.
pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
