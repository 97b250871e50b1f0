"""Stretches that touch, as one."""

from collections.abc import Iterable
from dataclasses import replace

from .line import Mark, Supply


def _sort_of(mark: Mark) -> tuple[str, float, str, str]:
    return mark.kind, mark.factor, mark.track, mark.direction


def join_marks(marks: Iterable[Mark]) -> tuple[Mark, ...]:
    """By position, with touching marks of one kind as one."""
    joined: list[Mark] = []
    for mark in sorted(marks, key=lambda m: (_sort_of(m), m.from_m)):
        last = joined[-1] if joined else None
        if last and _sort_of(last) == _sort_of(mark) and mark.from_m <= last.to_m:
            joined[-1] = replace(last, to_m=max(last.to_m, mark.to_m))
        else:
            joined.append(mark)
    return tuple(sorted(joined, key=lambda m: m.from_m))


def split_supplies(supplies: Iterable[Supply]) -> tuple[list[Mark], tuple[Supply, ...]]:
    """The unwired stretches as marks, and the others with touching ones of one system as one."""
    joined: list[Supply] = []
    for supply in sorted(supplies, key=lambda s: (s.voltages_v, s.from_m)):
        if joined and joined[-1].voltages_v == supply.voltages_v and supply.from_m <= joined[-1].to_m:
            joined[-1] = replace(joined[-1], to_m=max(joined[-1].to_m, supply.to_m))
        else:
            joined.append(supply)
    unwired = [Mark("unpowered", s.from_m, s.to_m) for s in joined if not any(s.voltages_v)]
    return unwired, tuple(sorted((s for s in joined if any(s.voltages_v)), key=lambda s: s.from_m))
