"""Arrays of any layout in, and arrays of float32 out."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples: TypeAlias = NDArray[np.float32]


def as_float32(samples: ArrayLike, dimensions: int) -> Samples:
    """Contiguous, with full scale at ±1. Integers are scaled as soundfile scales them."""
    array = np.asarray(samples)
    if array.ndim != dimensions:
        expected = "frames × channels" if dimensions == 2 else "one channel, as a flat array"
        raise ValueError(f"the samples have the shape {array.shape}; give {expected}")
    if array.dtype.kind == "i" and array.dtype.itemsize in (2, 4):
        full_scale = np.float32(2 ** (8 * array.dtype.itemsize - 1))
        return np.require(array.astype(np.float32) / full_scale, np.float32, ["C", "A"])
    if array.dtype.kind != "f":
        raise TypeError(f"samples of {array.dtype} have no known full scale; give floats, int16 or int32")
    # What overflows is silenced and warned of, as any infinite sample is.
    with np.errstate(over="ignore"):
        return np.require(array, np.float32, ["C", "A"])


def from_native(interleaved: tuple[bytearray, int]) -> Samples:
    content, channels = interleaved
    return np.frombuffer(content, np.float32).reshape(-1, channels)


def whole_rate(rate: float) -> int:
    if not (0 < rate < 2**32 and rate == int(rate)):
        raise ValueError(f"the sample rate is {rate}; give a whole number of hertz")
    return int(rate)
