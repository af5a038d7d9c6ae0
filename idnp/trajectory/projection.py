"""The least change to a spline that meets the goal and the limits exactly, which penalties never quite do."""

from __future__ import annotations

import casadi as ca
import numpy as np
import scipy.sparse as sparse

from idnp.arrays import Array, Mask
from idnp.posture.squares import Rows, least_squares
from idnp.trajectory.program import Model, Program
from idnp.trajectory.rows import excess, joined, weighted

SOLVER = "daqp"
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
    free, forced = lower < upper, np.where(lower < upper, 0.0, lower)
    held, hard = _held(model), joined([*model.limits, model.goal])
    soft = _matrix(held, ~held.one_sided, len(free))
    hessian = soft.T @ soft + sparse.diags(_DAMPING * program.damping(model.spline))
    # Unit curvature in each variable, and a step of about one, keep the solver's tolerances meaningful.
    scale, size = 1 / np.sqrt(hessian.diagonal()), max(float(np.abs(excess(hard)).max(initial=0)), 1e-4)
    to_step = sparse.diags(scale).tocsc()[:, free]
    near = hard.one_sided & (hard.value > _WITHIN_REACH)
    at_most, equal = _matrix(hard, near, len(free)), _matrix(hard, ~hard.one_sided, len(free))
    independent, wanted = _independent((equal @ to_step).toarray(), -hard.value[~hard.one_sided] - equal @ forced)
    ceiling = -hard.value[near] - at_most @ forced
    solution = _solved(
        hessian=to_step.T @ hessian @ to_step,
        constraints=sparse.vstack([at_most @ to_step, sparse.csr_matrix(independent)]),
        g=to_step.T @ (hessian @ forced) / size,
        lba=np.append(np.full(len(ceiling), -np.inf), wanted) / size,
        uba=np.append(ceiling, wanted) / size,
        lbx=(lower / scale)[free] / size,
        ubx=(upper / scale)[free] / size,
    )
    return None if solution is None else np.clip(forced + size * (to_step @ solution), lower, upper)


def _solved(hessian: sparse.spmatrix, constraints: sparse.spmatrix, **vectors: Array) -> Array | None:
    h, a = (ca.DM(each.tocsc().sorted_indices()) for each in (hessian, constraints))
    solver = ca.conic("limits", SOLVER, {"h": h.sparsity(), "a": a.sparsity()}, {"error_on_fail": False})
    solution = solver(h=h, a=a, **vectors)["x"].full().ravel()
    return solution if solver.stats()["success"] and np.isfinite(solution).all() else None


def _independent(matrix: Array, wanted: Array) -> tuple[Array, Array]:
    """The same equations without those that repeat others, as six of a rotation matrix's nine do."""
    used = matrix.any(axis=0)
    left, strengths, right = np.linalg.svd(matrix[:, used], full_matrices=False)
    kept = strengths > 1e-6 * strengths.max(initial=0)
    reduced = np.zeros((int(kept.sum()), matrix.shape[1]))
    reduced[:, used] = right[kept]
    return reduced, left[:, kept].T @ wanted / strengths[kept]


def _held(model: Model) -> Rows:
    """The soft rows, asked to stay as they are."""
    rows = joined(model.soft)
    slack = rows.one_sided & (rows.value < 0)
    return rows._replace(value=rows.value * slack, one_sided=slack)


def _matrix(rows: Rows, kept: Mask, size: int) -> sparse.csr_matrix:
    count, width = int(kept.sum()), rows.slope.shape[1]
    columns = np.column_stack([rows.first[kept, None] + np.arange(width), np.full(count, size - 1)])
    entries = np.column_stack([rows.slope[kept], rows.border[kept]])
    matrix = sparse.csr_matrix((entries.ravel(), columns.ravel(), (width + 1) * np.arange(count + 1)), (count, size))
    matrix.eliminate_zeros()
    return matrix
