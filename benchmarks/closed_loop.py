"""Seeded trips of a simulated driver under advice, beside the same driver on the fixed card.

The train is up to 10 % off in mass and 15 % in resistance, and leaves up to 2 minutes late. The driver reacts in 3 s,
and the fixes are noisy and come every 1 or 2 s. The yardstick is the card planned for the real train and the time
that is really left, or its fastest run where that time cannot be kept.

`closed_loop.py N FIRST` makes N trips of each case, from seed FIRST. The advisor was tuned on seeds below 100.
"""

import sys
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from coastpoint.common.units import KMH, PERMILLE
from coastpoint.models.readers import read_train, train_from_document
from coastpoint.models.train import Train
from coastpoint.planner import Advisor, Card, ImpossibleRunError, plan
from coastpoint.planner.advice.driver import Conditions, SimulatedDriver, real_train
from coastpoint.planner.advice.guide import Guide, prepare
from coastpoint.planner.planning.run import EXAMPLE_LINE, EXAMPLE_TRAIN
from coastpoint.routes.line import Line, Mark, Station, Steps
from coastpoint.routes.readers import read_line
from coastpoint.solvers.advisory.aim import Aim
from coastpoint.solvers.advisory.guard import WINDOW_M, Care, draw_curves, govern
from coastpoint.solvers.advisory.rollout import STEP
from coastpoint.solvers.formulation import layout as at

ON_TIME_S, ENERGY_PERCENT = 15.0, 3.0
ROW = "{:25}{:>7}{:>11}{:>10}{:>12}{:>10}{:>12}{:>9}"


def made_line(name: str, rows: list[tuple[float, float, float]], stops: tuple = (), marks: tuple = ()) -> Line:
    """From rows of (position in m, ‰, km/h); the last marks the end."""
    x, grade, limit = np.array(rows, float).T
    straight = Steps(np.zeros(1), np.zeros(1))
    stations = tuple(Station(f"S{i}", position, dwell) for i, (position, dwell) in enumerate(stops, 1))
    gradient, limits = Steps(x[:-1], grade[:-1] * PERMILLE), Steps(x[:-1], limit[:-1] * KMH)
    return Line(name, x[-1], gradient, straight, limits, stations, marks=marks)


def freight(locomotive: str, mass_t: float, **more: object) -> Train:
    wagons = [{"type": "gondola", "mass_t": 80}]
    return train_from_document(
        {"locomotive": {"class": locomotive, **more}, "consist_mass_t": mass_t, "wagons": wagons}
    )


def multiple_unit() -> Train:
    speeds = [0, 40, 50, 60, 70, 85, 100, 120, 140]
    effort = [min(200.0, 8000 / max(v, 1)) for v in speeds]
    motors = {"speed_kmh": speeds, "effort_kn": effort}
    unit = {
        "multiple_unit": True,
        "stepless": True,
        "mass_t": 280,
        "length_m": 130,
        "max_speed_kmh": 140,
        "auxiliary_kw": 60,
        "resistance_n_per_kn": [1.3, 0.008, 0.00027],
        "notches": [{"name": "full", **motors, "efficiency": 0.86}],
        "electric_brake": {**motors, "effort_kn": [min(f, 130.0) for f in effort], "efficiency": 0.7},
    }
    return train_from_document({"brakes": {"service_force_kn": 150, "max_deceleration_m_s2": 0.7}, "locomotive": unit})


ROLLING = [(0, 0, 60), (1500, 4, 80), (4500, -3, 80), (7000, 6, 80), (9000, 1, 40), (9600, -5, 80), (12500, 2, 70)]
ROLLING += [(15000, -2, 80), (18000, 0, 80)]
DESCENT = [(0, 0, 70), (2500, 5, 70), (5000, -2, 70), (6000, -10, 70), (12000, 0, 70), (14000, 3, 60), (16000, 0, 70)]
DESCENT += [(19000, 0, 70)]
REGIONAL = [(0, 0, 80), (1000, 6, 140), (6000, -8, 140), (9000, 0, 100), (10500, 3, 120), (15000, -12, 120)]
REGIONAL += [(18000, 9, 140), (23000, 0, 60), (24000, 0, 60)]
RULES = (Mark("brake_test", 5500, 5500), Mark("neutral", 13000, 13200))

CASES = {  # a line, a train and the supplement in percent
    "notched, textbook line": lambda: (read_line(EXAMPLE_LINE), read_train(EXAMPLE_TRAIN), 14),
    "notched, limits, a stop": lambda: (made_line("a", ROLLING, ((12800, 60),)), read_train(EXAMPLE_TRAIN), 12),
    "stepless, two stops": lambda: (made_line("b", REGIONAL, ((9800, 45), (17500, 30))), multiple_unit(), 14),
    "diesel, limits": lambda: (made_line("a", ROLLING), freight("2TE116", 3000), 12),
    "air-brake cycles, rules": lambda: (
        made_line("c", DESCENT, marks=RULES),
        freight("VL80S", 3600, electric_brake=False),
        12,
    ),
}


@cache
def guide_of(case: str) -> Guide:
    line, train, supplement = CASES[case]()
    return prepare(line, train, plan(line, train, supplement_percent=supplement))


class FixedCard(Advisor):
    """The card's regime at each place. The driver still brakes for limits and stops, and pulls rather than stall."""

    def _choose(self, care: Care, aim: Aim) -> None:
        guide, s = self.guide, self._state[0]
        segments, trace = guide.card.segments, guide.card.trace
        i = max(bisect_right(segments, max(s["x"], aim.served_m), key=lambda segment: segment.from_m) - 1, 0)
        while segments[i].leads_on:
            i += 1
        segment, notches = segments[i], [notch.name for notch in guide.train.notches]
        pulling = at.FULL_POWER if guide.train.stepless else max(guide.rig.choices, key=lambda mode: self._force(mode))
        wish = at.COAST
        if segment.regime == "traction" and guide.train.stepless:
            wish = at.PULL_FAN + round(at.FAN * (segment.effort_percent or 100) / 100)
        elif segment.regime == "traction":
            wish = at.FIRST_NOTCH + notches.index(segment.notch)
        elif segment.regime == "hold":
            wish = at.HOLD_PULL if segment.held_by in ("power", "both") else guide.rig.braked_hold
        elif segment.regime == "electric_brake":
            wish = at.ELECTRIC
        k = bisect_right(trace.position_m, s["x"], hi=len(trace.position_m) - 1)
        if segment.regime != "traction" and s["v"] < trace.speed_kmh[k] * KMH / 2:
            wish = pulling
        grid = self._course.grid
        s["node"] = np.searchsorted(grid["x"][1:-1], min(s["x"], care.stop_m - 0.01), "right")
        draw_curves(guide.rig, grid, care, int(s["node"]), WINDOW_M, float(s["tested"]), self._curves)
        govern(guide.rig, grid, self._curves, care, self._tracker.belief, s, int(wish), segment.from_kmh * KMH)
        self._contest.steps[0, 0], self._contest.tallies["steps"] = s[list(STEP.names)].tolist(), 1

    def _force(self, mode: int) -> float:
        rig, v = self.guide.rig, self._tracker.v
        usable = rig.modes["low"][mode] <= v * v / 2 <= rig.modes["high"][mode]
        return rig.tables[0, mode, int(v / at.SPEED_STEP), at.FORCE] if usable else -np.inf


@dataclass(frozen=True)
class Outcome:
    possible: bool  # the real train could still be on time
    late_s: float  # against the schedule, or the fastest run where that is later
    excess_percent: float
    overspeed_kmh: float
    short_m: tuple[float, ...]  # of each stop
    overheat_c: float
    changes: int


def drive(advisor: Advisor, conditions: Conditions, interval_s: float) -> SimulatedDriver:
    driver = SimulatedDriver(advisor.guide, conditions)
    while not driver.arrived and driver.time_s < 3 * advisor.guide.card.summary.time_s:
        driver.follow(advisor.advise(driver.fix()), interval_s)
    return driver


def draw(seed: int) -> tuple[Conditions, float]:
    """The conditions of a trip, and the seconds between its fixes."""
    late, mass, drag = np.random.default_rng(seed).uniform((0, 0.9, 0.85), (120, 1.1, 1.15)).tolist()
    return Conditions(late, mass, drag, seed=seed), 1.0 + seed % 2


def truth(guide: Guide, conditions: Conditions) -> tuple[Card, bool]:
    train = replace(real_train(guide.train, conditions), makeup=None)
    try:
        return plan(guide.line, train, time_s=guide.card.summary.scheduled_time_s - conditions.late_s), True
    except ImpossibleRunError:
        return plan(guide.line, train, fastest=True), False


def judge(guide: Guide, driver: SimulatedDriver, best: Card, possible: bool) -> Outcome:
    stood = [stop.position_m for stop in driver.stops] or [np.inf]
    heating = guide.train.heating
    return Outcome(
        possible,
        driver.stood_s - driver.conditions.late_s - best.summary.time_s,
        100 * (driver.used / best.summary.used - 1),
        driver.overspeed_kmh,
        tuple(min((call.position_m - x for x in stood), key=abs) for call in guide.calls if call.stops),
        driver.peak_rise_c * heating.factor - heating.limit_c if heating else -np.inf,
        len(driver.moves),
    )


def report(name: str, outcomes: list[Outcome]) -> None:
    late, excess = (np.array([getattr(o, field) for o in outcomes]) for field in ("late_s", "excess_percent"))
    possible, short = np.array([o.possible for o in outcomes]), [m for o in outcomes for m in o.short_m]
    cells = (
        sum(o.overspeed_kmh > 0 for o in outcomes),
        f"{min(short):.0f} to {max(short):.0f}",
        f"{(abs(late[possible]) <= ON_TIME_S).sum()} of {possible.sum()}",
        f"{late.mean():.0f}, {late.max():.0f}",
        f"{(excess <= ENERGY_PERCENT).sum()} of {len(excess)}",
        f"{excess.mean():.1f}, {excess.max():.1f}",
        f"{np.mean([o.changes for o in outcomes]):.0f}",
    )
    print(ROW.format(name, *cells), flush=True)


def main() -> None:
    trips = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 800
    print(ROW.format("", "over a", "short of", "within", "late, s", "within", "energy, %", "changes"))
    print(ROW.format("", "limit", "stops, m", "15 s", "mean, most", "3 %", "mean, most", "a trip"))
    totals: dict[str, list[Outcome]] = {"advice": [], "fixed card": []}
    own_time: list[float] = []
    for number, case in enumerate(CASES):
        guide = guide_of(case)
        scheduled_s = guide.card.summary.scheduled_time_s
        for seed in range(1000 * number + first, 1000 * number + first + trips):
            conditions, interval_s = draw(seed)
            best = truth(guide, conditions)
            for outcomes, kind in zip(totals.values(), (Advisor, FixedCard), strict=True):
                driver = drive(kind(guide), conditions, interval_s)
                outcomes.append(judge(guide, driver, *best))
                if kind is Advisor:
                    as_late = replace(conditions, late_s=conditions.late_s - driver.stood_s + scheduled_s)
                    own_time.append(100 * (driver.used / truth(guide, as_late)[0].summary.used - 1))
        report(case, totals["advice"][-trips:])
        report("  on the fixed card", totals["fixed card"][-trips:])
    for name, outcomes in totals.items():
        report(f"all, {name}", outcomes)
    print(
        f"Against the plan for each advised trip's own running time: {np.mean(own_time):+.1f} % on average, "
        f"{max(own_time):+.1f} % at most, {sum(x <= ENERGY_PERCENT for x in own_time)} of {len(own_time)} within 3 %."
    )
    print(f"Hottest motors under advice: {max(o.overheat_c for o in totals['advice']):+.1f} °C against the limit.")


if __name__ == "__main__":
    main()
