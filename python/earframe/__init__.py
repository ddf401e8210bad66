"""Ambisonics and head-tracked binaural sound from the microphones of smart glasses, or of any array.

Samples are arrays of frames × channels, as soundfile reads and writes them. Keywords are the flags of `earframe render`,
with underscores for dashes and `from_` for `--from`; `Settings` lists them.
"""

from ._messages import EarframeWarning
from ._native import VERSION as __version__
from ._rendering import Filters, Renderer, filters, render, render_file
from ._scene import Scene, Source, simulate
from ._settings import Controls, Settings

__all__ = [
    "Controls",
    "EarframeWarning",
    "Filters",
    "Renderer",
    "Scene",
    "Settings",
    "Source",
    "__version__",
    "filters",
    "render",
    "render_file",
    "simulate",
]
