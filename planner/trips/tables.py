"""A comparison as tables: exact ones for spreadsheets, and worded ones that the terminal and the report share."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from ..output.words import duration, number
from .logs.log import Fault
from .ranking import Comparison, Group
from .trip import BALANCE_ITEMS, SOURCES, Trip, rounded

DIVISOR = "Figures per 10⁴ t·km divide by the gross mass without locomotives, and include auxiliaries."

_NONE = "–"
_MOST_FAULTS = 8  # of one kind, in a list for reading


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[Any]]


def trip_sheet(comparison: Comparison) -> Sheet:
    """One row a trip, the best first. A trip that could not be read has its name and the error."""
    records: list[dict[str, Any]] = []
    for trip in comparison.ranked:
        whole = trip.to_dict()
        plain = {key: value for key, value in whole.items() if not isinstance(value, dict | list)}
        record = {"rank": trip.rank, "name": trip.name}
        record |= {title if title not in plain else f"{title} (listed)": text for title, text in trip.labels.items()}
        record |= plain | {f"{item}_kwh": value for item, value in whole["balance"].items() if item != "total"}
        record |= {"stops": len(trip.stops), "faults": len(trip.faults)}
        records.append(record | {f"finding_{n}": finding.text for n, finding in enumerate(trip.findings, 1)})
    records += [asdict(failure) for failure in comparison.failures]
    header = [
        key for key in dict.fromkeys(k for r in records for k in r) if any(r.get(key) is not None for r in records)
    ]
    return Sheet(header, [[record.get(key) for key in header] for record in records])


def sheets(comparison: Comparison) -> dict[str, Sheet]:
    def sheet(records: list[dict[str, Any]]) -> Sheet:
        return Sheet(list(records[0]) if records else [], [rounded(list(record.values())) for record in records])

    trips = comparison.ranked
    every = {
        "Trips": trip_sheet(comparison),
        "Groups": sheet([asdict(group) for group in comparison.groups]),
        "Findings": sheet([{"trip": t.name, "unit": t.unit, **asdict(f)} for t in trips for f in t.findings]),
        "Faults": sheet([{"trip": t.name, **asdict(fault)} for t in trips for fault in t.faults]),
        "Notes": sheet([{"trip": t.name, "note": note} for t in trips for note in t.notes]),
    }
    return {title: table for title, table in every.items() if table.rows}


def figure(value: float | None, *, signed: bool = False, decimals: int | None = None) -> str:
    if value is None:
        return _NONE
    text = number(value, (0 if abs(value) >= 1000 else 1) if decimals is None else decimals)
    return f"+{text}" if signed and float(text) > 0 else text


def _worded(items: Sequence[Any], columns: dict[str, Callable[[Any], str]]) -> Sheet:
    """Leaves out the columns that are empty in every row."""
    cells = {title: [cell(item) for item in items] for title, cell in columns.items()}
    kept = {title: column for title, column in cells.items() if set(column) - {_NONE, ""}}
    return Sheet(list(kept), [list(row) for row in zip(*kept.values(), strict=True)])


def ranking_table(comparison: Comparison) -> Sheet:
    units = {trip.unit for trip in comparison.trips}
    unit = f", {next(iter(units))}" if len(units) == 1 else ""
    labels = dict.fromkeys(group.by for group in comparison.groups)
    return _worded(
        comparison.ranked,
        {
            "Rank": lambda t: str(t.rank or _NONE),
            "Trip": lambda t: t.name,
            **{f"{by} ": lambda t, by=by: t.labels.get(by, "") for by in labels},
            "Time": lambda t: duration(t.time_s),
            "Unit": lambda t: "" if unit else t.unit,
            f"Used{unit}": lambda t: figure(t.used),
            "Per 10⁴ t·km": lambda t: figure(t.per_10k_tkm),
            f"Best{unit}": lambda t: figure(t.optimal),
            "Excess, %": lambda t: figure(t.excess_percent if t.rank else None, signed=True),
            "Over norm, %": lambda t: figure(t.over_norm_percent, signed=True),
            "Source": lambda t: SOURCES[t.source],
            "Faults": lambda t: str(len(t.faults) or _NONE),
        },
    )


def group_tables(comparison: Comparison) -> dict[str, Sheet]:
    def table(by: str, groups: list[Group]) -> Sheet:
        return _worded(
            groups,
            {
                f"{by} ": lambda g: g.name or "(not given)",
                "Trips": lambda g: str(g.trips),
                "Unit": lambda g: g.unit,
                "Used": lambda g: figure(g.used),
                "Per 10⁴ t·km": lambda g: figure(g.per_10k_tkm),
                "Excess": lambda g: figure(g.excess, signed=True),
                "Excess, %": lambda g: figure(g.excess_percent, signed=True),
                "Over norm, %": lambda g: figure(g.over_norm_percent, signed=True),
            },
        )

    labels = dict.fromkeys(group.by for group in comparison.groups)
    return {by: table(by, [group for group in comparison.groups if group.by == by]) for by in labels}


def balance_table(trip: Trip) -> Sheet:
    own, best = asdict(trip.balance), asdict(trip.optimal_balance) if trip.optimal_balance else {}
    items = [key for key in BALANCE_ITEMS if max(abs(own[key]), abs(best.get(key, 0.0))) >= 0.05] + ["total"]
    return _worded(
        items,
        {
            "Balance, kWh" + (" of fuel heat" if trip.unit == "kg" else ""): lambda key: BALANCE_ITEMS.get(
                key, "Total"
            ),
            "Driven": lambda key: figure(own[key], decimals=1),
            "Best card": lambda key: figure(best.get(key), decimals=1),
            "Difference": lambda key: figure(own[key] - best[key] if best else None, signed=True, decimals=1),
        },
    )


def outline(trip: Trip) -> str:
    stops = {0: "no stop", 1: "1 stop"}.get(len(trip.stops), f"{len(trip.stops)} stops")
    waiting = f" ({duration(trip.waiting_s)} of it standing at the ends)" if trip.waiting_s >= 10 else ""
    return (
        f"{trip.train} on {trip.line}: {trip.distance_m / 1000:.1f} km in {duration(trip.time_s)}{waiting}, "
        f"{stops} on the way, up to {trip.top_speed_kmh:.0f} km/h."
    )


def facts(trip: Trip) -> list[tuple[str, str]]:
    """The trip's figures, each with its name."""

    def amount(value: float | None, unit: str = trip.unit, *, signed: bool = False) -> str:
        return "" if value is None else f"{figure(value, signed=signed)} {unit}"

    def beyond(value: float | None, percent: float | None) -> str:
        return amount(value, signed=True) and f"{amount(value, signed=True)} ({amount(percent, '%', signed=True)})"

    others = ", ".join(f"{SOURCES[s]} {amount(value)}" for s, value in trip.estimates.items() if s != trip.source)
    rows = [
        ("Used", f"{amount(trip.used)}, from the {SOURCES[trip.source]}"),
        ("By other sources", others),
        ("Per 10⁴ t·km", amount(trip.per_10k_tkm)),
        ("Best card" if trip.optimum == "same_time" else "Fastest card", amount(trip.optimal)),
        ("Excess", beyond(trip.excess, trip.excess_percent)),
        ("Avoidable by driving", amount(trip.avoidable)),
        ("Norm per 10⁴ t·km", amount(trip.norm_per_10k_tkm)),
        ("Over the norm", beyond(trip.over_norm, trip.over_norm_percent)),
        ("Standard fuel", amount(trip.standard_fuel_kg)),
        ("At the substation", amount(trip.substation_kwh)),
        ("Cost", "" if trip.cost is None else figure(trip.cost, decimals=2)),
        ("Avoidable cost", "" if trip.avoidable_cost is None else figure(trip.avoidable_cost, decimals=2)),
    ]
    if (motors := trip.motors) is not None:
        shares = ", ".join(f"{name}: {figure(share, signed=True)} %" for name, share in motors.effort_percent.items())
        rows.append(("Motor imbalance", f"{shares}; currents up to {motors.largest_current_spread_a:.0f} A apart"))
    return [(name, text) for name, text in rows if text]


def fault_lines(faults: Sequence[Fault]) -> list[str]:
    """The first few of each kind, so that a run of small jumps does not hide the one gap."""
    counts: dict[str, int] = {}
    lines = []
    for fault in faults:
        counts[fault.kind] = counts.get(fault.kind, 0) + 1
        if counts[fault.kind] <= _MOST_FAULTS:
            times = " to ".join(dict.fromkeys((duration(fault.from_s), duration(fault.to_s))))
            lines.append(f"{times}, {fault.kind}: {fault.text}.")
    more = [(kind, count - _MOST_FAULTS) for kind, count in counts.items() if count > _MOST_FAULTS]
    return lines + [f"{count} more of the kind '{kind}'; the JSON and the XLSX list them all." for kind, count in more]
