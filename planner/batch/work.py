"""What runs on a worker. It opens none of the user's files."""

import json
import pickle
import threading
from dataclasses import dataclass
from typing import Any

from ...common.errors import CoastpointError, ImpossibleRunError, OutOfTimeError
from .fingerprint import program_fingerprint

FAILED, BAD_INPUT, IMPOSSIBLE, OUT_OF_TIME = "failed", "bad_input", "impossible", "out_of_time"

_ONE_AT_A_TIME = threading.Lock()  # CasADi is not thread-safe, and an existing cluster's workers may have threads


@dataclass(frozen=True)
class Failure:
    status: str
    message: str

    @staticmethod
    def of(error: Exception) -> "Failure":
        if not isinstance(error, CoastpointError):
            return Failure(FAILED, f"internal error ({type(error).__name__}: {str(error)[:300]})")
        kinds = {ImpossibleRunError: IMPOSSIBLE, OutOfTimeError: OUT_OF_TIME}
        return Failure(kinds.get(type(error), BAD_INPUT), str(error))


def work(parcel: bytes, program: str, stamp: dict[str, str], deadline_s: float | None) -> bytes | Failure:
    """The result file's content. The arguments come pickled, so that the scheduler need not understand them."""
    if program != program_fingerprint():
        return Failure(FAILED, "the worker has another version of coastpoint. Install the same one on every machine.")
    try:
        with _ONE_AT_A_TIME:
            document = _solved(pickle.loads(parcel), deadline_s)
        return json.dumps(document | {"job": stamp}, allow_nan=False).encode()
    except Exception as error:
        return Failure.of(error)


def _solved(arguments: dict[str, Any], deadline_s: float | None) -> dict[str, Any]:
    from ..planning.plan import plan
    from ..planning.settings import Settings

    settings = Settings() if deadline_s is None else Settings(deadline_s=deadline_s)
    if "job" not in arguments:
        return plan(**arguments, settings=settings).to_dict()
    from ..trips.assessment import entered, worked_out
    from ..trips.comparison import comparison_of
    from ..trips.jobs import Loader
    from ..trips.kept import to_text
    from ..trips.norms import Accounting

    worked = worked_out(Loader(), **arguments, settings=settings)
    comparison = comparison_of([entered(worked, arguments["job"], Accounting())], Accounting())
    return comparison.to_dict() | {"worked": to_text(worked)}  # the last is for the report, and private
