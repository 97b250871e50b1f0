"""Pools of worker processes. A job that hangs or kills its worker fails alone, and the worker is replaced.

`ProcessPoolExecutor` cannot do this: it has no deadline, and one dead process fails every pending job.
"""

import asyncio
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from ..routes.errors import OutOfTimeError
from .errors import BusyError, WorkerError

T = TypeVar("T")


def lower_thread_priority() -> None:
    """Only on Linux is a priority the thread's own; elsewhere it would slow the whole service."""
    if sys.platform == "linux":
        os.nice(2)


class Worker:
    """One process, started on first use, and the thread that talks to it."""

    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._process: subprocess.Popen[bytes] | None = None
        # Linux ends a worker with the thread that started it, so that thread must last as long as the pool.
        self.thread = ThreadPoolExecutor(1, "worker")

    def _start(self) -> subprocess.Popen[bytes]:
        environment = {name: value for name, value in os.environ.items() if name != "COASTPOINT_TOKEN"}
        environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-m", f"{__package__}.worker", str(os.getpid()), str(self._niceness)]
        try:
            return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        except OSError as error:
            raise WorkerError(f"No worker process could be started ({error.strerror}).") from None

    def _discard(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(OSError), process:
                process.kill()

    def call(self, job: Callable[[], T], deadline_s: float, over: threading.Event) -> T:
        """Setting `over` from another thread ends the job as its deadline would."""
        request = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        if self._process is None or self._process.poll() is not None:  # one that died while idle fails no job
            self._discard()
            self._process = self._start()
        process, answered, killed = self._process, False, threading.Event()
        assert process.stdin and process.stdout

        def watch() -> None:
            over.wait(deadline_s)
            if not answered:
                killed.set()
                process.kill()

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            process.stdin.write(request)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
            answered = True
        except (EOFError, OSError, pickle.UnpicklingError):
            if killed.is_set():
                raise OutOfTimeError(f"The job was stopped at its deadline of {deadline_s:g} s.") from None
            raise WorkerError("The worker process died during this job. Send it again.") from None
        finally:
            over.set()
            watcher.join()
            if killed.is_set():
                self._discard()
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        if process := self._process:
            process.kill()
        self.thread.submit(self._discard)
        self.thread.shutdown()


class Pool:
    """Workers behind a bounded queue. They run at a lower priority than the service, which answers the fixes."""

    def __init__(self, size: int, waiting: int, niceness: int) -> None:
        self._workers = [Worker(niceness) for _ in range(size)]
        self._idle = asyncio.LifoQueue[Worker]()  # the warm one first: the others start only if needed
        for worker in self._workers:
            self._idle.put_nowait(worker)
        self._room = size + waiting
        self._jobs = 0

    def check_room(self) -> None:
        if self._jobs >= self._room:
            raise BusyError("The workers are busy and their queue is full. Try again in a moment.")

    async def run(self, job: Callable[[], T], deadline_s: float, on_start: Callable[[], None] | None = None) -> T:
        """The result of a picklable call. The deadline counts from its start; cancelling kills it.

        Callers that may be refused call `check_room` first. Work already acknowledged never is.
        """
        self._jobs += 1
        try:
            worker, over = await self._idle.get(), threading.Event()
            try:
                if on_start:
                    on_start()
                return await asyncio.wrap_future(worker.thread.submit(worker.call, job, deadline_s, over))
            finally:
                over.set()
                self._idle.put_nowait(worker)
        finally:
            self._jobs -= 1

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
