//! VST3's ways of passing text, results, objects and streams.

use std::ffi::c_char;

use vst3::Steinberg::{IBStream, IBStreamTrait, kInvalidArgument, kResultFalse, kResultOk, tresult};
use vst3::{ComPtr, ComRef, Interface};

/// The longest text that a host passes, with its final zero.
const MAX_TEXT: usize = 128;
/// How much of a stream is passed in one call.
const PIECE_BYTES: usize = 1 << 16;

pub fn verdict(is_so: bool) -> tresult {
    if is_so { kResultOk } else { kResultFalse }
}

/// Text in a fixed array, cut short if need be, and ended with a zero.
pub fn utf8<const N: usize>(text: &str) -> [c_char; N] {
    terminated(text.bytes().map(|byte| byte as c_char))
}

/// The same in UTF-16.
pub fn utf16<const N: usize>(text: &str) -> [u16; N] {
    terminated(text.encode_utf16())
}

fn terminated<T: Default, const N: usize>(units: impl Iterator<Item = T>) -> [T; N] {
    let mut units = units.take(N - 1);
    std::array::from_fn(|_| units.next().unwrap_or_default())
}

/// # Safety
///
/// `text` must be null, or end with a zero.
pub unsafe fn read_utf16(text: *const u16) -> Option<String> {
    if text.is_null() {
        return None;
    }
    // SAFETY: no unit is read beyond the first zero.
    let units = (0..MAX_TEXT).map(|index| unsafe { text.add(index).read() }).take_while(|&unit| unit != 0);
    char::decode_utf16(units).collect::<Result<_, _>>().ok()
}

/// Writes `value` to a host's out-parameter. `None`, or a null `place`, gives `kInvalidArgument`.
///
/// # Safety
///
/// `place` must be null, or valid for writing.
pub unsafe fn answer<T>(place: *mut T, value: Option<T>) -> tresult {
    let Some(value) = value.filter(|_| !place.is_null()) else { return kInvalidArgument };
    // SAFETY: it is not null, so the caller guarantees that it can be written.
    unsafe { place.write(value) };
    kResultOk
}

/// An interface of one of the host's objects, if it has it, with a reference of our own.
///
/// # Safety
///
/// `object` must be null, or valid.
pub unsafe fn interface<From: Interface, To: Interface>(object: *mut From) -> Option<ComPtr<To>> {
    // SAFETY: the caller guarantees that it is null or valid, and `from_raw` checks for null.
    unsafe { ComRef::from_raw(object) }?.cast()
}

/// The rest of a stream. Hosts disagree on what to return at its end, so only the count is believed.
pub fn read_to_end(stream: ComRef<IBStream>) -> Vec<u8> {
    let (mut bytes, mut piece) = (Vec::new(), vec![0u8; PIECE_BYTES]);
    loop {
        let mut count = 0;
        // SAFETY: `piece` has room for that many.
        unsafe { stream.read(piece.as_mut_ptr().cast(), PIECE_BYTES as i32, &mut count) };
        match piece.get(..count as usize) {
            None | Some([]) => return bytes,
            Some(read) => bytes.extend(read),
        }
    }
}

/// Says whether the stream took it all.
pub fn write_all(stream: ComRef<IBStream>, mut bytes: &[u8]) -> bool {
    while !bytes.is_empty() {
        let mut count = 0;
        // SAFETY: the stream only reads the bytes, and there are that many.
        unsafe {
            stream.write(bytes.as_ptr().cast_mut().cast(), bytes.len().min(PIECE_BYTES) as i32, &mut count)
        };
        let Some(rest) = bytes.get(count as usize..).filter(|_| count > 0) else { return false };
        bytes = rest;
    }
    true
}
