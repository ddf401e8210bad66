//! Between NumPy's `[frame][channel]` and the library's `[channel][frame]`.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PySlice};

/// The bytes of an array of `f32`, and its number of channels.
pub type Interleaved<'py> = (Bound<'py, PyByteArray>, usize);

/// The frames that are copied at a time: few enough to stay in the cache while each channel is picked from them.
const CHUNK_FRAMES: usize = 4096;

/// The frames and the channels of an array.
pub fn shape(samples: &Bound<PyAny>) -> PyResult<[usize; 2]> {
    samples.getattr("shape")?.extract()
}

/// Each channel of an array of `f32`.
pub fn channels(samples: &Bound<PyAny>) -> PyResult<Vec<Vec<f32>>> {
    let (py, [frames, count]) = (samples.py(), shape(samples)?);
    let mut channels = (0..count).map(|_| try_with_capacity(frames)).collect::<PyResult<Vec<_>>>()?;
    for start in (0..if count > 0 { frames } else { 0 }).step_by(CHUNK_FRAMES) {
        let rows = PySlice::new(py, start as isize, (start + CHUNK_FRAMES) as isize, 1);
        let chunk = PyBuffer::<f32>::get(&samples.get_item(rows)?)?.to_vec(py)?;
        for (index, channel) in channels.iter_mut().enumerate() {
            channel.extend(chunk.iter().skip(index).step_by(count));
        }
    }
    Ok(channels)
}

/// An error where `Vec::with_capacity` would abort the interpreter.
pub fn try_with_capacity(count: usize) -> PyResult<Vec<f32>> {
    let mut samples = Vec::new();
    samples
        .try_reserve_exact(count)
        .map_err(|_| PyMemoryError::new_err("the samples do not fit in memory"))?;
    Ok(samples)
}

/// The inverse of [`channels`]. The channels are equally long.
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
