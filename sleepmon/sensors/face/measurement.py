"""Runs the face sensor on frames of one size and kind: it locates the skin, measures it, and searches elsewhere."""

import numpy as np

from sleepmon.core.samples import Frame, Image, Signals
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.sensors.face.locator import SkinLocator
from sleepmon.sensors.face.picture import SMALL_PX
from sleepmon.sensors.face.search import SkinSearch
from sleepmon.sensors.face.settings import FaceSettings
from sleepmon.sensors.face.site import SkinSite
from sleepmon.sensors.face.tiles import TileHistory
from sleepmon.sensors.face.wave import WaveBlock
from sleepmon.sensors.images import thumbnail, to_grey

COLOUR_WIDENING = 1.4
"""In colour the circle is widened by this factor to cover the whole face, since hue tells skin from hair and pillow."""


class FaceMeasurement:
    """Gathers frames until it is asked for a block of signals."""

    def __init__(self, face: FaceSettings, pulse: PulseSettings, image: Image, colour: bool) -> None:
        self._pulse = pulse
        self.format, self.colour = (image.shape, image.dtype), colour
        self._frame = Frame(0.0, image if colour else to_grey(image))
        self.small = thumbnail(self._frame.image, SMALL_PX)
        self.locator = SkinLocator(face, self.small)
        self.site: SkinSite | None = None
        self._tiles = TileHistory(self.small, face.region)
        self._search = SkinSearch(pulse)
        self._placements, self._changing = 0, False
        self._times: list[float] = []

    def add(self, frame: Frame) -> None:
        frame = self._frame = frame if self.colour else Frame(frame.time_s, to_grey(frame.image))
        self.small = thumbnail(frame.image, SMALL_PX)
        self._times.append(frame.time_s)
        self._tiles.add(self.small)
        for site in filter(None, (self.site, self._search.trial)):
            site.add(frame)
        self.locator.on_frame(frame.time_s, self.small, self.site.patch if self.site else None)
        self._follow_locator()

    def close_block(self) -> Signals:
        times, self._times = np.array(self._times), []
        movement, changing = self._tiles.close_block(times)
        came_to_rest, self._changing = self._changing and not changing, changing
        if came_to_rest:
            self.locator.on_rest()
        block = self.site.close_block(self._tiles, came_to_rest=came_to_rest) if self.site else None
        if self._pulsing or changing or not self.locator.may_search(times[-1]):
            self._search.suspend(times[-1])
        else:
            block = self._try_elsewhere() or block
        self.locator.on_block(times[-1], self.small, self._tiles, pulsing=self._pulsing, changing=changing)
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
        """Carry on the search. If the place on trial has shown a pulse, move there and give its block."""
        trial = self._search.trial
        block = trial.close_block(self._tiles, came_to_rest=False) if trial else None
        if trial and self._search.found:
            self.locator.place_region(self._frame.time_s, self.small, trial.region, "skin")
            self.site, self._placements, self._search.trial = trial, self.locator.placements, None
            return block
        self._search.look(self._frame, self._tiles)
        return None

    def _follow_locator(self) -> None:
        region, site = self.locator.region, self.site
        replaced, self._placements = self._placements != self.locator.placements, self.locator.placements
        widening = COLOUR_WIDENING if self.colour and self.locator.kind == "face" else 1
        if not region:
            self.site = None
        elif not (site and region.overlaps(site.region)):
            self.site = SkinSite(self._pulse, self._frame, region, widening)
        elif replaced:
            site.refit(self._frame, region, widening)
        else:
            site.region = region
