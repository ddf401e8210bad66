"""The keywords, for editors and type checkers. `python/tools/write_settings.py` writes this file."""

from collections.abc import Sequence
from os import PathLike
from typing import Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

Path: TypeAlias = str | PathLike[str]


class _AlwaysOn(TypedDict, total=False):
    alpha: float
    """The joint method's aim: 1 is faithful Ambisonics, and 0 is the best binaural sound."""
    yaw: float
    """Turns the listener's head. Positive is nose left."""
    pitch: float
    """Tilts the listener's head. Positive is nose up."""
    roll: float
    """Leans the listener's head. Positive is right ear down."""
    amount: float
    """How much of the enhancement is heard. 0 is exactly the linear output."""
    gain: float
    """The output's level."""
    focus_azimuth: float
    """The focus's direction. Positive is to the left."""
    focus_elevation: float
    """The focus's height. Positive is up."""
    focus_db: float
    """How far the sound outside the focus is lowered. 0 changes nothing."""
    focus_width: float
    """The angle from one side of the focus to the other. Sources fade out over 15° beyond each side."""


class Controls(_AlwaysOn, total=False):
    """The settings that a renderer follows while it plays. Only a new renderer can turn a stage on or off."""

    voice: float
    """Separates the wearer's own voice, and plays it in the middle of the head at this level: 0 is natural,
    and -60 removes it."""
    wind: float
    """Finds wind, knocks and rubbing on each microphone, and rebuilds what they cover from the others. 1
    takes out all that it can."""
    highpass: float
    """The cutoff of a high-pass filter on the input, against DC and rumble. 0 is none."""
    ambience: float
    """The level of the diffuse sound against the sources: less is drier and clearer, and more is roomier."""


class Settings(_AlwaysOn, total=False):
    """Every setting. One that is left out has its default."""

    settings: Path
    """A settings file, which the other keywords override."""
    profile: Literal["faithful", "everyday", "conversation"]
    """Sets several other settings, as far as the array allows. Those that are given beside it override it."""
    array: Path
    """The device that made the recording: a preset, a geometry file, or measured responses."""
    array_angles: str
    """What a measured array's angles mean, where its file leaves doubt."""
    hrtf: Path
    """The listener's HRTF, as a SOFA file."""
    hrtf_angles: str
    """What the HRTF's angles mean, where its file leaves doubt."""
    headphone_eq: Path
    """An equaliser for the listener's headphones: AutoEq's or Equalizer APO's parametric text, or an impulse
    response."""
    model: Path
    """A trained model for the neural enhancement."""
    head: Path | ArrayLike
    """A pose file for the listener's head."""
    head_offset: float
    """The time in the head's pose file at which the audio starts."""
    head_axes: str
    """Which way the axes of the head's pose file point."""
    head_body: str
    """Whose head to follow, where its pose file has several: a rigid body's name, or a participant's
    number."""
    wearer: Path | ArrayLike
    """A pose file for whoever wore the array, or imu for an Aria recording's own motion sensors. Their motion
    is undone, so that the room stands still."""
    wearer_offset: float
    """The time in the wearer's pose file at which the audio starts."""
    wearer_axes: str
    """Which way the axes of the wearer's pose file point."""
    wearer_body: str
    """Who the wearer is, where their pose file has several: a rigid body's name, or a participant's
    number."""
    mouth: Path
    """A few seconds of the wearer speaking alone, as the array recorded them, to learn the mouth from."""
    focus_poses: Path
    """A pose file that steers the focus over time: its yaw is the azimuth, and its pitch the elevation."""
    track: int
    """Which of a video's audio tracks to take, counted from 1."""
    loudness: float | str
    """Brings the output file to this integrated loudness. Of Ambisonics, W is measured."""
    true_peak: float | str
    """The ceiling under which a loudness keeps the true peak of every channel."""
    from_: Literal["mics", "ambix", "fuma", "bilateral", "n3d"]
    """What the input's channels hold."""
    to: Literal["binaural", "ambix", "bilateral", "n3d"]
    """What to make of the recording."""
    method: Literal["bsm", "joint", "asm", "bilateral"]
    """The way from the microphones to the output."""
    fit: Literal["magls", "ls", "imagls"]
    """What the filters are asked to match."""
    solver: Literal["direct", "network"]
    """How the fit is found."""
    blend: Literal["optimal", "linear"]
    """How alpha mixes its two aims."""
    cutoff: float
    """Below this the filters match phase and level. Above it they match level alone, which keeps the
    treble."""
    order: int
    """The Ambisonics order."""
    snr: float
    """The microphones' assumed signal-to-noise ratio, which sets the Tikhonov regularisation. Higher is more
    exact, and lets more hiss and wind through."""
    gain_cap: float
    """The limit on the white-noise gain: the most that any output may amplify the microphones' own noise."""
    low_latency: bool
    """Halves the latency of the fixed filters, to 96 frames at 48 kHz. The bass is a little less accurate."""
    ild_weight: float
    """How much iMagLS cares for the level difference between the ears, against each ear's own level."""
    head_radius: float
    """The distance from the centre of the head to each ear."""
    raw_hrtf_level: bool
    """Keeps the HRTF's own level, which is otherwise brought to 0 dB at low frequencies."""
    enhance: Literal["off", "adaptive", "neural"]
    """A stage that follows the sound, to go beyond what fixed filters can do."""
    channels: Sequence[int] | str
    """The input channel of each microphone or Ambisonics channel, counted from 1."""
    trim: Sequence[float]
    """A gain for each microphone. Those past the end of the list get 0 dB."""
    mute: Sequence[int] | str
    """Microphones to leave out, counted from 1. The filters are designed for those that remain."""
    voice: float | str
    """Separates the wearer's own voice, and plays it in the middle of the head at this level: 0 is natural,
    and -60 removes it."""
    wind: float | str
    """Finds wind, knocks and rubbing on each microphone, and rebuilds what they cover from the others. 1
    takes out all that it can."""
    highpass: float | str
    """The cutoff of a high-pass filter on the input, against DC and rumble. 0 is none."""
    focus: float | Sequence[float] | Path
    """Keeps the sound from one direction, and lowers the rest. The direction is in the array's axes, or in
    the room's if the wearer's poses are given."""
    ambience: float | str
    """The level of the diffuse sound against the sources: less is drier and clearer, and more is roomier."""
