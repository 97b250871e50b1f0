"""A nonlinear programme made of one small stage repeated along a grid, solved by IPOPT.

The stage is differentiated once and its derivatives are scattered into place, so building costs almost nothing
however long the grid is. Differentiating the whole graph takes longer than solving it.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import casadi
import numpy as np

from ...common.units import Array

ca: Any = casadi  # its generated stubs do not describe its overloads

Ending = Literal["solved", "infeasible", "unfinished", "out_of_time", "failed"]

_ENDINGS: dict[str, Ending] = {
    "Solve_Succeeded": "solved",
    "Solved_To_Acceptable_Level": "solved",
    "Infeasible_Problem_Detected": "infeasible",
    "Maximum_Iterations_Exceeded": "unfinished",
    "Maximum_WallTime_Exceeded": "out_of_time",
}
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-4,
    # With time to spare, many runs cost the same. Stop once the objective stands still, not when one is singled out.
    "acceptable_tol": 10.0,
    "acceptable_obj_change_tol": 3e-5,
    "acceptable_constr_viol_tol": 0.05,
    "acceptable_iter": 4,
    "mu_strategy": "adaptive",
    "nlp_scaling_method": "none",
    "bound_relax_factor": 0.0,  # a speed must never be tried below its bound
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 6,  # copes with the few dense rows that sum over all stages
    "min_refinement_steps": 0,
}
_LOCK = threading.Lock()


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """CasADi is not thread-safe."""
    with _LOCK:
        yield


@dataclass(frozen=True)
class Stages:
    """One stage as SX expressions, and where each of its copies belongs. Copies that share a row are summed."""

    unknowns: Any
    data: Any  # constant as far as derivatives go
    objective: Any
    constraints: Any
    columns: np.ndarray  # [stage, unknown]: its place among the variables
    rows: np.ndarray  # [stage, constraint]: its place among the constraints
    data_of: Callable[[Any], Any]  # the MX [data, stage] for an MX [unknown, stage]


@dataclass(frozen=True)
class Answer:
    ending: Ending
    x: Array
    multipliers: Array  # of the constraints: what the objective gains when one's left side is raised by 1
    iterations: int


def solve_stages(
    stages: Stages,
    guess: Array,
    bounds: tuple[Array, Array],
    row_bounds: tuple[Array, Array],
    deadline_s: float,
    iterations: int,
) -> Answer:
    programme, derivatives = _assemble(stages, len(guess), len(row_bounds[0]))
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
    ipopt = _IPOPT | {"max_wall_time": max(deadline_s, 1e-6), "max_iter": iterations}
    solver = ca.nlpsol("stages", "ipopt", programme, derivatives | quiet | {"ipopt": ipopt})
    found = solver(x0=guess, lbx=bounds[0], ubx=bounds[1], lbg=row_bounds[0], ubg=row_bounds[1])
    stats = solver.stats()
    ending = _ENDINGS.get(stats["return_status"], "failed")
    return Answer(ending, found["x"].full().ravel(), found["lam_g"].full().ravel(), stats.get("iter_count", 0))


def evaluate(stages: Stages, expression: Any, x: Array) -> Array:
    """An expression of the stage at every stage, as [element, stage]."""
    whole = ca.MX.sym("x", len(x))
    return ca.Function("evaluate", [whole], [_mapped(stages, whole, expression)])(x).full()


def _mapped(stages: Stages, x: Any, expression: Any, *more: tuple[Any, Any]) -> Any:
    """The nonzeros of a stage's expression as [nonzero, stage]. `more` pairs further symbols with their values."""
    local = _gather(x, stages.columns)
    symbols, values = zip((stages.unknowns, local), (stages.data, stages.data_of(local)), *more, strict=True)
    stage = ca.Function("stage", list(symbols), [ca.vertcat(*expression.nonzeros())], {"cse": True})
    return stage.map(len(stages.columns))(*values)


def _gather(vector: Any, places: np.ndarray) -> Any:
    return ca.reshape(vector[places.ravel().tolist()], places.shape[1], places.shape[0])


def _scatter(values: Any, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Any:
    """The sparse matrix with values[j, k] added in at (rows[k, j], columns[k, j])."""
    cells, cell_of = np.unique((columns * shape[0] + rows).ravel(), return_inverse=True)
    starts = np.searchsorted(cells, np.arange(shape[1] + 1) * shape[0])
    pattern = ca.Sparsity(*shape, starts.tolist(), (cells % shape[0]).tolist())
    summing = ca.Sparsity(len(cells), rows.size, list(range(rows.size + 1)), cell_of.tolist())
    return ca.sparsity_cast(ca.mtimes(ca.DM(summing, 1.0), ca.vec(values)), pattern)


def _assemble(stages: Stages, size: int, row_count: int) -> tuple[dict[str, Any], dict[str, Any]]:
    x, p = ca.MX.sym("x", size), ca.MX.sym("p", 0)
    sigma, multipliers = ca.MX.sym("sigma"), ca.MX.sym("multipliers", row_count)
    rows, columns = stages.rows, stages.columns

    def vector(expression: Any, places: np.ndarray, length: int) -> Any:
        return ca.densify(_scatter(_mapped(stages, x, ca.densify(expression)), places, 0 * places, (length, 1)))

    objective = ca.sum2(_mapped(stages, x, stages.objective))
    gradient = vector(ca.gradient(stages.objective, stages.unknowns), columns, size)
    constraints = vector(stages.constraints, rows, row_count)

    slopes = ca.jacobian(stages.constraints, stages.unknowns)
    i, j = slopes.sparsity().get_triplet()
    jacobian = _scatter(_mapped(stages, x, slopes), rows[:, i], columns[:, j], (row_count, size))

    own_sigma, own_multipliers = ca.SX.sym("sigma"), ca.SX.sym("multipliers", rows.shape[1])
    lagrangian = own_sigma * stages.objective + ca.dot(own_multipliers, stages.constraints)
    bends = ca.triu(ca.hessian(lagrangian, stages.unknowns)[0])
    values = _mapped(stages, x, bends, (own_sigma, sigma), (own_multipliers, _gather(multipliers, rows)))
    i, j = (columns[:, places] for places in bends.sparsity().get_triplet())
    hessian = _scatter(values, np.minimum(i, j), np.maximum(i, j), (size, size))

    return {"x": x, "f": objective, "g": constraints}, {
        "grad_f": ca.Function("grad_f", [x, p], [objective, gradient]),
        "jac_g": ca.Function("jac_g", [x, p], [constraints, jacobian]),
        "hess_lag": ca.Function("hess_lag", [x, p, sigma, multipliers], [hessian]),
    }
