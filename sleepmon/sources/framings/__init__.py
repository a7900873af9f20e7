"""Serial framings: incremental decoders from bytes to frames."""

from sleepmon.core.samples import Intake
from sleepmon.sources.framings.base import Decoder
from sleepmon.sources.framings.binary import Checksummed, SensingTex, Trailer, ZeroRuns
from sleepmon.sources.framings.text import Lines, RowLines
from sleepmon.sources.settings import Framing, SourceSettings

DECODERS: dict[Framing, type[Decoder]] = {
    "lines": Lines,
    "rows": RowLines,
    "trailer": Trailer,
    "zero-runs": ZeroRuns,
    "sensing-tex": SensingTex,
    "checksummed": Checksummed,
}


def build_decoder(settings: SourceSettings, intake: Intake) -> Decoder:
    """A fresh decoder for the framing that the settings name."""
    return DECODERS[settings.framing](settings, intake)
