"""The public Python interface. Only the names in `__all__` are promised to keep working."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..routes.errors import CoastpointError, ImpossibleRunError, InputError, OutOfTimeError
    from .card import Card
    from .planning import Settings, plan
    from .trips.comparison import compare

__all__ = [
    "Card",
    "CoastpointError",
    "ImpossibleRunError",
    "InputError",
    "OutOfTimeError",
    "Settings",
    "compare",
    "plan",
]

# Names load on first use, so that `coastpoint --help` imports no numerics.
_HOMES = {
    "Card": ".card",
    "CoastpointError": "..routes.errors",
    "ImpossibleRunError": "..routes.errors",
    "InputError": "..routes.errors",
    "OutOfTimeError": "..routes.errors",
    "Settings": ".planning",
    "compare": ".trips.comparison",
    "plan": ".planning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
