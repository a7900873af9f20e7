"""Fuzz commands to a bed and states from a broker: `python -m tests.fuzz.control -max_total_time=60`. Needs atheris."""

import logging
import sys
import tempfile
from pathlib import Path

import atheris
import msgspec

with atheris.instrument_imports(include=["sleepmon.monitor", "sleepmon.monitor.mqtt", "sleepmon.console"]):
    from sleepmon.console.app import Console
    from sleepmon.console.glyphs import GLYPHS
    from sleepmon.console.ward import Ward
    from sleepmon.monitor.commands import execute_command
    from sleepmon.monitor.mqtt.feed import BrokerFeed
    from sleepmon.monitor.mqtt.link import Message
    from sleepmon.monitor.mqtt.topics import WavesMessage
    from sleepmon.monitor.protocol import Command, Expected, read_command
    from tests.support.rig import Rig

COMMANDS = [
    Command("ack", "sam"),
    Command("note", "sam", "turned"),
    Command("standby", value=1.5),
    Command("limit", text="apnea_s", value=15),
]


def check(data):
    """Whatever is accepted can be obeyed or drawn. The feed is never opened, so nothing is sent anywhere."""
    if isinstance(command := read_command(data), Command) and command.do != "watch":
        execute_command(rig.bed, command)
        assert not rig.bed.recorder.problem(0)
    ward = Ward(feed)
    for leaf, payload in zip(("waves", "state"), data.split(b"\n"), strict=False):
        if news := feed.take(Message(f"sleepmon/box/bed/{leaf}", payload, False)):
            ward.take(news)
            page = Console(ward, GLYPHS["unicode"])
            ward.take(Expected("another"))
            for key in ("escape", "w", "escape"):
                page.frame(120, 36)
                page.press(key)


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as logs:
        rig, feed = Rig(Path(logs, "bed")), BrokerFeed("mqtt://127.0.0.1", clock=lambda: 0.0)
        for seconds, depth in ((40, 1), (25, 0), (30, 1)):
            rig.breathe(seconds, depth)
            now = rig.bed.snapshot()
            parts = (WavesMessage(now.waves, now.events), msgspec.structs.replace(now, waves={}, run=str(seconds)))
            Path(corpus, f"state{seconds}").write_bytes(b"\n".join(map(msgspec.json.encode, parts)))
        for command in COMMANDS:
            Path(corpus, command.do).write_bytes(msgspec.json.encode(command))
        atheris.Setup([*sys.argv, corpus], check)
        atheris.Fuzz()
