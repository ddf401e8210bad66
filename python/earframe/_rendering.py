"""Rendering: whole, as a stream, or as filters for another convolver."""

from collections.abc import Sequence
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _keywords
from ._samples import Samples, as_float32, from_native, whole_rate
from ._settings import Controls, Path, Settings


def render(samples: ArrayLike, rate: float, **settings: Unpack[Settings]) -> Samples:
    """Renders a recording of frames × channels, to the same samples as `earframe render` writes.

    The result is as long as the recording, and time-aligned with it. `head` and `wearer` each take a pose file, or an array
    whose rows are the time in seconds and then yaw, pitch and roll in degrees, or qw, qx, qy and qz.
    """
    return from_native(_keywords.session(settings).render(as_float32(samples, 2), whole_rate(rate)))


def render_file(
    input: Path,
    output: Path,
    *,
    force: bool = False,
    bits: int | None = None,
    voice_out: Path | None = None,
    **settings: Unpack[Settings],
) -> None:
    """Renders audio, a video or an Aria recording to a file, in constant memory, as `earframe render` does."""
    _keywords.session(settings).render_file(input, output, force, bits, voice_out)


class Filters(NamedTuple):
    """FIR filters from each channel of a recording to each output."""

    taps: Samples
    """Of the shape taps × outputs × channels."""
    delay_frames: int
    """The tap that stands for time zero."""


def filters(rate: float, **settings: Unpack[Settings]) -> Filters:
    """The designed filters. Settings that fixed filters cannot play, such as an enhancement, are refused."""
    interleaved, outputs, delay_frames = _keywords.session(settings).filters(whole_rate(rate))
    taps = from_native(interleaved)
    return Filters(taps.reshape(len(taps), outputs, -1), delay_frames)


class Renderer:
    """Renders a stream, block by block. Its output does not depend on the blocks' lengths."""

    def __init__(self, rate: float, inputs: int | None = None, **settings: Unpack[Settings]) -> None:
        """`inputs` is the stream's number of channels, if it is not the array's, or for Ambisonics four."""
        if inputs is not None and not 0 < inputs < 2**16:
            raise ValueError(f"inputs is {inputs}; give the number of channels")
        self._native = _keywords.session(settings).renderer(whole_rate(rate), inputs)

    @property
    def inputs(self) -> int:
        """How many channels a block has."""
        return self._native.inputs

    @property
    def outputs(self) -> int:
        """How many come out."""
        return self._native.outputs

    @property
    def latency_frames(self) -> int:
        """The exact delay from input to output."""
        return self._native.latency_frames

    def process(
        self,
        block: ArrayLike,
        *,
        head: ArrayLike | None = None,
        wearer: ArrayLike | None = None,
        **controls: Unpack[Controls],
    ) -> Samples:
        """Renders the next frames. What is given beside them is followed smoothly, and holds until it is given again.

        `head` and `wearer` are each yaw, pitch and roll in degrees, or qw, qx, qy and qz.
        """
        samples = as_float32(block, 2)
        numbers = [(name, float(value)) for name, value in _keywords.named(controls).items()]
        self._native.set(numbers, _orientation(head), _orientation(wearer))
        return from_native(self._native.process(samples))

    def reset(self) -> None:
        """Forgets all sound, and goes back to the start of any pose file."""
        self._native.reset()


def _orientation(numbers: ArrayLike | None) -> Sequence[float] | None:
    return None if numbers is None else [float(number) for number in np.ravel(numbers)]
