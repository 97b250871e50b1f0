"""Our cards for a 2ES6 on the real 200 km line, with all its rules, against the card that its depot issued."""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
from _rows import DATA, REAL_LINE

from coastpoint.planner import Card, plan
from coastpoint.routes.readers import read_line

MASSES_T = (2500, 6300, 8000)
STEP_M = 10.0
SHOWN = 3


def our_power(card: Card, x: np.ndarray) -> np.ndarray:
    on = np.array([s.regime == "traction" or s.held_by in ("power", "both") for s in card.segments])
    return on[np.searchsorted([s.from_m for s in card.segments], x, "right") - 1]


def their_power(mass_t: int, km: np.ndarray) -> np.ndarray:
    on = np.zeros(len(km), bool)
    with (REAL_LINE / "regime_card_2es6.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if int(row["train_mass_t"]) == mass_t and row["mode"] == "traction":
                on |= (km <= float(row["km_start"])) & (km > float(row["km_end"]))
    return on


def main() -> None:
    if not DATA.is_dir():
        print("Without ../shared, the comparison with the depot's card is skipped.")
        return
    line = read_line(REAL_LINE)
    x = np.arange(STEP_M / 2, line.length_m, STEP_M)
    km = np.array([line.chainage.km(position) for position in x])
    with tempfile.TemporaryDirectory() as folder:
        train = Path(folder) / "2es6.toml"
        train.write_text(
            f"locomotive = {{ tables = '{DATA / 'locomotives' / 'electric'}', class = '2ES6' }}\n"
            "consist_mass_t = 6300\nwagons = [{ type = 'gondola', mass_t = 90 }]\n",
            "utf-8",
        )
        plan()
        for mass_t in MASSES_T:
            began = time.perf_counter()
            card = plan(line, train, mass_t=mass_t)
            seconds, summary = time.perf_counter() - began, card.summary
            ours, theirs = our_power(card, x), their_power(mass_t, km)
            print(
                f"{mass_t} t: {summary.time_s:.0f} s, {summary.per_10k_tkm:.1f} kWh per 10⁴ t·km, {summary.instructions} "
                f"instructions, peak {summary.peak_temperature_rise_c:.0f} °C, planned in {seconds:.1f} s\n"
                f"  power on: ours {ours.mean():.0%}, the depot's {theirs.mean():.0%}; agreement {(ours == theirs).mean():.1%}; "
                f"only ours {(ours & ~theirs).mean():.1%}, only the depot's {(theirs & ~ours).mean():.1%}"
            )
            difference = ours.astype(int) - theirs
            stretches = [
                s for s in np.split(np.arange(len(x)), np.flatnonzero(np.diff(difference)) + 1) if difference[s[0]]
            ]
            for stretch in sorted(stretches, key=len, reverse=True)[:SHOWN]:
                first, last = stretch[[0, -1]]
                speeds = np.interp(x[[first, last]], card.trace.position_m, card.trace.speed_kmh)
                print(
                    f"  km {km[first]:.1f} to {km[last]:.1f}: only {'we pull' if ours[first] else 'the depot pulls'}; "
                    f"{1e3 * line.gradient.at(x[stretch]).mean():+.1f} ‰, we go from {speeds[0]:.0f} to {speeds[1]:.0f} km/h, "
                    f"lowest limit in the next 3 km {3.6 * line.limit.at(x[last] + np.arange(0, 3000, 50)).min():.0f}"
                )


if __name__ == "__main__":
    main()
