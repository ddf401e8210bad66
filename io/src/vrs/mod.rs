//! VRS, the container of Project Aria's recordings, as <https://github.com/facebookresearch/vrs> defines it.
//!
//! A file is a header, a description of its streams, and then records of all streams in the order of time. Each
//! record's header gives its length, so the video is stepped over and never read. The index is not needed, and a
//! recording that was cut off may have none. Numbers are little-endian.

mod calibration;
mod layout;
mod motion;
mod records;
mod sound;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub(crate) use calibration::Generation;
pub(crate) use motion::{Motion, MotionSample};
use records::Records;
pub(crate) use sound::Sound;

use crate::bytes::Fields;
use crate::error::{quoted, refuse};
use crate::input::{Input, bytes_at};
use crate::{Result, limits};

/// The least that each header takes. Later versions may add to them.
const FILE_HEADER_BYTES: u64 = 80;
const RECORD_HEADER_BYTES: u32 = 32;
const DESCRIPTION_VERSION: u32 = 2;

type Tags = BTreeMap<String, String>;

/// A stream's type and instance.
type StreamId = (i32, u16);

/// A file's header and description.
pub(crate) struct Vrs {
    path: PathBuf,
    bytes: u64,
    record_header_bytes: u32,
    first_record: u64,
    /// The tags that say how each stream's records are laid out.
    streams: BTreeMap<StreamId, Tags>,
    tags: Tags,
}

impl Vrs {
    pub fn open(input: &Input) -> Result<Self> {
        let header = bytes_at(&input.file, 0, FILE_HEADER_BYTES)?;
        let mut fields = Fields(&header);
        let _magic_id_and_length = fields.take(20)?;
        let record_header_bytes = fields.next(u32::from_le_bytes)?;
        let [_index, description, first_record] = [(); 3].map(|()| fields.next(u64::from_le_bytes));
        let (description, first_record) = (description?.min(input.bytes), first_record?);
        let version = &fields.take(32)?[24..];
        if !matches!(version, b"cordVRS1" | b"cordVRS2" | b"cordVRS3") {
            let version = quoted(&String::from_utf8_lossy(&version[4..]));
            refuse!(
                "it is VRS of the unknown version {version}; copy it with `vrs copy` to make it an older one"
            );
        } else if !(RECORD_HEADER_BYTES..=256).contains(&record_header_bytes) {
            refuse!("its VRS header is damaged; copy it again from its source");
        }

        let start = bytes_at(&input.file, description, 16)?;
        let [bytes, _previous, _stream, version] = {
            let mut fields = Fields(&start);
            [(); 4].map(|()| fields.next(u32::from_le_bytes))
        };
        let bytes = bytes?;
        limits::RECORD_BYTES.check(bytes)?;
        if version? != DESCRIPTION_VERSION {
            refuse!("its description is damaged, or older than Aria; `vrs copy` may renew it");
        }
        let record = bytes_at(&input.file, description, bytes.into())?;
        let mut fields = Fields(&record);
        fields.take(record_header_bytes as usize)?;
        let mut streams = BTreeMap::new();
        for _ in 0..fields.next(u32::from_le_bytes)? {
            let id = (fields.next(i32::from_le_bytes)?, fields.next(u16::from_le_bytes)?);
            let _users_own = tags(&mut fields)?;
            streams.insert(id, tags(&mut fields)?);
        }
        let first_record = if first_record == 0 { description + u64::from(bytes) } else { first_record };
        let (path, tags) = (input.path.clone(), tags(&mut fields)?);
        Ok(Self { path, bytes: input.bytes, record_header_bytes, first_record, streams, tags })
    }

    /// The preset of the glasses that made it.
    pub fn preset(&self) -> Option<&'static str> {
        calibration::Calibration::of(self)?.preset()
    }

    /// The streams that hold audio.
    pub fn sound_streams(&self) -> Vec<StreamId> {
        let holds_audio =
            |(key, format): (&String, &String)| key.starts_with("RF:Data:") && format.contains("audio");
        self.streams.iter().filter(|(_, tags)| tags.iter().any(holds_audio)).map(|(id, _)| *id).collect()
    }
}

fn tags(fields: &mut Fields) -> Result<Tags> {
    let count = fields.next(u32::from_le_bytes)?;
    let mut text = || {
        let bytes = fields.next(u32::from_le_bytes)?;
        fields.take(bytes as usize).map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    };
    (0..count).map(|_| Ok((text()?, text()?))).collect()
}
