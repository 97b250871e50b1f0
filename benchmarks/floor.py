"""How far each reference card lies above its floor, and what the floor takes to prove."""

import time

from _rows import available

from coastpoint.planner import plan


def main() -> None:
    cases, began = available(), {}
    print(f"{'Floor':30}{'time, s':>9}{'card, kWh':>11}{'floor, kWh':>12}{'gap, %':>8}{'floor, s':>10}")
    for name, line, train, time_s, _ in cases:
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
