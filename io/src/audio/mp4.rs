//! The spatial-audio box of MP4 and QuickTime, `SA3D`, which ffmpeg does not write and only partly reads.
//!
//! It lies in a sound track's sample entry. See `docs/spatial-audio-rfc.md` in <https://github.com/google/spatial-media>.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;

use earframe_dsp::math::harmonics;
use earframe_dsp::settings::Input;

use super::marks::{Clues, Mark};
use super::pcm::MOST_CHUNKS;
use super::{Content, apple};
use crate::bytes::Fields;
use crate::error::refuse;
use crate::input::bytes_at;
use crate::{Result, limits};

/// A box in a file.
#[derive(Clone)]
struct Atom {
    name: [u8; 4],
    start: u64,
    content: Range<u64>,
}

/// The boxes that fill `range`, up to the first that does not fit.
fn atoms(file: &File, mut range: Range<u64>) -> Result<Vec<Atom>> {
    let mut atoms = Vec::new();
    while atoms.len() < MOST_CHUNKS && range.start.saturating_add(8) <= range.end {
        let header = bytes_at(file, range.start, 16)?;
        let mut fields = Fields(&header);
        let (bytes, name) = (fields.next(u32::from_be_bytes)?, fields.next(|name| name)?);
        let (header_bytes, bytes) = match bytes {
            0 => (8, range.end - range.start),
            1 => (16, fields.next(u64::from_be_bytes).unwrap_or(0)),
            _ => (8, bytes.into()),
        };
        if !(header_bytes..=range.end - range.start).contains(&bytes) {
            break;
        }
        atoms.push(Atom {
            name,
            start: range.start,
            content: range.start + header_bytes..range.start + bytes,
        });
        range.start += bytes;
    }
    Ok(atoms)
}

fn child(file: &File, range: Range<u64>, name: &[u8; 4]) -> Result<Option<Atom>> {
    Ok(atoms(file, range)?.into_iter().find(|atom| atom.name == *name))
}

/// The first sample entry of a sound track.
struct SampleEntry {
    /// The boxes that hold it, from `moov` inwards, and last itself.
    nest: Vec<Atom>,
    children: Vec<Atom>,
    /// Where those start.
    fields_end: u64,
}

/// One for each sound track, in order.
fn sample_entries(file: &File) -> Result<Vec<SampleEntry>> {
    let Some(movie) = child(file, 0..file.metadata()?.len(), b"moov")? else { return Ok(Vec::new()) };
    let tracks = atoms(file, movie.content.clone())?.into_iter().filter(|atom| atom.name == *b"trak");
    tracks.filter_map(|track| sample_entry(file, vec![movie.clone(), track]).transpose()).collect()
}

fn sample_entry(file: &File, mut nest: Vec<Atom>) -> Result<Option<SampleEntry>> {
    for name in [b"mdia", b"minf", b"stbl", b"stsd"] {
        let Some(inner) = child(file, nest[nest.len() - 1].content.clone(), name)? else { return Ok(None) };
        nest.push(inner);
    }
    let (media, descriptions) = (nest[2].content.clone(), nest[5].content.clone());
    let Some(handler) = child(file, media, b"hdlr")? else { return Ok(None) };
    // A version and a count precede the entries.
    let entries = atoms(file, descriptions.start + 8..descriptions.end)?;
    let is_sound = bytes_at(file, handler.content.start + 8, 4)? == b"soun";
    let Some(entry) = entries.first().filter(|_| is_sound) else { return Ok(None) };
    // QuickTime's versions 1 and 2 have more fields.
    let field_bytes = match bytes_at(file, entry.content.start + 8, 2)?[..] {
        [0, 1] => 44,
        [0, 2] => 64,
        _ => 28,
    };
    let fields_end = entry.content.end.min(entry.content.start + field_bytes);
    nest.push(entry.clone());
    Ok(Some(SampleEntry { nest, children: atoms(file, fields_end..entry.content.end)?, fields_end }))
}

/// What the boxes say of each sound track.
pub(super) fn clues(file: &File) -> Result<Vec<Clues>> {
    let of_entry = |entry: &SampleEntry| {
        let content = |name: &[u8; 4]| {
            let atom = entry.children.iter().find(|atom| atom.name == *name)?;
            bytes_at(file, atom.content.start, (atom.content.end - atom.content.start).min(1 << 13)).ok()
        };
        match (content(b"SA3D").and_then(|content| spatial_mark(Fields(&content))), content(b"chan")) {
            (None, Some(layout)) => apple::layout_clues(layout.get(4..).unwrap_or_default()),
            (mark, _) => Clues { mark, ..Clues::default() },
        }
    };
    Ok(sample_entries(file)?.iter().map(of_entry).collect())
}

fn spatial_mark(mut fields: Fields) -> Option<Mark> {
    // The type's top bit says that a stereo pair follows, which is not to turn with the head.
    let ([0, 0 | 0x80], order) = (fields.next(|pair| pair).ok()?, fields.next(u32::from_be_bytes).ok()?)
    else {
        return None;
    };
    let [0, 0] = fields.next(|ordering_and_normalisation| ordering_and_normalisation).ok()? else {
        return None;
    };
    let _count = fields.take(4).ok()?;
    let channel = |_| Some(1 + usize::from(u16::try_from(fields.next(u32::from_be_bytes).ok()?).ok()?));
    let channels =
        (0..harmonics::channels(u8::try_from(order).ok()?.into())).map(channel).collect::<Option<_>>()?;
    Some(Mark { channels, ..Mark::new(Input::Ambix) })
}

/// Says what the one sound track of a file from ffmpeg holds, in place of the loudspeakers that ffmpeg assumes.
/// The index is at the end of such a file, so it can grow and no sample moves.
pub(super) fn mark(file: &mut File, content: Content, channels: usize, is_quicktime: bool) -> Result<()> {
    let atom =
        |name: &[u8], content: &[u8]| [&(8 + content.len() as u32).to_be_bytes(), name, content].concat();
    let mut added = Vec::new();
    if let Some(layout) = apple::layout(content, channels).filter(|_| is_quicktime) {
        added.extend(atom(b"chan", &[&[0; 4], &layout[..]].concat()));
    }
    if let Some(order) = harmonics::order_of(channels).filter(|_| content == Content::Ambix) {
        let map = [channels].into_iter().chain(0..channels).flat_map(|word| (word as u32).to_be_bytes());
        added.extend(atom(
            b"SA3D",
            &[&[0, 0][..], &(order as u32).to_be_bytes(), &[0, 0], &map.collect::<Vec<_>>()].concat(),
        ));
    }
    if added.is_empty() {
        return Ok(());
    }
    let file_bytes = file.metadata()?.len();
    let Some(entry) = sample_entries(file)?.pop().filter(|entry| entry.nest[0].content.end == file_bytes)
    else {
        refuse!(
            "this ffmpeg lays the file out in a way that cannot be marked as Ambisonics; name the output .mkv"
        )
    };
    let index_start = entry.nest[0].start;
    limits::INDEX_BYTES.check(file_bytes - index_start)?;
    let mut index = bytes_at(file, index_start, file_bytes - index_start)?;
    let within = |range: Range<u64>| (range.start - index_start) as usize..(range.end - index_start) as usize;

    let kept = entry.children.iter().filter(|atom| ![b"chan", b"SA3D"].contains(&&atom.name));
    let mut children: Vec<u8> =
        kept.flat_map(|atom| index[within(atom.start..atom.content.end)].to_vec()).collect();
    children.extend(added);
    let old =
        within(entry.fields_end..entry.children.last().map_or(entry.fields_end, |last| last.content.end));
    for atom in &entry.nest {
        let bytes = within(atom.start..atom.content.end).len() + children.len() - old.len();
        index[within(atom.start..atom.start + 4)].copy_from_slice(&(bytes as u32).to_be_bytes());
    }
    index.splice(old, children);
    file.seek(SeekFrom::Start(index_start))?;
    file.write_all(&index)?;
    Ok(file.set_len(index_start + index.len() as u64)?)
}
