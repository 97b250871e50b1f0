"""What a card says in words and figures. The terminal and the printed sheet show the same tables."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...routes.chainage import Chainage
from ..card_record import CardRecord, Passing, Summary
from .instructions import instructions, whole_limit
from .notes import translated
from .words import clock, duration, number, say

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


def chainage_of(card: CardRecord) -> Chainage:
    return Chainage(tuple(card.route.chainage), card.route.pickets)


def km_at(card: CardRecord, position_m: float, language: str, decimals: int = 3) -> str:
    """A position in the railway's own kilometres, and in pickets where its tables use them."""
    chainage = chainage_of(card)
    if chainage.pickets is None:
        return number(chainage.km(position_m), decimals, language)
    return chainage.label(position_m).removeprefix("km ").replace("pk", say("picket", language))


def picket_example(card: CardRecord, language: str) -> str:
    """Two ways of counting pickets differ by 1.1 km, so a card that uses either says which."""
    if card.route.pickets is None:
        return ""
    km = math.floor(chainage_of(card).km(0)) + 1
    start_km = km + 0.3 if card.route.pickets == "0-9" else km - 0.8
    return say("picket_example", language, km=km, start=number(start_km, 1, language))


def mass_label(card: CardRecord, language: str) -> str:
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


def instruction_table(card: CardRecord, language: str, *, name_mass: bool = False) -> Table:
    rows = []
    for index, step in enumerate(instructions(card), 1):
        first, kept, text = step.first, step.kept, step.text(language)
        stop = next((s for s in card.stations if step.stops and abs(s.position_m - kept.to_m) < 1 and s.name), None)
        rows.append(
            [
                str(index),
                km_at(card, first.from_m, language),
                km_at(card, kept.to_m, language),
                f"{text} ({stop.name})" if stop else text,
                f"{step.kmh(first.from_kmh)} → {step.kmh(kept.to_kmh)}",
                step.current(),
                clock(first.from_s, card.start_clock_s),
            ]
        )
    keys = ("number", "from_km", "to_km", "instruction", "kmh", "current", "time")
    heading = say("instructions", language) + (f", {mass_label(card, language)}" if name_mass else "")
    return Table(heading, [say(key, language) for key in keys], rows, "rrrlrrr").without_empty_columns()


def station_table(cards: Sequence[CardRecord], language: str) -> Table:
    rows = [
        [
            station.name,
            km_at(cards[0], station.position_m, language),
            say("stop" if station.stops else "pass", language),
            *(passing_time(card, card.stations[index]) for card in cards),
        ]
        for index, station in enumerate(cards[0].stations)
    ]
    times = [mass_label(card, language) for card in cards] if len(cards) > 1 else [say("time", language)]
    header = [say("station", language), say("km", language), "", *times]
    return Table(say("stations", language), header, rows, "lrl" + "r" * len(cards))


def restriction_table(cards: Sequence[CardRecord], language: str) -> Table:
    """What each temporary restriction adds to the fastest run's time, and to the energy at the card's time."""
    rows = [
        [
            mass_label(card, language) if len(cards) > 1 else "",
            km_at(card, cost.from_m, language),
            km_at(card, cost.to_m, language),
            whole_limit(cost.speed_limit_kmh),
            number(cost.time_s),
            number(cost.used, 1, language),
        ]
        for card in cards
        for cost in card.restrictions
    ]
    header = [say(key, language) for key in ("mass", "from_km", "to_km", "kmh", "costs_s")]
    header.append(say("costs", language, unit=unit(cards[0].summary, language)))
    return Table(say("restrictions", language), header, rows, "rrrrrr").without_empty_columns()


def summary_table(cards: Sequence[CardRecord], language: str) -> Table:
    """A row for each figure that the cards have, and a column for each card."""

    def amount(value: float | None, summary: Summary) -> str:
        return "" if value is None else f"{number(value, 1, language)} {unit(summary, language)}"

    def temperature(s: Summary) -> str:
        if s.peak_temperature_rise_c is None:
            return ""
        limit = f" ({say('limit_is', language, limit=number(s.temperature_limit_c))})" if s.temperature_limit_c else ""
        return f"{number(s.peak_temperature_rise_c, 1, language)} °C{limit}"

    def fastest(s: Summary) -> str:
        used = amount(_either(s.fastest_kwh, s.fastest_kg), s)
        return duration(s.fastest_time_s) + (f", {used}" if used else "") if s.fastest_time_s else ""

    figures: dict[str, Callable[[Summary], str]] = {
        "running_time": lambda s: f"{duration(s.time_s)} ({number(s.time_s)} {say('s', language)})",
        "scheduled_time": lambda s: duration(s.scheduled_time_s) if abs(s.time_s - s.scheduled_time_s) > 1 else "",
        "energy": lambda s: amount(s.energy_kwh, s),
        "fuel": lambda s: amount(s.fuel_kg, s),
        "per_10k_tkm": lambda s: amount(s.per_10k_tkm, s),
        "consist_mass": lambda s: f"{number(s.consist_mass_t)} {say('t', language)}" if s.consist_mass_t else "",
        "peak_rise": temperature,
        "steady": lambda s: amount(_either(s.steady_kwh, s.steady_kg), s),
        "saving": lambda s: "" if s.saving_percent is None else f"{number(s.saving_percent, 1, language)} %",
        "fastest": fastest,
        "floor": lambda s: amount(_either(s.floor_kwh, s.floor_kg), s),
        "certified": lambda s: certificate(s, language),
    }
    rows = [[say(key, language), *(figure(card.summary) for card in cards)] for key, figure in figures.items()]
    header = ["", *(mass_label(card, language) for card in cards)] if len(cards) > 1 else []
    return Table(say("summary", language), header, [row for row in rows if any(row[1:])], "l" * (len(cards) + 1))


def certificate(summary: Summary, language: str) -> str:
    """How far above the floor the card lies, rounded up so that "at most" stays true."""
    floor = _either(summary.floor_kwh, summary.floor_kg)
    if floor is None:
        return ""
    gap = summary.used - floor
    if gap < -max(5e-4 * abs(floor), 0.05):
        return say("floor_above", language)
    # Where the train gives back more than it takes, a share of the floor means nothing.
    excess, sign = (100 * gap / floor, "%") if floor > 0 else (gap, unit(summary, language))
    rounded_up = max(math.ceil(excess * 10 - 1e-9), 1) / 10
    return say("at_most", language, excess=f"{number(rounded_up, 1, language)} {sign}")


def note_table(cards: Sequence[CardRecord], language: str) -> Table:
    """Each note once. One that holds for some of the trains only names them."""
    rows = []
    for note in dict.fromkeys(note for card in cards for note in card.notes):
        masses = [mass_label(card, language) for card in cards if note in card.notes]
        text = translated(_LEADING_FOLDERS.sub("", note), language)
        rows.append(["•", text if len(masses) == len(cards) else f"{', '.join(masses)}: {text}"])
    return Table(say("notes", language), [], rows, "ll")


def _either(kwh: float | None, kg: float | None) -> float | None:
    return kg if kwh is None else kwh
