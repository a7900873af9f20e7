"""Settings of MQTT publishing."""

from typing import Annotated

from msgspec import Meta

from sleepmon.section import Section


class MqttSettings(Section, frozen=True):
    """The `[mqtt]` section."""

    broker: Annotated[str, Meta(description="mqtt://USER@HOST:PORT, or mqtts:// for TLS. Empty: no MQTT.")] = ""
