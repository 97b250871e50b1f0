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


class _Columns(np.ndarray[Any, Any]):
    """As `np.recarray`, which spends a tenth of a plan on looking up its attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.names or ()):
            raise AttributeError(name)
        return np.asarray(self)[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "dtype":
            super().__setattr__(name, value)
        else:
            getattr(self, name)[...] = value

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index] if isinstance(index, str) else super().__getitem__(index)


@cache
def _as_records(dtype: np.dtype) -> np.dtype:
    return np.dtype((np.record, dtype))


def with_columns(records: Any) -> Any:
    """The same records, with their fields as attributes."""
    return records.view(_as_records(records.dtype), _Columns)


class Table(Generic[Row]):
    """Only a type: the values are numpy's own arrays."""

    @classmethod
    def zeros(cls, length: int) -> Self:
        return with_columns(np.zeros(length, dtype_of(cls.__bases__[0])))

    @classmethod
    def blank(cls, length: int) -> Self:
        """For a kernel to fill."""
        return with_columns(np.empty(length, dtype_of(cls.__bases__[0])))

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
