import signal
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

import earframe

POSES = np.array([[0, 0, 0, 0], [0.4, 35.5, 10, 0], [1, -20.1, 0, 5]])


def read(name):
    return soundfile.read(name, dtype="float32")[0]


@pytest.mark.filterwarnings("ignore:order 3 has 16 channels")
@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, ""),
        ({"profile": "everyday"}, "--profile everyday"),
        (
            {"wind": "off", "profile": "conversation", "focus": (40, 5)},
            "--profile conversation --wind off --focus 40,5",
        ),
        ({"to": "ambix", "order": 3, "enhance": "adaptive"}, "--to ambix --order 3 --enhance adaptive"),
        ({"yaw_deg": 1 / 3, "mute": [2], "raw_hrtf_level": True}, f"--yaw {1 / 3} --mute 2 --raw-hrtf-level"),
        (
            {"head": POSES, "head_offset": 0.1, "wearer": Path("p.csv")},
            "--head p.csv --head-offset 0.1 --wearer p.csv",
        ),
        ({"loudness": -30, "trim": np.array([0.5, -1])}, "--loudness -30 --trim 0.5,-1"),
        ({"from_": "mics", "settings": "s.toml", "gain": None}, "--settings s.toml"),
    ],
)
def test_the_samples_are_the_commands_to_the_bit(command, scene, keywords, flags):
    np.savetxt("p.csv", POSES, delimiter=",", header="time,yaw,pitch,roll", comments="")
    Path("s.toml").write_text("method = joint\ngain = -3\n")
    command(f"render in.wav out.wav --array aria {flags}")
    found = earframe.render(scene.mics, scene.rate, array="aria", **keywords)
    assert found.dtype == np.float32 and found.flags.writeable and found.any()
    np.testing.assert_array_equal(found, read("out.wav"))
    earframe.render_file("in.wav", "file.wav", array="aria", **keywords)
    assert Path("file.wav").read_bytes() == Path("out.wav").read_bytes()


def test_every_layout_and_type_gives_the_same_result(scene):
    whole = np.round(scene.mics[:9000] / abs(scene.mics).max() * 30_000)
    samples = (whole / 2**15).astype(np.float32)
    expected = earframe.render(samples, 48_000, array="aria")
    spaced = np.zeros((18_000, 14), np.float32)
    spaced[::-2, ::2] = samples
    unaligned = np.frombuffer(b" " + samples.tobytes(), np.float32, offset=1).reshape(samples.shape)
    integers = [whole.astype(np.int16), whole.astype(">i4") << 16]
    for same in [
        samples.astype(">f8"),
        samples.T.copy().T,
        spaced[::-2, ::2],
        unaligned,
        samples.tolist(),
        *integers,
    ]:
        np.testing.assert_array_equal(earframe.render(same, 48_000.0, array="aria"), expected)
    for frames in (0, 3):
        assert earframe.render(samples[:frames], 48_000, array="aria").shape == (frames, 2)


@pytest.mark.parametrize(
    ("samples", "keywords", "error", "words"),
    [
        (np.zeros((7, 4000)), {}, ValueError, "transposed"),
        (np.zeros((7, 100)), {}, ValueError, "transposed"),
        (np.zeros(4000), {}, ValueError, "frames × channels"),
        (np.zeros((4000, 0)), {}, ValueError, "0 channel"),
        (np.zeros((4000, 7), np.int64), {}, TypeError, "int64"),
        (np.zeros((4000, 7), complex), {}, TypeError, "complex"),
        (np.broadcast_to(np.float32(0), (2**45, 7)), {}, MemoryError, "allocate"),
        (np.zeros((4000, 7)), {"rate": 44_100.5}, ValueError, "whole number"),
        (np.zeros((4000, 7)), {"gian": 3}, TypeError, "did you mean gain"),
        (np.zeros((4000, 7)), {"gain": 3, "gain_db": 4}, TypeError, "second time"),
        (np.zeros((4000, 7)), {"fit": "best"}, ValueError, "magls"),
        (np.zeros((4000, 7)), {"head": POSES[::-1]}, ValueError, "backwards"),
        (np.zeros((4000, 7)), {"head": POSES.T}, ValueError, "rows of time"),
        (np.zeros((4000, 7)), {"head": POSES * np.nan}, ValueError, "no orientation"),
        (np.zeros((4000, 7)), {"wearer": "imu"}, ValueError, "VRS"),
        (np.zeros((4000, 7)), {"hrtf": "nowhere.sofa"}, FileNotFoundError, "nowhere.sofa"),
    ],
)
def test_bad_input_is_an_ordinary_exception_that_names_the_cause(samples, keywords, error, words):
    with pytest.raises(error, match=words):
        earframe.render(samples, **{"rate": 48_000, "array": "aria", **keywords})


def test_errors_and_warnings_have_the_commands_words(command, scene):
    with pytest.raises(ValueError) as refusal:
        earframe.render_file("in.wav", "out.wav", array="em32")
    assert command("render in.wav out.wav --array em32", succeeds=False) == f"error: {refusal.value}\n"

    damaged = scene.mics.copy()
    damaged[100, 2] = np.nan
    with pytest.warns(earframe.EarframeWarning) as heard:
        assert np.isfinite(earframe.render(damaged, scene.rate, array="aria", alpha=0.5)).all()
    assert command("render in.wav out.wav --array aria --alpha 0.5") == f"warning: {heard[0].message}\n"
    assert "1 sample" in str(heard[1].message) and heard[0].filename == __file__


def test_a_stream_in_any_blocks_is_the_whole_rendering(scene):
    keywords = {"array": "aria", "profile": "everyday", "head": POSES}
    renderer = earframe.Renderer(scene.rate, **keywords)
    assert (renderer.inputs, renderer.outputs, renderer.latency_frames) == (7, 2, 512)
    for seed in (1, 2):
        renderer.reset()
        blocks = np.split(scene.mics, np.sort(np.random.default_rng(seed).integers(0, len(scene.mics), 200)))
        stream = np.concatenate([renderer.process(block) for block in blocks])
        np.testing.assert_array_equal(
            stream[512:], earframe.render(scene.mics, scene.rate, **keywords)[:-512]
        )


def test_a_streams_head_and_controls_move():
    front = earframe.simulate([earframe.Source("noise")], array="em32", duration=0.25).ambix
    renderer = earframe.Renderer(48_000, from_="ambix")

    def levels_db(**given):
        return 10 * np.log10((renderer.process(front, **given)[4000:] ** 2).mean(0))

    left, right = levels_db(head=(90, 0, 0))
    assert right - left > 6
    np.testing.assert_allclose(levels_db(gain=-6), [left - 6, right - 6], atol=0.01)
    np.testing.assert_allclose(levels_db(head=(1, 0, 0, 1), gain=0), [left, right], atol=0.01)
    for given, words in [
        ({"cutoff": 900}, "new Renderer"),
        ({"ambience": -3}, "new Renderer"),
        ({"focus_db": 3}, "no focus"),
        ({"gain": 99}, "99"),
    ]:
        with pytest.raises(ValueError, match=words):
            renderer.process(front, **given)
    with pytest.raises(ValueError, match="transposed"):
        renderer.process(front.T)


def test_the_filters_convolve_to_the_rendering(scene):
    keywords = {"array": "glasses5", "channels": [7, 1, 2, 3, 5], "yaw": 30}
    taps, delay = earframe.filters(scene.rate, **keywords)
    assert taps.shape == (512, 2, 7) and not taps[:, :, 3].any()
    samples = np.random.default_rng(1).normal(size=(3000, 7)) / 10
    ears = [
        sum(np.convolve(samples[:, channel], taps[:, ear, channel]) for channel in range(7)) for ear in (0, 1)
    ]
    np.testing.assert_allclose(
        np.transpose(ears)[delay:][:3000], earframe.render(samples, scene.rate, **keywords), atol=1e-5
    )
    with pytest.raises(ValueError, match="no filter"):
        earframe.filters(scene.rate, array="aria", profile="everyday")


def test_another_thread_runs_during_the_work_and_can_interrupt_it(command, scene):
    """The hidden file is there only while the work goes on, so a thread that sees it has had the interpreter meanwhile."""
    soundfile.write("long.wav", np.tile(scene.mics, (120, 1)), scene.rate, "FLOAT")
    is_over = threading.Event()

    def interrupt():
        while not is_over.wait(0.005):
            if list(Path().glob(".earframe-*")):
                return signal.raise_signal(signal.SIGINT)

    # A job that a shell starts in the background has SIGINT ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            earframe.render_file("long.wav", "out.wav", array="aria", profile="everyday")
    finally:
        is_over.set()
        signal.signal(signal.SIGINT, handler)
    assert sorted(path.name for path in Path().iterdir()) == ["in.wav", "long.wav"]
