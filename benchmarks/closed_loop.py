"""Seeded trips of simulated drivers under advice, on drawn lines with eight kinds of train.

The drivers are by turns obedient, late, gentle on the brake, a notch off, deaf for a minute, and met by a yellow or a
red signal that nobody reported. `closed_loop.py N FIRST` makes N trips from seed FIRST. Seeds under 200 were tuned on.
"""

import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from advised_trips import CASES, KINDS, drawn_conditions, drawn_guide, drive, excess_percent, guide_of, judge

from coastpoint.planner import Advisor, ImpossibleRunError
from coastpoint.planner.advice.driver import FAULTS
from coastpoint.planner.advice.warm_up import warm_up

ROW = "{:24}{:>6}{:>6}{:>7}{:>9}{:>12}{:>8}{:>8}{:>11}{:>13}"
UNHINDERED = FAULTS[:4]  # whose trips can be set against a card


def trips_on(seed: int) -> list[tuple]:
    """Each kind of driver once."""
    guide = drawn_guide(seed)
    return [trip(KINDS[seed % len(KINDS)], guide, seed * len(FAULTS) + i, fault) for i, fault in enumerate(FAULTS)]


def trips_of(case: str) -> list[tuple]:
    return [trip(case, guide_of(case), seed, "obedient") for seed in range(800, 806)]


def trip(kind: str, guide, seed: int, fault: str) -> tuple:  # noqa: ANN001
    driver, told = drive(Advisor(guide), drawn_conditions(guide, seed, fault), 1.0 + (seed % 3 == 0))
    outcome, excess = judge(guide, driver, told), np.nan
    try:
        excess = excess_percent(guide, driver) if fault in UNHINDERED and outcome.arrived else np.nan
    except ImpossibleRunError as error:
        print(f"Trip {seed} has no card to be set against: {error}", flush=True)
    return kind, fault, outcome, excess


def report(name: str, trips: list[tuple]) -> None:
    outcomes, following = [t[2] for t in trips], [t[2] for t in trips if t[1] != "deaf"]
    orders, excess = max(sum(o.orders for o in outcomes), 1), [t[3] for t in trips if not np.isnan(t[3])]
    short = [m for o in following for m in o.short_m]
    cells = (
        len(trips),
        sum(not o.arrived for o in outcomes),
        sum(o.overspeed_kmh > 0 for o in following),
        sum(min(o.short_m) < 0 for o in following),
        f"{np.median(short):.0f}, {max(short):.0f}" if short else "",
        f"{max(o.power_into_braking_s for o in outcomes):.0f}",
        f"{100 * sum(o.brief for o in outcomes) / orders:.1f}",
        f"{100 - 100 * sum(o.unannounced for o in outcomes) / orders:.1f}",
        f"{np.mean(excess):.1f}, {np.percentile(excess, 95):.1f}" if excess else "",
    )
    print(ROW.format(name, *cells), flush=True)


def main() -> None:
    count, first = (int(sys.argv[i]) if len(sys.argv) > i else usual for i, usual in ((1, 504), (2, 6000)))
    warm_up()
    with Pool() as pool:
        drawn = [t for some in pool.map(trips_on, range(first, first + count // len(FAULTS)), 1) for t in some]
        fixed = [t for some in pool.map(trips_of, CASES, 1) for t in some]
    print(ROW.format("", "", "not", "over a", "past a", "short, m:", "power,", "under", "announced,", "energy, %:"))
    print(ROW.format("", "trips", "done", "limit", "stop", "half, most", "s", "10 s, %", "%", "mean, 95 %"))
    for column, names in ((0, KINDS), (1, FAULTS)):
        for name in names:
            report(name, [t for t in drawn if t[column] == name])
    report("all", drawn)
    for case in CASES:
        report(case, [t for t in fixed if t[0] == case])
    for seed, (kind, fault, outcome, _) in enumerate(drawn, first * len(FAULTS)):
        if not outcome.arrived or (fault != "deaf" and (outcome.overspeed_kmh > 0 or min(outcome.short_m) < 0)):
            print(f"Trip {seed}, {kind}, {fault}: {outcome}")


if __name__ == "__main__":
    main()
