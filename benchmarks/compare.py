"""How long a log of a million rows takes apart from the planning, and how near the truth the figures come.

Two logs are timed: a fast recorder on one run, with every channel, and one row a second for eleven days.
"""

import resource
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

import numpy as np

from coastpoint.models.readers import read_train, revised
from coastpoint.planner import compare, plan
from coastpoint.planner.trips.accounts import Accounting, against_card, trip_figures
from coastpoint.planner.trips.calibration import calibrate
from coastpoint.planner.trips.driven import lay_on_line
from coastpoint.planner.trips.logs.reader import read_log
from coastpoint.planner.trips.optimum import best_card
from coastpoint.routes.line import Line, Steps
from coastpoint.routes.readers import read_line

ROWS = 1_000_000
TARGET_S = 10.0
EXAMPLES = Path(str(files("coastpoint.planner"))) / "examples"
ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
SEEDS = range(10)

sys.path.insert(0, str(ROOT / "tests"))  # the tests' recorder and ALTRIOS train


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


def simulated(title: str, line_path: Path, train_path: Path, time_s: float, *channels: str) -> None:
    from logbook import Run, driven_trip, figures

    line, train = read_line(line_path), read_train(train_path)
    run = Run.of(plan(line, train, time_s=time_s))
    energy = [figures(line, train, run.log(*channels, seed=seed)).used / run.used[-1] for seed in SEEDS]
    resistance = []
    for seed in SEEDS:
        wrong = revised(train, resistance_factor=(0.85, 1.15)[seed % 2])
        fitted = calibrate(wrong, [driven_trip(line, wrong, run.log(*channels, "energy_kwh", seed=seed))]).train
        resistance.append(fitted.makeup.resistance_factor if fitted and fitted.makeup else np.nan)
    worst = (100 * abs(np.array(ratios) - 1).max() for ratios in (energy, resistance))
    print(f"{title:<44}{'{:>12.2f}{:>16.2f}'.format(*worst)}")


def real_logs() -> None:
    from altrios import PUBLISHED_TRACTION_GJ, START_M, altrios_train
    from logbook import figures, stepless_train

    folder = DATA / "altrios"
    line, log = folder / "minneapolis_superior_profile.csv", folder / "speed_trace.csv"
    (trip,) = compare(line, altrios_train(folder), log, speed_unit="m/s", start_m=START_M).trips
    driven_gj, card_gj = trip.traction_kwh * 3.6e-3, (trip.optimal_traction_kwh or np.nan) * 3.6e-3
    off_percent = 100 * (driven_gj / PUBLISHED_TRACTION_GJ - 1)
    print(
        f"\nALTRIOS trace: {driven_gj:.2f} GJ at the wheel, {off_percent:+.1f} % from "
        f"the published figure. The card: {card_gj:.2f} GJ ({100 * (card_gj / driven_gj - 1):+.1f} %) in "
        f"{trip.optimal_time_s or np.nan:.0f} s for the trace's {trip.time_s:.0f} s\n"
    )
    print(f"{'GNSS log':<44}{'Distance, m':>12}{'Top, km/h':>11}{'Jumps':>7}{'Gaps':>6}")
    for path in sorted((DATA / "logs").glob("*.csv")):
        trip = figures(None, stepless_train(), path)
        jumps, gaps = (sum(fault.kind == kind for fault in trip.faults) for kind in ("jump", "gap"))
        print(f"{path.stem:<44}{trip.distance_m:>12.0f}{trip.top_speed_kmh:>11.0f}{jumps:>7}{gaps:>6}")


def accuracy() -> None:
    print(f"\nSimulated logs at 1 s with 0.3 km/h of noise: the worst error of {len(SEEDS)}")
    print(f"{'Run':<44}{'Energy, %':>12}{'Calibrated, %':>16}")
    example = EXAMPLES / "textbook-line.csv", EXAMPLES / "vl10-3150t.toml", 1200
    simulated("VL10, example line, with the notch", *example, "notch")
    simulated("VL10, example line, speed alone", *example)
    if not DATA.exists():
        print("Skipped without ../shared: the stepless train, the ALTRIOS trace and the GNSS logs")
        return
    train = DATA / "ttobench" / "trains" / "NL_Intercity_VIRM6.json"
    for track, time_s in (("CH_Fribourg_Bern", 1250), ("CN_Songjiazhuang_Yizhuang", 1740)):
        simulated(f"VIRM, {track}, speed alone", DATA / "ttobench" / "tracks" / f"{track}.json", train, time_s)
    real_logs()


def main() -> None:
    print(f"A log of {ROWS:,} rows, apart from the planning; the target is {TARGET_S:.0f} s")
    print(f"{'Log':<34}{'MB':>5}{'Read, s':>9}{'All, s':>9}{'CPU, s':>8}")
    line = read_line(EXAMPLES / "textbook-line.csv")
    with tempfile.TemporaryDirectory() as folder:
        measure("20 minutes, 7 columns", fast_recorder(Path(folder, "fast.csv"), line), line, with_card=True)
        measure("11 days at 1 s, speed alone", *eleven_days(Path(folder, "long.csv")), with_card=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Peak memory, with the making of the logs and the solver: {peak:.0f} MB")
    accuracy()


if __name__ == "__main__":
    main()
