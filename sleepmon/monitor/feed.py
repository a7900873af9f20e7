"""The beds of this box, for a console."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

import msgspec

from sleepmon.monitor.client import ANSWER_S, DIED, find_beds, socket_address, why_unreachable
from sleepmon.monitor.protocol import MAX_SNAPSHOT_BYTES, Command, Lost, News, Reply, Snapshot

RETRY_S = 1.0
MAX_WAITING = 256


class LocalFeed:
    """Follows the named beds. With none named it follows all, and those that start later."""

    quiet_s = 3.0
    problem = ""

    def __init__(self, logs: Path, beds: Sequence[str] = ()) -> None:
        self._logs, self._beds = logs, beds

    async def updates(self) -> AsyncIterator[News]:
        news: asyncio.Queue[News] = asyncio.Queue(MAX_WAITING)
        following = asyncio.create_task(self._follow_all(news))
        try:
            while True:
                yield await news.get()
        finally:
            following.cancel()

    async def send(self, bed: str, command: Command) -> Reply:
        try:
            async with asyncio.timeout(ANSWER_S), self._asked(bed, command) as lines:
                return msgspec.json.decode(await lines.readline(), type=Reply)
        except (OSError, ValueError) as error:
            return Reply(False, why_unreachable(error))

    async def _follow_all(self, news: asyncio.Queue[News]) -> None:
        followed: set[str] = set()
        async with asyncio.TaskGroup() as tasks:
            while True:
                for bed in self._beds or await asyncio.to_thread(find_beds, self._logs):
                    if bed not in followed:
                        followed.add(bed)
                        tasks.create_task(self._follow(bed, news))
                await asyncio.sleep(RETRY_S)

    async def _follow(self, bed: str, news: asyncio.Queue[News]) -> None:
        decoder, stopped = msgspec.json.Decoder(Snapshot), False
        while True:
            try:
                async with self._asked(bed, Command("watch")) as lines:
                    while (line := await lines.readline()).endswith(b"\n"):
                        snapshot = decoder.decode(line)
                        stopped = snapshot.stopping
                        await news.put(snapshot)
                await asyncio.sleep(0.1)  # It may only have dropped a console that was slow: ask again before judging.
                continue
            except (OSError, ValueError) as error:
                reason = why_unreachable(error)
            if not stopped or reason == DIED:
                await news.put(Lost(bed, reason))
            await asyncio.sleep(RETRY_S)

    @asynccontextmanager
    async def _asked(self, bed: str, command: Command) -> AsyncIterator[asyncio.StreamReader]:
        with socket_address(self._logs / bed) as address:
            reader, writer = await asyncio.open_unix_connection(address, limit=MAX_SNAPSHOT_BYTES)
        try:
            writer.write(msgspec.json.encode(command) + b"\n")
            yield reader
        finally:
            writer.close()
