//! A copy of the input for the panel to listen to.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};

use super::{Chunk, MAX_CHANNELS};

const CAPACITY_FRAMES: usize = 4096;

/// A ring with one writer and one reader. With nobody reading, it fills up and then costs nothing.
#[derive(Default)]
pub struct Tap {
    /// The bits of the samples, made when first read.
    rings: OnceLock<Vec<[AtomicU32; CAPACITY_FRAMES]>>,
    /// How many channels, from the first, the reader wants.
    channels: AtomicUsize,
    written_frames: AtomicUsize,
    read_frames: AtomicUsize,
}

impl Tap {
    pub(super) fn write(&self, chunk: &Chunk) {
        let Some(rings) = self.rings.get() else { return };
        let start = self.written_frames.load(Relaxed);
        let end = start + chunk[0].len();
        if end - self.read_frames.load(Acquire) > CAPACITY_FRAMES {
            return;
        }
        for (ring, samples) in rings.iter().zip(chunk).take(self.channels.load(Relaxed)) {
            for (frame, &sample) in (start..).zip(samples.iter()) {
                ring[frame % CAPACITY_FRAMES]
                    .store(if sample.is_finite() { sample.to_bits() } else { 0 }, Relaxed);
            }
        }
        self.written_frames.store(end, Release);
    }

    /// What has come in on the first `channels` since the last call.
    pub fn read(&self, channels: usize) -> Vec<Vec<f32>> {
        let silence = || -> Vec<_> {
            (0..MAX_CHANNELS).map(|_| [const { AtomicU32::new(0) }; CAPACITY_FRAMES]).collect()
        };
        let rings = self.rings.get_or_init(silence);
        self.channels.store(channels, Relaxed);
        let end = self.written_frames.load(Acquire);
        let frames = self.read_frames.load(Relaxed)..end;
        let sample = |channel: usize, frame: usize| {
            f32::from_bits(rings[channel][frame % CAPACITY_FRAMES].load(Relaxed))
        };
        let sound = (0..channels)
            .map(|channel| frames.clone().map(|frame| sample(channel, frame)).collect())
            .collect();
        self.read_frames.store(end, Release);
        sound
    }
}
