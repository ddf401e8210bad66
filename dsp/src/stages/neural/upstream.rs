//! What the stages ahead of the network leave of the microphones, so that it can be trained on that.

use crate::design::Design;
use crate::filtering::FilterPath;
use crate::plan::timing;

/// The `microphones` after the stages of `design`, as long as they are and in time with them. The design must have
/// microphones as its input, all of them in order, and no enhancement.
pub fn after_stages(design: &Design, microphones: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let (rate_hz, controls) = (design.setup().rate_hz, design.setup().settings.controls());
    let (block_frames, frames) = (timing::block_frames(rate_hz), microphones[0].len());
    let wait_frames = design.latency_frames() - block_frames - timing::lookahead_frames(rate_hz);
    let (mut filters, mut rack) =
        (FilterPath::new(&design.linear, block_frames), design.stages.rack(block_frames));
    filters.start(&controls);
    rack.start(&controls, &mut filters);

    let mut block = vec![0.0; microphones.len() * block_frames];
    let mut unheard = vec![0.0; design.plan().outputs * block_frames];
    let mut treated = vec![Vec::new(); microphones.len()];
    for start in (0..frames + wait_frames).step_by(block_frames) {
        block.fill(0.0);
        for (feed, microphone) in block.chunks_mut(block_frames).zip(microphones) {
            feed.iter_mut().zip(&microphone[start.min(frames)..]).for_each(|(slot, sample)| *slot = *sample);
        }
        rack.before_filters(&controls, &mut filters, &mut block);
        rack.at_output(&controls, &mut unheard);
        treated.iter_mut().zip(block.chunks(block_frames)).for_each(|(signal, feed)| signal.extend(feed));
    }
    treated.iter().map(|signal| signal[wait_frames..][..frames].to_vec()).collect()
}
