"""A line's profile, straightened."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import ImpossibleRunError, InputError
from ...common.units import KILO, PERMILLE, Array
from ...models.calc.straightening import HEIGHT_TOLERANCE_M, Element, Group, fewest_groups
from ...routes.line import Line
from .result import Field, Listing, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RULE = (
    "The check is an element's length times its difference from the group's grade. "
    f"It may reach {HEIGHT_TOLERANCE_M / PERMILLE:g}."
)
_GROUP = (
    Field("elements", "Elements"),
    Field("from_m", "From, m", ".0f"),
    Field("chainage_km", "km", ".3f"),
    Field("length_m", "Length, m", ".0f"),
    Field("mean_grade_permille", "Grade, ‰"),
    Field("curve_grade_permille", "Curves, ‰"),
    Field("reduced_grade_permille", "Reduced, ‰"),
    Field("reduced_back_permille", "Back, ‰"),
    Field("check_m_permille", "Check, m·‰", ".0f"),
)
_ELEMENT = (
    Field("element", "Element", ".0f"),
    Field("group", "Group"),
    Field("length_m", "Length, m", ".0f"),
    Field("grade_permille", "Grade, ‰"),
    Field("check_m_permille", "Check, m·‰", ".0f"),
    Field("longest_m", "Longest permitted, m", ".0f"),
    Field("station", "Station"),
)


def profile(line: Line) -> tuple[Array, list[Element]]:
    """The edges and the elements: stretches of one gradient. A station on an edge lies on the element after it."""
    starts, values = line.gradient.starts, line.gradient.values
    changes = np.r_[True, np.diff(values) != 0] & (starts < line.length_m)
    edges = np.r_[starts[changes], line.length_m]
    turns = np.diff(line.curvature.integral(edges))
    stations = {int(np.searchsorted(edges[:-1], s.position_m, "right")) - 1 for s in line.stations}
    rows = enumerate(zip(np.diff(edges), values[changes], turns, strict=True))
    return edges, [Element(float(s), float(i), float(turn), k in stations) for k, (s, i, turn) in rows]


def straighten(line: Line, merged: Sequence[range], spread: float) -> Sheet:
    """`merged` is the user's own grouping, counted from 0. Without one, the line gets the fewest legal groups."""
    edges, elements = profile(line)
    spans = _completed(merged, len(elements)) if merged else fewest_groups(elements, spread)
    groups = [Group(tuple(elements[span.start : span.stop])) for span in spans]
    group_rows, element_rows = [], []
    for span, group in zip(spans, groups, strict=True):
        name = f"{span.start + 1}-{span.stop}" if len(span) > 1 else str(span.stop)
        _check(group, span, name)
        start, mean, curves = float(edges[span.start]), group.gradient / PERMILLE, group.curve_gradient() / PERMILLE
        checks = [departure / PERMILLE for departure in group.departures_m]
        place = (name, start, line.chainage.km(start), group.length_m)
        group_rows.append((*place, mean, curves, mean + curves, curves - mean, max(checks)))
        for k, element, check, longest in zip(span, group.elements, checks, group.longest_permitted_m, strict=True):
            grade = element.gradient / PERMILLE
            element_rows.append((k + 1, name, element.length_m, grade, check, longest, element.station))

    def draw(figure: "Figure") -> None:
        heights, grades = figure.subplots(2, sharex=True)
        joints = np.r_[edges[[span.start for span in spans]], line.length_m]
        heights.plot(edges / KILO, line.gradient.integral(edges), color="0.6", lw=3, label="as given")
        heights.plot(joints / KILO, line.gradient.integral(joints), ".-", lw=1, ms=4, label="straightened")
        heights.set(ylabel="Height over the start, m")
        grades.stairs([e.gradient / PERMILLE for e in elements], edges / KILO, baseline=None, color="0.6", lw=3)
        grades.stairs([row[4] for row in group_rows], joints / KILO, baseline=None, color="C0")
        reduced = [row[6] for row in group_rows]
        grades.stairs(reduced, joints / KILO, baseline=None, color="C3", ls="--", label="straightened, with curves")
        grades.set(xlabel="Distance, km", ylabel="Grade, ‰")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)

    return Sheet(
        f"Straightened profile of {line.name}",
        [
            (Field("element_count", "Elements", ".0f"), len(elements)),
            (Field("group_count", "Groups", ".0f"), len(groups)),
            (Field("steepest_permille", "Steepest reduced grade, ‰"), max(row[6] for row in group_rows)),
            (Field("steepest_back_permille", "The same on the way back, ‰"), max(row[7] for row in group_rows)),
        ],
        [Listing("groups", "Groups", _GROUP, group_rows), Listing("elements", "Elements", _ELEMENT, element_rows)],
        draw,
        (_RULE, *line.notes),
    )


def _completed(merged: Sequence[range], count: int) -> list[range]:
    spans, done = [], 0
    for span in sorted(merged, key=lambda span: span.start):
        if span.stop > count:
            raise InputError(
                f"there is no element {span.stop}: the line has {count}. Run without --group to list them."
            )
        if span.start < done:
            raise InputError(f"element {span.start + 1} is in two groups. Give each element to one.")
        spans += [*(range(k, k + 1) for k in range(done, span.start)), span]
        done = span.stop
    return spans + [range(k, k + 1) for k in range(done, count)]


def _check(group: Group, span: range, name: str) -> None:
    if (refusal := group.refusal) is None:
        return
    too_long = [
        f" Element {k + 1} is {element.length_m:.0f} m long, and {longest:.0f} m is permitted."
        for k, element, longest in zip(span, group.elements, group.longest_permitted_m, strict=True)
        if element.length_m > longest
    ]
    raise ImpossibleRunError(f"elements {name} may not be merged: the group {refusal}.{''.join(too_long[:5])}")
