"""A connection to the broker, on a thread of its own, that comes back by itself."""

import asyncio
import secrets
import sys
import threading
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from sleepmon.mqtt.broker import Broker

if TYPE_CHECKING:
    from paho.mqtt.client import MQTTMessage, MQTTMessageInfo

KEEPALIVE_S = 5
RETRY_S = 1
LEAVE_S = 2.0
MAX_UNREAD = 2000
MAX_UNSENT = 100
"""Of QoS 1. Messages of QoS 0 are dropped while there is no link."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


CONNECTED = Message("", b"", False)
"""Comes from `receive` after each connection."""


class Link:
    """Its session is clean, so no command waits for a monitor that is away."""

    def __init__(self, broker: Broker, topics: Sequence[str], will: Message | None = None) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        self._broker, self._topics = broker, topics
        self.problem = f"no link to the broker {broker.name} yet"
        """Empty while connected."""
        self._unread: asyncio.Queue[Message] = asyncio.Queue()
        self._room = threading.Semaphore(MAX_UNREAD)
        self._last_sent: MQTTMessageInfo | None = None
        # A monitor that restarts takes over its old connection, whose will would otherwise come late.
        client = self._client = Client(CallbackAPIVersion.VERSION2, will.topic if will else secrets.token_hex(10))
        client.username_pw_set(broker.user, broker.password)
        client.reconnect_delay_set(RETRY_S, RETRY_S)
        client.max_queued_messages_set(MAX_UNSENT)
        if broker.tls:
            client.tls_set_context(broker.tls)
        if will:
            client.will_set(will.topic, will.payload, qos=1, retain=will.retained)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_connect_fail = lambda *_: self._fail(sys.exception())
        client.on_disconnect = lambda *_: self._fail("it has gone") if not self.problem else None

    @asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        self._loop = asyncio.get_running_loop()
        self._client.connect_async(self._broker.host, self._broker.port, KEEPALIVE_S)
        self._client.loop_start()
        try:
            yield
        finally:
            await asyncio.to_thread(self._leave)

    def publish(self, topic: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        """Never blocks."""
        self._last_sent = self._client.publish(topic, payload, qos, retain)

    async def receive(self) -> Message:
        message = await self._unread.get()
        if message is not CONNECTED:
            self._room.release()
        return message

    def _leave(self) -> None:
        if self._last_sent and not self.problem:
            with suppress(RuntimeError, ValueError):
                self._last_sent.wait_for_publish(LEAVE_S)
        self._client.disconnect()

    def _fail(self, cause: object) -> None:
        self.problem = f"no link to the broker {self._broker.name}: {cause}"

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._fail(reason)
            return
        self._client.subscribe([(topic, 0) for topic in self._topics])
        self.problem = ""
        self._deliver(CONNECTED)

    def _on_message(self, client: Any, userdata: Any, message: "MQTTMessage") -> None:
        if self._room.acquire(blocking=False):
            self._deliver(Message(message.topic, bytes(message.payload), bool(message.retain)))

    def _deliver(self, message: Message) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._unread.put_nowait, message)
