"""How long a log of a million rows takes, from the file to the trip's figures, apart from the planning.

Two logs: a fast recorder on one run, with every channel, and one row a second for eleven days on a made line.
"""

import resource
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

import numpy as np

from coastpoint.models.readers import read_train
from coastpoint.planner import plan
from coastpoint.planner.trips.accounts import Accounting, against_card, trip_figures
from coastpoint.planner.trips.driven import lay_on_line
from coastpoint.planner.trips.log_reader import read_log
from coastpoint.planner.trips.optimum import best_card
from coastpoint.routes.line import Line, Steps
from coastpoint.routes.readers import read_line

ROWS = 1_000_000
TARGET_S = 10.0
EXAMPLES = Path(str(files("coastpoint.planner"))) / "examples"


def write(path: Path, columns: dict[str, tuple[str, np.ndarray]]) -> Path:
    row = ",".join(form for form, _ in columns.values()) + "\n"
    with path.open("w") as file:
        file.write(",".join(columns) + "\n")
        for first in range(0, ROWS, 50_000):
            block = (values[first : first + 50_000].tolist() for _, values in columns.values())
            file.writelines(row % cells for cells in zip(*block, strict=True))
    return path


def fast_recorder(path: Path, line: Line) -> Path:
    card = plan(line, EXAMPLES / "vl10-3150t.toml", time_s=1200)
    trace, seconds = card.trace, np.linspace(0, card.summary.time_s, ROWS)
    position, speed, used = (
        np.interp(seconds, trace.time_s, values) for values in (trace.position_m, trace.speed_kmh, trace.used)
    )
    segment = np.searchsorted([s.to_s for s in card.segments[:-1]], seconds)
    noise = np.random.default_rng(1).normal(0, 0.3, ROWS)
    columns = {
        "time_s": ("%.4f", seconds),
        "speed_kmh": ("%.2f", np.maximum(speed + noise, 0)),
        "position_m": ("%.2f", position),
        "notch": ("%s", np.array([s.notch or "" for s in card.segments])[segment]),
        "line_voltage_v": ("%.0f", np.full(ROWS, 3000.0)),
        "line_current_a": ("%.1f", np.gradient(used, seconds) * 3.6e6 / 3000),
        "energy_kwh": ("%.2f", used),
    }
    return write(path, columns)


def eleven_days(path: Path) -> tuple[Path, Line]:
    seconds = np.arange(ROWS, dtype=float)
    speed = np.clip(20 + 55 * np.sin(seconds / 700), 0, 70)
    noise = np.random.default_rng(2).normal(0, 0.3, ROWS)
    starts = np.arange(0, speed.sum() / 3.6, 1000)
    flat, limit = (Steps(np.zeros(1), np.array([value])) for value in (0.0, 80 / 3.6))
    line = Line("made", float(speed.sum() / 3.6), Steps(starts, 0.003 * np.sin(starts / 3000)), flat, limit)
    return write(path, {"time_s": ("%.0f", seconds), "speed_kmh": ("%.2f", np.maximum(speed + noise, 0))}), line


def measure(title: str, path: Path, line: Line, *, with_card: bool) -> None:
    train = read_train(EXAMPLES / "vl10-3150t.toml")
    began, cpu = time.perf_counter(), time.process_time()
    log = read_log(path)
    read_s = time.perf_counter() - began
    driven = lay_on_line(line, train, log)
    trip = trip_figures(driven, title, Accounting())
    wall_s, cpu_s = time.perf_counter() - began, time.process_time() - cpu
    if with_card:
        optimum = best_card(driven)
        began, cpu = time.perf_counter(), time.process_time()
        trip = against_card(trip, driven, optimum, Accounting())
        wall_s, cpu_s = wall_s + time.perf_counter() - began, cpu_s + time.process_time() - cpu
    verdict = "met" if wall_s <= TARGET_S else "MISSED"
    print(f"{title:<34}{path.stat().st_size / 1e6:>5.0f}{read_s:>9.1f}{wall_s:>9.1f}{cpu_s:>8.1f}  {verdict}")


def main() -> None:
    print(f"A log of {ROWS:,} rows, apart from the planning; the target is {TARGET_S:.0f} s")
    print(f"{'Log':<34}{'MB':>5}{'Read, s':>9}{'All, s':>9}{'CPU, s':>8}")
    line = read_line(EXAMPLES / "textbook-line.csv")
    with tempfile.TemporaryDirectory() as folder:
        measure("20 minutes, 7 columns", fast_recorder(Path(folder, "fast.csv"), line), line, with_card=True)
        measure("11 days at 1 s, speed alone", *eleven_days(Path(folder, "long.csv")), with_card=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Peak memory, with the making of the logs and the solver: {peak:.0f} MB")


if __name__ == "__main__":
    main()
