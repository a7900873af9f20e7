"""A site is one place in the picture where the pulse is measured: a region, with its patch and its wave."""

from sleepmon.core.samples import Frame
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.sensors.face.patch import SkinChanges, SkinPatch
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.face.tiles import TileHistory
from sleepmon.sensors.face.wave import SkinWave, WaveBlock

RENEW_S = 30.0
"""The patch learns the skin's colour again this often, and after each movement, because the light changes."""


class SkinSite:
    """Takes frames through a patch to a wave. The wave continues when the patch is refitted to the same skin."""

    def __init__(self, settings: PulseSettings, frame: Frame, region: SkinRegion, widening: float = 1) -> None:
        self.region = region
        self.patch = SkinPatch(frame.image, region, widening)
        self.wave = SkinWave(settings, colour=frame.image.ndim == 3)
        self.started_s = self._learnt_s = frame.time_s
        self._earlier: SkinChanges | None = None

    def add(self, frame: Frame) -> None:
        self.patch.add(frame.time_s, frame.image, self.region)

    def refit(self, frame: Frame, region: SkinRegion, widening: float) -> None:
        """Give the patch another size or place, from the frame that was last added."""
        self._earlier = self._changes()
        self.region, self.patch = region, SkinPatch(frame.image, region, widening)

    def close_block(self, tiles: TileHistory, *, came_to_rest: bool) -> WaveBlock | None:
        """The wave at the frames added since the last block, if there are any."""
        changes, self._earlier = self._changes(), None
        if changes is None:
            return None
        if came_to_rest or changes.times[-1] - self._learnt_s >= RENEW_S:
            self._learnt_s = changes.times[-1]
            self.patch.learn_skin()
        self.wave.add(changes)
        return self.wave.close_block(tiles.surroundings(self.region, self.patch.skin, self.wave.frames))

    def _changes(self) -> SkinChanges | None:
        latest = self.patch.measure()
        return self._earlier.joined(latest) if self._earlier and latest else self._earlier or latest
