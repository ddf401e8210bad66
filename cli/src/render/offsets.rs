//! The warning about DC.

use earframe_dsp::measure::OffsetMeter;

use crate::console;

/// The DC on each channel of a recording.
pub struct Offsets(Vec<OffsetMeter>);

impl Offsets {
    pub fn new(channels: usize) -> Self {
        Self(vec![OffsetMeter::default(); channels])
    }

    /// Takes in the first `frames` of `block`.
    pub fn add(&mut self, block: &[Vec<f32>], frames: usize) {
        self.0.iter_mut().zip(block).for_each(|(meter, channel)| meter.add(&channel[..frames]));
    }

    /// For those of `channels`, counted from 0, on which it is strong.
    pub fn warning(&self, channels: impl Iterator<Item = usize>, rate_hz: f64) -> Option<String> {
        let strong = |channel: usize| Some((channel + 1, self.0.get(channel)?.strong_db(rate_hz)?));
        let (numbers, levels_db): (Vec<_>, Vec<_>) = channels.filter_map(strong).unzip();
        let most_db = levels_db.into_iter().reduce(f64::max)?;
        let numbers = console::channel_list(&numbers);
        Some(format!("there is DC on channel {numbers}, up to {most_db:.0} dBFS; --highpass 10 takes it out"))
    }
}
