//! Between a file's frames and a buffer for each channel, which costs as much as a fifth of a whole rendering
//! unless the compiler knows the number of channels. So the common numbers get loops of their own.

use earframe_dsp::math::simd::{Kernel, Level, Vector};

/// Decodes whole frames of `N`-byte samples into the start of each channel.
pub(super) fn split<const N: usize>(
    bytes: &[u8],
    channels: &mut [Vec<f32>],
    decode: impl Fn([u8; N]) -> f32,
) {
    Level::best().run(Split { samples: bytes.as_chunks().0, channels, decode });
}

struct Split<'a, const N: usize, F> {
    samples: &'a [[u8; N]],
    channels: &'a mut [Vec<f32>],
    decode: F,
}

impl<const N: usize, F: Fn([u8; N]) -> f32> Kernel for Split<'_, N, F> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        match self.channels.len() {
            4 => self.fixed::<4>(),
            5 => self.fixed::<5>(),
            6 => self.fixed::<6>(),
            7 => self.fixed::<7>(),
            8 => self.fixed::<8>(),
            count => {
                for (index, channel) in self.channels.iter_mut().enumerate() {
                    for (sample, frame) in channel.iter_mut().zip(self.samples.chunks_exact(count)) {
                        *sample = (self.decode)(frame[index]);
                    }
                }
            }
        }
    }
}

impl<const N: usize, F: Fn([u8; N]) -> f32> Split<'_, N, F> {
    #[inline(always)]
    fn fixed<const CHANNELS: usize>(self) {
        let frames = self.samples.as_chunks::<CHANNELS>().0;
        let mut buffers = self.channels.iter_mut();
        let channels: [&mut [f32]; CHANNELS] =
            std::array::from_fn(|_| &mut buffers.next().expect("`run` has counted them")[..frames.len()]);
        for frame in 0..frames.len() {
            for channel in 0..CHANNELS {
                channels[channel][frame] = (self.decode)(frames[frame][channel]);
            }
        }
    }
}

/// Encodes channels of equal length into whole frames at the start of `bytes`.
pub(super) fn join<const N: usize>(
    channels: &[&[f32]],
    bytes: &mut [u8],
    mut encode: impl FnMut(f32) -> [u8; N],
) {
    let slots = bytes.as_chunks_mut().0;
    if let [left, right] = *channels {
        for (frame, (&left, &right)) in slots.as_chunks_mut().0.iter_mut().zip(left.iter().zip(right)) {
            *frame = [encode(left), encode(right)];
        }
        return;
    }
    for (index, channel) in channels.iter().enumerate() {
        for (frame, &sample) in slots.chunks_exact_mut(channels.len()).zip(*channel) {
            frame[index] = encode(sample);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_of_channels_puts_each_sample_in_its_place() {
        for (count, level) in (1..=9).flat_map(|count| Level::available().map(move |level| (count, level))) {
            let bytes: Vec<u8> = (0..count as u16 * 37).flat_map(u16::to_le_bytes).collect();
            let mut channels = vec![vec![0.0; 37]; count];
            let decode = |word| f32::from(u16::from_le_bytes(word));
            level.run(Split { samples: bytes.as_chunks().0, channels: &mut channels, decode });
            assert!((0..count * 37).all(|index| channels[index % count][index / count] == index as f32));

            let mut joined = vec![0; bytes.len()];
            join(&channels.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut joined, |x| {
                (x as u16).to_le_bytes()
            });
            assert_eq!(joined, bytes);
        }
    }
}
