"""Taylor series of a quadratic differential equation, and an integrator that bounds its own error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel, kernel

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
def _expand(system: QuadraticSystem, step: float, y: Array, J: Array) -> None:
    """Fill in a series `y` (powers, n) in t / `step` from its first row, and its derivative `J` (powers, n, k)."""
    size = y.shape[1]
    columns = J.shape[2]
    for power in range(len(y) - 1):
        scale = step / (power + 1)
        new = power + 1
        for i in range(size):
            y[new, i] = 0.0
            for c in range(columns):
                J[new, i, c] = 0.0
            for j in range(size):
                weight = scale * system.linear[i, j]
                if weight != 0.0:
                    y[new, i] += weight * y[power, j]
                    for c in range(columns):
                        J[new, i, c] += weight * J[power, j, c]
        for term in range(len(system.weights)):
            i = system.places[term, 0]
            j = system.places[term, 1]
            k = system.places[term, 2]
            weight = scale * system.weights[term]
            for m in range(new):
                left = weight * y[m, j]
                right = weight * y[power - m, k]
                y[new, i] += left * y[power - m, k]
                for c in range(columns):
                    J[new, i, c] += left * J[power - m, k, c] + right * J[m, j, c]


@kernel
def expand(system: QuadraticSystem, steps: Array, series: Array) -> None:
    """Fill in each of `series` (m, powers, n), in t / `steps` (m,), from its first row."""
    unused = np.empty((series.shape[1], series.shape[2], 0))
    for k in range(len(series)):
        _expand(system, steps[k], series[k], unused)


@inner_kernel
def _norm(table: Array) -> float:
    total = 0.0
    for value in table.flat:
        total += float(value * value)
    return math.sqrt(total)


@kernel
def integrate(
    system: QuadraticSystem, step: float, done: int, y0: Array, P: Array, pieces: Array, errors: Array
) -> None:
    """Write the next `pieces` (m, DEGREE + 1, n) in t / `step`, and the greatest `errors` (m,) within each.

    `y0` is the state after `done` steps, and it and `P` are moved on. A step takes the error e to Φ e + d, where Φ is
    the step's derivative and d holds truncation, rounding and the terms in e². By Cauchy and Schwarz, after k steps

        |e|² ≤ k trace(P),    where P ← Φ P Φᵀ + |d|² I
    """
    size = len(y0)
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
            y[0, i] = y0[i]
            J[0, i, i] = 1.0
            trace = trace + P[i, i]
        _expand(system, step, y, J)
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
            y0[i] = 0.0
            for j in range(size):
                Phi[i, j] = 0.0
            for power in range(DEGREE, -1, -1):
                y0[i] += y[power, i]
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

    Each is a polynomial in the number of steps from its end that is nearer to time 0.
    """
    values = np.full((len(times), pieces.shape[2]), math.nan)
    for m in range(len(times)):
        steps = abs(times[m]) / step
        if steps < (first if times[m] < 0 else len(pieces) - first):
            whole = int(steps)
            piece = pieces[first - 1 - whole if times[m] < 0 else first + whole]
            value = values[m]
            u = steps - whole
            for i in range(len(value)):
                value[i] = 0.0
            for power in range(len(piece) - 1, -1, -1):
                for i in range(len(value)):
                    value[i] = value[i] * u + piece[power, i]
    return values
