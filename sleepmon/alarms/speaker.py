"""Playing the tones through PortAudio, and knowing when that fails."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepmon.alarms.patterns import PATTERNS, TEST_BEEP
from sleepmon.alarms.settings import AlarmSettings
from sleepmon.alarms.tones import RATE_HZ, render
from sleepmon.model import Priority

PROBE_S = 10.0
"""Between alarms a moment of silence is played this often, to find a lost speaker before it is needed."""
STUCK_S = 15.0
CHUNK = RATE_HZ // 10
"""An acknowledgement cuts a burst short within one chunk."""

log = logging.getLogger(__name__)


def play(sound: NDArray[np.float32], device: str, wanted: Callable[[], bool] = lambda: True) -> str:
    """Play to the end, or until no longer wanted. Gives the problem, or an empty string."""
    try:
        import sounddevice
    except OSError:
        return "PortAudio is not installed (Debian: apt install libportaudio2)"
    try:
        with sounddevice.OutputStream(RATE_HZ, device=device or None, channels=1, dtype="float32") as stream:
            for start in range(0, sound.size, CHUNK):
                if not wanted():
                    break
                stream.write(sound[start : start + CHUNK])
                if not stream.active:  # A device that goes in mid-stream raises nothing.
                    raise sounddevice.PortAudioError("it stopped")
    except (sounddevice.PortAudioError, ValueError) as error:
        _forget_devices(sounddevice)
        return "no speaker was found" if "device -1" in str(error) else f"no speaker works: {error}".splitlines()[0]
    return ""


def _forget_devices(sounddevice: Any) -> None:
    """PortAudio lists devices only as it starts, so restart it to see one that has been plugged in since."""
    try:
        sounddevice._terminate()
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        log.warning("cannot restart PortAudio: %s", error)


class Speaker:
    """Sounds a priority until told otherwise, on a thread of its own. It begins with a test beep."""

    def __init__(self, settings: AlarmSettings, clock: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._clock = settings, clock
        self._priority: Priority | None = None
        self._problem = ""
        self._heard_from_s = clock()
        self._changed = threading.Event()
        self._stopped = False
        self._thread = threading.Thread(target=self._run, name="speaker", daemon=True)

    @property
    def problem(self) -> str:
        stuck = self._settings.sound and self._clock() - self._heard_from_s > PROBE_S + STUCK_S
        return "the speaker does not respond" if stuck else self._problem

    def start(self) -> None:
        if self._settings.sound:
            self._thread.start()

    def stop(self) -> None:
        self._stopped = True
        self._changed.set()
        if self._thread.is_alive():
            self._thread.join(2)

    def sound(self, priority: Priority | None, *, again: bool = False) -> None:
        """`again` starts a burst now, for a new alarm of the priority that is already sounding."""
        if again or priority != self._priority:
            self._priority = priority
            self._changed.set()

    def _run(self) -> None:
        self._play(render(TEST_BEEP, self._settings.volume))
        due_s = 0.0
        while not self._stopped:
            if self._changed.is_set():
                self._changed.clear()
                due_s = 0.0
            priority = self._priority
            if priority and (self._problem or self._clock() >= due_s):
                due_s = self._clock() + PATTERNS[priority].repeat_s
                self._play(render(PATTERNS[priority], self._settings.volume))
            else:
                self._play(np.zeros(CHUNK // 2, np.float32))
            self._changed.wait(min(due_s - self._clock(), PROBE_S) if priority else PROBE_S)

    def _play(self, sound: NDArray[np.float32]) -> None:
        priority = self._priority
        problem = play(sound, self._settings.speaker, lambda: self._priority == priority and not self._stopped)
        if problem != self._problem:
            log.warning("%s", problem or "the speaker works again")
        self._problem, self._heard_from_s = problem, self._clock()
