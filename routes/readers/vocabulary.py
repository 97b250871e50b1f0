"""The headers and words of line tables, in English, Russian and Ukrainian."""

import math
from typing import Final, NamedTuple

from ...common.files import Column, Table, fold, shown
from ...common.files.quantities import DURATION, GRADIENT, LENGTH, NUMBER, SPEED, spelt
from ..geometry.columns import LATITUDE, LONGITUDE
from ..line import MarkKind


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split("|"))


def _paired(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{x} {y}" for a in first for b in second for x, y in ((a, b), (b, a)))


class PlaceKeys(NamedTuple):
    """The columns that can say where something is."""

    distance: str
    km: str
    picket: str
    plus: str


AT: Final = PlaceKeys("position", "km", "picket", "plus")
START: Final = PlaceKeys("from", "km_start", "picket_start", "plus_start")
END: Final = PlaceKeys("to", "km_end", "picket_end", "plus_end")

_KM = words("km|км|chainage|chainage km|kilometre|kilometer|километр|кілометр|пикетаж|пікетаж|км пк|km pk|км м|km m")
_PICKET = words("picket|pk|пк|пикет|пікет")
_PLUS = words("plus|plus m|offset m|плюс|плюс м")
_START = words("start|from|begin|начало|начала|нач|от|с|початок|початку|від")
_END = words("end|to|конец|конца|кон|до|по|кінець|кінця")
_OF = words("элемента|участка|кривой|ограничения|елемента|ділянки|кривої|обмеження|position")
_POSITION = words(
    "distance|location|pos|координата|расстояние|положение|позиция|путь|відстань|положення|позиція|шлях|ось|ось станции"
    "|вісь|вісь станції|chainage m|пикетаж м|пікетаж м"
)
_ELEVATION = words("elevation|altitude|height|отметка|высота|відмітка|позначка|висота")
_LIMIT = words(
    "speed limit|speed|limit|max speed|vmax|v|скорость|ограничение|ограничение скорости|допускаемая скорость"
    "|допустимая скорость|скорость не более|швидкість|обмеження|обмеження швидкості|допустима швидкість"
    "|швидкість не більше"
)

CATEGORIES: Final = {
    "all": words("all|all trains|any|все|всех|для всех|все поезда|усі|всі|усі поїзди"),
    "freight": words("freight|freight trains|goods|грузовые|грузовой|грузовых|груз|вантажні|вантажний|вантажних"),
    "passenger": words(
        "passenger|passenger trains|пассажирские|пассажирский|пассажирских|пасс|пасажирські|пасажирських"
    ),
    "empty": words("empty|empty wagons|empties|порожние|порожний|порожних|порожние вагоны|порожні|порожні вагони"),
}
MARKS: Final[dict[MarkKind, tuple[str, ...]]] = {
    "neutral": words("neutral|neutral section|dead section|нейтральная вставка|нейтральна вставка|НВ"),
    "brake_test": words(
        "brake test|running brake test|проба тормозов|проверка тормозов|проверка действия тормозов|опробование тормозов"
        "|проба гальм|перевірка гальм|перевірка дії гальм"
    ),
    "no_change": words("no change|coupler break risk|обрывное место|обрывоопасное место|обривне місце"),
    "tunnel": words("tunnel|тоннель|туннель|тунель"),
}
LIMIT_KEYS: Final = {name: "speed_limit" if name == "all" else f"speed_limit_{name}" for name in CATEGORIES}

_YES = frozenset(map(fold, words("yes|y|true|1|x|да|так|д")))
_NO = frozenset(map(fold, words("no|n|false|0|нет|ні|н")))


def _place(keys: PlaceKeys, names: tuple[str, ...]) -> tuple[Column, ...]:
    names = (*names, *(f"{name} {what}" for name in names if len(name) > 4 for what in _OF))
    return (
        Column(keys.distance, names, LENGTH),
        Column(keys.km, _paired(names, _KM), NUMBER),
        Column(keys.picket, _paired(names, _PICKET), NUMBER),
        Column(keys.plus, _paired(names, _PLUS), NUMBER),
    )


STATION: Final = Column(
    "station",
    words(
        "station name|name|stop name|станция|название|наименование|название станции|наименование станции"
        "|раздельный пункт|станція|назва|назва станції|роздільний пункт"
    ),
)
DWELL: Final = Column("dwell", words("dwell time|stop time|стоянка|время стоянки|час стоянки|зупинка"), DURATION)
ARRIVAL: Final = Column(
    "arrival", words("arr|arrival time|прибытие|приб|время прибытия|прибуття|час прибуття"), DURATION
)
DEPARTURE: Final = Column(
    "departure",
    words("dep|departure time|отправление|отпр|время отправления|відправлення|відпр|час відправлення"),
    DURATION,
)
PLACE_COLUMNS: Final = (
    Column(AT.distance, _POSITION, LENGTH, "m"),
    Column(AT.km, (*_KM, "ось км", "ось станции км", "вісь км", "вісь станції км"), NUMBER),
    Column(AT.picket, _PICKET, NUMBER),
    Column(AT.plus, (*_PLUS, "m", "м"), NUMBER),
    *_place(START, _START),
    *_place(END, _END),
    Column(
        "length",
        words("element length|len|l|s|длина|длина элемента|протяжение|протяженность|довжина|довжина елемента"),
        LENGTH,
        "m",
        repeats=False,
    ),
)
LIMIT_COLUMNS: Final = (
    Column("speed_limit", _LIMIT, SPEED, "km/h"),
    *(
        Column(LIMIT_KEYS[name], (*_paired(_LIMIT, names), *names), SPEED, "km/h")
        for name, names in CATEGORIES.items()
        if name != "all"
    ),
    Column("applies_to", words("trains|train kind|category|категория|род поезда|поезда|категорія|рід поїзда|поїзди")),
)
LINE_COLUMNS: Final = (
    *PLACE_COLUMNS,
    Column("gradient", words("grade|slope|i|уклон|уклон элемента|крутизна|ухил|ухил елемента|похил"), GRADIENT, "‰"),
    Column("elevation", _ELEVATION, LENGTH, "m"),
    Column("elevation_start", _paired(_ELEVATION, _START), LENGTH, "m", repeats=False),
    Column("elevation_end", _paired(_ELEVATION, _END), LENGTH, "m", repeats=False),
    *LIMIT_COLUMNS,
    Column("curve_radius", words("radius|r|радиус|радиус кривой|кривая радиус|радіус|радіус кривої"), LENGTH, "m"),
    Column(
        "curve_length", words("длина кривой|кривая длина|кривые длина|sкр|довжина кривої"), LENGTH, "m", repeats=False
    ),
    Column(
        "curve_angle",
        words("угол|угол поворота|угол кривой|кут|кут повороту"),
        spelt((math.pi / 180, "deg|degrees|град"), (1.0, "rad|рад")),
        "deg",
        repeats=False,
    ),
    Column(STATION.key, STATION.aliases, repeats=False),
    Column("name_latin", words("alias|other name|station latin"), repeats=False),
    Column(DWELL.key, DWELL.aliases, DWELL.units, repeats=False),
    Column("mark", words("kind|type|marks|вид|тип|знак|объект|метка|об'єкт|мітка")),
    *(Column(kind, names) for kind, names in MARKS.items()),
    Column("tunnel_factor", words("factor|коэффициент|коефіцієнт"), NUMBER),
    Column("km_before", words("км до разрыва|км до скачка|км до розриву"), NUMBER),
    Column("km_after", words("км после разрыва|км после скачка|км після розриву"), NUMBER),
    LATITUDE,
    LONGITUDE,
    # These give away a table that lies beside the line's own but is something else.
    Column("regime", words("mode|notch|режим")),
    Column("time", words("timestamp|время|час"), DURATION),
    ARRIVAL,
    DEPARTURE,
)


def meaning(text: str, vocabulary: dict[str, tuple[str, ...]] | dict[MarkKind, tuple[str, ...]]) -> str | None:
    folded = fold(text)
    return next((name for name, names in vocabulary.items() if folded in map(fold, names)), None)


def flags(table: Table, key: str) -> list[bool | None]:
    """A yes-or-no column. An empty cell is None."""
    answers: list[bool | None] = []
    for index, text in enumerate(table.texts(key)):
        word = "yes" if text in ("+", "✓", "*") else fold(text.removesuffix(".0"))
        if word and word not in _YES | _NO:
            raise table.error(index, key, f"{shown(text)} is neither yes nor no. Write yes, no, or nothing.")
        answers.append(word in _YES if word else None)
    return answers
