"""What a card keeps in hand beyond the rules. Unlike a rule, a margin may yield to the timetable."""

import math
from dataclasses import dataclass, replace
from typing import Final

from ..common.units import KMH


@dataclass(frozen=True)
class Margins:
    """The defaults are no margins at all."""

    speed_m_s: float = 0.0  # under every limit
    limit_before_m: float = 0.0  # a lower limit is reached this far before it begins,
    limit_after_m: float = 0.0  # and kept this far after the tail has left it
    no_change_m: float = 0.0  # on each side of a place where the regime must not change
    heating_c: float = 0.0  # under the heating limit
    approach_m_s: float = math.inf  # the highest speed
    approach_m: float = 0.0  # over this distance before a stop

    def scaled(self, share: float) -> "Margins":
        """0 gives none, and 1 these. The approach keeps its length, and its speed rises as 1/share."""
        if share <= 0:
            return Margins()
        return replace(
            self,
            speed_m_s=self.speed_m_s * share,
            limit_before_m=self.limit_before_m * share,
            limit_after_m=self.limit_after_m * share,
            no_change_m=self.no_change_m * share,
            heating_c=self.heating_c * share,
            approach_m_s=self.approach_m_s / share,
        )


PASSENGER: Final = Margins(2 * KMH, 50.0, 50.0, 100.0, 5.0)
FREIGHT: Final = replace(PASSENGER, approach_m_s=20 * KMH, approach_m=400.0)  # as to a red signal
