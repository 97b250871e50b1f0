"""How far each reference card lies above its floor, and what the floor takes to prove."""

import time
from pathlib import Path

from coastpoint.planner import plan
from coastpoint.planner.run import EXAMPLE_LINE, EXAMPLE_TRAIN

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
STEPLESS = DATA / "ttobench" / "trains" / "NL_Intercity_VIRM6.json"


def rows() -> list[tuple[str, Path, Path, float]]:
    from baseline import ROWS

    bundled = [("textbook line", EXAMPLE_LINE, EXAMPLE_TRAIN, time_s) for time_s in (1200, 1145)]
    if not DATA.is_dir():
        print("Without ../shared, the 200 km line and the TTOBench rows are skipped.")
        return bundled
    return [
        *bundled,
        ("200 km line", DATA / "lines" / "voynovka-koksharovsky" / "line.csv", EXAMPLE_TRAIN, 10800),
        *((name, DATA / "ttobench" / "tracks" / f"{name}.json", STEPLESS, time_s) for name, time_s in ROWS.items()),
    ]


def main() -> None:
    cases, began = rows(), {}
    print(f"{'Floor':30}{'time, s':>9}{'card, kWh':>11}{'floor, kWh':>12}{'gap, %':>8}{'floor, s':>10}")
    for name, line, train, time_s in cases:
        card = plan(
            line, train, time_s=time_s, certify=True, progress=lambda at: began.update({at: time.perf_counter()})
        )
        seconds, used, floor = (
            time.perf_counter() - began["proving the floor"],
            card.summary.used,
            card.summary.floor_kwh,
        )
        print(f"{name:30}{time_s:9}{used:11.2f}{floor:12.2f}{100 * (used / floor - 1):8.2f}{seconds:10.1f}")


if __name__ == "__main__":
    main()
