import itertools

import numpy as np
import pytest

from coastpoint.solvers.slack import LegChoices, share_time


def enumerated(legs, total):
    """Every allowed sharing with its cost, cheapest first."""
    found = []
    for steps in itertools.product(*(leg.costs for leg in legs)):
        inside = all(
            (leg.earliest is None or leg.earliest <= at) and (leg.latest is None or at <= leg.latest)
            for leg, at in zip(legs, itertools.accumulate(steps), strict=True)
        )
        if inside and sum(steps) == total:
            found.append((sum(leg.costs[n] for leg, n in zip(legs, steps, strict=True)), steps))
    return sorted(found)


def test_equals_enumeration_on_rough_costs_with_windows():
    rng, outcomes = np.random.default_rng(3), set()
    for _ in range(25):
        legs = [
            LegChoices(
                {int(n): 500 / n + rng.normal(0, 8) for n in rng.choice(range(4, 11), 5, replace=False)},
                earliest=7 * i + int(rng.integers(3, 10)) if rng.random() < 0.4 else None,
                latest=7 * i + int(rng.integers(5, 11)) if rng.random() < 0.4 else None,
            )
            for i in range(4)
        ]
        best, sharing = enumerated(legs, 28), share_time(legs, 28)
        outcomes.add(sharing.status)
        assert sharing.status == ("optimal" if best else "infeasible")
        if best:
            assert (sharing.cost, sharing.steps) == (pytest.approx(best[0][0]), best[0][1])
    assert outcomes == {"optimal", "infeasible"}


def test_no_time_left_is_not_infeasible():
    assert share_time([LegChoices({5: 1.0})], 5, deadline_s=0).status == "out_of_time"
    assert share_time([LegChoices({})], 5).status == "infeasible"
