"""Renders a sleeper's head and chest from close above: a face with a pulse, and a quilt that moves with breathing."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.model import Posture
from sleepmon.core.samples import Frame, Image
from sleepmon.simulate.drawing import NoiseBank, texture
from sleepmon.simulate.scene import Scene
from sleepmon.simulate.sleeper import Body, Sleeper

WIDTH, HEIGHT = 240, 280
HEAD_ROW, CHEST_ROW, ABDOMEN_ROW = 62, 160, 222
BREATH_PX = 0.4
NOISE_SD = 1.5
"""The standard deviation of the camera's noise, in grey levels."""
PULSE_DEPTH = 0.006
"""The share by which a beat darkens the skin. Infrared gives about this or less, and green light more."""
SKIN_BGR = (0.68, 0.86, 1.2)
PULSE_BGR = (0.69, 1.0, 0.43)
"""How deep the pulse is in each colour."""
POSES: dict[Posture, tuple[float, float]] = {
    "supine": (120, 0),
    "left": (142, 80),
    "prone": (124, 125),
    "right": (98, -80),
}
"""For each posture, the column of the body's middle and the degrees by which the face is turned in the picture."""
SPRITE_PX = 128


class Layers(NamedTuple):
    """A pose at rest, and what a unit of chest, abdomen and pulse each add to it."""

    still: Image
    chest: Image
    abdomen: Image
    pulse: Image


class FaceScene(Scene):
    """The picture is grey, as in infrared, unless `colour` is set. People come and go at the right.

    `pulse` multiplies the depth of the pulse, so 0 is a doll. Without `features` the head is bare skin, in which no
    detector finds a face.
    """

    def __init__(
        self,
        sleeper: Sleeper,
        profile: Profile,
        *,
        noise: float = 1.0,
        rate_hz: float = 20.0,
        pulse: float = 1.0,
        colour: bool = False,
        features: bool = True,
    ) -> None:
        super().__init__(sleeper, profile, noise=noise)
        self.rate_hz, self._depth, self._colour = rate_hz, PULSE_DEPTH * pulse, colour
        self._y, self._x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
        shape = HEIGHT, WIDTH
        self._bed = 70 + texture(self._rng, shape, 1.5, 3) + texture(self._rng, shape, 8, 5)
        self._bed[14:116, 36:204] += 22
        self._quilt = 135 + texture(self._rng, shape, 1.3, 8) + texture(self._rng, shape, 5, 13)
        self._head = _draw_head(features)
        self._noise_bank = NoiseBank(self._rng, (*shape, 3) if colour else shape, NOISE_SD * noise, frames=4)
        self._at_rest: dict[tuple[Posture, bool], Layers] = {}

    def render(self, time_s: float) -> Frame:
        body = self.sleeper.at(time_s)
        layers = self._layers(body, time_s)
        image = layers.still + self._noise_bank.draw()
        for layer, amount in zip(layers[1:], (body.chest, body.abdomen, _beat(body.pulse_phase)), strict=True):
            image = cv2.scaleAdd(layer, amount, image)
        return Frame(time_s, cv2.convertScaleAbs(image))

    def _layers(self, body: Body, time_s: float) -> Layers:
        if body.act in ("enter", "leave", "turn", "sitting"):
            return self._moving(body, time_s)
        pose = body.posture, body.act == "absent"
        if pose not in self._at_rest:
            column, degrees = POSES[body.posture]
            self._at_rest[pose] = self._lay(2 * WIDTH if body.act == "absent" else column, 0, degrees)
        return self._at_rest[pose]

    def _moving(self, body: Body, time_s: float) -> Layers:
        share = body.progress if body.act == "turn" else 1.0
        before, after = POSES[body.previous_posture], POSES[body.posture]
        column, degrees = (a + share * (b - a) for a, b in zip(before, after, strict=True))
        column += (1 - body.in_bed) * (WIDTH + 80 - column)
        motion = min(1.0, 8 * body.progress, 8 * (1 - body.progress))
        if body.act == "sitting":
            return self._lay(column, 50 * motion, degrees * (1 - motion))
        return self._lay(column + 4 * motion * math.sin(4.1 * time_s), 3 * motion * math.cos(2.3 * time_s), degrees)

    def _lay(self, column: float, drop: float, degrees: float) -> Layers:
        across, down = self._x[:1] - np.float32(column), self._y[:, :1] - np.float32(drop)
        cover = np.clip(np.minimum(72 - abs(across), down - 112 - across**2 / 400), 0, 1)
        slide = np.array([[1, 0, column - WIDTH / 2], [0, 1, drop]])
        quilt = cv2.warpAffine(self._quilt, slide, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)
        turn: Image = cv2.getRotationMatrix2D((SPRITE_PX / 2, SPRITE_PX / 2), degrees, 1)
        turn[:, 2] += (column - SPRITE_PX / 2, HEAD_ROW + drop - SPRITE_PX / 2)
        head, head_cover, skin = cv2.split(cv2.warpAffine(self._head, turn, (WIDTH, HEIGHT)))
        still = (self._bed + cover * (quilt - self._bed)) * (1 - head_cover) + head
        # A shift of a fraction of a pixel is the gradient times the shift.
        slope = cv2.Sobel(quilt, -1, 0, 1, ksize=1, scale=BREATH_PX) * cover * np.exp(-((across / 60) ** 2))
        chest, abdomen = (slope * np.exp(-(((down - row) / 32) ** 2)) for row in (CHEST_ROW, ABDOMEN_ROW))
        pulse = -self._depth * head * skin
        if not self._colour:
            return Layers(still, chest, abdomen, pulse)
        tint = cv2.merge([1 + skin * (share - 1) for share in SKIN_BGR])
        pulses = cv2.merge([pulse * share for share in PULSE_BGR])
        return Layers(still[..., None] * tint, cv2.merge([chest] * 3), cv2.merge([abdomen] * 3), pulses * tint)


def _beat(phase: float) -> float:
    """The blood volume in the skin, about 1 from trough to peak. It rises quickly after the beat, and falls slowly."""
    angle = 2 * math.pi * (phase - 0.1)
    return 0.44 * math.sin(angle) + 0.14 * math.sin(2 * angle)


def _draw_head(features: bool) -> Image:
    """An upright head in three planes: its brightness, its opacity, and how far each pixel is skin."""
    head = np.zeros((SPRITE_PX, SPRITE_PX, 3), np.float32)

    def oval(x: int, y: int, half_width: int, half_height: int, level: float, skin: float = 1) -> None:
        centre = SPRITE_PX // 2
        cv2.ellipse(head, (centre + x, centre + y), (half_width, half_height), 0, 0, 360, (level, 1, skin), -1)

    oval(0, -8, 38, 44, 45, skin=0)
    oval(0, 2, 33, 43, 165)
    if features:
        for side in (-1, 1):
            oval(17 * side, 9, 10, 9, 182)
            oval(14 * side, -8, 11, 7, 125)
            oval(14 * side, -16, 11, 2, 70, skin=0)
            oval(14 * side, -7, 7, 2, 50, skin=0)
        oval(0, 2, 3, 12, 195)
        oval(0, 14, 8, 2, 105)
        oval(0, 27, 13, 3, 85)
    return cv2.GaussianBlur(head, (0, 0), 1.4)
