//! The records of one stream, from the start of the file to its end.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use super::layout::{Content, Layout};
use super::{RECORD_HEADER_BYTES, StreamId, Tags, Vrs};
use crate::bytes::Fields;
use crate::error::cut_off;
use crate::{Result, limits};

// The types of record, which run from 1 to 4.
const CONFIGURATION: u8 = 2;
const DATA: u8 = 3;

pub(super) struct Records {
    file: BufReader<File>,
    stream: StreamId,
    tags: Tags,
    /// By the record's type and the version of its format.
    layouts: BTreeMap<(u8, u32), Layout>,
    header: Vec<u8>,
    payload: Vec<u8>,
    offset: u64,
    file_bytes: u64,
    /// Whether reading ended at bytes that are no record, and not merely at one that the file's end cuts short.
    is_damaged: bool,
    /// How many records could not be unpacked.
    pub lost: usize,
}

pub(super) struct Record<'a> {
    pub is_configuration: bool,
    /// On the device's clock.
    pub time_s: f64,
    pub content: Content<'a>,
}

struct Header {
    bytes: u32,
    stream: StreamId,
    version: u32,
    time_s: f64,
    kind: u8,
    compression: u8,
    unpacked_bytes: u32,
}

impl Records {
    pub fn open(vrs: &Vrs, stream: StreamId) -> Result<Self> {
        let (mut file, offset) = (BufReader::new(File::open(&vrs.path)?), vrs.first_record);
        file.seek(SeekFrom::Start(offset.min(vrs.bytes)))?;
        Ok(Self {
            file,
            stream,
            tags: vrs.streams[&stream].clone(),
            layouts: BTreeMap::new(),
            header: vec![0; vrs.record_header_bytes as usize],
            payload: Vec::new(),
            offset,
            file_bytes: vrs.bytes,
            is_damaged: false,
            lost: 0,
        })
    }

    /// The next record of configuration or data.
    pub fn next(&mut self) -> Result<Option<Record<'_>>> {
        while let Some(header) = self.next_header()? {
            let bytes = header.bytes - self.header.len() as u32;
            if header.stream != self.stream || ![CONFIGURATION, DATA].contains(&header.kind) {
                self.file.seek_relative(bytes.into())?;
                continue;
            }
            limits::RECORD_BYTES.check(bytes.max(header.unpacked_bytes))?;
            self.payload.resize(bytes as usize, 0);
            self.file.read_exact(&mut self.payload)?;
            if header.compression != 0 {
                let Some(unpacked) = unpack(&self.payload, &header) else {
                    self.lost += 1;
                    continue;
                };
                self.payload = unpacked;
            }
            let (key, is_configuration) = ((header.kind, header.version), header.kind == CONFIGURATION);
            if !self.layouts.contains_key(&key) {
                let name = if is_configuration { "Configuration" } else { "Data" };
                self.layouts.insert(key, Layout::new(&self.tags, name, header.version)?);
            }
            let content = self.layouts[&key].content(&self.payload)?;
            return Ok(Some(Record { is_configuration, time_s: header.time_s, content }));
        }
        Ok(None)
    }

    /// How much of the file has been passed, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.offset as f64 / self.file_bytes as f64
    }

    /// Once there is no next record: why, if the file ended early after `present_s`.
    pub fn early_end(&self, present_s: f64) -> Option<String> {
        if self.is_damaged {
            let percent = 100.0 * (1.0 - self.progress());
            return Some(format!("it is damaged after {present_s:.3} s; its last {percent:.0}% is not used"));
        }
        (self.offset != self.file_bytes).then(|| cut_off(present_s))
    }

    /// `None` from the first record on that is not whole.
    fn next_header(&mut self) -> Result<Option<Header>> {
        let left = self.file_bytes.saturating_sub(self.offset);
        if self.is_damaged || left < self.header.len() as u64 {
            return Ok(None);
        }
        self.file.read_exact(&mut self.header)?;
        let header = Header::parse(&self.header[..RECORD_HEADER_BYTES as usize])?;
        self.is_damaged = (header.bytes as usize) < self.header.len() || !(1..=4).contains(&header.kind);
        if self.is_damaged || u64::from(header.bytes) > left {
            self.file.seek(SeekFrom::Start(self.offset))?;
            return Ok(None);
        }
        self.offset += u64::from(header.bytes);
        Ok(Some(header))
    }
}

impl Header {
    fn parse(bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields(bytes);
        let (bytes, _previous_bytes) = (fields.next(u32::from_le_bytes)?, fields.take(4)?);
        let (stream_type, version) = (fields.next(i32::from_le_bytes)?, fields.next(u32::from_le_bytes)?);
        let (time_s, instance) = (fields.next(f64::from_le_bytes)?, fields.next(u16::from_le_bytes)?);
        let ([kind, compression], unpacked_bytes) =
            (fields.next(|pair| pair)?, fields.next(u32::from_le_bytes)?);
        Ok(Self {
            bytes,
            stream: (stream_type, instance),
            version,
            time_s,
            kind,
            compression,
            unpacked_bytes,
        })
    }
}

/// A payload that is one LZ4 or zstd frame. `None` if it is damaged.
fn unpack(packed: &[u8], header: &Header) -> Option<Vec<u8>> {
    let (mut unpacked, bytes) = (Vec::new(), u64::from(header.unpacked_bytes));
    let decoder: &mut dyn Read = match header.compression {
        1 => &mut lz4_flex::frame::FrameDecoder::new(packed),
        2 => &mut ruzstd::decoding::StreamingDecoder::new(packed).ok()?,
        _ => return None,
    };
    (decoder.take(bytes + 1).read_to_end(&mut unpacked).ok()? as u64 == bytes).then_some(unpacked)
}
