"""Coordinates as they come, turned into the fixes that an advisor takes."""

from typing import Any

from ...common.errors import InputError
from ...common.units import KMH
from ...routes.geometry.locator import Locator
from .advisor import Advisor
from .messages import Fix


class Receiver:
    """`antenna_m` is how far behind the head it is."""

    def __init__(self, advisor: Advisor, antenna_m: float = 0.0) -> None:
        if (track := advisor.guide.line.track) is None:
            raise InputError("This trip's line has no track on the map, so a fix must give position_m or km.")
        self._advisor = advisor
        self._locator = Locator(track, antenna_m=antenna_m, near_m=advisor.advice.position_m or 0.0)

    @property
    def reckons(self) -> bool:
        return bool(self._locator.location and self._locator.location.reckoned)

    def fix(
        self,
        time_s: float,
        latitude: float | None = None,
        longitude: float | None = None,
        accuracy_m: float | None = None,
        speed_kmh: float | None = None,
        **more: Any,
    ) -> Fix | None:
        """None until coordinates have lain on the track. Without any, the train is taken to do as it was advised."""
        speed_m_s = None if speed_kmh is None else max(speed_kmh, 0.0) * KMH
        expected = self._advisor._expected_m_s2() if speed_m_s is None and (latitude is None or self.reckons) else None
        first = self._locator.location is None
        at = self._locator.locate(
            time_s, latitude, longitude, accuracy_m=accuracy_m, speed_m_s=speed_m_s, expected_m_s2=expected
        )
        if at is None:
            return None
        # One place gives no speed. After a restart of the service, the last known one is nearer than none.
        kmh = self._advisor.advice.speed_kmh or 0.0 if first and speed_kmh is None else at.speed_m_s / KMH
        place = {"accuracy_m": round(at.uncertainty_m, 1), "latitude": latitude, "longitude": longitude}
        return Fix(time_s, round(at.position_m, 2), round(kmh, 2), **place, **more)
