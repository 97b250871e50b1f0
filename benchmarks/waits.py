"""How long users wait with every rule on: for a depot's cards, for random runs, and for the demo's first train."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _rows import DATA, MASSES_T, REAL_LINE, write_2es6

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from ptr_runs import ptr_line, ptr_train

from coastpoint.planner import ImpossibleRunError, plan
from coastpoint.routes.line import Mark, Restriction
from coastpoint.routes.readers import read_line
from coastpoint.routes.timetable import Call, Timetable

COMMAND = [sys.executable, "-m", "coastpoint.planner"]
NEUTRAL = (Mark("neutral", 40_000, 40_200), Mark("neutral", 130_500, 130_700))
SLOW = (Restriction(60_000, 60_500, 40 / 3.6), Restriction(186_000, 186_300, 40 / 3.6))


def real_line(train: Path, mass_t: int) -> None:
    """Then with two neutral sections, two restrictions to cost, and a time to the half minute at every station."""
    began = time.perf_counter()
    plan(REAL_LINE, train, mass_t=mass_t)
    print(f"200 km, {mass_t} t: {time.perf_counter() - began:.1f} s", end="; ", flush=True)
    line = read_line(REAL_LINE)
    line = replace(line, marks=(*line.marks, *NEUTRAL))
    permanent = line.with_restrictions(replace(restriction, temporary=False) for restriction in SLOW)
    ends = {"from_station": line.stations[0].name, "to_station": line.stations[-1].name}
    free = plan(permanent, train, mass_t=mass_t, supplement_percent=9, **ends)
    times = np.cumsum(np.ceil(np.diff([station.arrival_s for station in free.stations], prepend=0) / 30) * 30)
    calls = tuple(Call(s.name, s.position_m, t, t, False) for s, t in zip(line.stations, times.tolist(), strict=True))
    began = time.perf_counter()
    card = plan(line, train, mass_t=mass_t, timetable=Timetable(calls), restrictions=SLOW)
    worst = abs(np.array([station.arrival_s for station in card.stations]) - times).max()
    print(f"with a timetable {time.perf_counter() - began:.1f} s, timing points within {worst:.2f} s", flush=True)


def sheet(train: Path) -> None:
    began, masses = time.perf_counter(), ",".join(map(str, MASSES_T))
    arguments = ["plan", REAL_LINE, train, "--mass", masses, "--out", train.with_name("sheet.pdf")]
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    print(f"The sheet for three masses as a PDF, whole command: {time.perf_counter() - began:.1f} s", flush=True)


def random_runs(count: int = 60, first: int = 5000) -> None:
    seconds = []
    for rng in map(np.random.default_rng, range(first, first + count)):
        line, train, began = ptr_line(rng, 80_000), ptr_train(rng), time.perf_counter()
        with suppress(ImpossibleRunError):
            plan(line, train)
        seconds.append(time.perf_counter() - began)
    middle, most, worst = np.percentile(seconds, [50, 95, 100])
    print(f"{count} PTR runs of 5 to 80 km: median {middle:.1f} s, 95 % within {most:.1f} s, worst {worst:.1f} s")


def demo_s(cache: str) -> float:
    """From `serve --demo` to the link of a moving train."""
    began, environment = time.perf_counter(), os.environ | {"COASTPOINT_CACHE": cache}
    command = [*COMMAND, "serve", "--demo", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as service:
        try:
            assert service.stderr
            said = next(line for line in service.stderr if "Cab display" in line or "could not start" in line)
            assert "Cab display" in said, said
            return time.perf_counter() - began
        finally:
            service.terminate()


def main() -> None:
    plan()
    with TemporaryDirectory() as folder:
        if DATA.is_dir():
            train = write_2es6(Path(folder))
            for mass_t in MASSES_T:
                real_line(train, mass_t)
            sheet(train)
        else:
            print("Without ../shared, the real line is skipped.")
        random_runs()
        print(f"The demo moves after {demo_s(folder):.0f} s with nothing compiled, then after {demo_s(folder):.1f} s")


if __name__ == "__main__":
    main()
