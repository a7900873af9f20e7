"""The console's connection to the beds of every box, through an MQTT broker."""

import asyncio
import math
import secrets
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import msgspec
from msgspec.structs import replace

from sleepmon.config.mqtt import MqttSettings
from sleepmon.monitor.mqtt.broker import Broker
from sleepmon.monitor.mqtt.link import BrokerLink, Message
from sleepmon.monitor.mqtt.topics import MAX_MESSAGE_BYTES, OFFLINE, WavesMessage, parse_topic
from sleepmon.monitor.protocol import MAX_BEDS, Command, Expected, FeedUpdate, Lost, Reply, Snapshot

REPLY_TIMEOUT_S = 5.0
MAX_EXTRA_LATENCY_S = 3.0
"""A state message is discarded as stale if its latency exceeds the lowest seen by this much."""
NAME_CONFLICT_S = 15.0
"""After two monitors have published under one name, the bed counts as lost for this long."""
MAX_CLOCK_DRIFT = 1e-3
"""The most that two boxes' clocks may drift apart, in seconds per second, with a wide margin."""
MAX_NUMBER = 1e12


@dataclass
class _RemoteBed:
    """What the feed knows of one bed."""

    name: str
    topic: str
    traces: WavesMessage = field(default_factory=WavesMessage)
    run: str = ""
    previous_run: str = ""
    conflict_s: float = -math.inf
    offset_s: float = 0.0
    """The local clock minus the bed's clock, on the message with the lowest latency."""
    heard_s: float = 0.0
    stopped: bool = False


class BrokerFeed:
    """A `WardFeed` of the named beds, or all. A retained state shows that a bed exists, and is never displayed."""

    quiet_s = 5.0

    def __init__(self, url: str, beds: Sequence[str] = (), clock: Callable[[], float] = time.monotonic) -> None:
        self._wanted, self._clock = beds, clock
        broker, leaves = Broker(MqttSettings(broker=url)), ("state", "waves", "availability", "reply")
        self._link = BrokerLink(broker, [f"{broker.prefix}/+/+/{leaf}" for leaf in leaves])
        self._beds: dict[tuple[str, str], _RemoteBed] = {}
        self._replies: dict[str, asyncio.Future[Reply]] = {}
        self.ignored = 0

    @property
    def problem(self) -> str:
        return self._link.problem or (f"ignored {self.ignored} malformed messages" if self.ignored else "")

    async def updates(self) -> AsyncIterator[FeedUpdate]:
        async with self._link.opened():
            while True:
                if update := self.take(await self._link.receive()):
                    yield update

    async def send(self, bed: str, command: Command) -> Reply:
        remote = next((remote for remote in self._beds.values() if remote.name == bed), None)
        if remote is None or self._link.problem:
            return Reply(False, self._link.problem or "it has not been heard from")
        command = replace(command, id=secrets.token_hex(8))
        reply = self._replies[command.id] = asyncio.get_running_loop().create_future()
        # QoS 0, or an `ack` could be sent again after a break, and answer an alarm that nobody has seen.
        self._link.publish(f"{remote.topic}/command", msgspec.json.encode(command))
        try:
            return await asyncio.wait_for(reply, REPLY_TIMEOUT_S)
        except TimeoutError:
            return Reply(False, "no answer. The broker's access list may not let you send commands")
        finally:
            del self._replies[command.id]

    def take(self, message: Message) -> FeedUpdate | None:
        """Turn one MQTT message into an update, if it holds one. Malformed messages are counted in `ignored`."""
        topic, payload, retained = message
        if not payload or not (remote := self._remote(topic)):
            return None
        with suppress(ValueError, RecursionError):
            if len(payload) <= MAX_MESSAGE_BYTES:
                return self._read(remote, parse_topic(topic)[2], payload, retained)
        self.ignored += 1
        return None

    def _remote(self, topic: str) -> _RemoteBed | None:
        """Find or add the bed of a topic. Return None if it is not wanted, or if there are too many."""
        box, bed, _ = parse_topic(topic)
        if (box, bed) not in self._beds:
            full = f"{bed}@{box}"
            if len(self._beds) >= MAX_BEDS or (self._wanted and not {bed, full} & set(self._wanted)):
                return None
            # A bed requested by its short name keeps it, unless a bed of another box already has it.
            short = bed in self._wanted and all(remote.name != bed for remote in self._beds.values())
            self._beds[box, bed] = _RemoteBed(bed if short else full, topic.rpartition("/")[0])
        return self._beds[box, bed]

    def _read(self, remote: _RemoteBed, leaf: str, payload: bytes, retained: bool) -> FeedUpdate | None:
        if leaf == "state":
            snapshot = _decode(payload, Snapshot)
            return Expected(remote.name) if retained else self._current(remote, snapshot)
        if retained:
            return None
        if leaf == "waves":
            traces = _decode(payload, WavesMessage)
            remote.traces = WavesMessage(traces.waves, remote.traces.events if traces.events is None else traces.events)
        elif leaf == "reply":
            reply = _decode(payload, Reply)
            if (waiting := self._replies.get(reply.id)) and not waiting.done():
                waiting.set_result(reply)
        elif payload == OFFLINE and not remote.stopped:
            return Lost(remote.name, "its box has left the broker")
        return None

    def _current(self, remote: _RemoteBed, snapshot: Snapshot) -> FeedUpdate | None:
        """Complete a snapshot with its waves, unless it is stale or two monitors share its name.

        Latency is measured against the bed's own running time, so the boxes' wall clocks need not agree.
        """
        now_s = self._clock()
        offset_s = now_s - snapshot.vitals.time_s
        if snapshot.run != remote.run:
            if snapshot.run == remote.previous_run:  # A monitor that has restarted never comes back as its old run.
                remote.conflict_s = now_s
            remote.previous_run, remote.run, remote.offset_s = remote.run, snapshot.run, offset_s
        if now_s - remote.conflict_s < NAME_CONFLICT_S:
            return Lost(remote.name, "two monitors use this name: give each box its own mqtt.box")
        remote.offset_s = min(offset_s, remote.offset_s + MAX_CLOCK_DRIFT * (now_s - remote.heard_s))
        remote.heard_s, remote.stopped = now_s, snapshot.stopping
        if offset_s - remote.offset_s > MAX_EXTRA_LATENCY_S:
            return None
        return replace(
            snapshot, bed=remote.name, waves=remote.traces.waves, events=remote.traces.events or (), views=()
        )


def _decode(payload: bytes, kind: type[Any]) -> Any:
    message = msgspec.json.decode(payload)
    _check_numbers(message)
    return msgspec.convert(message, kind)


def _check_numbers(value: Any) -> None:
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        if isinstance(item, float | int):
            if abs(item) > MAX_NUMBER:
                raise ValueError("a number is out of all range")
        elif item:
            _check_numbers(item)
