"""Keeps the regions that could be the sleeper's breathing, and chooses the one to follow.

It takes the findings of each search. One candidate is followed, and the others are rivals, such as a curtain or another
part of the body. A rival takes over only if it is clearly better while the followed region still breathes.
"""

from dataclasses import dataclass
from typing import Literal

from sleepmon.core.samples import Mask
from sleepmon.sensors.camera.masks import at_edge, dilate, middle_of, share_of
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.search import FOUND_EVIDENCE, NOISE_SNR, SEED_PERIODICITY, FoundRegion, RegionSearch

KEEP_EVIDENCE = 3.0
"""A known candidate counts as still moving with this much evidence."""
SAME_PLACE_SHARE = 0.4
"""A finding belongs to a known candidate if it covers this share of it."""
HYSTERESIS = 1.3
"""A rival, or a new pattern for the same place, must be this many times as good to take over."""
RIVAL_SEED = 0.5
"""A patch with less than this share of the followed region's periodicity is not grown into a rival."""
IN_PHASE_SHARE = 0.6
"""Two regions are in phase if the pattern of one gives this share of the other's usual speed."""
MIN_BALANCE = 0.2
"""A confirmed region is not exchanged for a pattern with less balance between its halves. One half alone may be the
abdomen as an obstruction begins."""
MAX_PERIODICITY = 8.0
"""Periodicity counts only up to this. More is no more like a sleeper, and a machine's is perfect."""
GOOD_PERIODICITY = 6.0
"""This is the periodicity of three regular breaths. The first region may have less, but one that replaces it may not,
or repeated searches would find a period in anything that moves."""
CONFIRM_S, IRREGULAR_CONFIRM_S = 10.0, 40.0
"""A candidate is confirmed if it still moves this long after it was found: with good periodicity, and without."""
LONGEST_TRUST_S = 150.0
"""The followed region starts no rate once it has been still for about as long as it had moved, or for this long."""
LOW_QUALITY = 0.25
"""This quality is too low to start a rate."""
NEAR_TILES = 3
"""A region within this many tiles of the followed one may be another part of the same body."""
FORGOTTEN_S, MAX_RIVALS = 600.0, 8
"""A rival is dropped once it has been still for this long, or when it is the oldest of more than this many."""

RegionChange = Literal["", "pattern", "sleeper"]
"""What a search changed: nothing, the tiles that the waveform is read from, or the sleeper and so the scale too."""


@dataclass(slots=True, eq=False)
class RegionCandidate:
    """A region that searches have found, with the times at which it first moved, was found and was last seen."""

    region: BreathingRegion
    finding: FoundRegion
    """The latest finding."""
    onset_s: float
    found_s: float
    seen_s: float
    rank_score: float = 0.0
    best_periodicity: float = 0.0
    foreign: bool = False
    """Whether it moved apart from the sleeper, as a curtain does. It is then not taken for them after a turn."""

    @property
    def confirmed(self) -> bool:
        needed_s = CONFIRM_S if self.best_periodicity >= GOOD_PERIODICITY else IRREGULAR_CONFIRM_S
        return self.seen_s - self.found_s >= needed_s


class RegionCandidates:
    """A rival is scored only while the followed region breathes, so that none can win during an apnea."""

    def __init__(self) -> None:
        self.followed: RegionCandidate | None = None
        self.rivals: list[RegionCandidate] = []
        self.follows_camera = False
        """Whether, at the last search, the followed region moved only as the camera did."""
        self._quality = 0.0

    def quality(self, now_s: float) -> float:
        if (followed := self.followed) is None:
            return 0.0
        trusted = now_s - followed.seen_s < min(followed.seen_s - followed.found_s + CONFIRM_S, LONGEST_TRUST_S)
        return self._quality if trusted else LOW_QUALITY

    def release(self) -> Mask:
        """Give up the followed region, because the sleeper has changed position, and return the tiles to search.

        They are the tiles near the region, and also the middle of the bed area unless the region was surely the
        sleeper's.
        """
        assert self.followed
        region = self.followed.region
        near = dilate(region.tiles, NEAR_TILES)
        if region.peripheral or not self.followed.confirmed:
            near |= middle_of(near.shape)
        for rival in self.rivals:
            rival.foreign |= at_edge(rival.region.tiles) or not (near & rival.region.tiles).any()
        self.follows_camera = False
        self.followed, self.rivals = None, [rival for rival in self.rivals if rival.foreign]
        return near

    def review(self, search: RegionSearch, allowed: Mask, now_s: float, *, sways: bool) -> RegionChange:
        """Update the candidates from a search of the allowed tiles. While the camera sways, a confirmed one is kept."""
        followed, settled = self.followed, self.followed is not None and self.followed.confirmed
        held = followed.region if followed else None
        own, held_periodicity = search.revisit(followed.region) if followed else (None, 0.0)
        held_evidence = held_periodicity * followed.finding.weight if followed else 0.0
        self.follows_camera = own is not None and own.camera_ratio > 1 and own.in_phase
        breathing = followed is not None and own is not None and _shows(own, followed, KEEP_EVIDENCE)
        if followed and own and breathing:
            self._record_finding(followed, own, now_s)
            allowed = allowed & ~dilate(followed.region.tiles) if settled else allowed
        if settled and sways:
            return ""
        contested, in_place = breathing or not settled, []
        least_periodicity = max(SEED_PERIODICITY, RIVAL_SEED * min(held_periodicity, MAX_PERIODICITY))
        for finding in search.explore(allowed, least_periodicity):
            if followed and followed.region.covered_by(finding.region) >= SAME_PLACE_SHARE:
                in_place.append(finding)
            else:
                self._note_rival(finding, now_s, judged=contested)
        change: RegionChange = ""
        if followed and (better := _better_pattern(followed, own, in_place, held_evidence, settled=settled)):
            self._record_finding(followed, better, now_s)
            better.region.take_over_from(followed.region)
            followed.region = better.region
            change = _hand_over(followed, held, paused=not contested)
        elif followed and not settled:
            followed.rank_score = min(followed.rank_score, held_evidence)
        recent = [rival for rival in self.rivals if now_s - rival.seen_s < FORGOTTEN_S]
        self.rivals = sorted(recent, key=lambda rival: rival.seen_s)[-MAX_RIVALS:]
        if contested and (winners := [each for each in self.rivals if each.seen_s == now_s and self._wins(each)]):
            winner = max(winners, key=lambda rival: (not rival.region.peripheral, rival.rank_score))
            self._follow(winner)
            change = _hand_over(winner, held, paused=False) if change != "sleeper" else change
        return change

    def _note_rival(self, finding: FoundRegion, now_s: float, *, judged: bool) -> None:
        rival = next((each for each in self.rivals if each.region.covered_by(finding.region) >= SAME_PLACE_SHARE), None)
        if finding.evidence < (KEEP_EVIDENCE if rival else FOUND_EVIDENCE):
            return
        if rival is None:
            self.rivals.append(rival := RegionCandidate(finding.region, finding, finding.onset_s, now_s, now_s))
        rival.region, rival.finding, rival.seen_s = finding.region, finding, now_s
        if judged:
            rival.rank_score = _rank_score(finding)

    def _wins(self, rival: RegionCandidate) -> bool:
        """The middle of the bed area beats its edge. Otherwise a rival must be better, and have been moving first."""
        tiles, followed = rival.region.tiles, self.followed
        eligible = rival.rank_score and rival.finding.evidence >= FOUND_EVIDENCE and rival.region.coherent
        if rival.foreign or not eligible:
            return False
        if followed is None:
            foreign = (each.region.tiles for each in self.rivals if each.foreign)
            return not any(share_of(tiles, other) > SAME_PLACE_SHARE for other in foreign)
        if followed.region.peripheral != rival.region.peripheral:
            return followed.region.peripheral
        better = rival.finding.periodicity >= GOOD_PERIODICITY and rival.rank_score > HYSTERESIS * followed.rank_score
        return better and rival.onset_s < followed.found_s

    def _follow(self, winner: RegionCandidate) -> None:
        self.rivals.remove(winner)
        self.rivals += [self.followed] if self.followed else []
        self.followed, self._quality = winner, 0.0
        self._record_finding(winner, winner.finding, winner.seen_s)

    def _record_finding(self, followed: RegionCandidate, finding: FoundRegion, now_s: float) -> None:
        """Record a finding of the followed region. Shallow or irregular breathing lowers neither score nor quality."""
        followed.finding, followed.seen_s = finding, now_s
        followed.rank_score = max(followed.rank_score, _rank_score(finding))
        followed.best_periodicity = max(followed.best_periodicity, finding.periodicity)
        self._quality = max(self._quality, 1 - NOISE_SNR / finding.spatial_snr, 2 * LOW_QUALITY)


def _better_pattern(
    followed: RegionCandidate,
    own: FoundRegion | None,
    others: list[FoundRegion],
    held_evidence: float,
    *,
    settled: bool,
) -> FoundRegion | None:
    """A better weighting of the followed region's place, if there is one. `own` was grown from its present wave."""
    scored = [(each.evidence / HYSTERESIS, each) for each in others if each.periodicity >= GOOD_PERIODICITY]
    scored += [(own.evidence / (HYSTERESIS if settled else 1), own)] if own else []
    better = [pair for pair in scored if pair[0] >= held_evidence and _shows(pair[1], followed, FOUND_EVIDENCE)]
    return max(better, key=lambda pair: pair[0])[1] if better else None


def _hand_over(candidate: RegionCandidate, held: BreathingRegion | None, *, paused: bool) -> RegionChange:
    """Switch from the region held so far to a candidate's. The scale is kept if the two are in phase."""
    if paused:  # The unit stays pixels and no new scale is announced, so what is left in an apnea stays small.
        return "pattern"
    region = candidate.region
    response = held.speed(region.pattern) if held else 0.0
    if held is None or abs(response) < IN_PHASE_SHARE * held.speed_px:
        return "sleeper" if held is None or not candidate.confirmed else "pattern"
    candidate.region = region.scaled(response / region.speed(region.pattern))
    return "pattern"


def _shows(finding: FoundRegion, followed: RegionCandidate, evidence: float) -> bool:
    """Whether a finding is enough evidence of breathing in the followed region's place."""
    held, region = followed.region, finding.region
    if finding.evidence < evidence or held.covered_by(region) < SAME_PLACE_SHARE:
        return False
    # A finding may reach into the place from a curtain beside it, or be one half of the region alone.
    if followed.confirmed and (
        region.covered_by(held) < SAME_PLACE_SHARE or held.balance_in(finding.last_cycle) <= MIN_BALANCE
    ):
        return False
    return region.coherent


def _rank_score(finding: FoundRegion) -> float:
    return min(finding.periodicity, MAX_PERIODICITY) * finding.weight
