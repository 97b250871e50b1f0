"""Our cards for a 2ES6 on the real 200 km line, with all its rules, against the card that its depot issued."""

import csv
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from _rows import DATA, REAL_LINE

from coastpoint.planner import Card, plan
from coastpoint.routes.line import Line, Mark, Restriction
from coastpoint.routes.readers import read_line
from coastpoint.routes.timetable import Call, Timetable

MASSES_T = (2500, 6300, 8000)
STEP_M = 10.0
SHOWN = 3


def our_power(card: Card, x: np.ndarray) -> np.ndarray:
    on = np.array([s.regime == "traction" or s.held_by in ("power", "both") for s in card.segments])
    return on[np.searchsorted([s.from_m for s in card.segments], x, "right") - 1]


def their_power(mass_t: int, km: np.ndarray) -> np.ndarray:
    on = np.zeros(len(km), bool)
    with (REAL_LINE / "regime_card_2es6.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if int(row["train_mass_t"]) == mass_t and row["mode"] == "traction":
                on |= (km <= float(row["km_start"])) & (km > float(row["km_end"]))
    return on


def compare(card: Card, line: Line, x: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> None:
    print(
        f"  agreement {(ours == theirs).mean():.1%}; only we pull on {(ours & ~theirs).mean():.1%}, "
        f"only the depot on {(theirs & ~ours).mean():.1%}"
    )
    difference = ours.astype(int) - theirs
    stretches = np.split(np.arange(len(x)), np.flatnonzero(np.diff(difference)) + 1)
    for stretch in sorted((s for s in stretches if difference[s[0]]), key=len, reverse=True)[:SHOWN]:
        start, end = x[stretch[[0, -1]]]
        speeds = np.interp([start, end], card.trace.position_m, card.trace.speed_kmh)
        ahead = end + np.arange(0, 4000, 50)
        print(
            f"  km {line.chainage.km(start):.1f} to {line.chainage.km(end):.1f}: "
            f"only {'we pull' if ours[stretch[0]] else 'the depot pulls'}, "
            f"on {1e3 * line.gradient.at(x[stretch]).mean():+.1f} ‰ from {speeds[0]:.0f} to {speeds[1]:.0f} km/h; "
            f"next 4 km {1e3 * line.gradient.at(ahead).mean():+.1f} ‰, limit {3.6 * line.limit.at(ahead).min():.0f}"
        )


def with_everything(line: Line, train: Path, mass_t: int) -> None:
    """With two neutral sections, two restrictions to cost and a time at every station."""
    line = replace(line, marks=(*line.marks, Mark("neutral", 40_000, 40_200), Mark("neutral", 130_500, 130_700)))
    slow = [Restriction(60_000, 60_500, 40 / 3.6), Restriction(186_000, 186_300, 40 / 3.6)]
    permanent = replace(line, restrictions=(*line.restrictions, *(replace(r, temporary=False) for r in slow)))
    ends = {"from_station": line.stations[0].name, "to_station": line.stations[-1].name}
    free = plan(permanent, train, mass_t=mass_t, supplement_percent=9, **ends)
    times = np.cumsum(np.ceil(np.diff([station.arrival_s for station in free.stations], prepend=0) / 30) * 30)
    calls = tuple(Call(s.name, s.position_m, t, t, False) for s, t in zip(line.stations, times.tolist(), strict=True))
    began = time.perf_counter()
    card = plan(line, train, mass_t=mass_t, timetable=Timetable(calls), restrictions=slow)
    worst = abs(np.array([station.arrival_s for station in card.stations]) - times).max()
    print(
        f"  with everything on: planned in {time.perf_counter() - began:.1f} s, timing points met within {worst:.2f} s"
    )


def main() -> None:
    if not DATA.is_dir():
        print("Without ../shared, the comparison with the depot's card is skipped.")
        return
    line = read_line(REAL_LINE)
    x = np.arange(STEP_M / 2, line.length_m, STEP_M)
    km = np.array([line.chainage.km(position) for position in x])
    with tempfile.TemporaryDirectory() as folder:
        train = Path(folder) / "2es6.toml"
        train.write_text(
            f"locomotive = {{ tables = '{DATA / 'locomotives' / 'electric'}', class = '2ES6' }}\n"
            "consist_mass_t = 6300\nwagons = [{ type = 'gondola', mass_t = 90 }]\n",
            "utf-8",
        )
        plan()
        for mass_t in MASSES_T:
            began = time.perf_counter()
            card = plan(line, train, mass_t=mass_t)
            seconds, summary = time.perf_counter() - began, card.summary
            ours, theirs = our_power(card, x), their_power(mass_t, km)
            print(
                f"{mass_t} t: {summary.time_s:.0f} s, {summary.per_10k_tkm:.1f} kWh per 10⁴ t·km, "
                f"{summary.instructions} instructions, peak {summary.peak_temperature_rise_c:.0f} °C, "
                f"planned in {seconds:.1f} s"
            )
            compare(card, line, x, ours, theirs)
            with_everything(line, train, mass_t)


if __name__ == "__main__":
    main()
