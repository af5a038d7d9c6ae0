"""The least change to a spline that meets the goal and the limits exactly, which penalties never quite do."""

from __future__ import annotations

import casadi as ca
import numpy as np

from idnp.arrays import Array, Mask
from idnp.budget import off_the_clock
from idnp.numerics.banded import BORDER, RIGHT
from idnp.numerics.least_squares import Residuals, add_two_sided, least_squares
from idnp.planning.program.residuals import joined, some, weighted
from idnp.planning.solvers.penalty import Model, Penalties, step_limits, system_at

SOLVER = "daqp"


def step_to_goal(penalties: Penalties, model: Model) -> Array:
    """The step for a spline that presses on no limit but those of its positions."""
    rows, system = _held(penalties, model)
    rows = joined([rows, weighted(model.parts()[2], penalties.settings.goal_stiffness / model.length)])
    (lower, upper), damping = _limits(penalties, model)
    return least_squares(rows, damping, lower, upper, system)[0]


def step_within_limits(penalties: Penalties, model: Model) -> Array | None:
    """The solution of CasADi's quadratic program with the limits as constraints, or None if they cannot be met."""
    with off_the_clock():
        from scipy.linalg import cho_solve, cholesky, qr, solve_triangular

    (lower, upper), damping = _limits(penalties, model)
    free = lower < upper
    step = np.where(lower < upper, 0.0, lower)
    hard = some(model.others, slice(model.ends[0], model.ends[2]))
    hessian = _curvature(*_held(penalties, model), damping)
    try:
        factor = cholesky(hessian[np.ix_(free, free)], lower=True, check_finite=False)
    except np.linalg.LinAlgError:  # rows so steep that rounding swallows the damping
        return None
    step[free] = -cho_solve((factor, True), hessian[free] @ step, check_finite=False)

    row_reach, bound_reach = penalties.settings.projection_reach
    near = hard.one_sided & (hard.value > -row_reach)
    bounded = np.flatnonzero(free & (np.minimum(-lower, upper) * np.sqrt(damping) < bound_reach))
    at_most = _matrix(hard, near, len(free))
    equal = _matrix(hard, ~hard.one_sided, len(free))
    scale = 1 / np.sqrt(hessian.diagonal()[free])
    independent, wanted = _independent(equal[:, free] * scale, -hard.value[~hard.one_sided] - equal @ step)
    matrix = np.vstack([at_most[:, free], bounded[:, None] == np.flatnonzero(free), independent / scale])
    least = np.concatenate([np.full(len(at_most), -np.inf), (lower - step)[bounded], wanted])
    most = np.concatenate([-hard.value[near] - at_most @ step, (upper - step)[bounded], wanted])

    # Where the curvature is the identity, the least step lies in the span of the constraints, which are few.
    span, reduced = qr(solve_triangular(factor, matrix.T, lower=True, check_finite=False), mode="economic")
    solution = _shortest(reduced.T, least, most) if reduced.size else np.zeros(span.shape[1])
    if solution is None:
        return None
    step[free] += solve_triangular(factor, span @ solution, lower=True, trans="T", check_finite=False)
    return np.clip(step, lower, upper)


def _shortest(matrix: Array, least: Array, most: Array) -> Array | None:
    """The shortest x with `least` <= `matrix` @ x <= `most`, if there is one."""
    norms = np.linalg.norm(matrix, axis=1)
    moves = norms > 1e-12 * norms.max()  # a row that only the start's state or the rest at the end decides has no slope
    matrix = matrix[moves] / norms[moves, None]
    least = least[moves] / norms[moves]
    most = most[moves] / norms[moves]
    size = max(least.max(initial=0), -most.min(initial=0))  # a step of about one keeps the tolerances meaningful
    solution = np.zeros(matrix.shape[1])
    if size == 0:
        return solution
    structure = {"h": ca.Sparsity.diag(len(solution)), "a": ca.Sparsity.dense(*matrix.shape)}
    solver = ca.conic("limits", SOLVER, structure, {"error_on_fail": False})
    free = np.full(len(solution), np.inf)
    inputs = {"h": np.ones(len(solution)), "a": matrix.T.flatten(), "lba": least / size, "uba": most / size}
    inputs |= {"lbx": -free, "ubx": free}
    buffer, solve = solver.buffer()  # converting the arrays would take longer than the solver does
    for name, values in inputs.items():
        buffer.set_arg(solver.index_in(name), values.data)  # type: ignore[call-arg]  # the stubs are of C++
    buffer.set_res(solver.index_out("x"), solution.data)  # type: ignore[call-arg]
    solve()
    return size * solution if buffer.stats()["success"] and np.isfinite(solution).all() else None


def _curvature(rows: Residuals, system: Array, damping: Array) -> Array:
    """The matrix of a system once the rows that count on both sides are added to it, and `damping` to its diagonal."""
    size = len(damping)
    width = rows.slope.shape[1]
    add_two_sided(rows, system)
    matrix = np.zeros((size, size + width))
    matrix[np.arange(size)[:, None], np.arange(size)[:, None] + np.arange(width)] = system[:, :width]
    matrix = matrix[:, :size]
    matrix[:-1, -1] = system[:-1, BORDER]
    curvature: Array = matrix + matrix.T + np.diag(damping - matrix.diagonal())
    return curvature


def _independent(matrix: Array, wanted: Array) -> tuple[Array, Array]:
    """The same equations without those that repeat others, as six of a rotation matrix's nine do."""
    used = matrix.any(axis=0)
    left, strengths, right = np.linalg.svd(matrix[:, used], full_matrices=False)
    kept = strengths > 1e-6 * strengths.max(initial=0)
    reduced = np.zeros((int(kept.sum()), matrix.shape[1]))
    reduced[:, used] = right[kept]
    return reduced, left[:, kept].T @ wanted / strengths[kept]


def _limits(penalties: Penalties, model: Model) -> tuple[Array, Array]:
    damping = penalties.settings.projection_damping
    return step_limits(penalties.steps, model.controls, model.duration, model.length, damping)


def _held(penalties: Penalties, model: Model) -> tuple[Residuals, Array]:
    """The rows of clearance and momentum, and the cost's normal equations, asked to stay as they are."""
    momentum, _, _, curvature = model.parts()
    rows = joined([model.clearance, momentum, weighted(curvature, model.weights[2])])
    system = system_at(penalties.costs, model.controls, model.duration, model.sums)
    slack = rows.one_sided & (rows.value < 0)
    system[:, RIGHT] = 0.0
    system[-1, BORDER] = 0.0
    return rows._replace(value=rows.value * slack, one_sided=slack), system


def _matrix(rows: Residuals, kept: Mask, size: int) -> Array:
    matrix = np.zeros((int(kept.sum()), size))
    np.put_along_axis(matrix, rows.first[kept, None] + np.arange(rows.slope.shape[1]), rows.slope[kept], axis=1)
    matrix[:, -1] = rows.border[kept]
    return matrix
