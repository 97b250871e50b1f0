"""Time the open peer, ms-eetc, on four TTOBench rows: its model building and its solve, with its own settings.

It needs an install that already exists:

    MSEETC_PYTHON=/path/to/its/python MSEETC_DIR=/path/to/ms-eetc python benchmarks/peer.py

This file runs a second time under that interpreter, so it imports only the standard library at the top.
"""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

TTOBENCH = Path(__file__).resolve().parents[2] / "shared" / "data" / "ttobench"
TRAIN = "NL_Intercity_VIRM6"
ROWS = {
    "00_var_speed_limit_100": 1541,
    "CH_Fribourg_Bern": 1250,
    "00_var_gradient_minusplus_6": 1475,
    "00_var_gradient_plus_10": 1495,
}
DEADLINE_S = 300


class PeerRun(NamedTuple):
    seconds: float  # building and solving, without imports and file reading
    energy_kwh: float


class PeerError(Exception):
    """The peer cannot be timed here; the message says why."""


def time_peer(track: Path, train: Path, time_s: float) -> PeerRun:
    """One run of ms-eetc in a process of its own."""
    python, folder = os.environ.get("MSEETC_PYTHON"), os.environ.get("MSEETC_DIR")
    if not python or not folder:
        raise PeerError("set MSEETC_PYTHON and MSEETC_DIR to the interpreter and folder of an ms-eetc install")
    command = [python, __file__, "--inside", folder, str(track), str(train), str(time_s)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise PeerError(f"ms-eetc did not run: {error}") from error
    answers = [line for line in done.stdout.splitlines() if line.startswith("[")]
    if done.returncode or not answers:
        raise PeerError(f"ms-eetc failed on {track.stem}: {done.stderr.strip().rpartition(chr(10))[2]}")
    return PeerRun(*json.loads(answers[-1]))


def _inside(folder: Path, track: Path, train: Path, time_s: float) -> None:
    sys.path.insert(0, str(folder))
    from mseetc.ocp import casadiSolver
    from mseetc.track import Track
    from mseetc.train import Train

    settings = json.loads((folder / "simulations" / "config.json").read_text())
    its_train, its_track = Train({"id": train.stem}, train.parent), Track({"id": track.stem}, track.parent)
    start = time.perf_counter()
    with contextlib.redirect_stdout(sys.stderr):
        table, figures = casadiSolver(its_train, its_track, settings).solve(time_s)
    seconds = time.perf_counter() - start
    if table is None:
        sys.exit(figures["Solver status"])
    print("\n" + json.dumps([seconds, float(table["Energy [kWh]"].sum())]))


def main() -> None:
    if not TTOBENCH.is_dir():
        print("ms-eetc: skipped, the TTOBench files are not in ../shared")
        return
    try:
        runs = {
            name: time_peer(TTOBENCH / "tracks" / f"{name}.json", TTOBENCH / "trains" / f"{TRAIN}.json", time_s)
            for name, time_s in ROWS.items()
        }
    except PeerError as error:
        print(f"ms-eetc: skipped, {error}")
        return
    print(f"{'ms-eetc':30}{'time, s':>9}{'kWh':>9}{'build + solve, s':>18}")
    for name, run in runs.items():
        print(f"{name:30}{ROWS[name]:9}{run.energy_kwh:9.2f}{run.seconds:18.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"]:
        _inside(Path(sys.argv[2]), Path(sys.argv[3]), Path(sys.argv[4]), float(sys.argv[5]))
    else:
        main()
