"""Root finding for the calculators. Bisection, because effort curves jump and scipy takes a second to load."""

from collections.abc import Callable


def edge(holds: Callable[[float], bool], good: float, bad: float) -> float:
    """The value nearest to `bad` at which a condition still holds, given that it holds at `good` and not at `bad`.

    >>> round(edge(lambda x: x * x <= 2, 0.0, 2.0), 6)
    1.414214
    """
    for _ in range(50):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
