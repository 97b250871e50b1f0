"""What a card says in words and figures. The terminal and the printed sheet show the same tables."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..card_record import CardRecord, Instruction, Passing, Summary, TemporaryLimit
from .instructions import chainage_of, current, instructions, km_at, text, whole_limit
from .notes import translated
from .words import clock, number, say

_STATION_LENGTH_M = 3000.0
_LEADING_FOLDERS = re.compile(r"^(?:[A-Z]:)?[^\s:,]*[/\\](?=[^/\\:]+\.\w+[:,] )")  # of a note about a file


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]  # may be empty
    rows: list[list[str]]
    align: str  # "l" or "r" for each column

    def without_empty_columns(self) -> "Table":
        kept = [i for i in range(len(self.align)) if any(row[i] for row in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        return Table(self.title, [self.header[i] for i in kept], rows, "".join(self.align[i] for i in kept))


def picket_example(card: CardRecord, language: str) -> str:
    """Two ways of counting pickets differ by 1.1 km, so a card that uses either says which."""
    if card.route.pickets is None:
        return ""
    km = math.floor(chainage_of(card).km(0)) + 1
    start_km = km + 0.3 if card.route.pickets == "0-9" else km - 0.8
    return say("picket_example", language, km=km, start=number(start_km, 1, language))


def mass_label(card: CardRecord, language: str) -> str:
    if card.label:
        return say(card.label, language)
    return f"{number(card.summary.consist_mass_t)} {say('t', language)}" if card.summary.consist_mass_t else ""


def unit(summary: Summary, language: str) -> str:
    return say("kwh" if summary.energy_kwh is not None else "kg", language)


def title(card: CardRecord, language: str) -> str:
    """The card's name, from the stations at or near the ends of the run. Kilometres make up for the rest."""
    length_m, km = card.summary.distance_m, say("km", language)
    named = [station for station in card.stations if station.name]
    names, exact = [], True
    for end_m, station in ((0.0, named[:1]), (length_m, named[-1:])):
        off_m = abs(station[0].position_m - end_m) if station else math.inf
        near = off_m < max(min(0.02 * length_m, _STATION_LENGTH_M), 1)
        names.append(station[0].name if near else f"{km} {km_at(card, end_m, language, 1)}")
        exact &= off_m < 1 or not near
    ends = "" if exact else f", {km} {km_at(card, 0, language, 1)}–{km_at(card, length_m, language, 1)}"
    return f"{say('card', language)}: {names[0]} → {names[1]}{ends}"


def subtitle(cards: Sequence[CardRecord], language: str) -> str:
    """The train, without the mass that its name may end in: every output gives that in its own language."""
    length = f"{number(cards[0].summary.distance_m / 1000, 1, language)} {say('km', language)}"
    trains = dict.fromkeys(card.train.removesuffix(f" with {card.summary.consist_mass_t:.0f} t") for card in cards)
    parts = "; ".join(trains), cards[0].route.name, length, picket_example(cards[0], language)
    return " · ".join(part for part in parts if part)


def passing_time(card: CardRecord, station: Passing) -> str:
    times = (clock(moment_s, card.start_clock_s) for moment_s in (station.arrival_s, station.departure_s))
    return "–".join(dict.fromkeys(times))


def start_of(card: CardRecord, rows: Sequence[Instruction], index: int, language: str) -> str:
    """Where a row begins. After a row that ends at a speed, that is only where it is expected to."""
    return "≈" * (index > 0 and rows[index - 1].ends == "speed") + km_at(card, rows[index].from_m, language)


def instruction_table(card: CardRecord, language: str, *, name_mass: bool = False) -> Table:
    rows, steps = [], instructions(card)
    for index, step in enumerate(steps):
        words = text(step, language, card)
        stops = (s for s in card.stations if step.ends == "stop" and abs(s.position_m - step.to_m) < 1 and s.name)
        rows.append(
            [
                str(index + 1),
                start_of(card, steps, index, language),
                "≈" * (step.ends == "speed") + km_at(card, step.to_m, language),
                f"{words} ({stop.name})" if (stop := next(stops, None)) else words,
                "–".join(map(number, step.between_kmh or ())) or f"{number(step.from_kmh)} → {number(step.to_kmh)}",
                current(step),
                clock(step.from_s, card.start_clock_s),
            ]
        )
    keys = ("number", "from_km", "to_km", "instruction", "kmh", "current", "time")
    heading = say("instructions", language) + (f", {mass_label(card, language)}" if name_mass else "")
    return Table(heading, [say(key, language) for key in keys], rows, "rrrlrrr").without_empty_columns()


def station_table(cards: Sequence[CardRecord], language: str) -> Table:
    rows = [
        [
            station.name,
            km_at(cards[0], station.position_m, language, 3),
            say("stop" if station.stops else "pass", language),
            *(passing_time(card, card.stations[index]) for card in cards),
        ]
        for index, station in enumerate(cards[0].stations)
    ]
    times = [mass_label(card, language) for card in cards] if len(cards) > 1 else [say("time", language)]
    header = [say("station", language), say("km", language), "", *times]
    return Table(say("stations", language), header, rows, "lrl" + "r" * len(cards))


def restriction_table(cards: Sequence[CardRecord], language: str) -> Table:
    """Each temporary restriction as it was understood, and what it adds to the fastest time and to the energy."""
    rows = []
    for card in cards:
        costed = [TemporaryLimit(cost.from_m, cost.to_m, cost.speed_limit_kmh) for cost in card.restrictions]
        for limit in card.route.restrictions or costed:
            costs = (c for c in card.restrictions if abs(c.from_m - limit.from_m) + abs(c.to_m - limit.to_m) < 1)
            cost = next((c for c in costs if abs(c.speed_limit_kmh - limit.speed_limit_kmh) < 0.01), None)
            period = " – ".join(stamp.replace("T", " ") or "…" for stamp in (limit.valid_from, limit.valid_until))
            about = (
                limit.track and say("on_track", language, track=limit.track),
                (limit.valid_from or limit.valid_until) and period,
                limit.reason,
            )
            rows.append(
                [
                    mass_label(card, language) if len(cards) > 1 else "",
                    km_at(card, limit.from_m, language, 3),
                    km_at(card, limit.to_m, language, 3),
                    whole_limit(limit.speed_limit_kmh),
                    "; ".join(part for part in about if part),
                    number(cost.time_s) if cost else "",
                    number(cost.used, 1, language) if cost else "",
                ]
            )
    header = [say(key, language) for key in ("mass", "from_km", "to_km", "kmh", "terms", "costs_s")]
    header.append(say("costs", language, unit=unit(cards[0].summary, language)))
    return Table(say("restrictions", language), header, rows, "rrrrlrr").without_empty_columns()


def section_table(cards: Sequence[CardRecord], language: str) -> Table:
    """Minutes flat out between stations, and what a start and a stop add: a column of the three for each train."""

    def minutes(seconds: float | None) -> str:
        return "—" if seconds is None else number(seconds / 60, 1, language)

    timed = [card for card in cards if card.sections]
    rows = [
        [
            " – ".join(
                name or say("at_km", language, km=km_at(timed[0], at_m, language, 1))
                for name, at_m in ((same[0].from_station, same[0].from_m), (same[0].to_station, same[0].to_m))
            ),
            number((same[0].to_m - same[0].from_m) / 1000, 1, language),
            *(f"{minutes(s.running_s)} +{minutes(s.start_s)} +{minutes(s.stop_s)}".replace("+—", "—") for s in same),
        ]
        for same in zip(*(card.sections for card in timed), strict=False)
    ]
    times = [mass_label(card, language) for card in timed] if len(cards) > 1 else [say("minutes", language)]
    header = [say("section", language), say("km", language), *times]
    return Table(say("sections", language), header, rows, "lr" + "r" * len(timed))


def no_stop_table(cards: Sequence[CardRecord], language: str) -> Table:
    rows = []
    for card in cards:
        spans = ((a, b) for kind, a, b in card.route.marks if kind == "no_stop")
        if places := "; ".join(f"{km_at(card, a, language)} – {km_at(card, b, language)}" for a, b in spans):
            rows.append([mass_label(card, language) if len(cards) > 1 else say("km", language), places])
    return Table(say("no_stops", language), [], rows, "ll")


def note_table(cards: Sequence[CardRecord], language: str) -> Table:
    """Each note once. One that holds for some of the trains only names them."""
    rows = []
    for note in dict.fromkeys(note for card in cards for note in card.notes):
        masses = [mass_label(card, language) for card in cards if note in card.notes]
        words = translated(_LEADING_FOLDERS.sub("", note), language)
        rows.append(["•", words if len(masses) == len(cards) else f"{', '.join(masses)}: {words}"])
    return Table(say("notes", language), [], rows, "ll")
