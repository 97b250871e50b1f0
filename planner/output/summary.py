"""The figures of a card, and the warning on its face."""

import math
from collections.abc import Callable, Sequence

from ..card_record import CardRecord, CouplerPeak, Summary
from .instructions import km_at
from .tables import Table, mass_label, unit
from .words import duration, number, say


def summary_table(cards: Sequence[CardRecord], language: str) -> Table:
    """A row for each figure that the cards have, and a column for each card."""

    def amount(value: float | None, summary: Summary) -> str:
        return "" if value is None else f"{number(value, 1, language)} {unit(summary, language)}"

    def temperature(s: Summary) -> str:
        if s.peak_temperature_rise_c is None:
            return ""
        limit = f" ({say('limit_is', language, limit=number(s.temperature_limit_c))})" if s.temperature_limit_c else ""
        return f"{number(s.peak_temperature_rise_c, 1, language)} °C{limit}"

    def time_and_amount(seconds: float | None, used: float | None, s: Summary) -> str:
        return ", ".join(part for part in (seconds is not None and duration(seconds), amount(used, s)) if part)

    def margins_cost(s: Summary) -> str:
        used = amount(_either(s.margins_kwh, s.margins_kg), s)
        seconds = s.margins_time_s is not None and f"{number(s.margins_time_s)} {say('s', language)}"
        return ", ".join(part for part in (seconds, used) if part)

    def rehearsal(s: Summary) -> str:
        return "" if s.rehearsal_holds is None else say("passed" if s.rehearsal_holds else "not_passed", language)

    def coupler(card: CardRecord, kind: str) -> str:
        if card.couplers is None:
            return ""
        peak: CouplerPeak = getattr(card.couplers, kind)
        figures = {
            "force": peak.force_kn,
            "limit": peak.limit_kn,
            "sharpest": peak.sharpest_kn,
            "coupler": peak.coupler,
        }
        km = km_at(card, peak.position_m, language, 1)
        return say("coupler_peak", language, km=km, **{name: number(value) for name, value in figures.items()})

    def optimum(card: CardRecord) -> str:
        return time_and_amount(card.optimum.time_s[-1], card.optimum.used, card.summary) if card.optimum else ""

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
        "fastest": lambda s: time_and_amount(s.fastest_time_s or None, _either(s.fastest_kwh, s.fastest_kg), s),
        "margins": lambda s: _margins(s, language),
        "margins_cost": margins_cost,
        "as_printed": lambda s: time_and_amount(s.printed_time_s, _either(s.printed_kwh, s.printed_kg), s),
        "rehearsal": rehearsal,
        "mass_band": lambda s: mass_band(s, language),
        "method": lambda s: "CasADi" if s.method == "casadi" else "",
        "floor": lambda s: amount(_either(s.floor_kwh, s.floor_kg), s),
        "certified": lambda s: certificate(s, language),
    }
    rows = [[say(key, language), *(figure(card.summary) for card in cards)] for key, figure in figures.items()]
    for kind in ("tension", "compression"):
        rows.append([say(f"coupler_{kind}", language), *(coupler(card, kind) for card in cards)])
    rows.append([say("optimum", language), *(optimum(card) for card in cards)])
    header = ["", *(mass_label(card, language) for card in cards)] if len(cards) > 1 else []
    return Table(say("summary", language), header, [row for row in rows if any(row[1:])], "l" * (len(cards) + 1))


def _margins(summary: Summary, language: str) -> str:
    if summary.margins_share is None:
        return "" if summary.margins_kept is None else say("margins_none", language)
    if summary.margins_share >= 1:
        return say("margins_full", language)
    return say("margins_part", language, percent=math.floor(100 * summary.margins_share))


def mass_band(summary: Summary, language: str) -> str:
    band = summary.mass_band_t
    return "" if band is None else f"{'–'.join(dict.fromkeys(map(number, band)))} {say('t', language)}"


def warning(cards: Sequence[CardRecord], language: str) -> str:
    """What must be seen before a card is signed: margins that yielded, a failed rehearsal, an overloaded coupler."""
    asked = [card for card in cards if card.summary.margins_share is not None]
    faulty = {
        "warn_margins": [card for card in asked if (card.summary.margins_share or 0) < 1],
        "warn_rehearsal": [card for card in asked if card.summary.rehearsal_holds is False],
        "warn_couplers": [card for card in cards if card.couplers and _overloaded(card.couplers.curves)],
    }
    return " ".join(
        (", ".join(mass_label(card, language) for card in some) + ": " if len(cards) > 1 else "") + say(key, language)
        for key, some in faulty.items()
        if some
    )


def _overloaded(curves: Sequence[Sequence[float]]) -> bool:
    return any(force > limit for k in (0, 2) for force, limit in zip(curves[k], curves[k + 1], strict=True))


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


def _either(kwh: float | None, kg: float | None) -> float | None:
    return kg if kwh is None else kwh
