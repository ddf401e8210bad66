//! What lies where in a record, by its stream's tags.
//!
//! `RF:Data:2` lists the blocks of version 2 of the data records, as in `data_layout+audio/pcm/int32le/channels=7`.
//! `DL:Data:2:0` describes the first as JSON. Such a block has its pieces of fixed size, then an offset and a length
//! for each of the others, and then those.

use serde::Deserialize;

use super::Tags;
use crate::Result;
use crate::bytes::Fields;
use crate::error::{quoted, refuse};

pub(super) struct Layout {
    pieces: Vec<Piece>,
    fixed_bytes: usize,
    variable_count: usize,
    /// The format of the block that follows, if there is one.
    pub rest: String,
}

#[derive(Deserialize)]
struct Piece {
    name: String,
    /// As in `DataPieceArray<float>`.
    #[serde(rename = "type")]
    kind: String,
    offset: Option<u16>,
    /// The length of an array.
    size: Option<u16>,
    /// The place among the pieces of variable size.
    index: Option<u16>,
}

/// A record's payload, with its layout.
pub(super) struct Content<'a> {
    pub layout: &'a Layout,
    fixed: &'a [u8],
    index: &'a [u8],
    variable: &'a [u8],
    /// The block after the data layout.
    pub rest: &'a [u8],
}

impl Layout {
    /// `name` is that of a type of record.
    pub fn new(tags: &Tags, name: &str, version: u32) -> Result<Self> {
        #[derive(Deserialize)]
        struct Description {
            data_layout: Vec<Piece>,
        }
        let format = tags.get(&format!("RF:{name}:{version}")).map_or("", String::as_str);
        let (first, rest) = format.split_once('+').unwrap_or((format, ""));
        let description =
            tags.get(&format!("DL:{name}:{version}:0")).and_then(|json| serde_json::from_str(json).ok());
        let (pieces, rest) = match description {
            Some(Description { data_layout }) if first.starts_with("data_layout") => (data_layout, rest),
            _ if first.starts_with("audio") => (Vec::new(), format),
            _ => refuse!(
                "it does not describe version {version} of its records; copy it again from its source"
            ),
        };
        let (mut fixed_bytes, mut variable_count) = (0, 0);
        for piece in &pieces {
            match piece.offset {
                Some(offset) => fixed_bytes = fixed_bytes.max(usize::from(offset) + piece.bytes()?),
                None => variable_count += 1,
            }
        }
        Ok(Self { pieces, fixed_bytes, variable_count, rest: rest.into() })
    }

    pub fn content<'a>(&'a self, payload: &'a [u8]) -> Result<Content<'a>> {
        let mut fields = Fields(payload);
        let mut split = || {
            let (fixed, index) =
                (fields.take(self.fixed_bytes).ok()?, fields.take(8 * self.variable_count).ok()?);
            let variable =
                fields.take((0..self.variable_count).map(|place| span(index, place).len()).sum()).ok()?;
            Some(Content { layout: self, fixed, index, variable, rest: fields.0 })
        };
        split()
            .map_or_else(|| refuse!("a record is shorter than its layout; copy it again from its source"), Ok)
    }
}

impl Piece {
    fn bytes(&self) -> Result<usize> {
        let element = self.kind.split(['<', '>']).nth(1).unwrap_or_default();
        // A point or a matrix, such as `Point3Df`, has its dimension and then its type.
        let shaped = |prefix, power| match element.strip_prefix(prefix)?.as_bytes() {
            &[side @ b'2'..=b'4', b'D', kind] => {
                Some(usize::from(side - b'0').pow(power) * if kind == b'd' { 8 } else { 4 })
            }
            _ => None,
        };
        let each = match element.trim_start_matches('u') {
            "Bool" | "char" | "int8_t" => Some(1),
            "int16_t" => Some(2),
            "int32_t" | "float" => Some(4),
            "int64_t" | "double" => Some(8),
            _ => shaped("Point", 1).or(shaped("Matrix", 2)),
        };
        match each {
            Some(each) => Ok(each * usize::from(self.size.unwrap_or(1))),
            None => refuse!("its records hold {}, which Earframe does not know", quoted(&self.kind)),
        }
    }
}

impl<'a> Content<'a> {
    /// The bytes of a piece, which are none if there is no such piece.
    pub fn piece(&self, name: &str) -> Fields<'a> {
        let bytes =
            self.layout.pieces.iter().find(|piece| piece.name == name).and_then(|piece| match piece.offset {
                Some(offset) => self.fixed.get(offset.into()..),
                None => self.variable.get(span(self.index, piece.index?.into())),
            });
        Fields(bytes.unwrap_or_default())
    }
}

fn span(index: &[u8], place: usize) -> std::ops::Range<usize> {
    let word = |at: usize| index.as_chunks().0.get(at).map_or(0, |&word| u32::from_le_bytes(word) as usize);
    word(2 * place)..word(2 * place).saturating_add(word(2 * place + 1))
}
