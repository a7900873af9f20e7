"""Renders a sleeper under a blanket, lit by a projected grid of spots. The camera looks down, with the head at the
left."""

from math import pi, sin
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Floats, Frame, Rows
from sleepmon.simulate.scene import Scene
from sleepmon.simulate.sleeper import Body, Sleeper

WIDTH, HEIGHT, PITCH_PX = 640, 480, 32
RIG = {"distance_mm": 1700.0, "baseline_mm": 800.0, "focal_px": 1000.0}
"""This geometry is used where the profile states none."""
BREATH_ML = 500.0
SPOT_NOISE_PX = 0.3
"""The paper's figure 3.5 shows 0.3 px as the largest step. Here it is the standard deviation of every position."""
SPOT_SIGMA_PX, RADIUS_PX = 2.6, 8
SMALL_WINDOW_RADIUS_PX = 3.0


class Mound(NamedTuple):
    """The blanket over a body, in millimetres. Widths are standard deviations."""

    height: float
    width: float
    across: float
    """The offset from the middle of the bed."""


MOUNDS = {
    "supine": Mound(200, 175, 0),
    "prone": Mound(185, 185, 20),
    "left": Mound(310, 135, 70),
    "right": Mound(300, 135, -70),
}


class SpotScene(Scene):
    """Where the rays of the projector meet the blanket, as the camera sees it."""

    def __init__(self, sleeper: Sleeper, profile: Profile, *, noise: float = 1.0, rate_hz: float = 4.0) -> None:
        super().__init__(sleeper, profile, noise=noise)
        self.rate_hz = rate_hz
        self._distance, self._baseline, self._focal = (getattr(profile.fg, name) or RIG[name] for name in RIG)
        rows, columns = np.mgrid[PITCH_PX / 2 : HEIGHT : PITCH_PX, -2.5 * PITCH_PX : WIDTH : PITCH_PX]
        self._columns, self._rows = columns.ravel(), rows.ravel()
        self._heights: Floats = np.zeros(rows.size)

    def spots(self, time_s: float) -> tuple[Floats, Floats]:
        """The column and row of every spot, with its noise. Some are outside the picture."""
        body, mm_per_px = self.sleeper.at(time_s), self._distance / self._focal
        x, y = (self._columns - WIDTH / 2) * mm_per_px, (self._rows - HEIGHT / 2) * mm_per_px
        # A higher surface meets the ray nearer the projector, where it has another height, so iterate to a fixed point.
        for _ in range(20):
            share = self._heights / self._distance
            change = self.surface_mm(x + (self._baseline - x) * share, y * (1 - share), body, time_s) - self._heights
            self._heights += 0.85 * change
            if np.abs(change).max() < 0.05:
                break
        shifts = self._focal * self._baseline * (1 / (self._distance - self._heights) - 1 / self._distance)
        noise = self._rng.normal(0, SPOT_NOISE_PX * self.noise, (2, x.size))
        return self._columns + shifts + noise[0], self._rows + noise[1]

    def surface_mm(self, x: Floats, y: Floats, body: Body, time_s: float) -> Floats:
        """The blanket's height above the mattress. `x` runs toward the feet, from under the camera."""
        mound = _mound(body, time_s)
        y = y - mound.across
        across = np.exp(-0.5 * (y / mound.width) ** 2)
        surface = mound.height * across * np.exp(-0.5 * ((x + 20) / 260) ** 2)
        for filled, centre in ((body.chest, -130), (body.abdomen, 110)):
            surface += body.in_bed * filled * BREATH_ML * 1000 * _bump(x - centre, y, 85, 0.65 * mound.width)
        if body.act == "twitch":
            surface += 1e6 * sin(pi * body.progress) * sin(9 * time_s) * _bump(x - 380, y - 120, 55, 55)
        return surface


def _mound(body: Body, time_s: float) -> Mound:
    turned = body.progress if body.act == "turn" else 1.0
    before, after = MOUNDS[body.previous_posture], MOUNDS[body.posture]
    height, width, across = (a + turned * (b - a) for a, b in zip(before, after, strict=True))
    if body.act in ("enter", "turn", "leave"):
        effort = sin(pi * body.progress) ** 0.5
        height, across = height + 40 * effort * sin(5 * time_s), across + 60 * effort * sin(3 * time_s)
    if body.act == "sitting":
        height, width = 380, 150
    return Mound(height * body.in_bed, width, across + 450 * (1 - body.in_bed))


def _bump(x: Floats, y: Floats, length: float, width: float) -> Floats:
    """A smooth bump of unit volume."""
    return np.exp(-0.5 * ((x / length) ** 2 + (y / width) ** 2)) / (2 * pi * length * width)


class FgScene(SpotScene):
    """The camera's picture."""

    def __init__(self, sleeper: Sleeper, profile: Profile, *, noise: float = 1.0, rate_hz: float = 4.0) -> None:
        super().__init__(sleeper, profile, noise=noise, rate_hz=rate_hz)
        self.brightness = self._rng.uniform(140, 220, self._rows.size).astype(np.float32)
        self._background = np.clip(self._rng.normal(10, 1.5 * noise, 2 * WIDTH * HEIGHT), 0, 35).astype(np.uint8)

    def render(self, time_s: float) -> Frame:
        x, y = self.spots(time_s)
        inside = (np.abs(x - WIDTH / 2) < WIDTH / 2 - RADIUS_PX - 1) & (
            np.abs(y - HEIGHT / 2) < HEIGHT / 2 - RADIUS_PX - 1
        )
        (columns, across), (rows, down) = _profile(x[inside]), _profile(y[inside])
        start = self._rng.integers(WIDTH * HEIGHT)
        image = self._background[start : start + WIDTH * HEIGHT].copy()
        light = (self.brightness[inside, None] * down)[:, :, None] * across[:, None, :]
        image[(rows * WIDTH)[:, :, None] + columns[:, None, :]] += light.astype(np.uint8)
        return Frame(time_s, image.reshape(HEIGHT, WIDTH))


def _profile(centres: Floats) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """The pixels that each spot covers along one axis, and its light on them."""
    pixels = np.rint(centres).astype(np.intp)[:, None] + np.arange(-RADIUS_PX, RADIUS_PX + 1)
    return pixels, np.exp(-0.5 * ((pixels - centres[:, None]) / SPOT_SIGMA_PX) ** 2).astype(np.float32)


class FgUnitScene(SpotScene):
    """Q1 and Q2, from a unit that matches each spot with the nearest of the frame before."""

    _before: Floats | None = None

    def render(self, time_s: float) -> Rows:
        x, _ = self.spots(time_s)
        before, self._before = self.spots(time_s)[0] if self._before is None else self._before, x
        steps = ((x - before + PITCH_PX / 2) % PITCH_PX - PITCH_PX / 2)[(x > 0) & (x < WIDTH)]
        q1, q2 = steps[np.abs(steps) <= SMALL_WINDOW_RADIUS_PX].sum(), np.abs(steps).sum()
        sign = 1 if self.profile.fg.unit_inhale == "positive" else -1
        return Rows(np.array([time_s]), np.array([[sign * q1, q2]]), ("q1", "q2"))


class BedSwitchScene(Scene):
    """The nine switches under the mattress."""

    rate_hz = 4.0

    def render(self, time_s: float) -> Rows:
        body = self.sleeper.at(time_s)
        pressed = np.arange(9) < round(body.in_bed * (2 if body.act == "sitting" else 5))
        values = pressed != (self.profile.fg.switch_closed == "zero")
        return Rows(np.array([time_s]), values[None].astype(np.float64))
