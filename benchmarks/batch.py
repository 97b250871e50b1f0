"""`coastpoint batch` on two local workers against one, on the bundled example at many running times."""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from dask.system import CPU_COUNT

from coastpoint.planner import plan
from coastpoint.planner.planning.run import TEXTBOOK_LINE, TEXTBOOK_TRAIN

WORK_S = 45.0  # of planning in one batch; the first argument replaces it
TIMES_S = range(1170, 1370, 10)
TARGET = 1.7


def seconds_a_plan() -> float:
    plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=1200)  # compiles the solver, if that is still to do
    began = time.process_time()
    for time_s in TIMES_S[::4]:
        plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=time_s)
    return (time.process_time() - began) / len(TIMES_S[::4])


def timed(jobs: Path, workers: int) -> tuple[float, float, list[float]]:
    """Seconds for the whole command, jobs a second between the first result and the last, and each job's energy."""
    out = jobs.parent / f"on-{workers}"
    command = [
        sys.executable,
        "-m",
        "coastpoint.planner",
        "batch",
        jobs,
        "--out",
        out,
        "--json",
        f"--workers={workers}",
    ]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    whole_s = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr)
    written_s = sorted(path.stat().st_mtime for path in out.iterdir())[workers - 1 :]
    rate = (len(written_s) - 1) / (written_s[-1] - written_s[0])
    return whole_s, rate, [job["energy_kwh"] for job in json.loads(done.stdout)["jobs"]]


def main() -> None:
    if CPU_COUNT < 2:
        print("Skipped: two workers need two cores.")
        return
    count = max(math.ceil((float(sys.argv[1]) if sys.argv[1:] else WORK_S) / seconds_a_plan()), 8)
    rows = [f'job-{k},"{TEXTBOOK_LINE}","{TEXTBOOK_TRAIN}",{TIMES_S[k % len(TIMES_S)]}\n' for k in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        jobs = Path(folder, "jobs.csv")
        jobs.write_text("name,line,train,time_s\n" + "".join(rows), "utf-8")
        one, two = timed(jobs, 1), timed(jobs, 2)
    if one[2] != two[2]:
        sys.exit("The results depend on the number of workers.")
    print(f"{f'{count} jobs':<12}{'whole command, s':>18}{'jobs/s once running':>22}")
    for label, (whole_s, rate, _) in (("1 worker", one), ("2 workers", two)):
        print(f"{label:<12}{whole_s:>18.1f}{rate:>22.2f}")
    print(f"{'speed-up':<12}{one[0] / two[0]:>18.2f}{two[1] / one[1]:>22.2f}   (target {TARGET})")


if __name__ == "__main__":
    main()
