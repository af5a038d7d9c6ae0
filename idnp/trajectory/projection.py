"""The least change to a spline that meets the goal and the limits exactly, which penalties never quite do."""

from __future__ import annotations

import casadi as ca
import numpy as np
import scipy.sparse as sparse

from idnp.arrays import Array
from idnp.posture.squares import Rows, least_squares
from idnp.trajectory.program import Model, Program
from idnp.trajectory.rows import joined, weighted

SOLVER = "piqp"
_DAMPING = 3.0
_STIFF = 1e4
_WITHIN_REACH = -0.05  # a limit's row below this is left out of the quadratic program


def has_active_limit(program: Program, model: Model) -> bool:
    """Whether the spline presses on a limit of any kind."""
    return model.overload > 0 or program.touches_a_bound(model.spline)


def step_to_goal(program: Program, model: Model) -> Array:
    """The step for a spline that is at no limit."""
    rows = joined([_held(model), weighted(model.goal, _STIFF / program.length)])
    return least_squares(rows, _DAMPING * program.damping(model.spline), *program.bounds(model.spline))[0]


def step_within_limits(program: Program, model: Model) -> Array | None:
    """The solution of CasADi's quadratic program with the limits as constraints, or None if they cannot be met."""
    lower, upper = program.bounds(model.spline)
    free, step = lower < upper, np.where(lower < upper, 0.0, lower)
    held = _held(model)
    soft = _matrix(held, ~held.one_sided, len(free))
    goal = _matrix(weighted(model.goal, _STIFF / program.length), ~model.goal.one_sided, len(free))
    hard = joined([*model.limits, model.goal])
    kept = hard.one_sided & (hard.value > _WITHIN_REACH)
    hessian = (soft.T @ soft + goal.T @ goal + sparse.diags(_DAMPING * program.damping(model.spline))).tocsc()
    gradient = goal.T @ (model.goal.value[~model.goal.one_sided] * _STIFF / program.length) + hessian @ step
    constraints = _matrix(hard, kept, len(free))
    # Unit curvature in each variable, and a step of about one, keep the solver's tolerances meaningful.
    size = max(model.overload, float(np.abs(model.goal.value).max(initial=0)) / program.length, 1e-4)
    scale = 1 / np.sqrt(np.asarray(soft.multiply(soft).sum(axis=0)).ravel() + _DAMPING * program.damping(model.spline))
    to_step = sparse.diags(scale).tocsc()[:, free]
    h, a = (ca.DM(each.tocsc().sorted_indices()) for each in (to_step.T @ hessian @ to_step, constraints @ to_step))
    solver = ca.conic("limits", SOLVER, {"h": h.sparsity(), "a": a.sparsity()}, {"error_on_fail": False})
    solution = solver(
        h=h,
        g=to_step.T @ gradient / size,
        a=a,
        lba=-np.inf,
        uba=-(hard.value[kept] + constraints @ step) / size,
        lbx=(lower / scale / size)[free],
        ubx=(upper / scale / size)[free],
    )
    if not solver.stats()["success"]:
        return None
    return np.clip(step + size * (to_step @ solution["x"].full().ravel()), lower, upper)


def _held(model: Model) -> Rows:
    """The soft rows, asked to stay as they are."""
    rows = joined(model.soft)
    slack = rows.one_sided & (rows.value < 0)
    return rows._replace(value=rows.value * slack, one_sided=slack)


def _matrix(rows: Rows, kept: Array, size: int) -> sparse.csr_matrix:
    count, width = int(kept.sum()), rows.slope.shape[1]
    columns = np.column_stack([rows.first[kept, None] + np.arange(width), np.full(count, size - 1)])
    entries = np.column_stack([rows.slope[kept], rows.border[kept]])
    matrix = sparse.csr_matrix((entries.ravel(), columns.ravel(), (width + 1) * np.arange(count + 1)), (count, size))
    matrix.eliminate_zeros()
    return matrix
