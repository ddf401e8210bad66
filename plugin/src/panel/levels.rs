//! The audio thread's readings with meter ballistics: an instant attack, and a slow release or a hold.

use std::sync::atomic::Ordering::Relaxed;

use crate::audio::{Link, MAX_CHANNELS, SILENCE};

const FLOOR_DB: f32 = -60.0;
const FALL_DB_PER_S: f32 = 30.0;
const WIND_FALL_S: f32 = 0.5;
/// A channel counts as silent when it has had no sound for this long.
pub const SILENT_S: f32 = 2.0;

pub struct Levels {
    inputs_db: [f32; MAX_CHANNELS],
    pub outputs_db: [f32; MAX_CHANNELS],
    /// The time since each input last carried sound.
    pub silent_s: [f32; MAX_CHANNELS],
    /// How surely wind or a knock is on each input, from 0 to 1.
    pub wind: [f32; MAX_CHANNELS],
    pub bad_input: Recent,
    pub limiting: Recent,
    pub clipping: Recent,
}

/// Whether a count has risen in the last few seconds.
#[derive(Default)]
pub struct Recent {
    count: u64,
    remaining_s: f32,
}

impl Recent {
    const SHOWN_S: f32 = 4.0;

    fn update(&mut self, count: u64, step_s: f32) {
        self.remaining_s = if count == self.count { self.remaining_s - step_s } else { Self::SHOWN_S };
        self.count = count;
    }

    pub fn is_on(&self) -> bool {
        self.remaining_s > 0.0
    }
}

impl Default for Levels {
    fn default() -> Self {
        Self {
            inputs_db: [FLOOR_DB; MAX_CHANNELS],
            outputs_db: [FLOOR_DB; MAX_CHANNELS],
            silent_s: [f32::INFINITY; MAX_CHANNELS],
            wind: [0.0; MAX_CHANNELS],
            bad_input: Recent::default(),
            limiting: Recent::default(),
            clipping: Recent::default(),
        }
    }
}

impl Levels {
    pub fn update(&mut self, link: &Link, step_s: f32) {
        let readings = &link.readings;
        let (inputs, outputs) = (readings.inputs.take(), readings.outputs.take());
        for (levels_db, peaks) in [(&mut self.inputs_db, inputs), (&mut self.outputs_db, outputs)] {
            for (level_db, peak) in levels_db.iter_mut().zip(peaks) {
                *level_db =
                    (*level_db - FALL_DB_PER_S * step_s).max(20.0 * peak.log10()).clamp(FLOOR_DB, 6.0);
            }
        }
        for (silent_s, peak) in self.silent_s.iter_mut().zip(inputs) {
            *silent_s = if peak > SILENCE { 0.0 } else { *silent_s + step_s };
        }
        for (shown, hit) in self.wind.iter_mut().zip(readings.wind.take()) {
            *shown = hit.max(*shown - step_s / WIND_FALL_S);
        }
        self.bad_input.update(readings.bad_blocks.load(Relaxed), step_s);
        self.limiting.update(readings.limited_blocks.load(Relaxed), step_s);
        self.clipping.update(self.clipping.count + u64::from(outputs.iter().any(|&peak| peak > 1.0)), step_s);
    }

    /// Whether a meter is still falling, or a timer is running that will show or clear a warning.
    pub fn are_moving(&self) -> bool {
        self.inputs_db.iter().chain(&self.outputs_db).any(|&level_db| level_db > FLOOR_DB)
            || self.silent_s.iter().any(|&silent_s| silent_s <= SILENT_S)
            || [&self.bad_input, &self.limiting, &self.clipping].into_iter().any(Recent::is_on)
    }

    /// The number of inputs up to the highest that had sound within [`SILENT_S`] of the latest sound on any
    /// input, so that it holds through a pause. 0 if there has been no sound.
    pub fn sounding_width(&self) -> usize {
        let latest_s = self.silent_s.iter().copied().fold(f32::INFINITY, f32::min);
        self.silent_s.iter().rposition(|&silent_s| silent_s < latest_s + SILENT_S).map_or(0, |last| last + 1)
    }

    /// An input channel's level, from 0 at the floor to 1 at full scale.
    pub fn input(&self, channel: usize) -> f32 {
        self.inputs_db.get(channel).map_or(0.0, |&level_db| meter_height(level_db))
    }
}

/// From 0 at the floor to 1 at full scale.
pub fn meter_height(level_db: f32) -> f32 {
    (1.0 - level_db / FLOOR_DB).clamp(0.0, 1.0)
}
