"""A card's rows in words: in full for a table, and in a word or two for the strip."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...models.handling import KGF_CM2_KPA
from ...models.notch_names import notch_name
from ...routes.chainage import Chainage
from ..card_record import CardRecord, Instruction
from ..rows.drafting import STARTING, draft_rows
from .words import number, say


def instructions(card: CardRecord) -> list[Instruction]:
    """The printed rows. A stored card that came without them gets them from its segments, unrehearsed."""
    return card.instructions or with_text(card, draft_rows(card))


def with_text(card: CardRecord, rows: Sequence[Instruction]) -> list[Instruction]:
    return [replace(row, text=text(row, "en", card)) for row in rows]


def in_pickets(card: CardRecord) -> CardRecord:
    """The card with its places as km and picket, counted from one unless its line counts from zero."""
    card = replace(card, route=replace(card.route, pickets=card.route.pickets or "1-10"))
    return replace(card, instructions=with_text(card, card.instructions))


def chainage_of(card: CardRecord) -> Chainage:
    return Chainage(tuple(card.route.chainage), card.route.pickets)


def km_at(card: CardRecord, position_m: float, language: str, decimals: int | None = None) -> str:
    """A position in the railway's own kilometres, by default with as many decimals as it needs; or in pickets."""
    chainage = chainage_of(card)
    if chainage.pickets is not None:
        return chainage.label(position_m).removeprefix("km ").replace("pk", say("picket", language))
    km = chainage.km(position_m)
    needed = next((count for count in (1, 2) if abs(round(km, count) - km) < 5e-4), 3)
    return number(km, decimals or needed, language)


def text(row: Instruction, language: str, card: CardRecord | None = None) -> str:
    """In full. Without the card, a proviso's place is given in metres run."""
    setting = _power(row, language) if row.regime == "traction" else _without_power(row, language)
    if row.between_kmh:
        low, high = map(number, row.between_kmh)
        cycle = "saw_power" if row.regime == "traction" else "saw_brake"
        setting = say(cycle, language, setting=setting, low=low, high=high)
    elif row.ends == "either" and row.regime != "electric_brake" and row.notch != STARTING:
        setting += say("until_speed", language, speed=number(row.to_kmh))
    if row.releases and row.ends == "stop":
        setting = f"{say('coast', language)}, {setting}"
    if row.releases:
        setting = say("release_then", language, setting=setting)
    if row.purpose in ("brake_test", "neutral"):
        setting = f"{say(row.purpose, language)}: {setting}"
    parts = [say("bunch_then", language, setting=setting) if row.bunches else setting]
    if row.ramp_s:
        parts.append(
            say("shut_off_gently" if row.regime == "coast" else "gently", language, seconds=number(row.ramp_s))
        )
    for proviso in row.provisos:
        speeds = {"above": number(proviso.above_kmh), "speed": number(proviso.to_kmh)}
        if proviso.at_m is None:
            parts.append(say("if_above", language, **speeds))
        elif card is None:
            parts.append(say("if_above_at", language, place=f"{proviso.at_m:.0f} {say('m', language)}", **speeds))
        else:
            place = say("at_km", language, km=km_at(card, proviso.at_m, language))
            parts.append(say("if_above_at", language, place=place, **speeds))
    if row.power_below_kmh:
        parts.append(say("if_below", language, speed=number(row.power_below_kmh)))
    return "; ".join(parts)


def _power(row: Instruction, language: str) -> str:
    if row.notch == STARTING:
        setting = say("start_up_to", language, speed=number(row.to_kmh))
    elif row.notch is not None:
        setting = say("accelerate_to" if row.notches_up else "power_on", language, notch=_named(row.notch, language))
    elif row.current_a:
        setting = say("full_power_on" if row.effort_percent is None else "power_at", language, at=_drive(row, language))
    else:
        setting = say("part_power" if row.effort_percent else "full_power", language, percent=_percent(row, language))
    for notch, kmh in row.via:
        setting += say("by_way_of", language, notch=_named(notch, language), speed=number(kmh))
    return setting + (say("then_hold", language, speed=number(row.hold_kmh)) if row.hold_kmh else "")


def _without_power(row: Instruction, language: str) -> str:
    drive = f", {_drive(row, language)}" if row.current_a and row.notch is None else ""
    if row.regime == "coast":
        return say("coast", language)
    if row.regime == "hold":
        means = " " + say(f"held_by_{row.held_by}", language) if row.held_by else ""
        return say("hold_at", language, speed=number(row.hold_kmh or row.to_kmh)) + means + drive
    brake = "locomotive_brake" if row.purpose == "locomotive_brake" else row.regime
    step = ""
    if row.brake_step and row.reduction_kpa:
        step = say("brake_step", language, step=row.brake_step, reduction=_reduction(row, language))
    if row.purpose == "recharge":
        return say("stop_to_recharge", language, step=step, seconds=number(row.wait_s or 0))
    if row.ends == "stop":
        return say("brake_for_stop", language) + step
    if row.ends == "place" or not row.to_kmh:
        return say(f"{brake}_on", language) + step + drive
    return say(f"{brake}_to", language, speed=number(row.to_kmh)) + step + drive


def label(row: Instruction, language: str) -> str:
    """In a word or two. `*` sends the reader to the table."""
    speed = number(row.to_kmh)
    if row.regime == "traction" and row.notch == STARTING:
        words = f"↗{speed} {say('kmh', language)}"
    elif row.regime == "traction" and row.notch is not None:
        words = "↗" * row.notches_up + _named(row.notch, language)
    elif row.regime == "traction":
        words = _drive(row, language, unit=False) if row.current_a else f"{_percent(row, language)} %"
    elif row.regime == "hold":
        words = say("label_hold", language, speed=number(row.hold_kmh or row.to_kmh))
    elif row.regime == "coast":
        words = say("label_release" if row.releases else "coast", language)
    else:
        named = row.purpose in ("brake_test", "locomotive_brake", "recharge")
        words = say(f"label_{row.purpose if named else row.regime}", language)
        words += f" {_reduction(row, language)}" if row.reduction_kpa else ""
    if row.between_kmh:
        words += " ⇅{}–{}".format(*map(number, row.between_kmh))
    elif row.regime == "traction" and row.hold_kmh:
        words += f" ={number(row.hold_kmh)}"
    elif row.ends != "place" and row.notch != STARTING:
        words += f"→{speed}"
    return words + "*" * bool(row.provisos or row.power_below_kmh or row.via or row.ramp_s or row.bunches)


def current(row: Instruction) -> str:
    """What the ammeter will show on a notch. A regulated drive's current is its setting, and is in its text."""
    return "–".join(dict.fromkeys(map(number, row.current_a))) if row.current_a and row.notch is not None else ""


def whole_limit(limit_kmh: float) -> str:
    """Rounded down, so that the card never allows more than the line does."""
    return str(math.floor(limit_kmh + 1e-3))


def _drive(row: Instruction, language: str, *, unit: bool = True) -> str:
    least, most = row.current_a or (0.0, 0.0)
    from_nothing = not least and row.effort_percent is None
    amperes = say("up_to", language, most=number(most)) if from_nothing else f"{number(least)}–{number(most)}"
    parts = (
        row.grouping and notch_name(row.grouping, language),
        amperes,
        (unit or not row.grouping) and say("ampere", language),
    )
    return " ".join(part for part in parts if part)


def _reduction(row: Instruction, language: str) -> str:
    return number((row.reduction_kpa or 0.0) / KGF_CM2_KPA, 1, language)


def _percent(row: Instruction, language: str) -> str:
    percent = row.effort_percent or 100
    return number(percent, int(bool(percent % 1)), language)


def _named(notch: str, language: str) -> str:
    """A bare number would read as a speed."""
    return say("notch", language, notch=notch) if notch.isdigit() else notch_name(notch, language)
