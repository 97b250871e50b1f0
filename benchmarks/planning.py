"""Time, memory, excess over the ideal and instructions of the reference runs, beside a plain transcription and ms-eetc.

Every plan starts from its files, and nothing is kept from one to the next but the compiled kernels.
"""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import peer
from _baseline import solve_baseline
from _rows import LONG, STEPLESS, VL10, Row, available

from coastpoint.models.readers import read_train
from coastpoint.planner import Settings, plan
from coastpoint.routes.readers import read_line

REPEATS = 3


def median_s(work: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(REPEATS))


def command(*arguments: object, **settings: str) -> tuple[float, float]:
    """Seconds and peak MB of a whole command, as it runs once installed."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"} | settings
    # A child reports at least the memory of the process that forked it, so a small one stands in between.
    watcher = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    words = [sys.executable, "-c", watcher, sys.executable, "-m", "coastpoint.planner", *map(str, arguments)]
    seconds, peak = subprocess.run(words, env=environment, check=True, capture_output=True, text=True).stdout.split()
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def others(row: Row, seconds: float) -> str:
    if row not in STEPLESS:
        return ""
    columns = f"{solve_baseline(read_line(row.line), read_train(row.train), row.time_s).seconds:13.2f}"
    if row.name in peer.ROWS and "MSEETC_PYTHON" in os.environ:
        theirs = peer.time_peer(row.line, row.train, row.time_s).seconds
        columns += f"{theirs:12.2f}{theirs / seconds:7.0f}"
    return columns


def in_process(rows: list[Row]) -> None:
    plan()
    print(
        f"{'In process':29}{'time, s':>8}{'kWh':>9}{'excess, %':>11}{'instructions':>14}{'plan, s':>9}"
        f"{'baseline, s':>13}{'ms-eetc, s':>12}{'ratio':>7}"
    )
    for row in rows:
        summary = plan(row.line, row.train, time_s=row.time_s).summary
        seconds = median_s(lambda row=row: plan(row.line, row.train, time_s=row.time_s))
        print(
            f"{row.name:29}{row.time_s:8}{summary.used:9.2f}{100 * (summary.used / row.ideal_kwh - 1):11.2f}"
            f"{summary.instructions:14}{seconds:9.2f}{others(row, seconds)}",
            flush=True,
        )
    if "MSEETC_PYTHON" not in os.environ:
        print("ms-eetc is skipped: set MSEETC_PYTHON and MSEETC_DIR to the interpreter and folder of an install.")


def by_casadi(rows: list[Row]) -> None:
    print(f"\n{'--method casadi':29}{'excess, %':>11}{'instructions':>14}{'plan, s':>9}{'rounded':>9}")
    for row in rows:
        began = time.perf_counter()
        card = plan(row.line, row.train, time_s=row.time_s, settings=Settings(method="casadi"))
        print(
            f"{row.name:29}{100 * (card.summary.used / row.ideal_kwh - 1):11.2f}{card.summary.instructions:14}"
            f"{time.perf_counter() - began:9.1f}{bool(card.optimum and card.optimum.rounded)!s:>9}",
            flush=True,
        )


def larger_lines(folder: Path) -> tuple[Path, Path]:
    """The 200 km line ten times over, and with each of its rows cut into ten of slightly different grades."""
    with LONG.line.open(encoding="utf-8") as file:
        rows = [[float(cell or 0) for cell in row[:4]] for row in list(csv.reader(file))[1:]]
    length = rows[-1][0]
    longer = [[x + lap * length, *rest] for lap in range(10) for x, *rest in rows[:-1]] + [[10 * length, 0, 80, 0]]
    denser = [
        [x + (following[0] - x) * part / 10, grade + 0.01 * (-1) ** part, *rest]
        for (x, grade, *rest), following in pairwise(rows)
        for part in range(10)
    ] + [rows[-1]]
    for name, table in (("longer", longer), ("denser", denser)):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(
                [["position_m", "gradient_permille", "speed_limit_kmh", "curve_radius_m"], *table]
            )
    return folder / "longer.csv", folder / "denser.csv"


def whole_commands(rows: list[Row], folder: Path) -> None:
    cases: dict[str, tuple[object, ...]] = {"--help": ("--help",), "the demo": ("plan",)}
    if LONG in rows:
        longer, denser = larger_lines(folder)
        cases |= {
            "200 km": ("plan", LONG.line, VL10, "--time", LONG.time_s),
            "200 km, ten times the rows": ("plan", denser, VL10, "--time", LONG.time_s),
            "2,000 km": ("plan", longer, VL10, "--time", 10 * LONG.time_s),
        }
    print(f"\n{'Whole command':29}{'seconds':>8}{'MB':>9}")
    for name, arguments in cases.items():
        seconds, megabytes = sorted(command(*arguments) for _ in range(REPEATS))[REPEATS // 2]
        print(f"{name:29}{seconds:8.2f}{megabytes:9.0f}", flush=True)
    seconds, megabytes = command("plan", COASTPOINT_CACHE=str(folder / "cache"))
    print(f"{'the demo, first compilation':29}{seconds:8.2f}{megabytes:9.0f}")
    if LONG in rows:
        longer_s = median_s(lambda: plan(folder / "longer.csv", VL10, time_s=10 * LONG.time_s))
        print(f"{'2,000 km, in process':29}{longer_s:8.2f}")


def main() -> None:
    rows = available()
    in_process(rows)
    by_casadi(rows)
    with tempfile.TemporaryDirectory() as folder:
        whole_commands(rows, Path(folder))


if __name__ == "__main__":
    main()
