"""Settings of MQTT publishing."""

from typing import Annotated, Literal

from msgspec import Meta

from sleepmon.core.settings.section import Section


class MqttSettings(Section, frozen=True):
    """The `[mqtt]` section."""

    broker: Annotated[
        str, Meta(description="mqtt://USER@HOST:PORT/PREFIX, or mqtts:// for TLS. Only the host is needed. Empty: off.")
    ] = ""
    box: Annotated[str, Meta(max_length=64, description="This box's name in topics. Empty: its host name.")] = ""
    accept: Annotated[
        tuple[Literal["ack", "pause", "note", "standby", "limit", "relearn"], ...],
        Meta(description="The commands that are taken from the broker."),
    ] = ()
    password_file: Annotated[
        str, Meta(description="Holds the password. Empty: $SLEEPMON_MQTT_PASSWORD or $SLEEPMON_MQTT_PASSWORD_FILE.")
    ] = ""
    ca_file: Annotated[
        str, Meta(description="The authority that signed the broker. Empty: $SLEEPMON_MQTT_CA_FILE, or the system's.")
    ] = ""
    home_assistant: Annotated[bool, Meta(description="Announce the bed to Home Assistant.")] = False
