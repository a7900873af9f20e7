"""Reaching a broker: its address, password and TLS."""

import os
import sys
from importlib.util import find_spec
from urllib.parse import unquote, urlsplit

from sleepmon.config.mqtt import MqttSettings
from sleepmon.core.errors import SleepmonError
from sleepmon.core.paths import home_path
from sleepmon.sources.address import redact
from sleepmon.sources.tls import tls_context

PORTS = {"mqtt": 1883, "mqtts": 8883}


class Broker:
    """A broker's connection details. All that needs no network is checked here, so that mistakes show at startup."""

    def __init__(self, settings: MqttSettings) -> None:
        if not find_spec("paho"):
            raise SleepmonError(f"MQTT needs one more package: {sys.executable} -m pip install 'paho-mqtt>=2.1,<3'")
        try:
            url = urlsplit(settings.broker)
            self.host, self.port = url.hostname or "", url.port or PORTS[url.scheme]
        except (ValueError, KeyError):
            self.host = ""
        if not self.host or any(letter in settings.broker for letter in "+#\0"):
            raise SleepmonError(f"{redact(settings.broker)} is no broker address. Write mqtt://USER@HOST:PORT/PREFIX.")
        if url.password:
            raise SleepmonError("Take the password out of the broker's address, and put it in $SLEEPMON_MQTT_PASSWORD.")
        self.name = f"{self.host}:{self.port}"
        self.prefix = url.path.strip("/") or "sleepmon"
        self.user = unquote(url.username) if url.username else None
        self.password = _password(settings) if self.user else None
        authority = settings.ca_file or os.environ.get("SLEEPMON_MQTT_CA_FILE", "")
        self.tls = tls_context(authority) if url.scheme == "mqtts" else None


def _password(settings: MqttSettings) -> str | None:
    if not (file := settings.password_file or os.environ.get("SLEEPMON_MQTT_PASSWORD_FILE")):
        return os.environ.get("SLEEPMON_MQTT_PASSWORD")
    try:
        with home_path(file).open(encoding="utf-8-sig", errors="replace") as lines:
            return lines.readline(4096).rstrip("\r\n")
    except OSError as error:
        raise SleepmonError(f"Cannot read the MQTT password from {file}: {error.strerror}.") from None
