"""What the track and the tables say of the place where the train is."""

from ...common.units import Array
from ..formulation.layout import Records
from ..jit import bare_kernel
from .cost_to_go import PRICE_COUNT, TIME, Future, column, corner, entry
from .guard import BINDING, Care, curve_at, limit_over
from .motion import Belief, locate

NEAR_M = 300.0


@bare_kernel
def bounds(grid: Records, curves: Array, care: Care, k: int, x: float) -> tuple[float, float, bool, float]:
    """The limit under the train, the braking curve, whether a neutral section is here or just ahead, and the speed
    that the curve leads down to."""
    k = locate(grid, k, min(x, care.stop_m - 1e-3))
    neutral = limit_over(grid, k, x, x + NEAR_M)[1]
    return limit_over(grid, k, x, x)[0], curve_at(grid, curves, care, k, x), neutral, curves[k, BINDING]


@bare_kernel
def times_here(
    stages: Records, future: Future, belief: Belief, k: int, x: float, v: float, served_m: float, out: Array
) -> int:
    """Writes the running time to the end at each price, and returns the stage, found by walking from stage k."""
    k = locate(stages, k, max(x, served_m))
    along = min(max((x - stages[k].x) / stages[k].length, 0.0), 1.0)
    if stages[k].stop and v > 0:
        along = 1.0 if stages[k].x <= served_m else 0.0  # a stop's row holds no speed but zero
    for p in range(PRICE_COUNT):
        out[p] = (stages[k + 1].x - x) / max(v, 5.0) if along == 1 and x < stages[k + 1].x else 0.0
    for node in range(k, k + 2):
        place = column(future.tops[node], v)
        for c in range(4):
            variant, weight = corner(belief, c)
            weight *= along if node > k else 1 - along
            for p in range(PRICE_COUNT):
                out[p] += weight * entry(future, node, variant, TIME, p, place)
    return k
