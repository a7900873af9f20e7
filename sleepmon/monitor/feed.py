"""The console's connection to the monitors on this box, through their control sockets."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

import msgspec

from sleepmon.monitor.client import DIED, REPLY_TIMEOUT_S, find_beds, socket_address, why_unreachable
from sleepmon.monitor.protocol import MAX_SNAPSHOT_BYTES, Command, FeedUpdate, Lost, Reply, Snapshot

RETRY_S = 1.0
MAX_QUEUED = 256


class LocalFeed:
    """A `WardFeed` of the named beds. If none is named it follows every bed, including those that start later."""

    quiet_s = 3.0
    problem = ""

    def __init__(self, logs: Path, beds: Sequence[str] = ()) -> None:
        self._logs, self._beds = logs, beds

    async def updates(self) -> AsyncIterator[FeedUpdate]:
        queue: asyncio.Queue[FeedUpdate] = asyncio.Queue(MAX_QUEUED)
        following = asyncio.create_task(self._follow_all(queue))
        try:
            while True:
                yield await queue.get()
        finally:
            following.cancel()

    async def send(self, bed: str, command: Command) -> Reply:
        try:
            async with asyncio.timeout(REPLY_TIMEOUT_S), self._request(bed, command) as lines:
                return msgspec.json.decode(await lines.readline(), type=Reply)
        except (OSError, ValueError) as error:
            return Reply(False, why_unreachable(error))

    async def _follow_all(self, queue: asyncio.Queue[FeedUpdate]) -> None:
        followed: set[str] = set()
        async with asyncio.TaskGroup() as tasks:
            while True:
                for bed in self._beds or await asyncio.to_thread(find_beds, self._logs):
                    if bed not in followed:
                        followed.add(bed)
                        tasks.create_task(self._follow(bed, queue))
                await asyncio.sleep(RETRY_S)

    async def _follow(self, bed: str, queue: asyncio.Queue[FeedUpdate]) -> None:
        decoder, stopped = msgspec.json.Decoder(Snapshot), False
        while True:
            try:
                async with self._request(bed, Command("watch")) as lines:
                    while (line := await lines.readline()).endswith(b"\n"):
                        snapshot = decoder.decode(line)
                        stopped = snapshot.stopping
                        await queue.put(snapshot)
                await asyncio.sleep(0.1)  # The monitor may only have dropped a slow console, so reconnect first.
                continue
            except (OSError, ValueError) as error:
                reason = why_unreachable(error)
            if not stopped or reason == DIED:
                await queue.put(Lost(bed, reason))
            await asyncio.sleep(RETRY_S)

    @asynccontextmanager
    async def _request(self, bed: str, command: Command) -> AsyncIterator[asyncio.StreamReader]:
        """Connect to a bed's monitor, send a command, and give the stream of its answer."""
        with socket_address(self._logs / bed) as address:
            reader, writer = await asyncio.open_unix_connection(address, limit=MAX_SNAPSHOT_BYTES)
        try:
            writer.write(msgspec.json.encode(command) + b"\n")
            yield reader
        finally:
            writer.close()
