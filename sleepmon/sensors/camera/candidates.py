"""The regions that could be the sleeper, and which of them is followed."""

from dataclasses import dataclass
from typing import Literal

from sleepmon.core.samples import Mask
from sleepmon.sensors.camera.masks import at_edge, grow, middle_of, share_of
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.search import FOUND, NOISE_STRENGTH, SEED_RHYTHM, FoundRegion, Search

SEEN_AGAIN = 3.0
"""The evidence that shows a known one still swinging."""
SAME_PLACE = 0.4
"""A finding is a known candidate's if it covers this share of it."""
BETTER = 1.3
"""A rival, or a new pattern for the same place, must be this many times as good."""
RIVAL_SEED = 0.5
"""A patch with less than this share of the followed region's rhythm is not worth growing into a rival."""
IN_STEP = 0.6
"""Two regions move in step if the course of one gives this share of the other's usual swing."""
BALANCE = 0.2
"""A proven region is not exchanged for one half of itself, which may be the abdomen as an obstruction begins."""
EVEN_RHYTHM = 8.0
"""A better rhythm is no more like a sleeper's. A machine's is perfect."""
GOOD_RHYTHM = 6.0
"""That of three even breaths. A first region may have less, but one that replaces it may not, or repeated searches
would find a rhythm in anything that stirs."""
PROVEN_S, UNEVEN_PROVEN_S = 10.0, 40.0
"""A candidate was not found by chance if it still swings this long afterwards, with a good rhythm or without."""
LONGEST_TRUST_S = 150.0
"""The followed region starts no rate once it has been still for as long as it had swung, or for this long."""
DOUBTFUL = 0.25
"""A quality that starts no rate."""
NEAR = 3
"""In tiles: a region no further than this from the followed one may be another part of the same body."""
FORGOTTEN_S, MOST = 600.0, 8
"""A rival is dropped once it has been still for this long, or when it is the stalest of too many."""

Change = Literal["", "pattern", "sleeper"]
"""Nothing has changed; the waveform goes on from other tiles; or it starts afresh, at a new scale."""


@dataclass(slots=True, eq=False)
class RegionCandidate:
    region: BreathingRegion
    finding: FoundRegion
    """The latest."""
    onset_s: float
    found_s: float
    seen_s: float
    merit: float = 0.0
    best_rhythm: float = 0.0
    foreign: bool = False
    """It swung apart from the sleeper, as a curtain does, so it is not taken for them after they have moved."""

    @property
    def proven(self) -> bool:
        return self.seen_s - self.found_s >= (PROVEN_S if self.best_rhythm >= GOOD_RHYTHM else UNEVEN_PROVEN_S)


class RegionCandidates:
    """A rival is judged only on what it did while the followed region breathed, so none can win during an apnea."""

    def __init__(self) -> None:
        self.followed: RegionCandidate | None = None
        self.rivals: list[RegionCandidate] = []
        self.follows_camera = False
        """At the last search, the followed region only swung as the camera did."""
        self._clarity = 0.0

    def quality(self, now_s: float) -> float:
        if (followed := self.followed) is None:
            return 0.0
        trusted = now_s - followed.seen_s < min(followed.seen_s - followed.found_s + PROVEN_S, LONGEST_TRUST_S)
        return self._clarity if trusted else DOUBTFUL

    def release(self) -> Mask:
        """Give up the followed region, as the sleeper now lies otherwise. They are to be sought in the tiles given:
        those near it, and the middle of the bed area too unless it was surely theirs."""
        assert self.followed
        region = self.followed.region
        near = grow(region.tiles, NEAR)
        if region.peripheral or not self.followed.proven:
            near |= middle_of(near.shape)
        for rival in self.rivals:
            rival.foreign |= at_edge(rival.region.tiles) or not (near & rival.region.tiles).any()
        self.follows_camera = False
        self.followed, self.rivals = None, [rival for rival in self.rivals if rival.foreign]
        return near

    def review(self, search: Search, allowed: Mask, now_s: float, *, sways: bool) -> Change:
        """Take in a search of the allowed tiles. While the camera sways, a proven region is kept as it is."""
        followed, settled = self.followed, self.followed is not None and self.followed.proven
        held = followed.region if followed else None
        own, held_rhythm = search.revisit(followed.region) if followed else (None, 0.0)
        held_evidence = held_rhythm * followed.finding.weight if followed else 0.0
        self.follows_camera = own is not None and own.doubt > 1 and own.in_step
        breathing = followed is not None and own is not None and _shows(own, followed, SEEN_AGAIN)
        if followed and own and breathing:
            self._see(followed, own, now_s)
            allowed = allowed & ~grow(followed.region.tiles) if settled else allowed
        if settled and sways:
            return ""
        contested, in_place = breathing or not settled, []
        for finding in search.explore(allowed, max(SEED_RHYTHM, RIVAL_SEED * min(held_rhythm, EVEN_RHYTHM))):
            if followed and followed.region.covered_by(finding.region) >= SAME_PLACE:
                in_place.append(finding)
            else:
                self._note_rival(finding, now_s, judged=contested)
        change: Change = ""
        if followed and (better := _better_pattern(followed, own, in_place, held_evidence, settled=settled)):
            self._see(followed, better, now_s)
            better.region.succeed(followed.region)
            followed.region = better.region
            change = _hand_over(followed, held, paused=not contested)
        elif followed and not settled:
            followed.merit = min(followed.merit, held_evidence)
        self.rivals = sorted((r for r in self.rivals if now_s - r.seen_s < FORGOTTEN_S), key=lambda r: r.seen_s)[-MOST:]
        if contested and (winners := [each for each in self.rivals if each.seen_s == now_s and self._wins(each)]):
            winner = max(winners, key=lambda rival: (not rival.region.peripheral, rival.merit))
            self._follow(winner)
            change = _hand_over(winner, held, paused=False) if change != "sleeper" else change
        return change

    def _note_rival(self, finding: FoundRegion, now_s: float, *, judged: bool) -> None:
        rival = next((each for each in self.rivals if each.region.covered_by(finding.region) >= SAME_PLACE), None)
        if finding.evidence < (SEEN_AGAIN if rival else FOUND):
            return
        if rival is None:
            self.rivals.append(rival := RegionCandidate(finding.region, finding, finding.onset_s, now_s, now_s))
        rival.region, rival.finding, rival.seen_s = finding.region, finding, now_s
        if judged:
            rival.merit = _merit(finding)

    def _wins(self, rival: RegionCandidate) -> bool:
        """The middle of the bed area beats its edge. Otherwise a rival must be better, and swing from the first."""
        tiles, followed = rival.region.tiles, self.followed
        if rival.foreign or not rival.merit or rival.finding.evidence < FOUND or not rival.region.in_accord:
            return False
        if followed is None:
            return not any(each.foreign and share_of(tiles, each.region.tiles) > SAME_PLACE for each in self.rivals)
        if followed.region.peripheral != rival.region.peripheral:
            return followed.region.peripheral
        better = rival.finding.rhythm >= GOOD_RHYTHM and rival.merit > BETTER * followed.merit
        return better and rival.onset_s < followed.found_s

    def _follow(self, winner: RegionCandidate) -> None:
        self.rivals.remove(winner)
        self.rivals += [self.followed] if self.followed else []
        self.followed, self._clarity = winner, 0.0
        self._see(winner, winner.finding, winner.seen_s)

    def _see(self, followed: RegionCandidate, finding: FoundRegion, now_s: float) -> None:
        """A spell of shallow or uneven breathing lowers neither the merit nor the quality."""
        followed.finding, followed.seen_s, followed.merit = finding, now_s, max(followed.merit, _merit(finding))
        followed.best_rhythm = max(followed.best_rhythm, finding.rhythm)
        self._clarity = max(self._clarity, 1 - NOISE_STRENGTH / finding.strength, 2 * DOUBTFUL)


def _better_pattern(
    followed: RegionCandidate,
    own: FoundRegion | None,
    others: list[FoundRegion],
    held_evidence: float,
    *,
    settled: bool,
) -> FoundRegion | None:
    """A better way to weigh the followed region's place. `own` was grown from its present course."""
    scored = [(each.evidence / BETTER, each) for each in others if each.rhythm >= GOOD_RHYTHM]
    scored += [(own.evidence / (BETTER if settled else 1), own)] if own else []
    better = [(score, each) for score, each in scored if score >= held_evidence and _shows(each, followed, FOUND)]
    return max(better, key=lambda pair: pair[0])[1] if better else None


def _hand_over(candidate: RegionCandidate, held: BreathingRegion | None, *, paused: bool) -> Change:
    """Go on from the region held so far to a candidate's, at the same scale if the two move in step."""
    if paused:  # It is measured in pixels and no new scale is announced, so what is left in an apnea stays faint.
        return "pattern"
    region = candidate.region
    response = held.speed(region.pattern) if held else 0.0
    if held is None or abs(response) < IN_STEP * held.speed_px:
        return "sleeper" if held is None or not candidate.proven else "pattern"
    candidate.region = region.scaled(response / region.speed(region.pattern))
    return "pattern"


def _shows(finding: FoundRegion, followed: RegionCandidate, evidence: float) -> bool:
    """Whether a finding is enough evidence of breathing in the followed region's place."""
    held, region = followed.region, finding.region
    if finding.evidence < evidence or held.covered_by(region) < SAME_PLACE:
        return False
    # A finding may reach into the place from a curtain beside it, or be one half of the region alone.
    if followed.proven and (region.covered_by(held) < SAME_PLACE or held.balance_in(finding.lately) <= BALANCE):
        return False
    return region.in_accord


def _merit(finding: FoundRegion) -> float:
    return min(finding.rhythm, EVEN_RHYTHM) * finding.weight
