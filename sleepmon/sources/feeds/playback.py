"""A file or a simulation, played in real time."""

from collections.abc import Iterable, Iterator

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Frame, Rows, Sample
from sleepmon.sources.feeds.base import Feed, FeedLink
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.timestamps import MAX_LAG_S

_TICK_S = 0.05


class Playback(Feed):
    """Yields each sample at its time. Late samples are dropped, since playing more slowly would falsify the rates."""

    reconnects = False

    def __init__(self, link: FeedLink, samples: Iterable[Sample], guard: PictureGuard | None = None) -> None:
        super().__init__(link)
        self._samples = samples
        self._guard = guard

    def read(self) -> Iterator[Sample]:
        origin_s = None
        for sample in self._samples:
            if isinstance(sample, Rows) and not len(sample.times):
                continue
            if origin_s is None:
                origin_s = self.link.clock() - (sample.time_s if isinstance(sample, Frame) else sample.times[0])
            if isinstance(sample, Frame):
                yield from self._play_frame(Frame(origin_s + sample.time_s, sample.image))
            else:
                yield from self._play_rows(Rows(origin_s + sample.times, sample.values, sample.names))
            if self.link.stopping.is_set():
                return
        raise SleepmonError("The recording has ended. Stop the monitor, or start it on another source.")

    def _play_frame(self, frame: Frame) -> Iterator[Frame]:
        link = self.link
        while (early_s := frame.time_s - link.clock()) > 0:
            if link.stopping.wait(min(early_s, _TICK_S)):
                return
        if early_s < -MAX_LAG_S:
            self._drop(1)
        elif self._guard and not self._guard.passes(frame):
            link.problem = self._guard.problem
        else:
            yield frame

    def _play_rows(self, rows: Rows) -> Iterator[Rows]:
        done = 0
        while True:
            now_s = self.link.clock()
            fresh = max(done, int(rows.times.searchsorted(now_s - MAX_LAG_S)))
            if fresh > done:
                self._drop(fresh - done)
            done = int(rows.times.searchsorted(now_s, side="right"))
            if done > fresh:
                yield Rows(rows.times[fresh:done], rows.values[fresh:done], rows.names)
            if done == len(rows.times) or self.link.stopping.wait(_TICK_S):
                return

    def _drop(self, count: int) -> None:
        self.link.dropped += count
        self.link.problem = "This computer cannot play the recording in real time. Use `sleepmon analyze`."
