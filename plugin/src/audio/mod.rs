//! The audio thread: the host's bus, through a voice and the guard, and back.

mod guard;
mod link;
mod steering;
mod tap;
mod voice;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use earframe_dsp::math::smooth_step;
use earframe_dsp::settings::Controls;

use self::guard::Guard;
pub use self::link::Link;
use self::steering::Steering;
pub use self::voice::Voice;
use crate::params::Parameters;

/// The widest bus.
pub const MAX_CHANNELS: usize = 64;
/// The host's blocks are cut into chunks no longer than this, so their size needs no memory.
const MAX_CHUNK_FRAMES: usize = 256;
/// The length of a fade between voices, and to or from the bypass.
const FADE_S: f64 = 0.02;
/// See [`Engine::await_late_parameters`].
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// The same few frames of each channel.
type Chunk<'a> = [&'a mut [f32]];

/// The host's transport at the start of a block.
#[derive(Debug, Clone, Copy, Default)]
pub struct Clock {
    /// `None` if the host has no timeline. The time since the last reset then stands in for it.
    pub position_frames: Option<i64>,
    pub rolling: bool,
}

pub struct Engine {
    params: Arc<Parameters>,
    link: Arc<Link>,
    playing: Option<Box<Voice>>,
    /// The next voice. It plays unheard until its filters are full of sound, and then fades in.
    incoming: Option<Box<Voice>>,
    steering: Steering,
    guard: Guard,
    /// Copies of a chunk: the input, as the host's buffers are used in place, and the incoming voice's output.
    input: Vec<[f32; MAX_CHUNK_FRAMES]>,
    faded: Vec<[f32; MAX_CHUNK_FRAMES]>,
    /// Where the timeline will be at the next block, if it rolls on.
    next_position_frames: Option<i64>,
    /// How long the input has been silent.
    silent_frames: usize,
}

impl Engine {
    pub fn new(params: Arc<Parameters>, link: Arc<Link>) -> Self {
        Self {
            params,
            link,
            playing: None,
            incoming: None,
            steering: Steering::default(),
            guard: Guard::default(),
            input: vec![[0.0; MAX_CHUNK_FRAMES]; MAX_CHANNELS],
            faded: vec![[0.0; MAX_CHUNK_FRAMES]; MAX_CHANNELS],
            next_position_frames: None,
            silent_frames: 0,
        }
    }

    pub fn latency_frames(&self) -> usize {
        self.playing.as_ref().map_or(0, |voice| voice.latency_frames)
    }

    pub fn tail_frames(&self) -> usize {
        self.playing.as_ref().map_or(0, |voice| voice.tail_frames)
    }

    /// Forgets all past sound, and goes straight to the newest voice.
    pub fn reset(&mut self) {
        for newer in [self.incoming.take(), self.link.voices.take()].into_iter().flatten() {
            self.link.voices.give_back(self.playing.replace(newer));
        }
        self.playing.iter_mut().for_each(|voice| voice.reset());
        self.guard = Guard::default();
        (self.next_position_frames, self.silent_frames) = (None, usize::MAX);
    }

    /// For the first block after activation, and the one case in which the audio thread waits.
    ///
    /// Some hosts, JUCE's among them, hold back parameters that were set while the audio was stopped and
    /// deliver them with that block. An offline render would be over before their filters were ready. Nothing
    /// is sounding yet, so those filters are waited for. If no such parameter came, this returns at once.
    pub fn await_late_parameters(&mut self) {
        let start = Instant::now();
        self.reset();
        while self.playing.as_ref().is_some_and(|voice| voice.choices != self.params.choices())
            && start.elapsed() < LONGEST_WAIT
        {
            std::thread::sleep(Duration::from_millis(1));
            self.reset();
        }
    }

    /// Takes a MIDI control change of the block that is about to be processed.
    pub fn control_change(&mut self, controller: u8, value: u8) {
        self.steering.midi.control_change(controller, value);
    }

    /// Renders one of the host's blocks in place.
    pub fn process(&mut self, bus: &mut [&mut [f32]], clock: Clock) {
        let frames = bus.first().map_or(0, |samples| samples.len());
        self.begin_block(frames, clock);
        let mut done = 0;
        while done < frames {
            let Some(voice) = &self.playing else {
                return bus.iter_mut().for_each(|samples| samples.fill(0.0));
            };
            // Chunks end where the renderer's blocks do, and pose files are read at the start of each of
            // those, so the host's block size leaves no trace.
            let phase = voice.age_frames % voice.block_frames();
            let length = (voice.block_frames() - phase).min(MAX_CHUNK_FRAMES).min(frames - done);
            let (position_frames, rolling) = match clock.position_frames {
                Some(start) if clock.rolling => (start as f64 + done as f64 - phase as f64, true),
                Some(start) => (start as f64, false),
                None => ((voice.age_frames - phase) as f64, true),
            };
            let controls =
                self.steering.controls(&self.params, &self.link, position_frames / voice.rate_hz, rolling);
            let channels = bus.len().min(MAX_CHANNELS);
            let mut chunk = gather(bus.iter_mut().map(|samples| &mut samples[done..done + length]));
            self.process_chunk(&mut chunk[..channels], controls);
            done += length;
        }
    }

    fn begin_block(&mut self, frames: usize, clock: Clock) {
        let position_frames = clock.position_frames.filter(|_| clock.rolling);
        let jumped = position_frames.is_some() && position_frames != self.next_position_frames;
        // Not every host resets before a bounce. When the timeline starts or jumps and nothing is
        // sounding, starting afresh costs nothing, and makes every pass the same as the last.
        if self.link.take_restart() || (jumped && self.silent_frames >= self.tail_frames()) {
            self.reset();
        }
        if jumped {
            self.steering.relocate();
        }
        self.next_position_frames = position_frames.map(|start| start.saturating_add(frames as i64));
        if self.incoming.is_none() {
            self.incoming = self.link.voices.take();
        }
        self.steering.update(&self.params, &self.link);
    }

    fn process_chunk(&mut self, chunk: &mut Chunk, controls: Controls) {
        let (channels, frames) = (chunk.len(), chunk[0].len());
        let readings = &self.link.readings;
        let input_peak = readings.inputs.measure(chunk);
        self.silent_frames = if input_peak == 0.0 { self.silent_frames.saturating_add(frames) } else { 0 };
        if !input_peak.is_finite() {
            readings.bad_blocks.fetch_add(1, Relaxed);
        }

        let Some(playing) = &mut self.playing else { return };
        let input = &mut gather(self.input.iter_mut().map(|samples| &mut samples[..frames]))[..channels];
        input.iter_mut().zip(chunk.iter()).for_each(|(copy, samples)| copy.copy_from_slice(samples));
        self.link.tap.write(input);
        let bypass = self.params.bypass.value();
        let (mut width, rate_hz) = (playing.width(), playing.rate_hz);
        playing.process(input, chunk, controls, bypass);
        width = width.max(playing.width());

        if let Some(incoming) = &mut self.incoming {
            let faded = &mut gather(self.faded.iter_mut().map(|samples| &mut samples[..frames]))[..channels];
            let progress_frames = incoming.age_frames as f64 - incoming.tail_frames as f64;
            let fade_frames = incoming.fade_frames() as f64;
            incoming.process(input, faded, controls, bypass);
            width = width.max(incoming.width());
            crossfade(&mut chunk[..width], faded, |frame| {
                smooth_step((progress_frames + frame as f64) / fade_frames)
            });
            if progress_frames + frames as f64 >= fade_frames {
                self.link.voices.give_back(std::mem::replace(&mut self.playing, self.incoming.take()));
            }
        }
        self.protect(&mut chunk[..width], rate_hz);
    }

    fn protect(&mut self, output: &mut Chunk, rate_hz: f64) {
        let readings = &self.link.readings;
        let mut peak = readings.outputs.measure(output);
        if !peak.is_finite() {
            // Finite input can still overflow.
            output
                .iter_mut()
                .flat_map(|samples| samples.iter_mut())
                .filter(|sample| !sample.is_finite())
                .for_each(|sample| *sample = 0.0);
            peak = f32::MAX;
        }
        if !self.params.protection.value() {
            self.guard = Guard::default();
        } else if self.guard.has_work(peak) {
            self.guard.process(output, rate_hz as f32);
            readings.guarded_blocks.fetch_add(1, Relaxed);
        }
    }
}

/// A list of channels on the stack. Those past the iterator's end are empty.
fn gather<'a>(mut channels: impl Iterator<Item = &'a mut [f32]>) -> [&'a mut [f32]; MAX_CHANNELS] {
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
