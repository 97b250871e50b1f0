"""The public Python interface. Only the names in `__all__` are promised to keep working."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..common.errors import CoastpointError, ImpossibleRunError, InputError, OutOfTimeError
    from .advice.advisor import Advisor
    from .advice.messages import Advice, Fix, NewArrival, NewRestriction, OdometerCorrection, Signal, UnplannedStop
    from .card import Card
    from .planning.plan import plan
    from .planning.settings import Settings
    from .trips.comparison import compare

__all__ = [
    "Advice",
    "Advisor",
    "Card",
    "CoastpointError",
    "Fix",
    "ImpossibleRunError",
    "InputError",
    "NewArrival",
    "NewRestriction",
    "OdometerCorrection",
    "OutOfTimeError",
    "Settings",
    "Signal",
    "UnplannedStop",
    "compare",
    "plan",
]

# Names load on first use, so that `coastpoint --help` imports no numerics.
_HOMES = {
    "Advice": ".advice.messages",
    "Advisor": ".advice.advisor",
    "Card": ".card",
    "CoastpointError": "..common.errors",
    "Fix": ".advice.messages",
    "ImpossibleRunError": "..common.errors",
    "InputError": "..common.errors",
    "NewArrival": ".advice.messages",
    "NewRestriction": ".advice.messages",
    "OdometerCorrection": ".advice.messages",
    "OutOfTimeError": "..common.errors",
    "Settings": ".planning.settings",
    "Signal": ".advice.messages",
    "UnplannedStop": ".advice.messages",
    "compare": ".trips.comparison",
    "plan": ".planning.plan",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
