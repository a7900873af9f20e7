"""Measures the change in the skin's brightness and colour from each frame to the next, and the head's movement.

After Itoh, Maeda, Mizutani and Wakatsuki, "Study on Non-contact Pulse Rate Measurement for Breathing Estimation during
Sleeping", who average the pixels that changed little since the last frame. Departure: the change is averaged in two
ways, because neither is always the better. The plain mean has smooth weights, so the noise of a video encoder cancels
between neighbours. The corrected mean leaves out edges, restless pixels and sudden changes, and subtracts the part that
a small shift of the head explains, which is fitted as in Lucas-Kanade optical flow.

The weights are fixed for a block of frames, so the noise of one frame cancels in the next instead of adding up. Levels
are summed before they are divided, so a channel that dark skin leaves almost black adds no extra noise.
"""

from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.samples import Floats, Image
from sleepmon.sensors.face.picture import cell_sums, hue_similarity, planes_of
from sleepmon.sensors.face.region import SkinRegion

CELLS = 32
"""The region is averaged down to about this many cells across, which stand for the paper's pixels."""
TAPER_SHARE = 0.3
"""The circle is tapered over this share of its radius, so that nothing crosses its edge all at once."""
BLUR_CELLS = 2.0
MIN_LIMIT = 0.04
"""A cell that changed by less than this share of the skin's brightness is always kept."""
NOISE_LIMIT = 6.0
"""A cell that changed by less than this many times the mean change is kept too. Noise alone never exceeds that."""
RESTLESS_RATIO = 1.5
"""A cell that changes this many times as much as the mean, such as an eye, begins to count for less."""
EDGE_GRADIENT = 0.05
"""A cell counts half if its gradient is this share of its brightness per cell."""
MOVING_CHANGE = 0.015
"""The head may be moving when the cells' mean change between frames is over this share of their brightness."""
MIN_SKIN = 0.4
"""The face counts as still there while this share of the skin-coloured area is left in the region."""
SHAPES = 5
"""How many patterns of shading are measured: x, y, x squared, y squared and xy."""
TINY = 1e-7
"""This keeps the fit solvable on a region with no detail."""


class SkinChanges(NamedTuple):
    """How the skin changed between each frame and the one before. The last axis is the frame."""

    times: Floats
    plain: Floats
    """The relative rise in each of the picture's planes."""
    corrected: Floats
    """The same without what the head's movement explains."""
    shifts: Floats
    """The head's shift across and down, in widths of the region."""
    shading: Floats
    """The rise in brightness in each of `SHAPES` uneven patterns, as when the head tilts or the face moves."""
    residual: Floats
    """The mean absolute change of a cell that the fit leaves, in brightness and, if there is colour, in hue."""

    def joined(self, later: "SkinChanges") -> "SkinChanges":
        return SkinChanges(*(np.concatenate(pair, axis=-1) for pair in zip(self, later, strict=True)))

    def since(self, time_s: float) -> "SkinChanges":
        start = self.times.searchsorted(time_s)
        return SkinChanges(*(values[..., start:] for values in self))


class SkinPatch:
    """The square of cells around a region, cut to fit the picture. It keeps its size, and moves by whole pixels."""

    def __init__(self, image: Image, region: SkinRegion, widening: float) -> None:
        self._width = max(2 * widening * region.radius * max(image.shape[:2]), 4)
        sides = np.minimum(self._width, image.shape[:2])
        self._cell = max(min(round(np.sqrt(sides.prod()) / CELLS), int(sides.min() // 4)), 1)
        self._rows, self._columns = (int(side // self._cell) for side in sides)
        down, across = (np.arange(count) - (count - 1) / 2 for count in (self._rows, self._columns))
        distances = np.hypot(down[:, None], across).ravel() * self._cell / (self._width / 2)
        self._circle = np.clip((1 - distances) / TAPER_SHARE + 0.5, 0, 1).astype(np.float32)
        ys, xs = np.indices((self._rows, self._columns), np.float32).reshape(2, -1) / CELLS
        xs, ys = xs - xs.mean(), ys - ys.mean()
        self._shapes = np.array([xs, ys, xs * xs, ys * ys, xs * ys])
        self._middle = np.argsort(distances)[: distances.size // 5 + 1]
        self._corner = self._corner_for(image, region)
        self._frames = [self._sums(image)]
        self._times: list[float] = []
        self._moves: list[tuple[int, int]] = []
        self.learn_skin()

    @property
    def moving(self) -> bool:
        """Whether the last frame differs from the one before by more than noise usually does."""
        before, after = self._frames[-2:] if self._times else self._frames * 2
        return cv2.norm(before, after, cv2.NORM_L1) > MOVING_CHANGE * cv2.norm(after, cv2.NORM_L1)

    def shows_skin(self) -> bool:
        """Whether the colour of the last frame shows that the face is still there. It is always false for grey."""
        latest = self._latest()
        return len(latest) > 1 and bool(self._similarity(latest).sum() > MIN_SKIN * self._skin_area)

    def learn_skin(self) -> None:
        """Take the skin's colour from the middle of the last frame."""
        latest = self._latest()
        self.skin = np.median(latest[:, self._middle], axis=1, keepdims=True) + 1
        self._skin_area = self._similarity(latest).sum()

    def add(self, time_s: float, image: Image, region: SkinRegion) -> None:
        corner = self._corner_for(image, region)
        move = corner[0] - self._corner[0], corner[1] - self._corner[1]
        # Following every pixel of tracking noise would shake the patch.
        if max(map(abs, move)) > self._cell:
            self._corner = corner
        else:
            move = 0, 0
        self._times.append(time_s)
        self._moves.append(move)
        self._frames.append(self._sums(image))

    def measure(self) -> SkinChanges | None:
        """The changes in the frames added since the last call, if there are any."""
        if not self._times:
            return None
        times, moves = np.array(self._times), np.transpose(self._moves)
        planes = planes_of(np.reshape(self._frames, (times.size + 1, self._circle.size, -1)))
        self._times, self._moves, self._frames = [], [], self._frames[-1:]
        levels, rises = (planes[:, 1:] + planes[:, :-1]) / 2, planes[:, 1:] - planes[:, :-1]
        gradients = self._gradients(levels)
        basis = np.stack([levels[-1], *gradients[:, -1]], axis=1) / self.skin[-1]
        change = rises[-1] / self.skin[-1]
        # An edge turns the smallest movement into a change of brightness.
        edges = (basis[:, 1:] ** 2).sum(axis=1).mean(axis=0) / (EDGE_GRADIENT * basis[:, 0].mean(axis=0) + 1e-3) ** 2
        picture = levels.mean(axis=1)
        similarity = self._similarity(picture) / (1 + edges)
        similarity /= similarity.sum() + TINY
        weights = similarity * _robust_weights(change, basis[:, 0], similarity)
        weighted = basis * weights[:, None]
        fits = np.linalg.solve(weighted @ basis.mT + np.float32(TINY) * np.eye(3), weighted @ change[..., None])
        flow = fits[:, 1:, 0].T
        uneven = [change - (fits.mT.astype(np.float32) @ basis)[:, 0]]
        if len(planes) > 1:
            tint = rises[1] / self.skin[1] - rises[2] / self.skin[2]
            uneven.append(tint - (tint @ similarity)[:, None])
        unmoved = np.vecdot(rises, weights) - (np.vecdot(gradients, weights) * flow[:, None]).sum(axis=0)
        corrected = unmoved / (np.vecdot(levels, weights) + 1)
        hues = hue_similarity(picture, self.skin).reshape(self._rows, self._columns)
        smooth = self._circle * cv2.GaussianBlur(hues, (0, 0), BLUR_CELLS).ravel()
        plain = (rises @ smooth) / (levels @ smooth + 1)
        shifts = (moves - flow * self._cell) / self._width
        shading = ((self._shapes - (self._shapes @ similarity)[:, None]) * similarity) @ uneven[0].T
        residual = np.abs(uneven) @ similarity
        return SkinChanges(times, plain.astype(float), corrected, shifts, shading.astype(float), residual.astype(float))

    def _corner_for(self, image: Image, region: SkinRegion) -> tuple[int, int]:
        height, width = image.shape[:2]
        across, down = self._columns * self._cell, self._rows * self._cell
        left, top = round(region.x * max(height, width) - across / 2), round(region.y * max(height, width) - down / 2)
        return min(max(left, 0), width - across), min(max(top, 0), height - down)

    def _sums(self, image: Image) -> Image:
        (left, top), cell = self._corner, self._cell
        return cell_sums(image[top : top + self._rows * cell, left : left + self._columns * cell], cell)

    def _latest(self) -> Image:
        return planes_of(self._frames[-1].reshape(self._circle.size, -1))

    def _similarity(self, planes: Image) -> Image:
        """How like the skin each cell is, 0 to 1. Darker cells are hair, eyes or shadow, and brighter ones bedding."""
        shares = (planes[-1] + 1) / self.skin[-1]
        return self._circle * np.minimum(shares, 1 / shares) * hue_similarity(planes, self.skin)

    def _gradients(self, levels: Image) -> Image:
        """The spatial gradients, by direction (across, down), plane, frame and cell. They are 0 on the border."""
        grid = levels.reshape(-1, self._rows, self._columns)
        gradients = np.zeros((2, *grid.shape), np.float32)
        np.subtract(grid[..., 2:], grid[..., :-2], out=gradients[0, ..., 1:-1])
        np.subtract(grid[:, 2:], grid[:, :-2], out=gradients[1, :, 1:-1])
        gradients /= 2
        return gradients.reshape(2, *levels.shape)


def _robust_weights(change: Image, levels: Image, shares: Image) -> Image:
    """A weight for each frame and cell: less for a cell more restless than most, and 0 for a sudden change."""
    uneven = abs(change - levels * ((change @ shares) / (levels @ shares + TINY))[:, None])
    kept = uneven <= np.maximum(MIN_LIMIT, NOISE_LIMIT * uneven @ shares)[:, None]
    restless = uneven.mean(axis=0)
    return kept / np.maximum(restless / (RESTLESS_RATIO * restless @ shares + TINY), 1) ** 2
