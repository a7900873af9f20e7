"""Play camera scenes, perhaps altered on the way, through the real pipeline."""

from math import sin

import cv2
import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Frame
from sleepmon.simulate.camera import CameraScene
from sleepmon.simulate.sleeper import Sleeper
from tests.support.fg import Watched

APNEA = [("breathing", 24), ("central", 36)]
ARREST = [("breathing", 16), ("turn", 4), ("central", 35)]
EXIT = [("breathing", 16), ("leave", 5), ("absent", 10)]


def film(script, *, breathing_rate=15, depth=1, seed=0, rate_hz=5, **options):
    sleeper = Sleeper(script, breathing_rate=breathing_rate, depth=depth, seed=seed)
    return CameraScene(sleeper, Profile(), rate_hz=rate_hz, **options).samples()


def watch(frames, *overrides, profile="camera"):
    return Watched(frames, *overrides, profile=profile)


def altered(frames, change):
    """`change(time_s, image)` gives the new image, or None to drop the frame."""
    for frame in frames:
        if (image := change(frame.time_s, frame.image)) is not None:
            yield Frame(frame.time_s, image)


def moved(image, x=0.0, y=0.0, *, degrees=0.0, zoom=1.0, stretch=1.0):
    """The picture as a camera that has moved would give it. `stretch` is downward only."""
    middle = image.shape[1] / 2, image.shape[0] / 2
    move = cv2.getRotationMatrix2D(middle, degrees, zoom)
    move[1] *= stretch
    move[:, 2] += x, y - (stretch - 1) * middle[1]
    return cv2.warpAffine(image, move, image.shape[::-1], flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)


def parallax(image, down):
    """The camera has moved, and the middle of the picture, which is nearer, shifts twice as far as the corners."""
    y, x = np.indices(image.shape, np.float32)
    nearness = 1 + np.exp(-16 * (x / image.shape[1] - 0.5) ** 2 - 6 * (y / image.shape[0] - 0.5) ** 2)
    return cv2.remap(image, x, y - np.float32(down / 2) * nearness, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)


def sway(time_s, image):
    """The camera rocks 19 times a minute, by more than a breath."""
    return moved(image, 0.1 * sin(2 * time_s), 0.3 * sin(2 * time_s))


def rates(night, start_s=0, end_s=np.inf):
    return [row.breathing_rate for row in night.vitals if row.breathing_rate and start_s <= row.time_s < end_s]


def high_alarms(night):
    return [change.time_s for change in night.alarms if change.priority == "high" and change.action == "raised"]
