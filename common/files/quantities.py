"""How units are spelt in headers and documents, each with its factor into SI."""

from collections.abc import Mapping
from typing import Final, TypeAlias

from ..units import CHAIN, HOUR, KILO, KMH, KWH, MILE, MINUTE, PERMILLE, TONNE, YARD, G

Units: TypeAlias = Mapping[str, float]


def spelt(*groups: tuple[float, str]) -> Units:
    """Units from (factor, spellings separated by `|`)."""
    return {spelling: factor for factor, spellings in groups for spelling in spellings.split("|")}


NUMBER: Final = spelt((1.0, ""))
LENGTH: Final = spelt(
    (1.0, "m|м|metre|metres|meter|meters|метры|метров|метри|метрів"),
    (KILO, "km|км|kilometres|kilometers"),
    (0.3048, "ft|feet"),
    (YARD, "yd|yds|yards"),
    (CHAIN, "ch|chain|chains"),
    (MILE, "mi|mile|miles"),
)
SPEED: Final = spelt(
    (KMH, "km/h|kph|kmph|km/hr|км/ч|км/час|км/год"),
    (1.0, "m/s|mps|м/с|м/сек"),
    (0.44704, "mph"),
)
GRADIENT: Final = spelt(
    (PERMILLE, "‰|permille|permil|promille|mm/m|m/km|%o|%0|%%|o/oo|0/00|промилле|проміле|тыс|тысячные|мм/м|м/км"),
    (0.01, "%|percent|pct|проц|процент|проценты|відсотки"),
    (1.0, "m/m|ratio"),
)
DURATION: Final = spelt(
    (1.0, "s|sec|seconds|с|сек|секунды"),
    (1e-3, "ms|мс"),
    (MINUTE, "min|mins|minutes|мин|минуты|минут|хв|хвилини"),
    (HOUR, "h|hours|ч|час|год"),
)
FORCE: Final = spelt((1.0, "N|Н"), (KILO, "kN|кН"), (G, "kgf|кгс"), (G * KILO, "tf|тс"))
POWER: Final = spelt((1.0, "W|Вт"), (KILO, "kW|кВт"), (KILO**2, "MW|МВт"))
ENERGY: Final = spelt((KWH, "kWh|кВт·ч|кВт·год"), (KWH / KILO, "Wh|Вт·ч"), (KILO * KWH, "MWh"), (KILO**2, "MJ|МДж"))
MASS: Final = spelt((1.0, "kg|кг"), (TONNE, "t|т|tonnes|тонн"))
CURRENT: Final = spelt((1.0, "A|А|amps"), (KILO, "kA|кА"))
VOLTAGE: Final = spelt((1.0, "V|В|volts"), (KILO, "kV|кВ"))
TEMPERATURE_RISE: Final = spelt((1.0, "°C|°С|K|degC|град"))
FUEL_RATE: Final = spelt((1 / HOUR, "kg/h|кг/ч|кг/год"), (1 / MINUTE, "kg/min|кг/мин|кг/хв"))
PERCENT: Final = spelt((0.01, "%|percent|pct|проц"))
