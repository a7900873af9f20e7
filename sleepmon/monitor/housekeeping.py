"""Closing, compressing and pruning a bed's finished nights on a background thread."""

import logging
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from sleepmon.core.errors import SleepmonError
from sleepmon.core.locks import lock_holder
from sleepmon.monitor.clock import Clock
from sleepmon.recording.folders import compress_night, plain_tables, prune, recorded_nights
from sleepmon.recording.layout import INFO, SUMMARY
from sleepmon.recording.read import StoredNight
from sleepmon.recording.settings import RecordingSettings
from sleepmon.scoring.close import close_night
from sleepmon.scoring.scored import score_night

log = logging.getLogger(__name__)


def score_again(night: Path) -> dict[str, Any]:
    """Score a night from its waveforms and return its summary. It is also closed, unless it is still being written."""
    stored = StoredNight(night)
    if stored.info.live and stored.summary is None and lock_holder(night.resolve().parent) is not None:
        return score_night(night, rescore=True).summary
    try:
        return close_night(night, rescore=True)
    except OSError as error:
        raise SleepmonError(f"Cannot write to {night}: {error.strerror}. Score a copy of it instead.") from None


class Housekeeper:
    """Tidies the nights of one bed. A step that is interrupted by a kill is repeated at the next start."""

    def __init__(self, bed: Path, settings: RecordingSettings, clock: Clock) -> None:
        self._bed, self._settings, self._clock = bed, settings, clock
        self._began_unix_s = clock.wall() - clock.now()
        self._own: set[Path] = set()
        self._worker = ThreadPoolExecutor(1, "housekeeping")

    def tidy(self, still_open: Collection[Path]) -> None:
        """Start tidying every night except those still open.

        The nights are listed now and not on the thread, because an open one is renamed when the wall clock is set.
        """
        self._own.update(still_open)
        self._worker.submit(self._tidy, [night for night in recorded_nights(self._bed) if night not in still_open])

    def wait(self) -> None:
        """Block until the work submitted so far is done."""
        self._worker.submit(lambda: None).result()

    def close(self) -> None:
        """Finish the work submitted so far, and end the thread."""
        self._worker.shutdown()

    def _tidy(self, nights: list[Path]) -> None:
        for night in nights:
            try:
                if (night / INFO).exists() and not (night / SUMMARY).exists():
                    # A night left open by an earlier run lacks the events under way when that run died.
                    close_night(night, rescore=night not in self._own)
                    log.info("closed %s", night)
                if plain_tables(night):
                    compress_night(night)
            except Exception:
                log.exception("cannot close %s", night)
            self._own.discard(night)
        # Age is measured on the monotonic clock too, so that setting the wall clock forward prunes nothing.
        unix_s = min(self._clock.wall(), self._began_unix_s + self._clock.now())
        try:
            for night in prune(self._bed, self._settings, unix_s):
                log.info("pruned %s", night)
        except OSError:
            log.exception("cannot prune")
