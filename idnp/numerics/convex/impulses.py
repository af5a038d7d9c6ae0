"""A cone program over many 3-vectors that few rows couple, by Mehrotra's primal-dual interior-point method.

    minimise    Σ_k (price_k t_k + ½ weight_k ‖w_k‖² + pull_k · w_k) + Σ_i (below_i s_i + above_i r_i)
    subject to  ‖w_k‖ ≤ t_k,    facets_k w_k ≤ t_k,    t_k ≤ cap_k,    A w + s − r = b,    s, r ≥ 0

Each vector's own unknowns are eliminated, which leaves one dense system with a row for each row of A. The cones have
the scaling of Nesterov and Todd. A general sparse solver takes twenty times as long on a transfer's program.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.banded import dot_product
from idnp.numerics.jit import inner_kernel, kernel, vector_kernel
from idnp.numerics.lanes import LANES, add_product, load, spread, store, whole_lanes

_MOST_ITERATIONS = 50
_TO_THE_BOUNDARY = 0.98
_GAP = 1e-5  # the cost should be about 1, and the rows' largest entries too
_RESIDUAL = 1e-7
_PIVOT = 1e-13  # of a diagonal entry: a row that others repeat gets no step


class ImpulseProgram(NamedTuple):
    """`prices`, `weights` and `caps` (n,), `pulls` (n, 3), `facets` (n, f, 3), Aᵀ as `rows` (n, 3, m).

    The others are (m,).
    """

    prices: Array
    weights: Array
    pulls: Array
    facets: Array
    caps: Array
    rows: Array
    bounds: Array
    below: Array
    above: Array


class _Point(NamedTuple):
    """An iterate or a step: (t, w) as `x` (n, 4) with its dual `z`, the rows' duals `y` (m,), and all linear slacks.

    `slacks` and `duals` hold each vector's cap and facets, then s and then r.
    """

    x: Array
    z: Array
    y: Array
    slacks: Array
    duals: Array


class _System(NamedTuple):
    """For each vector, the inverse W⁻¹ of its cone's scaling, v = W⁻¹ x, and the Cholesky factor L of its Hessian.

    `scaled` (3 n, m) is L⁻¹ Aᵀ, and `schur` the factor of the rows' system. The rest is scratch.
    """

    inverses: Array
    scaled_points: Array
    factors: Array
    scaled: Array
    schur: Array
    forces: Array
    small: Array


def minimise_impulses(program: ImpulseProgram) -> tuple[Array, Array]:
    """The optimal w (n, 3), and the duals (m,) of the rows."""
    n, _, m = program.rows.shape
    own = program.facets.shape[1] + 1
    t = np.minimum(program.caps / 2, 1 / n)
    y = np.where(program.above > 0, 0.0, np.minimum(program.below / 2, 1 / m))
    slacks = np.column_stack([program.caps - t, np.tile(t[:, None], own - 1)])
    row_duals = np.append(program.below - y, program.above + y)
    x = np.zeros((n, 4))
    x[:, 0] = t
    z = np.zeros((n, 4))
    z[:, 0] = 1 / (n * t)
    row_slacks = np.maximum(np.append(program.bounds, -program.bounds), 0) + np.tile(1 / (n * program.below), 2)
    point = _Point(x, z, y, np.append(slacks, row_slacks), np.append(1 / (n * slacks), row_duals))
    step = _Point._make(np.zeros_like(each) for each in point)
    shapes = (n, 4, 4), (n, 4), (n, 4, 4), (3 * n, whole_lanes(m)), (whole_lanes(m),) * 2, (n, 4), (4, 4)
    contiguous = ImpulseProgram._make(np.array(each, float, order="C") for each in program)
    _iterate(contiguous, point, step, _System._make(map(np.zeros, shapes)))
    return x[:, 1:], y


@kernel
def _iterate(program: ImpulseProgram, point: _Point, step: _Point, system: _System) -> None:
    count = len(point.x) + len(point.slacks)
    infeasible = 1.0  # the share of the first residuals that is left
    for _ in range(_MOST_ITERATIONS):
        gap = _gap(point, step, 0.0)
        if gap < _GAP and infeasible < _RESIDUAL:
            break
        _factorise(program, point, system)
        _direction(program, point, step, system, 0.0, 0.0)
        centring = (_gap(point, step, _longest(point, step)) / gap) ** 3
        _direction(program, point, step, system, max(centring, 1e-4) * gap / count, 1.0)
        length = _TO_THE_BOUNDARY * _longest(point, step)
        if not length > 1e-6 or not _gap(point, step, length) > 0:
            break
        infeasible *= 1 - length
        for k in range(len(point.x)):
            for i in range(4):
                point.x[k, i] += length * step.x[k, i]
                point.z[k, i] += length * step.z[k, i]
        for i in range(len(point.y)):
            point.y[i] += length * step.y[i]
        for i in range(len(point.slacks)):
            point.slacks[i] += length * step.slacks[i]
            point.duals[i] += length * step.duals[i]


@vector_kernel
def _gap(point: _Point, step: _Point, length: float) -> float:
    gap = 0.0
    for k in range(len(point.x)):
        for i in range(4):
            gap += (point.x[k, i] + length * step.x[k, i]) * (point.z[k, i] + length * step.z[k, i])
    for i in range(len(point.slacks)):
        gap += (point.slacks[i] + length * step.slacks[i]) * (point.duals[i] + length * step.duals[i])
    return gap


@inner_kernel
def _minkowski(a: Array, b: Array) -> float:
    return float(a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3])


@inner_kernel
def _longest(point: _Point, step: _Point) -> float:
    """The share of the step, up to 1, that stays within the cones."""
    shrink = 1.0
    for i in range(len(point.slacks)):
        shrink = max(shrink, -step.slacks[i] / point.slacks[i], -step.duals[i] / point.duals[i])
    for k in range(len(point.x)):
        for value, change in ((point.x[k], step.x[k]), (point.z[k], step.z[k])):
            size = _minkowski(value, value)
            mixed = _minkowski(value, change)
            shrink = max(shrink, (math.sqrt(max(mixed**2 - size * _minkowski(change, change), 0.0)) - mixed) / size)
    return 1 / shrink


@inner_kernel
def _local_row(facets: Array, j: int) -> tuple[float, float, float, float]:
    """Row j of G in G x ≤ h: the cap, and then the facets."""
    return (1.0, 0.0, 0.0, 0.0) if j == 0 else (-1.0, facets[j - 1, 0], facets[j - 1, 1], facets[j - 1, 2])


@inner_kernel
def _scale(x: Array, z: Array, inverse: Array, scaled: Array) -> None:
    """Fill W⁻¹ and v = W⁻¹ x = W z."""
    x_size = math.sqrt(_minkowski(x, x))
    z_size = math.sqrt(_minkowski(z, z))
    twice = math.sqrt(2 + 2 * (2 * x[0] * z[0] - _minkowski(x, z)) / (x_size * z_size))
    factor = math.sqrt(z_size / x_size)
    first = (x[0] / x_size + z[0] / z_size) / twice
    inverse[0, 0] = factor * first
    for i in range(1, 4):
        inverse[0, i] = inverse[i, 0] = factor * (z[i] / z_size - x[i] / x_size) / twice
    for i in range(1, 4):
        for j in range(1, 4):
            inverse[i, j] = factor * (i == j) + inverse[0, i] * inverse[0, j] / (factor * (1 + first))
    for i in range(4):
        scaled[i] = _dot(inverse[i], x)


@inner_kernel
def _dot(a: Array, b: Array) -> float:
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3])


@inner_kernel
def _cholesky(matrix: Array, size: int) -> None:
    """In place, on the lower triangle."""
    for i in range(size):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - dot_product(matrix[i], matrix[j], j)) / matrix[j, j]
        matrix[i, i] = math.sqrt(max(matrix[i, i] - dot_product(matrix[i], matrix[i], i), _PIVOT * matrix[i, i]))


@inner_kernel
def _forward(factor: Array, values: Array) -> None:
    for i in range(len(values)):
        values[i] = (values[i] - dot_product(factor[i], values, i)) / factor[i, i]


@inner_kernel
def _backward(factor: Array, values: Array) -> None:
    for i in range(len(values) - 1, -1, -1):
        values[i] /= factor[i, i]
        for j in range(i):
            values[j] -= factor[i, j] * values[i]


@inner_kernel
def _gram(table: Array, gram: Array) -> None:
    """The lower triangle of tableᵀ table, in blocks of 4 by 4."""
    count, width = table.shape
    for i in range(0, width, LANES):
        for j in range(0, i + 1, LANES):
            first = second = third = fourth = spread(0.0)
            for k in range(count):
                others = load(table, k * width + j)
                first = add_product(first, table[k, i], others)
                second = add_product(second, table[k, i + 1], others)
                third = add_product(third, table[k, i + 2], others)
                fourth = add_product(fourth, table[k, i + 3], others)
            store(gram, i * width + j, first)
            store(gram, (i + 1) * width + j, second)
            store(gram, (i + 2) * width + j, third)
            store(gram, (i + 3) * width + j, fourth)


@inner_kernel
def _factorise(program: ImpulseProgram, point: _Point, system: _System) -> None:
    n, _, m = program.rows.shape
    own = program.facets.shape[1] + 1
    for k in range(n):
        inverse = system.inverses[k]
        hessian = system.factors[k]
        _scale(point.x[k], point.z[k], inverse, system.scaled_points[k])
        for i in range(4):
            for j in range(i + 1):
                hessian[i, j] = _dot(inverse[i], inverse[j]) + (0 < i == j) * program.weights[k]
        for row in range(own):
            local = _local_row(program.facets[k], row)
            ratio = point.duals[k * own + row] / point.slacks[k * own + row]
            for i in range(4):
                for j in range(i + 1):
                    hessian[i, j] += ratio * local[i] * local[j]
        _cholesky(hessian, len(hessian))
        for row in range(m):
            first = program.rows[k, 0, row] / hessian[1, 1]
            second = (program.rows[k, 1, row] - hessian[2, 1] * first) / hessian[2, 2]
            third = (program.rows[k, 2, row] - hessian[3, 1] * first - hessian[3, 2] * second) / hessian[3, 3]
            system.scaled[3 * k, row] = first
            system.scaled[3 * k + 1, row] = second
            system.scaled[3 * k + 2, row] = third
    _gram(system.scaled, system.schur)
    for i in range(m):
        for place in (n * own + i, n * own + m + i):
            system.schur[i, i] += point.slacks[place] / point.duals[place]
    _cholesky(system.schur, m)


@inner_kernel
def _cone_target(point: _Point, step: _Point, system: _System, k: int, target: float, second: float) -> None:
    """Put W⁻¹ (v \\ (target e − v ∘ v − second (W⁻¹ dx) ∘ (W dz))) in `step.z[k]`, for the cone's product ∘."""
    inverse = system.inverses[k]
    v = system.scaled_points[k]
    primal = system.small[0]
    dual = system.small[1]
    wanted = system.small[2]
    for i in range(4):
        primal[i] = second * _dot(inverse[i], step.x[k])
        dual[i] = -v[i] - primal[i]  # in the predictor's step, the two add up to −v
    wanted[0] = target - _dot(primal, dual)
    for i in range(1, 4):
        wanted[i] = -primal[0] * dual[i] - dual[0] * primal[i]
    first = _minkowski(v, wanted) / _minkowski(v, v)
    wanted[0] = first
    for i in range(1, 4):
        wanted[i] = (wanted[i] - first * v[i]) / v[0]
    for i in range(4):
        step.z[k, i] = _dot(inverse[i], wanted) - point.z[k, i]


@inner_kernel
def _direction(
    program: ImpulseProgram, point: _Point, step: _Point, system: _System, target: float, second: float
) -> None:
    """Newton's step to complementarity products of `target`. With `second` at 1 it corrects the predictor in `step`."""
    n, _, m = program.rows.shape
    own = program.facets.shape[1] + 1
    for i in range(len(point.slacks)):  # for now, what each product lacks
        step.duals[i] = target - point.slacks[i] * point.duals[i] - second * step.slacks[i] * step.duals[i]
    for row in range(m):
        s = n * own + row
        r = n * own + m + row
        step.y[row] = program.bounds[row] - point.slacks[s] + point.slacks[r]
        step.y[row] += step.duals[r] / point.duals[r] - step.duals[s] / point.duals[s]
    for k in range(n):
        _cone_target(point, step, system, k, target, second)
        force = system.forces[k]
        force[0] = point.z[k, 0] + step.z[k, 0] - program.prices[k]
        for i in range(1, 4):
            force[i] = point.z[k, i] + step.z[k, i] - program.pulls[k, i - 1] - program.weights[k] * point.x[k, i]
            force[i] += dot_product(program.rows[k, i - 1], point.y, m)
        for row in range(own):
            local = _local_row(program.facets[k], row)
            place = k * own + row
            for i in range(4):
                force[i] -= local[i] * (point.duals[place] + step.duals[place] / point.slacks[place])
        _forward(system.factors[k], force)
        for i in range(3):
            impulse = point.x[k, i + 1]
            push = force[i + 1]
            for row in range(m):
                step.y[row] -= program.rows[k, i, row] * impulse + system.scaled[3 * k + i, row] * push
    _forward(system.schur, step.y)
    _backward(system.schur, step.y)
    for k in range(n):
        step.x[k, 0] = system.forces[k, 0]
        for i in range(3):
            step.x[k, i + 1] = system.forces[k, i + 1] + dot_product(system.scaled[3 * k + i], step.y, m)
        _backward(system.factors[k], step.x[k])
        for i in range(4):
            system.small[0, i] = _dot(system.inverses[k, i], step.x[k])
        for i in range(4):
            step.z[k, i] -= _dot(system.inverses[k, i], system.small[0])
        for row in range(own):
            local = _local_row(program.facets[k], row)
            place = k * own + row
            step.slacks[place] = 0.0
            for i in range(4):
                step.slacks[place] -= local[i] * step.x[k, i]
            step.duals[place] = (step.duals[place] - point.duals[place] * step.slacks[place]) / point.slacks[place]
    for row in range(m):
        for place, change in ((n * own + row, -step.y[row]), (n * own + m + row, step.y[row])):
            step.slacks[place] = (step.duals[place] - point.slacks[place] * change) / point.duals[place]
            step.duals[place] = change
