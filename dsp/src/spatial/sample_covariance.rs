//! The spatial covariance of a stretch of sound, for analysis that is not in real time.

use super::{Framing, Stft};
use crate::acoustics::{Bins, widen};
use crate::math::C64;
use crate::math::matrix::Matrix;

/// Samples beyond this are damage, not sound: 180 dB over full scale.
const LOUDEST: f32 = 1e9;

/// Whether every sample is finite and of a plausible level, as [`sample_covariances`] needs.
pub(crate) fn is_undamaged(channels: &[&[f32]]) -> bool {
    channels.iter().copied().flatten().all(|sample| sample.abs() < LOUDEST)
}

/// The mean of `x xᴴ` over the frames of `channels`, which are equally long, for each of the `wanted` bins. Each
/// channel's DC is left out, since it would leak into the bass.
pub(crate) fn sample_covariances(channels: &[&[f32]], bins: &Bins, wanted: &[usize]) -> Vec<Matrix> {
    let mut sound = Vec::with_capacity(channels.len() * channels[0].len());
    for channel in channels {
        let mean = (channel.iter().map(|&x| f64::from(x)).sum::<f64>() / channel.len() as f64) as f32;
        sound.extend(channel.iter().map(|sample| sample - mean));
    }
    let (count, mut frames) = (channels.len(), 0.0f64);
    let (mut sums, mut heard) = (vec![Matrix::zeros(count, count); wanted.len()], vec![C64::ZERO; count]);
    Stft::new(count, 0, Framing::half_overlap(bins.fft_frames())).process(&sound, &mut [], |spectra, _| {
        frames += 1.0;
        for (sum, bin) in sums.iter_mut().zip(wanted) {
            heard
                .iter_mut()
                .zip(spectra.chunks(bins.count()))
                .for_each(|(value, row)| *value = widen(row[*bin]));
            for (column, cells) in sum.as_mut_slice().chunks_mut(count).enumerate() {
                let right = heard[column].conj();
                cells[column..]
                    .iter_mut()
                    .zip(&heard[column..])
                    .for_each(|(cell, left)| *cell += left * right);
            }
        }
    });
    let mirrored = |lower: Matrix| {
        let cell =
            |row, column| if row < column { lower[(column, row)].conj() } else { lower[(row, column)] };
        Matrix::from_fn(count, count, cell).unscale(frames.max(1.0))
    };
    sums.into_iter().map(mirrored).collect()
}
