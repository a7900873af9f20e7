from pathlib import Path

import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.devices import DeviceFinder
from tests.support.usb import UsbTree


@pytest.fixture
def usb(tmp_path):
    return UsbTree(tmp_path)


def reading(usb, name):
    """A finder whose device has given samples, and its warning."""
    finder = DeviceFinder(str(usb.dev / name), "serial", usb.root)
    finder.find()
    return finder, finder.remember()


def opens(finder):
    return Path(finder.find()).resolve().name


@pytest.mark.parametrize("name", ["ttyUSB0", "ttyUSB*", "serial/by-id/usb-FTDI1"])
def test_a_device_is_followed_and_another_that_takes_its_number_and_socket_is_not(usb, name):
    usb.plug("ttyUSB0", socket=1, model="FTDI", serial="1")
    finder, warning = reading(usb, name)
    usb.unplug_all()
    usb.plug("ttyUSB0", socket=1, model="FTDI", serial="2")
    with pytest.raises(SleepmonError, match="No other is read"):
        finder.find()
    usb.plug("ttyUSB1", socket=2, model="FTDI", serial="1")
    assert (opens(finder), warning) == ("ttyUSB1", "")


@pytest.mark.parametrize("name", ["serial/by-path/usb-0:1", "ttyUSB1", "serial/by-id/usb-CH340"])
def test_after_a_hub_reset_a_twin_is_known_by_its_socket(usb, name):
    usb.plug("ttyUSB0", socket=2, model="CH340")
    usb.plug("ttyUSB1", socket=1, model="CH340")
    finder, warning = reading(usb, name)
    assert ("ttyUSB0 is a twin" in warning and warning.endswith("by-path/usb-0:1.")) == ("by-path" not in name)
    usb.unplug_all()
    usb.plug("ttyUSB1", socket=2, model="CH340")
    with pytest.raises(SleepmonError, match="same USB socket"):
        finder.find()
    usb.plug("ttyUSB0", socket=1, model="CH340")
    usb.plug("ttyUSB1", socket=2, model="CH340")
    assert opens(finder) == "ttyUSB0"


def test_a_twin_that_is_plugged_in_later_is_noticed(usb):
    usb.plug("ttyUSB0", socket=1, model="CH340")
    finder, _ = reading(usb, "ttyUSB0")
    usb.plug("ttyUSB1", socket=2, model="CH340")
    assert "twin" in finder.remember()
    usb.unplug_all()
    usb.plug("ttyUSB0", socket=2, model="CH340")
    with pytest.raises(SleepmonError):
        finder.find()


def test_a_device_named_by_its_socket_is_not_looked_for_elsewhere(usb):
    usb.plug("ttyUSB0", socket=1, model="CH340")
    finder, _ = reading(usb, "serial/by-path/usb-0:1")
    usb.unplug_all()
    usb.plug("ttyUSB0", socket=2, model="CH340")
    with pytest.raises(SleepmonError):
        finder.find()


def test_a_pattern_that_matches_two_devices_is_refused(usb):
    for number in range(2):
        usb.plug(f"ttyUSB{number}", socket=number, model="CH340")
    with pytest.raises(SleepmonError, match="Name one"):
        reading(usb, "ttyUSB*")
