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
from sleepmon.reports.formatting import STAGE_ORDER
from sleepmon.sources.names import quoted_list, words

DEFAULT_EVENT_S = 10.0
"""The length assumed for an apnea or hypopnea that has none. It also caps the length of a marked breath."""
DEFAULT_EPOCH_S = 30.0
"""The length assumed for a stage or a `normal` label that has none."""

_EVENT = r"((obstructive|obstr|obs|central|cen|mixed|mix|unclassified|sleep|resp|respiratory|event|a) )*{}( .*)?"
_STAGE = r"(sleep )?(stage )?(estimate )?({})( sleep)?( \d)?"
MEANINGS = {
    "hypopnea": _EVENT.format("hypopn(ea|oea|oe|ee|ée)s?") + "|[oc]h|h|hyp|.{0,3}低呼吸",
    "apnea": _EVENT.format("apn(ea|oea|oe|ee|ée)s?") + "|[ocmu]s?a|obstructive|central|mixed|clear airway|.{0,3}無呼吸",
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
    """Return the key of `MEANINGS` that a label matches, or ""."""
    return next((name for name, pattern in MEANINGS.items() if re.fullmatch(pattern, words(label))), "")


def breaths_at(times: Iterable[float]) -> list[Breath]:
    """Make breaths of unknown volume from peak times. Each lasts as long as the gap to its nearer neighbour."""
    peaks = np.unique(np.fromiter(times, np.float64))
    steps = np.diff(peaks, prepend=-np.inf, append=np.inf)
    lengths = np.minimum(np.minimum(steps[:-1], steps[1:]), DEFAULT_EVENT_S)
    return [Breath(peak, length, math.nan) for peak, length in zip(peaks.tolist(), lengths.tolist(), strict=True)]


def from_labels(annotations: Annotations, unlabelled: str = "") -> Reference:
    """Make a reference from annotations. Its `channels` are empty if no label is recognised.

    `unlabelled` is the label assumed for an annotation that has none.
    """
    known = [Event(mark.start_s, mark.duration_s, meaning(mark.kind or unlabelled)) for mark in annotations.marks]
    reference = Reference((), annotations.started, math.inf, list(annotations.notes), kind="scored")
    reference.breaths = breaths_at(mark.start_s for mark in known if mark.kind == "breath")
    reference.stages = _with_durations(known, STAGE_ORDER, DEFAULT_EPOCH_S)
    events = _with_durations(known, AHI_KINDS, DEFAULT_EVENT_S)
    normal = _with_durations(known, ("normal",), DEFAULT_EPOCH_S)
    if normal and len({round(mark.duration_s) for mark in (*normal[:-1], *events[:-1])}) <= 1:
        reference.epochs = _with_durations(known, ("normal", *AHI_KINDS), DEFAULT_EPOCH_S)
    if events or normal or not annotations.marks:
        reference.events = events
    if covered := (reference.stages or normal) and [*reference.stages, *normal, *events]:
        reference.start_s, reference.duration_s = min(m.start_s for m in covered), max(m.end_s for m in covered)
    elif reference.breaths and not events:
        reference.start_s, reference.duration_s = span_of(reference.breaths)
    parts = {"breaths": reference.breaths, "events": reference.events is not None, "stages": reference.stages}
    reference.channels = tuple(f"scored {name}" for name, part in parts.items() if part)
    if others := Counter(mark.kind for mark, meant in zip(annotations.marks, known, strict=True) if not meant.kind):
        names = quoted_list([label for label, _ in others.most_common()])
        reference.notes.append(f"Labels left out as no breath, apnea, hypopnea or stage ({others.total()}): {names}.")
    return reference


def span_of(breaths: Sequence[Breath]) -> tuple[float, float]:
    """Return the start of the first breath and the end of the last."""
    return breaths[0].time_s - breaths[0].duration_s / 2, breaths[-1].time_s + breaths[-1].duration_s / 2


def _with_durations(marks: Iterable[Event], kinds: Sequence[str], default_s: float) -> list[Event]:
    return [Event(mark.start_s, mark.duration_s or default_s, mark.kind) for mark in marks if mark.kind in kinds]
