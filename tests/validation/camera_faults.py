"""Real clips made worse: dark, small, or ending in an arrest while the camera, the light or the room misbehaves."""

from collections.abc import Callable, Iterable, Iterator
from math import pi, sin
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.samples import Frame, Image
from tests.support.camera import high_alarms, moved, parallax, rates

WIDTH, RATE_HZ = 480, 10
BREATHING_S, ARREST_S = 20, 50
"""A clip is played forward and back for at least the first, and its last frame is then held for the second."""
ALARM_S, RATE_S = 30, 25
"""The alarm must sound, and the rate must be gone, within this long of the last breath."""
NOISE = 1.6
"""In grey levels. It keeps the held frame from being perfectly still."""

Fault = Callable[[Image, float], Image]
"""Takes a picture and a swing from -1 to 1."""


def _shadow(image: Image, swing: float) -> Image:
    """A lamp that flickers lights one side more than the other."""
    return image * (1 + 0.08 * swing * np.linspace(0, 1, image.shape[1], dtype=np.float32))


def _curtain(image: Image, swing: float) -> Image:
    """It hangs over the left sixth of the picture, and its hem swings by a pixel each way."""
    y, x = np.mgrid[: len(image) * 2 // 3, : WIDTH // 6].astype(np.float32)
    x -= swing * y / len(y)
    image = image.copy()
    image[: len(y), : WIDTH // 6] = 80 + 18 * np.sin(0.45 * x) + 12 * np.sin(0.19 * x + 0.05 * y)
    return image


FAULTS: dict[str, Fault] = {
    "a sway of 0.1 px": lambda image, swing: moved(image, 0.07 * swing, 0.07 * swing),
    "a sideways sway of 0.5 px": lambda image, swing: moved(image, 0.5 * swing, 0),
    "a sway of 2 px": lambda image, swing: moved(image, 0.5 * swing, 2 * swing),
    "a roll of 0.1 degrees": lambda image, swing: moved(image, degrees=0.1 * swing),
    "a zoom of 0.5%": lambda image, swing: moved(image, zoom=1 + 0.005 * swing),
    "a tilt": lambda image, swing: moved(image, 0, 0.3 * swing, stretch=1 + 0.002 * swing),
    "a sway of 0.5 px with parallax": lambda image, swing: parallax(image, 0.5 * swing),
    "a flickering lamp": _shadow,
    "a change of gamma": lambda image, swing: 255 * cv2.pow(image / 255, 1 + 0.06 * swing),
    "a focus that blurs": lambda image, swing: cv2.GaussianBlur(image, (7, 7), 0.8 + 0.4 * swing),
    "a curtain": _curtain,
}


def dark(pictures: list[Image]) -> Iterator[Frame]:
    """A quarter of the light, under noise of four grey levels."""
    return _noisy((picture / np.float32(4) for picture in pictures), 4)


def small(pictures: list[Image]) -> Iterator[Frame]:
    """The clip as a sixteenth of a 1080p picture, off the middle of a still enlargement of itself."""
    room = cv2.resize(pictures[0], (1920, 1080)).astype(np.float32)

    def inset(picture: Image) -> Image:
        room[450 : 450 + len(picture), 600 : 600 + WIDTH] = picture
        return room

    return _noisy(map(inset, pictures), NOISE)


def _noisy(pictures: Iterable[Image], deviation: float) -> Iterator[Frame]:
    """Each picture's noise is a stretch of some that was drawn beforehand, which is far cheaper."""
    rng, grain = np.random.default_rng(0), np.empty(0, np.float32)
    for n, picture in enumerate(pictures):
        grain = grain if grain.size else rng.normal(0, deviation, 2 * picture.size).astype(np.float32)
        noise = grain[rng.integers(picture.size) :][: picture.size].reshape(picture.shape)
        yield Frame(n / RATE_HZ, cv2.convertScaleAbs(np.maximum(picture + noise, 0)))


class Outcome(NamedTuple):
    rate: float | None
    """The median that was shown while the sleeper breathed."""
    alarmed: bool
    """A high alarm came in time and not before the arrest, it held to the end, and the rate went."""


def prepared(frames: Iterable[Frame]) -> list[Image]:
    """A clip in grey at `WIDTH` and `RATE_HZ`, made to last `BREATHING_S` or more."""
    pictures: list[Image] = []
    for frame in frames:
        if frame.time_s * RATE_HZ >= len(pictures):
            grey = cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY) if frame.image.ndim == 3 else frame.image
            size = WIDTH, WIDTH * grey.shape[0] // grey.shape[1]
            pictures.append(cv2.resize(grey, size, interpolation=cv2.INTER_AREA))
    return pictures if len(pictures) > BREATHING_S * RATE_HZ else pictures + pictures[-2::-1]


def arrest(pictures: list[Image], fault: Fault, from_s: float, period_s: float) -> Iterator[Frame]:
    """The fault swings from `from_s` on, a little unevenly, as breathing does."""

    def picture(n: int) -> Image:
        cycles = max(n / RATE_HZ - from_s, 0) / period_s
        return fault(pictures[min(n, len(pictures) - 1)].astype(np.float32), sin(2 * pi * cycles + 0.6 * sin(cycles)))

    return _noisy(map(picture, range(len(pictures) + ARREST_S * RATE_HZ)), NOISE)


def judge(night, stop_s: float) -> Outcome:
    shown, raised = rates(night, 0, stop_s + 1), high_alarms(night)
    cleared = any(change.priority == "high" and change.action == "cleared" for change in night.alarms)
    in_time = bool(raised) and stop_s < raised[0] <= stop_s + ALARM_S
    return Outcome(
        float(np.median(shown)) if shown else None, in_time and not cleared and not rates(night, stop_s + RATE_S)
    )
