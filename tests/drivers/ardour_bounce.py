"""Exports a stereo mix from headless Ardour, with the source on a track of its own width.

Values are normalised. PINS in the environment is `strict` for Ardour's default for new tracks, `free` for
strict I/O off, or `two` for that with the plugin's pins set to two outputs.
"""

import os
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import soundfile
from job import Job

# Ardour's tools sometimes abort by themselves, with no plugin loaded, so each is judged by what it leaves.
# On a busy machine the export can also deadlock with Ardour's own disk thread as it starts.
ATTEMPTS = 4
TIME_LIMIT_S = 60


def find(root: ElementTree.Element, path: str) -> ElementTree.Element:
    element = root.find(path)
    assert element is not None, f"the session has no {path}"
    return element


def place_on_track(session: Path, source: Path) -> None:
    """Headless Ardour cannot import, so the file is written into the session as a region."""
    tree = ElementTree.parse(session)
    root, sound = tree.getroot(), soundfile.info(source)
    first_id = int(root.attrib["id-counter"]) + 1
    root.set("id-counter", str(first_id + sound.channels + 2))
    ticks_per_s = int(find(root, "TempoMap").attrib["superclocks-per-second"])
    end = f"a{sound.frames * ticks_per_s // sound.samplerate}"

    region = {"id": str(first_id), "name": "take", "type": "audio", "start": "a0", "length": f"{end}@a0"}
    region |= {"channels": str(sound.channels), "opaque": "1", "external": "1"}
    for channel in range(sound.channels):
        source_id = str(first_id + 2 + channel)
        attributes = {"id": source_id, "name": str(source), "origin": str(source), "channel": str(channel)}
        ElementTree.SubElement(find(root, "Sources"), "Source", attributes, type="audio", flags="", gain="1")
        region[f"source-{channel}"] = region[f"master-source-{channel}"] = source_id
    ElementTree.SubElement(find(root, "Playlists/Playlist"), "Region", region)

    span = {"id": str(first_id + 1), "name": "session", "start": "a0", "end": end, "flags": "IsSessionRange"}
    ElementTree.SubElement(find(root, "Locations"), "Location", span, locked="0", timestamp="0", cue="0")
    tree.write(session, encoding="UTF-8", xml_declaration=True)


def export(job: Job, home: Path) -> str | None:
    """Returns Ardour's complaints if it left no whole export."""
    sound, folder, bundle = soundfile.info(job.source), home / "bounce", home / ".vst3" / job.bundle.name
    bundle.parent.mkdir()
    bundle.symlink_to(job.bundle)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")} | {
        "HOME": str(home),
        "LD_LIBRARY_PATH": "/usr/lib/ardour7",
        "FOLDER": str(folder),
        "CHANNELS": str(sound.channels),
        "VALUES": "".join(f"{name}={value};" for name, value in job.values.items()),
    }

    def run(*command: str | Path) -> str:
        try:
            done = subprocess.run(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=TIME_LIMIT_S,
                check=False,
            )
        except subprocess.TimeoutExpired as hang:
            return f"{hang}\n"
        return done.stdout + done.stderr

    log = run("/usr/lib/ardour7/ardour-vst3-scanner", "-f", bundle)
    log += run("ardour7-new_session", "-s", str(sound.samplerate), "-m", "2", folder, "bounce")
    log += run("ardour7-lua", Path(__file__).with_name("ardour_session.lua"))
    if "The session is ready" not in log:
        return log
    place_on_track(folder / "bounce.ardour", job.source)
    log += run("ardour7-export", "-b", "float", "-o", job.result, folder, "bounce")
    return None if job.result.exists() and soundfile.info(job.result).frames == sound.frames else log


def main() -> None:
    job = Job.from_arguments()
    for _ in range(ATTEMPTS):
        with tempfile.TemporaryDirectory() as home:
            complaints = export(job, Path(home))
        if complaints is None:
            return
    raise SystemExit(complaints)


main()
