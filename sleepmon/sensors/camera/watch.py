"""The paper's loop: find a region, follow it, and start again after a movement."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from sleepmon.samples import LeadIn
from sleepmon.sensors.camera.masks import grow, joined, share_of
from sleepmon.sensors.camera.method import Method
from sleepmon.sensors.camera.movement import MovementMeter, Stir
from sleepmon.sensors.camera.passage import Passage
from sleepmon.sensors.camera.pictures import Mask, Picture
from sleepmon.sensors.camera.presence import Presence
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.camera.sight import Sight
from sleepmon.sensors.camera.tiles import TileMeter, unlike

SETTLE_S = 1.0
"""A movement is over after this much stillness."""
JERK_S = 0.7
"""A movement no longer than this is a twitch, however much moves, and does not cut an apnea in two."""
GAP_S = 1.5
"""After a longer wait for a frame, anything may have happened."""
TOUCHED, UPSET = 0.3, 0.7
"""The share of the region that moves when a large movement is the sleeper's own, and that is one by itself."""
SMALL = 0.9
"""The most that a movement away from the region counts: a leg, or a visitor, does not stop the count."""
NOTICED = 0.25
"""From this share of a large movement on, the bed is looked at afresh afterwards."""
KEPT = 0.3
"""A region is kept through a movement if less than this share of it then shows something else."""


@dataclass(slots=True)
class Episode:
    """A spell of movement or of blindness."""

    before: Picture
    passage: Passage
    until_s: float = 0.0
    large_s: float = 0.0
    """How long the sleeper has moved as a whole."""


class Watch:
    """Takes pictures, and keeps the state of one bed."""

    def __init__(self, first: Picture, method: Method, settings: CameraSettings) -> None:
        self.picture, self.method, self._large_share = first, method, settings.large_movement
        self._meter = TileMeter(first)
        self._movements = MovementMeter(self._meter.shape, settings.large_movement)
        self.sight, self.presence = Sight(), Presence(settings.large_movement)
        self.movement = 0.0
        self._large_until_s = -math.inf
        self._episode: Episode | None = None
        self._calm: deque[Picture] = deque([first], maxlen=2)
        """The last whole seconds at rest. The older is from before any movement that has only just been noticed."""
        self._allowed: Mask = np.ones(self._meter.shape, bool)

    def feed(self, picture: Picture) -> None:
        self.picture, step = picture, self._meter.measure(picture)
        self.sight.update(step)
        if not self.sight.sees or step.seconds > GAP_S:
            self._prolong_episode().passage.lose_sight()
            self.method.interrupt()
            self.movement = 0.0
            if self.sight.problem:
                self.presence.disturbed()
            return
        stir = self._movements.update(step, self.method.speed_px_s)
        self._grade(stir, step.seconds)
        if self.movement >= 1:
            self.method.interrupt()
        else:
            self.method.measure(picture, step, stir)
        if self._episode and picture.time_s >= self._episode.until_s:
            self._settle(self._episode)

    def review(self) -> LeadIn | None:
        """The work of once a second."""
        if self._episode is None:
            self._calm.append(self.picture)
            self.presence.at_rest(self.picture, self._movements.restless)
        lead_in = self.method.search(self._allowed & ~self._movements.restless)
        confirmed = self.method.confirmed_s == self.picture.time_s
        if confirmed and self.method.tiles is not None and self._episode is None:
            self.presence.breathing_seen(self._calm[0], self.method.tiles)
        return lead_in

    def relearn(self) -> None:
        """Give up the region, and search the whole bed area."""
        self.method.release()
        self._allowed = np.ones(self._meter.shape, bool)

    def _grade(self, stir: Stir, seconds: float) -> None:
        """Set `movement`: the share of the tiles that move, over that of a large movement."""
        now_s = self.picture.time_s
        size = int(np.count_nonzero(stir.moving)) / stir.moving.size / self._large_share
        region = self.method.tiles
        touched = share_of(region, stir.moving) if size and region is not None else 0.0
        if size >= NOTICED or touched >= UPSET:
            episode = self._prolong_episode()
            episode.passage.watch(stir.moving, region)
            their_own = region is None or touched >= TOUCHED or now_s < self._large_until_s
            if touched >= UPSET or (size >= 1 and their_own):
                episode.large_s += seconds
                self._large_until_s = now_s + SETTLE_S if episode.large_s > JERK_S else self._large_until_s
        if size >= 1:
            self.presence.disturbed()
        self.movement = max(size, 1.0) if now_s < self._large_until_s else min(size, SMALL)

    def _prolong_episode(self) -> Episode:
        self._episode = self._episode or Episode(self._calm[0], Passage(self._meter.shape))
        self._episode.until_s = self.picture.time_s + SETTLE_S
        return self._episode

    def _settle(self, episode: Episode) -> None:
        changed = unlike(episode.before, self.picture)
        if self.method.tiles is not None and share_of(self.method.tiles, changed) >= KEPT:
            self._allowed = self.method.tiles
            self.method.release()
            if episode.large_s <= JERK_S:  # However quick or gentle, it was a turn.
                self._large_until_s = self.picture.time_s + SETTLE_S
        # The sleeper is where they were, or where the picture has changed on from there. A curtain elsewhere is not.
        self._allowed = self._allowed | grow(changed if episode.passage.came else joined(changed, self._allowed))
        self.presence.settled(episode.before, self.picture, episode.passage, self._movements.restless)
        self._episode = None
        self._calm.extend([self.picture] * 2)
