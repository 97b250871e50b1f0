"""A card's segments as the instructions that a driver reads."""

import math
from dataclasses import dataclass
from itertools import pairwise

from ..card_record import CardRecord, Segment
from .words import number, say

_SLACK_KMH = 0.05
_STARTING = "start"  # the way up through the starting notches, which is no position of the controller


@dataclass(frozen=True)
class Instruction:
    """One thing to do. Notches passed on the way up come before the setting that is then kept."""

    segments: tuple[Segment, ...]
    releases: bool = False  # it begins by releasing the air brake on the move
    odd_limits_kmh: frozenset[float] = frozenset()  # those of the run that are not whole, as from miles an hour
    tests_brakes: bool = False  # the braking for a stop serves as a running brake test too

    def kmh(self, speed_kmh: float) -> str:
        """To the nearest km/h, but never rounded up past a limit."""
        whole = round(speed_kmh)
        return str(whole - any(speed_kmh - _SLACK_KMH < limit < whole for limit in self.odd_limits_kmh))

    @property
    def first(self) -> Segment:
        return self.segments[0]

    @property
    def kept(self) -> Segment:
        return self.segments[-1]

    @property
    def stops(self) -> bool:
        return self.kept.to_kmh < _SLACK_KMH

    @property
    def notches_up(self) -> bool:
        return len(self.segments) > 1 and self.kept.notch is not None and self.kept.to_kmh > self.first.from_kmh

    def text(self, language: str) -> str:
        """In full, for a table."""
        kept, parts = self.kept, []
        speed = self.kmh(kept.to_kmh)
        if kept.regime == "traction" and kept.notch == _STARTING:
            parts.append(say("start_up_to", language, speed=speed))
        elif kept.regime == "traction" and kept.notch is not None:
            parts.append(
                say("accelerate_to" if self.notches_up else "power_on", language, notch=_named(kept.notch, language))
            )
            for step, following in pairwise(self.segments):
                if step.notch and following.notch == _STARTING:
                    notch = _named(step.notch, language)
                    parts[0] += say("by_way_of", language, notch=notch, speed=self.kmh(step.to_kmh))
        elif kept.regime == "traction":
            percent = kept.effort_percent
            parts.append(say("part_power" if percent else "full_power", language, percent=_percent(percent, language)))
        elif kept.regime == "hold":
            parts.append(say("hold_at", language, speed=speed))
            if kept.held_by:
                parts[0] += " " + say(f"held_by_{kept.held_by}", language)
        elif kept.regime == "coast":
            parts.append(say("release_and_coast" if self.releases else "coast", language))
        elif self.stops:
            parts.append(say("brake_for_stop", language))
        else:
            slows = round(kept.to_kmh) < round(self.first.from_kmh)
            parts.append(say(f"{kept.regime}_to" if slows else kept.regime, language, speed=speed))
        if kept.purpose in ("brake_test", "neutral"):
            parts.insert(0, say(kept.purpose, language))
        elif self.tests_brakes:
            parts.insert(0, say("brake_test", language))
        return ": ".join(parts)

    def label(self, language: str) -> str:
        """In a word or two, for the strip."""
        kept = self.kept
        speed = self.kmh(kept.to_kmh)
        if kept.regime == "traction" and kept.notch == _STARTING:
            return f"↗{speed} {say('kmh', language)}"
        if kept.regime == "traction":
            setting = _named(kept.notch, language) if kept.notch else f"{_percent(kept.effort_percent, language)} %"
            return f"↗{setting}" if self.notches_up else setting
        if kept.regime == "hold":
            return say("label_hold", language, speed=speed)
        if kept.regime == "coast":
            return say("label_release" if self.releases else "coast", language)
        label = say("label_brake_test" if kept.purpose == "brake_test" else f"label_{kept.regime}", language)
        return f"{label}→{speed}" if round(kept.to_kmh) < round(self.first.from_kmh) else label

    def current(self) -> str:
        """The range of motor current on the setting kept, in the 10 A that an ammeter shows; empty if unknown."""
        if not self.kept.motor_current_a or max(self.kept.motor_current_a) < 5:
            return ""
        return "–".join(dict.fromkeys(number(round(round(amperes), -1)) for amperes in self.kept.motor_current_a))


def instructions(card: CardRecord) -> list[Instruction]:
    found: list[Instruction] = []
    group: list[Segment] = []
    odd_limits = frozenset(limit for _, limit in card.route.limits_kmh if abs(limit - round(limit)) > 1e-3)
    tests_m = [from_m for kind, from_m, _ in card.route.marks if kind == "brake_test"]
    for index, segment in enumerate(card.segments, 1):
        group.append(segment)
        if not segment.leads_on or index == len(card.segments):
            before = found[-1] if found else None
            releases = before is not None and _on_air(before.kept) and not before.stops
            tests = segment.regime == "air_brake" and any(segment.from_m <= x < segment.to_m for x in tests_m)
            found.append(Instruction(tuple(group), releases, odd_limits, tests))
            group = []
    return found


def whole_limit(limit_kmh: float) -> str:
    """Rounded down, so that the card never allows more than the line does."""
    return str(math.floor(limit_kmh + 1e-3))


def _percent(percent: float | None, language: str) -> str:
    return number(percent or 100, int(bool(percent and percent % 1)), language)


def _named(notch: str, language: str) -> str:
    """A bare number would read as a speed."""
    return say("notch", language, notch=notch) if notch.isdigit() else notch


def _on_air(segment: Segment) -> bool:
    return segment.regime == "air_brake" or segment.held_by == "air_brake"
