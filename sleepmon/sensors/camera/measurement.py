"""The camera's main loop, after Nakai et al.: find a breathing region, follow it, and start again after a movement.

It takes each picture through the tile, sway and movement meters to the waveform. Once a second it checks for an empty
bed, and searches for regions if a search is due.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from sleepmon.core.samples import LeadIn, Mask
from sleepmon.sensors.camera.advice import CameraAdvice
from sleepmon.sensors.camera.blindness import BlindnessDetector
from sleepmon.sensors.camera.candidates import RegionCandidates
from sleepmon.sensors.camera.crossings import EdgeCrossings
from sleepmon.sensors.camera.difference import DifferenceWaveform
from sleepmon.sensors.camera.emptiness import EmptyBed
from sleepmon.sensors.camera.history import MotionHistory
from sleepmon.sensors.camera.masks import connected_to, dilate, share_of
from sleepmon.sensors.camera.motion import ShiftWaveform
from sleepmon.sensors.camera.movement import MotionArtifact, MovementMeter
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.search import SHORTEST_S, RegionSearch
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.camera.steadiness import SwayGate
from sleepmon.sensors.camera.sway import SwayMeter
from sleepmon.sensors.camera.tiles import PictureChange, TileMeter, differing_tiles

SEARCH_SHARE = 0.1
"""Without a region, searches are this share of the history apart. A sooner one would see little that is new."""
TRIAL_S = 2.0
"""The time between searches while the region is not yet confirmed, or the camera sways."""
CHECK_S = 10.0
"""The time between searches with a confirmed region, or while the bed looks empty."""
SETTLE_S = 1.0
"""A movement is over after this much stillness."""
TWITCH_S = 0.7
"""A movement no longer than this is a twitch, however much moves, and does not split an apnea in two."""
GAP_S = 1.5
"""A longer wait for a frame counts as blindness."""
OWN_SHARE, WHOLE_SHARE = 0.3, 0.7
"""A large movement is the sleeper's if it moves the first share of the region. The second is a large one by itself."""
MAX_MINOR_LEVEL = 0.9
"""The highest level of a movement away from the region, so that a leg or a visitor does not interrupt the rate."""
NOTICED_SHARE = 0.25
"""From this share of a large movement on, the pictures before and after it are compared."""
KEPT_SHARE = 0.3
"""A region is kept through a movement if less than this share of it then shows something else."""


@dataclass(slots=True)
class Interruption:
    """A spell of movement or of blindness."""

    before: Picture
    crossings: EdgeCrossings
    until_s: float = 0.0
    large_s: float = 0.0
    """For how long the sleeper's whole body has moved."""


class CameraMeasurement:
    """The state of one bed under a camera. `rates` are the slowest and the fastest breathing rate to search for."""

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
        self.blindness, self.steadiness = BlindnessDetector(), SwayGate()
        self.empty_bed = EmptyBed(settings.large_movement)
        self.history, self.candidates = MotionHistory(), RegionCandidates()
        self.advice = CameraAdvice(settings)
        self.step: PictureChange | None = None
        self.movement = 0.0
        self._large_until_s = self._searched_s = -math.inf
        self._episode: Interruption | None = None
        self._at_rest: deque[Picture] = deque([first], maxlen=2)
        """The last two pictures at rest, a second apart. The older predates any movement that was just noticed."""
        self._allowed: Mask = np.ones(self._meter.shape, bool)

    @property
    def tiles(self) -> Mask | None:
        """The tiles of the followed region, if there is one."""
        return self.waveform.region.tiles if self.waveform.region else None

    def feed(self, picture: Picture) -> None:
        step = self._meter.measure(picture)
        self.picture, self.step, region = picture, step, self.waveform.region
        self.blindness.update(step)
        if not self.blindness.sees or step.seconds > GAP_S:
            self._prolong_episode().crossings.lose_sight()
            self._interrupt()
            self.movement = 0.0
            return
        sway = self._sways.split(step, self.tiles)
        artifact = self._movements.update(step, sway, region.speed_px if region else None)
        self._grade_movement(artifact, step.seconds)
        if self.movement >= 1:
            self._interrupt()
        else:
            self.history.add(step, sway, artifact, self.tiles)
            self.steadiness.update(self.history[-1], region, follows_camera=self.candidates.follows_camera)
            self.waveform.follow(picture, artifact, self.history, self.steadiness.gain)
        if self._episode and picture.time_s >= self._episode.until_s:
            self._settle(self._episode)

    def review(self) -> LeadIn | None:
        """Do the work of each second. It gives the recent past of a region that has just been found."""
        if self._episode is None:
            self._at_rest.append(self.picture)
        elif self._episode.crossings.came:
            self.empty_bed.someone_came(self._episode.before)
        if self.blindness.sees:
            self.empty_bed.update(self.picture, self._movements.restless, at_rest=self._episode is None)
        if self.empty_bed.matches and self.tiles is not None:  # Its past breaths are no sign of anyone now.
            self.relearn()
        if self.step:
            explained = self.empty_bed.matches or bool(self.steadiness.problem) or not self.history
            self.advice.update(self.step, search_failed=self.tiles is None and not explained)
        due = self.picture.time_s - self._searched_s >= self._search_interval_s() - 0.5
        if self.step and self.history.span_s >= SHORTEST_S and due:
            return self._search(RegionSearch(self.history, self.step.sensitivity, self._rates))
        return None

    def relearn(self) -> None:
        """Forget every region, and search the whole bed area."""
        self._drop_region()
        self.candidates, self._allowed = RegionCandidates(), np.ones(self._meter.shape, bool)

    def _search(self, search: RegionSearch) -> LeadIn | None:
        now_s = self.picture.time_s
        allowed = self._allowed & ~self._movements.restless
        change = self.candidates.review(search, allowed, now_s, sways=self.steadiness.sways)
        followed = self.candidates.followed
        self._searched_s = now_s
        if followed is None:
            return None
        if followed.seen_s == now_s and self._episode is None:
            self.empty_bed.breathing_seen(self._at_rest[0], followed.region.tiles)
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
        return CHECK_S if followed.confirmed and not self.steadiness.sways else TRIAL_S

    def _interrupt(self) -> None:
        """Forget the steps so far, because the sleeper moves or cannot be seen."""
        self.history.clear()
        self._searched_s = -math.inf

    def _drop_region(self) -> None:
        self._interrupt()
        self.waveform.region = None

    def _grade_movement(self, artifact: MotionArtifact, seconds: float) -> None:
        """Set `movement` to the share of the tiles that move, over the share in a large movement."""
        now_s = self.picture.time_s
        size = int(np.count_nonzero(artifact.moving)) / artifact.moving.size / self._large_share
        region = self.tiles
        touched = share_of(region, artifact.moving) if size and region is not None else 0.0
        if size >= NOTICED_SHARE or touched >= WHOLE_SHARE:
            episode = self._prolong_episode()
            episode.crossings.update(artifact.moving, region)
            their_own = region is None or touched >= OWN_SHARE or now_s < self._large_until_s
            if touched >= WHOLE_SHARE or (size >= 1 and their_own):
                episode.large_s += seconds
                self._large_until_s = now_s + SETTLE_S if episode.large_s > TWITCH_S else self._large_until_s
        self.movement = max(size, 1.0) if now_s < self._large_until_s else min(size, MAX_MINOR_LEVEL)

    def _prolong_episode(self) -> Interruption:
        self._episode = self._episode or Interruption(self._at_rest[0], EdgeCrossings(self._meter.shape))
        self._episode.until_s = self.picture.time_s + SETTLE_S
        return self._episode

    def _settle(self, episode: Interruption) -> None:
        changed = differing_tiles(episode.before, self.picture)
        if episode.crossings.came:
            self.empty_bed.someone_came(episode.before)
        if self.tiles is not None and share_of(self.tiles, changed) >= KEPT_SHARE:
            self._allowed = self.candidates.release()
            self._drop_region()
            if episode.large_s <= TWITCH_S:  # However quick or gentle, it was a turn.
                self._large_until_s = self.picture.time_s + SETTLE_S
        # The sleeper is where they were, or in a change connected to that place. A curtain elsewhere is left out.
        reachable = changed if episode.crossings.came else connected_to(changed, self._allowed)
        self._allowed = self._allowed | dilate(reachable)
        self.empty_bed.movement_ended(episode.before, self.picture, episode.crossings, self._movements.restless)
        self._episode = None
        self._at_rest.extend([self.picture] * 2)
