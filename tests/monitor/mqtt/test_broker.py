"""Beds on fake clocks, a real broker, and a console's view of them."""

import asyncio
import json
import re
import subprocess
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from sleepmon.config.mqtt import MqttSettings
from sleepmon.console.ward import Ward
from sleepmon.core.errors import SleepmonError
from sleepmon.monitor.commands import execute_command
from sleepmon.monitor.mqtt import feed, link, publisher
from sleepmon.monitor.mqtt.broker import Broker
from sleepmon.monitor.protocol import Command
from tests.support.command import COMMAND
from tests.support.mosquitto import PROGRAM, Mosquitto
from tests.support.rig import FakeClock
from tests.support.tls import self_signed

pytestmark = pytest.mark.skipif(not PROGRAM, reason="needs mosquitto")


@pytest.fixture
def start_broker(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "RETRY_S", 0.05)
    brokers = []
    yield lambda *settings: brokers.append(Mosquitto(tmp_path, *settings)) or brokers[-1]
    for broker in brokers:
        broker.stop()


@pytest.fixture
def broker(start_broker):
    return start_broker()


@asynccontextmanager
async def running(*coroutines):
    tasks = [asyncio.create_task(each) for each in coroutines]
    try:
        yield tasks
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


def publish(rig, url, **more):
    settings = MqttSettings(broker=url, box="box1", **more)
    return publisher.Publisher(rig.bed, partial(execute_command, rig.bed), settings).run()


def watch(url, clock=None):
    clock = clock or FakeClock()
    return Ward(feed.BrokerFeed(url, clock=clock.now), clock=clock.now)


async def until(happened, *rigs, depth=1.0):
    """Each rig lives another second, so that it publishes, while the network catches up."""
    async with asyncio.timeout(60):
        while not happened():
            for rig in rigs:
                rig.breathe(1, depth=depth)
            await asyncio.sleep(0.02)


@asynccontextmanager
async def client(broker, *topics):
    other = link.BrokerLink(Broker(MqttSettings(broker=broker.url)), topics or ["unused"])
    async with other.opened():
        assert await other.receive() is link.CONNECTED
        yield other


@pytest.mark.parametrize("accept", [(), ("ack",)])
async def test_an_alarm_reaches_the_console_and_is_acknowledged_only_where_allowed(broker, make_rig, accept):
    rig, ward = make_rig(bed="東 #1+"), watch(broker.url)
    rig.breathe(60)
    async with running(publish(rig, broker.url, accept=accept), ward.follow(id)):
        await until(lambda: ward.sounding == "high", rig, depth=0)
        bed = ward.beds["東 #1+@box1"]
        assert bed.waves["breathing"].values
        assert (await ward.send(bed, Command("ack"))).ok == bool(accept)
        assert not (await ward.send(bed, Command("stop"))).ok
    assert rig.bed.snapshot().alarms[0].acknowledged == bool(accept)


async def test_a_restart_of_the_broker_loses_the_beds_for_a_while_and_disturbs_nothing_local(broker, make_rig):
    rigs, clock = [make_rig(bed=f"b{n}") for n in range(6)], FakeClock()
    ward = watch(broker.url, clock)
    async with running(*(publish(rig, broker.url) for rig in rigs), ward.follow(id)):
        await until(lambda: sum(bool(bed.vitals.breathing_rate) for bed in ward.beds.values()) == 6, *rigs)
        broker.stop()
        await until(lambda: ward.feed.problem and all(rig.bed.notes["broker"] for rig in rigs), *rigs)
        clock.seconds += 6
        ward.check()
        assert {(bed.alarms[0].name, bed.vitals.breathing_rate) for bed in ward.beds.values()} == {
            ("monitor_lost", None)
        }
        for rig in rigs:
            rig.breathe(25, depth=0)
            assert rig.alarms == {"apnea"}
            assert len(rig.nights[0].vitals()) == rig.clock.seconds
        broker.start()
        await until(lambda: {bed.alarms[0].name for bed in ward.beds.values()} == {"apnea"}, *rigs, depth=0)


async def test_a_killed_monitor_is_lost_by_its_will_and_its_retained_state_is_never_shown(broker, tmp_path):
    words = ["run", "waveform", "--source", tmp_path / "port", "--logs", tmp_path, "--headless"]
    ward = watch(broker.url)
    with subprocess.Popen(
        [*COMMAND, *words, "--set", f"mqtt.broker={broker.url}"], stderr=subprocess.DEVNULL
    ) as monitor:
        try:
            async with running(ward.follow(id)):
                await until(lambda: any(bed.current for bed in ward.beds.values()))
                monitor.kill()
                await until(lambda: ward.sounding == "high")
        finally:
            monitor.kill()
    clock = FakeClock()
    later = watch(broker.url, clock)
    async with running(later.follow(id)):
        await until(lambda: later.beds)
    (bed,) = later.beds.values()
    assert bed.snapshot is None
    clock.seconds += 6
    later.check()
    assert later.sounding == "high"


async def test_a_stopped_monitor_shows_as_stopped(broker, rig):
    ward = watch(broker.url)
    async with running(ward.follow(id)):
        async with running(publish(rig, broker.url)):
            await until(lambda: any(bed.current for bed in ward.beds.values()), rig)
        await until(lambda: ward.sounding)
    assert ward.beds["a1@box1"].alarms[0].name == "monitor_stopped"


async def test_malformed_messages_and_retained_commands_are_ignored_and_counted(broker, rig):
    ward = watch(broker.url)
    rubbish = [b"\xff", b"[]", b"{}", b"[" * 100_000, b" " * 200_000, b'{"vitals": {"time_s": 1e300}}']
    async with client(broker, "sleepmon/+/+/command") as other:
        other.publish("sleepmon/box1/a1/command", '{"do": "ack"}', qos=1, retain=True)
        await other.receive()
        async with running(publish(rig, broker.url, accept=("ack",)), ward.follow(id)):
            await until(lambda: any(bed.current for bed in ward.beds.values()), rig)
            for payload in rubbish:
                other.publish("sleepmon/box1/a1/state", payload, qos=1)
                other.publish("sleepmon/box1/a1/command", payload, qos=1)
            await until(lambda: ward.feed.ignored == 6 and "Ignored 7 " in rig.bed.notes.get("commands", ""))
    assert not rig.nights[0].actions()


def test_a_state_that_comes_late_is_not_current(rig):
    clock = FakeClock()
    beds = watch("mqtt://127.0.0.1", clock).feed
    rig.breathe(5)
    state = publisher._state(rig.bed.snapshot())
    assert beds.take(link.Message("sleepmon/box1/a1/state", state, False))
    clock.seconds += 4
    assert not beds.take(link.Message("sleepmon/box1/a1/state", state, False))


async def test_home_assistant_is_told_of_topics_that_exist(broker, rig):
    configs = {}
    async with (
        client(broker, "homeassistant/#") as other,
        running(publish(rig, broker.url, home_assistant=True, accept=("ack",))),
    ):
        while len(configs) < 5:
            config = json.loads((await other.receive()).payload)
            configs[config["name"]] = config
        other.publish(configs["Acknowledge"]["command_topic"], configs["Acknowledge"]["payload_press"])
        await until(lambda: rig.clock.seconds > 30 and rig.nights[0].actions(), rig)
        async with client(broker, configs["Breathing rate"]["state_topic"]) as other:
            state = json.loads((await other.receive()).payload)
    assert "value_json.vitals.breathing_rate" in configs["Breathing rate"]["value_template"]
    assert state["vitals"]["breathing_rate"] == pytest.approx(15, abs=1)
    assert rig.nights[0].actions()[0].user == "Home Assistant (MQTT)"


async def test_tls_passwords_and_the_documented_access_list(start_broker, rig, tmp_path, monkeypatch):
    (certificate, key), passwords, access = self_signed(tmp_path), tmp_path / "passwords", tmp_path / "access"
    passwords.write_text("box1:hunter2\nnurse:swordfish\n")
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
    manual = (Path(__file__).parents[3] / "docs/setup/mqtt.md").read_text(encoding="utf-8")
    access.write_text(re.search(r"```acl\n(.*?)```", manual, re.DOTALL)[1])
    broker = start_broker(f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}\nacl_file {access}")
    (tmp_path / "secret").write_text("hunter2\n")
    monkeypatch.setenv("SLEEPMON_MQTT_PASSWORD", "swordfish")
    address = f"mqtts://{{}}@127.0.0.1:{broker.port}".format
    distrustful = watch(address("nurse"))
    monkeypatch.setenv("SLEEPMON_MQTT_CA_FILE", str(certificate))
    ward, stranger = watch(address("nurse")), watch(address("box1"))
    publishing = publish(rig, address("box1"), password_file=str(tmp_path / "secret"), accept=("ack",))
    async with running(publishing, ward.follow(id), stranger.follow(id), distrustful.follow(id)):
        await until(lambda: ward.beds and not any(w.feed.problem.endswith("yet") for w in (stranger, distrustful)), rig)
        await until(lambda: not rig.bed.notes["broker"], rig)
        assert (await ward.send(ward.beds["a1@box1"], Command("ack"))).ok
    assert "authorized" in stranger.feed.problem
    assert "CERTIFICATE_VERIFY_FAILED" in distrustful.feed.problem


@pytest.mark.parametrize(
    "url", ["mqtt://me:hunter2@127.0.0.1", "http://me:hunter2@127.0.0.1", "mqtt://127.0.0.1:x", "mqtt://"]
)
def test_a_bad_address_is_refused_without_its_password(url):
    with pytest.raises(SleepmonError) as refusal:
        Broker(MqttSettings(broker=url))
    assert "hunter2" not in str(refusal.value)


def test_two_monitors_under_one_name_are_never_shown_as_one_bed(make_rig):
    beds, states = watch("mqtt://127.0.0.1").feed, [publisher._state(make_rig(bed=bed).bed.snapshot()) for bed in "ab"]
    news = [beds.take(link.Message("sleepmon/box1/bed/state", state, False)) for state in (*states, *states, states[1])]
    assert [type(each).__name__ for each in news] == ["Snapshot", "Snapshot", "Lost", "Lost", "Lost"]


async def test_a_broker_that_takes_the_link_but_no_message_is_not_called_publishing(
    start_broker, rig, tmp_path, caplog, monkeypatch
):
    caplog.set_level("INFO")
    monkeypatch.setattr(link, "ONLINE_RETRY_S", 0.2)
    (access := tmp_path / "access").write_text("topic readwrite elsewhere/#\n")
    broker = start_broker(f"allow_anonymous true\nacl_file {access}")
    async with running(publish(rig, broker.url)):
        await until(lambda: "refuses sleepmon/box1/a1 (Not authorized)" in rig.bed.notes.get("broker", ""), rig)
        assert "publishing" not in caplog.text
        access.write_text("topic readwrite sleepmon/#\n")
        broker.reload()
        await until(lambda: "publishing" in caplog.text, rig)


async def test_a_broker_without_version_5_is_spoken_to_in_the_older_one():
    versions = []

    async def old_broker(reader, writer):
        versions.append((await reader.read(4096))[8])
        writer.write(b"\x20\x02\x00" + (b"\x01" if versions[-1] == 5 else b"\x00"))
        while versions[-1] == 4 and await reader.read(4096):
            pass
        writer.close()

    async with await asyncio.start_server(old_broker, "127.0.0.1", 0) as server:
        url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with client(SimpleNamespace(url=url)) as other:
            assert (versions, other.problem) == ([5, 4], "")


def test_a_client_id_is_one_that_every_broker_takes_and_is_the_beds_own():
    first, again, other = (link.client_id(f"sleepmon/box/{bed}/availability") for bed in ("東 #1", "東 #1", "b"))
    assert re.fullmatch("[0-9a-z]{23}", first) and first == again != other
    assert link.client_id("") != link.client_id("")
