"""`coastpoint compile`."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from .common import progress, tell


def _planner() -> None:
    from ..planning.plan import plan
    from ..planning.settings import Settings

    plan(fastest=True, settings=Settings(couplers=True))


def _advisor() -> None:
    from ..advice.warm_up import warm_up

    warm_up()


def _filter() -> None:
    from ..advice.warm_up import warm_up_filter

    warm_up_filter()


def compile_ahead() -> None:
    """Compile the solvers now, so that no card and no driver waits for that.

    Run it once after an install or an upgrade, as the user who will run coastpoint.
    """
    began = time.monotonic()
    with progress("compiling the solvers"), ProcessPoolExecutor(3, get_context("spawn")) as pool:
        for part in [pool.submit(work) for work in (_advisor, _planner, _filter)]:
            part.result()
    tell(f"The solvers are ready, after {time.monotonic() - began:.0f} s.")
