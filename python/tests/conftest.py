"""These run on the installed package. EARFRAME_COMMAND names the command that Cargo built, to compare with."""

import os
import subprocess

import pytest
import soundfile

import earframe


@pytest.fixture(scope="session")
def scene():
    sources = [
        earframe.Source("talker", 40),
        earframe.Source("talker", (-90, -30)),
        earframe.Source("talker", "mouth"),
    ]
    return earframe.simulate(sources, array="aria", duration=1, room=(6, 5, 3), rt60=0.2, snr=50)


@pytest.fixture
def command(tmp_path, monkeypatch, scene):
    """Runs the command in a folder that has the scene as in.wav, and gives what it printed to standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EARFRAME_CACHE", "off")
    soundfile.write("in.wav", scene.mics, scene.rate, "FLOAT")

    def run(words, succeeds=True):
        done = subprocess.run(
            [os.environ["EARFRAME_COMMAND"], *words.split()], check=False, capture_output=True, text=True
        )
        assert (done.returncode == 0) == succeeds, done.stderr
        return done.stderr

    return run
