"""How a command ends: one plain message and an exit code, whatever went wrong."""

import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...common.errors import CoastpointError, ImpossibleRunError, OutOfTimeError
from .common import tell

FAILED, BAD_INPUT, IMPOSSIBLE, OUT_OF_TIME, INTERRUPTED = 1, 2, 3, 4, 130


def run(command: Callable[[], object]) -> None:
    """Runs a command. With COASTPOINT_DEBUG set, an unexpected error keeps its traceback."""
    _prepare_streams()
    try:
        try:
            command()
        finally:
            sys.stdout.flush()  # so that a closed pipe or a full disk shows here, and not as Python shuts down
    except CoastpointError as error:
        codes = {ImpossibleRunError: IMPOSSIBLE, OutOfTimeError: OUT_OF_TIME}
        _leave(next((code for kind, code in codes.items() if isinstance(error, kind)), BAD_INPUT), str(error))
    except KeyboardInterrupt:
        _leave(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        _leave(FAILED)
    except Exception as error:
        if os.environ.get("COASTPOINT_DEBUG"):
            raise
        _leave(FAILED, _explained(error))


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the shell
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115 - for the life of the process
        elif isinstance(stream, io.TextIOWrapper):
            # Redirected on Windows, a stream would take a code page that may lack Cyrillic.
            chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="replace")


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Work on a shorter stretch, or close other programs."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'input or output failed'}: {error.strerror.lower()}"
    import traceback

    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = str(error).strip().split("\n")[0]
    return (
        f"internal error ({type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}: {cause}). "
        "This is a fault of the program. Run it again with COASTPOINT_DEBUG=1, and report what it prints."
    )


def _leave(code: int, message: str = "") -> None:
    with suppress(OSError):
        if message:
            tell(f"coastpoint: {message}")
    try:
        sys.stdout.flush()
    except OSError:  # what is still in the buffer would fail once more at shutdown
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(code)


@contextmanager
def ending_on_interrupt() -> Iterator[None]:
    """Ctrl-C ends the process at once. For work that has nothing to tidy up.

    IPOPT takes a KeyboardInterrupt for a failed solve, after which planning would carry on to a worse card.
    """
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is not signal.default_int_handler:
        yield
        return

    def end(*_: object) -> None:
        wipe_spinner = b"\r\x1b[2K\x1b[?25h" if os.isatty(2) else b""
        with suppress(OSError):
            os.write(2, wipe_spinner + b"coastpoint: interrupted\n")
        os._exit(INTERRUPTED)

    signal.signal(signal.SIGINT, end)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
