"""Identifying the USB device behind a name such as /dev/ttyUSB0, and finding it again when the names change."""

import glob
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sleepmon.core.errors import SleepmonError
from sleepmon.core.paths import home_path

_CLASSES = {"serial": "tty", "v4l": "video4linux"}
"""The folders of udev's links under /dev, and the folders of the same devices under /sys/class."""


class UsbDevice(NamedTuple):
    """A device with persistent names from udev. Two devices with the same model and serial number are twins."""

    node: Path
    by_id: Path | None
    """The link named for the model and serial number. Among twins, only the last one plugged in has it."""
    by_path: Path | None
    """The link named for the USB socket."""
    model: str
    """The vendor, product and serial number. Empty if they are not known."""

    def twins(self, devices: Iterable["UsbDevice"]) -> list["UsbDevice"]:
        """List the other devices that differ from this one only in their socket."""
        return [other for other in devices if other.model == self.model and bool(other.by_id) != bool(self.by_id)]

    def may_be(self, other: "UsbDevice") -> bool:
        return self.model == other.model and (self.by_id == other.by_id or None in (self.by_id, other.by_id))


def list_devices(kind: str, root: Path = Path("/")) -> list[UsbDevice]:
    """The devices of one kind, `serial` or `v4l`, that are plugged in now."""
    by_id, by_path = (
        {link.resolve(): link for link in sorted((root / "dev" / kind / folder).glob("*"))[::-1] if link.exists()}
        for folder in ("by-id", "by-path")
    )
    classes = root / "sys/class" / _CLASSES[kind]
    return [
        UsbDevice(node, by_id.get(node), by_path.get(node), _model(classes / node.name))
        for node in sorted(by_id | by_path)
    ]


def _model(entry: Path) -> str:
    with suppress(OSError):
        for folder in entry.resolve().parents:
            if (folder / "idVendor").exists():
                files = (folder / name for name in ("idVendor", "idProduct", "serial"))
                return ":".join(file.read_text(errors="replace").strip() for file in files if file.exists())
    return ""


class DeviceFinder:
    """Follows the device that first gave samples when its number changes, and never opens another in its place."""

    def __init__(self, address: str, kind: str, root: Path = Path("/")) -> None:
        self._address, self._kind, self._root = str(home_path(address)), kind, root
        self._named_by_socket = Path(address).parent.name == "by-path"
        self._opened: Path | None = None
        self._known: UsbDevice | None = None
        self._had_twin = False

    def find(self) -> str:
        """The path to open now."""
        path = self._find_again(self._known) if self._known else self._first_match()
        self._opened = Path(path).resolve()
        return path

    def remember(self) -> str:
        """Record which device is open. Return a warning if its address could later refer to a twin, or else ""."""
        devices = list_devices(self._kind, self._root)
        device = next((device for device in devices if device.node == self._opened), None)
        if device is None:
            return ""
        self._known = device._replace(by_id=device.by_id or (self._known or device).by_id)
        twins = device.twins(devices)
        self._had_twin |= bool(twins)
        if not twins or self._named_by_socket or not device.by_path:
            return ""
        return f"{twins[0].node.name} is a twin of this device, and a restart may swap them. Use {device.by_path}."

    def _first_match(self) -> str:
        matches = sorted(glob.glob(self._address)) if "*" in self._address else []  # noqa: PTH207
        if len(matches) > 1:
            raise SleepmonError(f"{self._address} matches {', '.join(matches)}. Name one, so that beds are not mixed.")
        return matches[0] if matches else self._address

    def _find_again(self, known: UsbDevice) -> str:
        """Find a known device in its own socket, or in another if its ID cannot belong to a twin."""
        devices = list_devices(self._kind, self._root)
        alike = [device for device in devices if device.may_be(known)]
        self._had_twin |= any(device.twins(alike) for device in alike)
        for device in alike:
            if known.by_path and device.by_path == known.by_path:
                return str(device.by_path)
        may_move = not (self._had_twin or self._named_by_socket)
        if may_move and any(device.by_id and device.by_id == known.by_id for device in alike):
            return str(known.by_id)
        raise SleepmonError(
            f"The device of this bed has gone. Plug it in again{'' if may_move else ', in the same USB socket'}. "
            "No other is read in its place until the monitor is started again."
        )
