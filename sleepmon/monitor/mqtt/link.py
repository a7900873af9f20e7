"""A connection to the broker, which runs on its own thread and reconnects by itself."""

import asyncio
import hashlib
import secrets
import sys
import threading
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from sleepmon.monitor.mqtt.broker import Broker
from sleepmon.monitor.mqtt.topics import OFFLINE, ONLINE

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo

KEEPALIVE_S = 5
RETRY_S = 1
DISCONNECT_TIMEOUT_S = 2.0
ONLINE_RETRY_S = 5.0
"""While the broker refuses messages, `online` is published again this often to test it."""
MAX_UNREAD = 2000
MAX_UNSENT = 100
"""This limits the queue of QoS 1 messages. Those of QoS 0 are dropped while there is no connection."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


CONNECTED = Message("", b"", False)
"""`receive` returns this after each successful connection."""


class BrokerLink:
    """An MQTT client with a clean session, so that the broker queues no commands for a monitor that is offline.

    Given an `availability` topic, it keeps `online` or `offline` there, and counts as working only once the broker has
    accepted `online`. It uses MQTT 5 where it can, because an older broker does not report a refused message.
    """

    def __init__(self, broker: Broker, topics: Sequence[str], availability: str = "") -> None:
        self._broker, self._topics, self._availability = broker, topics, availability
        self.problem = f"no link to the broker {broker.name} yet"
        """Why the connection does not work. It is empty while it does."""
        self._unread: asyncio.Queue[Message] = asyncio.Queue()
        self._unread_slots = threading.Semaphore(MAX_UNREAD)
        self._last_sent: MQTTMessageInfo | None = None
        self._refused = self._closing = False
        self._online_id, self._online_sent_s = 0, 0.0
        self._client = self._new_client(version_5=True)

    def _new_client(self, *, version_5: bool) -> "Client":
        from paho.mqtt.client import Client, MQTTv5, MQTTv311
        from paho.mqtt.enums import CallbackAPIVersion

        self._may_fall_back = version_5
        protocol = MQTTv5 if version_5 else MQTTv311
        client = Client(CallbackAPIVersion.VERSION2, client_id(self._availability), protocol=protocol)
        client.username_pw_set(self._broker.user, self._broker.password)
        client.reconnect_delay_set(RETRY_S, RETRY_S)
        client.max_queued_messages_set(MAX_UNSENT)
        if self._broker.tls:
            client.tls_set_context(self._broker.tls)
        if self._availability:
            client.will_set(self._availability, OFFLINE, qos=1, retain=True)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_message, client.on_publish = self._on_message, self._on_publish
        client.on_connect_fail = lambda *_: self._fail(sys.exception())
        # With no expiry interval, an MQTT 5 session ends with its connection, as a clean one does.
        client.connect_async(self._broker.host, self._broker.port, KEEPALIVE_S)
        return client

    @asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        self._loop = asyncio.get_running_loop()
        self._client.loop_start()
        try:
            yield
        finally:
            self._closing = True
            if self._availability:  # The broker does not publish the will after a clean disconnect.
                self.publish(self._availability, OFFLINE, qos=1, retain=True)
            await asyncio.to_thread(self._disconnect)

    def publish(self, topic: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        """Queue a message without blocking."""
        self._last_sent = self._client.publish(topic, payload, qos, retain)

    async def receive(self) -> Message:
        message = await self._unread.get()
        if message is not CONNECTED:
            self._unread_slots.release()
        return message

    def _disconnect(self) -> None:
        if self._last_sent and self._client.is_connected():
            with suppress(RuntimeError, ValueError):
                self._last_sent.wait_for_publish(DISCONNECT_TIMEOUT_S)
        self._client.disconnect()

    def _fail(self, cause: object) -> None:
        self.problem = f"no link to the broker {self._broker.name}: {cause}"

    def _publish_online(self) -> None:
        if not self._closing:
            self._online_sent_s = time.monotonic()
            self._online_id = self._client.publish(self._availability, ONLINE, 1, retain=True).mid

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._may_fall_back &= reason == "Unsupported protocol version"
        self._refused = reason.is_failure
        if reason.is_failure:
            self._fail(reason)
            return
        self._client.subscribe([(topic, 0) for topic in self._topics])
        if self._availability:
            self._publish_online()
        else:
            self.problem = ""
        self._deliver(CONNECTED)

    def _on_disconnect(self, client: Any, *_: Any) -> None:
        if client is not self._client or self._closing:
            return
        if not self._refused:
            self._fail("it has closed the connection")
        self._refused = False
        if self._may_fall_back:  # An older broker refuses version 5, or hangs up on it.
            client.loop_stop()
            self._client = self._new_client(version_5=False)
            self._client.loop_start()

    def _on_publish(self, client: Any, userdata: Any, message_id: int, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            topics = self._availability.rpartition("/")[0]
            self.problem = f"the broker {self._broker.name} refuses {topics} ({reason}). Check its access list"
        elif message_id == self._online_id:
            self.problem, self._online_id = "", 0
        elif self.problem and self._availability and time.monotonic() - self._online_sent_s > ONLINE_RETRY_S:
            self._publish_online()

    def _on_message(self, client: Any, userdata: Any, message: "MQTTMessage") -> None:
        if self._unread_slots.acquire(blocking=False):
            self._deliver(Message(message.topic, bytes(message.payload), bool(message.retain)))

    def _deliver(self, message: Message) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._unread.put_nowait, message)


def client_id(availability: str) -> str:
    """Return an ID of 23 letters and digits, which every broker must accept. Some reject an ID with a slash.

    A bed's ID is always the same, so a restarted monitor takes over its old connection. Otherwise that connection's
    will would be published after the restart.
    """
    return "sleepmon" + hashlib.sha256(availability.encode() or secrets.token_bytes()).hexdigest()[:15]
