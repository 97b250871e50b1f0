"""A Dask cluster as the batch uses it: tasks in, results out, whichever workers die on the way."""

import logging
import queue
import re
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from ...common.errors import CoastpointError, InputError
from ...common.files.wording import plain, shown
from .work import FAILED, Failure, work

if TYPE_CHECKING:
    from distributed import Client, Future

Key = TypeVar("Key")
Arguments = tuple[Any, ...]  # of `work`

_LOOPBACK = "127.0.0.1"
_CONNECT_S = 10
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:.]+\]):\d{1,5}")
_ADDRESS_HINT = "Give the one that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
_TASKS_PER_THREAD = 3  # keeps the workers busy, without holding thousands of inputs in memory
_LOCAL_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,  # it samples 100 times a second, for a dashboard that is off
    "distributed.admin.tick.interval": "500ms",
    "logging.distributed": "critical",
}


@contextmanager
def connected(scheduler: str | None, workers: int | None, jobs: int) -> "Iterator[Client]":
    """A client of the cluster at `scheduler`, or of worker processes on this machine that listen on loopback only."""
    if scheduler is not None and not _ADDRESS.fullmatch(scheduler):
        raise InputError(f"--scheduler {shown(scheduler)} is no address. {_ADDRESS_HINT}")
    try:
        import dask.config
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("`batch` needs Dask. Install it with: pip install 'coastpoint[cluster]'") from None

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would die with its worker
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()  # Dask logs tracebacks for a lost worker or scheduler; the jobs report what matters
        if scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            with _interrupts_held():
                cluster = LocalCluster(
                    n_workers=min(workers or CPU_COUNT, jobs),
                    threads_per_worker=1,
                    host=_LOOPBACK,
                    dashboard_address=f"{_LOOPBACK}:0",  # its HTTP server starts in any case, and is left without pages
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,  # a worker that pauses near a limit would never resume
                    silence_logs=logging.CRITICAL + 1,
                )
                stack.enter_context(cluster)
            client = Client(cluster, set_as_default=False)
        else:
            try:
                client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise InputError(
                    f"--scheduler {scheduler}: no Dask scheduler answers there ({plain(str(error))[:120]}). "
                    f"{_ADDRESS_HINT}"
                ) from None
        stack.callback(client.close)
        yield client


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Threads and processes started inside never see Ctrl-C, so the command alone hears it and closes them."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def completed(
    client: "Client", tasks: Iterator[tuple[Key, Arguments]], on_workers: Callable[[int], None]
) -> Iterator[tuple[Key, bytes | Failure]]:
    """Each task's outcome as it comes. Tasks are drawn only as workers become free for them.

    Dask moves a dead worker's tasks to another, and gives up on a task that has seen several die. That may be the
    fault of a task queued beside it, so it gets one more try alone.
    """
    suspects: list[tuple[Key, Arguments]] = []
    for key, arguments, outcome in _run(client, tasks, on_workers):
        if outcome is None:
            suspects.append((key, arguments))
        else:
            yield key, outcome
    killer = Failure(FAILED, "every worker that took this job died. It may need more memory than they have.")
    for suspect in suspects:
        for key, _, outcome in _run(client, iter([suspect]), on_workers):
            yield key, killer if outcome is None else outcome


def _run(
    client: "Client", tasks: Iterator[tuple[Key, Arguments]], on_workers: Callable[[int], None]
) -> Iterator[tuple[Key, Arguments, bytes | Failure | None]]:
    """None stands for a task whose workers died."""
    from distributed import KilledWorker

    running: dict[Future, tuple[Key, Arguments]] = {}
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    threads, counted_s = 0, -float("inf")
    while True:
        if time.monotonic() - counted_s > 1:
            by_worker = _threads(client)
            threads, counted_s = sum(by_worker), time.monotonic()
            on_workers(len(by_worker))
        while len(running) < _TASKS_PER_THREAD * max(threads, 1) and (task := next(tasks, None)):
            future = client.submit(work, *task[1], pure=False)
            running[future] = task
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=1)
        except queue.Empty:
            continue
        try:
            outcome: Any = future.result(timeout=1)
        except TimeoutError:  # its worker died holding the result, and Dask is making it again
            finished.put(future)
            continue
        except KilledWorker:
            outcome = None
        except Exception as error:
            _threads(client)  # if the scheduler is gone, that is the news
            cause = f"{type(error).__name__}: {plain(str(error))[:200]}"
            outcome = Failure(FAILED, f"the cluster could not run it ({cause}). Is coastpoint on every machine?")
        yield *running.pop(future), outcome
        future.release()


def _threads(client: "Client") -> list[int]:
    try:
        by_worker: Any = client.nthreads() if client.status == "running" else None
    except (OSError, RuntimeError, AttributeError):
        by_worker = None
    if by_worker is None:
        raise ClusterLostError(
            "the scheduler has gone. Finished results are kept: run the same command again to resume."
        )
    return list(by_worker.values())


class ClusterLostError(CoastpointError):
    """The batch cannot go on, through no fault of its jobs."""
