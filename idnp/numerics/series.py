"""Taylor series of a quadratic differential equation, and an integrator that bounds its own error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.lanes import LANES, add, add_product, lane, load, spread, store, whole_lanes
from idnp.numerics.references import by_reference

DEGREE = 15
TRUSTED = 1e-2  # the error up to which the bound on it holds
_ROUNDING = 8 * np.finfo(float).eps  # of one step, against the size of its terms
# The derivative's series ends with a term below this over the square of the step's number: errors grow by shear.
_DERIVATIVE_REST = 3e-3


class QuadraticSystem(NamedTuple):
    """y' = L y + B(y, y), with |L y| ≤ `linear_norm` |y| and |B(y, y)| ≤ `quadratic_norm` |y|².

    Each row (i, j) of the unsigned `linear_places` adds its weight times y[j] to y'[i], and each row (i, j, k) of
    `places` its weight times y[j] y[k].
    """

    linear_places: Indices
    linear_weights: Array
    places: Indices
    weights: Array
    linear_norm: float
    quadratic_norm: float


by_reference(QuadraticSystem)


@kernel
def _blank_factors(system: QuadraticSystem, powers: int) -> Array:
    """Scratch (3, powers, whole lanes) for the series of the two factors of each term of B, and of their product."""
    return np.zeros((3, powers, whole_lanes(len(system.weights))))


@inner_kernel
def _expand(system: QuadraticSystem, step: float, y: Array, factors: Array) -> None:
    """Fill in a series `y` (powers, n) in t / `step` from its first row. Each lane multiplies for one term of B."""
    places = system.places
    width = factors.shape[2]
    for power in range(len(y) - 1):
        scale = step / (power + 1)
        for term in range(len(places)):
            factors[0, power, term] = y[power, places[term, 1]]
            factors[1, power, term] = y[power, places[term, 2]]
        for i in range(y.shape[1]):
            y[power + 1, i] = 0.0
        for term in range(len(system.linear_weights)):
            change = scale * system.linear_weights[term] * y[power, system.linear_places[term, 1]]
            y[power + 1, system.linear_places[term, 0]] += change
        for first in range(0, width, LANES):
            total = spread(0.0)
            for m in range(power + 1):
                one = load(factors[0], m * width + first)
                total = add_product(total, one, load(factors[1], (power - m) * width + first))
            store(factors[2], first, total)
        for term in range(len(places)):
            y[power + 1, places[term, 0]] += scale * system.weights[term] * factors[2, 0, term]


@inner_kernel
def _differentiate(system: QuadraticSystem, step: float, y: Array, J: Array, power: int) -> None:
    """Fill in the matrix after `power` of the derivative `J` (powers, n, n) of a series `y`."""
    width = J.shape[2]
    block = y.shape[1] * width
    scale = step / (power + 1)
    for place in range(0, block, LANES):
        store(J[power + 1], place, spread(0.0))
    for column in range(0, width, LANES):
        new = (power + 1) * block + column
        for term in range(len(system.linear_weights)):
            target = new + variable(system.linear_places[term, 0]) * width
            source = load(J, new - block + variable(system.linear_places[term, 1]) * width)
            store(J, target, add_product(load(J, target), scale * system.linear_weights[term], source))
        for term in range(len(system.weights)):
            target = new + variable(system.places[term, 0]) * width
            j = variable(system.places[term, 1])
            k = variable(system.places[term, 2])
            by_j = spread(0.0)
            by_k = spread(0.0)
            for m in range(power + 1):
                by_j = add_product(by_j, y[power - m, k], load(J, m * block + j * width + column))
                by_k = add_product(by_k, y[power - m, j], load(J, m * block + k * width + column))
            store(J, target, add_product(load(J, target), scale * system.weights[term], add(by_j, by_k)))


@kernel
def expand(system: QuadraticSystem, steps: Array, series: Array) -> None:
    """Fill in each of `series` (m, powers, n), in t / `steps` (m,), from its first row."""
    factors = _blank_factors(system, series.shape[1])
    for k in range(len(series)):
        _expand(system, steps[k], series[k], factors)


@inner_kernel
def _norm(table: Array) -> float:
    """Of a table of whole lanes."""
    squares = spread(0.0)
    for place in range(0, table.size, LANES):
        squares = add_product(squares, load(table, place), load(table, place))
    return math.sqrt(lane(squares, 0) + lane(squares, 1) + lane(squares, 2) + lane(squares, 3))


@kernel
def integrate(system: QuadraticSystem, step: float, y0: Array, pieces: Array) -> None:
    """Write the `pieces` (m, DEGREE + 1, n) in t / `step` that follow the state `y0`, and move it on."""
    factors = _blank_factors(system, pieces.shape[1])
    for k in range(len(pieces)):
        y = pieces[k]
        for i in range(len(y0)):
            y[0, i] = y0[i]
        _expand(system, step, y, factors)
        for i in range(len(y0)):
            total = 0.0
            for power in range(DEGREE, -1, -1):
                total += y[power, i]
            y0[i] = total


@kernel
def bound_errors(system: QuadraticSystem, step: float, done: int, P: Array, pieces: Array, errors: Array) -> None:
    """Write the greatest `errors` (m,) within the `pieces` that follow `done` steps, and move `P` on.

    A step takes the error e to Φ e + d, where Φ is the step's derivative and d holds truncation, rounding and the
    terms in e². By Cauchy and Schwarz, after k steps

        |e|² ≤ k trace(P),    where P ← Φ P Φᵀ + |d|² I

    Φ only carries errors on, so its series is shorter than the state's. n is a whole number of lanes.
    """
    size = len(P)
    h = abs(step)
    beta = system.quadratic_norm
    J = np.zeros((DEGREE + 1, size, size))
    a = np.empty(DEGREE + 1)
    b = np.empty(DEGREE + 1)
    Phi = np.empty((size, size))
    product = np.empty((size, size))
    for k in range(len(pieces)):
        y = pieces[k]
        trace = 0.0
        for i in range(size):
            J[0, i, i] = 1.0
            trace = trace + P[i, i]
        last = variable(0)
        gain = b[0] = _norm(J[0])
        while last < DEGREE and b[last] * (done + k + 1.0) ** 2 > _DERIVATIVE_REST:
            _differentiate(system, step, y, J, last)
            last = last + 1
            b[last] = _norm(J[last])
            gain = gain + b[last]
        reach = 0.0
        for power in range(DEGREE + 1):
            a[power] = _norm(y[power])
            reach = reach + a[power]
        # The polynomials miss their equations by the products that are of too high a power. Gronwall does the rest.
        defect = system.linear_norm * a[DEGREE]
        derivative_defect = system.linear_norm * b[last]
        tail = 0.0
        derivative_tail = 0.0
        for m in range(DEGREE + 1):
            tail += a[DEGREE - m]
            derivative_tail += b[last - m] if m <= last else 0.0
            defect += beta * a[m] * tail
            derivative_defect += 2 * beta * a[m] * derivative_tail
        growth = math.exp(h * (system.linear_norm + 2 * beta * (reach + TRUSTED)))
        before = math.sqrt((done + k) * trace)
        within = growth * (before + h * defect) + _ROUNDING * reach
        errors[k] = within if within < TRUSTED else math.inf
        added = growth * h * (defect + derivative_defect * before + beta * errors[k] ** 2)
        added += _ROUNDING * (reach + gain * before)
        for place in range(0, size * size, LANES):
            total = spread(0.0)
            for power in range(last, -1, -1):
                total = add(total, load(J[power], place))
            store(Phi, place, total)
        _transposed_product(Phi, P, product)
        _transposed_product(Phi, product, P)
        for i in range(size):
            P[i, i] += added * added


@inner_kernel
def _transposed_product(A: Array, B: Array, out: Array) -> None:
    """Write (A B)ᵀ. For a symmetric B, doing so twice gives A B Aᵀ."""
    size = len(A)
    for i in range(size):
        for j in range(0, size, LANES):
            total = spread(0.0)
            for k in range(size):
                total = add_product(total, A[i, k], load(B, k * size + j))
            for k in range(LANES):
                out[j + k, i] = lane(total, k)


@kernel
def evaluate(pieces: Array, first: int, step: float, times: Array) -> Array:
    """The values (m, n) at `times` (m,) of `pieces` (k, powers, n), of which `first` are before time 0.

    Each is a polynomial in the number of steps from its end that is nearer to time 0, and n is `LANES` or more. If a
    time is beyond the pieces, there are no rows.
    """
    size = pieces.shape[2]
    values = np.empty((len(times), size))
    for m in range(len(times)):
        steps = abs(times[m]) / step
        is_covered = steps < (first if times[m] < 0 else len(pieces) - first)
        if not (is_covered or math.isnan(steps)):
            return values[:0]
        whole = int(steps) if is_covered else 0
        piece = first - 1 - whole if times[m] < 0 else first + whole
        for column in range(0, size, LANES):
            place = min(column, size - LANES)
            value = spread(0.0 * steps)
            for power in range(pieces.shape[1] * is_covered - 1, -1, -1):
                term = load(pieces, (piece * pieces.shape[1] + power) * size + place)
                value = add_product(term, steps - whole, value)
            store(values, m * size + place, value)
    return values
