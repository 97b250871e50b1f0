"""Which segments make one row: a climb through the notches, power that goes on to a hold, or a whole sawtooth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..card_record import Segment
from .surroundings import Surroundings

NEAR_LIMIT_KMH = 5.0
PASSING_S = 5.0  # a notch left sooner keeps no limit
ALIKE_KMH = 3.0  # the teeth of one sawtooth differ by no more,
ALIKE_SHARE = 0.3  # or by this share of their height


@dataclass(frozen=True)
class Spell:
    segments: tuple[Segment, ...]
    teeth: tuple[Segment, ...] = ()  # of a sawtooth: the segments that are not coasting

    @property
    def first(self) -> Segment:
        return self.segments[0]

    @property
    def last(self) -> Segment:
        return self.segments[-1]

    @property
    def whole(self) -> Segment:
        """As one segment, on its last notch."""
        return replace(self.last, from_m=self.first.from_m, from_kmh=self.first.from_kmh, from_s=self.first.from_s)

    @property
    def kept(self) -> Segment:
        """The one that names the row."""
        return self.segments[-2] if len(self.segments) > 1 and self.last.regime == "hold" else self.last


def spells_of(around: Surroundings) -> list[Spell]:
    segments, spells, group = around.card.segments, list[Spell](), list[Segment]()
    for segment, following in zip(segments, [*segments[1:], None], strict=True):
        group.append(segment)
        if following is None or not _goes_on(around, segment, following):
            spells.append(Spell(tuple(group)))
            group = []
    return _with_sawteeth(around, spells)


def _goes_on(around: Surroundings, segment: Segment, following: Segment) -> bool:
    if segment.leads_on:
        # A notch that waits for the end of a limit is ended by a place, and so is a row of its own.
        limit_kmh = around.limit_kmh(segment.from_m, segment.to_m)
        lifted = around.limit_kmh(segment.to_m + 300, segment.to_m + 300) > limit_kmh
        return not (lifted and segment.to_kmh > limit_kmh - NEAR_LIMIT_KMH and _seconds(segment) > PASSING_S)
    if segment.regime == "traction" and following.regime == "hold" and following.held_by in ("power", "both"):
        speeds = around.passage(segment.from_m, segment.to_m)[2]
        return segment.to_kmh > max(speeds.max() - 0.1, segment.from_kmh + 1) and not segment.purpose
    return False


def _seconds(segment: Segment) -> float:
    return segment.to_s - segment.from_s


def turning_kmh(tooth: Segment) -> tuple[float, float]:
    """The lower and the higher speed at which the driver moves the controls."""
    ends = tooth.from_kmh, tooth.to_kmh if tooth.release_kmh is None else tooth.release_kmh
    return ends if tooth.regime == "traction" else (ends[1], ends[0])


def _with_sawteeth(around: Surroundings, spells: Sequence[Spell]) -> list[Spell]:
    rows, start = list[Spell](), 0
    while start < len(spells):
        end = start
        while end + 2 < len(spells) and _repeats(around, spells[start], *spells[end + 1 : end + 3]):
            end += 2
        teeth = tuple(spell.whole for spell in spells[start : end + 1 : 2])
        top_kmh, limit_kmh = turning_kmh(teeth[0])[1], around.limit_kmh(teeth[0].from_m, teeth[-1].to_m)
        # Two like spells of power on open line are a chance, and are better told by their places.
        if len(teeth) < 2 + (teeth[0].regime == "traction" and top_kmh < limit_kmh - NEAR_LIMIT_KMH):
            rows.append(spells[start])
            start += 1
        else:
            rows.append(Spell(tuple(s for spell in spells[start : end + 1] for s in spell.segments), teeth))
            start = end + 1
    return rows


def _via_notches(spell: Spell) -> bool:
    """Whether it stays on a notch on the way up for long enough to be told."""
    return any(_seconds(segment) > PASSING_S for segment in spell.segments[:-1])


def _repeats(around: Surroundings, first: Spell, between: Spell, following: Spell) -> bool:
    one, coast, other = first.whole, between.last, following.whole
    if _via_notches(first) or _via_notches(following) or coast.regime != "coast":
        return False
    settings = [(s.regime, s.notch, s.effort_percent, s.brake_step, s.purpose) for s in (one, other)]
    if settings[0] != settings[1] or one.regime in ("coast", "hold") or coast.purpose:
        return False
    (low, high), (other_low, other_high) = turning_kmh(one), turning_kmh(other)
    alike_kmh = max(ALIKE_KMH, ALIKE_SHARE * (high - low))
    return (
        one.purpose in (None, "locomotive_brake")
        and min(low, other_low) > 0
        and (one.regime == "air_brake" or min(high - low, other_high - other_low) > 1)
        and max(abs(low - other_low), abs(high - other_high)) <= alike_kmh
        and around.limit_kmh(one.from_m, other.to_m) >= max(high, other_high) - 0.1
        and not any(a < other.to_m and one.from_m < b for a, b in around.unchanging)
    )
