"""The paper's loop: find a region, follow it, and start again after a movement."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from sleepmon.core.samples import LeadIn, Mask
from sleepmon.sensors.camera.advice import Advice
from sleepmon.sensors.camera.candidates import RegionCandidates
from sleepmon.sensors.camera.difference import DifferenceWaveform
from sleepmon.sensors.camera.emptiness import EmptyBed
from sleepmon.sensors.camera.history import MotionHistory
from sleepmon.sensors.camera.masks import grow, joined, share_of
from sleepmon.sensors.camera.motion import ShiftWaveform
from sleepmon.sensors.camera.movement import MotionArtifact, MovementMeter
from sleepmon.sensors.camera.passage import Passage
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.search import SHORTEST_S, Search
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.camera.sight import Sight
from sleepmon.sensors.camera.steadiness import Steadiness
from sleepmon.sensors.camera.sway import SwayMeter
from sleepmon.sensors.camera.tiles import PictureChange, TileMeter, unlike

SEARCH_SHARE = 0.1
"""Without a region, the next search comes after this share of the history. Sooner it would see little that is new."""
TRIAL_S = 2.0
"""How often the search is run while a region is not yet proven, or the camera sways."""
CHECK_S = 10.0
"""How often the search is run once it has a proven region, or while the bed looks empty."""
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
class Interruption:
    """A spell of movement or of blindness."""

    before: Picture
    passage: Passage
    until_s: float = 0.0
    large_s: float = 0.0
    """How long the sleeper has moved as a whole."""


class BedWatch:
    """Takes pictures, and keeps the state of one bed. `rates` are the slowest and fastest breathing looked for."""

    def __init__(
        self,
        first: Picture,
        waveform: ShiftWaveform | DifferenceWaveform,
        settings: CameraSettings,
        rates: tuple[float, float],
    ) -> None:
        self.picture, self.waveform, self._large_share, self._rates = first, waveform, settings.large_movement, rates
        self._meter = TileMeter(first)
        self._sways = SwayMeter(self._meter.shape)
        self._movements = MovementMeter(self._meter.shape, settings.large_movement)
        self.sight, self.steadiness, self.empty_bed = Sight(), Steadiness(), EmptyBed(settings.large_movement)
        self.history, self.candidates = MotionHistory(), RegionCandidates()
        self.advice = Advice(settings)
        self.step: PictureChange | None = None
        self.movement = 0.0
        self._large_until_s = self._searched_s = -math.inf
        self._episode: Interruption | None = None
        self._calm: deque[Picture] = deque([first], maxlen=2)
        """The last whole seconds at rest. The older is from before any movement that has only just been noticed."""
        self._allowed: Mask = np.ones(self._meter.shape, bool)

    @property
    def tiles(self) -> Mask | None:
        """The followed region's, while there is one."""
        return self.waveform.region.tiles if self.waveform.region else None

    def feed(self, picture: Picture) -> None:
        step = self._meter.measure(picture)
        self.picture, self.step, region = picture, step, self.waveform.region
        self.sight.update(step)
        if not self.sight.sees or step.seconds > GAP_S:
            self._prolong_episode().passage.lose_sight()
            self._interrupt()
            self.movement = 0.0
            return
        sway = self._sways.split(step, self.tiles)
        artifact = self._movements.update(step, sway, region.speed_px if region else None)
        self._grade(artifact, step.seconds)
        if self.movement >= 1:
            self._interrupt()
        else:
            self.history.add(step, sway, artifact, self.tiles)
            self.steadiness.update(self.history[-1], region, follows_camera=self.candidates.follows_camera)
            self.waveform.follow(picture, artifact, self.history, self.steadiness.gain)
        if self._episode and picture.time_s >= self._episode.until_s:
            self._settle(self._episode)

    def review(self) -> LeadIn | None:
        """The work of once a second. It gives the recent past of a region that has just been found."""
        if self._episode is None:
            self._calm.append(self.picture)
        elif self._episode.passage.came:
            self.empty_bed.someone_came(self._episode.before)
        if self.sight.sees:
            self.empty_bed.look(self.picture, self._movements.restless, at_rest=self._episode is None)
        if self.empty_bed.matches and self.tiles is not None:  # Its past breaths are no sign of anyone now.
            self.relearn()
        if self.step:
            explained = self.empty_bed.matches or bool(self.steadiness.problem) or not self.history
            self.advice.update(self.step, in_vain=self.tiles is None and not explained)
        due = self.picture.time_s - self._searched_s >= self._search_interval_s() - 0.5
        if self.step and self.history.span_s >= SHORTEST_S and due:
            return self._search(Search(self.history, self.step.optics, self._rates))
        return None

    def relearn(self) -> None:
        """Forget every region, and search the whole bed area."""
        self._drop_region()
        self.candidates, self._allowed = RegionCandidates(), np.ones(self._meter.shape, bool)

    def _search(self, search: Search) -> LeadIn | None:
        now_s = self.picture.time_s
        allowed = self._allowed & ~self._movements.restless
        change = self.candidates.review(search, allowed, now_s, sways=self.steadiness.sways)
        followed = self.candidates.followed
        self._searched_s = now_s
        if followed is None:
            return None
        if followed.seen_s == now_s and self._episode is None:
            self.empty_bed.breathing_seen(self._calm[0], followed.region.tiles)
        if change != "sleeper":
            self.waveform.region = followed.region
            return None
        self.steadiness.start(followed.region)
        past = self.waveform.start(followed.region, self.history)
        kept = past.times >= followed.finding.since_s
        return LeadIn(past.channel, past.times[kept], past.values[kept])

    def _search_interval_s(self) -> float:
        followed = self.candidates.followed
        if followed is None:
            return CHECK_S if self.empty_bed.matches else SEARCH_SHARE * self.history.span_s
        return CHECK_S if followed.proven and not self.steadiness.sways else TRIAL_S

    def _interrupt(self) -> None:
        """Forget the steps so far: the sleeper moves or cannot be seen."""
        self.history.clear()
        self._searched_s = -math.inf

    def _drop_region(self) -> None:
        self._interrupt()
        self.waveform.region = None

    def _grade(self, artifact: MotionArtifact, seconds: float) -> None:
        """Set `movement`: the share of the tiles that move, over that of a large movement."""
        now_s = self.picture.time_s
        size = int(np.count_nonzero(artifact.moving)) / artifact.moving.size / self._large_share
        region = self.tiles
        touched = share_of(region, artifact.moving) if size and region is not None else 0.0
        if size >= NOTICED or touched >= UPSET:
            episode = self._prolong_episode()
            episode.passage.watch(artifact.moving, region)
            their_own = region is None or touched >= TOUCHED or now_s < self._large_until_s
            if touched >= UPSET or (size >= 1 and their_own):
                episode.large_s += seconds
                self._large_until_s = now_s + SETTLE_S if episode.large_s > JERK_S else self._large_until_s
        self.movement = max(size, 1.0) if now_s < self._large_until_s else min(size, SMALL)

    def _prolong_episode(self) -> Interruption:
        self._episode = self._episode or Interruption(self._calm[0], Passage(self._meter.shape))
        self._episode.until_s = self.picture.time_s + SETTLE_S
        return self._episode

    def _settle(self, episode: Interruption) -> None:
        changed = unlike(episode.before, self.picture)
        if episode.passage.came:
            self.empty_bed.someone_came(episode.before)
        if self.tiles is not None and share_of(self.tiles, changed) >= KEPT:
            self._allowed = self.candidates.release()
            self._drop_region()
            if episode.large_s <= JERK_S:  # However quick or gentle, it was a turn.
                self._large_until_s = self.picture.time_s + SETTLE_S
        # The sleeper is where they were, or where the picture has changed on from there. A curtain elsewhere is not.
        self._allowed = self._allowed | grow(changed if episode.passage.came else joined(changed, self._allowed))
        self.empty_bed.settled(episode.before, self.picture, episode.passage, self._movements.restless)
        self._episode = None
        self._calm.extend([self.picture] * 2)
