//! The most that a file may hold. Each limit sits above real use, and is checked before memory is taken.

use earframe_dsp::Defect;

use crate::Result;
use crate::error::refuse;

/// A bound on a count.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limit {
    pub most: u64,
    /// What is counted, in the plural.
    what: &'static str,
}

pub(crate) const DIRECTIONS: Limit = Limit { most: 200_000, what: "directions" };
pub(crate) const RECEIVERS: Limit = Limit { most: 64, what: "microphones" };
pub(crate) const TAPS: Limit = Limit { most: 262_144, what: "taps or frequencies in each response" };
/// A gibibyte in single precision: 64 microphones, 4096 directions and 1024 taps.
pub(crate) const VALUES: Limit = Limit { most: 1 << 28, what: "values in one variable" };
pub(crate) const CHANNELS: Limit = Limit { most: 256, what: "channels" };
pub(crate) const POSES: Limit = Limit { most: 10_000_000, what: "poses" };
pub(crate) const COLUMNS: Limit = Limit { most: 1024, what: "columns" };
pub(crate) const NESTING: Limit = Limit { most: 8, what: "levels of brackets" };
pub(crate) const EQ_BANDS: Limit = Limit { most: 128, what: "bands for one ear" };
/// Geometry and settings files.
pub(crate) const TYPED_BYTES: Limit = Limit { most: 1 << 20, what: "bytes" };
/// Aria writes about a gigabyte of trajectory an hour.
pub(crate) const POSE_BYTES: Limit = Limit { most: 1 << 31, what: "bytes" };
/// A VRS file's description, and each record of its sound or its motion. Aria's largest is about 150 kB.
pub(crate) const RECORD_BYTES: Limit = Limit { most: 1 << 24, what: "bytes in one record" };
/// The `moov` box of an MP4 file, which grows by a few megabytes an hour.
pub(crate) const INDEX_BYTES: Limit = Limit { most: 1 << 28, what: "bytes of index" };
/// Thirty times a network of the paper's size.
pub(crate) const MODEL_BYTES: Limit = Limit { most: 1 << 30, what: "bytes" };

impl Limit {
    pub fn check(self, count: impl TryInto<u64>) -> Result<()> {
        let count = count.try_into().unwrap_or(u64::MAX);
        if count > self.most {
            return Err(Defect::TooMany { what: self.what, found: count, most: self.most }.into());
        }
        Ok(())
    }
}

/// The number of values in a variable of this shape, within [`VALUES`].
pub(crate) fn value_count(shape: &[usize]) -> Result<usize> {
    let count = shape.iter().fold(1, |count: usize, &length| count.saturating_mul(length));
    VALUES.check(count)?;
    Ok(count)
}

/// An empty vector with room for `count` items, or an error where `Vec::with_capacity` would abort.
pub(crate) fn reserve<T>(count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    if items.try_reserve_exact(count).is_err() {
        let megabytes = count.saturating_mul(size_of::<T>()).div_ceil(1_000_000);
        refuse!("reading it needs {megabytes} MB of memory, which is not free");
    }
    Ok(items)
}

/// Refuses now if code that aborts when memory runs out would not find `bytes` free.
pub(crate) fn ensure_free(bytes: usize) -> Result<()> {
    reserve::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
}
