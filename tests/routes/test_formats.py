import json

import checker
import numpy as np
import pytest
from line_samples import JOURNEY, NEW_PATH, OLD_PATH, SAME, SEGMENTS, TRACK
from tabular import assert_same_track, text

from coastpoint.common.errors import InputError
from coastpoint.common.units import KMH
from coastpoint.routes.line import Mark, Restriction
from coastpoint.routes.readers import read_line, read_timetable


def test_a_ttobench_track_is_read_in_its_own_units():
    line = read_line(text(json.dumps(TRACK), "upload"))
    assert (line.length_m, [(s.position_m, s.dwell_s) for s in line.stops]) == (4000, [(1500, 0)])
    assert line.limit.values.tolist() == [20, 10]
    assert line.gradient.at([799, 801]).tolist() == [0, 0.005]
    assert line.curvature.values.tolist() == [0.001, 0.002, 0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"gradients"', '"gradiants"', "Did you mean 'gradients'"),
        ('"m/s"', '"knots"', "velocity: 'knots' is not known"),
        ("[2400, 10]", "[2400, 0]", r"speed limits.values\[2\]"),
        ("[2400, 10]", "[2400, NaN]", "finite"),
        ("[0, 20]", "[50, 20]", "begin at the first stop"),
        ("1.5, 4", "4, 1.5", "rising order"),
    ],
)
def test_a_broken_track(old, new, words):
    with pytest.raises(InputError, match=words):
        read_line(text(json.dumps(TRACK).replace(old, new), "track.json"))


def test_both_layouts_of_a_running_path():
    old, new = (read_line(text(path, "path.yaml")) for path in (OLD_PATH, NEW_PATH))
    assert_same_track(old, read_line(text(SAME)))
    assert_same_track(new, old)
    assert (old.station("signal").position_m, new.chainage.label(4000)) == (900, "km 5")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("2024.07", "2031.01", "newer"), ("resistance", "resistence", "Did you mean"), ("8200", "9200", "all fall")],
)
def test_a_broken_path(old, new, words):
    with pytest.raises(InputError, match=words):
        read_line(text(NEW_PATH.replace(old, new), "path.yaml"))


def test_a_journey_is_a_line_and_a_timetable():
    given = [text(JOURNEY, "journey.xml"), text(SEGMENTS, "segments.xml")]
    line = read_line(given)
    assert_same_track(line, read_line(text(SAME)))
    assert [(s.name, s.dwell_s) for s in line.stops] == [("B", 60)]
    assert line.restrictions == (Restriction(500, 1000, 36 * KMH),)
    assert line.marks == (Mark("neutral", 2900, 3000), Mark("tunnel", 3700, 3900))
    assert line.chainage.label(1000) == "km 65.2"
    timetable = read_timetable(given, line)
    assert [(c.arrival_s, c.departure_s) for c in timetable.calls] == [(None, 0), (180, 240), (540, None)]
    assert timetable.start_clock_s == 86280


def test_files_that_are_no_line_say_what_is_missing(example_train):
    with pytest.raises(InputError, match="segment profiles 'a', 'b' are not included"):
        read_line(text(JOURNEY, "journey.xml"))
    with pytest.raises(InputError, match="looks like a train"):
        read_line(example_train)


def test_ttobench_tracks_as_the_checker_reads_them(shared):
    paths = sorted((shared / "data/ttobench/tracks").glob("*.json"))
    assert paths
    for path in paths:
        ours, theirs = read_line(path), checker.read_line(path)
        at = np.linspace(0, theirs.length_m, 500)
        height = ours.gradient.integral(at) + 0.7 * ours.curvature.integral(at)
        np.testing.assert_allclose(height, theirs.height_m(at), atol=1e-6)
        np.testing.assert_allclose(ours.limit.at(theirs.limit_from_m), theirs.limits)
        assert {stop.position_m: stop.dwell_s for stop in ours.stops} == theirs.stops


def test_the_published_paths_and_journey(shared):
    assert [read_line(path).length_m for path in (shared / "data/railtoolkit/paths").iterdir()] == [10000] * 4
    path = shared / "data/sfera/SFERA_G2B_Reply_JP_request_9232.xml"
    line = read_line(path)
    assert (line.length_m, len(line.stops), line.limit.values[0]) == (94535, 7, pytest.approx(300 * KMH))
    assert read_timetable(path, line).calls[-1].arrival_s == 85 * 60
