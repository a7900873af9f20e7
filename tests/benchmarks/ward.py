"""From an alarm to the console's screen, for many beds through a real broker."""

import asyncio
import multiprocessing
import random
import time

import numpy as np
from msgspec.structs import replace

from sleepmon.config.mqtt import MqttSettings
from sleepmon.console.app import Console
from sleepmon.console.glyphs import GLYPHS
from sleepmon.console.terminal import TerminalApp
from sleepmon.console.ward import Ward
from sleepmon.core.model import Alarm, AlarmChange
from sleepmon.core.samples import Progress
from sleepmon.monitor.mqtt.feed import BrokerFeed
from sleepmon.monitor.mqtt.publisher import Publisher
from tests.benchmarks.measure import Result, scratch
from tests.support.mosquitto import Mosquitto
from tests.support.rig import Rig

BEDS, SECONDS = 200, 45


class StandIn:
    """Gives a real bed's snapshots to a real publisher, with an alarm now and then that says when it was raised."""

    def __init__(self, name, snapshots):
        self.name, self.notes, self.listeners = name, {}, []
        self._snapshots, self._alarms, self._second = snapshots, (), 0

    def snapshot(self, *, whole=False, stopping=False):
        usual = self._snapshots[whole]
        return replace(usual, bed=self.name, vitals=replace(usual.vitals, time_s=self._second), alarms=self._alarms)

    async def live(self):
        began = time.monotonic() + random.random()
        for self._second in range(SECONDS + 10):
            await asyncio.sleep(began + self._second - time.monotonic())
            raising = not self._alarms and self._second > 8 and random.random() < 0.1
            self._alarms = (Alarm("apnea", "high", "", time.monotonic()),) if raising else ()
            changes = [AlarmChange(self._second, "apnea", "high", "raised")] * raising
            self.listeners[0](Progress(vitals=[self._snapshots[0].vitals], alarms=changes))


def publish_all(url):
    rig = Rig(scratch() / "bed")
    rig.breathe(3600, step_s=4)
    snapshots = [rig.bed.snapshot(), rig.bed.snapshot(whole=True)]

    async def run():
        beds = [StandIn(f"bed{n}", snapshots) for n in range(BEDS)]
        links = [asyncio.create_task(Publisher(bed, print, MqttSettings(broker=url)).run()) for bed in beds]
        await asyncio.gather(*(bed.live() for bed in beds), *links)

    asyncio.run(run())


class TimedConsole(TerminalApp):
    def __init__(self, ward):
        super().__init__(Console(ward, GLYPHS["unicode"]))
        self.ward, self.delays_s = ward, {}

    def draw(self):
        super().draw()
        self.call_after_refresh(self._drawn, [alarm for bed in self.ward.beds.values() for alarm in bed.alarms])

    def _drawn(self, alarms):
        for alarm in alarms:
            self.delays_s.setdefault((alarm.name, alarm.raised_s), time.monotonic() - alarm.raised_s)


def through_broker():
    broker = Mosquitto(scratch())
    beds = multiprocessing.get_context("spawn").Process(target=publish_all, args=(broker.url,))
    beds.start()

    async def watch():
        console = TimedConsole(Ward(BrokerFeed(broker.url)))
        async with console.run_test(size=(200, 60)):
            await asyncio.sleep(SECONDS)
        return console

    try:
        console = asyncio.run(watch())
    finally:
        beds.kill()
        broker.stop()
    delays_s = [delay_s for (name, _), delay_s in console.delays_s.items() if name == "apnea"]
    yield Result("beds on the console", len(console.ward.beds), least=BEDS)
    yield Result("beds wrongly shown as lost", len(console.delays_s) - len(delays_s), most=0)
    yield Result(f"alarm to screen, 99th percentile of {len(delays_s)}: seconds", np.percentile(delays_s, 99), most=1)
