"""A second rehearsal of a card's printed rows. It takes the train's curves and the line, and nothing from the solvers.

It moves in steps of time where the planner moves in steps of distance, and its brake fades where the planner's lags.
The driver acts 3 s late, ends a row at its place or its speed, shuts off at the limit, and may brake one step deeper.
"""

from itertools import combinations, product

import numpy as np
from numba import njit

G, KMH, DT, LATE = 9.81, 1 / 3.6, 0.2, 3.0
SPEEDS = np.arange(0, 200, 0.25) * KMH
CELL_M = 2.0
DISTURBANCES = [(1.05, 0.95), (0.9, 1.1), (0.85,), (50.0, -50.0)]  # mass, resistance, air brake, places
COAST, POWER, HOLD, ELECTRIC, AIR, OWN = range(6)
PLACE, SPEED, EITHER, STOP = range(4)
KIND, ENDS, FROM, TO, UNTIL, KEEP, STEP, LOW, HIGH, ABOVE, DOWN_TO, BELOW, WAIT, PULLS, BRAKES, SPARE, OFF = range(17)
LIGHT, HEAVY, SERVICE, LOCOMOTIVE, DYNAMIC, FULL, FULL_A, DYNAMIC_A = range(8)


def cases():
    for chosen in (c for count in range(3) for c in combinations(range(4), count)):
        for values in product(*(DISTURBANCES[i] for i in chosen)):
            case = [1.0, 1.0, 1.0, 0.0]
            for i, value in zip(chosen, values, strict=True):
                case[i] = value
            yield tuple(case)


def faults(card, line, train):
    """Each kind of fault with its worst size and case; empty if the card holds."""
    arrays, found = _arrays(card, line, train), {}
    for case in cases():
        over_kmh, overrun_m, stalled, peak_c, _ = _drive(*arrays, *case)
        too_hot = peak_c * train.heating.factor - train.heating.limit_c if train.heating else 0.0
        sizes = {
            "limit": (over_kmh, 0.5),
            "overrun": (overrun_m, 2.0),
            "stall": (stalled, 0),
            "heating": (too_hot, 0.1),
        }
        for kind, (size, allowed) in sizes.items():
            if size > allowed:
                found[kind] = max(found.get(kind, (0,)), (round(size, 1), case))
    return found


def seconds(card, line, train):
    return _drive(*_arrays(card, line, train), 1.0, 1.0, 1.0, 0.0)[4]


def _on(curve):
    """Effort and current at each speed; nothing outside the curve's own."""
    if curve is None:
        return np.zeros((2, len(SPEEDS)))
    inside = (curve.speed_m_s[0] - 0.07 <= SPEEDS) & (curve.speed_m_s[-1] + 0.07 >= SPEEDS)
    return inside * np.array([np.interp(SPEEDS, curve.speed_m_s, c) for c in (curve.effort_n, curve.current_a)])


def _notch(train, name):
    """Below its speeds he is on the strongest of the earlier notches, and above them on a gentler one."""
    names = [notch.name for notch in train.notches]
    own = train.notches[names.index(name)]
    table = _on(own)
    for earlier in map(_on, train.notches[: names.index(name)]):
        table = np.where((earlier[0] > table[0]) & (own.speed_m_s[0] > SPEEDS), earlier, table)
    for other in map(_on, train.notches):
        gentle = (own.speed_m_s[-1] < SPEEDS) & (other[0] <= own.effort_n[-1]) & (other[0] > table[0])
        table = np.where(gentle, other, table)
    return table


def _power(row, train, strongest):
    if row.regime != "traction":
        return strongest
    if row.notch is not None:
        table = _notch(train, row.notch)
        for name, kmh in reversed(row.via):
            table = np.where(kmh * KMH > SPEEDS, _notch(train, name), table)
        return table
    envelope, share = train.notches[0], (row.effort_percent or 100) / 100
    if row.effort_percent is None or row.current_a is None:
        return _on(envelope) * [[share], [share**envelope.current_exponent]]
    curve = next((g.curve(envelope) for g in train.groupings if g.name == row.grouping), envelope)
    effort, amperes = _on(curve)
    part = np.minimum(np.mean(row.current_a) / np.maximum(amperes, 1), 1)
    return np.array([effort * part ** (1 / curve.current_exponent), amperes * part])


def _row(row):
    kinds = {"coast": COAST, "traction": POWER, "hold": HOLD, "electric_brake": ELECTRIC, "air_brake": AIR}
    anywhere = next(((p.above_kmh, p.to_kmh) for p in row.provisos if p.at_m is None), (0, 0))
    speeds = (*(row.between_kmh or (0, 0)), *anywhere, row.power_below_kmh or 0)
    held = row.held_by or "both"
    return [
        OWN if row.purpose == "locomotive_brake" else kinds[row.regime],
        ["place", "speed", "either", "stop"].index(row.ends),
        *(row.from_m, row.to_m, row.to_kmh * KMH, (row.hold_kmh or 0) * KMH, row.brake_step or 2),
        *(kmh * KMH for kmh in speeds),
        *(row.wait_s or 0, held in ("power", "both"), {"power": 0, "electric_brake": 1}.get(held, 2)),
        row.purpose is None and row.to_kmh < row.from_kmh - 2,
        row.releases,
    ]


def _arrays(card, line, train):
    x = np.arange(0, line.length_m + 1500, CELL_M)
    behind = int(train.length_m / CELL_M) + 1
    along = np.r_[np.zeros(behind), x].clip(0, line.length_m)
    height = np.cumsum(line.gradient.at(along) + train.curve_constant_m * abs(line.curvature.at(along)))
    pull_back = G * train.mass_kg / train.inertia_kg * (height[behind:] - height[:-behind]) / behind
    limit = np.full(len(x), train.max_speed_m_s)
    for steps, tail_m in ((card.route.limits_kmh, train.length_m), (card.route.braking_limits_kmh, 0)):
        for (start, kmh), (end, _) in zip(steps, [*steps[1:], (np.inf, 0)], strict=False):
            under = (x >= start) & (x + CELL_M <= end + tail_m)
            limit[under] = np.minimum(limit[under], kmh * KMH)

    notches = np.array([_on(notch) for notch in train.notches])
    strongest = notches[notches[:, 0].argmax(axis=0), :, np.arange(len(SPEEDS))].T
    brakes, electric, heating = train.brakes, _on(train.electric_brake), train.heating
    own = 0 * SPEEDS if brakes.locomotive_n is None else brakes.locomotive_n.at(SPEEDS)
    forces = [*(train.resistance_n(SPEEDS, powered=p) for p in (True, False)), brakes.at(SPEEDS), own, electric[0]]
    tables = np.array([*(force / train.inertia_kg for force in (*forces, strongest[0])), strongest[1], electric[1]])
    powers = np.array([_power(row, train, strongest) / [[train.inertia_kg], [1]] for row in card.instructions])
    looks = sorted((p.at_m, p.above_kmh * KMH, p.to_kmh * KMH) for r in card.instructions for p in r.provisos if p.at_m)
    stops = [(s.position_m, s.departure_s - s.arrival_s) for s in card.stations if s.stops and s.position_m > 0]
    rules = (
        brakes.preparation_s,
        0.0 if brakes.holds_speed else brakes.release_s,  # such a brake is eased off in good time
        heating.time_constant_s if heating else 1.0,
        heating.initial_rise_c if heating else 0.0,
        train.notches[0].current_exponent,
        brakes.max_deceleration_m_s2,
    )
    return (
        np.array([_row(row) for row in card.instructions], float),
        powers,
        tables,
        np.array([pull_back, limit]),
        np.array([*looks, (np.inf, 0, 0)]),
        np.array(stops),
        np.array([0.0, *(step.share for step in brakes.steps), brakes.steps[-1].share]),
        heating.steady(np.arange(3000.0)) if heating else np.zeros(3000),
        np.array(rules, float),
    )


@njit(cache=False)
def _foresee(tables, track, x, v, air, after_s, until, mass, drag, end_m):
    """With both brakes on after a wait: the worst overspeed, and the place of rest."""
    worst, t = -9.0, 0.0
    while t < 300 and x < end_m and v > until:
        i, cell = int(v / KMH * 4), min(int(x / CELL_M), track.shape[1] - 1)
        worst = max(worst, v - track[1, cell])
        a = (
            -track[0, cell]
            - drag * tables[HEAVY, i]
            - (t >= after_s) * (air * tables[SERVICE, i] + tables[DYNAMIC, i]) / mass
        )
        if v + a * 0.5 <= 0:
            return worst, x + v * v / -a / 2
        x, v, t = x + (v + a * 0.25) * 0.5, min(v + a * 0.5, 54.0), t + 0.5
    return worst, x


@njit(cache=False)
def _drive(rows, powers, tables, track, looks, stops, shares, steady, rules, mass, drag, brake, off_m):
    prepare_s, release_s, warm_s, rise, exponent, hardest = rules[0], rules[1], rules[2], rules[3], rules[4], rules[5]
    x = v = t = over = overrun = peak = cylinder = faded_from = moved_at = 0.0
    row = look = stop = handle = ticks = 0
    next_at = turn_at = extra_at = extra_off = acts_at = deeper_at = np.inf
    extra_to, working, holding, rescued, fresh = -1.0, False, False, False, True
    while stop < len(stops):
        r, mark = rows[row], stops[stop, 0]
        i, cell, kind = int(v / KMH * 4), min(int(x / CELL_M), track.shape[1] - 1), int(rows[row, KIND])
        if fresh:
            working, holding, turn_at = r[HIGH] > 0 and kind == POWER, False, np.inf
        felt = kind != AIR or (t >= acts_at and not fresh) or (fresh and r[SPARE] > 0)
        reached = (v <= r[UNTIL] and felt) if kind >= ELECTRIC else v >= r[UNTIL]
        ended = (r[ENDS] in (PLACE, EITHER) and x >= r[TO] + off_m) or (
            r[ENDS] in (SPEED, EITHER) and reached and not r[KEEP]
        )
        if next_at == np.inf and (
            ended or (kind >= ELECTRIC and v <= 0 and not fresh and r[ENDS] != STOP and not r[HIGH])
        ):
            next_at = t if fresh else t + LATE + r[WAIT]
        fresh = False
        if t >= next_at and row + 1 < len(rows) and rows[row + 1, FROM] < mark - 0.01:
            if r[HIGH] and kind == AIR and working:
                extra_to, extra_at = r[LOW], t
            row, next_at, fresh = row + 1, np.inf, True
            continue

        if r[HIGH]:
            falling = working == (kind != POWER)
            if turn_at == np.inf and ((v <= r[LOW] and felt) if falling else v >= r[HIGH]):
                turn_at = t + LATE
            if t >= turn_at:
                working, turn_at = not working, np.inf
        if extra_to < 0 and r[ABOVE] and v >= r[ABOVE]:
            extra_to, extra_at = r[DOWN_TO], t + LATE
        if x >= looks[look, 0] + off_m:
            if extra_to < 0 and v > looks[look, 1]:
                extra_to, extra_at = looks[look, 2], t + LATE
            look += 1
        if 0 < extra_to >= v and t >= acts_at and extra_off == np.inf:
            extra_off = t + LATE
        if t >= extra_off:
            extra_to, extra_off = -1.0, np.inf
        stopping, air = r[ENDS] == STOP, shares[int(r[STEP])] * brake * (kind == AIR)
        if stopping and not working:
            wait_s = (prepare_s if not handle else 0.0) * (kind == AIR) + 1.0
            worst, rest_m = _foresee(tables, track, x, v, air, wait_s, -1.0, mass, drag, mark + 9)
            working = rest_m > mark - 1 or worst > 0.05 or v <= 0
        on = working or not (r[HIGH] or stopping)
        ticks += 1
        if ticks % 5 == 0 and deeper_at == np.inf:
            until = -1.0 if stopping else extra_to if extra_to >= 0 else r[LOW] if r[HIGH] else r[UNTIL]
            if handle and t >= acts_at:
                worst, rest_m = _foresee(tables, track, x, v, shares[handle] * brake, 0.0, until, mass, drag, mark + 9)
                if worst > 0.05 or rest_m > mark + 0.5:
                    deeper_at = t + LATE + prepare_s / 2
            elif not handle and extra_to < 0 and on and (kind >= ELECTRIC or (r[KEEP] and r[BRAKES])) and kind != AIR:
                end_m = mark + 9 if stopping else min(r[TO] + off_m, x + 45 * v)
                worst, rest_m = _foresee(tables, track, x, v, 0.0, 0.0, until * (kind >= ELECTRIC), mass, drag, end_m)
                if worst > 0.05 or rest_m > mark + 0.5:
                    extra_to, extra_at = 0.0 if stopping else max(v - 8 * KMH, v / 2), t + LATE

        step = int(r[STEP]) if kind == AIR and (on or (stopping and handle and not r[OFF])) else 0
        step = max(step, 1) if extra_to >= 0 and t >= extra_at else step
        deeper_at = deeper_at if step else np.inf
        step += step > 0 and t >= deeper_at
        if step and not handle:
            acts_at = t + prepare_s
        elif handle and not step:
            acts_at, faded_from = np.inf, cylinder
        handle = step
        cylinder = shares[handle] if t >= acts_at else max(cylinder - faded_from * DT / max(release_s, DT), 0.0)

        rescued = r[BELOW] > 0 and (v <= r[BELOW] or (rescued and v < 1.5 * r[BELOW]))
        holding = holding or kind == HOLD or (r[KEEP] > 0 and v >= r[KEEP])
        free, amperes = -track[0, cell] - drag * tables[HEAVY, i], 0.0
        driven, wanted = -track[0, cell] - drag * tables[LIGHT, i], ((r[KEEP] if holding else track[1, cell]) - v) / 1.0
        a, dynamic = free, tables[DYNAMIC, i] / mass
        if handle or cylinder > 0:
            a -= cylinder * brake * tables[SERVICE, i] / mass + dynamic * (t >= acts_at or cylinder > faded_from / 2)
            a = max(a, min(-hardest * max(cylinder, 1.0), free))
            amperes = tables[DYNAMIC_A, i] * (t >= acts_at)
        if not handle and cylinder <= faded_from / 2:
            lag = a - free
            if rescued or (kind == POWER and on and not holding) or (holding and r[PULLS] and wanted > free):
                full, amperes = (
                    (tables[FULL, i], tables[FULL_A, i])
                    if rescued or holding
                    else (powers[row, 0, i], powers[row, 1, i])
                )
                share = min(max(wanted - driven, 0.0) * mass / full, 1.0) if full > 0 else 0.0
                a, amperes = (driven + share * full / mass if share else free) + lag, amperes * share**exponent
            elif (kind == ELECTRIC and on) or (holding and r[BRAKES] and wanted < free):
                share = 1.0 if kind == ELECTRIC else min(max(driven - wanted, 0.0) / max(dynamic, 1e-9), 1.0)
                a, amperes = (
                    max(driven - share * dynamic, min(-hardest, free)) + lag,
                    tables[DYNAMIC_A, i] * share**exponent,
                )
                a = max(wanted, a - brake * tables[SERVICE, i] / mass) if holding and r[BRAKES] == 2 else a
            elif kind == OWN and on:
                a -= brake * tables[LOCOMOTIVE, i] / mass
        was, v = v, max(v + a * DT, 0.0)
        x, t = x + (v + was) / 2 * DT, t + DT
        rise += (steady[int(amperes)] - rise) * DT / warm_s
        over, peak = max(over, (v - track[1, min(int(x / CELL_M), track.shape[1] - 1)]) / KMH), max(peak, rise)
        moved_at = t if v > 0 or cylinder > 0 or (r[WAIT] and t < next_at) else moved_at
        if (v <= 0 and (stopping or extra_to == 0)) or x > mark + 1000:
            overrun, t = max(overrun, x - mark), t + max(mark - x, 0.0) / (10 * KMH) + stops[stop, 1]
            rise *= np.exp(-stops[stop, 1] / warm_s)
            while row + 1 < len(rows) and rows[row, FROM] < mark - 0.01:
                row += 1
            x, v, stop, handle, cylinder, faded_from, moved_at, fresh = mark, 0.0, stop + 1, 0, 0.0, 0.0, t, True
            next_at = acts_at = deeper_at = extra_off = np.inf
            extra_to = -1.0
        elif t > moved_at + 15 or t > 1e5:
            return over, overrun, x, peak, t
    return over, overrun, 0.0, peak, t
