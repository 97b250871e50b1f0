"""Trip logs and the motors' constants, from the files that users have."""

import math
from dataclasses import replace

import numpy as np

from ....common.errors import InputError
from ....common.files import (
    Column,
    Fields,
    Source,
    SourceLike,
    Table,
    accounting,
    fold,
    read_document,
    read_table,
    shown,
)
from ....common.files.dates import DAY_S, SERIAL_DAYS, SERIAL_EPOCH
from ....common.files.quantities import CURRENT, DURATION, ENERGY, LENGTH, MASS, NUMBER, POWER, SPEED, VOLTAGE, spelt
from ....common.units import KILO, Array
from ....models.calc import motor
from ....routes.geometry.columns import ACCURACY, LATITUDE, LONGITUDE
from ....routes.geometry.formats import read_ride
from .headers import Headers, with_headers
from .log import Indices, Log, MotorReadings
from .motors import Drive
from .words import aspects, flags, stamps

MOST_MOTORS = 24

_LONGEST_SERIAL_STEP = 0.004  # six minutes if the time is in days; no recorder writes so often in seconds
_FLUX = spelt((1.0, "Wb|Вб"), (1e-3, "mWb|мВб"))
_PRESSURE = {  # any unit will do, since only the fall from the charged pipe counts
    **NUMBER,
    **spelt((1.0, "kPa|кПа|MPa|МПа|bar|бар|psi|kgf/cm2|кгс/см2|атм")),
}
_MOTORS = range(1, MOST_MOTORS + 1)


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split("|"))


def _motor_columns(n: int) -> tuple[Column, ...]:
    def column(what: str, russian: str, ukrainian: str, symbol: str, units: dict[str, float], unit: str) -> Column:
        aliases = (
            f"motor {what} {n}|m{n} {what}|{what} {n}|{symbol}{n}|{symbol}дв{n}|{symbol}я{n}|"
            f"{russian} двигателя {n}|{russian} тэд {n}|{ukrainian} двигуна {n}|{ukrainian} тед {n}"
        )
        return Column(f"motor_{n}_{what}", _names(aliases), units, unit)

    return (
        column("current", "ток", "струм", "I", dict(CURRENT), "A"),
        column("voltage", "напряжение", "напруга", "U", dict(VOLTAGE), "V"),
        column("flux", "поток", "потік", "Ф", dict(_FLUX), "Wb"),
    )


METER_COLUMNS = (
    Column(
        "energy",
        _names(
            "meter|energy meter|energy used|interval energy|consumption|расход|расход энергии|энергия|счетчик|"
            "витрата|енергія|лічильник"
        ),
        ENERGY,
        "kWh",
    ),
    Column("fuel", _names("fuel used|топливо|расход топлива|паливо|витрата палива"), MASS, "kg"),
)
COLUMNS = (
    Column(
        "time",
        _names("timestamp|t|date time|elapsed|elapsed time|clock|utc|время|дата и время|час|дата і час"),
        DURATION,
        "s",
        required=True,
    ),
    Column("date", _names("day|дата")),
    Column("speed", _names("v|velocity|скорость|скорость фактическая|швидкість"), SPEED, "km/h"),
    Column("position", _names("x|location|координата|путь|шлях"), LENGTH, "m"),
    Column("distance", _names("odometer|s|пробег|расстояние|пробіг|відстань"), LENGTH, "m"),
    Column("chainage", _names("km|kilometre|километр|км|кілометр|пикетаж|пікетаж"), LENGTH, "km"),
    LATITUDE,
    LONGITUDE,
    ACCURACY,
    Column("position_type"),  # a receiver's kind of fix, and no slip for the position
    Column("notch", _names("throttle|controller|позиция|позиция контроллера|позиція|позиція контролера")),
    Column("line_voltage", _names("voltage|U|Uкс|напряжение|напряжение сети|напруга|напруга мережі"), VOLTAGE, "V"),
    Column("line_current", _names("current|I|Iэ|ток|ток сети|ток электровоза|струм|струм мережі"), CURRENT, "A"),
    *METER_COLUMNS,
    Column("regenerated", _names("regeneration|regen|рекуперация|возврат|рекуперація"), ENERGY, "kWh"),
    Column("power", _names("line power|active power|мощность|потужність"), POWER, "kW"),
    Column("signal", _names("aspect|signal aspect|cab signal|сигнал|АЛС|АЛСН|светофор|показание|світлофор")),
    Column("permitted", _names("permitted speed|Vдоп|допустимая скорость|допустима швидкість"), SPEED, "km/h"),
    Column("brake_pipe", _names("brake pipe pressure|ТМ|давление ТМ|тормозная магистраль|тиск ГМ|ГМ"), _PRESSURE),
    Column("braking", _names("brake|торможение|гальмування")),
    Column("due", (), DURATION, "s"),
    Column("driver", _names("машинист|машиніст|табельный номер|табельний номер")),
    Column("mass", _names("consist mass|масса|масса состава|вес поезда|маса|маса складу"), MASS, "t"),
    Column("motor_voltage", _names("Uдв|напряжение двигателя|напруга двигуна"), VOLTAGE, "V"),
    *(column for n in _MOTORS for column in _motor_columns(n)),
)


def read_log(given: SourceLike, *, speed_unit: str | None = None, headers: Headers = ()) -> Log:
    """`speed_unit` is for a speed column whose header names none."""
    source = Source.of(given)
    if (ride := read_ride(source)) is not None:
        time, latitude, longitude, speed = ride
        speed = speed if np.isfinite(speed).mean() > 0.5 else None
        return Log(source.stem, time, speed, latitude_deg=latitude, longitude_deg=longitude)
    if not source.is_table:
        raise InputError(
            f"{source.name}: a trip log is a table (CSV or XLSX), GPX or NMEA. The order is LINE TRAIN LOG."
        )
    if speed_unit is not None and fold(speed_unit) not in map(fold, SPEED):
        raise InputError(f"{shown(speed_unit)} is not a unit of speed. Use km/h, m/s or mph.")
    with accounting() as account:
        table = read_table(source, with_headers(COLUMNS, headers), sheets=("log", "trip", "поездка", "поїздка"))
        log = _log(table, source.stem, speed_unit)
    return replace(log, notes=(*account.notes, *log.notes))


def _log(table: Table, name: str, speed_unit: str | None) -> Log:
    def channel(key: str, unit: str | None = None) -> Array | None:
        if key not in table:
            return None
        values = table.numbers(key, empty=math.nan, unit=unit, lenient=True)
        return values if np.isfinite(values).any() else None

    def coded(key: str) -> tuple[Indices | None, tuple[str, ...]]:
        names: dict[str, int] = {}
        if key not in table:
            return None, ()
        return np.array([names.setdefault(cell, len(names)) for cell in table.texts(key)], np.intp), tuple(names)

    # Of several kinds of position only the best is fetched, so that the others are named as left out.
    speed, position = channel("speed", speed_unit), channel("position")
    chainage = channel("chainage") if position is None else None
    located = position is not None or chainage is not None
    distance = None if located else channel("distance")
    on_map = not located and "latitude" in table and "longitude" in table
    latitude, longitude = (channel(key) if on_map else None for key in ("latitude", "longitude"))
    placed = located or distance is not None
    if speed is None and not placed and (latitude is None or longitude is None):
        table.require("speed")
        raise table.error(None, "speed", "every cell is empty, and the log has no position either.")
    unnamed = speed is not None and table.unit_factor("speed") is None and speed_unit is None
    if unnamed and not placed and table.header("speed").isascii():  # with a position, a wrong unit shows
        raise table.error(
            None, "speed", "it may be in km/h or m/s. Call the column speed_kmh or speed_m_s, or give --speed-unit."
        )
    (notch, notch_names), (driver, driver_names), notes = coded("notch"), coded("driver"), []
    return Log(
        name=name,
        time_s=_times(table),
        speed_m_s=speed,
        position_m=position if distance is None else distance,
        position_is_relative=distance is not None,
        chainage_km=None if chainage is None else chainage / KILO,
        latitude_deg=latitude,
        longitude_deg=longitude,
        notch=notch,
        notch_names=notch_names,
        line_voltage_v=channel("line_voltage"),
        line_current_a=channel("line_current"),
        energy_j=channel("energy"),
        regenerated_j=channel("regenerated"),
        fuel_kg=channel("fuel"),
        motors=_motor_readings(table),
        power_w=channel("power"),
        accuracy_m=channel("accuracy") if on_map else None,
        restrictive=aspects(table, "signal", notes),
        permitted_m_s=channel("permitted"),
        brake_pipe=None if "braking" in table else channel("brake_pipe"),
        braking=flags(table, "braking", notes),
        due_s=channel("due"),
        mass_kg=channel("mass"),
        driver=driver,
        driver_names=driver_names,
        notes=tuple(notes),
    )


def _times(table: Table) -> Array:
    """Seconds. A spreadsheet's date numbers count days, and a column of dates goes with one of clock times."""
    time = table.times("time", empty=math.nan)
    known = time[np.isfinite(time)]
    steps = abs(np.diff(known))
    if table.unit_factor("time") is None and steps.any() and np.median(steps[steps > 0]) < _LONGEST_SERIAL_STEP:
        if SERIAL_DAYS[0] <= known.min() and known.max() <= SERIAL_DAYS[1]:
            return np.round((time - SERIAL_EPOCH) * DAY_S, 2)
        if known.min() >= 0 and known.max() <= 1:
            time = np.round(time * DAY_S, 2)
    if "date" in table and known.size and known.max() < 2 * DAY_S:
        days = np.array([math.nan if stamp is None else stamp.seconds for stamp in stamps(table, "date")])
        written = np.maximum.accumulate(np.where(np.isfinite(days), np.arange(days.size), 0))  # a date holds downward
        return time + np.nan_to_num(days[written], nan=np.nanmin(days) if np.isfinite(days).any() else 0.0)
    return time


def _motor_readings(table: Table) -> MotorReadings | None:
    logged = [n for n in _MOTORS if f"motor_{n}_current" in table]
    if not logged:
        return None

    def block(keys: list[str]) -> Array:
        table.require(*keys)
        return np.column_stack([table.numbers(key, empty=math.nan, lenient=True) for key in keys])

    voltages, fluxes = ([f"motor_{n}_{what}" for n in logged] for what in ("voltage", "flux"))
    flux = block(fluxes) if any(key in table for key in fluxes) else None
    if "motor_voltage" in table:
        voltages = [key if key in table else "motor_voltage" for key in voltages]
    current = block([f"motor_{n}_current" for n in logged])
    without_voltage = flux is not None and not any(key in table for key in voltages)
    return MotorReadings(
        tuple(map(str, logged)), current * math.nan if without_voltage else block(voltages), current, flux
    )


def read_drive(given: SourceLike) -> Drive:
    """The motors' constants, from TOML, JSON or YAML."""
    source = Source.of(given)
    fields = Fields(read_document(source), source.name).only(
        "c_m", "gear_ratio", "resistance_ohm", "wheel_diameter_m", "gear_efficiency", "torque_loss_factor",
        "motor_efficiency", "count",
    )  # fmt: skip
    if ("c_m" in fields) != ("gear_ratio" in fields):
        raise fields.error(None, "c_m and gear_ratio go together. Give both, or neither.")
    diameters = fields.get("wheel_diameter_m") if "wheel_diameter_m" in fields else 1.25
    count = fields.number("count", None, at_least=1, at_most=100)
    if count is not None and count != int(count):
        raise fields.error("count", "must be a whole number.")
    return Drive(
        constant=fields.number("c_m", None, above=0),
        gear_ratio=fields.number("gear_ratio", None, above=0, at_most=20),
        resistance_ohm=fields.number("resistance_ohm", None, at_least=0),
        wheel_diameters_m=tuple(
            fields.as_number(value, "wheel_diameter_m", at_least=0.3, at_most=2.5)
            for value in (diameters if isinstance(diameters, list) else [diameters])
        ),
        gear_efficiency=fields.number("gear_efficiency", motor.GEAR_EFFICIENCY, at_least=0.5, at_most=1),
        torque_loss_factor=fields.number("torque_loss_factor", motor.TORQUE_LOSS_FACTOR, at_least=0.5, at_most=1),
        motor_efficiency=fields.number("motor_efficiency", motor.RATED_EFFICIENCY, at_least=0.5, at_most=1),
        count=None if count is None else int(count),
    )
