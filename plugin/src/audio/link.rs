//! All that the audio thread shares with the others. Its side of everything here is free of locks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering};

use crossbeam::atomic::AtomicCell;
use crossbeam::queue::ArrayQueue;
use earframe_dsp::math::Orientation;
use earframe_io::tracker::LatestPose;

use super::tap::Tap;
use super::{Channels, MAX_CHANNELS, Player};
use crate::project::Motion;

/// Room for the poses of some seconds of a take, in case the worker is held up.
const QUEUED_MOVES: usize = 4096;

pub struct Link {
    pub players: Handover<Player>,
    pub motion: Handover<Motion>,
    /// The tracker's raw pose.
    pub tracker: Arc<LatestPose>,
    /// A request to take the tracker's present pose as straight ahead.
    pub recentre: AtomicBool,
    /// Whether a take is being recorded. A project that was saved with Record on does not set this.
    pub recording: AtomicBool,
    /// While a take is recorded: each new pose of the tracker, with its time on the host's timeline.
    pub moves: ArrayQueue<(f64, Orientation)>,
    pub readings: Readings,
    pub tap: Tap,
    /// How many channels the host gives, in and out.
    bus: [AtomicUsize; 2],
    restart: AtomicBool,
    changed: AtomicBool,
}

impl Default for Link {
    fn default() -> Self {
        Self {
            players: Handover::default(),
            motion: Handover::default(),
            tracker: Arc::default(),
            recentre: AtomicBool::default(),
            recording: AtomicBool::default(),
            moves: ArrayQueue::new(QUEUED_MOVES),
            readings: Readings::default(),
            tap: Tap::default(),
            bus: [MAX_CHANNELS; 2].map(AtomicUsize::new),
            restart: AtomicBool::default(),
            changed: AtomicBool::default(),
        }
    }
}

impl Link {
    pub fn bus(&self) -> Channels {
        let [inputs, outputs] = self.bus.each_ref().map(|channels| channels.load(Ordering::Relaxed));
        Channels { inputs, outputs }
    }

    pub fn set_bus(&self, bus: Channels) {
        if bus != self.bus() {
            self.bus[0].store(bus.inputs, Ordering::Relaxed);
            self.bus[1].store(bus.outputs, Ordering::Relaxed);
            self.note_change();
        }
    }

    /// Says that the panel or the host may have something new to show. The worker passes that on.
    pub fn note_change(&self) {
        self.changed.store(true, Ordering::Release);
    }

    pub fn take_change(&self) -> bool {
        self.changed.swap(false, Ordering::Acquire)
    }

    /// Has the next block start afresh, with the newest player and no fade.
    pub fn restart(&self) {
        self.restart.store(true, Ordering::Release);
    }

    pub(super) fn take_restart(&self) -> bool {
        self.restart.swap(false, Ordering::Acquire)
    }
}

/// Passes values to the audio thread, and takes them back to be freed.
pub struct Handover<T> {
    offered: AtomicCell<Option<Box<T>>>,
    spent: ArrayQueue<Box<T>>,
}

impl<T> Default for Handover<T> {
    fn default() -> Self {
        const { assert!(AtomicCell::<Option<Box<T>>>::is_lock_free()) };
        // Each offer empties the queue. The audio thread holds at most two values and can take one more.
        Self { offered: AtomicCell::new(None), spent: ArrayQueue::new(8) }
    }
}

impl<T> Handover<T> {
    /// Replaces any offer that has not been taken. Not for the audio thread.
    pub fn offer(&self, value: T) {
        self.free_spent();
        self.offered.store(Some(Box::new(value)));
    }

    /// Not for the audio thread.
    pub fn free_spent(&self) {
        while self.spent.pop().is_some() {}
    }

    pub(super) fn take(&self) -> Option<Box<T>> {
        self.offered.take()
    }

    pub(super) fn give_back(&self, value: Option<Box<T>>) {
        if let Some(value) = value {
            let pushed = self.spent.push(value);
            debug_assert!(pushed.is_ok());
        }
    }
}

/// What the audio thread measures for the panel.
#[derive(Default)]
pub struct Readings {
    pub inputs: Peaks,
    pub outputs: Peaks,
    /// How surely wind or a knock has been on each input, from 0 to 1.
    pub wind: Peaks,
    /// What the tracker or the head file adds to the angle parameters.
    pub motion: LatestPose,
    /// The array in the room, from the wearer file.
    pub wearer: LatestPose,
    /// Blocks in which an input sample was NaN or infinite.
    pub bad_blocks: AtomicU64,
    /// Blocks that the limiter turned down.
    pub limited_blocks: AtomicU64,
}

/// Each channel's highest magnitude since it was last read. The bits of such floats sort as the floats do.
pub struct Peaks([AtomicU32; MAX_CHANNELS]);

impl Default for Peaks {
    fn default() -> Self {
        Self([const { AtomicU32::new(0) }; MAX_CHANNELS])
    }
}

impl Peaks {
    pub fn take(&self) -> [f32; MAX_CHANNELS] {
        self.0.each_ref().map(|peak| f32::from_bits(peak.swap(0, Ordering::Relaxed)))
    }

    /// `level` is not negative.
    pub(super) fn note(&self, channel: usize, level: f32) {
        if let Some(peak) = self.0.get(channel).filter(|_| level > 0.0) {
            peak.fetch_max(level.to_bits(), Ordering::Relaxed);
        }
    }

    /// Notes the finite peaks of some channels, and returns the highest, which is not finite if a sample is not.
    pub(super) fn measure(&self, channels: &[&mut [f32]]) -> f32 {
        let mut highest = 0;
        for (samples, peak) in channels.iter().zip(&self.0) {
            let bits = samples.iter().fold(0, |bits, sample| bits.max(sample.abs().to_bits()));
            if bits > peak.load(Ordering::Relaxed) && bits < f32::INFINITY.to_bits() {
                peak.store(bits, Ordering::Relaxed);
            }
            highest = highest.max(bits);
        }
        f32::from_bits(highest)
    }
}
