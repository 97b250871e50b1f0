"""How a job says what it is doing."""

from collections.abc import Callable

listeners: list[Callable[[str], None]] = []  # a worker process has one, which tells the service


def report(stage: str) -> None:
    for listener in listeners:
        listener(stage)
