import cv2
import pytest

from sleepmon.sources.feeds import mjpeg
from tests.support.mjpeg import room

PLAIN = cv2.imencode(".jpg", room(0, 32, 24))[1].tobytes()
PROGRESSIVE = cv2.imencode(".jpg", room(1, 32, 24), [cv2.IMWRITE_JPEG_PROGRESSIVE, 1])[1].tobytes()
WITH_THUMBNAIL = PLAIN[:2] + b"\xff\xe1" + (len(PLAIN) + 2).to_bytes(2) + PLAIN + PLAIN[2:]


@pytest.mark.parametrize("size", [1, 7, 10_000])
def test_pictures_are_found_however_the_bytes_are_split_and_whatever_lies_between(size):
    stream = PLAIN[90:] + PLAIN + b"\r\n--frame\r\n\r\n" + WITH_THUMBNAIL + b"\0\0" + PLAIN[:-9] + PROGRESSIVE
    splitter = mjpeg.JpegSplitter()
    jpegs = [jpeg for at in range(0, len(stream), size) for jpeg in splitter.feed(stream[at : at + size])]
    assert jpegs == [PLAIN, WITH_THUMBNAIL, b"", PROGRESSIVE]


def test_a_picture_that_never_ends_is_dropped(monkeypatch):
    monkeypatch.setattr(mjpeg, "MAX_IMAGE_BYTES", 5000)
    splitter = mjpeg.JpegSplitter()
    assert splitter.feed(PLAIN[:-2] + bytes(5000)) == [b""]
    assert splitter.feed(bytes(5000) + PLAIN) == [PLAIN]
