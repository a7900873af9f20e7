import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.address import redact
from sleepmon.sources.live import check_address
from sleepmon.sources.settings import SourceSettings
from tests.support.sources import BEATS, BELTS, VIDEO


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("rtsp://admin:hunter2@cam:554/live", "rtsp://admin:***@cam:554/live"),
        ("cannot open rtsp://admin:hu@n/t er2@cam/live now", "cannot open rtsp://admin:***@cam/live now"),
        ("http://cam/v.cgi?user=a&pwd=hunter2&size=3", "http://cam/v.cgi?user=a&pwd=***&size=3"),
        ("rtsp://cam/user=a_password=hunter2_channel=1", "rtsp://cam/user=a_password=***"),
        ("http://cam/?Token=hunter2 failed", "http://cam/?Token=*** failed"),
        ("admin:hunter2@cam/live", "admin:***@cam/live"),
        ("rtsp://a:hunter2@one and rtsp://b:hunter2@two", "rtsp://a:***@one and rtsp://b:***@two"),
        ("socket://mat:4001 and /dev/ttyUSB0", "socket://mat:4001 and /dev/ttyUSB0"),
    ],
)
def test_passwords_are_taken_out(text, shown):
    assert redact(text) == shown


@pytest.mark.parametrize(
    ("address", "intake", "word"),
    [
        ("", VIDEO, "--source"),
        ("ftp://a:hunter2@127.0.0.1/", VIDEO, "rtsp://"),
        ("rtsp://a:hun/ter2@127.0.0.1/", VIDEO, "%2F"),
        ("rtsp://127.0.0.1/", BELTS, "socket://"),
        ("socket://127.0.0.1", BELTS, "port"),
        ("0", BELTS, "camera index"),
        ("/dev/ttyUSB9", VIDEO, "not a camera"),
        ("missing.mp4", VIDEO, "no file"),
        ("missing.CSV", BELTS, "no file"),
        (__file__, VIDEO, "text"),
        ("/dev/ttyUSB9", BEATS, "table"),
        ("command", VIDEO, "names no program"),
    ],
)
def test_what_can_never_work_is_refused_at_the_start(address, intake, word):
    with pytest.raises(SleepmonError, match=word) as refusal:
        check_address(SourceSettings(address=address), intake)
    assert "ter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("address", "intake"),
    [("9", VIDEO), ("/dev/video9", VIDEO), ("rtsp://127.0.0.1/a", VIDEO), ("/dev/ttyUSB9", BELTS), ("loop://", BELTS)],
)
def test_what_is_merely_absent_is_waited_for(address, intake):
    assert check_address(SourceSettings(address=address), intake) is None
