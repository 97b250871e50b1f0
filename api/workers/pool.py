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
from functools import partial
from typing import IO, TypeVar

from ...common.errors import OutOfTimeError
from ..errors import BusyError, WorkerError

T = TypeVar("T")
Told = Callable[[str], object]  # hears each stage that a job reports


def lower_thread_priority() -> None:
    """Only on Linux is a priority the thread's own; elsewhere it would slow the whole service."""
    if sys.platform == "linux":
        os.nice(2)


def _send(process: subprocess.Popen[bytes], request: bytes) -> IO[bytes]:
    assert process.stdin and process.stdout
    process.stdin.write(request)
    process.stdin.flush()
    if not process.stdout.read(1):  # the receipt
        raise EOFError
    return process.stdout


class Worker:
    """One process, started on first use, and the thread that talks to it."""

    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()  # no process may start after the order to kill it
        self._expired = self._closed = False
        # Linux ends a worker with the thread that started it, so that thread must last as long as the pool.
        self.thread = ThreadPoolExecutor(1, "worker")

    def _start(self) -> subprocess.Popen[bytes]:
        environment = {name: value for name, value in os.environ.items() if name != "COASTPOINT_TOKEN"}
        environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-m", f"{__package__}.process", str(os.getpid()), str(self._niceness)]
        try:
            return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        except OSError as error:
            raise WorkerError(f"No worker process could be started ({error.strerror}).") from None

    def _discard(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(OSError), process:
                process.kill()

    def call(self, job: Callable[[], T], deadline_s: float, over: threading.Event, told: Told | None = None) -> T:
        """Setting `over` from another thread ends the job as its deadline would."""
        request = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        ended = False

        def watch() -> None:
            over.wait(deadline_s)
            with self._lock:
                self._expired = not ended
                if self._expired and (process := self._process):
                    process.kill()

        self._expired, watcher = False, threading.Thread(target=watch)
        watcher.start()
        try:
            answers = self._hand_over(request)
            while isinstance(answer := pickle.load(answers), str):
                if told:
                    told(answer)
            result, error = answer
        except (EOFError, OSError, pickle.UnpicklingError):
            self._discard()
            if self._expired:
                raise OutOfTimeError(f"The job was stopped at its deadline of {deadline_s:g} s.") from None
            raise WorkerError("The worker process died during this job. Send it again.") from None
        finally:
            ended = True
            over.set()
            watcher.join()
            if self._expired:
                self._discard()
        if error is not None:
            raise error
        return result

    def _hand_over(self, request: bytes) -> IO[bytes]:
        """Gives a job to a live process, and returns the pipe for its answer.

        A process that is still dying cannot be told from a live one by asking the system, so it must send a receipt.
        Without one the job has not begun, and goes to a new process.
        """
        if self._process is not None:
            with suppress(EOFError, OSError):
                return _send(self._process, request)
            self._discard()
        with self._lock:
            if self._expired or self._closed:
                raise EOFError
            process = self._process = self._start()
        return _send(process, request)

    def close(self) -> None:
        with self._lock:
            self._closed = True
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
        self.jobs = 0

    def check_room(self) -> None:
        if self.jobs >= self._room:
            raise BusyError("The workers are busy and their queue is full. Try again in a moment.")

    async def run(
        self,
        job: Callable[[], T],
        deadline_s: float,
        on_start: Callable[[], None] | None = None,
        told: Told | None = None,
    ) -> T:
        """The result of a picklable call. The deadline counts from its start; cancelling kills it.

        Callers that may be refused call `check_room` first. Work already acknowledged never is.
        """
        self.jobs += 1
        try:
            worker, over = await self._idle.get(), threading.Event()
            try:
                if on_start:
                    on_start()
                on_loop = told and partial(asyncio.get_running_loop().call_soon_threadsafe, told)
                return await asyncio.wrap_future(worker.thread.submit(worker.call, job, deadline_s, over, on_loop))
            finally:
                over.set()
                self._idle.put_nowait(worker)
        finally:
            self.jobs -= 1

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
