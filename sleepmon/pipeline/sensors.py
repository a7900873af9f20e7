"""Building the sensors that a profile names."""

from importlib import import_module

from sleepmon.config.profile import Profile
from sleepmon.sensors import SENSORS
from sleepmon.sensors.base import Sensor


def build_sensor(name: str, profile: Profile) -> Sensor:
    """Make a fresh sensor of the kind that a profile names."""
    path, sections = SENSORS[name]
    module, kind = path.split(":")
    return getattr(import_module(f"sleepmon.sensors.{module}"), kind)(*(getattr(profile, each) for each in sections))


def build_sensors(profile: Profile) -> dict[str, Sensor]:
    """Every sensor of a profile, by name."""
    return {name: build_sensor(name, profile) for name in profile.sensors}
