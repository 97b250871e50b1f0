"""Curves and stations. Any of a line's tables may carry them."""

import math

import numpy as np

from ...common.files import Table
from ...common.files.cells import BLANKS
from ...common.units import Array
from ..chainage import SLACK_M
from ..line import Station, Steps
from .checks import MAX_DWELL_S, MIN_RADIUS_M, TOO_TIGHT
from .places import Ruler
from .profile import names_a_point
from .rows import Rows, and_more, note_overlaps, positive


def radii(table: Table) -> Array:
    radius = np.abs(table.numbers("curve_radius", empty=math.nan, infinite=True))
    table.check("curve_radius", ~((radius > 0) & (radius < MIN_RADIUS_M)), TOO_TIGHT)
    return radius


def read_curvature(rows: Rows, length_m: float, in_profile: bool, notes: list[str]) -> Steps:
    table, radius = rows.table, radii(rows.table)
    curvature = np.divide(1.0, radius, out=np.zeros(len(table)), where=radius > 0)
    angle = np.abs(table.numbers("curve_angle", empty=0.0))
    own_length = positive(table, "curve_length", empty=0.0) if in_profile else np.zeros(len(table))
    if (unused := (angle > 0) & (curvature > 0)).any():
        notes.append(
            f"{table.where(int(np.argmax(unused)), 'curve_angle')}: left out{and_more(unused)}, as the radius is given."
        )
    if not in_profile and rows.bounded and (blank := np.isnan(radius) & (angle == 0)).any():
        notes.append(
            f"{table.where(int(np.argmax(blank)))}: the curve has no radius{and_more(blank)}; taken as straight."
        )
    keep = (rows.lengths_m > 0) & ~names_a_point(rows)
    turn = np.where(curvature > 0, curvature * own_length, angle)
    if turn.any():  # only the turn of a curve is known, not its place: it is spread over its element
        element = np.maximum.accumulate(np.where(keep, np.arange(len(table)), 0))
        total = np.bincount(element, turn, len(table))
        curvature = np.where(keep & (total > 0), total / np.where(keep, rows.lengths_m, 1.0), curvature)
        table.check("curve_length" if own_length.any() else "curve_angle", curvature <= 1 / MIN_RADIUS_M, TOO_TIGHT)
        if (long := keep & (np.bincount(element, own_length, len(table)) > rows.lengths_m + SLACK_M)).any():
            notes.append(f"{table.where(int(np.argmax(long)))}: the curve is longer than its element{and_more(long)}.")
    if (idle := ~keep & (curvature > 0) & (turn == 0) & (in_profile or not rows.bounded)).any():
        i = int(np.argmax(idle))
        if curvature[i] not in (*curvature[max(i - 1, 0) : i], *curvature[i + 1 : i + 2]):
            notes.append(f"{table.where(i)}: the row has no length, so its curve is not used.")
    if (bare := (own_length > 0) & (turn == 0)).any():
        notes.append(
            f"{table.where(int(np.argmax(bare)))}: the curve has no radius{and_more(bare)}; taken as straight."
        )
    if in_profile or not rows.bounded:
        order = np.flatnonzero(keep)[np.argsort(rows.from_m[keep], kind="stable")]
        return Steps.of(np.r_[-math.inf, rows.from_m[order]], np.r_[0.0, curvature[order]], length_m)
    table.check("curve_radius", keep | (curvature == 0), "belongs to a curve without a length. Give its end.")
    note_overlaps(rows, keep & (curvature > 0), "curves", "tighter", notes)
    spans = np.transpose([rows.from_m, rows.to_m, -curvature])[keep].tolist()
    tightest = Steps(np.zeros(1), np.zeros(1)).capped(spans, length_m)
    return Steps(tightest.starts, np.abs(tightest.values))


def read_stations(rows: Rows, ruler: Ruler, in_profile: bool, notes: list[str]) -> list[Station]:
    table = rows.table
    names = ["" if name.lower() in BLANKS else name for name in table.texts("station")]
    aliases, dwell = table.texts("name_latin"), dwells(table)
    used = np.array([bool(name) for name in names]) | ~np.isnan(dwell) | np.array([bool(a) for a in aliases])
    at = rows.from_m.copy()
    if rows.bounded and not in_profile:
        at = (rows.from_m + rows.to_m) / 2
    elif rows.bounded and used.any() and rows.lengths_m[last := int(np.argmax(at * (used | (rows.lengths_m > 0))))] > 0:
        at[last] = rows.to_m[last] if last else at[last]
        if (used & (at > 0) & (at < ruler.length_m)).any():
            notes.append(
                f"{table.name}: a station stands at the start of its element; one on the last, at the line's end."
            )
    return [
        Station(
            names[i] or aliases[i] or ruler.chainage.label(at[i]),
            float(at[i]),
            None if math.isnan(dwell[i]) else float(dwell[i]),
            (aliases[i],) if aliases[i] else (),
        )
        for i in np.flatnonzero(used & (at >= 0) & (at <= ruler.length_m))
    ]


def dwells(table: Table) -> Array:
    texts = table.texts("dwell")
    if all(text.lower() in BLANKS for text in texts):
        return np.full(len(table), math.nan)
    table.check("dwell", [text.count(":") != 1 for text in texts], "may be h:mm or m:ss. Write h:mm:ss, or seconds.")
    dwell = table.times("dwell", empty=math.nan)
    table.check("dwell", ~((dwell < 0) | (dwell > MAX_DWELL_S)), "must be between 0 and 24 hours.")
    return dwell
