"""Running beds are found however sleepmon was installed."""

import json
import socket
import tempfile
from pathlib import Path

import pytest

from sleepmon.core import paths
from sleepmon.monitor.client import why_no_beds


@pytest.fixture
def box(monkeypatch):
    """A checkout, and a copy installed from a wheel, on a box whose other beds are out of sight."""
    with tempfile.TemporaryDirectory() as name:  # Short, for the sockets.
        root, listening = Path(name), paths.listening_beds
        for package in ("checkout/sleepmon", "site/sleepmon/config/builtin"):
            (root / package).mkdir(parents=True)
        (root / "checkout/sleepmon/__init__.py").touch()
        monkeypatch.delenv("SLEEPMON_LOGS", raising=False)
        monkeypatch.setenv("XDG_STATE_HOME", str(root / "state"))
        for module in ("sleepmon.core.paths", "sleepmon.monitor.client"):
            monkeypatch.setattr(f"{module}.listening_beds", lambda: [b for b in listening() if root in b.parents])
        yield root


def install(monkeypatch, folder):
    monkeypatch.setattr(paths, "_PACKAGE", folder / "sleepmon")
    monkeypatch.setattr(paths, "_SHIPPED_PROFILES", folder / "sleepmon/config/builtin")


def running(bed):
    bed.mkdir(parents=True)
    return socket.create_server(str(bed / paths.SOCKET), family=socket.AF_UNIX)


@pytest.mark.parametrize(
    ("now", "own", "before"),
    [("site", "state/sleepmon/logs", "checkout/logs"), ("checkout", "checkout/logs", "state/sleepmon/logs")],
)
def test_a_reinstall_keeps_the_running_beds_in_view(box, monkeypatch, now, own, before):
    install(monkeypatch, box / now)
    with running(box / before / "room 1"):
        assert paths.logs_folder() == box / before
    assert paths.logs_folder() == box / own


def test_a_copy_installed_from_a_checkout_keeps_the_nights_there(box, monkeypatch):
    install(monkeypatch, box / "site")
    (box / "site/sleepmon-1.dist-info").mkdir()
    (box / "site/sleepmon-1.dist-info/direct_url.json").write_text(json.dumps({"url": (box / "checkout").as_uri()}))
    (box / "checkout/logs/a1").mkdir(parents=True)
    assert paths.logs_folder() == box / "state/sleepmon/logs"
    (box / "checkout/logs/a1/monitor.lock").touch()
    assert paths.logs_folder() == box / "checkout/logs"


def test_a_bed_in_a_folder_that_was_chosen_is_pointed_out_and_never_adopted(box, monkeypatch):
    install(monkeypatch, box / "checkout")
    with running(box / "trial/logs/a1"):
        assert why_no_beds(paths.logs_folder()).endswith(f"Add --logs {box}/trial/logs")
