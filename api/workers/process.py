"""A worker process: takes pickled calls from the service on standard input, and answers on standard output."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from ...common.errors import CoastpointError
from ..errors import WorkerError
from . import progress

PR_SET_PDEATHSIG = 1
RECEIPT = b"."  # sent as a job begins, before its answer


def _die_with(parent: int) -> None:
    """Never outlive the service. On Linux the kernel sees to it, even inside a solver that holds the interpreter."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    # On Windows a parent's id never changes; there the worker ends when it next uses its pipes.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _answer(call: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((call(), None), pickle.HIGHEST_PROTOCOL)
    except CoastpointError as error:
        return pickle.dumps((None, error))
    except Exception as error:
        traceback.print_exc()
        message = f"The job met a fault in coastpoint ({type(error).__name__}). The service's log has the details."
        return pickle.dumps((None, WorkerError(message)))


def main(parent: int, niceness: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the whole group; the service ends its workers
    _die_with(parent)
    if hasattr(os, "nice"):
        os.nice(niceness)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not land among the answers
    jobs = os.fdopen(0, "rb")

    def tell(stage: str) -> None:
        answers.write(pickle.dumps(stage))  # an answer is a pair, so text is told from it
        answers.flush()

    progress.listeners.append(tell)
    while jobs.peek(1):
        try:
            answers.write(RECEIPT)
            answers.flush()
            answers.write(_answer(pickle.load(jobs)))
            answers.flush()
        except (EOFError, BrokenPipeError):
            return


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
