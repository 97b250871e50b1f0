"""The headers and words of line tables, in English, Russian and Ukrainian."""

import math
import re
from collections.abc import Mapping
from typing import Any, Final, NamedTuple, cast

from ...common.files import Column, Table, fold
from ...common.files.quantities import DURATION, GRADIENT, LENGTH, NUMBER, SPEED, VOLTAGE, spelt
from ..geometry.columns import LATITUDE, LONGITUDE
from ..line import MarkKind, ObjectKind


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
    chains: str  # beyond the whole miles of `distance`
    yards: str


AT: Final = PlaceKeys("position", "km", "picket", "plus", "chains", "yards")
START: Final = PlaceKeys("from", "km_start", "picket_start", "plus_start", "chains_start", "yards_start")
END: Final = PlaceKeys("to", "km_end", "picket_end", "plus_end", "chains_end", "yards_end")

_KM = words("km|км|chainage|chainage km|kilometre|kilometer|километр|кілометр|пикетаж|пікетаж|км пк|km pk|км м|km m")
_PICKET = words("picket|pk|пк|пикет|пікет")
_PLUS = words("plus|plus m|offset m|плюс|плюс м")
_ONE_IN = words("1 in|1 in n|1 in x|one in|1 n|1 x")
_CHAINS = words("chains|chain|ch")
_YARDS = words("yards|yd|yds")
_START = words("start|from|begin|начало|начала|нач|от|с|початок|початку|від")
_END = words("end|to|конец|конца|кон|до|по|кінець|кінця")
_OF = words("элемента|участка|кривой|ограничения|елемента|ділянки|кривої|обмеження|position")
_POSITION = words(
    "distance|location|pos|координата|расстояние|положение|позиция|відстань|положення|позиція|ось|ось станции"
    "|вісь|вісь станції|chainage m|пикетаж м|пікетаж м|пройденный путь|miles|mile|mileage|milepost|miles chains|m ch"
)
_ELEVATION = words("elevation|altitude|height|отметка|высота|відмітка|позначка|висота")
_LIMIT = words(
    "speed limit|speed|limit|max speed|vmax|v|скорость|ограничение|ограничение скорости|допускаемая скорость"
    "|допустимая скорость|скорость не более|швидкість|обмеження|обмеження швидкості|допустима швидкість"
    "|швидкість не більше|line speed|linespeed|permitted speed|permissible speed|maximum speed|max velocity|velocity"
    "|установленная скорость|максимальная скорость|разрешенная скорость|скорость движения|встановлена швидкість"
    "|максимальна швидкість|дозволена швидкість|швидкість руху|скорость пасс груз|скорость груз пасс"
)
_FURTHER_LIMIT = words(
    "psr|tsr|speed restriction|restriction|restricted speed|permanent speed restriction|permanent restriction"
    "|temporary speed restriction|постоянное ограничение скорости|постоянное ограничение|постоянные ограничения"
    "|временное ограничение скорости|временное ограничение|постійне обмеження швидкості|постійне обмеження"
    "|тимчасове обмеження швидкості|тимчасове обмеження"
)
_GRADE = words(
    "grade|slope|i|уклон|уклон элемента|крутизна|крутизна уклона|крутизна элемента|величина уклона|продольный уклон"
    "|ухил|ухил елемента|похил|крутизна ухилу|крутість ухилу|крутість|величина ухилу|поздовжній ухил"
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
    "unpowered": words(
        "unwired|unpowered|no wires|no wire|not electrified|non electrified|no current|без контактной сети"
        "|неэлектрифицированный|неэлектрифицированный участок|без контактної мережі|неелектрифікована ділянка"
    ),
    "no_regeneration": words(
        "no regeneration|no regen|regeneration forbidden|запрет рекуперации|рекуперация запрещена|без рекуперации"
        "|заборона рекуперації|рекуперацію заборонено|без рекуперації"
    ),
}
OBJECTS: Final[dict[ObjectKind, tuple[str, ...]]] = {
    "signal": words("signal|signals|signal name|светофор|светофоры|сигнал|сигналы|світлофор|світлофори|сигнали"),
    "crossing": words("crossing|crossings|level crossing|level crossings|переезд|переезды|переїзд|переїзди"),
    "detector": words("detector|detectors|hot box detector|habd|детектор|детекторы|КТСМ|ДИСК|ПОНАБ|УКСПС|АСДК"),
    "other": words("object|objects|landmark|landmarks|ориентир|ориентиры|объекты|орієнтир|орієнтири|об'єкти"),
}
DIRECTIONS: Final = {
    "both": words("both|all|any|both directions|оба|обе|все|в обоих|оба направления|оба пути|обидва|обидві|усі|всі"),
    "forward": words("forward|forwards|nominal|outbound|прямое|туда|прямий|туди"),
    "backward": words("backward|backwards|reverse|inbound|обратное|обратно|зворотний|назад"),
    "rising": words("rising|increasing|ascending|rising km|increasing km|по ходу км|по возрастанию|за зростанням"),
    "falling": words("falling|decreasing|descending|falling km|decreasing km|против хода км|по убыванию|за спаданням"),
}
SUPPLY_WORDS: Final = {
    "wired": words("yes|y|true|1|x|да|так|есть|є|electrified|wired|электрифицирован|електрифіковано"),
    "unwired": (*words("no|n|false|none|нет|ні|немає|diesel|тепловозная|тепловозна|автономная"), *MARKS["unpowered"]),
    "dc": words("dc|постоянный|постоянный ток|пост|постійний|постійний струм"),
    "ac": words("ac|переменный|переменный ток|перем|змінний|змінний струм"),
}
FURTHER_LIMIT: Final = "further_limit"
LIMIT_KEYS: Final = {name: "speed_limit" if name == "all" else f"speed_limit_{name}" for name in CATEGORIES}

_YES = frozenset(map(fold, words("yes|y|true|1|x|да|так|д")))
_NO = frozenset(map(fold, words("no|n|false|0|нет|ні|н")))


def _place(keys: PlaceKeys, names: tuple[str, ...]) -> tuple[Column, ...]:
    plain, names = names[:3], (*names, *(f"{name} {what}" for name in names if len(name) > 4 for what in _OF))
    return (
        Column(keys.distance, (*names, *_paired(plain, words("mileage|milepost"))), LENGTH),
        Column(keys.km, _paired(names, _KM), NUMBER),
        Column(keys.picket, _paired(names, _PICKET), NUMBER),
        Column(keys.plus, _paired(names, _PLUS), NUMBER),
        Column(keys.chains, _paired(plain, _CHAINS), NUMBER),
        Column(keys.yards, _paired(plain, _YARDS), NUMBER),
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
    Column(AT.chains, _CHAINS, NUMBER),
    Column(AT.yards, _YARDS, NUMBER),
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
    Column(FURTHER_LIMIT, _FURTHER_LIMIT, SPEED, "km/h"),
    Column("applies_to", words("trains|train kind|category|категория|род поезда|поезда|категорія|рід поїзда|поїзди")),
)
REMARK: Final = Column(
    "remark", words("remarks|note|notes|comment|comments|примечание|примечания|комментарий|примітка|примітки|коментар")
)
RESTRICTION_COLUMNS: Final = (
    *PLACE_COLUMNS,
    *LIMIT_COLUMNS,
    Column("gradient", _GRADE, GRADIENT, "‰"),
    Column("way", words("путь|шлях"), LENGTH, "m"),  # a track or a distance
    Column(
        "track",
        words("track no|track number|road|№ пути|номер пути|пути|главный путь|колія|№ колії|номер колії|колії"),
    ),
    Column("direction", words("dir|направление|направление движения|напрямок|напрям|напрямок руху")),
    Column("place", words("место|место действия|место действия предупреждения|місце|місце дії|місце дії попередження")),
    Column(
        "valid_from",
        words(
            "start date|date from|from date|effective from|in force from|starts|дата начала|начало действия|действует с"
            "|дата с|дата початку|початок дії|діє з"
        ),
    ),
    Column(
        "valid_until",
        words(
            "valid to|valid till|until|end date|date to|to date|expires|effective to|ends|дата окончания|дата конца"
            "|окончание действия|конец действия|окончание|действует до|действует по|дата по|дата закінчення|кінець дії"
            "|діє до"
        ),
    ),
    Column("time_from", words("start time|from time|время начала|время с|час початку")),
    Column("time_until", words("end time|time to|to time|время окончания|время конца|время до|час закінчення")),
    Column(
        "period",
        words(
            "validity|valid|срок действия|срок|период|период действия|время действия|время действия предупреждения"
            "|термін дії|період|час дії|час дії попередження"
        ),
    ),
    Column(
        "reason",
        words(
            "cause|description|причина|причина ограничения|причина выдачи предупреждения|основание|причина обмеження"
        ),
    ),
    REMARK,
)
LINE_COLUMNS: Final = (
    *RESTRICTION_COLUMNS,
    Column("gradient_1_in", (*_paired(words("gradient|grade|slope"), _ONE_IN), *_ONE_IN[:2]), NUMBER),
    Column("elevation", _ELEVATION, LENGTH, "m"),
    Column("elevation_start", _paired(_ELEVATION, _START), LENGTH, "m", repeats=False),
    Column("elevation_end", _paired(_ELEVATION, _END), LENGTH, "m", repeats=False),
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
    *(Column(kind, names, repeats=False) for kind, names in OBJECTS.items()),
    Column(
        "electrified",
        words(
            "wired|wires|electrification|электрификация|электрифицирован|контактная сеть"
            "|електрифікація|контактна мережа"
        ),
    ),
    Column(
        "voltage",
        words(
            "supply|supply system|line voltage|supply voltage|traction supply|напряжение|род тока|система тока"
            "|система тяги|напряжение сети|напруга|рід струму|система струму"
        ),
        VOLTAGE,
        "V",
    ),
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


_folded: dict[int, dict[str, str]] = {}


def meaning(text: str, vocabulary: Mapping[Any, tuple[str, ...]]) -> str | None:
    """The key of one of this file's vocabularies under which the text stands."""
    if not text:
        return None
    if id(vocabulary) not in _folded:
        _folded[id(vocabulary)] = {
            fold(word): name for name, names in reversed([*vocabulary.items()]) for word in names
        }
    return _folded[id(vocabulary)].get(fold(text))


def object_in(text: str) -> tuple[ObjectKind, str] | None:
    """The kind and name in "signal", "светофор Н1" or "КТСМ". A detector's make is its name."""
    parts = text.split()
    for count in (3, 2, 1):
        if kind := meaning(" ".join(parts[:count]), OBJECTS):
            return cast(ObjectKind, kind), text if parts[0].isupper() and kind == "detector" else " ".join(
                parts[count:]
            )
    return None


def kind_of_list(label: str) -> ObjectKind | None:
    """What a table lists, if its name tells."""
    kinds = {meaning(word, OBJECTS) for word in re.findall(r"[^\W\d_]+", label)} - {None}
    return cast(ObjectKind, kinds.pop()) if len(kinds) == 1 else "other" if kinds else None


def flags(table: Table, key: str) -> list[bool | None]:
    """A yes-or-no column. An empty cell is None."""
    texts = table.texts(key)
    said = {text: "yes" if text in ("+", "✓", "*") else fold(text.removesuffix(".0")) for text in set(texts)}
    good = [not said[text] or said[text] in _YES or said[text] in _NO for text in texts]
    table.check(key, good, "is neither yes nor no. Write yes, no, or nothing.")
    return [said[text] in _YES if said[text] else None for text in texts]
