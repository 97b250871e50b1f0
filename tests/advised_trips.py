"""Lines, trains and drivers for closed-loop trips, and the judge of a trip. The benchmark uses them too."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np

from coastpoint.common.units import KMH, PERMILLE
from coastpoint.models.readers import read_train, train_from_document
from coastpoint.models.train import Train
from coastpoint.planner import ImpossibleRunError, Settings, plan
from coastpoint.planner.advice.driver import FAULTS, Conditions, SimulatedDriver, with_faults
from coastpoint.planner.advice.guide import Guide, prepare
from coastpoint.planner.planning.plan import plan_run
from coastpoint.planner.planning.run import TEXTBOOK_LINE, TEXTBOOK_TRAIN, read_run
from coastpoint.routes.line import Line, Mark, Station, Steps
from coastpoint.routes.readers import read_line

KINDS = ("written out", "freight", "diesel", "regulated", "passenger", "suburban", "metro", "tram")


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
    "notched, textbook line": lambda: (read_line(TEXTBOOK_LINE), read_train(TEXTBOOK_TRAIN), 14),
    "notched, limits, a stop": lambda: (made_line("a", ROLLING, ((12800, 60),)), read_train(TEXTBOOK_TRAIN), 12),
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


def drawn_train(kind, rng):
    mass_t = 100 * int(rng.integers(20, 42))
    if kind in ("freight", "diesel", "regulated"):
        classes = {"freight": ["VL10", "VL80S"], "diesel": ["2TE116", "2TE10V"], "regulated": ["2ES6"]}
        return freight(str(rng.choice(classes[kind])), mass_t)
    if kind == "passenger":
        coaches = [{"type": "coach", "count": int(rng.integers(10, 19))}]
        return train_from_document({"locomotive": str(rng.choice(["EP2K", "ChS4T"])), "wagons": coaches})
    if kind in ("suburban", "tram"):
        return train_from_document({"locomotive": "ER2" if kind == "suburban" else "T3"})
    return multiple_unit() if kind == "metro" else read_train(TEXTBOOK_TRAIN)


@cache
def drawn_guide(seed):
    """A line and a train of the seed's kind, with a supplement of 8 to 18 %."""
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng([seed, 2])
    length_m, leg_m, steepest, limits = {
        "tram": (3000, 500, 25, [40, 50, 50, 30]),
        "metro": (7000, 1400, 20, [80, 80, 70, 60]),
        "suburban": (12000, 4000, 8, [100, 100, 80, 60]),
        "passenger": (18000, 12000, 8, [120, 120, 100, 60]),
    }.get(kind, (14000, 11000, 7, [80, 80, 70, 60, 40]))
    x = np.unique(np.r_[0, np.round(rng.uniform(0.05, 0.95, 8) * length_m, -1), length_m])
    limit = np.repeat(rng.choice(limits, 5), 2)
    rows = [(at, round(rng.uniform(-steepest, steepest), 1), limit[min(i, 9)]) for i, at in enumerate(x)]
    stops = np.round((np.arange(leg_m, length_m - leg_m / 4, leg_m) - rng.uniform(0, leg_m / 4)), -1)
    line, train = made_line(kind, rows, tuple((at, 30) for at in stops.tolist())), drawn_train(kind, rng)
    return prepare(line, train, plan(line, train, supplement_percent=rng.uniform(8, 18)))


def drawn_conditions(guide, seed, fault=None):
    """The train is up to 10 % off in mass and 15 % in resistance, and loses up to half its supplement at the start."""
    summary = guide.card.summary
    late, mass, drag = np.random.default_rng(seed).uniform((0, 0.9, 0.85), (0.5, 1.1, 1.15)).tolist()
    conditions = Conditions(late * (summary.time_s - summary.fastest_time_s), mass, drag, seed=seed)
    return with_faults(conditions, fault or FAULTS[seed % len(FAULTS)], summary.distance_m, summary.time_s)


@dataclass(frozen=True)
class Outcome:
    arrived: bool
    late_s: float
    overspeed_kmh: float
    short_m: tuple  # of each stop
    overheat_c: float
    power_into_braking_s: float  # the longest into the driver's own braking that power was advised
    withdrawals: int
    orders: int
    brief: int  # orders that lasted under 10 s
    unannounced: int  # orders that were not the next one 5 s before
    unfulfilled: int  # changes that were announced within 30 s, and then gave way to another


def drive(advisor, conditions, interval_s=1.0, fix_of=SimulatedDriver.fix):
    """The driver at the end of the trip, and each advice with how long he had then been braking of his own accord."""
    driver, told = SimulatedDriver(advisor.guide, conditions), []
    while not driver.arrived and driver.time_s < 3 * advisor.guide.card.summary.time_s + 600:
        since = driver.own_braking_since
        told.append((advisor.advise(fix_of(driver)), 0.0 if since is None else driver.time_s - since))
        driver.follow(told[-1][0], interval_s)
    return driver, told


def setting(order):
    if order is None or order.regime is None:
        return None
    own_brake = order.purpose == "locomotive_brake"
    return order.regime, order.notch, order.effort_percent, order.brake_step, own_brake


def judge(guide, driver, told):
    """An order that begins or ends with a stand or a withdrawal is not the advice's own change, and is not judged."""
    advice = [each for each, _ in told]
    spells = [
        list(spell)
        for _, spell in groupby(advice, lambda a: (setting(a), a.regime == "hold" and round(a.target_speed_kmh / 2)))
    ]
    orders = brief = unannounced = unfulfilled = 0
    for before, spell, after in zip(spells, spells[1:], [*spells[2:], None], strict=False):
        if spell[0].regime is None or before[-1].regime is None or before[-1].speed_kmh == 0:
            continue
        orders += 1
        brief += bool(after and after[0].regime and after[0].time_s - spell[0].time_s < 10 - 1e-6)
        earlier = next((a for a in reversed(before) if a.time_s <= spell[0].time_s - 5), before[0])
        unannounced += setting(earlier.next) != setting(spell[0])
        unfulfilled += len({setting(a.next) for a in before if a.next and a.next.in_s < 30} - {setting(spell[0])})
    # A stand at a red signal just beyond a stop that has been made is no overrun of it.
    calling_s = [a.time_s for a in advice if a.reason in ("dwell", "arrived", "overrun")]
    calls = [stop for stop in driver.stops if any(abs(t - stop.time_s) < 10 for t in calling_s)]
    stood, heating = [stop.position_m for stop in calls] or [np.inf], guide.train.heating
    pulling = (s for a, s in told if a.regime == "traction" or (a.regime == "hold" and guide.train.stepless))
    return Outcome(
        driver.arrived,
        driver.stood_s - guide.card.summary.scheduled_time_s,
        driver.overspeed_kmh,
        tuple(min((call.position_m - x for x in stood), key=abs) for call in guide.calls if call.stops),
        driver.peak_rise_c * heating.factor - heating.limit_c if heating else -np.inf,
        max(pulling, default=0.0),
        sum(spell[0].reason == "driver" for spell in spells),
        *(orders, brief, unannounced, unfulfilled),
    )


def excess_percent(guide, driver):
    """Over the best card for the real train, with the same margins, at the trip's own running time."""
    train, time_s = replace(driver.train, makeup=None), driver.stood_s - driver.conditions.late_s
    settings = Settings(margins="strict" if guide.card.summary.margins_kept else None)
    try:
        best = plan_run(read_run(guide.line, train, time_s=time_s), settings=settings, bare=True)
    except ImpossibleRunError:
        best = plan_run(read_run(guide.line, train, fastest=True), settings=settings, bare=True)
    waited = (train.auxiliary_rate + train.idle_rate) * min(driver.conditions.late_s, 3.0) / train.energy.per_unit
    return 100 * (driver.used - waited - best.summary.used) / max(abs(best.summary.used), best.balance.drawn / 2)
