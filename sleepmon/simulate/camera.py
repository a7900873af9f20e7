"""Renders a sleeper under a quilt, as an infrared camera over the bed sees them."""

import math

import cv2
import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.model import Posture
from sleepmon.core.samples import Frame, Image
from sleepmon.simulate.drawing import NoiseBank, texture
from sleepmon.simulate.scene import Scene
from sleepmon.simulate.sleeper import Body, Sleeper

WIDTH, HEIGHT = 320, 180
BED_AREA = (0.14, 0.14, 0.95, 0.88)
"""The `camera.bed_area` that keeps the fan, the curtain and the clock out."""
BREATH_PX = 0.25
"""How far a usual breath moves the quilt: half a pixel at a width of 640."""
NOISE_SD = 1.5
"""The standard deviation of the camera's noise, in grey levels."""
CHEST_X, ABDOMEN_X = 132, 178
POSES: dict[Posture, tuple[int, int]] = {"supine": (90, 33), "left": (108, 25), "prone": (92, 31), "right": (72, 25)}
"""For each posture, the row of the body's middle and half its width."""
KEY_FRAME_S = 4.0
WALK_S, SIT_S = 3.0, 2.0


class CameraScene(Scene):
    """The head is at the left, and people come and go at the bottom.

    `lamp_s` are the times at which a lamp is switched on or off, and `flicker` is the share by which the light swings
    15 times a minute. `key_frames` holds the noise still and renews it every 4 s, as a video encoder does. `fan` and
    `curtain` stand outside `BED_AREA`. During each of `visits`, a start and an end, someone stands over the bed.
    """

    def __init__(
        self,
        sleeper: Sleeper,
        profile: Profile,
        *,
        noise: float = 1.0,
        rate_hz: float = 10.0,
        lamp_s: tuple[float, ...] = (),
        flicker: float = 0.0,
        clock: bool = False,
        key_frames: bool = False,
        fan: bool = False,
        curtain: bool = False,
        visits: tuple[tuple[float, float], ...] = (),
    ) -> None:
        super().__init__(sleeper, profile, noise=noise)
        self.rate_hz, self._lamp_s, self._flicker, self._clock = rate_hz, lamp_s, flicker, clock
        self._key_frames, self._fan, self._curtain, self._visits = key_frames, fan, curtain, visits
        self._y, self._x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
        self._room = self._furnish()
        self._quilts = {posture: 150 + self._texture(1.2, 7) + self._texture(5, 13) for posture in POSES}
        self._coat = 70 + self._texture(1.5, 14)
        self._noise_bank = NoiseBank(self._rng, (HEIGHT, WIDTH), NOISE_SD * noise, frames=3)
        self._held_noise = (-1, self._noise_bank.draw())
        self._lamp = 1.15 + 0.45 * self._blob(40, 20, 150, 150)
        self._at_rest: dict[Posture, tuple[Image, Image, Image]] = {}

    def render(self, time_s: float) -> Frame:
        image = self._bed(self.sleeper.at(time_s), time_s)
        self._draw_surroundings(image, time_s)
        if sum(time_s >= switch_s for switch_s in self._lamp_s) % 2:
            image *= self._lamp
        if self._flicker:
            image *= 1 + self._flicker * math.sin(2 * math.pi * time_s / 4) * self._lamp
        image += self._noise(time_s)
        if self._clock:
            minutes, seconds = divmod(int(time_s), 60)
            cv2.putText(image, f"02:{minutes % 60:02}:{seconds:02}", (4, 13), cv2.FONT_HERSHEY_PLAIN, 0.9, (255,))
        return Frame(time_s, cv2.convertScaleAbs(cv2.max(image, 0.0)))  # type: ignore[call-overload]

    def _bed(self, body: Body, time_s: float) -> Image:
        if body.act == "absent":
            return self._room.copy()
        if body.act in ("enter", "leave", "turn", "sitting"):
            return self._moving(body, time_s)
        if body.posture not in self._at_rest:
            row, half_width = POSES[body.posture]
            still = self._lay(self._quilts[body.posture], row, half_width)
            # A shift of a fraction of a pixel is the gradient times the shift.
            slope = cv2.Sobel(still, cv2.CV_32F, 0, 1, ksize=1, scale=BREATH_PX)
            chest, abdomen = (slope * self._blob(x, row, 20, 0.7 * half_width) for x in (CHEST_X, ABDOMEN_X))
            self._at_rest[body.posture] = still, chest, abdomen
        still, chest, abdomen = self._at_rest[body.posture]
        image = cv2.scaleAdd(chest, body.chest, cv2.scaleAdd(abdomen, body.abdomen, still))
        if body.act == "twitch":
            offset = round(7 * math.sin(math.pi * body.progress) * math.sin(9 * time_s))
            cv2.circle(image, (205 + offset, POSES[body.posture][0] - 14), 7, (205,), -1)
        return image

    def _moving(self, body: Body, time_s: float) -> Image:
        share = body.progress if body.act == "turn" else 1.0
        row, half_width = (1 - share) * np.array(POSES[body.previous_posture]) + share * np.array(POSES[body.posture])
        quilt = (1 - share) * self._quilts[body.previous_posture] + share * self._quilts[body.posture]
        row += (1 - body.in_bed) * (HEIGHT + half_width + 4 - row)
        upright = self._upright(body, time_s)
        if body.act == "sitting":
            row += 2 * BREATH_PX * (body.chest + body.abdomen)
        effort = upright if body.act == "sitting" else body.progress
        motion = min(1.0, 8 * effort, 8 * (1 - effort))
        row += 3 * motion * math.sin(5 * time_s)
        return self._lay(quilt, row, half_width, 4 * motion * math.cos(7 * time_s), 96 - 45 * upright)

    def _upright(self, body: Body, time_s: float) -> float:
        """From 0 lying to 1 sitting. Someone who sat up in order to leave stays up."""
        stretches = self.sleeper.stretches
        index = self.sleeper.index_at(time_s)
        if body.act != "sitting":
            return float(body.act == "leave" and index > 0 and stretches[index - 1].act == "sitting")
        since_s = time_s - stretches[index].start_s
        leaves = index + 1 < len(stretches) and stretches[index + 1].act == "leave"
        return min(since_s / SIT_S, 1.0 if leaves else max(stretches[index].duration_s - since_s, 0) / SIT_S, 1.0)

    def _lay(self, quilt: Image, row: float, half_width: float, aside: float = 0.0, length: float = 96) -> Image:
        """The room with the body in it."""
        x, y = self._x[:1] - np.float32(aside), self._y[:, :1] - np.float32(row)
        outline = np.square(np.square((x - 184) / length)) + np.square(np.square(y / np.float32(half_width)))
        move = np.array([[1, 0, aside], [0, 1, row - HEIGHT / 2]])
        cloth = cv2.warpAffine(quilt.astype(np.float32), move, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)
        image = _over(self._room, cloth * (1 - 0.2 * np.minimum(outline, 1)), 5 * (1 - outline))
        return _over(image, 0.4 * cloth + 135, 14 - np.hypot(x - 172 + length, y))

    def _draw_surroundings(self, image: Image, time_s: float) -> None:
        if self._curtain:
            sway = 1.5 * math.sin(2 * math.pi * time_s / 3.7) * self._y[20:110, :34] / 110
            image[20:110, :34] = 80 + 25 * np.sin(0.7 * (self._x[20:110, :34] - sway))
        if self._fan:
            for blade in range(3):
                cv2.ellipse(image, (20, 150), (17, 17), 1130 * time_s + 120 * blade, 0, 50, (140,), -1)
        for start_s, end_s in self._visits:
            near = min((time_s - start_s) / WALK_S, (end_s - time_s) / WALK_S, 1.0)
            if near > 0:
                row = HEIGHT + 45 - 95 * near
                coat = np.roll(self._coat, round(row), axis=0)
                image[:] = _over(image, coat, 12 * (1 - np.hypot((self._x - 165) / 45, (self._y - row) / 42)))

    def _furnish(self) -> Image:
        room = 45 + self._texture(2, 5) + 3 * np.sin(self._y / 2.5)
        sheet = 95 + self._texture(1.2, 3) + self._texture(7, 6)
        room[32:152, 50:298] = sheet[32:152, 50:298]
        room[48:134, 56:94] += 18
        return room

    def _noise(self, time_s: float) -> Image:
        if not self._key_frames:
            return self._noise_bank.draw()
        if self._held_noise[0] != (group := int(time_s / KEY_FRAME_S)):
            self._held_noise = group, self._noise_bank.draw()
        return self._held_noise[1] + 0.1 * self._noise_bank.draw()

    def _texture(self, grain_px: float, contrast: float) -> Image:
        return texture(self._rng, (HEIGHT, WIDTH), grain_px, contrast)

    def _blob(self, x: float, y: float, half_width: float, half_height: float) -> Image:
        return np.exp(-0.5 * (((self._x - x) / half_width) ** 2 + ((self._y - y) / half_height) ** 2))


def _over(below: Image, above: Image, cover: Image) -> Image:
    return (below + np.clip(cover, 0, 1) * (above - below)).astype(np.float32)
