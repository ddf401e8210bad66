//! Reading the fields of a binary header, with no way to run past its end.

use std::io::ErrorKind;

use crate::Result;

/// The bytes that are still to be read.
pub(crate) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        Ok(self.0.split_off(..count).ok_or(std::io::Error::from(ErrorKind::UnexpectedEof))?)
    }

    /// The next field, as in `fields.next(u32::from_le_bytes)`.
    pub fn next<T, const N: usize>(&mut self, decode: fn([u8; N]) -> T) -> Result<T> {
        let mut field = [0; N];
        field.copy_from_slice(self.take(N)?);
        Ok(decode(field))
    }
}
