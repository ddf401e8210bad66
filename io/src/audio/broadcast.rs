//! The chunks in which a WAV file describes itself: `bext` (EBU Tech 3285) and `iXML`.

use std::fmt::Write;

use super::Content;
use super::marks::{self, Clues};
use crate::typed::{text, xml};

/// No more than this of either chunk is read.
pub(super) const MOST_BYTES: u64 = 1 << 20;

/// A broadcast WAV file's `bext` chunk.
#[derive(Debug, Clone, PartialEq)]
pub struct Broadcast(pub(super) Vec<u8>);

impl Broadcast {
    /// Where the description ends and the originator starts.
    const ORIGINATOR: usize = 256;
    /// The originator's reference, the date and the time come before the time reference; the version follows it.
    const TIME_REFERENCE: usize = 338;
    /// The length without the coding history.
    const BYTES: usize = 602;

    /// Keeps what is still true of a rendering. The names of the tracks, their format, the material identifier,
    /// the loudness and the coding history are not.
    pub(super) fn from_chunk(chunk: &[u8]) -> Option<Self> {
        let rest = chunk.get(Self::ORIGINATOR..Self::TIME_REFERENCE + 8)?;
        let lines = terminated(&chunk[..Self::ORIGINATOR]).split_inclusive(|&byte| byte == b'\n');
        let mut kept: Vec<u8> = lines
            .filter(|line| !marks::describes_channels(&String::from_utf8_lossy(line)))
            .flatten()
            .copied()
            .collect();
        kept.resize(Self::ORIGINATOR, 0);
        kept.extend(rest);
        kept.resize(Self::BYTES, 0);
        Some(Self(kept))
    }

    /// The first frame's time, in frames since midnight.
    pub fn time_reference_frames(&self) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|index| self.0[Self::TIME_REFERENCE + index]))
    }
}

fn terminated(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// What the two chunks say of a file's channels. Either may be empty.
pub(super) fn clues(bext: &[u8], ixml: &[u8], channels: usize) -> Clues {
    let field = |start: usize, end: usize| {
        String::from_utf8_lossy(terminated(bext.get(start..end.min(bext.len())).unwrap_or_default()))
            .into_owned()
    };
    let (description, history) = (field(0, Broadcast::ORIGINATOR), field(Broadcast::BYTES, usize::MAX));
    let originator = field(Broadcast::ORIGINATOR, Broadcast::ORIGINATOR + 32);
    let (mut names, notes) = read_ixml(ixml);
    if names.len() != channels || names.iter().all(String::is_empty) {
        names = text::lines(&description)
            .filter_map(|(_, line)| marks::track_name(line))
            .map(String::from)
            .collect();
    }
    Clues { mark: None, names, remarks: [notes, history, description].join("\n"), originator }
}

/// The name of each track, in the order of the channels, and the notes. A chunk that is not XML has neither.
fn read_ixml(chunk: &[u8]) -> (Vec<String>, String) {
    let (mut tracks, mut notes) = (Vec::<(usize, String)>::new(), String::new());
    let mut in_track = false;
    for element in xml::parse(&text::decode(chunk.into())).unwrap_or_default() {
        let value = element.text.trim();
        match (element.label.name.as_str(), tracks.last_mut().filter(|_| in_track)) {
            ("track", _) => {
                tracks.push((tracks.len() + 1, String::new()));
                in_track = true;
            }
            ("interleaveindex", Some(track)) => track.0 = value.parse().unwrap_or(track.0),
            ("function", Some(track)) if value.starts_with("ACN") || track.1.is_empty() => {
                track.1 = value.into()
            }
            ("name", Some(track)) if !track.1.starts_with("ACN") && !value.is_empty() => {
                track.1 = value.into()
            }
            ("channelindex" | "function" | "name", _) => {}
            ("note", _) => notes += &format!("{value}\n"),
            _ => in_track = false,
        }
    }
    tracks.sort_by_key(|track| track.0);
    (tracks.into_iter().map(|track| track.1).collect(), notes)
}

/// The `iXML` chunk that says what an output holds, if there is anything to say. Its length is even.
pub(super) fn ixml(content: Content, channels: usize) -> Option<Vec<u8>> {
    let mut xml =
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<BWFXML>\n<NOTE>{}</NOTE>\n", content.note()?);
    if matches!(content, Content::Ambix | Content::N3d) {
        let _ = writeln!(xml, "<TRACK_LIST>\n<TRACK_COUNT>{channels}</TRACK_COUNT>");
        for (acn, number) in (0..channels).zip(1..) {
            // Nuendo's mark for first-order AmbiX.
            let function = (content == Content::Ambix && channels == 4)
                .then(|| format!("<FUNCTION>ACN{acn}-FOA</FUNCTION>"));
            let _ = writeln!(
                xml,
                "<TRACK><CHANNEL_INDEX>{number}</CHANNEL_INDEX><INTERLEAVE_INDEX>{number}</INTERLEAVE_INDEX>\
                 <NAME>ACN{acn}</NAME>{}</TRACK>",
                function.unwrap_or_default()
            );
        }
        xml += "</TRACK_LIST>\n";
    }
    let mut chunk = (xml + "</BWFXML>\n").into_bytes();
    chunk.resize(chunk.len().next_multiple_of(2), b'\n');
    Some(chunk)
}
