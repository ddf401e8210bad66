import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import soundfile

import earframe

CHECKOUT = Path(__file__).parents[2]


def test_it_is_installed_with_its_types_and_they_follow_the_declarations():
    package = Path(earframe.__file__).parent
    assert CHECKOUT not in package.parents and (package / "py.typed").exists()
    expected = runpy.run_path(str(CHECKOUT / "python/tools/write_settings.py"))["source"]()
    assert (package / "_settings.py").read_text() == expected, "run python/tools/write_settings.py"


def test_it_installs_the_command(command):
    script = Path(sys.executable).with_name("earframe")
    subprocess.run([script, "render", "in.wav", "ours.wav", "--array", "aria"], check=True)
    command("render in.wav theirs.wav --array aria")
    assert Path("ours.wav").read_bytes() == Path("theirs.wav").read_bytes()
    statuses = [
        subprocess.run([script, *words], check=False).returncode
        for words in (["inspect", "nothing.wav"], ["rendre"])
    ]
    assert statuses == [1, 2]


def test_a_simulation_is_the_commands(command, scene):
    voice = scene.mics[:8000, 0]
    soundfile.write("voice.wav", voice, 16_000, "FLOAT")
    command(
        "simulate . --array easycom --source voice.wav@-30..20,10,2 --source noise@90 --order 2 --yaw -10"
    )
    sources = [earframe.Source(voice, (-30, 20), 10, 2), ("noise", 90)]
    found = earframe.simulate(sources, 16_000, array="easycom", order=2, yaw=-10, near_field=False)
    for name in ("mics", "binaural", "ambix", "bilateral"):
        np.testing.assert_array_equal(getattr(found, name), soundfile.read(f"{name}.wav", dtype="float32")[0])
    for flags, words in [
        ({"room": (6, 5)}, "three lengths"),
        ({"duration": 80_000}, "memory"),
        ({"rooom": 1}, "rooom"),
    ]:
        with pytest.raises(ValueError, match=words):
            earframe.simulate(sources, array="easycom", **flags)


def test_the_example_is_short_and_plots_a_take(command):
    example = CHECKOUT / "examples/plot_take.py"
    Path("wearer.csv").write_text("time,yaw\n0,0\n1,45\n")
    subprocess.run([sys.executable, example, "in.wav", "wearer.csv", "aria", "ears.png"], check=True)
    assert matplotlib.image.imread("ears.png").std() > 0.1 and len(example.read_text().splitlines()) < 20
