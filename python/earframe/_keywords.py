"""From keywords to settings, whose names and values the library reads as it reads the command's flags."""

import difflib
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native


def text(value: object) -> str:
    """A value as its flag would have it. A float keeps every bit."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable):
        return ",".join(map(text, value))
    return str(value)


def named(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """By the settings' names. A keyword that is None is not given."""
    settings: dict[str, Any] = {}
    for keyword, value in keywords.items():
        name = _native.setting_name(keyword.rstrip("_"))
        if name is None:
            known = [declaration[0].replace("-", "_") for declaration in _native.declarations()]
            guess = difflib.get_close_matches(keyword, known, 1)
            way_out = f"did you mean {guess[0]}?" if guess else "earframe.Settings lists them"
            raise TypeError(f"there is no setting {keyword}; {way_out}")
        if name in settings:
            raise TypeError(f"{keyword} gives the setting {name} a second time; give it once")
        if value is not None:
            settings[name] = value
    return settings


def session(keywords: Mapping[str, Any]) -> _native.Session:
    settings = named({keyword: value for keyword, value in keywords.items() if keyword != "settings"})
    head, wearer = (_take_poses(settings, name) for name in ("head", "wearer"))
    # The profile comes first, so that every other keyword overrides it.
    values = sorted(
        ((name, text(value)) for name, value in settings.items()), key=lambda pair: pair[0] != "profile"
    )
    return _native.Session(keywords.get("settings"), values, head, wearer)


def _take_poses(settings: dict[str, Any], name: str) -> list[list[float]] | None:
    """Takes poses that are an array, and no file, out of the settings."""
    if isinstance(settings.get(name, ""), str | bytes | os.PathLike):
        return None
    poses = np.asarray(settings.pop(name), np.float64)
    if poses.ndim != 2 or poses.shape[1] not in (4, 5):
        raise ValueError(
            f"{name} has the shape {poses.shape}; give rows of time, yaw, pitch and roll, or of time, qw, qx, qy and qz"
        )
    if f"{name}-axes" in settings:
        raise ValueError(f"{name}_axes is for a pose file; give an array in Earframe's own axes")
    rows: list[list[float]] = poses.tolist()
    return rows
