"""Sensors turn samples into signals. They do no I/O, read no clock and never decide an apnea."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sleepmon.config.profile import Profile
    from sleepmon.sensors.base import Sensor

# Imported on use, so that a waveform bed never loads OpenCV.
SENSORS = {
    "camera": "camera.sensor:CameraSensor",
    "fg": "fg.sensor:FgSensor",
    "fg-unit": "fg.unit:FgUnitSensor",
    "bed-switches": "fg.switches:BedSwitchSensor",
    "pressure": "pressure.sensor:PressureSensor",
    "joints": "joints.sensor:JointSensor",
    "face": "face.sensor:FaceSensor",
    "waveform": "waveform.sensor:WaveformSensor",
    "beats": "beats.sensor:BeatSensor",
}


def build_sensor(name: str, profile: "Profile") -> "Sensor":
    """Make a fresh sensor of the kind that a profile names."""
    module, kind = SENSORS[name].split(":")
    return getattr(import_module(f"{__name__}.{module}"), kind)(profile)


def build_sensors(profile: "Profile") -> dict[str, "Sensor"]:
    """Every sensor of a profile, by name."""
    return {name: build_sensor(name, profile) for name in profile.sensors}
