"""Announcing a bed to Home Assistant."""

import hashlib
from collections.abc import Iterator
from typing import Any

from sleepmon import __version__

PREFIX = "homeassistant"
EXPIRE_S = 10


def announcements(topic: str, bed: str, watches: tuple[str, ...], *, takes_ack: bool) -> Iterator[tuple[str, Any]]:
    """The retained configuration topics of a bed, with their messages."""
    device = f"sleepmon_{hashlib.sha256(topic.encode()).hexdigest()[:12]}"

    def reading(template: str, **more: str) -> dict[str, Any]:
        return {
            "state_topic": f"{topic}/state",
            "value_template": f"{{{{ {template} }}}}",
            "expire_after": EXPIRE_S,
            **more,
        }

    entities = {
        ("sensor", "state"): reading("value_json.vitals.state"),
        ("sensor", "top_alarm"): reading("value_json.alarms[0].name if value_json.alarms is defined else 'no_alarm'"),
        ("binary_sensor", "alarm"): reading("'ON' if value_json.alarms is defined else 'OFF'", device_class="problem"),
    }
    for vital in watches:
        template = f"value_json.vitals.{vital}_rate | default(None)"
        entities["sensor", f"{vital}_rate"] = reading(template, unit_of_measurement="/min", state_class="measurement")
    if takes_ack:
        press = '{"do": "ack", "user": "Home Assistant"}'
        entities["button", "acknowledge"] = {"command_topic": f"{topic}/command", "payload_press": press}
    for (component, key), entity in entities.items():
        common = {
            "name": key.replace("_", " ").capitalize(),
            "unique_id": f"{device}_{key}",
            "availability_topic": f"{topic}/availability",
            "device": {"identifiers": [device], "name": bed, "model": "sleepmon", "sw_version": __version__},
        }
        yield f"{PREFIX}/{component}/{device}/{key}/config", common | entity
