"""The sound outputs of this box, through PortAudio."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CARDS = Path("/proc/asound")
CHUNK_S = 0.1
"""An acknowledgement cuts a burst short within one chunk."""


class SoundError(Exception):
    """Says why nothing can be played."""


class SoundOutput(NamedTuple):
    number: int
    name: str
    """Without the number of its card, which changes when it is plugged in again."""
    rate_hz: int
    default: bool
    """PortAudio plays here unless told otherwise."""
    stand_in: bool
    """It is the default only because the system's own is missing, and PortAudio took the first that it found."""


def list_outputs(*, afresh: bool = False) -> list[SoundOutput]:
    """PortAudio looks for devices only as it starts. `afresh` starts it again, to see what has changed."""
    library = _library()
    try:
        if afresh and library._initialized:
            library._terminate()
        if not library._initialized:
            library._initialize()
        default = library.default.device[1]
        return [
            SoundOutput(
                number,
                re.sub(r"\((plug)?hw:\d+,(\d+)\)$", r"(device \2)", device["name"]),
                round(device["default_samplerate"]),
                number == default,
                number == default
                and device["name"] != "default"
                and library.query_hostapis(device["hostapi"])["name"] == "ALSA",
            )
            for number, device in enumerate(library.query_devices())
            if device["max_output_channels"]
        ]
    except library.PortAudioError as error:
        raise SoundError(f"PortAudio does not start, perhaps for want of a sound server: {_line(error)}") from None


def named_output(words: str, listed: list[SoundOutput]) -> int | None:
    """The number of the output that is listed under this name, or else of the one whose full name has these words."""
    if len(exact := [output for output in listed if output.name == words]) == 1:
        return exact[0].number
    with suppress(ValueError):
        return _library().query_devices(words, "output")["index"]
    return None


def play(sound: NDArray[np.float32], output: SoundOutput, wanted: Callable[[], bool]) -> set[str]:
    """Play to the end, or until no longer wanted. Gives the sound cards that were playing meanwhile."""
    library, chunk = _library(), round(CHUNK_S * output.rate_hz)
    try:
        with library.OutputStream(output.rate_hz, device=output.number, channels=1, dtype="float32") as stream:
            for start in range(0, sound.size, chunk):
                if not wanted():
                    break
                stream.write(sound[start : start + chunk])
                if not stream.active:  # A device that goes in mid-stream raises nothing.
                    raise library.PortAudioError("it stopped")
            return sound_cards(playing=True)
    except (library.PortAudioError, ValueError) as error:
        raise SoundError(f"no speaker works: {_line(error)}") from None


def sound_cards(*, playing: bool = False) -> set[str]:
    """The kernel's names for the cards that are plugged in, or only for those that are playing."""
    names = set()
    for card in CARDS.glob("card[0-9]*"):
        with suppress(OSError):
            if not playing or any(file.read_text().strip() != "closed" for file in card.glob("pcm*p/sub*/status")):
                names.add((card / "id").read_text().strip())
    return names


def _library() -> Any:
    """sounddevice starts PortAudio as the last step of being imported. If that fails it is kept, to try again."""
    if "sounddevice" not in sys.modules:
        spec = find_spec("sounddevice")
        assert spec and spec.loader
        library = module_from_spec(spec)
        try:
            spec.loader.exec_module(library)
        except OSError:
            raise SoundError("PortAudio is not installed (Debian: apt install libportaudio2)") from None
        except library.PortAudioError:
            pass
        sys.modules["sounddevice"] = library
    return sys.modules["sounddevice"]


def _line(error: Exception) -> str:
    return str(error).partition("\n")[0]
