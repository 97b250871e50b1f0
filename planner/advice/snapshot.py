"""An advisor's whole state as JSON, so that a trip can go on without its fixes being told again."""

import base64
import zlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...common.errors import InputError
from .conduct import Conduct
from .fixes import Gate
from .itinerary import Progress
from .messages import Advice
from .notices import Notices


@dataclass
class Snapshot:
    shape: int  # of the arrays and the modes: a snapshot from a version with others cannot be used
    gate: Gate
    notices: Notices
    progress: Progress
    conduct: Conduct
    advice: Advice
    arrays: str


@cache
def _adapter() -> Any:
    from pydantic import ConfigDict, TypeAdapter

    return TypeAdapter(list[Snapshot], config=ConfigDict(ser_json_inf_nan="constants"))


def shape_of(arrays: list[Any], modes: int) -> int:
    return zlib.crc32(repr([modes, *((array.dtype.descr, array.shape) for array in arrays)]).encode())


def packed(arrays: list[Any]) -> str:
    return base64.b64encode(zlib.compress(b"".join(array.tobytes() for array in arrays), 1)).decode()


def unpack(text: str, arrays: list[Any]) -> None:
    data, start = zlib.decompress(base64.b64decode(text)), 0
    for array in arrays:
        array[...] = np.frombuffer(data, array.dtype, array.size, start).reshape(array.shape)
        start += array.nbytes


def to_json(snapshot: Snapshot) -> str:
    return _adapter().dump_json([snapshot], warnings=False).decode()


def from_json(text: str, shape: int) -> Snapshot:
    try:
        (snapshot,) = _adapter().validate_json(text)
    except ValueError:
        snapshot = None
    if snapshot is None or snapshot.shape != shape:
        raise InputError("This snapshot is not one of this plan and this version. Tell the trip's fixes again.")
    return snapshot
