"""Recordings that were never made, with the truth beside them."""

import os
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from . import _keywords, _native
from ._samples import Samples, as_float32, from_native, whole_rate
from ._settings import Path

Course: TypeAlias = float | tuple[float, float]


class Source(NamedTuple):
    """A sound and its place. A pair in place of a number moves it from the one to the other while it plays."""

    sound: ArrayLike | Path
    """One channel at the scene's rate, an audio file, or "talker", "noise" or "impulse"."""
    azimuth: Course | Literal["mouth"] = 0.0
    """In degrees to the left. "mouth" makes it the wearer's own voice."""
    elevation: Course = 0.0
    """In degrees up."""
    distance: Course = 1.0
    """In metres."""


class Scene(NamedTuple):
    """What an array records, and what a perfect rendering of that would be. All are time-aligned."""

    mics: Samples
    binaural: Samples
    ambix: Samples
    bilateral: Samples
    rate: int


def simulate(sources: Iterable[Source], rate: float = 48_000, *, array: Path, **flags: object) -> Scene:
    """Places sounds around an array. The other keywords are the flags of `earframe simulate`, as in `room=(6, 5, 3)`."""
    words = [f"--array={_keywords.text(array)}", f"--rate={whole_rate(rate)}"]
    sounds: list[Samples | None] = []
    for sound, *place in (Source(*source) for source in sources):
        if isinstance(sound, str | os.PathLike):
            name, samples = _keywords.text(sound), None
        else:
            name, samples = "samples", as_float32(sound, 1)
        sounds.append(samples)
        course = ",".join(_keywords.text(part).replace(",", "..") for part in place)
        course = "mouth" if course.startswith("mouth,") else course
        words.append(f"--source={name}@{course}")
    for keyword, value in flags.items():
        flag = "--" + keyword.replace("_", "-")
        if value is not None and value is not False:
            words.append(flag if value is True else f"{flag}={_keywords.text(value)}")
    rate_hz, (mics, binaural, ambix, bilateral) = _native.simulate(words, sounds)
    return Scene(
        from_native(mics), from_native(binaural), from_native(ambix), from_native(bilateral), rate_hz
    )
