//! The little of HDF5 that responses need: numeric variables at the root, and text attributes.
//!
//! rust-hdf5 needs no C library, and reads the transfer functions and chunked data that SOFA-only readers miss.

use std::io::Read;

use rust_hdf5::{DatatypeMessage, H5Dataset, H5File, Hdf5Error, StorageLayout};

use super::{Part, Value, Variables};
use crate::bytes::Fields;
use crate::error::refuse;
use crate::input::Input;
use crate::{Error, Result, limits};

/// Large variables are read in slabs of about this many values, so that only a slab is ever held in
/// double precision.
const SLAB_VALUES: usize = 1 << 21;

/// The reader holds a slab compressed, inflated, unshuffled and converted, at eight bytes a value.
const READER_BYTES_PER_VALUE: usize = 32;

pub(super) struct Hdf5(H5File);

impl From<Hdf5Error> for Error {
    fn from(error: Hdf5Error) -> Self {
        Self::new(format!("its HDF5 structure is damaged or unusual ({error}); copy or export it again"))
    }
}

impl Hdf5 {
    pub fn open(input: Input) -> Result<Self> {
        let mut start = Vec::new();
        input.file.take(64).read_to_end(&mut start)?;
        if let Some(declared) = declared_bytes(&start)?.filter(|&declared| declared > input.bytes) {
            refuse!(
                "the file is cut short, at {} of {declared} bytes; copy it again from its source",
                input.bytes
            );
        }
        // Locks fail on network disks, and nothing here writes.
        Ok(Self(H5File::options().no_locking().open(&input.path)?))
    }

    /// A text attribute of the file, or "" if there is none.
    pub fn attribute(&self, name: &str) -> String {
        tidy(self.0.attr_string(name))
    }

    /// A text attribute of a variable in lower case, or "" if there is none.
    pub fn attribute_of(&self, variable: &str, name: &str) -> String {
        tidy(self.0.dataset(variable).and_then(|dataset| dataset.attr(name)?.read_string())).to_lowercase()
    }

    fn dataset(&self, name: &str) -> Result<H5Dataset> {
        if !self.has(name) {
            refuse!("it lacks the variable {name}");
        }
        let dataset = self.0.dataset(name)?;
        if dataset.storage_layout()? == StorageLayout::Virtual || !dataset.external_files()?.is_empty() {
            refuse!("{name} is stored in another file; export it again as one file");
        }
        Ok(dataset)
    }
}

impl Variables for Hdf5 {
    fn names(&self) -> Vec<String> {
        self.0.dataset_names()
    }

    fn shape(&self, name: &str) -> Result<Vec<usize>> {
        Ok(self.dataset(name)?.shape())
    }

    fn values<T: Value>(&self, name: &str, part: Part) -> Result<Vec<T>> {
        let dataset = self.dataset(name)?;
        let shape = dataset.shape();
        let count = limits::value_count(&shape)?;
        let chunk = dataset.chunk_dims().unwrap_or_default();
        let chunk_values = limits::value_count(&chunk)?;
        // The reader inflates whole chunks, however few values are asked for.
        let ensure_room_to_read = |values: usize| {
            limits::ensure_free(values.max(chunk_values).saturating_mul(READER_BYTES_PER_VALUE))
        };
        let mut values = limits::reserve(count)?;
        if count == 0 {
            return Ok(values);
        }
        let datatype = dataset.datatype()?;
        if let DatatypeMessage::Compound { members, size } = &datatype {
            // MATLAB and h5py both store a complex number as its two parts, the real one first.
            if members.len() != 2 || ![8, 16].contains(size) {
                refuse!("{name} holds records, not numbers");
            }
            ensure_room_to_read(count)?;
            for pair in dataset.read_raw_bytes()?.chunks_exact(*size as usize) {
                let mut field = Fields(&pair[if part == Part::Real { 0 } else { pair.len() / 2 }..]);
                let value = match size {
                    8 => field.next(f32::from_le_bytes)?.into(),
                    _ => field.next(f64::from_le_bytes)?,
                };
                values.push(T::from_f64(value));
            }
        } else if part == Part::Imaginary {
            refuse!("{name} is real, where complex values belong");
        } else if !matches!(datatype, DatatypeMessage::FloatingPoint { .. }) {
            ensure_room_to_read(count)?;
            let integers =
                dataset.read_numeric_as::<i64>().or_else(|_| refuse!("{name} holds no numbers"))?;
            values.extend(integers.into_iter().map(|value| T::from_f64(value as f64)));
        } else if shape.is_empty() {
            values.extend(dataset.read_numeric_as::<f64>()?.into_iter().map(T::from_f64));
        } else {
            // Slabs end where chunks do, so that no chunk is inflated twice.
            let (rows, row_values) = (shape[0], count / shape[0]);
            let chunk_rows = chunk.first().map_or(1, |&rows| rows.max(1));
            let slab_rows = SLAB_VALUES.div_ceil(row_values).next_multiple_of(chunk_rows).min(rows);
            ensure_room_to_read(slab_rows * row_values)?;
            let (mut starts, mut counts) = (vec![0; shape.len()], shape);
            for first in (0..rows).step_by(slab_rows) {
                (starts[0], counts[0]) = (first, slab_rows.min(rows - first));
                values.extend(
                    dataset.read_numeric_slice_as::<f64>(&starts, &counts)?.into_iter().map(T::from_f64),
                );
            }
        }
        if values.len() != count {
            refuse!(
                "{name} holds {} of its {count} values; copy the file again from its source",
                values.len()
            );
        }
        Ok(values)
    }
}

fn tidy(text: rust_hdf5::Result<String>) -> String {
    text.unwrap_or_default().trim_matches(|c: char| c.is_whitespace() || c == '\0').to_owned()
}

/// The file's length by its superblock (HDF5 File Format Specification, II.A). `None` if the superblock
/// does not open the file, or its addresses are not the usual eight bytes.
fn declared_bytes(start: &[u8]) -> Result<Option<u64>> {
    let Some(superblock) = start.strip_prefix(b"\x89HDF\r\n\x1a\n") else { return Ok(None) };
    let mut fields = Fields(superblock);
    let before = match *fields.take(6)? {
        [0, .., 8] => 26,
        [1, .., 8] => 30,
        [2 | 3, 8, ..] => 14,
        _ => return Ok(None),
    };
    fields.take(before)?;
    fields.next(u64::from_le_bytes).map(Some)
}
