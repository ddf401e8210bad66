"""Draws the README's picture from the files of `earframe demo`: plot_demo.py FOLDER PICTURE"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import soundfile
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from numpy.typing import NDArray

ROWS = {
    "before.wav": "Before: the two outermost microphones of the glasses",
    "after.wav": "After: Earframe's everyday profile, with the wearer's motion undone",
    "truth.wav": "The truth: what a still head would hear, out of the wind",
}
# The times of the demo's events, in seconds, from cli/src/demo/scene.rs.
EVENTS = {
    2.5: "A tune on the left",
    6.1: "The wearer turns and talks",
    9.4: "The tune on the right",
    11.6: "A gust",
}
SIDES = LinearSegmentedColormap.from_list("sides", ["#2f9bff", "#f2f2f2", "#ff8a1e"])
WIDEST_DB = 10
RANGE_DB = 45
FRAMES, HOP = 2048, 512
BANDS_HZ = np.geomspace(60, 14_000, 120)


def band_powers(path: Path) -> tuple[NDArray[np.float64], float]:
    """The power by ear, band and frame, and the duration in seconds."""
    ears, rate = soundfile.read(path)
    frames = np.lib.stride_tricks.sliding_window_view(ears.T, FRAMES, axis=1)[:, ::HOP]
    powers = np.abs(np.fft.rfft(frames * np.hanning(FRAMES))) ** 2
    bins_hz, centres_hz = np.fft.rfftfreq(FRAMES, 1 / rate), BANDS_HZ[:, None]
    bands = np.exp(-(((bins_hz - centres_hz) / (0.05 * centres_hz + 10)) ** 2))
    return bands @ powers.transpose(0, 2, 1) + 1e-12, len(ears) / rate


def main(folder: str, picture: str) -> None:
    sounds = [band_powers(Path(folder) / name) for name in ROWS]
    full_power = np.percentile(sounds[-1][0].sum(axis=0), 99)
    side = ScalarMappable(Normalize(-WIDEST_DB, WIDEST_DB), SIDES)
    figure, plots = plt.subplots(3, sharex=True, layout="constrained", figsize=(10, 6.2))
    for plot, title, ((left, right), duration_s) in zip(plots, ROWS.values(), sounds, strict=True):
        brightness = np.clip(1 + 10 * np.log10((left + right) / full_power) / RANGE_DB, 0, 1) ** 1.5
        colours = side.to_rgba(10 * np.log10(left / right))[..., :3] * brightness[..., None]
        plot.imshow(
            colours, origin="lower", aspect="auto", extent=(0, duration_s, *np.log(BANDS_HZ[[0, -1]]))
        )
        plot.set_yticks(np.log([100, 1000, 10_000]), ["100 Hz", "1 kHz", "10 kHz"])
        plot.set_title(title, loc="left", fontweight="bold", fontsize=11)
    plots[-1].set_xlabel("Seconds")
    plots[0].secondary_xaxis("top").set_xticks(list(EVENTS), EVENTS.values())
    scale = figure.colorbar(side, ax=plots, aspect=40, pad=0.015, label="The louder ear")
    scale.set_ticks(
        [-WIDEST_DB, 0, WIDEST_DB], labels=[f"Right,\n{WIDEST_DB} dB", "Equal", f"Left,\n{WIDEST_DB} dB"]
    )
    figure.savefig(picture, dpi=130, pil_kwargs={"quality": 90})


if __name__ == "__main__":
    main(*sys.argv[1:])
