"""Cards for seeded PTR runs, rehearsed again by the tests' own simulator; and low warnings on descents.

`rehearsal.py [RUNS [FIRST_SEED]]`
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import rehearser
from ptr_runs import ptr_run, warned_descent

from coastpoint.planner import CoastpointError, plan


def rehearsed(seed: int) -> dict:
    line, train, supplement = ptr_run(seed)
    began = time.process_time()
    try:
        card = plan(line, train, supplement_percent=supplement)
    except CoastpointError as error:
        return {"seed": seed, "outcome": "refused", "why": str(error)}
    summary, took_s = card.summary, time.process_time() - began
    found = rehearser.faults(card, line, train) if summary.margins_kept else {}
    outcome = "fails the second rehearsal" if found else "holds" if summary.margins_kept else "issued with a warning"
    why = found or [note for note in card.notes if note.startswith("Warning")]
    late = 100 * ((summary.printed_time_s or summary.time_s) / summary.time_s - 1)
    remade = any("wider margins" in note for note in card.notes)
    return {"seed": seed, "outcome": outcome, "why": why, "late": late, "remade": remade, "took_s": took_s}


def is_refused(seed: int) -> bool:
    try:
        plan(*warned_descent(seed))
    except CoastpointError as error:
        print(f"  descent {seed}: {error}")
        return True
    return False


def main(runs: int = 200, first: int = 3000) -> None:
    with ProcessPoolExecutor() as pool:
        done = list(pool.map(rehearsed, range(first, first + runs)))
        refused = list(pool.map(is_refused, range(first, first + runs // 10)))
    for run in (run for run in done if run["outcome"] != "holds"):
        print(f"  seed {run['seed']} {run['outcome']}: {run['why']}")
    cards = [run for run in done if "late" in run]
    print(f"{runs} runs: {dict(Counter(run['outcome'] for run in done))}; {sum(r['remade'] for r in cards)} made again")
    late, took = (np.percentile([run[key] for run in cards], [50, 95, 100]).round(1) for key in ("late", "took_s"))
    print(f"median, 95th percentile, worst: the printed rows are late by {late} %; processor time {took} s")
    print(f"{sum(refused)} of {len(refused)} warnings of 15 or 25 km/h on a descent were refused")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
