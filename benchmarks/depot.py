"""A 2ES6 on the real 200 km line: our cards, the card that its depot issued, and the depot's risky places."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from _rows import DATA, MASSES_T, REAL_LINE, write_2es6

from coastpoint.planner import Settings, plan
from coastpoint.planner.checking.given import CardFile
from coastpoint.planner.checking.trials import Trials
from coastpoint.planner.checking.verdict import check
from coastpoint.planner.couplers.forces import ride
from coastpoint.planner.couplers.risky import survey
from coastpoint.planner.planning.plan import plan_run
from coastpoint.planner.planning.run import Run, read_run
from coastpoint.planner.planning.timing_points import Timing


def ours(run: Run) -> None:
    began = time.perf_counter()
    card = plan_run(run)
    seconds, summary = time.perf_counter() - began, card.summary
    timed = replace(run, timings=(Timing("", run.line.length_m, summary.time_s),))
    bare = plan_run(timed, settings=Settings(margins="none"), bare=True).summary
    working = sum(row.regime in ("traction", "hold", "electric_brake") for row in card.instructions)
    print(
        f"  ours: {summary.time_s:.0f} s, {summary.used:.0f} kWh, "
        f"{100 * (summary.used / bare.used - 1):+.1f} % for the margins, {summary.saving_percent:.1f} % saved, "
        f"{working} rows of power or electric braking, rehearsal "
        f"{'passed' if summary.rehearsal_holds else 'failed'} {summary.mass_band_t}, planned in {seconds:.1f} s"
    )
    if len(run.train.vehicles) > 80:
        began, done = time.perf_counter(), ride(Trials(run), card.instructions)
        print(
            f"  {len(run.train.vehicles)} vehicles as a chain: "
            f"{time.perf_counter() - began:.1f} s for {done.time_s:.0f} s"
        )


def theirs(run: Run, mass_t: float) -> None:
    verdict = check(run, CardFile(str(REAL_LINE / "regime_card_2es6.csv")).given(run, mass_t), Settings())
    for name, card in (("the depot's card", verdict.checked), ("ours at that time", verdict.ours)):
        if card:
            s = card.summary
            print(
                f"  {name}: {s.time_s:.0f} s, {s.used:.0f} kWh, {s.peak_temperature_rise_c:.0f} °C, "
                f"rehearsal {s.rehearsal_holds}"
            )
    print(f"  the depot's card breaks: {verdict.faults}")


def risky(run: Run) -> None:
    """A mark counts as found if it is under the train at some time while the head is in one of our places."""
    spans = np.array([(place.from_m, place.to_m) for place in survey(run.line, run.train).places]).reshape(-1, 2)
    marks = np.array([mark.from_m for mark in run.line.marks if mark.kind == "no_change"])

    def under(x: np.ndarray) -> np.ndarray:
        return (x[:, None] >= spans[:, 0] - run.train.length_m) & (x[:, None] <= spans[:, 1])

    by_chance = under(np.arange(0, run.line.length_m, 10.0)).any(axis=1).mean() * len(marks)
    print(
        f"  risky places: {under(marks).any(axis=1).sum()} of the depot's {len(marks)} are among our {len(spans)} "
        f"({by_chance:.1f} would be by chance); {(~under(marks).any(axis=0)).sum()} of ours are not marked"
    )


def main() -> None:
    if not DATA.is_dir():
        print("Without ../shared, the comparison with the depot's card is skipped.")
        return
    with tempfile.TemporaryDirectory() as folder:
        train = write_2es6(Path(folder))
        plan(settings=Settings(couplers=True))
        for mass_t in MASSES_T:
            print(f"{mass_t} t", flush=True)
            run = read_run(REAL_LINE, train, mass_t=mass_t)
            ours(run)
            theirs(run, mass_t)
            risky(run)


if __name__ == "__main__":
    main()
