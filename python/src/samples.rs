//! Between NumPy's `[frame][channel]` and the library's `[channel][frame]`.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// The bytes of an array of `f32`, and its number of channels.
pub type Interleaved<'py> = (Bound<'py, PyByteArray>, usize);

/// The frames and the channels of a buffer.
pub fn shape(samples: &PyBuffer<f32>) -> PyResult<[usize; 2]> {
    samples.shape().try_into().map_err(|_| PyValueError::new_err("samples are an array of frames × channels"))
}

/// Each channel of a buffer.
pub fn channels(py: Python, samples: &PyBuffer<f32>) -> PyResult<Vec<Vec<f32>>> {
    let [frames, count] = shape(samples)?;
    let mut copy = room_for(frames * count)?;
    copy.resize(frames * count, 0.0);
    samples.copy_to_slice(py, &mut copy)?;
    let mut channels = (0..count).map(|_| room_for(frames)).collect::<PyResult<Vec<_>>>()?;
    // In stretches that stay in the cache while each channel is picked from them.
    for stretch in copy.chunks(1024 * count.max(1)) {
        for (index, channel) in channels.iter_mut().enumerate() {
            channel.extend(stretch[index..].iter().step_by(count));
        }
    }
    Ok(channels)
}

/// An error where `Vec::with_capacity` would abort the interpreter.
pub fn room_for(count: usize) -> PyResult<Vec<f32>> {
    let mut samples = Vec::new();
    samples
        .try_reserve_exact(count)
        .map_err(|_| PyMemoryError::new_err("the samples do not fit in memory"))?;
    Ok(samples)
}

/// The way back. The channels are equally long.
pub fn interleaved<'py>(py: Python<'py>, channels: &[impl AsRef<[f32]>]) -> PyResult<Interleaved<'py>> {
    let (count, frames) = (channels.len(), channels.first().map_or(0, |channel| channel.as_ref().len()));
    let bytes = PyByteArray::new_with(py, size_of::<f32>() * count * frames, |bytes| {
        for (frame, slots) in bytes.as_chunks_mut().0.chunks_mut(count.max(1)).enumerate() {
            slots
                .iter_mut()
                .zip(channels)
                .for_each(|(slot, channel)| *slot = channel.as_ref()[frame].to_ne_bytes());
        }
        Ok(())
    })?;
    Ok((bytes, count))
}
