//! Numeric arrays in MAT files of versions 5 to 7 (MathWorks, "MAT-File Format", chapter 1).
//!
//! Variables are streamed, so that a small compressed file cannot claim more memory than the limits allow.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::bufread::ZlibDecoder;

use super::{Part, Value, Variables};
use crate::bytes::Fields;
use crate::error::refuse;
use crate::input::Input;
use crate::{Result, limits};

const HEADER_BYTES: u64 = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The array classes from double to uint64. The others are cells, structures, text and the like.
const NUMERIC_CLASSES: std::ops::RangeInclusive<u8> = 6..=15;
const COMPLEX_FLAG: u8 = 0x08;
const DAMAGED: &str = "its MAT structure is damaged; copy it again from its source";

pub(super) struct Mat {
    file: File,
    /// Each numeric variable, and where it starts.
    variables: Vec<(Header, u64)>,
}

struct Header {
    name: String,
    shape: Vec<usize>,
    complex: bool,
}

/// The start of a data element.
struct Tag {
    kind: u32,
    bytes: u64,
    /// What follows the data, up to the next multiple of eight.
    padding: u64,
}

impl Mat {
    pub fn open(input: Input) -> Result<Self> {
        let mut mat = Self { file: input.file, variables: Vec::new() };
        let mut offset = HEADER_BYTES;
        while offset < input.bytes {
            mat.file.seek(SeekFrom::Start(offset))?;
            let tag = Tag::read(&mut mat.file)?;
            let next = offset + 8 + tag.bytes + if tag.kind == COMPRESSED { 0 } else { tag.padding };
            if offset + 8 + tag.bytes > input.bytes {
                return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
            }
            let header = Header::read(&mut mat.matrix_at(offset)?)?;
            mat.variables.extend(header.map(|header| (header, offset)));
            offset = next;
        }
        Ok(mat)
    }

    /// The inside of the variable that starts at `offset`.
    fn matrix_at(&self, offset: u64) -> Result<Box<dyn Read + '_>> {
        let mut file = BufReader::new(&self.file);
        file.seek(SeekFrom::Start(offset))?;
        let mut tag = Tag::read(&mut file)?;
        let mut stream: Box<dyn Read> = Box::new(file);
        if tag.kind == COMPRESSED {
            stream = Box::new(BufReader::new(ZlibDecoder::new(BufReader::new(stream))));
            tag = Tag::read(&mut stream)?;
        }
        if tag.kind != MATRIX {
            refuse!("{DAMAGED}");
        }
        Ok(stream)
    }

    fn find(&self, name: &str) -> Result<&(Header, u64)> {
        match self.variables.iter().find(|(header, _)| header.name == name) {
            Some(variable) => Ok(variable),
            None => refuse!("it lacks the numeric variable {name}"),
        }
    }
}

impl Variables for Mat {
    fn names(&self) -> Vec<String> {
        self.variables.iter().map(|(header, _)| header.name.clone()).collect()
    }

    fn shape(&self, name: &str) -> Result<Vec<usize>> {
        Ok(self.find(name)?.0.shape.clone())
    }

    fn values<T: Value>(&self, name: &str, part: Part) -> Result<Vec<T>> {
        let (header, offset) = self.find(name)?;
        let count = limits::value_count(&header.shape)?;
        let mut stream = self.matrix_at(*offset)?;
        Header::read(&mut stream)?;
        if part == Part::Imaginary {
            if !header.complex {
                refuse!("{name} is real, where complex values belong");
            }
            let real = Tag::read(&mut stream)?;
            io::copy(&mut stream.by_ref().take(real.bytes + real.padding), &mut io::sink())?;
        }
        // MATLAB stores doubles in the narrowest type that holds them.
        let data = Data { tag: Tag::read(&mut stream)?, stream, count };
        match data.tag.kind {
            1 => data.decode(|bytes| i8::from_le_bytes(bytes).into()),
            2 => data.decode(|bytes| u8::from_le_bytes(bytes).into()),
            3 => data.decode(|bytes| i16::from_le_bytes(bytes).into()),
            4 => data.decode(|bytes| u16::from_le_bytes(bytes).into()),
            5 => data.decode(|bytes| i32::from_le_bytes(bytes).into()),
            6 => data.decode(|bytes| u32::from_le_bytes(bytes).into()),
            7 => data.decode(|bytes| f32::from_le_bytes(bytes).into()),
            9 => data.decode(f64::from_le_bytes),
            12 => data.decode(|bytes| i64::from_le_bytes(bytes) as f64),
            13 => data.decode(|bytes| u64::from_le_bytes(bytes) as f64),
            other => refuse!("{name} has the unknown MAT data type {other}"),
        }
    }
}

/// An element that should hold `count` numbers, about to be read.
struct Data<R> {
    tag: Tag,
    stream: R,
    count: usize,
}

impl<R: Read> Data<R> {
    fn decode<T: Value, const N: usize>(mut self, decode: impl Fn([u8; N]) -> f64) -> Result<Vec<T>> {
        if self.tag.bytes != self.count as u64 * N as u64 {
            refuse!("a variable of {} values has {} bytes; the file is damaged", self.count, self.tag.bytes);
        }
        let mut values = limits::reserve(self.count)?;
        let mut block = [[0; N]; 1024];
        while values.len() < self.count {
            let block = &mut block[..(self.count - values.len()).min(1024)];
            self.stream.read_exact(block.as_flattened_mut())?;
            values.extend(block.iter().map(|&bytes| T::from_f64(decode(bytes))));
        }
        Ok(values)
    }
}

impl Tag {
    fn read(stream: &mut impl Read) -> Result<Self> {
        let mut word = || {
            let mut bytes = [0; 4];
            stream.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes))
        };
        let first = word()?;
        // An element of up to four bytes packs its length beside its type.
        let (kind, bytes, tag_bytes) = match first >> 16 {
            0 => (first, u64::from(word()?), 8),
            short => (first & 0xffff, short.into(), 4),
        };
        Ok(Self { kind, bytes, padding: (tag_bytes + bytes).next_multiple_of(8) - tag_bytes - bytes })
    }
}

impl Header {
    /// `None` for a variable that is not a numeric array.
    fn read(stream: &mut impl Read) -> Result<Option<Self>> {
        let mut element = || {
            let tag = Tag::read(stream)?;
            if tag.bytes > 1024 {
                refuse!("{DAMAGED}");
            }
            let mut bytes = vec![0; (tag.bytes + tag.padding) as usize];
            stream.read_exact(&mut bytes)?;
            bytes.truncate(tag.bytes as usize);
            Ok(bytes)
        };
        let [class, flags] = Fields(&element()?).next(|pair| pair)?;
        if !NUMERIC_CLASSES.contains(&class) {
            return Ok(None);
        }
        let lengths = element()?;
        let shape =
            lengths.as_chunks().0.iter().rev().map(|&length| u32::from_le_bytes(length) as usize).collect();
        let name = String::from_utf8_lossy(&element()?).into_owned();
        Ok(Some(Self { name, shape, complex: flags & COMPLEX_FLAG != 0 }))
    }
}
