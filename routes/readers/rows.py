"""Where each row of a table lies on the line, whatever the table's layout."""

import math
from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError
from ...common.files import Table, each
from ...common.units import Array
from ..chainage import SLACK_M
from .places import Places, Ruler, read_places
from .vocabulary import AT, END, START


@dataclass(frozen=True)
class Layout:
    """A table's columns of places: a start or a point for each row, and perhaps an end."""

    table: Table
    start: Places | None
    end: Places | None

    @staticmethod
    def of(table: Table) -> "Layout":
        start, at, end = each(lambda keys: read_places(table, keys), (START, AT, END))
        if start and at:
            table.give_back(*AT)
        return Layout(table, start or at, end)

    @property
    def places(self) -> list[Places]:
        return [places for places in (self.start, self.end) if places]


@dataclass(frozen=True)
class Rows:
    """From and to for each row. They may reach beyond the line."""

    table: Table
    from_m: Array
    to_m: Array
    bounded: bool  # each row states its own end. If not, it holds until the next
    slack_m: float = SLACK_M  # a gap or overlap up to this is only rounding

    @property
    def lengths_m(self) -> Array:
        return self.to_m - self.from_m


def place_rows(layout: Layout, ruler: Ruler, notes: list[str]) -> Rows:
    """The rows of a table other than the profile, which is what lays the line out."""
    table, start, end = layout.table, layout.start, layout.end
    length_key = "length" if "length" in table else "curve_length"
    if start is None:
        if "length" not in table or "curve_radius" in table:
            raise no_places(table)
        edges = np.r_[0.0, np.cumsum(positive(table, "length"))]
        return Rows(table, edges[:-1], edges[1:], True)
    if end is not None:
        from_m, to_m = ruler.spans(start, end, notes)
    else:
        (from_m,) = ruler.locate(start, notes=notes)
        to_m = from_m + positive(table, length_key, empty=math.nan)
    table.check(start.key, ~np.isnan(from_m), "gives no single place on the line.")
    bounded = end is not None or length_key in table
    if not bounded:
        order = np.argsort(from_m, kind="stable")
        to_m[order] = np.r_[from_m[order][1:], max(ruler.length_m, from_m.max())]
    to_m = np.where(np.isnan(to_m), from_m, to_m)
    off = (np.where(bounded, to_m, from_m) < -SLACK_M) | (from_m > ruler.length_m + SLACK_M)
    if off.all():
        raise table.error(0, start.key, f"no row of this table lies on the line, which runs from {ruler.extent}.")
    if off.any():
        notes.append(f"{table.where(int(np.argmax(off)))}: this row lies off the line{and_more(off)}.")
    whole = max(float(places.whole_pickets(ruler.pickets).max()) for places in layout.places)
    return Rows(table, from_m, to_m, bounded, SLACK_M + whole)


def note_overlaps(rows: Rows, used: np.ndarray, what: str, winner: str, notes: list[str]) -> None:
    order = np.flatnonzero(used)[np.argsort(rows.from_m[used], kind="stable")]
    reach = np.minimum(np.maximum.accumulate(rows.to_m[order])[:-1], rows.to_m[order][1:])
    if (found := reach - rows.from_m[order][1:] > rows.slack_m).any():
        where = rows.table.where(int(order[1:][np.argmax(found)]))
        notes.append(f"{where}: {what} overlap here{and_more(found)}. The {winner} one holds.")


def no_places(table: Table) -> InputError:
    try:
        table.require("position")
    except InputError as error:
        return InputError(f"{error} Places may also be given as 'km', 'km_start' and 'km_end', or 'length_m'.")
    return table.error(None, None, "no column says where the rows lie.")


def positive(table: Table, key: str, *, empty: float | None = None) -> Array:
    values = table.numbers(key, empty=empty)
    table.check(key, ~(values < 0), "must not be negative.")
    return values


def and_more(found: np.ndarray) -> str:
    """For a note about the first of several."""
    return f" (and {count - 1} more)" if (count := int(np.count_nonzero(found))) > 1 else ""
