"""Why a solver has no run to offer. These carry places and figures; the planner puts them into words."""

import time
from dataclasses import dataclass


@dataclass
class StallError(Exception):
    """Even at full effort the train comes to rest here."""

    position_m: float


@dataclass
class RunawayError(Exception):
    """On the descent that ends here the service brake cannot keep the train to the limit or stop ahead."""

    from_m: float
    to_m: float


@dataclass
class TooFastError(Exception):
    """The train sets off faster than its brakes allow for what lies ahead."""

    highest_m_s: float


@dataclass
class DeadEndError(Exception):
    """No way of driving that keeps all the rules was found beyond here."""

    position_m: float
    rise_c: float = 0.0  # of the hottest candidate that came near


@dataclass
class UnsolvedError(Exception):
    """Runs were found, but the best that could be made of them breaks this rule here."""

    rule: str
    position_m: float


class DeadlineError(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float) -> None:
        self.end = time.monotonic() + seconds

    @property
    def left_s(self) -> float:
        return self.end - time.monotonic()

    def extend(self, seconds: float) -> None:
        self.end += seconds

    def check(self) -> None:
        if self.left_s <= 0:
            raise DeadlineError
