import numpy as np
import pytest

from coastpoint.solvers.advisory.script import ROWS, new_scripts, splice


def spliced(head, source, from_m):
    script = new_scripts()
    script[: len(head)] = head
    rows = splice(np.array(source, float), len(source), float(from_m), script, len(head))
    return script[: rows - 1].tolist(), script[rows - 1, 0]


@pytest.mark.parametrize(
    ("from_m", "expected"),
    [
        (50, [[0, 1, 0], [50, 3, 0], [200, 2, 0], [300, 2, 15]]),
        (150, [[0, 1, 0], [100, 2, 0], [150, 3, 0], [200, 2, 0], [300, 2, 15]]),
        (250, [[0, 1, 0], [100, 2, 0], [300, 2, 15]]),
    ],
)
def test_a_script_is_continued_from_a_place_without_repeating_a_wish(from_m, expected):
    source = [[0, 3, 0], [200, 2, 0], [300, 2, 15], [400, 0, 0]]
    assert spliced([[0, 1, 0], [100, 2, 0]], source, from_m) == (expected, 400)


def test_a_full_script_drops_wishes_and_keeps_its_end():
    rows, end_m = spliced([[0, 5, 0]], [[10 * i, i % 2, 0] for i in range(1, 101)], 10)
    assert (len(rows), end_m) == (ROWS - 1, 1000)
