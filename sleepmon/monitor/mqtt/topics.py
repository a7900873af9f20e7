"""The topics, PREFIX/BOX/BED/LEAF, and the messages that are MQTT's own."""

import re
from urllib.parse import unquote

from msgspec import Struct

from sleepmon.core.model import Event
from sleepmon.monitor.protocol import Wave

MAX_MESSAGE_BYTES = 128 * 1024
ONLINE, OFFLINE = b"online", b"offline"


class WavesMessage(Struct, frozen=True):
    """The `waves` message: the bulky part of a snapshot, kept apart so that `state` stays small."""

    waves: dict[str, Wave] = {}
    events: tuple[Event, ...] | None = None
    """These are sent when they change and with each full history, and are otherwise None."""


def bed_topic(prefix: str, box: str, bed: str) -> str:
    return f"{prefix}/{_escape_level(box)}/{_escape_level(bed)}"


def parse_topic(topic: str) -> tuple[str, str, str]:
    """The box, the bed and the leaf."""
    *_, box, bed, leaf = topic.split("/")
    return unquote(box), unquote(bed), leaf


def _escape_level(name: str) -> str:
    """Percent-encode a name, so that it is one topic level and has no wildcard."""
    return re.sub(r"[%/+#$\x00-\x1f\x7f]", lambda letter: f"%{ord(letter[0]):02X}", name)
