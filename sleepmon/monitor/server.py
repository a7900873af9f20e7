"""The control socket, which only its user can open."""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from sleepmon.monitor.bed import Bed
from sleepmon.monitor.client import SOCKET, socket_address
from sleepmon.monitor.commands import obey
from sleepmon.monitor.protocol import MAX_COMMAND_BYTES, Reply, read_command

MAX_CLIENTS = 64
MAX_UNREAD_BYTES = 256 * 1024
"""A watcher this far behind is dropped. It gets the present when it reconnects."""
REQUEST_S = 5.0

log = logging.getLogger(__name__)


class ControlServer:
    """A connection carries one command. Nothing waits on a client, so a slow one holds nobody back."""

    def __init__(self, bed: Bed, folder: Path, on_stop: Callable[[], None]) -> None:
        self._bed, self._folder, self._on_stop = bed, folder, on_stop
        self.path = folder / SOCKET
        self._clients: set[asyncio.StreamWriter] = set()
        self._watchers: set[asyncio.StreamWriter] = set()
        self._server: asyncio.Server | None = None

    @property
    def listening(self) -> bool:
        return self._server is not None and self._server.is_serving()

    async def open(self) -> None:
        """The caller holds the bed's lock, so a socket that is already there is a dead monitor's."""
        if self._server:
            self._server.close()
        self.path.unlink(missing_ok=True)
        with socket_address(self._folder) as address:
            listener = socket.create_server(address, family=socket.AF_UNIX)
        self.path.chmod(0o600)
        self._server = await asyncio.start_unix_server(self._serve, sock=listener, limit=MAX_COMMAND_BYTES)

    async def close(self) -> None:
        self.broadcast(stopping=True)
        with suppress(OSError):
            self.path.unlink()
        if self._server:
            self._server.close()
        for client in self._clients:
            client.close()
        await asyncio.sleep(0.05)  # Lets the last snapshot go out.

    def broadcast(self, *, stopping: bool = False) -> None:
        for worker in self._bed.inputs.workers.values():
            worker.watched = bool(self._watchers)
        if not self._watchers:
            return
        line = msgspec.json.encode(self._bed.snapshot(stopping=stopping)) + b"\n"
        for watcher in list(self._watchers):
            if watcher.is_closing() or watcher.transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
                self._watchers.discard(watcher)
                watcher.transport.abort()
            else:
                watcher.write(line)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        try:
            if reply := await self._answer(reader, writer):
                writer.write(msgspec.json.encode(reply) + b"\n")
        except (ConnectionError, TimeoutError, asyncio.CancelledError):
            pass
        except Exception as error:
            log.exception("serving a client failed")
            self._bed.fault(f"serving a client failed ({type(error).__name__})")
        finally:
            self._clients.discard(writer)
            self._watchers.discard(writer)
            writer.close()

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> Reply | None:
        try:
            line = await asyncio.wait_for(reader.readline(), REQUEST_S)
        except ValueError:
            line = bytes(MAX_COMMAND_BYTES + 1)
        command = read_command(line)
        if isinstance(command, Reply):
            return command
        if command.do != "watch":
            if command.do == "stop":
                self._on_stop()
            reply = obey(self._bed, command)
            if command.do != "status":
                self.broadcast()
            return reply
        if len(self._watchers) >= MAX_CLIENTS:
            return Reply(False, f"A bed takes at most {MAX_CLIENTS} consoles.")
        writer.write(msgspec.json.encode(self._bed.snapshot(whole=True)) + b"\n")
        self._watchers.add(writer)
        await reader.read(1)  # Until it hangs up.
        return None
