"""A simulated train. It reads the line and the train's own curves, steps in time, and uses no solver."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.units import KMH
from ...models.train import Curve, Resistance, Train
from ...routes.line import Line

METRES, SPEED_STEP = 5.0, 0.1  # of its own tables
HOLD_S = 1.5  # a driver closes a gap to the speed to hold in about this time
BEYOND_M = 1500.0  # of track past the end, for an overrun
LESS_EFFORT = 5 / 6


class Controls(NamedTuple):
    regime: str  # as on a card, or "locomotive_brake"
    notch: str | None = None
    share: float = 1.0  # of a stepless drive's effort
    hold_m_s: float = 0.0
    step: int = 0  # of the air brake


class Stop(NamedTuple):
    time_s: float
    position_m: float


def real_train(train: Train, mass: float, resistance: float) -> Train:
    """With these factors on its mass and on its resistance per tonne."""
    drag = mass * resistance

    def scaled(r: Resistance) -> Resistance:
        return replace(r, a_n=r.a_n * drag, b_n_s_m=r.b_n_s_m * drag, c_n_s2_m2=r.c_n_s2_m2 * drag)

    return replace(
        train,
        mass_kg=train.mass_kg * mass,
        inertia_kg=train.inertia_kg * mass,
        powered_resistance=scaled(train.powered_resistance),
        coasting_resistance=scaled(train.coasting_resistance),
        with_banker=train.with_banker and real_train(train.with_banker, mass, resistance),
    )


class _Forces:
    """One kind of place, as lists over speed, per kilogram of inertia."""

    def __init__(self, train: Train) -> None:
        self.train, v = train, np.arange(0, train.max_speed_m_s + 25, SPEED_STEP)
        self._speeds, brakes = v, train.brakes
        self.drag = [(train.resistance_n(v, powered=on) / train.inertia_kg).tolist() for on in (False, True)]
        self.shoes = (brakes.at(v) / train.inertia_kg).tolist()
        self.own = ((brakes.locomotive_n.at(v) if brakes.locomotive_n else 0 * v) / train.inertia_kg).tolist()
        self.notches = {notch.name: self._tabled(notch) for notch in train.notches}
        self.electric = train.electric_brake and self._tabled(train.electric_brake)

    def _tabled(self, curve: Curve) -> list[tuple[float, float, float, Curve] | None]:
        """Force, rate and current; None outside its range."""
        v = self._speeds
        columns = [np.interp(v, curve.speed_m_s, c).tolist() for c in (curve.effort_n, curve.rate, curve.current_a)]
        inside = (v > curve.speed_m_s[0] - SPEED_STEP) & (v < curve.speed_m_s[-1] + SPEED_STEP)
        rows = zip(*columns, inside.tolist(), strict=True)
        return [(f / self.train.inertia_kg, rate, amps, curve) if exists else None for f, rate, amps, exists in rows]


class Plant:
    def __init__(self, line: Line, train: Train, brake_factor: float = 1.0, notch_less: bool = False) -> None:
        self.line, self.train, self._brake_factor, self._notch_less = line, train, brake_factor, notch_less
        self.time_s = self.position_m = self.speed_m_s = 0.0
        self.stood_s = 0.0  # when the train last came to rest, or now if it moves
        self.overspeed_kmh = -math.inf  # the most by which it has been over a limit
        self.rise_c = self.peak_rise_c = train.heating.initial_rise_c if train.heating else 0.0
        self.stops: list[Stop] = []
        self.controls = Controls("coast")
        self._used = self._used_moving = 0.0
        self._handle = 0.0  # the strength that the air brake is set to
        self._air: list[tuple[float, float, float]] = []  # changes of its strength, each from a time to a time
        self._retarding = self._blended = False  # the electric brake is on, and was so before the air brake
        self._lay_track()

    def _lay_track(self) -> None:
        line, train = self.line, self.train
        x = np.arange(0.0, line.length_m + BEYOND_M, METRES)
        under = x[:, None] + METRES / 2 - np.linspace(0, train.length_m, 1 + int(train.length_m // 10))
        self._slopes = line.gradient.at(under).mean(axis=1).tolist()
        self._curves = (train.curve_constant_m * line.curvature.at(under).mean(axis=1)).tolist()
        limit = line.limit_for(train.categories)
        self._limits = list(
            zip(limit.starts.tolist(), [*limit.starts[1:].tolist(), math.inf], limit.values.tolist(), strict=True)
        )
        tunnel, banked, self._dead = np.ones(len(x)), np.zeros(len(x)), np.zeros(len(x), bool)
        for mark in line.marks:
            tunnel[(mark.kind == "tunnel") & (mark.from_m <= x) & (x < mark.to_m)] = mark.factor
            if mark.kind in ("neutral", "unpowered") and not train.energy.diesel:
                self._dead |= (mark.from_m <= x) & (x + METRES <= mark.to_m + train.locomotive_length_m)
        for start, end in train.banked_m:
            banked[(start <= x) & (x < end)] = 1
        adhesion = np.round(train.adhesion_factor(line.curvature.at(x)), 2)
        places, index = np.unique(np.c_[adhesion, tunnel, banked], axis=0, return_inverse=True)
        kinds = [_Forces(train.local(adhesion=a, tunnel=t, banked=bool(b))) for a, t, b in places.tolist()]
        self._forces = [kinds[i] for i in index.ravel().tolist()]

    @property
    def used(self) -> float:
        """kWh, or kg of fuel, up to the last moment at which the train moved."""
        return self._used_moving / self.train.energy.per_unit

    @property
    def brake_acts(self) -> bool:
        return self.controls.step > 0 and self._air_strength() >= self._handle / 2

    def _cell(self) -> int:
        return min(int(self.position_m / METRES), len(self._slopes) - 1)

    def service_m_s2(self) -> float:
        """What the second step gives here, the way that this driver brakes."""
        cell, brakes = self._cell(), self.train.brakes
        shoes = self._forces[cell].shoes[int(self.speed_m_s / SPEED_STEP)] + 9.3 * min(self._slopes[cell], 0.0)
        return max(self._brake_factor * min(shoes, brakes.max_deceleration_m_s2), 0.02)

    def safe_speed_m_s(self) -> float:
        """From which a careful driver keeps the limits and stops ahead."""
        x, slowing = self.position_m + self.speed_m_s * (self.train.brakes.preparation_s + 4), self.service_m_s2()
        ends = [*(stop.position_m for stop in self.line.stops), self.line.length_m]
        ahead = [(start, v - 1.0) for start, end, v in self._limits if end + self.train.length_m > self.position_m]
        ahead += [(end - 20, 0.0) for end in ends if end > self.position_m + 20]
        return min(math.sqrt(v * v + 1.2 * slowing * max(start - x, 0.0)) for start, v in ahead)

    def strongest_notch(self) -> str | None:
        rows = {name: table[int(self.speed_m_s / SPEED_STEP)] for name, table in self._forces[0].notches.items()}
        return max(rows, key=lambda name: (rows[name] or (0.0,))[0])

    def set(self, controls: Controls) -> None:
        """Each step builds up around the preparation time, and a release fades evenly."""
        brakes, t, was = self.train.brakes, self.time_s, self.controls
        if controls.step != was.step:
            wanted = (brakes.steps[controls.step - 1].share if brakes.steps else 1.0) * (controls.step > 0)
            self._blended = self._blended if was.step else self._retarding
            if self.speed_m_s == 0 or (was.regime == "hold" and brakes.holds_speed):
                self._air = [(wanted, t, t)]
            elif wanted > self._handle:
                delay_s = float(brakes.preparation_on(self._slopes[self._cell()], self.speed_m_s))
                self._air.append((wanted - self._handle, t + delay_s / 2, t + 1.5 * delay_s))
            else:
                now = self._air_strength()
                self._air = [(now, t, t), (wanted - now, t, t + brakes.release_s)]
            self._handle = wanted
        self.controls = controls

    def _air_strength(self, ahead_s: float = 0.0) -> float:
        t = self.time_s + ahead_s
        shares = (by * (1.0 if t >= to_s else max(t - from_s, 0) / (to_s - from_s)) for by, from_s, to_s in self._air)
        return max(sum(shares), 0.0)

    def step(self, dt: float) -> None:
        v, x = self.speed_m_s, self.position_m
        a, rate, heat = self._response(x, v, dt / 2)
        if v + a * dt > 0:
            a, rate, heat = self._response(x + v * dt / 2, v + a * dt / 2, dt / 2)
        moving_s = dt if v + a * dt >= 0 else v / -a
        self.position_m += (v + a * moving_s / 2) * moving_s
        self.speed_m_s, self._used = max(v + a * dt, 0.0), self._used + rate * dt
        if v > 0 or self.speed_m_s > 0:
            self.stood_s, self._used_moving = self.time_s + moving_s, self._used
            self.stops += [Stop(self.stood_s, self.position_m)] * (self.speed_m_s == 0)
        self.time_s += dt
        for start, end, limit in self._limits:
            if start <= self.position_m and x < end + self.train.length_m:
                first, last = max(start, x), min(end + self.train.length_m, self.position_m)
                fastest = math.sqrt(max(v * v + 2 * a * ((last if a > 0 else first) - x), 0.0))
                self.overspeed_kmh = max(self.overspeed_kmh, (fastest - min(limit, self.train.max_speed_m_s)) / KMH)
        if (heating := self.train.heating) is not None:
            self.rise_c += (heat - self.rise_c) * -math.expm1(-dt / heating.time_constant_s)
            self.peak_rise_c = max(self.peak_rise_c, self.rise_c)

    def _response(self, x: float, v: float, ahead_s: float) -> tuple[float, float, float]:
        """The acceleration, the rate of use and the steady temperature rise under the present controls."""
        cell, i, controls = min(int(x / METRES), len(self._slopes) - 1), round(v / SPEED_STEP), self.controls
        forces, regime, air = self._forces[cell], controls.regime, self._air_strength(ahead_s) * self._brake_factor
        train, brakes = forces.train, forces.train.brakes
        powered = regime in ("traction", "electric_brake") or (regime == "hold" and train.stepless)
        free = -forces.drag[powered][i] - (self._slopes[cell] + self._curves[cell]) * train.weight_n / train.inertia_kg
        room = max(brakes.max_deceleration_m_s2 + free, 0.0) * (self._brake_factor if controls.step else 1.0)
        wanted = {"traction": math.inf, "electric_brake": -room}.get(regime, 0.0)
        if regime == "hold":
            wanted = max(min((controls.hold_m_s - v) / HOLD_S - free, math.inf if train.stepless else 0.0), -room)
        row, most = None, 1.0
        if wanted > 0:
            row, most = (
                self._notch(forces, i),
                controls.share * (LESS_EFFORT if self._notch_less and train.stepless and regime != "hold" else 1.0),
            )
        elif forces.electric and v > 0 and (wanted < 0 or controls.step):
            row = forces.electric[i]
            wanted, most = (
                (-room, 1.0 if self._blended else min(air / max(self._handle, 1e-9), 1.0))
                if controls.step
                else (wanted, 1.0)
            )
        force, rate, heat = 0.0, train.idle_rate, 0.0
        if row and not self._dead[cell]:
            share = min(abs(wanted) / max(row[0], 1e-9), most)
            force, rate = (
                math.copysign(row[0] * share, wanted),
                rate + share * (row[1] - train.idle_rate * (wanted > 0)),
            )
            if train.heating:
                heat = float(train.heating.steady(row[2] * share ** row[3].current_exponent)) * row[3].heat_factor
        self._retarding = force < 0
        if regime == "hold" and brakes.holds_speed and wanted < force:
            force = max(wanted, force - forces.shoes[i])
        if air:
            force = max(force - air * forces.shoes[i], min(force, -room))
        force -= forces.own[i] * (regime == "locomotive_brake")
        return free + force, rate + train.auxiliary_rate, heat

    def _notch(self, forces: _Forces, i: int) -> tuple[float, float, float, Curve] | None:
        """The notch that is set. Outside its speed range, the one nearest in effort that exists at this speed."""
        tables = forces.notches
        table = tables.get(self.controls.notch or "") or next(iter(tables.values()))
        if table[i] and not self._notch_less:
            return table[i]
        usable = [row for other in tables.values() if (row := other[i])]
        nearest = 0.0 if table[i] else min((abs(j - i), row[0]) for j, row in enumerate(table) if row)[1]
        row = table[i] or min(usable, key=lambda row: abs(row[0] - nearest), default=None)
        if row and self._notch_less and row[3].running:
            return max(
                (other for other in usable if other[0] < row[0] and other[3].running),
                key=lambda other: other[0],
                default=row,
            )
        return row
