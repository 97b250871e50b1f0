"""The advisor in process: the time for a fix, the time until a new restriction is reflected, and memory."""

import pickle
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from advised_trips import CASES, ROLLING, TEXTBOOK_TRAIN, guide_of, made_line

from coastpoint.planner import Advisor, Fix, NewRestriction, plan
from coastpoint.planner.advice.driver import Conditions, SimulatedDriver
from coastpoint.planner.advice.guide import Guide, prepare
from coastpoint.planner.advice.warm_up import warm_up
from coastpoint.planner.planning.run import read_run

REAL_LINE = Path(__file__).resolve().parents[2] / "shared" / "data" / "lines" / "voynovka-koksharovsky" / "line.csv"
TRIPS, ROUNDS = 100, 60
MB = 1e6


def long_guide() -> Guide:
    line = REAL_LINE
    if not REAL_LINE.exists():
        print("Without ../shared, a made line of 198 km stands in for the real one of 200 km.")
        line = made_line(
            "long", [*((x + 18000 * i, *rest) for i in range(11) for x, *rest in ROLLING[:-1]), (198e3, 0, 80)]
        )
    run = read_run(line, TEXTBOOK_TRAIN)
    card, began = plan(run.line, run.train, supplement_percent=9), time.perf_counter()
    guide = prepare(run.line, run.train, card)
    seconds, size = time.perf_counter() - began, len(pickle.dumps(guide)) / MB
    print(f"The long line's tables, shared by its trips: {seconds:.1f} s to make, {size:.0f} MB.")
    return guide


def time_fixes(name: str, guide: Guide) -> list[Fix]:
    """Records a trip, and then times its fixes with nothing else in between."""
    advisor, driver, fixes = Advisor(guide), SimulatedDriver(guide, Conditions(40, 1.04, 1.05)), []
    while not driver.arrived:
        fixes.append(driver.fix())
        driver.follow(advisor.advise(fixes[-1]), 1.0)
    advisor = Advisor(guide)
    report(name, [timed(advisor, fix) for fix in fixes])
    return fixes


def timed(advisor: Advisor, fix: Fix) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.thread_time()
    advisor.advise(fix)
    return time.perf_counter() - wall, time.thread_time() - cpu


def report(name: str, seconds: list[tuple[float, float]]) -> None:
    (median, _), (slow, slow_cpu) = np.percentile(seconds, [50, 99], axis=0) * 1e3
    print(f"{name:36}{len(seconds):7}{median:11.2f}{slow:11.2f}{slow_cpu:13.2f}", flush=True)


def main() -> None:
    warm_up()
    guide = long_guide()
    print(f"{'A fix, in ms':36}{'fixes':>7}{'median':>11}{'99 %':>11}{'99 %, CPU':>13}")
    for case in CASES:
        time_fixes(case, guide_of(case))
    fixes = time_fixes("the long line", guide)

    tracemalloc.start()
    advisors, starts = [Advisor(guide) for _ in range(TRIPS)], np.linspace(0, len(fixes) - ROUNDS, TRIPS).astype(int)
    for advisor, start in zip(advisors, starts, strict=True):
        advisor.advise(fixes[start])
    plain = tracemalloc.get_traced_memory()[0]
    advisors[0].report(NewRestriction(150_000, 151_000, 40))
    restricted = tracemalloc.get_traced_memory()[0] - plain
    tracemalloc.stop()
    turns = [timed(a, fixes[start + i]) for i in range(1, ROUNDS) for a, start in zip(advisors, starts, strict=True)]
    report(f"{TRIPS} trips in turn, all along it", turns)
    print(f"Memory: {plain / TRIPS / MB:.2f} MB a trip, and {restricted / MB:.1f} MB more with a restriction of 1 km.")

    for from_m, to_m in ((2_000, 3_000), (190_000, 191_000), (1_000, 195_000)):
        advisor = Advisor(guide, background=True)
        before, began = advisor.advise(fixes[0]), time.perf_counter()
        advisor.report(NewRestriction(from_m, to_m, 25))
        safe = time.perf_counter() - began
        more = advisor.refresh().expected_arrival_s - before.expected_arrival_s
        print(
            f"25 km/h from km {from_m // 1000} to {to_m // 1000}: binds after {safe * 1e3:.0f} ms, "
            f"tables after {(time.perf_counter() - began) * 1e3:.0f} ms; the arrival moves by {more:.0f} s."
        )


if __name__ == "__main__":
    main()
