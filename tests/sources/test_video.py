import struct

import cv2
import numpy as np
import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake
from sleepmon.sources.files import open_recording
from sleepmon.sources.settings import SourceSettings
from tests.support.mjpeg import room
from tests.support.sources import VIDEO


def write(path, images, codec="mp4v"):
    depth = cv2.CV_16U if images[0].dtype == np.uint16 else cv2.CV_8U
    options = [cv2.VIDEOWRITER_PROP_DEPTH, depth, cv2.VIDEOWRITER_PROP_IS_COLOR, int(images[0].ndim == 3)]
    writer = cv2.VideoWriter(str(path), cv2.CAP_FFMPEG, cv2.VideoWriter.fourcc(*codec), 5, (160, 120), options)
    for image in images:
        writer.write(image)
    writer.release()
    return path


def read(path, intake=VIDEO, **settings):
    return list(open_recording(path, SourceSettings(**settings), intake))


def difference(one, other):
    return np.abs(one.astype(float) - other).mean()


@pytest.fixture
def clip(tmp_path):
    return write(tmp_path / "夜 1.mp4", [np.dstack([room(n)] * 3) for n in range(10)])


def test_grey_frames_have_their_times_and_the_levels_of_the_colour_ones(clip):
    grey, colour = read(clip), read(clip, Intake("video", colour=True))
    assert [frame.time_s for frame in grey] == pytest.approx(np.arange(10) / 5)
    assert difference(grey[5].image, cv2.cvtColor(colour[5].image, cv2.COLOR_BGR2GRAY)) < 2


def test_the_rotation_setting_turns_the_picture_clockwise(clip):
    assert np.array_equal(read(clip, rotation=90)[0].image, np.rot90(read(clip)[0].image, -1))


def test_a_rotation_stated_in_the_file_is_applied(clip):
    upright, data = read(clip)[0].image, bytearray(clip.read_bytes())
    matrix = data.index(b"tkhd") + 44
    data[matrix : matrix + 20] = struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0)
    clip.write_bytes(data)
    assert difference(read(clip)[0].image, np.rot90(upright, -1)) < 2


def test_frames_at_a_variable_rate_keep_their_own_times(clip):
    """The table of durations gets a second entry, so each box around it grows by eight bytes."""
    data = bytearray(clip.read_bytes())
    at = data.rindex(b"stts")
    (ticks,) = struct.unpack_from(">i", data, at + 16)
    data[at + 8 : at + 20] = struct.pack(">5i", 2, 5, ticks // 2, 5, ticks * 3 // 2)
    for box in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stts"):
        start = data.rindex(box) - 4
        struct.pack_into(">i", data, start, struct.unpack_from(">i", data, start)[0] + 8)
    clip.write_bytes(data)
    assert np.diff([frame.time_s for frame in read(clip)]) == pytest.approx([0.1] * 5 + [0.3] * 4)


def restamped(path, shifts):
    """Moves frames of an MPEG transport stream in time, each by a number of units of 47 s."""
    data = bytearray(path.read_bytes())
    packets = [at for at in range(0, len(data), 188) if data[at + 1 : at + 3] == b"\x41\x00"]
    for frame, units in shifts.items():
        header = data.index(b"\x00\x00\x01\xe0", packets[frame])
        for stamp in range(header + 9, header + 9 + data[header + 8], 5):
            data[stamp + 1] += units
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("strays", [[20], [20, 21, 22], [0], [39], [5, 15, 25]], ids=str)
def test_a_frame_with_a_stray_stamp_is_left_out_and_the_rest_keep_their_times(tmp_path, strays):
    path = restamped(write(tmp_path / "a.ts", [room(n) for n in range(40)]), dict.fromkeys(strays, 39))
    recording = open_recording(path, SourceSettings(), VIDEO)
    kept = np.delete(np.arange(40), strays)
    assert [frame.time_s for frame in recording] == pytest.approx((kept - kept[0]) / 5)
    assert "stray" in recording.notes[0]


def test_a_jump_that_the_later_frames_keep_to_is_a_gap(tmp_path):
    path = restamped(write(tmp_path / "a.ts", [room(n) for n in range(40)]), dict.fromkeys(range(20, 40), 1))
    assert np.diff([frame.time_s for frame in read(path)]) == pytest.approx([0.2] * 19 + [46.8] + [0.2] * 19, abs=0.01)


def test_sixteen_bits_are_kept(tmp_path):
    images = [room(n).astype(np.uint16) * 5 for n in range(3)]
    assert np.array_equal(read(write(tmp_path / "a.mkv", images, "FFV1"))[2].image, images[2])


def test_a_frozen_stretch_is_left_out_but_the_length_is_kept(tmp_path):
    path = write(tmp_path / "a.avi", [room(min(n, 5)) for n in range(100)], "MJPG")
    recording = open_recording(path, SourceSettings(), VIDEO)
    times = [frame.time_s for frame in recording]
    assert 10 < times[-2] < 12 and times[-1] == pytest.approx(19.8)
    assert "frozen" in recording.notes[0]


def test_a_cut_video_is_refused_unless_allowed(tmp_path):
    path = write(tmp_path / "a.avi", [room(n) for n in range(40)], "MJPG")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(SleepmonError, match="of its 40 frames"):
        read(path)
    assert 15 < len(read(path, allow_cut=True)) < 22


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mp4", b"", "empty"),
        ("a.mp4", b"\x00\x00\x00\x18ftypmp42" + bytes(500), "not a video"),
        ("a.txt", b"time_s,chest\n0,1\n" * 99, "text"),
        ("a.y4m", b"YUV4MPEG2 W16000 H16000 F5:1 Cmono\nFRAME\n" + bytes(99), "too large|Make it smaller"),
        ("a.png", cv2.imencode(".png", room(0))[1].tobytes(), "single picture"),
        ("a.mjpeg", cv2.imencode(".jpg", room(0))[1].tobytes() * 3, "source.rate_hz"),
    ],
    ids=range(6),
)
def test_what_is_not_a_usable_video_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(SleepmonError, match=message):
        read(tmp_path / name)


def test_a_folder_of_images_is_read_in_numeric_order_at_the_stated_rate(tmp_path):
    for n in (1, 2, 10):
        cv2.imwrite(str(tmp_path / f"frame{n}.png"), np.full((4, 4), 1000 * n, np.uint16))
    (tmp_path / "frame3.PNG").write_bytes(b"damaged")
    with pytest.raises(SleepmonError, match=r"source\.rate_hz"):
        read(tmp_path)
    frames = read(tmp_path, rate_hz=2)
    assert [(frame.time_s, frame.image[0, 0]) for frame in frames] == [(0, 1000), (0.5, 2000), (1.5, 10_000)]
