"""The report's tables and sentences, which the terminal, the page and the workbook share."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from ...output.notes import translated
from ...output.words import duration, number
from ..findings import Finding
from ..logs.log import Fault
from ..ranking import Group
from ..summary import Summary
from ..trip import BALANCE_ITEMS, SOURCES, Trip

DIVISOR = "Figures per 10⁴ t·km divide by the gross mass without locomotives, and include auxiliaries."
DRIVING = (
    "Driving is the energy above the best card, in per cent of that card. The card is for the day's own train, "
    "traffic and time, so wind, signals and restrictions count neither for nor against a driver."
)
CAUSES = {
    "base": "Best card on a clear line",
    "driving": "Driving",
    "traffic": "Traffic",
    "train": "Train and weather",
    "unknown": "Not told by the log",
}
KINDS = {
    "needless_braking": "braking that the card does without",
    "deep_braking": "braking deeper than needed",
    "late_coasting": "power shut off late",
    "too_fast": "running faster than needed",
    "too_slow": "running too slowly",
    "rheostat": "long running on the rheostat",
    "notch": "a wasteful notch",
    "signal": "a signal",
    "excused": "an excused slowing",
    "stop": "an unplanned stop",
    "doubtful": "a slowing that may have been for a signal",
    "gap": "a gap in the log",
    "orders": "time made up on orders",
    "restriction": "a restriction",
}
UNRANKED = {
    "no_log": "no log",
    "no_line": "no line",
    "no_card": "no card is possible",
    "too_fast": "faster than the fastest card",
    "sparse": "too few or too noisy samples",
    "gaps": "long gaps in the log",
    "unsound": "the motion does not fit the train",
    "meter": "the meter does not fit the motion",
    "traffic": "mostly held up by traffic",
}
NONE = "–"
MOST_PLACES = 15
_MOST_FAULTS = 8  # of one kind, in a list for reading


class Amount(NamedTuple):
    """A figure that a workbook keeps as a number."""

    value: float
    text: str


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[Any]]

    @property
    def texts(self) -> "Sheet":
        return Sheet(self.header, [[c.text if isinstance(c, Amount) else c for c in row] for row in self.rows])


class Tables:
    """In one language. Users' own words never pass through `say`."""

    def __init__(self, summary: Summary, language: str = "en") -> None:
        self.summary, self.language = summary, language

    def say(self, english: str) -> str:
        return translated(english, self.language)

    def figure(self, value: float | None, *, signed: bool = False, decimals: int | None = None) -> Amount | str:
        if value is None:
            return NONE
        decimals = (0 if abs(value) >= 1000 else 1) if decimals is None else decimals
        return Amount(
            float(value), "+" * (signed and round(float(value), decimals) > 0) + number(value, decimals, self.language)
        )

    def text(self, value: float | None, *, signed: bool = False, decimals: int | None = None) -> str:
        figure = self.figure(value, signed=signed, decimals=decimals)
        return figure.text if isinstance(figure, Amount) else figure

    def _table(self, items: Sequence[Any], columns: dict[str, Callable[[Any], Any]], first: str | None = None) -> Sheet:
        """Leaves out the columns that are empty in every row. `first` is the user's own title for the column "name"."""
        cells = {title: [cell(item) for item in items] for title, cell in columns.items()}
        kept = {title: column for title, column in cells.items() if any(c not in (NONE, "") for c in column)}
        header = [first if title == "name" and first else self.say(title) for title in kept]
        return Sheet(header, [list(row) for row in zip(*kept.values(), strict=True)])

    def _count(self, count: int) -> Amount | str:
        return Amount(count, str(count)) if count else NONE

    def totals(self) -> Sheet:
        def row(title: str, read: Callable[[Group], float | None], **how: Any) -> list[Any]:
            return [self.say(title), *(self.figure(read(total), **how) for total in self.summary.totals)]

        rows = [
            row("Trips", lambda g: g.trips, decimals=0),
            row("Work, 10⁴ t·km", lambda g: g.work_10k_tkm),
            row("Used", lambda g: g.used, decimals=1),
            row("of that, by the meters", lambda g: g.measured, decimals=1),
            row("of that, estimated from the motion", lambda g: (g.used - g.measured) or None, decimals=1),
            row("of that, by light engines", lambda g: g.light_engines or None, decimals=1),
            row("Per 10⁴ t·km", lambda g: g.per_10k_tkm),
            row("Norm per 10⁴ t·km", lambda g: g.norm_per_10k_tkm),
            row("Over the norm, % of it", lambda g: g.over_norm_percent, signed=True),
            row("Per 10⁴ t·km in the period before", lambda g: g.before_per_10k_tkm),
            row("Cost", lambda g: g.cost, decimals=2),
        ]
        header = ["", *(self.say(total.unit) for total in self.summary.totals)]
        return Sheet(header, [row for row in rows if any(cell != NONE for cell in row[1:])])

    def causes(self, group: Group) -> Sheet:
        """The rows add up to what was used."""
        parts = {CAUSES[name]: amount for name, amount in (asdict(group.causes) if group.causes else {}).items()}
        parts |= {"Trips that cannot be split": group.unsplit} if group.unsplit else {}
        rows = [*parts.items(), ("Total", group.used)]
        shares = [self.figure(100 * amount / group.used if group.used > 0 else None) for _, amount in rows]
        header = [self.say("Cause"), self.say(group.unit), self.say("% of the total")]
        return Sheet(
            header, [[self.say(t), self.figure(a, decimals=1), s] for (t, a), s in zip(rows, shares, strict=True)]
        )

    def groups(self, groups: Sequence[Group], title: str, *, ranked: bool = True) -> Sheet:
        def place(g: Group) -> str:
            if not ranked or g.rank_range is None:
                return NONE
            return str(g.rank) if g.rank_range[0] == g.rank_range[1] else "{} ({}–{})".format(g.rank, *g.rank_range)

        mixed = len({group.unit for group in groups}) > 1
        used = "Used" if mixed else f"Used, {groups[0].unit}"
        columns = {
            "Place (could be)": place,
            "name": lambda g: g.name or self.say("not given"),
            "Trips": lambda g: self._count(g.trips),
            "Ranked": lambda g: self._count(g.ranked_trips),
            "Driving, %": lambda g: self.figure(g.driving_percent, signed=True),
            "± points": lambda g: self.figure(g.margin),
            "Driving before, %": lambda g: self.figure(g.before_driving_percent, signed=True),
            "Unit": lambda g: self.say(g.unit) if mixed else "",
            used: lambda g: self.figure(g.used),
            "Work, 10⁴ t·km": lambda g: self.figure(g.work_10k_tkm),
            "Per 10⁴ t·km": lambda g: self.figure(g.per_10k_tkm),
            "Period before": lambda g: self.figure(g.before_per_10k_tkm),
            "Over the norm, % of it": lambda g: self.figure(g.over_norm_percent, signed=True),
            "Doubtful slowings": lambda g: self._count(g.doubtful_slowings),
        }
        return self._table(groups, columns, title)

    def standing(self, group: Group) -> str:
        """What the ranking can and cannot say of one driver."""
        if group.driving_percent is None or group.margin is None:
            return self.say("None of these trips can be ranked.")
        figures = self.text(group.driving_percent, signed=True), self.text(group.margin)
        text = self.say("Driving is {} ± {} % above the best cards.".format(*figures))
        return f"{text} {self.say('Cannot be told apart from:')} {', '.join(group.alike)}." if group.alike else text

    def trips(self, trips: Sequence[Trip], *, drivers: bool = True) -> Sheet:
        def cause(name: str) -> Callable[[Trip], Any]:
            return lambda t: self.figure(t.causes and getattr(t.causes, name), signed=True)

        units = {trip.unit for trip in trips}
        unit = f", {next(iter(units))}" if len(units) == 1 else ""
        columns = {
            "Rank": lambda t: self._count(t.rank or 0),
            "Trip": lambda t: t.name,
            "Date": lambda t: t.date or "",
            "Driver": lambda t: t.driver * drivers,
            "Time": lambda t: NONE if t.time_s is None else duration(t.time_s),
            "Unit": lambda t: "" if unit else self.say(t.unit),
            f"Used{unit}": lambda t: self.figure(t.used),
            "Per 10⁴ t·km": lambda t: self.figure(t.per_10k_tkm),
            "Driving, %": lambda t: self.figure(t.driving_percent, signed=True),
            **{f"{CAUSES[name]}{unit}": cause(name) for name in ("traffic", "train", "unknown")},
            "Over the norm, % of it": lambda t: self.figure(t.over_norm_percent, signed=True),
            "Not ranked": lambda t: self.say(UNRANKED[t.unranked]) if t.unranked else "",
        }
        return self._table(trips, columns)

    def places(self, most: int | None = MOST_PLACES) -> Sheet:
        several = len({place.line for place in self.summary.places}) > 1
        columns = {
            "Line": lambda p: p.line * several,
            "km": lambda p: "{:g} → {:g}".format(*(p.from_km, p.from_km + 1)[:: 1 if p.rising else -1]),
            "Trips that lose": lambda p: self._count(p.trips),
            "Trips that pass": lambda p: self._count(p.passed),
            "Unit": lambda p: self.say(p.unit),
            "Driving": lambda p: self.figure(p.driving or None),
            "Traffic": lambda p: self.figure(p.traffic or None),
            "Mostly by": lambda p: self.say(KINDS[p.usual]),
        }
        return self._table(self.summary.places[:most], columns)

    def drifts(self) -> Sheet:
        columns = {
            "Locomotive": lambda d: d.locomotive,
            "Meter set against": lambda d: self.say("its work" if d.against == "work" else "its norm"),
            "Trips": lambda d: self._count(d.trips),
            "Days": lambda d: self._count(d.days),
            "Above that, %": lambda d: self.figure(d.level, signed=True),
            "Change, points": lambda d: self.figure(d.change, signed=True),
            "± points": lambda d: self.figure(d.margin),
            "Drifts": lambda d: self.say("yes" if d.drifts else "no"),
        }
        return self._table(self.summary.drifts, columns)

    def trend(self, groups: Sequence[Group]) -> Sheet:
        points = [(group, point) for group in groups for point in group.trend]
        columns = {
            "Group": lambda row: row[0].name or self.say("Total"),
            "From": lambda row: row[1].start,
            "Trips": lambda row: self._count(row[1].trips),
            "Unit": lambda row: self.say(row[0].unit),
            "Per 10⁴ t·km": lambda row: self.figure(row[1].per_10k_tkm),
            "Driving, %": lambda row: self.figure(row[1].driving_percent, signed=True),
        }
        return self._table(points, columns)

    def advice(self) -> list[str]:
        if (effect := self.summary.advice) is None:
            return []
        percents = (self.text(value, signed=True) for value in (effect.advised_percent, effect.unadvised_percent))
        sides = next(percents), effect.advised_trips, next(percents), effect.unadvised_trips
        difference = self.text(effect.difference, signed=True), self.text(effect.margin)
        sentences = [
            "Driving is {} % on {} advised trips and {} % on {} others.".format(*sides),
            "The difference is {} ± {} points.".format(*difference),
            "That may be chance." * bool(abs(effect.difference) <= effect.margin),
            "Each driver is set against himself."
            if effect.same_drivers
            else "Other drivers had the advice, which may explain it.",
        ]
        return [self.say(sentence) for sentence in sentences if sentence]

    def finding(self, finding: Finding, unit: str) -> str:
        if self.language == "en":
            return finding.text
        where = f"km {finding.from_km:.1f}–{finding.to_km:.1f}"
        text = self.say(f"At {where}: {KINDS[finding.kind]}, about {finding.lost:.0f} {unit}.")
        return f"{text} {self.say('It may have been for a signal.')}" if finding.maybe_signal else text

    def disturbances(self, trip: Trip) -> list[str]:
        spans = ((f"km {d.from_km:.1f}–{d.to_km:.1f}", d) for d in trip.disturbances)
        return [self.say(f"At {where}: {KINDS[d.kind]}, about {d.lost:.0f} {trip.unit}.") for where, d in spans]

    def balance(self, trip: Trip) -> Sheet:
        own, best = (asdict(side) if side else {} for side in (trip.balance, trip.optimal_balance))
        items = [key for key in BALANCE_ITEMS if max(abs(own.get(key, 0.0)), abs(best.get(key, 0.0))) >= 0.05]
        title = "Balance, kWh" + " of fuel heat" * (trip.unit == "kg")
        columns = {
            title: lambda key: self.say(BALANCE_ITEMS.get(key, "Total")),
            "Driven": lambda key: self.figure(own[key], decimals=1),
            "Best card": lambda key: self.figure(best.get(key), decimals=1),
            "Difference": lambda key: self.figure(own[key] - best[key] if best else None, signed=True, decimals=1),
        }
        return self._table([*items, "total"] if own else [], columns)

    def outline(self, trip: Trip) -> str:
        parts = [", ".join(filter(None, (trip.train, trip.line))), self.say(f"{trip.distance_m / 1000:.1f} km")]
        parts += [duration(trip.time_s)] if trip.time_s else []
        parts += [self.say(f"{duration(trip.waiting_s)} of it standing at the ends")] * bool(trip.waiting_s >= 10)
        parts += [self.say(f"stops on the way: {len(trip.stops)}")] * bool(trip.stops)
        parts += [self.say(f"up to {trip.top_speed_kmh:.0f} km/h")] if trip.top_speed_kmh else []
        return " · ".join(parts)

    def facts(self, trip: Trip) -> list[tuple[str, str]]:
        """The trip's figures, each with its name."""

        def amount(value: float | None, unit: str = trip.unit, *, signed: bool = False) -> str:
            return "" if value is None else f"{self.text(value, signed=signed)} {self.say(unit)}"

        def beyond(value: float | None, percent: float | None, base: str) -> str:
            share = "" if percent is None else f" ({self.say(f'{self.text(percent, signed=True)} % of {base}')})"
            return amount(value, signed=True) and amount(value, signed=True) + share

        others = (f"{self.say(SOURCES[s])} {amount(value)}" for s, value in trip.estimates.items() if s != trip.source)
        causes, of_card = (
            trip.causes,
            "the best card" if trip.excess_base == trip.optimal else "a quarter of its losses",
        )
        rows = [
            ("Used", f"{amount(trip.used)} ({self.say(SOURCES[trip.source])})"),
            ("By other sources", ", ".join(others)),
            ("Per 10⁴ t·km", amount(trip.per_10k_tkm)),
            ("Best card" if trip.optimum == "same_time" else "Fastest card", amount(trip.optimal)),
            ("Excess", beyond(trip.excess, trip.excess_percent, of_card)),
            ("Driving", beyond(causes and causes.driving, trip.driving_percent, "the day's best cards")),
            *((CAUSES[n], amount(causes and getattr(causes, n), signed=True)) for n in ("traffic", "train", "unknown")),
            ("Not ranked", self.say(UNRANKED[trip.unranked]) if trip.unranked else ""),
            ("Norm per 10⁴ t·km", amount(trip.norm_per_10k_tkm)),
            ("Over the norm", beyond(trip.over_norm, trip.over_norm_percent, "the norm")),
            ("Standard fuel", amount(trip.standard_fuel_kg)),
            ("At the substation", amount(trip.substation_kwh)),
            ("Cost", "" if trip.cost is None else self.text(trip.cost, decimals=2)),
            ("Avoidable cost", "" if trip.avoidable_cost is None else self.text(trip.avoidable_cost, decimals=2)),
        ]
        if (motors := trip.motors) is not None:
            shares = ", ".join(
                f"{name}: {self.text(share, signed=True)} %" for name, share in motors.effort_percent.items()
            )
            spread = self.say(f"currents up to {motors.largest_current_spread_a:.0f} A apart")
            rows.append(("Motor imbalance", f"{shares}; {spread}"))
        return [(self.say(name), text) for name, text in rows if text]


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
