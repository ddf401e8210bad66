//! A host's raw channel pointers, as slices.

#![expect(unsafe_code, reason = "hosts hand over raw buffers")]

use std::cell::Cell;
use std::ops::Deref;
use std::slice;

use crate::audio::MAX_CHANNELS;

/// The channels of one bus, on the stack.
pub struct Samples<'a> {
    channels: [&'a [Cell<f32>]; MAX_CHANNELS],
    count: usize,
}

impl<'a> Samples<'a> {
    /// Takes channels up to the first that is null, or to [`MAX_CHANNELS`].
    ///
    /// # Safety
    ///
    /// `pointers` must be null or point to `count` pointers. Each must be null or point to `frames` samples
    /// that no other thread uses during `'a`. They may overlap.
    pub unsafe fn new(pointers: *const *mut f32, count: usize, frames: usize) -> Self {
        let mut samples = Self::none();
        if pointers.is_null() {
            return samples;
        }
        // SAFETY: it is not null, so the caller guarantees `count` pointers.
        let pointers = unsafe { slice::from_raw_parts(pointers, count) };
        for (channel, pointer) in
            samples.channels.iter_mut().zip(pointers.iter().take_while(|p| !p.is_null()))
        {
            // SAFETY: the caller guarantees `frames` samples for `'a`. A cell has its value's layout, and may
            // be aliased.
            *channel = unsafe { slice::from_raw_parts(pointer.cast(), frames) };
            samples.count += 1;
        }
        samples
    }

    pub fn none() -> Self {
        Self { channels: [&[]; MAX_CHANNELS], count: 0 }
    }
}

impl<'a> Deref for Samples<'a> {
    type Target = [&'a [Cell<f32>]];

    fn deref(&self) -> &Self::Target {
        &self.channels[..self.count]
    }
}
