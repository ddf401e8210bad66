"""What every driver is asked to do: play a file through the VST3 bundle, with some parameters set."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray


@dataclass
class Job:
    bundle: Path
    source: Path
    result: Path
    values: dict[str, str]

    @staticmethod
    def from_arguments() -> "Job":
        parser = argparse.ArgumentParser(description=__doc__)
        for name in ("bundle", "source", "result"):
            parser.add_argument(name, type=Path)
        parser.add_argument("values", nargs="*", metavar="NAME=VALUE")
        given = parser.parse_args()
        values = dict(value.split("=") for value in given.values)
        return Job(given.bundle.resolve(), given.source.resolve(), given.result.resolve(), values)

    def read(self) -> tuple[NDArray[np.float32], int]:
        """The source as [channel][frame], and its rate."""
        samples, rate_hz = soundfile.read(self.source, dtype="float32", always_2d=True)
        return np.ascontiguousarray(samples.T), rate_hz

    def write(self, samples: NDArray[np.float32], rate_hz: int) -> None:
        soundfile.write(self.result, samples.T, rate_hz, subtype="FLOAT")
