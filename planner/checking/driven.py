"""A drive by given rows, written down as a card so that it can be printed and drawn like any other."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...common.units import KMH, TONNE
from ...models.energy import per_10k_tkm
from ...solvers.simulation.rehearsal import layout as at
from ...solvers.simulation.rehearsal.layout import Samples
from ..card import Card, Instruction, Passing, Regime, Segment, Summary, Trace
from ..output.instructions import with_text
from ..planning.card_writer import by_unit, in_units, route_of
from ..planning.run import Run

_REGIMES: dict[int, Regime] = {
    at.COAST: "coast",
    at.POWER: "traction",
    at.HOLD: "hold",
    at.ELECTRIC: "electric_brake",
    at.AIR: "air_brake",
    at.LOCOMOTIVE: "air_brake",
}


def card_of_drive(run: Run, rows: Sequence[Instruction], samples: Samples, row_of_order: np.ndarray) -> Card:
    """Where the train stalls, the card's figures are those up to that place."""
    train, line, heating = run.train, run.line, run.train.heating
    first = {"v": run.start_m_s, "rise": heating.initial_rise_c if heating else 0.0}
    x, v, time, used, rise = (np.r_[first.get(k, 0.0), samples[k]] for k in ("x", "v", "time", "used", "rise"))
    kmh, amount = v / KMH, in_units(train, used[-1])
    summary = Summary(
        time_s=float(time[-1]),
        scheduled_time_s=float(time[-1]),
        fastest_time_s=0.0,
        distance_m=float(line.length_m),
        consist_mass_t=train.consist_mass_kg / TONNE,
        per_10k_tkm=per_10k_tkm(amount, train.consist_mass_kg or train.mass_kg, max(float(x[-1]), 1.0)),
        instructions=len(rows),
        peak_temperature_rise_c=float(rise.max() * heating.factor) if heating else None,
        temperature_limit_c=heating.limit_c if heating else None,
        **by_unit(train, **{"fuel" if train.energy.diesel else "energy": float(used[-1])}),
    )
    row = row_of_order[samples["order"]]
    edges = np.r_[0, np.flatnonzero(np.diff(row) | np.diff(samples["action"])) + 1, len(samples)].tolist()
    segments = [
        Segment(
            x[a], x[b], _REGIMES[int(samples["action"][a])], kmh[a], kmh[b], time[a], time[b], rows[int(row[a])].notch
        )
        for a, b in pairwise(edges)
    ]

    def arrival_s(at_m: float) -> float:
        index = min(int(np.searchsorted(x, at_m - 1e-6)), len(x) - 1)
        return float(np.interp(at_m, x[max(index - 1, 0) : index + 1], time[max(index - 1, 0) : index + 1]))

    def speeds(given: Instruction) -> Instruction:
        """A depot's rows have none of their own."""
        ends = np.interp([given.from_m, given.to_m], x, kmh).round().tolist()
        blank = {"from_kmh": ends[0], "to_kmh": ends[1]} if not given.from_kmh and not given.to_kmh else {}
        return replace(given, from_s=arrival_s(given.from_m), **blank)

    stations = []
    for station in line.stations:
        at_s, at_an_end = arrival_s(station.position_m), station.position_m in (0.0, line.length_m)
        dwell_s = 0.0 if at_an_end else station.dwell_s or 0.0
        stops = at_an_end or station.dwell_s is not None
        stations.append(Passing(station.name, float(station.position_m), at_s, at_s + dwell_s, stops))
    rises = (rise * heating.factor).tolist() if heating else None
    trace = Trace(x.tolist(), time.tolist(), kmh.tolist(), (used * in_units(train, 1.0)).tolist(), rises)
    card = Card(
        train.name, summary, segments, trace, stations, route_of(run, []), None, notes=[*line.notes, *train.notes]
    )
    return replace(card, instructions=with_text(card, [speeds(given) for given in rows]))
