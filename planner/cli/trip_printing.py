"""A comparison and a calibration, printed."""

from collections.abc import Iterable

from ..output.files import printable
from ..trips.calibration import Calibration, Estimate
from ..trips.report.tables import DIVISOR, DRIVING, Sheet, Tables, fault_lines
from ..trips.summary import Summary
from ..trips.trip import Trip
from .common import console, print_table

_MOST_DETAILED, _MOST_LISTED = 3, 40  # with more trips, the report has the rest


def print_comparison(comparison: Summary) -> None:
    ranked, tables = comparison.ranked, Tables(comparison)
    if len(ranked) <= _MOST_DETAILED:
        for trip in ranked:
            _print_trip(trip, tables)
    if len(ranked) > 1:
        _print_table(tables.totals(), "Totals")
        for total in (total for total in comparison.totals if total.causes):
            _print_table(tables.causes(total), "Where it went")
        if len(ranked) <= _MOST_LISTED:
            _print_table(tables.trips(ranked), "Ranking on the driving alone")
    for by in dict.fromkeys(group.by for group in comparison.groups):
        _print_table(tables.groups([group for group in comparison.groups if group.by == by], by), f"By {by}")
    _print_list("Advised against unadvised trips", tables.advice())
    if len(ranked) > _MOST_DETAILED:
        worst = [trip for trip in ranked[::-1] if trip.rank and trip.findings][:_MOST_DETAILED]
        _print_list("The greatest loss of the worst trips", [f"{t.name}: {t.findings[0].text}" for t in worst])
        noted: dict[str, list[str]] = {}
        for trip in ranked:
            for note in trip.notes:
                noted.setdefault(note, []).append(trip.name)
        lines = [f"{who[0] if len(who) == 1 else f'{len(who)} trips'}: {note}" for note, who in noted.items()]
        _print_list("Notes", [*lines[:12], "Each trip's findings, faults and notes are in the report: --out FILE.xlsx"])
    _print_list("Notes on the files", comparison.notes)
    _say(f"{DIVISOR} {DRIVING}", "dim")


def _print_table(sheet: Sheet, title: str = "") -> None:
    if sheet.rows:
        print_table(*sheet.texts, title=title)
        console().print()


def _print_trip(trip: Trip, tables: Tables) -> None:
    _say(trip.name, "bold")
    _say(tables.outline(trip))
    if trip.optimum_note:
        _say(trip.optimum_note, "yellow")
    console().print()
    facts = tables.facts(trip)
    for name, text in facts:
        _say(f"{name:<{max(len(name) for name, _ in facts)}}  {text}")
    console().print()
    _print_table(tables.balance(trip))
    _print_list("Where most was lost", [finding.text for finding in trip.findings], numbered=True)
    _print_list("Not counted against the driver", tables.disturbances(trip))
    _print_list("Faults in the log", fault_lines(trip.faults))
    _print_list("Notes", trip.notes)


def print_calibration(result: Calibration) -> None:
    def shown(estimate: Estimate | None) -> str:
        return "–" if estimate is None else f"{estimate.factor:.3f} ± {estimate.margin:.3f}"

    print_table(
        ("Factor on the file's", "Fitted", "If the other is right"),
        (
            ("Resistance", shown(result.resistance), shown(result.resistance_alone)),
            ("Efficiency", shown(result.efficiency), shown(result.efficiency_alone)),
        ),
        title=f"From {result.stretches} stretches of {result.trips} metered trip(s), with 95 % margins",
    )
    console().print()
    _say(result.verdict, None if result.separable else "yellow")
    after = "" if result.error_after_percent is None else f", and now by {result.error_after_percent:.1f} %"
    _say(f"On an average stretch the file missed the meter by {result.error_before_percent:.1f} %{after}.")
    _print_list("Notes", result.notes)


def _say(text: str, style: str | None = None) -> None:
    console().print(printable(text), style=style)


def _print_list(title: str, items: Iterable[str], *, numbered: bool = False) -> None:
    from rich.table import Table

    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for number, item in enumerate(items, 1):
        grid.add_row(f"{number}." if numbered else "-", printable(item))
    if grid.row_count:
        _say(title, "bold")
        console().print(grid)
        console().print()
