"""A railway line in the direction of travel. Positions are metres from its start."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .chainage import Chainage
from .units import Array

MarkKind = Literal["neutral", "brake_test", "no_change", "tunnel"]


@dataclass(frozen=True, eq=False)
class Steps:
    """A step function of position. `starts[0]` is 0, and the end values continue beyond the line."""

    starts: Array
    values: Array

    def at(self, position_m: ArrayLike) -> Array:
        return self.values[np.maximum(np.searchsorted(self.starts, position_m, "right") - 1, 0)]

    def integral(self, position_m: ArrayLike, train_length_m: float = 0.0) -> Array:
        """The integral from 0, averaged under a train whose head is at the position.

        For the gradient this is the height of the train's centre of mass.
        """
        head = np.asarray(position_m, float)
        widths = np.diff(self.starts)
        first = np.r_[0.0, np.cumsum(self.values[:-1] * widths)]
        second = np.r_[0.0, np.cumsum((first[1:] + first[:-1]) / 2 * widths)]

        def integrals(x: Array) -> tuple[Array, Array]:
            i = np.maximum(np.searchsorted(self.starts, x, "right") - 1, 0)
            into = x - self.starts[i]
            return first[i] + self.values[i] * into, second[i] + (first[i] + self.values[i] * into / 2) * into

        if train_length_m == 0:
            return integrals(head)[0]
        return (integrals(head)[1] - integrals(head - train_length_m)[1]) / train_length_m


@dataclass(frozen=True)
class Station:
    name: str
    position_m: float
    dwell_s: float | None = None  # None: the train passes without stopping


@dataclass(frozen=True)
class Restriction:
    """A speed limit laid over the line's own: a temporary one, or one for some trains only."""

    from_m: float
    to_m: float
    speed_m_s: float
    applies_to: str = "all"  # or a word of `Train.categories`, such as "empty"
    temporary: bool = True


@dataclass(frozen=True)
class Mark:
    """A place with a rule of its own. A point has `from_m == to_m`."""

    kind: MarkKind
    from_m: float
    to_m: float
    factor: float = 1.0  # in a tunnel, on the v² term of the resistance


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    length_m: float
    gradient: Steps  # m/m, positive uphill
    curvature: Steps  # 1/m, never negative
    limit: Steps  # m/s
    stations: tuple[Station, ...] = ()  # by position
    restrictions: tuple[Restriction, ...] = ()
    marks: tuple[Mark, ...] = ()
    chainage: Chainage = field(default_factory=Chainage)
    notes: tuple[str, ...] = ()  # warnings, and what the reader assumed

    @property
    def stops(self) -> tuple[Station, ...]:
        """The stops on the way, without the two ends."""
        return tuple(s for s in self.stations if s.dwell_s is not None and 0 < s.position_m < self.length_m)
