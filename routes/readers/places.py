"""Places as tables write them (metres, decimal km, km and pickets), and where they lie on the line."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.files import Table, each, fold, shown
from ...common.files.cells import BLANKS
from ...common.units import CHAIN, KILO, MILE, YARD, Array
from ..chainage import PICKET_M, SLACK_M, Chainage, Pickets
from .vocabulary import AT, END, LIMIT_KEYS, START, PlaceKeys

SHORTEST_M = 20.0  # stretches that are all shorter than this were meant in km

_KM, _PK = r"(?:km|км)\.?", r"(?:pk|пк|picket|пикет|пікет)\.?"
_METRES = r"(?:\+?(?P<m>\d{1,4}(?:[.,]\d+)?)(?:m|м)?)"
_FORMS = tuple(
    form.replace("_", " ?")
    for form in (
        rf"(?P<km>\d{{1,5}})_{_KM},?_(?P<pk>\d\d?)_(?P<ordinal>{_PK})_(?:\+_)?{_METRES}?",  # 125 км 3 пк
        rf"(?:{_KM})?_(?P<km>\d{{1,5}})_(?:{_KM})?,?_{_PK}_(?P<pk>\d\d?)(?:(?:_\+_| ){_METRES})?",  # км 125 пк 3+40
        rf"{_PK}_(?P<hundreds>\d{{1,6}})(?:_\+_{_METRES})?",  # ПК 1242+35
        rf"(?:{_KM}|k)?_(?P<km>\d{{1,5}})_(?:{_KM})?_\+_{_METRES}",  # 124+235
        rf"(?:{_KM})?_(?P<decimal>-?\d{{1,5}}(?:[.,]\d+)?)_(?:{_KM})?",
    )
)
_WORDED = rf"\d\s*\+|{_PK}|(?:^|\x00)\s*{_KM}"
_MILES = re.compile(
    r"\s*(\d{1,4}) ?(?:m|mi|miles?)\.?,? ?(\d{1,4}(?:\.\d+)?) ?(?:(c|ch|chains?)|y|yds?|yards?)\.?\s*", re.IGNORECASE
)


class Written(NamedTuple):
    """A chainage before it is known how its pickets are counted. Without picket or metres, `km` is decimal."""

    km: float
    picket: float | None = None
    metres: float | None = None
    ordinal: bool = False  # worded as "125 км 3 пк", the 3rd picket of the 125th kilometre


def parse_chainage(text: str, *, in_pickets: bool = False) -> Written | None:
    """`in_pickets`: under a picket header, 1242+35 is ПК 1242+35."""
    text = " ".join(re.sub(r"(?<=\d)-?(?:го|й)\b", "", text.lower()).split())
    text = re.sub(r"(?<=\d) (?=[mм]$)", "", text)
    text = "пк " + text if in_pickets and not re.search(f"{_KM}|{_PK}", text) else text
    found = next(filter(None, (re.fullmatch(form, text) for form in _FORMS)), None)
    if not found:
        return None
    parts = {key: float(v.replace(",", ".")) for key, v in found.groupdict().items() if v and key != "ordinal"}
    if "decimal" in parts:
        return Written(parts["decimal"])
    if "hundreds" in parts:
        return Written(parts["hundreds"] // 10, None, parts["hundreds"] % 10 * PICKET_M + parts.get("m", 0.0))
    return Written(parts["km"], parts.get("pk"), parts.get("m"), "ordinal" in found.groupdict())


@dataclass(frozen=True)
class Places:
    """One place a row, NaN where none is given: as a distance, as a chainage, or both."""

    table: Table
    key: str
    distance: Array | None = None
    written: list[Written | None] | None = None
    unit_known: bool = True  # of the distance. If not, it holds the numbers as they stand
    in_miles: bool = False

    def chainage(self, pickets: Pickets | None) -> tuple[Array, Array]:
        """The km post and the metres beyond it; for a decimal km, itself and NaN."""
        first = float(pickets == "1-10")
        km, metres = np.full((2, len(self.table)), math.nan)
        for i, place in enumerate(self.written or ()):
            if place and place.picket is not None:
                km[i], metres[i] = place.km - first, (place.picket - first) * PICKET_M + (place.metres or 0.0)
            elif place:
                km[i], metres[i] = place.km, math.nan if place.metres is None else place.metres
        return km, metres

    def decimal_km(self, pickets: Pickets | None) -> Array:
        km, metres = self.chainage(pickets)
        return km + np.nan_to_num(metres) / KILO

    def whole_pickets(self, pickets: Pickets | None) -> Array:
        """The length of track that each place names: an ordinal picket without metres is 100 m, not a point."""
        whole = [
            bool(pickets == "1-10" and p and p.picket is not None and p.metres is None) for p in self.written or ()
        ]
        return PICKET_M * np.array(whole or [False] * len(self.table), float)


def read_places(table: Table, keys: PlaceKeys) -> Places | None:
    key = next((key for key in (keys.km, keys.distance, keys.picket) if key in table), None)
    if key is None:
        return None
    if keys != AT and not table.holds(key, r"\d") and any(k in table for k in ("position", "km", "length", "place")):
        return None  # empty, or the names of the stations on either side
    if key == keys.picket or table.holds(key, _WORDED):
        written = each(lambda row: _parsed(table, row[0], key, row[1], key == keys.picket), enumerate(table.texts(key)))
        if key == keys.picket:
            plus = table.numbers(keys.plus, empty=0.0)
            written = [w and w._replace(metres=(w.metres or 0.0) + m) for w, m in zip(written, plus, strict=True)]
        beside = _distances(table, keys) if key == keys.km and keys.distance in table else Places(table, key)
        return replace(beside, key=key, written=written)
    if key == keys.distance:
        return _distances(table, keys)
    km, picket, plus = each(lambda key: table.numbers(key, empty=math.nan), keys[1:4])
    beside = _distances(table, keys) if keys.distance in table else Places(table, key)
    # Under a merged "Start", the column "m" after "km" holds the metres beyond the post.
    if keys != AT and beside.distance is not None and not np.any(km % 1 > 0) and _within_a_post(beside.distance, km):
        plus, beside = beside.distance, Places(table, key)
    counted = ~np.isnan(picket) | ~np.isnan(plus)
    table.check(key, ~counted | (km % 1 == 0), "must be a whole kilometre, since a picket or metres follow it.")
    table.check(keys.picket, ~((picket < 0) | (picket > 50) | (picket % 1 > 0)), "is not a picket's number.")
    written = [
        None if math.isnan(k) else Written(k, None if math.isnan(p) else p, None if math.isnan(m) else m)
        for k, p, m in zip(km.tolist(), picket.tolist(), plus.tolist(), strict=True)
    ]
    return replace(beside, key=key, written=written)


def _within_a_post(metres: Array, km: Array) -> bool:
    """Whether the metres count from each post, and do not just repeat the km."""
    return not np.any(metres >= 2 * KILO) and not np.array_equal(metres, km * KILO)


def _distances(table: Table, keys: PlaceKeys) -> Places:
    key, factor = keys.distance, table.unit_factor(keys.distance)
    beyond = keys.chains in table or keys.yards in table or table.holds(key, r"\d ?m\w*\.?,? ?\d+(?:\.\d+)? ?[cy]")
    if beyond or factor == MILE or (factor is None and re.search(r"mile|^m\W*ch", table.header(key), re.IGNORECASE)):
        return Places(table, key, _miles(table, keys, beyond), in_miles=True)
    return Places(table, key, table.numbers(key, empty=math.nan, unit="m"), unit_known=factor is not None)


def _miles(table: Table, keys: PlaceKeys, beyond: bool) -> Array:
    """Metres, for decimal miles, for whole miles with chains or yards beside them, or for "10m 40ch"."""
    key, title = keys.distance, table.header(keys.distance)
    pointed = re.search(r"(?:m|miles)\W*ch", title, re.IGNORECASE) is not None  # 10.40 is 10 miles 40 chains

    def rewrite(cell: str) -> str:
        if found := _MILES.fullmatch(cell):
            part = float(found[2]) * (CHAIN if found[3] else YARD)
        elif pointed and (found := re.fullmatch(r"\s*(\d{1,4})[.,:; ](\d\d?)\s*", cell)):
            part = float(found[2].ljust(2, "0") if "." in cell or "," in cell else found[2]) * CHAIN
        else:
            return cell
        return f"{int(found[1]) + part / MILE:.12f}" if part < MILE else cell + " (over a mile)"

    if table.unit_factor(key) not in (None, MILE) and not (keys.chains in table and fold(title)[-1:] == "m"):
        raise table.error(None, key, "chains and yards follow miles, and this column is in another unit.")
    if table.unit_factor(key) is None and "mileage" in title.lower() and not (beyond or pointed):
        raise table.error(None, key, "this may be in km, miles, or miles and chains. Put the unit in the header.")
    metres = table.numbers(key, empty=math.nan, unit="mi", rewrite=rewrite)
    metres *= MILE / (table.unit_factor(key) or MILE)  # "m" before a column of chains is miles
    for part, unit, most in ((keys.chains, CHAIN, 80), (keys.yards, YARD, 1760)):
        values = table.numbers(part, empty=0.0)
        table.check(part, (values >= 0) & (values <= most), f"must be between 0 and {most}.")
        whole = (
            ~(np.abs(metres / MILE - np.round(metres / MILE)) > 1e-9)
            | (values == 0)
            | (part == keys.yards and keys.chains in table)
        )
        table.check(key, whole, "must be whole miles, since chains or yards follow it.")
        metres = metres + values * unit
    return metres


def _parsed(table: Table, index: int, key: str, text: str, in_pickets: bool = False) -> Written | None:
    if text.lower() in BLANKS:
        return None
    place = parse_chainage(text, in_pickets=in_pickets)
    if place is None:
        raise table.error(index, key, f"{shown(text)} is not a place. Write 124.235, 124+235 or 125 км 3 пк.")
    if re.fullmatch(r"\d+ ?\+ ?\d\d?([.,]\d+)?", text) and place.metres and not in_pickets:
        raise table.error(
            index, key, f"{shown(text)} may count kilometres or pickets. Write 124+035 for km, or ПК 1240+35."
        )
    return place


def picket_counting(all_places: list[Places], known: Pickets | None, notes: list[str]) -> Pickets | None:
    """How these tables count pickets: by a header, by a picket 0 or 10, or else as the line or the wording does."""
    used = [(p, i, w) for p in all_places for i, w in enumerate(p.written or ()) if w and w.picket is not None]
    if not used:
        return None
    tables = dict.fromkeys(places.table for places, _, _ in used)
    headers = " ".join(t.header(key) for t in tables for key in (*AT, *START, *END, "place") if key in t)
    stated = {form for form in ("1-10", "0-9") if re.search(form.replace("-", r"\D{1,3}"), headers)}
    zero = next(((p, i) for p, i, w in used if w.picket == 0), None)
    ten = next(((p, i) for p, i, w in used if w.picket == 10), None)
    if len(stated) == 2 or (zero and (stated == {"1-10"} or (ten and not stated))):
        places, index = zero or used[0][:2]
        raise places.table.error(
            index, places.key, "pickets are counted both from 0 and from 1 to 10. Count them one way throughout."
        )
    if stated or zero or ten:
        return "0-9" if stated == {"0-9"} or (zero and not stated) else "1-10"
    if known:
        return known
    places, index, place = used[0]
    picket = place.picket or 0.0
    ordinal = f"km {place.km - 1 + (picket - 1) / 10:.1f}"
    if all(w.ordinal for _, _, w in used):
        notes.append(f"{places.table.where(index)}: pickets are counted from 1, so this one starts at {ordinal}.")
        return "1-10"
    raise places.table.error(
        index,
        places.key,
        f"km {place.km:g} picket {picket:g} is {ordinal} if both are counted from 1, as in operating documents, but km "
        f"{place.km + picket / 10:.1f} if from 0. Add (1-10) or (0-9) to this column's header.",
    )


@dataclass(frozen=True)
class Ruler:
    """Turns places into metres from the start of the line."""

    chainage: Chainage
    length_m: float
    file_metres: tuple[float, float] = (0.0, 1.0)
    pickets: Pickets | None = None

    @property
    def extent(self) -> str:
        labels = f"{self.chainage.label(0)} to {self.chainage.label(self.length_m)}"
        origin, sense = self.file_metres
        return f"{labels} ({origin:.10g} to {origin + sense * self.length_m:.10g} m)"

    def on_line(self, position_m: Array) -> np.ndarray:
        return (position_m >= -SLACK_M) & (position_m <= self.length_m + SLACK_M)

    def locate(self, *columns: Places, notes: list[str]) -> list[Array]:
        """The positions of each column, which may lie off the line. The columns are read in the same way."""
        if any(places.distance is None for places in columns):
            return [self._by_chainage(p) if p.written is not None else self.locate(p, notes=notes)[0] for p in columns]
        found = self._by_distance(columns, notes)
        for places, metres in zip(columns, found, strict=True):
            if places.written is not None:
                self._compare(places, metres, notes)
        return found

    def _compare(self, places: Places, metres: Array, notes: list[str]) -> None:
        """A place that is given both ways goes by its metres. A limit must not be in doubt."""
        labelled = np.array([self._nearest(km) for km in places.decimal_km(self.pickets).tolist()])
        apart = self.on_line(labelled) & (np.abs(labelled - metres) > 2 * PICKET_M)
        if any(key in places.table for key in LIMIT_KEYS.values()):
            places.table.check(places.key, ~apart, "is another place than the metres beside it. Correct or remove one.")
        notes.append(f"{places.table.where(None, places.key)}: left out, as the places are given in metres too.")

    def _by_distance(self, columns: tuple[Places, ...], notes: list[str]) -> list[Array]:
        first, (origin, sense) = columns[0], self.file_metres
        numbers = np.array([places.distance for places in columns])
        scale = 1.0 if first.unit_known else KILO
        metres = (numbers - origin) * sense
        in_km = first.table.unit_factor(first.key) == KILO
        if first.unit_known and not in_km and self.on_line(metres).any():
            return [self._snapped(row) for row in metres]
        as_km = np.array([[self._nearest(km) for km in row] for row in (numbers * scale / KILO).tolist()])
        fits_m, fits_km = (self.on_line(reading).any() for reading in (metres, as_km))
        if not first.unit_known and fits_m and fits_km and numbers[np.isfinite(numbers)].any():
            fits_km = self.on_line(as_km)[np.isfinite(numbers)].all()
            fits_m = len(columns) < 2 or np.any(np.abs(numbers[1] - numbers[0]) >= SHORTEST_M)
            if fits_km and fits_m:
                raise first.table.error(None, first.key, "this may be in m or in km. Put the unit in the header.")
        by_chainage = fits_km and (in_km or not fits_m)
        if by_chainage != in_km and (fits_m or fits_km):
            reading = "chainage" if by_chainage else "distance from the start"
            notes.append(f"{first.table.where(None, first.key)}: read as {reading}, which alone lies on the line.")
        return [self._snapped(row) for row in (as_km if by_chainage else metres)]

    def _nearest(self, km: float) -> float:
        found = [] if math.isnan(km) else self.chainage.positions(km)
        inside = [x for x in found if -SLACK_M <= x <= self.length_m + SLACK_M]
        return math.nan if len(inside) > 1 else next(iter(inside or found), math.nan)

    def _by_chainage(self, places: Places) -> Array:
        positions = np.full(len(places.table), math.nan)
        for i, (km, metres) in enumerate(zip(*places.chainage(self.pickets), strict=True)):
            if math.isnan(km):
                continue
            found = self.chainage.positions(km, None if math.isnan(metres) else metres)
            if not found and metres > KILO and len(self.chainage.stretches) == 1:
                found = self.chainage.positions(km + metres / KILO)
            inside = [x for x in found if -SLACK_M <= x <= self.length_m + SLACK_M]
            if len(inside) > 1 or not found:
                fault = "occurs twice on the line" if found else "is left out by a jump or a short kilometre"
                raise places.table.error(
                    i,
                    places.key,
                    f"km {km + np.nan_to_num(metres) / KILO:.3f} {fault}. Give this table's places in metres.",
                )
            positions[i] = (inside or found)[0]
        return self._snapped(positions)

    def _snapped(self, position_m: Array) -> Array:
        """To the millimetre, which removes the noise of subtracting large kilometres, and onto an end that is near."""
        return (
            np.where(self.on_line(position_m), np.clip(np.round(position_m, 3), 0.0, self.length_m), position_m) + 0.0
        )

    def spans(self, start: Places, end: Places, notes: list[str]) -> tuple[Array, Array]:
        """From and to in running order, whole pickets included. A row without an end has NaN for it."""
        a, b = self.locate(start, end, notes=notes)
        up = np.array([1.0 if self.chainage.rising(x) else -1.0 for x in np.nan_to_num(a).tolist()])
        edges = np.array([a, b, a + up * start.whole_pickets(self.pickets), b + up * end.whole_pickets(self.pickets)])
        return np.where(np.isnan(b), a, edges.min(axis=0)), edges.max(axis=0)
