//! The audio thread: the host's input, through a player and the limiter, to the host's output.

mod channels;
mod head;
mod limiter;
mod link;
mod player;
mod tap;

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use earframe_dsp::math::smooth_step;
use earframe_dsp::settings::Controls;

pub use self::channels::{Channels, MAX_CHANNELS};
use self::head::HeadMotion;
use self::limiter::Limiter;
pub use self::link::Link;
use self::link::Readings;
pub use self::player::Player;
use crate::params::Parameters;

/// A channel that stays below this, −120 dBFS, carries nothing, not even a microphone's noise.
pub const SILENCE: f32 = 1e-6;
/// The host's blocks are cut into chunks no longer than this, so their size needs no memory.
const MAX_CHUNK_FRAMES: usize = 256;
/// The length of a fade between players, and to or from the bypass.
const FADE_S: f64 = 0.02;

/// The same few frames of each channel.
type Chunk<'a> = [&'a mut [f32]];

/// One of the host's blocks, with at most [`MAX_CHANNELS`] on each side.
///
/// The samples are cells because hosts let any of these channels share storage: an output with an input, or
/// all unconnected outputs with each other. The engine reads a stretch of every input before it writes there.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub inputs: &'a [&'a [Cell<f32>]],
    pub outputs: &'a [&'a [Cell<f32>]],
    pub frames: usize,
    pub transport: Transport,
}

impl Block<'_> {
    pub fn silence(self, frames: Range<usize>) {
        self.outputs.iter().flat_map(|channel| &channel[frames.clone()]).for_each(|cell| cell.set(0.0));
    }
}

/// The host's transport at the start of a block.
#[derive(Debug, Clone, Copy, Default)]
pub struct Transport {
    /// `None` if the host has no timeline. The time since the last reset then stands in for it.
    pub position_frames: Option<i64>,
    pub rolling: bool,
}

pub struct Engine {
    params: Arc<Parameters>,
    link: Arc<Link>,
    playing: Option<Box<Player>>,
    /// The next player. It plays unheard until its filters are full of sound, and then fades in.
    incoming: Option<Box<Player>>,
    head: HeadMotion,
    limiter: Limiter,
    /// A chunk of the input, of the output, and of the incoming player's output.
    input: Vec<[f32; MAX_CHUNK_FRAMES]>,
    output: Vec<[f32; MAX_CHUNK_FRAMES]>,
    incoming_output: Vec<[f32; MAX_CHUNK_FRAMES]>,
    /// Where the timeline will be at the next block, if it rolls on.
    next_position_frames: Option<i64>,
    /// How long the input has been silent.
    silent_frames: usize,
}

impl Engine {
    pub fn new(params: Arc<Parameters>, link: Arc<Link>) -> Self {
        let chunk = || vec![[0.0; MAX_CHUNK_FRAMES]; MAX_CHANNELS];
        Self {
            params,
            link,
            playing: None,
            incoming: None,
            head: HeadMotion::default(),
            limiter: Limiter::default(),
            input: chunk(),
            output: chunk(),
            incoming_output: chunk(),
            next_position_frames: None,
            silent_frames: 0,
        }
    }

    /// Takes a MIDI control change, for the frames that are processed next.
    pub fn control_change(&mut self, controller: u8, value: u8) {
        self.head.midi.control_change(controller, value);
    }

    /// Renders some frames of a block, during which no parameter changes.
    ///
    /// `await_design` is called at each frame where new filters could come in. An offline render waits in it
    /// for those that the parameters ask for, and so gets them at the same frame every time.
    pub fn process(&mut self, block: Block, mut frames: Range<usize>, await_design: &dyn Fn()) {
        if frames.is_empty() {
            return;
        }
        let Transport { position_frames, rolling } = block.transport;
        let timeline = |frame: usize| {
            position_frames.map(|start| start.saturating_add(if rolling { frame as i64 } else { 0 }))
        };
        self.follow_timeline(timeline(frames.start).filter(|_| rolling), frames.len());
        self.link.set_bus(Channels { inputs: block.inputs.len(), outputs: block.outputs.len() });
        self.head.update(&self.params, &self.link);
        while !frames.is_empty() {
            self.change_players(await_design);
            let Some(player) =
                self.playing.as_ref().filter(|_| !block.inputs.is_empty() && !block.outputs.is_empty())
            else {
                return block.silence(frames);
            };
            // Chunks end where the renderer's blocks do, and pose files are read at the start of each of
            // those, so the output does not depend on the host's block size. An incoming player with another
            // block length buffers for itself, and gets the controls at the playing one's rate.
            let phase = player.phase_frames();
            let length = (player.block_frames() - phase).min(MAX_CHUNK_FRAMES).min(frames.len());
            let (now_frames, moving) = match timeline(frames.start) {
                Some(now) => (now as f64, rolling),
                None => (player.age_frames as f64, true),
            };
            let time_s = (now_frames - if moving { phase as f64 } else { 0.0 }) / player.rate_hz;
            let controls = self.head.controls(&self.params, &self.link, time_s, moving);
            self.process_chunk(block, frames.start..frames.start + length, controls);
            frames.start += length;
        }
    }

    /// Forgets all past sound, and goes straight to the newest player.
    fn reset(&mut self) {
        for newer in [self.incoming.take(), self.link.players.take()].into_iter().flatten() {
            self.link.players.give_back(self.playing.replace(newer));
        }
        self.playing.iter_mut().for_each(|player| player.reset());
        self.limiter = Limiter::default();
        self.silent_frames = usize::MAX;
    }

    /// Detects restarts and jumps. `position_frames` is the start of the next `frames`, or `None` while the
    /// timeline stands still.
    fn follow_timeline(&mut self, position_frames: Option<i64>, frames: usize) {
        let restarted = self.link.take_restart();
        let jumped = position_frames.is_some() && (restarted || position_frames != self.next_position_frames);
        let is_silent = self.playing.as_ref().is_none_or(|player| self.silent_frames >= player.tail_frames);
        // Not every host resets before a bounce. When the timeline starts or jumps and nothing is
        // sounding, starting afresh costs nothing, and makes every pass the same as the last.
        if restarted || (jumped && is_silent) {
            self.reset();
        }
        if jumped {
            self.head.relocate();
        }
        self.next_position_frames = position_frames.map(|start| start.saturating_add(frames as i64));
    }

    /// Ends a crossfade that is complete, and begins the next. Both happen only where every player is between
    /// blocks, wherever the host's may end.
    ///
    /// The two players' block lengths may differ. Each is a power of two, and the incoming player starts on a
    /// boundary of the playing one, so their boundaries coincide once in every block of the longer.
    fn change_players(&mut self, await_design: &dyn Fn()) {
        if ![&self.playing, &self.incoming].into_iter().flatten().all(|player| player.phase_frames() == 0) {
            return;
        }
        let players = &self.link.players;
        if let Some(next) = self.incoming.take_if(|next| next.fade_in(0) >= 1.0) {
            players.give_back(self.playing.replace(next));
        }
        if self.incoming.is_none() {
            await_design();
            self.incoming = players.take();
            let is_unheard = self.playing.as_ref().is_none_or(|player| player.age_frames == 0);
            if let Some(next) = self.incoming.take_if(|_| is_unheard) {
                players.give_back(self.playing.replace(next));
            }
        }
    }

    fn process_chunk(&mut self, block: Block, frames: Range<usize>, controls: Controls) {
        let (length, readings) = (frames.len(), &self.link.readings);
        let input = &mut first_frames(&mut self.input, length)[..block.inputs.len()];
        let output = &mut first_frames(&mut self.output, length)[..block.outputs.len()];
        for (samples, channel) in input.iter_mut().zip(block.inputs) {
            samples.iter_mut().zip(&channel[frames.clone()]).for_each(|(sample, cell)| *sample = cell.get());
        }

        let input_peak = readings.inputs.measure(input);
        self.silent_frames = if input_peak == 0.0 { self.silent_frames.saturating_add(length) } else { 0 };
        if !input_peak.is_finite() {
            readings.bad_blocks.fetch_add(1, Relaxed);
        }
        if input_peak > SILENCE || input_peak.is_nan() {
            self.link.note_change();
        }
        self.link.tap.write(input);

        let Some(playing) = &mut self.playing else { return };
        let bypass = self.params.bypass.value();
        let mut width = playing.width();
        playing.process(input, output, controls, bypass);
        playing.wind().for_each(|(channel, hit)| readings.wind.note(channel, hit));
        width = width.max(playing.width()).min(output.len());
        if let Some(incoming) = &mut self.incoming {
            let target = &mut first_frames(&mut self.incoming_output, length)[..output.len()];
            incoming.process(input, target, controls, bypass);
            width = width.max(incoming.width()).min(output.len());
            crossfade(&mut output[..width], target, |frame| smooth_step(incoming.fade_in(length - frame)));
        }

        let peak = silence_overflow(&mut output[..width], readings);
        if !self.params.protection.value() {
            self.limiter = Limiter::default();
        } else if self.limiter.has_work(peak) {
            self.limiter.process(&mut output[..width], playing.rate_hz as f32);
            readings.limited_blocks.fetch_add(1, Relaxed);
        }
        for (samples, channel) in output.iter().zip(block.outputs) {
            samples.iter().zip(&channel[frames.clone()]).for_each(|(&sample, cell)| cell.set(sample));
        }
    }
}

/// Meters the output and returns its peak. Finite input can overflow, and such samples are set to zero.
fn silence_overflow(output: &mut Chunk, readings: &Readings) -> f32 {
    let peak = readings.outputs.measure(output);
    if peak.is_finite() {
        return peak;
    }
    let samples = output.iter_mut().flat_map(|samples| samples.iter_mut());
    samples.filter(|sample| !sample.is_finite()).for_each(|sample| *sample = 0.0);
    f32::MAX
}

/// The start of each channel, as a list on the stack.
fn first_frames(channels: &mut [[f32; MAX_CHUNK_FRAMES]], frames: usize) -> [&mut [f32]; MAX_CHANNELS] {
    let mut channels = channels.iter_mut().map(|samples| &mut samples[..frames]);
    std::array::from_fn(|_| channels.next().unwrap_or_default())
}

/// Moves each frame of `from` a share of the way to `to`.
fn crossfade(from: &mut Chunk, to: &Chunk, share: impl Fn(usize) -> f64) {
    for frame in 0..to[0].len() {
        let share = share(frame) as f32;
        for (from, to) in from.iter_mut().zip(to) {
            from[frame] = (1.0 - share) * from[frame] + share * to[frame];
        }
    }
}
