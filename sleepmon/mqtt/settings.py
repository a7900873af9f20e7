"""Settings of MQTT publishing."""

from sleepmon.section import Section


class MqttSettings(Section, frozen=True):
    """The `[mqtt]` section."""
