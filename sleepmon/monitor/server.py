"""The control socket, which only its user and the bed's group can open."""

import asyncio
import logging
import os
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from sleepmon.core.paths import SOCKET, account_name
from sleepmon.monitor.bed import Bed
from sleepmon.monitor.client import socket_address
from sleepmon.monitor.commands import execute_command
from sleepmon.monitor.protocol import MAX_COMMAND_BYTES, Command, Reply, read_command
from sleepmon.recording.files import is_shared

MAX_CLIENTS = 64
MAX_UNREAD_BYTES = 256 * 1024
"""A watcher with this much unread data is dropped. It gets a fresh snapshot when it reconnects."""
REQUEST_TIMEOUT_S = 5.0
LOOKUP_TIMEOUT_S = 1.0

log = logging.getLogger(__name__)


class ControlServer:
    """Serves one command on each connection. Writes are buffered, so a slow client delays nothing else."""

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
        """Listen on the socket. The caller holds the bed's lock, so an existing socket is stale and is replaced."""
        if self._server:
            self._server.close()
        self.path.unlink(missing_ok=True)
        with socket_address(self._folder) as address:
            listener = socket.create_server(address, family=socket.AF_UNIX)
        self.path.chmod(0o660 if is_shared(self._folder) else 0o600)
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
        """Send a snapshot to every watcher."""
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
            line = await asyncio.wait_for(reader.readline(), REQUEST_TIMEOUT_S)
        except ValueError:
            line = bytes(MAX_COMMAND_BYTES + 1)
        command = read_command(line)
        if isinstance(command, Reply):
            return command
        if command.do == "status":
            return execute_command(self._bed, command)
        if command.do != "watch":
            return await self._act(command, _peer_uid(writer))
        if len(self._watchers) >= MAX_CLIENTS:
            return Reply(False, f"A bed takes at most {MAX_CLIENTS} consoles.")
        writer.write(msgspec.json.encode(self._bed.snapshot(whole=True)) + b"\n")
        self._watchers.add(writer)
        await reader.read(1)  # Wait until the watcher disconnects.
        return None

    async def _act(self, command: Command, uid: int) -> Reply:
        if command.do == "stop" and uid not in (0, os.geteuid()):
            return Reply(False, "Permission denied: only the user who started this bed may stop it.")
        reply = execute_command(self._bed, await _with_peer_account(command, uid))
        if command.do == "stop":
            self._on_stop()
        self.broadcast()
        return reply


def _peer_uid(writer: asyncio.StreamWriter) -> int:
    layout = struct.Struct("iII")  # The process, the user and the group.
    credentials = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size)
    return layout.unpack(credentials)[1]


async def _with_peer_account(command: Command, uid: int) -> Command:
    """Set a command's user to the account that the kernel reports for the client.

    The name that the client gives is added only for root and the bed's owner, since staff may share that account.
    """
    try:  # Accounts may come from a directory server, and an alarm must be answered while that is down.
        account = await asyncio.wait_for(asyncio.to_thread(account_name, uid), LOOKUP_TIMEOUT_S)
    except TimeoutError:
        account = f"uid {uid}"
    shared = uid in (0, os.geteuid()) and command.user not in ("", account)
    return msgspec.structs.replace(command, user=f"{account} as {command.user}" if shared else account)
