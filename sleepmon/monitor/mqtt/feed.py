"""The beds of every box, from a broker, for a console."""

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
from sleepmon.monitor.protocol import MAX_BEDS, Command, Expected, Lost, News, Reply, Snapshot

ANSWER_S = 5.0
LATE_S = 3.0
"""A state that took this much longer than the quickest one is not current."""
DISPUTE_S = 15.0
DRIFT = 1e-3
"""How fast two boxes' clocks may draw apart, with a wide margin."""
LARGEST_NUMBER = 1e12


@dataclass
class _Remote:
    name: str
    topic: str
    traces: WavesMessage = field(default_factory=WavesMessage)
    run: str = ""
    former_run: str = ""
    disputed_s: float = -math.inf
    lead_s: float = 0.0
    """Our clock less the bed's, on its quickest message."""
    heard_s: float = 0.0
    stopped: bool = False


class BrokerFeed:
    """Follows the named beds, or all. A retained state only says that a bed exists: it is never shown."""

    quiet_s = 5.0

    def __init__(self, url: str, beds: Sequence[str] = (), clock: Callable[[], float] = time.monotonic) -> None:
        self._wanted, self._clock = beds, clock
        broker, leaves = Broker(MqttSettings(broker=url)), ("state", "waves", "availability", "reply")
        self._link = BrokerLink(broker, [f"{broker.prefix}/+/+/{leaf}" for leaf in leaves])
        self._beds: dict[tuple[str, str], _Remote] = {}
        self._replies: dict[str, asyncio.Future[Reply]] = {}
        self.ignored = 0

    @property
    def problem(self) -> str:
        return self._link.problem or (f"ignored {self.ignored} malformed messages" if self.ignored else "")

    async def updates(self) -> AsyncIterator[News]:
        async with self._link.opened():
            while True:
                if news := self.take(await self._link.receive()):
                    yield news

    async def send(self, bed: str, command: Command) -> Reply:
        remote = next((remote for remote in self._beds.values() if remote.name == bed), None)
        if remote is None or self._link.problem:
            return Reply(False, self._link.problem or "it has not been heard from")
        command = replace(command, id=secrets.token_hex(8))
        reply = self._replies[command.id] = asyncio.get_running_loop().create_future()
        # QoS 0, or an `ack` could be sent again after a break, and answer an alarm that nobody has seen.
        self._link.publish(f"{remote.topic}/command", msgspec.json.encode(command))
        try:
            return await asyncio.wait_for(reply, ANSWER_S)
        except TimeoutError:
            return Reply(False, "no answer. The broker's access list may not let you send commands")
        finally:
            del self._replies[command.id]

    def take(self, message: Message) -> News | None:
        """The news in one message. A malformed one is counted."""
        topic, payload, retained = message
        if not payload or not (remote := self._remote(topic)):
            return None
        with suppress(ValueError, RecursionError):
            if len(payload) <= MAX_MESSAGE_BYTES:
                return self._read(remote, parse_topic(topic)[2], payload, retained)
        self.ignored += 1
        return None

    def _remote(self, topic: str) -> _Remote | None:
        box, bed, _ = parse_topic(topic)
        if (box, bed) not in self._beds:
            full = f"{bed}@{box}"
            if len(self._beds) >= MAX_BEDS or (self._wanted and not {bed, full} & set(self._wanted)):
                return None
            # A bed asked for by its short name goes by it, unless another box has one of that name too.
            short = bed in self._wanted and all(remote.name != bed for remote in self._beds.values())
            self._beds[box, bed] = _Remote(bed if short else full, topic.rpartition("/")[0])
        return self._beds[box, bed]

    def _read(self, remote: _Remote, leaf: str, payload: bytes, retained: bool) -> News | None:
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

    def _current(self, remote: _Remote, snapshot: Snapshot) -> News | None:
        """Age is judged by the bed's own running time, so the boxes' wall clocks need not agree."""
        now_s = self._clock()
        lead_s = now_s - snapshot.vitals.time_s
        if snapshot.run != remote.run:
            if snapshot.run == remote.former_run:  # A monitor that has restarted never comes back as its old run.
                remote.disputed_s = now_s
            remote.former_run, remote.run, remote.lead_s = remote.run, snapshot.run, lead_s
        if now_s - remote.disputed_s < DISPUTE_S:
            return Lost(remote.name, "two monitors use this name: give each box its own mqtt.box")
        remote.lead_s = min(lead_s, remote.lead_s + DRIFT * (now_s - remote.heard_s))
        remote.heard_s, remote.stopped = now_s, snapshot.stopping
        if lead_s - remote.lead_s > LATE_S:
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
            if abs(item) > LARGEST_NUMBER:
                raise ValueError("a number is out of all range")
        elif item:
            _check_numbers(item)
