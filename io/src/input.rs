//! Opening a file, and telling its format from its first bytes. Extensions are never trusted.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::error::refuse;
use crate::{Result, kind, pipe};

/// How a file is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Riff,
    Wave64,
    Caf,
    Aiff,
    Flac,
    Vrs,
    /// MP4, QuickTime and their kin.
    Mp4,
    /// Another that ffmpeg reads, by name.
    Media(&'static str),
    /// HDF5, and so SOFA and version 7.3 of MAT.
    Hdf5,
    /// Versions 5 to 7 of MAT.
    Mat,
    /// One that is known and not read: what it is, and the way out.
    Foreign(&'static str),
    /// Perhaps text.
    Unknown,
}

/// An offset, the bytes that may be found there, and the format that they mark. The first match counts.
const SIGNATURES: &[(usize, &[&[u8]], Format)] = {
    use Format::*;
    &[
        (8, &[b"WAVE"], Riff),
        (0, &[b"riff\x2e\x91"], Wave64),
        (0, &[b"caff\0"], Caf),
        (8, &[b"AIF"], Aiff),
        (0, &[b"fLaC"], Flac),
        (0, &[b"VisionRe"], Vrs),
        (0, &[b"\x89HDF\r\n\x1a\n"], Hdf5),
        (512, &[b"\x89HDF\r\n\x1a\n"], Hdf5),
        (124, &[b"\0\x01IM"], Mat),
        (4, &[b"ftyp", b"moov\0", b"mdat\0", b"wide\0"], Mp4),
        (0, &[b"\x1a\x45\xdf\xa3"], Media("Matroska or WebM")),
        (0, &[b"OggS"], Media("Ogg")),
        (0, &[b"ID3\x02", b"ID3\x03", b"ID3\x04"], Media("MP3")),
        (0, &[b"\xff\xfb", b"\xff\xfa", b"\xff\xf3", b"\xff\xf2", b"\xff\xe3"], Media("MP3")),
        (0, &[b"\xff\xf1", b"\xff\xf9"], Media("AAC")),
        (0, &[b"\x0b\x77"], Media("AC-3")),
        (0, &[b"wvpk"], Media("WavPack")),
        (0, &[b".snd\0"], Media("Sun audio")),
        (8, &[b"AVI LIST"], Media("AVI")),
        (0, &[b"FLV\x01"], Media("Flash video")),
        (0, &[b"\x30\x26\xb2\x75"], Media("Windows Media")),
        (0, &[b"\x06\x0e\x2b\x34"], Media("MXF")),
        (0, &[b"G@\0", b"G@\x11"], Media("MPEG-TS")),
        (4, &[b"G@\0", b"G@\x11"], Media("MPEG-TS")),
        (124, &[b"\x01\0MI"], Foreign("a big-endian MAT file; save it again from MATLAB or Octave")),
        (
            0,
            &[b"CDF\x01", b"CDF\x02", b"CDF\x05"],
            Foreign("netCDF-3; convert it to netCDF-4 with `nccopy -k 4`"),
        ),
        (0, &[b"PK\x03\x04"], Foreign("a zip archive or a workbook; unpack it, or save it as CSV")),
        (0, &[b"\xd0\xcf\x11\xe0"], Foreign("an Office document; save it as CSV")),
        (0, &[b"\x1f\x8b"], Foreign("compressed with gzip; unpack it first")),
        (4, &[b"1AY&SY"], Foreign("compressed with bzip2; unpack it first")),
        (0, &[b"\xfd7zXZ\0"], Foreign("compressed with xz; unpack it first")),
        (0, &[b"\x28\xb5\x2f\xfd"], Foreign("compressed with zstd; unpack it first")),
        (0, &[b"7z\xbc\xaf"], Foreign("a 7-Zip archive; unpack it first")),
        (0, &[b"Rar!\x1a"], Foreign("a RAR archive; unpack it first")),
        (257, &[b"ustar\0", b"ustar  \0"], Foreign("a tar archive; unpack it first")),
        (0, &[b"{\\rtf"], Foreign("rich text; save it as plain text")),
        (0, &[b"%PDF-"], Foreign("a PDF document; copy its figures into a CSV file")),
        (0, &[b"\x89PNG"], Foreign("a PNG picture; give a recording, or a file of numbers")),
        (0, &[b"\xff\xd8\xff"], Foreign("a JPEG picture; give a recording, or a file of numbers")),
        (0, &[b"MThd\0"], Foreign("MIDI, which holds no sound; give a recording")),
        (0, &[b"DSD \x1c", b"FRM8\0"], Foreign("DSD audio; convert it to WAV")),
        (
            0,
            &[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"],
            Foreign("a Python pickle; convert it to SOFA"),
        ),
        (0, &[b"\x93NUMPY"], Foreign("a NumPy array; save it as CSV, WAV or SOFA")),
        (0, &[b"PAR1\x15"], Foreign("a Parquet table; save it as CSV")),
        (0, &[b"SQLite format 3"], Foreign("an SQLite database; export its table as CSV")),
        (0, &[b"#ROSBAG", b"\x89MCAP"], Foreign("a ROS bag; export its audio as WAV, and its poses as CSV")),
        (0, &[b"version https://git-lfs"], Foreign("a Git LFS pointer; run `git lfs pull`")),
        (0, &[b"#EXTM3U", b"ffconcat version"], Foreign("a playlist; give the recordings that it names")),
    ]
};

/// A regular file, open at its start.
pub(crate) struct Input {
    pub file: File,
    /// Where it is on the disk, for readers that open it themselves.
    pub path: PathBuf,
    pub bytes: u64,
    pub format: Format,
    /// Whether it is only the header of a WAV stream, whose samples are still to come on standard input.
    pub is_live: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let (path, is_live) =
            if pipe::is_pipe(path) { pipe::standard_input()? } else { (path.into(), false) };
        // Looked at before it is opened, because opening a pipe would wait for ever.
        let metadata = fs::metadata(&path)?;
        if metadata.is_dir() {
            refuse!("it is a folder, not a file");
        } else if !metadata.is_file() {
            refuse!(
                "it is a pipe or a device; save its content to a file first, or give - for standard input"
            );
        } else if metadata.len() == 0 {
            refuse!("the file is empty");
        }
        let mut file = File::open(&path)?;
        let start = bytes_at(&file, 0, 520)?;
        file.rewind()?;
        let marked = |offset, mark| start.get(offset..).is_some_and(|rest: &[u8]| rest.starts_with(mark));
        let found =
            SIGNATURES.iter().find(|(offset, marks, _)| marks.iter().any(|mark| marked(*offset, mark)));
        match found.map_or(Format::Unknown, |found| found.2) {
            Format::Foreign(advice) => refuse!("it is {advice}"),
            format => Ok(Self { file, path, bytes: metadata.len(), format, is_live }),
        }
    }

    /// What it holds, for telling someone that it is the wrong file.
    pub fn content(&self) -> &'static str {
        match self.format {
            Format::Riff | Format::Wave64 | Format::Caf | Format::Aiff | Format::Flac => "audio",
            Format::Vrs => "a VRS recording",
            Format::Mp4 | Format::Media(_) => "video or compressed audio",
            Format::Hdf5 => "SOFA or other HDF5 data",
            Format::Mat => "MATLAB data",
            Format::Foreign(_) | Format::Unknown => kind::content(self),
        }
    }
}

/// Up to `count` bytes from `offset`; fewer at the end of the file.
pub(crate) fn bytes_at(mut file: &File, offset: u64, count: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}
