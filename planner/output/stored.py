"""The card as JSON, and back. A sheet of several masses is `{"format": 1, "cards": [...]}`."""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

from ...common.errors import InputError
from ..card_record import FORMAT, CardRecord, Segment
from .files import FilePath

_LARGEST_NUMBER = 1e15
_LONGEST_RUN_M = 2e7
_EDGE_M = 0.011  # positions carry three decimals


def to_document(card: CardRecord) -> dict[str, Any]:
    document = {"format": FORMAT, **_plain(card)}
    document["route"]["chainage"] = [[float(value) for value in stretch] for stretch in card.route.chainage]
    return document


def sheet_document(cards: Sequence[CardRecord]) -> dict[str, Any]:
    return to_document(cards[0]) if len(cards) == 1 else {"format": FORMAT, "cards": [to_document(c) for c in cards]}


def _plain(value: Any) -> Any:
    """JSON's own types, with three decimals. Absent figures and flags that are off are left out."""
    if isinstance(value, float):
        return round(float(value), 3) + 0.0  # never -0.0
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if is_dataclass(value):
        pairs = ((f, _plain(getattr(value, f.name))) for f in fields(value))
        return {f.name: item for f, item in pairs if item is not None and not (item is False and f.default is False)}
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def read_cards(path: FilePath) -> list[CardRecord]:
    """The card in a JSON file, or the cards of a stored sheet."""
    from ...common.files import Source

    source = Source.of(path)
    name, text = source.name, source.text
    try:  # not `read_document`, whose limit on values a long card's trace may pass
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = (
            f", line {error.lineno}: not JSON ({error.msg})"
            if isinstance(error, json.JSONDecodeError)
            else ": not JSON"
        )
        raise InputError(f"{name}{cause}. Give a card that `coastpoint plan` wrote as .json.") from None
    if isinstance(document, dict) and isinstance(sheet := document.get("cards"), list) and sheet:
        _check_format(document, name)
        return [from_document(item, f"{name}, card {number}") for number, item in enumerate(sheet, 1)]
    return [from_document(document, name)]


def from_document(document: Any, name: str = "card") -> CardRecord:
    from pydantic import ValidationError

    _check_format(document, name)
    try:
        [card] = _adapter().validate_python([_with_blanks(document)])
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"][1:])
        raise _damaged(name, place.lstrip("."), first["msg"][0].lower() + first["msg"][1:]) from None
    _check_sizes(document, name)
    _check_shape(card, name)
    return _completed(card, document)


@cache
def _adapter() -> Any:
    from pydantic import ConfigDict, TypeAdapter

    # The list lets this configuration reach the plain dataclasses inside it.
    return TypeAdapter(list[CardRecord], config=ConfigDict(allow_inf_nan=False))


def _damaged(name: str, place: str, cause: str) -> InputError:
    return InputError(f"{name}, {place}: {cause}. Mend it, or plan the card again.")


def _check_format(document: Any, name: str) -> None:
    version = document.get("format") if isinstance(document, Mapping) else None
    if not isinstance(version, int | float) or not version >= 1:
        raise InputError(f'{name} is not a regime card: it has no "format" number. Give one from `coastpoint plan`.')
    if version > FORMAT:
        raise InputError(f"{name} is in format {version}, and this coastpoint reads format {FORMAT}. Upgrade it.")


def _with_blanks(document: Mapping[str, Any]) -> dict[str, Any]:
    """Blanks for all but the keys that every card has; `_completed` works out those that follow from the rest."""

    def over(blank: dict[str, Any], given: Any) -> Any:
        return blank | dict(given) if isinstance(given, Mapping) else given

    route = {"name": "", "train_length_m": 0, "limits_kmh": [], "gradients_permille": [], "radii_m": [], "marks": []}
    filled = {"train": "", "stations": [], "balance": None, **document}
    filled["route"] = over({**route, "chainage": [(0, 0, 1e-3)]}, document.get("route", {}))
    blank: dict[str, Any] = dict.fromkeys(
        ("scheduled_time_s", "fastest_time_s", "distance_m", "consist_mass_t", "instructions"), 0
    )
    if "summary" in document:
        filled["summary"] = over(blank, document["summary"])
    if "trace" in document:
        filled["trace"] = over({"used": []}, document["trace"])
    if isinstance(document.get("segments"), list):
        filled["segments"] = [over({"from_s": 0, "to_s": 0}, segment) for segment in document["segments"]]
    return filled


def _check_sizes(value: Any, name: str, place: str = "") -> None:
    if isinstance(value, Mapping):
        for field, item in value.items():
            _check_sizes(item, name, f"{place}.{field}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            _check_sizes(item, name, place)
    elif isinstance(value, int | float) and abs(value) > _LARGEST_NUMBER:
        raise _damaged(name, place, "a number is too large")


def _check_shape(card: CardRecord, name: str) -> None:
    trace, summary = card.trace, card.summary
    if (summary.energy_kwh is None) == (summary.fuel_kg is None):
        raise _damaged(name, "summary", "it needs either energy_kwh or fuel_kg")
    if len(trace.position_m) < 2 or not 0 < trace.position_m[-1] <= _LONGEST_RUN_M:
        raise _damaged(name, "trace.position_m", "it must cover the run")
    for key in ("time_s", "speed_kmh", "used", "temperature_rise_c"):
        column = getattr(trace, key)
        if (column or key in ("time_s", "speed_kmh")) and len(column) != len(trace.position_m):
            raise _damaged(name, f"trace.{key}", f"{len(column)} values for {len(trace.position_m)} positions")
    for key in ("position_m", "time_s"):
        if any(b < a for a, b in pairwise(getattr(trace, key))):
            raise _damaged(name, f"trace.{key}", "it must run forward")
    if not 0 <= min(trace.speed_kmh) <= max(trace.speed_kmh) <= 1000:
        raise _damaged(name, "trace.speed_kmh", "speeds must lie between 0 and 1000")
    reached = 0.0
    for index, segment in enumerate(card.segments):
        if abs(segment.from_m - reached) > _EDGE_M or segment.to_m < segment.from_m:
            raise _damaged(name, f"segments[{index}]", f"it must run forward from {reached:g} m")
        reached = segment.to_m
    if not card.segments or abs(reached - trace.position_m[-1]) > 0.5:
        raise _damaged(name, "segments", "they must cover the run end to end")
    for key in ("limits_kmh", "gradients_permille", "radii_m", "chainage"):
        if any(b[0] < a[0] for a, b in pairwise(getattr(card.route, key))):
            raise _damaged(name, f"route.{key}", "it must run forward")
    if card.optimum and not 2 <= min(sizes := {len(curve) for curve in card.optimum.curves.values()}) == max(sizes):
        raise _damaged(name, "optimum", "each of its curves needs a value for each position")
    if card.couplers and (
        len({*map(len, card.couplers.curves), len(card.couplers.by_coupler_kn)}) > 1 or card.couplers.bin_m <= 0
    ):
        raise _damaged(name, "couplers", "each of its curves needs a value for each stretch")
    if not card.route.chainage:
        raise _damaged(name, "route.chainage", "it needs at least one stretch")


def _completed(card: CardRecord, document: Mapping[str, Any]) -> CardRecord:
    positions, times = card.trace.position_m, card.trace.time_s

    def timed(segment: Segment) -> Segment:
        # A stop has two samples: a segment leaves at the second and arrives at the first.
        leaves = max(bisect_right(positions, segment.from_m + _EDGE_M) - 1, 0)
        arrives = min(bisect_left(positions, segment.to_m - _EDGE_M), len(times) - 1)
        return replace(segment, from_s=times[leaves], to_s=times[arrives])

    given = zip(card.segments, document["segments"], strict=True)
    segments = [segment if "from_s" in raw and "to_s" in raw else timed(segment) for segment, raw in given]
    summary = card.summary
    distance_m = summary.distance_m or positions[-1]
    implied_mass_t = summary.used * 1e7 / (summary.per_10k_tkm * distance_m) if summary.per_10k_tkm else 0.0
    summary = replace(
        summary,
        scheduled_time_s=summary.scheduled_time_s or summary.time_s,
        distance_m=distance_m,
        consist_mass_t=summary.consist_mass_t or round(implied_mass_t),
        instructions=summary.instructions or sum(not segment.leads_on for segment in segments),
    )
    return replace(card, summary=summary, segments=segments)
