"""Playing the tones on one speaker, and knowing when that fails."""

import logging
import threading
import time
from collections.abc import Callable

import numpy as np

from sleepmon.alarms import outputs
from sleepmon.alarms.outputs import SoundError, SoundOutput
from sleepmon.alarms.patterns import PATTERNS, TEST_BEEP, TonePattern
from sleepmon.alarms.settings import AlarmSettings
from sleepmon.alarms.tones import render
from sleepmon.core.model import Priority

PROBE_S = 10.0
"""Between alarms a moment of silence is played this often, to find a lost speaker before it is needed."""
SILENCE_S = 0.05
STUCK_S = 15.0

log = logging.getLogger(__name__)


class TonePlayer:
    """Keeps to the output that first worked. While that is missing it plays on the default, and gives a problem."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self.output = ""
        """The name of the output that first worked."""
        self._cards: set[str] = set()
        self._problem = ""

    def play(self, pattern: TonePattern | None, wanted: Callable[[], bool] = lambda: True) -> str:
        """Play a burst, or else a moment of silence. Gives the problem, or an empty string."""
        # The list of outputs may only be out of date, so one failure is tried again with a fresh list.
        for afresh in (True,) if self._problem else (False, True):
            try:
                self._problem = self._play_once(pattern, wanted, afresh)
                break
            except SoundError as error:
                self._problem = str(error)
        return self._problem

    def _play_once(self, pattern: TonePattern | None, wanted: Callable[[], bool], afresh: bool) -> str:
        listed = outputs.list_outputs(afresh=afresh)
        own = self._own_output(listed)
        output = own or next((output for output in listed if output.default), None)
        if output is None:
            raise SoundError("no speaker was found")
        silence = np.zeros(round(SILENCE_S * output.rate_hz), np.float32)
        sound = render(pattern, self._settings.volume, output.rate_hz) if pattern else silence
        playing = outputs.play(sound, output, wanted)
        if own and not self.output:
            self.output = own.name
            log.info("sounding on the output %r", own.name)
        self._cards = self._cards or (playing if own else set())
        # A sound server keeps its one name, and moves the sound to another card with no error.
        if own and not (gone := self._cards - outputs.sound_cards()):
            return ""
        if self.output:
            return f"no speaker: {min(gone) if own else self.output!r} has gone. Plug it in again"
        if self._settings.speaker:
            return "no speaker: alarms.speaker does not name exactly one output. `sleepmon doctor` lists them"
        return f"no speaker is the system's default. If {output.name!r} is heard, name it in alarms.speaker"

    def _own_output(self, listed: list[SoundOutput]) -> SoundOutput | None:
        """The one that the settings or the system choose, unless that is now another than before."""
        same = [output for output in listed if self.output in ("", output.name)]
        if self._settings.speaker:
            number = outputs.named_output(self._settings.speaker, listed)
            chosen = [output for output in same if output.number == number]
        else:
            chosen = [output for output in same if output.default and not output.stand_in]
        return next(iter(chosen or (same if self.output and len(same) == 1 else ())), None)


def speaker_problem(settings: AlarmSettings) -> str:
    """Why the tones would not be heard, or an empty string. It plays a moment of silence to find out."""
    return TonePlayer(settings).play(None)


class Speaker:
    """Sounds a priority until told otherwise, on a thread of its own. It begins with a test beep."""

    def __init__(self, settings: AlarmSettings, clock: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._clock = settings, clock
        self._player = TonePlayer(settings)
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
        self._play(TEST_BEEP)
        due_s = 0.0
        while not self._stopped:
            if self._changed.is_set():
                self._changed.clear()
                due_s = 0.0
            priority, failed = self._priority, self._problem
            if priority and self._clock() >= due_s:
                due_s = self._clock() + PATTERNS[priority].repeat_s
                self._play(PATTERNS[priority])
            else:
                self._play(None)
                if failed and not self._problem:  # The last burst was not heard.
                    due_s = 0.0
            self._changed.wait(min(due_s - self._clock(), PROBE_S) if priority else PROBE_S)

    def _play(self, pattern: TonePattern | None) -> None:
        priority = self._priority
        problem = self._player.play(pattern, lambda: self._priority == priority and not self._stopped)
        if problem != self._problem:
            log.warning("%s", problem or "the speaker works again")
        self._problem, self._heard_from_s = problem, self._clock()
