"""What a user may set about the way that a card is made."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from ...common.errors import InputError
from .run import checked

Method: TypeAlias = Literal["search", "casadi"]
MarginRule: TypeAlias = Literal["standard", "strict", "none"]


class _Usual(float):
    """Marks a default, which the planner fits to the train and the leg. A figure that the user gives stays as it is."""


USUAL_MIN_TIME_S = _Usual(20.0)


@dataclass(frozen=True)
class Settings:
    """How drivable a card must be, how it is found, and how long that may take."""

    min_time_s: float = USUAL_MIN_TIME_S  # the shortest spell on one notch
    change_cost: float | None = None  # kWh or kg that a change of regime must save; None scales it to the train
    deadline_s: float = 120.0
    method: Method = "search"
    margins: MarginRule | None = None  # None: standard for a train that follows the PTR, and none for others
    couplers: bool = False  # drive the card through a chain of vehicles, and mend it where a coupler is overloaded
    avoid_risky: bool = False  # find where a change of regime would snatch, and make none there

    @property
    def fixed_min_time_s(self) -> float | None:
        return None if isinstance(self.min_time_s, _Usual) else self.min_time_s

    def __post_init__(self) -> None:
        checked("The minimum time in seconds", self.min_time_s, zero=True, most=600)
        checked("The deadline in seconds", self.deadline_s)
        if self.change_cost is not None:
            checked("The cost of a change", self.change_cost, zero=True, most=10_000)
        _check_choice("The method", self.method, get_args(Method))
        if self.margins is not None:
            _check_choice("The setting for margins", self.margins, get_args(MarginRule))


def _check_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{what} must be {', '.join(choices[:-1])} or {choices[-1]}, not {value!r}.")
