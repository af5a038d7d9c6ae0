"""Taylor series of a quadratic differential equation, and an integrator that bounds its own error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.lanes import LANES, add, add_product, load, spread, store, whole_lanes

DEGREE = 15
TRUSTED = 1e-2  # the error up to which the bound on it holds
_ROUNDING = 8 * np.finfo(float).eps  # of one step, against the size of its terms


class QuadraticSystem(NamedTuple):
    """y' = `linear` y + B(y, y). Each row (i, j, k) of the unsigned `places` adds its weight times y[j] y[k] to y'[i].

    |`linear` y| ≤ `linear_norm` |y| and |B(y, y)| ≤ `quadratic_norm` |y|².
    """

    linear: Array
    places: Indices
    weights: Array
    linear_norm: float
    quadratic_norm: float


@inner_kernel
def _expand(system: QuadraticSystem, step: float, y: Array) -> None:
    """Fill in a series `y` (powers, n) in t / `step` from its first row."""
    size = y.shape[1]
    for power in range(len(y) - 1):
        scale = step / (power + 1)
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += system.linear[i, j] * y[power, j]
            y[power + 1, i] = scale * total
        for term in range(len(system.weights)):
            j = system.places[term, 1]
            k = system.places[term, 2]
            total = 0.0
            for m in range(power + 1):
                total += y[m, j] * y[power - m, k]
            y[power + 1, system.places[term, 0]] += scale * system.weights[term] * total


@inner_kernel
def _differentiate(system: QuadraticSystem, step: float, y: Array, J: Array) -> None:
    """Fill in the derivative `J` (powers, n, whole lanes) of a series `y` from its first matrix."""
    size = y.shape[1]
    width = J.shape[2]
    block = size * width
    for power in range(len(y) - 1):
        scale = step / (power + 1)
        for column in range(0, width, LANES):
            new = (power + 1) * block + column
            for i in range(size):
                total = spread(0.0)
                for j in range(size):
                    total = add_product(total, scale * system.linear[i, j], load(J, new - block + j * width))
                store(J, new + i * width, total)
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
    for k in range(len(series)):
        _expand(system, steps[k], series[k])


@inner_kernel
def _norm(table: Array) -> float:
    total = 0.0
    for value in table.flat:
        total += float(value * value)
    return math.sqrt(total)


@kernel
def integrate(system: QuadraticSystem, step: float, y0: Array, pieces: Array) -> None:
    """Write the `pieces` (m, DEGREE + 1, n) in t / `step` that follow the state `y0`, and move it on."""
    for k in range(len(pieces)):
        y = pieces[k]
        for i in range(len(y0)):
            y[0, i] = y0[i]
        _expand(system, step, y)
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
    """
    size = len(P)
    h = abs(step)
    beta = system.quadratic_norm
    J = np.zeros((DEGREE + 1, size, whole_lanes(size)))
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
        _differentiate(system, step, y, J)
        reach = 0.0
        gain = 0.0
        for power in range(DEGREE + 1):
            a[power] = _norm(y[power])
            b[power] = _norm(J[power])
            reach = reach + a[power]
            gain = gain + b[power]
        # The polynomials miss their equations by the products that are of too high a power. Gronwall does the rest.
        defect = system.linear_norm * a[DEGREE]
        derivative_defect = system.linear_norm * b[DEGREE]
        for m in range(DEGREE + 1):
            for other in range(DEGREE - m, DEGREE + 1):
                defect += beta * a[m] * a[other]
                derivative_defect += 2 * beta * a[m] * b[other]
        growth = math.exp(h * (system.linear_norm + 2 * beta * (reach + TRUSTED)))
        before = math.sqrt((done + k) * trace)
        within = growth * (before + h * defect) + _ROUNDING * reach
        errors[k] = within if within < TRUSTED else math.inf
        added = growth * h * (defect + derivative_defect * before + beta * errors[k] ** 2)
        added += _ROUNDING * (reach + gain * before)
        for i in range(size):
            for j in range(size):
                Phi[i, j] = 0.0
            for power in range(DEGREE, -1, -1):
                for j in range(size):
                    Phi[i, j] += J[power, i, j]
        _times_transpose(Phi, P, product)
        _times_transpose(Phi, product, P)
        for i in range(size):
            P[i, i] += added * added


@inner_kernel
def _times_transpose(A: Array, B: Array, out: Array) -> None:
    for i in range(len(A)):
        for j in range(len(A)):
            total = 0.0
            for k in range(len(A)):
                total += A[i, k] * B[j, k]
            out[i, j] = total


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
