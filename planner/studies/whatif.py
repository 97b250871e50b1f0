"""What if: a base plan against the same run with another train, mass, running time, stop or restriction."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.errors import ImpossibleRunError, InputError, OutOfTimeError
from ...common.units import KILO, TONNE, Array
from ...models import energy
from ...models.readers import revised
from ...models.train import Train
from ...routes.chainage import Chainage
from ...routes.line import Line, Restriction
from ..calc.result import Field, Listing, Sheet, Value
from ..card import Balance, Card
from ..planning import plan as planning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Scenario:
    line: Line
    train: Train
    restrictions: tuple[Restriction, ...] = ()
    time_s: float | None = None  # None: as the base has it
    more_time_s: float = 0.0


@dataclass(frozen=True)
class Change:
    name: str
    apply: Callable[[Scenario], Scenario]


@dataclass(frozen=True)
class Variant:
    name: str
    train: Train
    card: Card | None  # None: it cannot run, and the note says why
    note: str | None = None


def other_train(train: Train, mass_t: float | None) -> Change:
    """`mass_t` is the base's, where the user has set one."""
    return Change(train.name, lambda s: replace(s, train=train if mass_t is None else revised(train, mass_t=mass_t)))


def other_locomotive(name: str) -> Change:
    """As many of them as the base has, before the same wagons."""

    def apply(scenario: Scenario) -> Scenario:
        train = scenario.train
        if train.makeup is None or not train.locomotive_mass_kg:
            raise InputError(f"{train.name} has no locomotive and wagons to part. Use --with-train instead.")
        # A line voltage belongs to the old locomotive's supply.
        conditions = {k: v for k, v in train.makeup.document.get("conditions", {}).items() if k != "line_voltage_v"}
        locomotive = {"class": name, "count": train.makeup.locomotives}
        return replace(scenario, train=revised(train, locomotive=locomotive, conditions=conditions, name=""))

    return Change(name, apply)


def other_mass(mass_t: float) -> Change:
    return Change(f"{mass_t:g} t", lambda s: replace(s, train=revised(s.train, mass_t=mass_t)))


def other_time(time_s: float, *, relative: bool) -> Change:
    if relative:
        return Change(f"{time_s:+g} s", lambda s: replace(s, more_time_s=time_s))
    return Change(f"in {time_s:g} s", lambda s: replace(s, time_s=time_s))


def other_stop(line: Line, name: str, dwell_s: float | None, ends_m: Sequence[float]) -> Change:
    """A stop with this dwell at a station, or with None, none there."""
    station = line.station(name)
    if not min(ends_m) < station.position_m < max(ends_m):
        raise InputError(f"{station.name} does not lie between the run's two ends, so its stop cannot be changed.")
    if dwell_s is None and station.dwell_s is None:
        raise InputError(f"the train does not stop at {station.name}, so there is no stop to leave out.")

    def apply(scenario: Scenario) -> Scenario:
        stations = (replace(s, dwell_s=dwell_s) if s == station else s for s in scenario.line.stations)
        return replace(scenario, line=replace(scenario.line, stations=tuple(stations)))

    return Change(f"no stop at {station.name}" if dwell_s is None else f"{dwell_s:g} s stop at {station.name}", apply)


def more_restrictions(name: str, restrictions: Sequence[Restriction]) -> Change:
    return Change(name, lambda s: replace(s, restrictions=(*s.restrictions, *restrictions)))


def no_restrictions() -> Change:
    return Change("no restrictions", lambda s: replace(s, restrictions=()))


def together(changes: Sequence[Change]) -> Change:
    def apply(scenario: Scenario) -> Scenario:
        for change in changes:
            scenario = change.apply(scenario)
        return scenario

    return Change(", ".join(change.name for change in changes), apply)


def plan_variants(
    base: Scenario,
    changes: Sequence[Change],
    *,
    supplement_percent: float | None = None,
    own_time: bool = False,
    progress: Callable[[str], None] = lambda _: None,
    **run: Any,
) -> list[Variant]:
    """The base first. A variant arrives when the base does, or with `own_time`, has the same share of slack.

    One that cannot keep the time runs as fast as it can, as its driver would. `run` goes to every `plan`.
    """
    scenarios = [change.apply(base) for change in changes]  # any refusal comes before the work

    def planned(name: str, scenario: Scenario, **timing: Any) -> Card:
        progress(f"planning {name}")
        return planning.plan(scenario.line, scenario.train, restrictions=scenario.restrictions, **run, **timing)

    first = planned("the base", base, time_s=base.time_s, supplement_percent=supplement_percent)
    scheduled_s, variants = first.summary.scheduled_time_s, [Variant("base", base.train, first)]
    for change, scenario in zip(changes, scenarios, strict=True):
        time_s = (scenario.time_s or scheduled_s) + scenario.more_time_s
        timing, note = {"time_s": time_s}, None
        if own_time and (scenario.time_s, scenario.more_time_s) == (base.time_s, 0):
            timing = {"supplement_percent": _slack_percent(first)}
        elif time_s <= 0:
            raise InputError(f"{change.name} leaves no running time: the base has {scheduled_s:.0f} s.")
        try:
            try:
                card = planned(change.name, scenario, **timing)
            except ImpossibleRunError:
                card = planned(change.name, scenario, fastest=True)
                if card.summary.time_s < time_s:
                    raise
                note = (
                    f"cannot keep {time_s:.0f} s, and runs flat out, {card.summary.time_s - time_s:.0f} s late. "
                    "Most of its excess may be the hurry."
                )
            variants.append(Variant(change.name, scenario.train, card, note))
        except (ImpossibleRunError, OutOfTimeError) as error:
            variants.append(Variant(change.name, scenario.train, None, str(error)))
    return variants


def _slack_percent(card: Card) -> float:
    dwell_s = sum(station.departure_s - station.arrival_s for station in card.stations)
    return max(
        100 * (card.summary.scheduled_time_s - card.summary.fastest_time_s) / (card.summary.fastest_time_s - dwell_s),
        0.0,
    )


def comparison(variants: Sequence[Variant], *, tariff: float | None = None, fuel_price: float | None = None) -> Sheet:
    """Energy is set against energy and fuel against fuel. Between the two, only the cost compares."""
    base = variants[0]
    assert base.card is not None
    rows = [_figures(variant, tariff, fuel_price) for variant in variants]
    for variant, row in zip(variants, rows, strict=True):
        for key, change in _CHANGES.items():
            comparable = key != "per_10k_tkm" or variant.train.energy.kind == base.train.energy.kind
            now, before = row.get(key), rows[0].get(key)
            if comparable and isinstance(now, float) and isinstance(before, float) and variant is not base:
                row[change] = now - before
                if key in ("energy_kwh", "fuel_kg") and before > 0:
                    row["change_percent"] = 100 * (now / before - 1)
    columns = [
        field if any(row.get(field.key) is not None for row in rows) else replace(field, label=None) for field in _ROW
    ]
    balances = [(v.name, *astuple(v.card.balance)[:7]) for v in variants if v.card and v.card.balance]
    places = [row for v in variants[1:] for row in _places(base, v)]
    notes = [f"{variant.name}: {variant.note}" for variant in variants if variant.note]
    notes.append("Energy is net at the pantograph. The figure per 10⁴ t·km divides by the mass without locomotives.")
    return Sheet(
        f"What if: {base.train.name} on {base.card.route.name}",
        [],
        [
            Listing(
                "plans", "Plans, and their change from the base", columns, [[r.get(f.key) for f in _ROW] for r in rows]
            ),
            Listing("balances", "Work at the wheel, kWh", _BALANCE, balances),
            Listing("places", "Where the plans differ most from the base, kWh or kg", _PLACE, places),
        ],
        lambda figure: _draw(figure, variants),
        [*notes, *dict.fromkeys(note for v in variants if v.card for note in v.card.notes)],
    )


_ROW = (
    Field("name", "Plan"),
    Field("train", None),
    Field("consist_mass_t", None),
    Field("time_s", "Time, s", ".0f"),
    Field("time_change_s", None),
    Field("fastest_time_s", "Fastest, s", ".0f"),
    Field("fastest_change_s", "±", "+.0f"),
    Field("energy_kwh", "kWh"),
    Field("energy_change_kwh", "± kWh", "+.1f"),
    Field("fuel_kg", "Fuel, kg"),
    Field("fuel_change_kg", "± kg", "+.1f"),
    Field("change_percent", "± %", "+.1f"),
    Field("per_10k_tkm", "Per 10⁴ t·km"),
    Field("per_10k_tkm_change", "±", "+.1f"),
    Field("substation_kwh", None),
    Field("standard_fuel_kg", None),
    Field("cost", "Cost", ".2f"),
    Field("cost_change", "±", "+.2f"),
    Field("note", None),
)
_CHANGES = {
    "time_s": "time_change_s",
    "fastest_time_s": "fastest_change_s",
    "energy_kwh": "energy_change_kwh",
    "fuel_kg": "fuel_change_kg",
    "per_10k_tkm": "per_10k_tkm_change",
    "cost": "cost_change",
}
_BALANCE = (
    Field("name", "Plan"),
    *(Field(f"{f.name}_kwh", f.name.replace("_", " ").capitalize()) for f in fields(Balance)[:7]),
)
_PLACE = (
    Field("name", "Plan"),
    Field("from_km", "From km"),
    Field("to_km", "To km"),
    Field("change", "±", "+.1f"),
)


def _figures(variant: Variant, tariff: float | None, fuel_price: float | None) -> dict[str, Value]:
    train = variant.train
    row: dict[str, Value] = {"name": variant.name, "train": train.name, "note": variant.note}
    row["consist_mass_t"] = train.consist_mass_kg / TONNE
    if variant.card is None:
        return row
    summary = variant.card.summary
    row |= {key: float(getattr(summary, key)) for key in ("time_s", "fastest_time_s", "per_10k_tkm")}
    used = billed = float(summary.used)
    if train.energy.diesel:
        row |= {"fuel_kg": used, "standard_fuel_kg": energy.standard_fuel_kg(used)}
    else:
        billed = energy.at_substation(used, train.energy.supply or "dc")
        row |= {"energy_kwh": used, "substation_kwh": billed}
    price = fuel_price if train.energy.diesel else tariff
    return row if price is None else row | {"cost": price * billed}


def _excess(base: Variant, variant: Variant) -> tuple[Array, Array] | None:
    """Positions, and how much more the variant has used by then."""
    if base.card is None or variant.card is None or base.train.energy.kind != variant.train.energy.kind:
        return None
    x = np.linspace(0, base.card.summary.distance_m, 1001)
    ours, theirs = (np.interp(x, c.trace.position_m, c.trace.used) for c in (variant.card, base.card))
    return x, ours - theirs


def _places(base: Variant, variant: Variant) -> list[tuple[Value, ...]]:
    """The tenth of the run in which the variant gains most on the base, and that in which it loses most."""
    if base.card is None or (excess := _excess(base, variant)) is None:
        return []
    x, more = excess
    chainage, window = Chainage(tuple(base.card.route.chainage)), 100
    change = more[window:] - more[:-window]
    noticeable = 0.002 * abs(base.card.summary.used)
    starts = [int(i) for i, sign in ((change.argmax(), 1), (change.argmin(), -1)) if sign * change[i] > noticeable]
    return [(variant.name, chainage.km(x[i]), chainage.km(x[i + window]), float(change[i])) for i in starts]


def _draw(figure: "Figure", variants: Sequence[Variant]) -> None:
    speeds, excesses = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    base = variants[0]
    for number, variant in enumerate(variants):
        if variant.card is None:
            continue
        trace, style = variant.card.trace, {"color": f"C{number - 1}", "lw": 1.2} if number else {"color": "k", "lw": 2}
        speeds.plot(np.array(trace.position_m) / KILO, trace.speed_kmh, label=variant.name[:45], **style)
        if excess := _excess(base, variant):
            excesses.plot(excess[0] / KILO, excess[1], **style)
    speeds.set(ylabel="Speed, km/h", ylim=(0, None))
    excesses.set(xlabel="Distance, km", ylabel=f"More than the base, {base.train.energy.unit}")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
