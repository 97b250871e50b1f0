"""The report as spreadsheets. Trips and groups keep the JSON's keys, so that formulas can rely on them."""

from dataclasses import asdict
from typing import Any

from ..summary import Summary
from ..trip import rounded
from .tables import Amount, Sheet, Tables

ROLES = {
    "driver": ("Drivers", "Driver"),
    "locomotive": ("Locomotives", "Locomotive"),
    "section": ("Sections", "Section"),
}


def _plain(record: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in rounded(record).items() if not isinstance(value, dict | list)}


def _sheet(records: list[dict[str, Any]]) -> Sheet:
    header = [k for k in dict.fromkeys(k for r in records for k in r) if any(r.get(k) is not None for r in records)]
    return Sheet(header, [[record.get(key) for key in header] for record in records])


def trip_sheet(summary: Summary) -> Sheet:
    """One row a trip, the best first. A trip that could not be read has its name and the error."""
    records: list[dict[str, Any]] = []
    for trip in summary.ranked:
        whole, unit = trip.to_dict(), trip.unit.lower()
        plain = _plain(whole)
        record = {"rank": trip.rank, "name": trip.name}
        record |= {t if plain.get(t, text) == text else f"{t} (listed)": text for t, text in trip.labels.items()}
        record |= plain | {f"{item}_kwh": v for item, v in (whole["balance"] or {}).items() if item != "total"}
        record |= {f"by_{cause}_{unit}": value for cause, value in (whole[f"causes_{unit}"] or {}).items()}
        record |= {"stops": len(trip.stops), "faults": len(trip.faults)}
        records.append(record | {f"finding_{n}": finding.text for n, finding in enumerate(trip.findings, 1)})
    return _sheet(records + [asdict(failure) for failure in summary.failures])


def sheets(summary: Summary, language: str) -> dict[str, Sheet]:
    tables, trips = Tables(summary, language), summary.ranked
    totals = tables.totals()
    for causes in map(tables.causes, summary.totals):
        totals.rows.extend([[], causes.header, *causes.rows])
    totals.rows.extend([[], *([sentence] for sentence in tables.advice())])
    every = {
        "Summary": totals,
        **{
            ROLES[role][0]: tables.groups(groups, tables.say(ROLES[role][1]), ranked=role == "driver")
            for role, groups in summary.by_role.items()
        },
        "Ranking": tables.trips(trips),
        "Places": tables.places(None),
        "Drift": tables.drifts(),
        "Trend": tables.trend([*summary.totals, *(group for groups in summary.by_role.values() for group in groups)]),
    }
    for sheet in every.values():
        sheet.rows[:] = [[round(c.value, 3) if isinstance(c, Amount) else c for c in row] for row in sheet.rows]
    every |= {
        "Trips": trip_sheet(summary),
        "Groups": _sheet([_plain(vars(group)) for group in summary.groups]),
        "Findings": _sheet([_plain({"trip": t.name, "unit": t.unit, **vars(f)}) for t in trips for f in t.findings]),
        "Traffic": _sheet([_plain({"trip": t.name, "unit": t.unit, **vars(d)}) for t in trips for d in t.disturbances]),
        "Faults": _sheet([_plain({"trip": t.name, **vars(fault)}) for t in trips for fault in t.faults]),
        "Notes": _sheet([{"trip": t.name, "note": tables.say(note)} for t in trips for note in t.notes]),
    }
    return {tables.say(title): sheet for title, sheet in every.items() if sheet.rows}
