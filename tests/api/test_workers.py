import asyncio
import os
import re
import signal
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest
from serving import is_gone, until

from coastpoint.api.errors import BusyError, WorkerError
from coastpoint.api.server import check_exposure
from coastpoint.api.workers.pool import Pool
from coastpoint.common.errors import InputError, OutOfTimeError

LONG_S = 60
# Native code that never returns to the interpreter, like a solver that hangs.
FREEZE = partial(re.fullmatch, "(a+)+b", "a" * 80)


@pytest.fixture
def pool():
    pool = Pool(1, waiting=1, niceness=0)
    yield pool
    pool.close()


@pytest.mark.parametrize(
    ("job", "error"), [(FREEZE, OutOfTimeError), (partial(os._exit, 1), WorkerError)], ids=["stuck", "dead"]
)
def test_a_lost_worker_fails_its_own_job_and_not_the_next(pool, job, error):
    async def run():
        first = psutil.Process(await pool.run(os.getpid, LONG_S))
        lost, after = await asyncio.gather(pool.run(job, 0.3), pool.run(os.getpid, LONG_S), return_exceptions=True)
        assert isinstance(lost, error)
        assert is_gone(first)
        assert psutil.Process(after).ppid() == os.getpid()

    asyncio.run(run())


def test_a_worker_that_died_while_idle_fails_nothing(pool):
    async def run():
        first = psutil.Process(await pool.run(os.getpid, LONG_S))
        first.kill()
        until(lambda: is_gone(first))
        assert await pool.run(os.getpid, LONG_S) != first.pid

    asyncio.run(run())


def test_a_worker_that_dies_before_it_takes_the_job_fails_nothing(pool):
    async def run():
        first = psutil.Process(await pool.run(os.getpid, LONG_S))
        first.suspend()  # alive to the system, like one that is still dying
        until(lambda: first.status() == psutil.STATUS_STOPPED)
        job = asyncio.create_task(pool.run(os.getpid, LONG_S))
        await asyncio.sleep(0.2)
        first.kill()
        assert await job != first.pid

    asyncio.run(run())


def test_errors_and_printing_leave_the_worker_in_service(pool, monkeypatch):
    monkeypatch.setenv("COASTPOINT_TOKEN", "not for workers")

    async def run():
        first = await pool.run(os.getpid, LONG_S)
        assert await pool.run(partial(os.write, 1, b"solver banner\n"), LONG_S) == 14
        with pytest.raises(WorkerError, match="ValueError"):
            await pool.run(partial(int, "x"), LONG_S)
        assert await pool.run(partial(os.getenv, "COASTPOINT_TOKEN"), LONG_S) is None
        with pytest.raises(InputError, match="no spaces"):
            await pool.run(partial(check_exposure, "localhost", " "), LONG_S)
        assert await pool.run(os.getpid, LONG_S) == first

    asyncio.run(run())


def test_the_queue_is_bounded_and_cancelling_frees_it(pool):
    async def run():
        await pool.run(os.getpid, LONG_S)
        jobs = [asyncio.create_task(pool.run(partial(time.sleep, 3600), 3600)) for _ in range(2)]
        await asyncio.sleep(0.1)
        with pytest.raises(BusyError):
            pool.check_room()
        for job in jobs:
            job.cancel()
        await asyncio.wait(jobs)
        pool.check_room()
        assert await asyncio.wait_for(pool.run(partial(abs, -2), LONG_S), LONG_S) == 2

    asyncio.run(run())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a frozen child with its parent")
def test_even_a_frozen_worker_dies_with_the_service():
    script = (
        "import functools, os, re, threading; from coastpoint.api.workers.pool import Worker; worker = Worker(0); "
        "print(worker.call(os.getpid, 60, threading.Event()), flush=True); "
        "worker.call(functools.partial(re.fullmatch, '(a+)+b', 'a' * 80), 60, threading.Event())"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        idle_s = worker.cpu_times().user
        until(lambda: worker.cpu_times().user > idle_s + 0.05)
        parent.send_signal(signal.SIGKILL)
    try:
        assert until(lambda: is_gone(worker), LONG_S)
    finally:
        if not is_gone(worker):
            worker.kill()
