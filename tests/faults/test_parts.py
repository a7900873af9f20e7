"""Faults inside the monitor and on its disk, on a fake clock."""

import asyncio
import os
import shutil
import socket
import threading

import numpy as np
import pytest

from sleepmon.core.samples import Fact, Rows, Signals
from sleepmon.monitor.client import socket_address
from sleepmon.monitor.feed import LocalFeed
from sleepmon.monitor.protocol import Command
from sleepmon.monitor.server import ControlServer
from sleepmon.scoring.scorer import Scorer
from sleepmon.sensors.joints.sensor import JointSensor
from sleepmon.sensors.waveform.sensor import WaveformSensor
from sleepmon.simulate.pressure import PressureScene
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.vitals.respiration.tracker import BreathTracker
from tests.support.command import eventually


def fail(*_, **__):
    raise ZeroDivisionError("a bug")


def spin(*_):
    while True:
        threading.Event().wait(0.01)


def one_sample(rig, later_s=0.0):
    return Rows(np.array([rig.clock.seconds + later_s + 0.01]), np.zeros((1, 1)), ("chest",))


@pytest.mark.parametrize(("part", "method"), [(WaveformSensor, "feed"), (BreathTracker, "advance"), (Scorer, "feed")])
def test_an_exception_is_an_alarm_and_the_part_starts_again(rig, monkeypatch, part, method):
    rig.breathe(40)
    with monkeypatch.context() as patch:
        patch.setattr(part, method, fail)
        rig.breathe(10)
        assert (rig.alarms, rig.bed.snapshot().vitals.breathing_rate) == ({"monitor_fault", "signal_lost"}, None)
    rig.breathe(40)
    assert (rig.alarms, round(rig.bed.snapshot().vitals.breathing_rate)) == (set(), 15)
    rig.breathe(23, depth=0)
    assert rig.alarms == {"apnea"}
    assert [row.time_s for row in rig.nights[0].vitals()] == list(range(1, 114))


def test_a_sensor_that_hangs_is_ended_and_replaced(rig, monkeypatch):
    rig.breathe(40)
    threads, hung = threading.active_count(), threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr(WaveformSensor, "feed", lambda *_: spin(hung.set()))
        rig.bed.inputs.offer(["waveform"], one_sample(rig))
        hung.wait()
    rig.breathe(7, depth=None)
    assert rig.alarms == {"monitor_fault", "signal_lost"}
    rig.breathe(40)
    assert (rig.alarms, round(rig.bed.snapshot().vitals.breathing_rate)) == (set(), 15)
    eventually(lambda: threading.active_count() <= threads)


@pytest.mark.parametrize("bug", [fail, spin])
def test_joint_tracking_never_delays_an_alarm(make_rig, monkeypatch, bug):
    monkeypatch.setattr(JointSensor, "feed", bug)
    rig = make_rig(profile="pressure-bed")
    scene = PressureScene(Sleeper([("breathing", 40), ("central", 22)]), rig.profile)
    for sample in scene.samples():
        rig.bed.inputs.offer(["pressure", "joints"], sample)
        rig.bed.inputs.workers["pressure"].wait()
        if sample.times[-1] >= rig.clock.seconds + 1:
            rig.breathe(1, depth=None)
    assert rig.alarms == {"apnea", "monitor_fault"}
    monkeypatch.undo()
    rig.breathe(7, depth=None)  # Ends the last thread that hangs.


def test_overload_drops_old_samples_and_says_so(rig, monkeypatch):
    fed, busy, go_on = [], threading.Event(), threading.Event()

    def slow_feed(_, rows):
        fed.append(rows.times[0])
        busy.set()
        go_on.wait()

    monkeypatch.setattr(WaveformSensor, "feed", slow_feed)
    for n in range(40):
        rig.bed.inputs.offer(["waveform"], one_sample(rig, n / 10))
        busy.wait()
    go_on.set()
    rig.bed.inputs.workers["waveform"].wait()
    assert fed[-1] - fed[1] <= 1 < fed[1] - fed[0]
    assert rig.bed.snapshot().sources[0].dropped == 40 - len(fed)
    assert "Overloaded: dropping frames to keep up." in rig.bed.snapshot().notes


def test_a_minute_at_a_standstill_is_recorded_as_no_signal_and_is_an_alarm(rig):
    rig.breathe(40)
    rig.clock.seconds += 60
    rig.breathe(1)
    assert (rig.alarms, rig.bed.snapshot().vitals.breathing_rate) == ({"monitor_fault", "no_breathing_found"}, None)
    assert {row.state for row in rig.nights[0].vitals()[44:99]} == {"no_signal"}


def test_a_write_that_blocks_is_an_alarm_and_holds_nothing_back(rig):
    rig.breathe(40)
    vitals = rig.nights[0].path("vitals")
    kept = vitals.rename(vitals.with_name("kept"))
    os.mkfifo(vitals)
    rig.breathe(25, depth=0, wait_for_disk=False)
    assert rig.alarms == {"apnea", "recording_failed"}
    fifo = vitals.rename(vitals.with_name("fifo"))
    kept.rename(vitals)
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    rig.breathe(3, depth=0)
    os.close(reader)
    assert rig.alarms == {"apnea"}
    assert [row.time_s for row in rig.nights[0].vitals()] == list(range(1, 69))


def test_a_folder_that_cannot_be_written_is_an_alarm_until_it_can(rig):
    rig.breathe(40)
    away = rig.folder.rename(rig.folder.with_name("away"))
    rig.folder.touch()
    rig.breathe(25, depth=0)
    assert rig.alarms == {"apnea", "recording_failed"}
    rig.folder.unlink()
    away.rename(rig.folder)
    rig.breathe(2, depth=0)
    assert rig.alarms == {"apnea"}
    assert len(rig.nights[0].vitals()) == 67


def test_a_night_folder_that_is_deleted_comes_back(rig):
    rig.breathe(5)
    shutil.rmtree(rig.nights[0].folder)
    rig.breathe(2)
    assert [row.time_s for row in rig.nights[0].vitals()] == [6, 7]


async def test_a_client_that_never_reads_is_dropped_and_one_that_breaks_us_is_a_fault(rig, monkeypatch):
    server, feed = ControlServer(rig.bed, rig.folder, fail), LocalFeed(rig.folder.parent)
    await server.open()
    rig.breathe(10)
    with socket.socket(socket.AF_UNIX) as stalled, socket_address(rig.folder) as address:
        stalled.connect(address)
        stalled.sendall(b'{"do": "watch"}\n')
        assert (await feed.send("a1", Command("status"))).ok
        for _ in range(2000):
            server.broadcast()
        assert not rig.bed.inputs.workers["waveform"].watched
        await asyncio.sleep(0)
    assert not (await feed.send("a1", Command("stop"))).ok
    rig.breathe(1)
    assert rig.alarms == {"monitor_fault"}
    assert (await feed.send("a1", Command("ack"))).ok
    await server.close()


@pytest.mark.parametrize(("part", "method", "position"), [(WaveformSensor, "feed", None), (Scorer, "feed", "sitting")])
def test_what_a_sensor_has_said_lasts_as_long_as_the_sensor_does(rig, monkeypatch, part, method, position):
    rig.bed.pipeline.feed("waveform", Signals(np.zeros(1), {"breathing": np.zeros(1)}, (Fact(0, "bed", "sitting"),)))
    rig.breathe(5)
    with monkeypatch.context() as patch:
        patch.setattr(part, method, fail)
        rig.breathe(1)
    rig.breathe(30)
    assert rig.bed.snapshot().vitals.position == position
