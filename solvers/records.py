"""Record arrays, which kernels read by field name, declared once for numpy and for the type checker.

A class lists the fields as F (real), N (whole), W (64 flags) or B (true or false). With `float`, `int` and `bool` for
them it is one record. With arrays for them and `Table` beside it, it is the whole array, whose fields are columns.
"""

from functools import cache
from typing import TYPE_CHECKING, Any, Generic, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

F = TypeVar("F")
N = TypeVar("N")
W = TypeVar("W")
B = TypeVar("B")
Row = TypeVar("Row")
Ints: TypeAlias = NDArray[np.integer]
Flags: TypeAlias = NDArray[np.bool_]

_FORMATS = {F: "f8", N: "i4", W: "i8", B: "?"}


@cache
def dtype_of(fields: type) -> np.dtype:
    """A field that is itself an array is `Annotated[Array, shape]`."""
    named = fields.__annotations__.items()
    return np.dtype(
        [(name, _FORMATS[kind]) if kind in _FORMATS else (name, "f8", *kind.__metadata__) for name, kind in named],
        align=True,
    )


class Table(Generic[Row]):
    """Only a type: the values are numpy's own record arrays."""

    @classmethod
    def zeros(cls, length: int) -> Self:
        records: Any = np.zeros(length, dtype_of(cls.__bases__[0])).view(np.recarray)
        return records

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int | np.integer) -> Row: ...
        @overload
        def __getitem__(self, index: slice | np.ndarray | list[int]) -> Self: ...
        @overload
        def __getitem__(self, index: str) -> np.ndarray: ...
        def __getitem__(self, index: Any) -> Any: ...
        def __setitem__(self, index: Any, value: Any) -> None: ...
        def __len__(self) -> int: ...
        def copy(self) -> Self: ...
