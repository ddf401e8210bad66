//! One recording through the renderer, a block at a time, with the latency taken out.

use std::ops::Range;

use earframe_dsp::design::{Design, Setup};
use earframe_dsp::render::Renderer;

use super::faults::Faults;
use super::session::Session;
use crate::Result;
use crate::error::refuse;
use crate::words::count;

/// Few enough for the buffers to stay in the cache, and enough to make system calls rare.
const READ_FRAMES: usize = 4096;

/// The two ends of a rendering.
pub(super) trait Stream {
    /// Fills `block`, and returns how many frames came from the recording. Past its end the block is silent.
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<usize>;

    /// Takes the `frames` of each output, and of the wearer's voice alone.
    fn write(&mut self, outputs: &[Vec<f32>], voice: &[f32], frames: Range<usize>) -> Result<()>;
}

/// What came to light on the way.
pub(super) struct Summary {
    pub frames: u64,
    /// Each is a clause about the recording.
    pub warnings: Vec<String>,
}

/// Writes as many frames as it reads from a recording of this many `channels`.
pub(super) fn play(
    session: &Session,
    design: &Design,
    channels: usize,
    stream: &mut impl Stream,
) -> Result<Summary> {
    let Setup { settings, rate_hz, .. } = design.setup();
    let moves = session.moves(settings);
    let mut renderer = if moves { Renderer::new(design) } else { Renderer::offline(design) };
    let block_frames = READ_FRAMES.next_multiple_of(renderer.block_frames());
    let mut inputs = vec![vec![0.0; block_frames]; channels];
    let mut outputs = vec![vec![0.0; block_frames]; design.plan().outputs];
    let mut voice = vec![0.0; settings.voice_db.map_or(0, |_| block_frames)];
    let mut faults = Faults::new(design.setup(), Some(design.plan()), design.played_channels());
    let latency_frames = renderer.latency_frames() as u64;
    let (mut read_frames, mut rendered_frames) = (0, 0);
    while !session.reporter.is_cancelled() {
        // The silence past the recording's end flushes out the last frames.
        let fresh_frames = stream.read(&mut inputs)?;
        read_frames += fresh_frames as u64;
        faults.add(&inputs, fresh_frames);
        renderer.process_following(&inputs, &mut outputs, &mut voice, |frame| {
            moves.then(|| session.controls_at(settings, frame as f64 / rate_hz))
        });
        let in_block = |frame: u64| frame.saturating_sub(rendered_frames).min(block_frames as u64) as usize;
        stream.write(&outputs, &voice, in_block(latency_frames)..in_block(latency_frames + read_frames))?;
        rendered_frames += block_frames as u64;
        if rendered_frames >= latency_frames + read_frames && fresh_frames < block_frames {
            let bad = Some(renderer.bad_samples() as usize).filter(|&samples| samples > 0);
            let bad = bad.map(|bad| {
                format!("silenced {} that held NaN, infinity or an absurd level", count(bad, "sample"))
            });
            return Ok(Summary {
                frames: read_frames,
                warnings: bad.into_iter().chain(faults.warnings()).collect(),
            });
        }
    }
    refuse!("the rendering was cancelled")
}
