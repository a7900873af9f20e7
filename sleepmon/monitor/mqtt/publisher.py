"""Publishing one bed. Nothing in the monitor waits on it, so losing the broker disturbs nothing."""

import asyncio
import logging
import socket
from collections.abc import Callable
from typing import Protocol

import msgspec
from msgspec.structs import asdict, replace

from sleepmon.config.mqtt import MqttSettings
from sleepmon.core.model import Event
from sleepmon.core.samples import Progress
from sleepmon.monitor.mqtt.broker import Broker
from sleepmon.monitor.mqtt.discovery import announcements
from sleepmon.monitor.mqtt.link import CONNECTED, BrokerLink, Message
from sleepmon.monitor.mqtt.topics import WavesMessage, bed_topic
from sleepmon.monitor.protocol import Command, Reply, Snapshot, read_command
from sleepmon.recording.write import wall_clock

HISTORY_EVERY = 30
"""One `waves` message in this many has the whole history, for consoles that have just connected."""
COMMAND_GAP_S = 0.05

log = logging.getLogger(__name__)


class PublishedBed(Protocol):
    """What the publisher needs of a bed."""

    name: str
    notes: dict[str, str]
    listeners: list[Callable[[Progress], None]]

    def snapshot(self, *, whole: bool = False, stopping: bool = False) -> Snapshot: ...


class Publisher:
    """Publishes a bed's state, waves and alarms, and passes on the commands that the profile accepts."""

    def __init__(self, bed: PublishedBed, execute: Callable[[Command], Reply], settings: MqttSettings) -> None:
        self._bed, self._execute, self._settings, self._broker = bed, execute, settings, Broker(settings)
        self._topic = bed_topic(self._broker.prefix, settings.box or socket.gethostname(), bed.name)
        self._link: BrokerLink | None = None
        self._waves_sent = self._ignored = 0
        self._sent_events: tuple[Event, ...] = ()
        bed.listeners.append(self._on_progress)

    async def run(self) -> None:
        """Publish and take commands until cancelled."""
        link = BrokerLink(self._broker, [f"{self._topic}/command"], f"{self._topic}/availability")
        async with link.opened():
            self._link = link
            try:
                while True:
                    message = await link.receive()
                    if message is CONNECTED:
                        self._announce()
                    else:
                        self._take_command(message)
                        await asyncio.sleep(COMMAND_GAP_S)
            except asyncio.CancelledError:
                # Notify current consoles, and clear the retained state so that later ones do not see a lost bed.
                self._send("state", _state(self._bed.snapshot(stopping=True)), qos=1)
                self._send("state", b"", qos=1, retain=True)
                raise
            finally:
                self._link = None

    def _send(self, leaf: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        if self._link:
            self._link.publish(f"{self._topic}/{leaf}", payload, qos=qos, retain=retain)

    def _on_progress(self, progress: Progress) -> None:
        if self._link is None or not (progress.vitals or progress.alarms or progress.actions):
            return
        if (problem := self._link.problem) != self._bed.notes.get("broker"):
            log.info("%s", problem or f"publishing to {self._broker.name}")
            self._bed.notes["broker"] = problem
        whole = self._waves_sent % HISTORY_EVERY == 0
        snapshot = self._bed.snapshot(whole=whole)
        events = snapshot.events if whole or snapshot.events != self._sent_events else None
        self._waves_sent, self._sent_events = self._waves_sent + 1, snapshot.events
        self._send("waves", msgspec.json.encode(WavesMessage(snapshot.waves, events)))
        self._send("state", _state(snapshot), retain=True)
        for change in progress.alarms:
            clock = wall_clock(snapshot.started + change.time_s)
            self._send("alarms", msgspec.json.encode(asdict(change) | {"clock": clock}), qos=1)

    def _announce(self) -> None:
        """After connecting, send the whole history next, and announce the bed to Home Assistant if that is on."""
        self._waves_sent = 0
        if self._settings.home_assistant and self._link:
            watches, takes_ack = self._bed.snapshot().watches, "ack" in self._settings.accept
            for topic, message in announcements(self._topic, self._bed.name, watches, takes_ack=takes_ack):
                self._link.publish(topic, msgspec.json.encode(message), retain=True)

    def _take_command(self, message: Message) -> None:
        command = read_command(message.payload)
        if isinstance(command, Reply) or message.retained:  # A retained `ack` would answer alarms at every connection.
            self._ignored += 1
            self._bed.notes["commands"] = f"Ignored {self._ignored} malformed or retained MQTT commands."
            return
        if command.do in self._settings.accept:
            reply = self._execute(replace(command, user=f"{command.user or 'someone'} (MQTT)"))
        else:
            reply = Reply(False, f"its profile takes no `{command.do}` from the broker (mqtt.accept)")
        self._send("reply", msgspec.json.encode(replace(reply, id=command.id)))


def _state(snapshot: Snapshot) -> bytes:
    return msgspec.json.encode(replace(snapshot, waves={}, events=(), views=(), night=""))
