//! One recording through the renderer, a block at a time, with the latency taken out.

use anyhow::Result;
use earframe_dsp::design::Design;
use earframe_dsp::render::Renderer;
use earframe_io::audio::{Delivery, Reader};

use super::Faults;
use crate::console;
use crate::session::Session;

/// Few enough for the buffers to stay in the cache, and enough to make system calls rare.
const READ_FRAMES: usize = 4096;

/// What came to light on the way.
pub struct Summary {
    pub frames: u64,
    bad_samples: u64,
    faults: Faults,
}

impl Summary {
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let bad = (self.bad_samples > 0).then(|| {
            let samples = console::count(self.bad_samples as usize, "sample");
            format!("silenced {samples} that held NaN, infinity or an absurd level")
        });
        bad.into_iter().chain(self.faults.warnings())
    }
}

/// Writes as many frames as it reads, with the wearer's voice as the stem. `advance` hears how far it is, up to 1.
pub fn render(
    reader: &mut Reader,
    delivery: &mut Delivery,
    design: &Design,
    session: &Session,
    mut advance: impl FnMut(f64),
) -> Result<Summary> {
    let mut renderer = if session.moves() { Renderer::new(design) } else { Renderer::offline(design) };
    let block_frames = READ_FRAMES.next_multiple_of(renderer.block_frames());
    let mut inputs = vec![vec![0.0; block_frames]; reader.info().channels];
    let mut outputs = vec![vec![0.0; block_frames]; design.plan().outputs];
    let mut voice = vec![0.0; if delivery.has_stem() { block_frames } else { 0 }];
    let mut faults = Faults::new(design.setup(), Some(design.plan()), design.played_channels());
    let latency_frames = renderer.latency_frames() as u64;
    let (mut read_frames, mut rendered_frames) = (0, 0);
    loop {
        // Past the recording's end the reader gives silence, which flushes out the last frames.
        let fresh_frames = reader.read(&mut inputs)?;
        read_frames += fresh_frames as u64;
        faults.add(&inputs, fresh_frames);
        if session.moves() {
            follow_poses(&mut renderer, session, rendered_frames, &inputs, &mut outputs, &mut voice);
        } else {
            renderer.process_with_voice(&inputs, &mut outputs, &mut voice);
        }
        let in_block = |frame: u64| frame.saturating_sub(rendered_frames).min(block_frames as u64) as usize;
        let kept = in_block(latency_frames)..in_block(latency_frames + read_frames);
        delivery.write(&outputs, &voice, kept)?;
        rendered_frames += block_frames as u64;
        advance(reader.progress());
        if rendered_frames >= latency_frames + read_frames && fresh_frames < block_frames {
            return Ok(Summary { frames: read_frames, bad_samples: renderer.bad_samples(), faults });
        }
    }
}

/// Sets the head at each of the renderer's own blocks, as the plugin does.
fn follow_poses(
    renderer: &mut Renderer,
    session: &Session,
    first_frame: u64,
    inputs: &[Vec<f32>],
    outputs: &mut [Vec<f32>],
    voice: &mut [f32],
) {
    let (step_frames, rate_hz) = (renderer.block_frames(), renderer.design().setup().rate_hz);
    for start in (0..inputs[0].len()).step_by(step_frames) {
        renderer.set_controls(session.controls_at((first_frame + start as u64) as f64 / rate_hz));
        let inputs: Vec<_> = inputs.iter().map(|channel| &channel[start..][..step_frames]).collect();
        let mut outputs: Vec<_> =
            outputs.iter_mut().map(|channel| &mut channel[start..][..step_frames]).collect();
        renderer.process_with_voice(&inputs, &mut outputs, voice.get_mut(start..).unwrap_or_default());
    }
}
