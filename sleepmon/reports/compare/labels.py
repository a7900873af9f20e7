"""What a scorer's labels mean: breaths, apneas and hypopneas, and sleep stages, as labs and machines spell them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from sleepmon.core.model import AHI_KINDS, Breath, Event
from sleepmon.reports.compare.annotations import Annotations
from sleepmon.reports.compare.reference import Reference
from sleepmon.reports.words import STAGE_ORDER
from sleepmon.sources.names import listing, words

LEAST_EVENT_S = 10.0
"""The length of an apnea or hypopnea that is given none."""
EPOCH_S = 30.0
"""The same for a stage."""

_FALL = r"((obstructive|obstr|obs|central|cen|mixed|mix|unclassified|sleep|resp|respiratory|event|a) )*{}( .*)?"
_STAGE = r"(sleep )?(stage )?(estimate )?({})( sleep)?( \d)?"
MEANINGS = {
    "hypopnea": _FALL.format("hypopn(ea|oea|oe|ee|ée)s?") + "|[oc]h|h|hyp|.{0,3}低呼吸",
    "apnea": _FALL.format("apn(ea|oea|oe|ee|ée)s?") + "|[ocmu]s?a|obstructive|central|mixed|clear airway|.{0,3}無呼吸",
    "normal": r"normal( breathing)?|(no|non) (apnea|apnoea|event)|none",
    "breath": r"breath|(breath |inspiration |inspiratory )?peak|end of inspiration",
    "wake": _STAGE.format("w|wake|awake|stage 0"),
    "rem": _STAGE.format("r|rem"),
    "light": _STAGE.format("[ns][12]|stage [12]|light"),
    "deep": _STAGE.format("[ns][34]|stage [34]|deep|sws"),
    "sleep": _STAGE.format("sleep|asleep"),
}
"""Patterns for a whole label, in lower case and with spaces for punctuation."""


@lru_cache(maxsize=1024)
def meaning(label: str) -> str:
    """A key of `MEANINGS`, or empty."""
    return next((name for name, pattern in MEANINGS.items() if re.fullmatch(pattern, words(label))), "")


def breaths_at(times: Iterable[float]) -> list[Breath]:
    """Breaths of unknown volume. Each lasts until the nearer of its neighbours."""
    peaks = np.unique(np.fromiter(times, np.float64))
    steps = np.diff(peaks, prepend=-np.inf, append=np.inf)
    lengths = np.minimum(np.minimum(steps[:-1], steps[1:]), LEAST_EVENT_S)
    return [Breath(peak, length, math.nan) for peak, length in zip(peaks.tolist(), lengths.tolist(), strict=True)]


def from_labels(given: Annotations, unlabelled: str = "") -> Reference:
    """`unlabelled` is what a mark with no label at all is. `channels` is empty if no label has a meaning."""
    known = [Event(mark.start_s, mark.duration_s, meaning(mark.kind or unlabelled)) for mark in given.marks]
    reference = Reference((), given.started, math.inf, list(given.notes), kind="scored")
    reference.breaths = breaths_at(mark.start_s for mark in known if mark.kind == "breath")
    reference.stages = _lasting(known, STAGE_ORDER, EPOCH_S)
    falls = _lasting(known, AHI_KINDS, LEAST_EVENT_S)
    normal = _lasting(known, ("normal",), EPOCH_S)
    if normal and len({round(mark.duration_s) for mark in (*normal[:-1], *falls[:-1])}) <= 1:
        reference.epochs = _lasting(known, ("normal", *AHI_KINDS), EPOCH_S)
    if falls or normal or not given.marks:
        reference.events = falls
    if covered := (reference.stages or normal) and [*reference.stages, *normal, *falls]:
        reference.start_s, reference.duration_s = min(m.start_s for m in covered), max(m.end_s for m in covered)
    elif reference.breaths and not falls:
        reference.start_s, reference.duration_s = span_of(reference.breaths)
    parts = {"breaths": reference.breaths, "events": reference.events is not None, "stages": reference.stages}
    reference.channels = tuple(f"scored {name}" for name, part in parts.items() if part)
    if others := Counter(mark.kind for mark, meant in zip(given.marks, known, strict=True) if not meant.kind):
        names = listing([label for label, _ in others.most_common()])
        reference.notes.append(f"Labels left out as no breath, apnea, hypopnea or stage ({others.total()}): {names}.")
    return reference


def span_of(breaths: Sequence[Breath]) -> tuple[float, float]:
    return breaths[0].time_s - breaths[0].duration_s / 2, breaths[-1].time_s + breaths[-1].duration_s / 2


def _lasting(marks: Iterable[Event], kinds: Sequence[str], usual_s: float) -> list[Event]:
    return [Event(mark.start_s, mark.duration_s or usual_s, mark.kind) for mark in marks if mark.kind in kinds]
