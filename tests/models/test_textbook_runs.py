import runpy
from pathlib import Path

import pytest
from pytest import approx


@pytest.mark.parametrize("name", ["run-dc", "run-ac", "run-diesel"])
def test_worked_run_through_the_simulator(worked, name):
    textbook = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "textbook.py"))
    found = textbook["results"](worked(name))
    for ours, theirs, share, degrees in (
        ("simulator, the case's tables", "recomputed", 0.002, 0.5),
        ("simulator, the library", "recomputed, stepped curve", 0.01, 2.0),
    ):
        assert found[ours].time_min == approx(found[theirs].time_min, rel=share)
        assert found[ours].used == approx(found[theirs].used, rel=share)
        if name != "run-diesel":
            assert found[ours].peak_rise_c == approx(found[theirs].peak_rise_c, abs=degrees)
    assert found["simulator, the case's tables"].braking_from_m == approx(found["recomputed"].braking_from_m, abs=25)
