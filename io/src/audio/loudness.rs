//! Bringing a rendering to an integrated loudness (ITU-R BS.1770), under a ceiling for its true peak.
//!
//! One gain does it, unless peaks would pass the ceiling. Then a look-ahead limiter turns all channels down together
//! around them, so that no direction moves.

use std::collections::VecDeque;

use earframe_dsp::math::{gain_from_db, power_db};
use ebur128::{Channel, EbuR128, Mode};

use super::spool::{Spool, Step};
use super::{Content, Spec};
use crate::Result;

/// The limiter aims this far under the ceiling, because a moving gain makes small peaks of its own.
const MARGIN_DB: f64 = 0.1;
/// In the spool's steps: about 8 ms, and a time constant of about 80 ms.
const ATTACK_STEPS: usize = 6;
const RELEASE_STEPS: f64 = 60.0;
/// Enough for a knock on the frame. Rather than limit more, the loudness falls short.
const MOST_LIMITING_DB: f64 = 20.0;
const TOLERANCE_LU: f64 = 0.05;
const MOST_PASSES: usize = 10;
/// The standard's gating block. A shorter recording is measured whole.
const BLOCK_MS: u64 = 400;

/// What a rendering is brought to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Target {
    loudness_lufs: f64,
    true_peak_db: f64,
}

impl Target {
    /// By default the ceiling is that of EBU R 128, −1 dBTP.
    pub fn new(loudness_lufs: f64, true_peak_db: Option<f64>) -> Self {
        Self { loudness_lufs, true_peak_db: true_peak_db.unwrap_or(-1.0) }
    }
}

/// What a [`Target`] did.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Levelling {
    target: Target,
    /// The channels that count, in words.
    measured: &'static str,
    gain_db: f64,
    /// The most that the limiter took off.
    limited_db: f64,
    /// Minus infinity for silence.
    loudness_lufs: f64,
}

impl Levelling {
    /// What was measured and done, unless it was silent.
    pub fn summary(&self) -> Option<String> {
        let Self { measured, gain_db, loudness_lufs, .. } = self;
        loudness_lufs.is_finite().then(|| {
            format!("a gain of {gain_db:+.1} dB makes it {loudness_lufs:.1} LUFS, measured on {measured}")
        })
    }

    /// Where one gain was not enough.
    pub fn warning(&self) -> Option<String> {
        let Target { loudness_lufs, true_peak_db } = self.target;
        if !self.loudness_lufs.is_finite() {
            return Some(format!("there is no sound on {} to measure, so it has no loudness", self.measured));
        }
        let short_lu = loudness_lufs - self.loudness_lufs;
        let short =
            if short_lu > 0.2 { format!(", and it is still {short_lu:.1} LU short") } else { String::new() };
        (self.limited_db > 0.05).then(|| {
            format!(
                "its peaks are limited by up to {0:.1} dB to keep the true peak under {true_peak_db} dBTP{short}; \
                 a lower --loudness needs less",
                self.limited_db
            )
        })
    }
}

/// Plays `spool` into `write` at the gain that reaches `target`.
pub(super) fn level(
    spool: &mut Spool,
    spec: &Spec,
    target: Target,
    write: impl FnMut(&[Vec<f32>], usize) -> Result<()>,
) -> Result<Levelling> {
    let (channels, measured) = match spec.content {
        Content::Binaural => (vec![0, 1], "the two ears"),
        Content::Bilateral => (vec![0, spec.channels / 2], "the two ears' W channels"),
        _ => (vec![0], "the W channel alone"),
    };
    let ceiling_db = target.true_peak_db - MARGIN_DB;
    let headroom_db = ceiling_db - peak_db(spool.true_peak);
    // The standard ignores what is under −70 LUFS, as all of a quiet recording may be, so the search starts loud.
    let (mut gain_db, mut loudness_lufs) =
        (headroom_db, measure(spool, spec, &channels, headroom_db, ceiling_db)?);
    let mut slope = 1.0;
    for _ in 1..MOST_PASSES {
        let error_lu = target.loudness_lufs - loudness_lufs;
        let step_db = (error_lu / slope).min(headroom_db + MOST_LIMITING_DB - gain_db);
        if !error_lu.is_finite() || step_db.abs() * slope < TOLERANCE_LU {
            break;
        }
        let next_lufs = measure(spool, spec, &channels, gain_db + step_db, ceiling_db)?;
        slope = ((next_lufs - loudness_lufs) / step_db).clamp(0.2, 1.0);
        (gain_db, loudness_lufs) = (gain_db + step_db, next_lufs);
    }
    let gain_db = if loudness_lufs.is_finite() { gain_db } else { headroom_db.min(0.0) };
    play(spool, gain_db, ceiling_db, write)?;
    Ok(Levelling { target, measured, gain_db, limited_db: (gain_db - headroom_db).max(0.0), loudness_lufs })
}

fn peak_db(peak: f32) -> f64 {
    power_db(f64::from(peak).powi(2))
}

/// The loudness of `channels`, each with the weight 1.
fn measure(spool: &mut Spool, spec: &Spec, channels: &[usize], gain_db: f64, ceiling_db: f64) -> Result<f64> {
    // It keeps 80 bytes a second. Its histogram would keep none, and is right only to 0.1 LU.
    let mut meter = EbuR128::new(channels.len() as u32, spec.rate_hz, Mode::I)?;
    meter.set_channel_map(&[Channel::Left, Channel::Right][..channels.len()])?;
    play(spool, gain_db, ceiling_db, |block, frames| {
        let heard: Vec<_> = channels.iter().map(|&channel| &block[channel][..frames]).collect();
        Ok(meter.add_frames_planar_f32(&heard)?)
    })?;
    Ok(match 1000 * spool.frames / u64::from(spec.rate_hz) {
        length_ms @ ..=BLOCK_MS => meter.loudness_window(length_ms.max(1) as u32)?,
        _ => meter.loudness_global()?,
    })
}

/// Hands on each step with its number of frames, amplified and limited.
fn play(
    spool: &mut Spool,
    gain_db: f64,
    ceiling_db: f64,
    mut take: impl FnMut(&[Vec<f32>], usize) -> Result<()>,
) -> Result<()> {
    let (step_frames, mut frames_left) = (spool.step_frames, spool.frames);
    let (mut steps, mut ahead) = (spool.steps()?, VecDeque::<(f64, Step)>::new());
    let mut reduction_db = None;
    while frames_left > 0 {
        for step in steps.by_ref().take(3 + ATTACK_STEPS - ahead.len()) {
            ahead.push_back(step.map(|step| (gain_db + peak_db(step.true_peak) - ceiling_db, step))?);
        }
        // The gain at the end of this step holds for it, for the next, and for the peak that shows a step late.
        let share = |offset: usize| 1.0 - offset.saturating_sub(2) as f64 / (ATTACK_STEPS + 1) as f64;
        let needed_db =
            ahead.iter().enumerate().map(|(offset, step)| share(offset) * step.0).fold(0.0, f64::max);
        let from_db = reduction_db.unwrap_or(needed_db);
        let to_db = *reduction_db.insert(needed_db.max(from_db * (1.0 - 1.0 / RELEASE_STEPS)));
        let [from, to] = [from_db, to_db].map(|reduction_db| gain_from_db(gain_db - reduction_db) as f32);

        let Some((_, Step { mut channels, .. })) = ahead.pop_front() else { break };
        let slope = (to - from) / step_frames as f32;
        for channel in &mut channels {
            channel.iter_mut().enumerate().for_each(|(frame, sample)| *sample *= from + slope * frame as f32);
        }
        let frames = frames_left.min(step_frames as u64);
        take(&channels, frames as usize)?;
        frames_left -= frames;
    }
    Ok(())
}
