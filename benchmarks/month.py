"""A simulated month through `coastpoint batch`: how true the ranking is, and how long a thousand trips take.

`month.py N FIRST` makes N trips for each of 20 drivers, from seed FIRST. The ranking is judged on each one's first 15.
"""

import json
import subprocess
import sys
import tempfile
import time
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from advised_trips import TEXTBOOK_LINE, TEXTBOOK_TRAIN
from simulated_month import carelessness, write_month

DRIVERS, JUDGED = 20, 15


def batch(trips: Path) -> float:
    began, files = time.perf_counter(), ("--line", TEXTBOOK_LINE, "--train", TEXTBOOK_TRAIN)
    command = [sys.executable, "-m", "coastpoint.planner", "batch", trips, "--out", trips.parent / "out", *files]
    subprocess.run(command, check=False, stderr=subprocess.DEVNULL)
    return time.perf_counter() - began


def report(name: str, trips: list[dict], percent: str, base: str) -> None:
    own = [[t for t in trips[driver::DRIVERS] if t.get(percent) is not None] for driver in range(DRIVERS)]
    scores = np.array([np.average([t[percent] for t in some], weights=[t[base] for t in some]) for some in own])
    truth = [carelessness(driver, DRIVERS) for driver in range(DRIVERS)]
    gaps = abs(scores[::2] - scores[1::2])
    print(
        f"{name}: rank correlation with the true skill {spearmanr(scores, truth).statistic:.3f}; equal drivers "
        f"{gaps.mean():.2f} points apart, {gaps.max():.2f} at most; scores {scores.min():.1f} to {scores.max():.1f} %; "
        f"{sum(map(len, own))} of {len(trips)} trips ranked."
    )


def main() -> None:
    each, first = (int(sys.argv[i]) if len(sys.argv) > i else usual for i, usual in ((1, 50), (2, 10_000)))
    with tempfile.TemporaryDirectory() as name:
        with Pool() as pool:
            trips, total = write_month(Path(name), DRIVERS, each, first, pool.starmap)
        whole = trips.read_text()
        trips.write_text(whole[: whole.rindex("\n", 0, -1)])
        print(f"{DRIVERS * each - 1} trips of 19.5 km: {batch(trips):.0f} s.")
        trips.write_text(whole)
        print(f"Again, with one trip added: {batch(trips):.1f} s.")
        files = (trips.parent / "out" / f"trip{first + number}.json" for number in range(DRIVERS * each))
        found = [json.loads(file.read_text())["trips"][0] for file in files]
        print(f"The trips add up to {sum(t['energy_kwh'] for t in found):.2f} kWh, and their meters to {total:.2f}.")
        report("By the driving", found[: DRIVERS * JUDGED], "driving_percent", "driving_base_kwh")
        report("By the whole excess", found[: DRIVERS * JUDGED], "excess_percent", "excess_base_kwh")


if __name__ == "__main__":
    main()
