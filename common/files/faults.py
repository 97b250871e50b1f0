"""All of a file's errors in one refusal, a line for each."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar, overload

from ..errors import InputError

MOST_FAULTS = 25

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
_MORE = "There are more errors; these are the first."


def refusal(errors: Iterable[InputError]) -> InputError:
    """One error of several. It stops asking for more once it has enough to show."""
    lines: dict[str, None] = {}
    for error in errors:
        lines |= dict.fromkeys(str(error).split("\n"))
        if len(lines) > MOST_FAULTS:
            return InputError("\n".join([*[line for line in lines if line != _MORE][:MOST_FAULTS], _MORE]))
    return InputError("\n".join(lines))


def each(read: Callable[[A], B], items: Iterable[A]) -> list[B]:
    """As `map`, but it goes on after an `InputError`, and raises them all together at the end."""
    results, errors = [], []
    for item in items:
        try:
            results.append(read(item))
        except InputError as error:
            errors.append(error)
            if len(errors) > 4 * MOST_FAULTS:
                break
    if errors:
        raise refusal(errors) from None
    return results


@overload
def together(a: Callable[[], A], b: Callable[[], B], /) -> tuple[A, B]: ...
@overload
def together(a: Callable[[], A], b: Callable[[], B], c: Callable[[], C], /) -> tuple[A, B, C]: ...
@overload
def together(
    a: Callable[[], A], b: Callable[[], B], c: Callable[[], C], d: Callable[[], D], /
) -> tuple[A, B, C, D]: ...
@overload
def together(*steps: Callable[[], Any]) -> tuple[Any, ...]: ...
def together(*steps: Callable[[], Any]) -> tuple[Any, ...]:
    """The results of steps that do not depend on each other, or the errors of them all."""
    return tuple(each(lambda step: step(), steps))
