"""What a trip used, from the best source that its log has.

From the weakest to the strongest: the speed, the notch, the motors, line voltage and current, power, the meter.
Each fills in wherever a stronger one has no data.
"""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...common.files import fold
from ...common.units import Array
from ...models.energy import line_power_w
from ...models.train import Train
from .brakes import BrakeRecord
from .draw import Draw, NotchShares, draw_for
from .forces import Forces
from .logs.log import Fault, Log, Mask
from .logs.motors import Drive, Imbalance, disagreements, imbalance, motor_efforts
from .logs.series import midpoints, running_total
from .logs.speeds import longest_step_s
from .meter import by_column, by_hand, counter_of

Source = Literal["gnss", "position", "speed", "notch", "motors", "voltage_current", "power", "meter", "sheet"]

_NO_POWER = re.compile(
    r"|0+([.,]0*)?|-+|—|-\d+([.,]0*)?|n|off|idle|neutral|none|hold|stop|dwell|(coast|выбег|вибіг|хх).*|.*(brak|торм|гальм|regen|рекуп).*"
    r"|[btт]-?\d+"
)
_IN_LATIN = (("оп", "wf"), ("ош", "wf"), ("пуск", "start"), ("с", "s"), ("п", "p"))  # groupings and weak field
_OFF, _UNKNOWN = -1, -2
_LEAST_COVER = 0.5  # of the time in motion; a channel with less is not the trip's source
_DISAGREEMENT = 0.1  # of the gross consumption


@dataclass(eq=False)
class Consumption:
    draw: Draw  # as the train's tables account for it
    used: Array  # in each step, as measured where it was
    source: Source
    estimates: dict[Source, float]  # the total by each source, in J or kg
    readings_s: Array | None = None  # the times at which `used` is tied to a measurement
    reading_step: float = 0.0  # the meter's resolution
    notches: NotchShares | None = None
    imbalance: Imbalance | None = None
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    brakes: BrakeRecord = field(default_factory=BrakeRecord)
    layover: float = 0.0  # what a dump's meter counted since the trip before; not in `used`

    @property
    def by_motors(self) -> bool:
        return "motors" in self.estimates

    @property
    def is_read_often(self) -> bool:
        """Whether the measurements show where in the trip the energy was drawn."""
        readings = self.readings_s
        return readings is not None and readings.size > 10 and float(np.median(np.diff(readings))) < 40.0

    def adopt(self, source: Source, used: Array, draw: Draw | None = None) -> None:
        self.source, self.used, self.draw = source, used, draw or self.draw
        self.estimates[source] = float(used.sum())


def consumption(
    log: Log,
    train: Train,
    forces: Forces,
    brakes: BrakeRecord,
    drive: Drive,
    power_factor: float = 1.0,
    metered: float | None = None,
) -> Consumption:
    """`metered` is the total between two readings taken by hand, in J or kg."""
    source = "speed" if log.speed_m_s is not None else "position" if log.latitude_deg is None else "gnss"
    draw = draw_for(forces)
    result = Consumption(draw, draw.used, source, {source: float(draw.used.sum())}, brakes=brakes)
    _add_notch(result, log, train, forces)
    _add_motors(result, log, forces, drive)
    _add_line_power(result, log, train, forces, power_factor)
    _add_meter(result, log, train, forces, metered)

    by_motion, best = result.estimates[source], result.estimates[result.source]
    if abs(best - by_motion) > _DISAGREEMENT * draw.gross:
        result.notes.append(
            f"The log shows {100 * (best - by_motion) / draw.gross:+.0f} % against what its motion needs with this "
            "train on this line. Check the mass, the units and the train file before blaming the driving."
        )
    if result.source == source and not train.stepless:
        result.notes.append("The notches were guessed from the effort, so drive and rheostat losses are estimates.")
    if result.source in (source, "notch") and result.draw.regenerated.any():
        result.notes.append("The log does not show regeneration; the electric brake was taken to work first.")
    return result


class _Resampler:
    """Carries a channel from the log's own samples to the steps of the motion."""

    def __init__(self, log: Log, forces: Forces) -> None:
        self._time_s, self._forces = log.time_s, forces
        self._step_s = np.diff(log.time_s)
        self._no_gap = self._step_s <= longest_step_s(log.time_s)

    def mean(self, per_log_step: Array | Mask) -> Array:
        """The mean over each step of the motion, with gaps and NaN as zero."""
        total = running_total(np.nan_to_num(per_log_step * self._step_s * self._no_gap, posinf=0, neginf=0))
        return np.diff(np.interp(self._forces.time_s, self._time_s, total)) / self._forces.step_s

    def held(self, flags: Mask) -> Array:
        """A setting changes anywhere between regular samples, but a recorder of events writes it as it changes."""
        low, high = np.percentile(self._step_s, [10, 90])
        return self.mean(midpoints(flags.astype(float)) if high < 1.5 * low else flags[:-1])

    def covers(self, known: Array) -> bool:
        return float(np.average(known, weights=self._forces.step_s * (self._forces.step_m > 0))) >= _LEAST_COVER


def _key(name: str) -> str:
    return fold(re.sub(r"^0*(\d+)([.,]0*)?$", r"\1", name))


def _meaning(name: str, notches: dict[str, int]) -> int:
    """The train's notch that a log's cell names."""
    latin = name.lower()
    for cyrillic, letters in _IN_LATIN:
        latin = latin.replace(cyrillic, letters)
    named = None if name.startswith("-") else notches.get(_key(name), notches.get(_key(latin)))
    return named if named is not None else _OFF if _NO_POWER.fullmatch(name.lower()) else _UNKNOWN


def _add_notch(result: Consumption, log: Log, train: Train, forces: Forces) -> None:
    if log.notch is None:
        return
    if train.stepless:
        result.notes.append("The notch column was not used, as the train has no notches.")
        return
    by_name = {_key(notch.name): index for index, notch in enumerate(train.notches)}
    meanings = np.array([_meaning(name, by_name) for name in log.notch_names])
    notch, sampler = meanings[log.notch], _Resampler(log, forces)
    strange = [log.notch_names[code] for code in np.unique(log.notch[notch == _UNKNOWN])]
    usable = (notch >= 0).sum() > (notch == _UNKNOWN).sum()
    if strange:
        result.notes.append(
            f"The train has no notch {', '.join(map(repr, strange[:5]))}; it has "
            f"{', '.join(n.name for n in train.notches)}. "
            + ("The speed was used for those rows." if usable else "The notch column was not used.")
        )
    shares = NotchShares(
        {index: sampler.held(notch == index) for index in np.unique(notch[notch >= 0]).tolist()},
        sampler.held(notch != _UNKNOWN),
    )
    if usable and sampler.covers(shares.known):
        draw, result.notches = draw_for(forces, notches=shares), shares
        result.adopt("notch", draw.used, draw)


def _add_motors(result: Consumption, log: Log, forces: Forces, drive: Drive) -> None:
    """The effort goes through the train's tables, which know the rheostat, converter or engine before the motors."""
    if log.motors is None:
        return
    speed, sampler = np.interp(log.time_s, forces.time_s, forces.speed_m_s), _Resampler(log, forces)
    efforts = motor_efforts(log.motors, drive, speed)
    result.imbalance = imbalance(log.motors, efforts)
    result.faults += disagreements(log.motors, efforts, log.time_s, speed)
    if log.motors.flux_wb is not None and efforts.method != "flux":
        result.notes.append("The flux readings need the motors' constants (--motors); effort was taken from power.")
    known = sampler.mean(np.isfinite(midpoints(efforts.total_n)))
    if not sampler.covers(known):
        result.notes.append("The motor readings cover less than half of the trip, and give no energy figure.")
        return
    wheel = sampler.mean(midpoints(efforts.total_n)) + (1 - known) * forces.wheel_n
    # The motors cannot see the air brake: where they do not pull, the motion tells the braking.
    braking = (forces.wheel_n < 0) & (wheel < 0.01 * wheel.max())
    draw = draw_for(forces, np.where(braking, np.minimum(wheel, forces.wheel_n), wheel))
    draw = draw.with_electric_braking(np.where(known > 0.5, np.maximum(-wheel, 0.0) * forces.step_m, np.inf))
    if _believable(result, draw.used, "the motor readings"):
        result.adopt("motors", draw.used, draw)


def _add_line_power(result: Consumption, log: Log, train: Train, forces: Forces, power_factor: float) -> None:
    channels: list[tuple[Source, str, Array]] = []
    if log.line_current_a is not None and log.line_voltage_v is not None:
        power = line_power_w(log.line_voltage_v, log.line_current_a * power_factor)
        channels.append(("voltage_current", "line voltage and current", power))
    elif log.line_current_a is not None:
        result.notes.append("The line current was not used, because the log has no line voltage.")
    elif log.line_voltage_v is not None:
        result.notes.append("The line voltage was not used, because the log has no line current.")
    if log.power_w is not None:
        channels.append(("power", "the power column", log.power_w))
    for source, what, power in channels:
        sampler = _Resampler(log, forces)
        known = sampler.mean(np.isfinite(midpoints(power)))
        used = sampler.mean(midpoints(power)) * forces.step_s + (1 - known) * result.used
        if train.energy.diesel:
            result.notes.append(f"Not used: {what}, as the train is a diesel.")
        elif not sampler.covers(known):
            result.notes.append(f"Not used: {what}, covering less than half of the trip.")
        elif _believable(result, used, what):
            result.adopt(source, used)
            result.readings_s = forces.time_s[np.r_[known > 0.99, True]]


def _add_meter(result: Consumption, log: Log, train: Train, forces: Forces, metered: float | None) -> None:
    """Readings from a trip list always count, as the depot's totals are made of them."""
    counter = counter_of(log, train)
    if (log.energy_j if train.energy.diesel else log.fuel_kg) is not None:
        kind = "a diesel" if train.energy.diesel else "an electric"
        result.notes.append(f"The log has a meter that is not that of {kind} train, and it was not used.")
    if counter is not None:
        found = by_column(log, counter, train, forces.time_s, result.used, result.draw.gross)
        if found is None:
            result.notes.append("The meter was not used: it moves faster than this train can draw. Check its unit.")
        elif _believable(result, found.used, "the meter"):
            result.adopt("meter", found.used)
            result.readings_s, result.reading_step, result.layover = found.readings_s, found.step, found.layover
            result.faults += found.faults
            result.notes += found.notes
    elif log.regenerated_j is not None:
        result.notes.append("The counter of regeneration was not used, because the log has no energy meter.")
    if metered is not None:
        found = by_hand(forces.time_s, result.used, metered - result.layover)
        if result.readings_s is None:
            result.readings_s = found.readings_s
        result.adopt("meter", found.used)


def _believable(result: Consumption, used: Array, what: str) -> bool:
    """A channel that is dead, or in another unit, must not become the trip's figure."""
    draw = result.draw
    total, net = float(used.sum()), float(draw.used.sum())
    if net - 0.75 * draw.gross < total < net + 3 * draw.gross and used.any():
        return True
    result.notes.append(
        f"Not used: {what}, giving {total / draw.gross:.3g} times what the motion needs. Check the unit and the sensor."
    )
    return False
