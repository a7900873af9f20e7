"""A night that is never written. It passes through the same text as a night folder, so it gives the same numbers."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from sleepmon.core.samples import Progress
from sleepmon.recording.layout import NightInfo
from sleepmon.recording.read import BLOCK_BYTES, StoredNight
from sleepmon.recording.write import NightWriter


class _UnflushedWriter(NightWriter):
    def blocks(self, name: str) -> Iterator[bytes]:
        """A table's header, and then its rows in blocks of whole lines."""
        if name in self._headers:
            yield self._headers[name]
            rows, start = self._pending[name], 0
            while start < len(rows):
                end = rows.find(b"\n", start + BLOCK_BYTES) + 1 or len(rows)
                yield bytes(rows[start:end])
                start = end


class MemoryNight(StoredNight):
    """Reads as a night folder does. It has no summary, as it is never closed."""

    def __init__(self, info: NightInfo, channels: Sequence[str], steps: Iterable[Progress]) -> None:
        self.folder, self.info = Path("(memory)"), info
        self._writer = _UnflushedWriter(self.folder, info, channels)
        for progress in steps:
            self._writer.add(progress)

    def _blocks(self, name: str) -> Iterator[bytes]:
        return self._writer.blocks(name)
