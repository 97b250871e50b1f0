"""Fixes from a receiver's NMEA 0183 sentences."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Final

KNOT_M_S: Final = 1852 / 3600
METRES_PER_HDOP: Final = 5.0  # an estimate of a plain receiver's error, where it does not state one
SENTENCE: Final = re.compile(r"\$[A-Z]{2}(?:RMC|GGA|GLL|GST|VTG),[^$\r\n]{0,120}")
_DAY_S = 86_400.0


@dataclass
class Epoch:
    """All that a receiver says of one moment. Without a fix it has no coordinates."""

    time_s: float  # Unix seconds if `dated`, and otherwise after the midnight UTC before the first sentence
    dated: bool = False
    latitude: float | None = None
    longitude: float | None = None
    speed_m_s: float | None = None
    accuracy_m: float | None = None


class NmeaReader:
    """Gathers sentences into epochs. `damaged` counts those with a wrong checksum or unreadable fields."""

    def __init__(self) -> None:
        self.damaged = 0
        self._midnight_s, self._dated, self._clock_s = 0.0, False, -1.0

    def epochs(self, lines: Iterable[str]) -> Iterator[Epoch]:
        """An epoch is given as soon as its sentences are in, which is learnt from the epoch before it."""
        import pynmea2

        epoch, void, given = None, False, False
        kinds: set[str] = set()
        usual: set[str] = set()
        for text in (found[0].strip() for line in lines for found in SENTENCE.finditer(line)):
            try:
                sentence = pynmea2.parse(text)
                clock_s, said = _clock_s(sentence), _said(sentence)
            except (ValueError, TypeError, AttributeError, IndexError):
                self.damaged += 1
                continue
            if clock_s is not None and clock_s != self._clock_s:
                if epoch and not given:
                    yield self._closed(epoch, void)
                self._midnight_s += _DAY_S * (clock_s < self._clock_s - _DAY_S / 2)
                epoch, void, given, usual, kinds, self._clock_s = Epoch(0.0), False, False, kinds, set(), clock_s
            if epoch is None:
                continue
            kinds.add(text[3:6])
            if isinstance(day := said.pop("date", None), date):
                self._midnight_s, self._dated = datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp(), True
            void = said.pop("void", False) or void
            if not given:
                vars(epoch).update(said)
                if given := kinds == usual:
                    yield self._closed(epoch, void)
        if epoch and not given:
            yield self._closed(epoch, void)

    def _closed(self, epoch: Epoch, void: bool) -> Epoch:
        time_s = self._midnight_s + self._clock_s
        epoch.time_s, epoch.dated = time_s, self._dated
        return Epoch(time_s, self._dated) if void or epoch.latitude is None else epoch


def _clock_s(sentence: Any) -> float | None:
    clock = getattr(sentence, "timestamp", None)
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6 if clock else None


def _said(sentence: Any) -> dict[str, Any]:
    """The fields of an epoch that a sentence gives. A receiver's own dead reckoning does not count as a fix."""
    kind, said = sentence.sentence_type, dict[str, Any]()
    if kind == "RMC":
        said |= {"date": sentence.datestamp, "void": sentence.status != "A" or sentence.data[11:12] in (["E"], ["N"])}
        said |= _number("speed_m_s", sentence.spd_over_grnd, KNOT_M_S)
    elif kind == "GGA":
        said |= {"void": sentence.gps_qual in (None, 0, 6)} | _number(
            "accuracy_m", sentence.horizontal_dil, METRES_PER_HDOP
        )
    elif kind == "GLL":
        said["void"] = sentence.status != "A"
    elif kind == "VTG":
        return _number("speed_m_s", sentence.spd_over_grnd_kts, KNOT_M_S)
    else:
        errors = sentence.std_dev_latitude, sentence.std_dev_longitude
        return {} if None in errors else _number("accuracy_m", math.hypot(*errors), 1.0)
    if not said["void"] and sentence.lat and sentence.lon:
        if abs(sentence.latitude) > 90 or abs(sentence.longitude) > 180 or not (sentence.lat_dir and sentence.lon_dir):
            raise ValueError(sentence)
        said |= {"latitude": sentence.latitude, "longitude": sentence.longitude}
    return said


def _number(key: str, value: Any, factor: float) -> dict[str, float]:
    if value in (None, ""):
        return {}
    if not 0 <= float(value) < 1e6:
        raise ValueError(value)
    return {key: float(value) * factor}
