"""Takes frames of one size and kind through the locator, the patch and the wave."""

import numpy as np

from sleepmon.core.samples import Frame, Image, Signals
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.sensors.face.locator import SkinLocator
from sleepmon.sensors.face.picture import grey, shrink
from sleepmon.sensors.face.search import SkinSearch
from sleepmon.sensors.face.settings import FaceSettings
from sleepmon.sensors.face.site import SkinSite
from sleepmon.sensors.face.tiles import Tiles
from sleepmon.sensors.face.wave import WaveBlock

COLOUR_WIDENING = 1.4
"""Colour tells skin from hair and pillow, so the circle can take in the whole face."""


class FaceWatch:
    """Gathers frames until it is asked for a block of signals."""

    def __init__(self, face: FaceSettings, pulse: PulseSettings, image: Image, colour: bool) -> None:
        self._pulse = pulse
        self.form, self.colour = (image.shape, image.dtype), colour
        self._frame = Frame(0.0, image if colour else grey(image))
        self.small = shrink(self._frame.image)
        self.locator = SkinLocator(face, self.small)
        self.site: SkinSite | None = None
        self._tiles = Tiles(self.small, face.region)
        self._search = SkinSearch(pulse)
        self._settled, self._stirred = 0, False
        self._times: list[float] = []

    def add(self, frame: Frame) -> None:
        frame = self._frame = frame if self.colour else Frame(frame.time_s, grey(frame.image))
        self.small = shrink(frame.image)
        self._times.append(frame.time_s)
        self._tiles.add(self.small)
        for site in filter(None, (self.site, self._search.trial)):
            site.add(frame)
        self.locator.on_frame(frame.time_s, self.small, self.site.patch if self.site else None)
        self._follow_locator()

    def close_block(self) -> Signals:
        times, self._times = np.array(self._times), []
        movement, stirred = self._tiles.close_block(times)
        came_to_rest, self._stirred = self._stirred and not stirred, stirred
        if came_to_rest:
            self.locator.on_rest()
        block = self.site.close_block(self._tiles, came_to_rest=came_to_rest) if self.site else None
        if self._pulsing or stirred or not self.locator.may_search(times[-1]):
            self._search.rest(times[-1])
        else:
            block = self._try_elsewhere() or block
        self.locator.on_block(times[-1], self.small, self._tiles, pulsing=self._pulsing, stirred=stirred)
        self._follow_locator()
        pulse, gain = np.full(times.size, np.nan), np.ones(times.size)
        if block:
            pulse[-block.pulse.size :], gain[-block.pulse.size :] = block.pulse, block.gain
        channels = {
            "pulse": pulse,
            "pulse_gain": gain,
            "pulse_quality": (block.quality if block else 0.0) * np.isfinite(pulse),
            "movement": movement,
        }
        return Signals(times, channels, lead_ins=(block.lead_in,) if block and block.lead_in else ())

    @property
    def _pulsing(self) -> bool:
        return bool(self.site and self.site.wave.reading.margin)

    def _try_elsewhere(self) -> WaveBlock | None:
        """Carry on the search. If the place on trial has proved a pulse, move there and give its block."""
        trial = self._search.trial
        block = trial.close_block(self._tiles, came_to_rest=False) if trial else None
        if trial and self._search.found:
            self.locator.settle(self._frame.time_s, self.small, trial.region, "skin")
            self.site, self._settled, self._search.trial = trial, self.locator.settled, None
            return block
        self._search.look(self._frame, self._tiles)
        return None

    def _follow_locator(self) -> None:
        region, site = self.locator.region, self.site
        resettled, self._settled = self._settled != self.locator.settled, self.locator.settled
        widening = COLOUR_WIDENING if self.colour and self.locator.kind == "face" else 1
        if not region:
            self.site = None
        elif not (site and region.overlaps(site.region)):
            self.site = SkinSite(self._pulse, self._frame, region, widening)
        elif resettled:
            site.refit(self._frame, region, widening)
        else:
            site.region = region
