"""How far a defect takes a flight from its plan: x' = A x + (0, b) from x = 0, where the first half of x counts."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel
from idnp.numerics.tape import Tape, evaluate, record
from idnp.verification.defect import RADIUS
from idnp.verification.dynamics import NODES, WEIGHTS

MOST_TURN = 0.15  # rad: the most that `frequencies` may add up to in half a span
_ORDER = 4  # of the series for exp(A t), which is then exact to 1e-6
_BLOCKS = np.kron(np.eye(4).reshape(2, 2, 4), np.ones((3, 3, 1))).reshape(36, 4)  # the entries of each block of A
_MOMENTS = np.array([WEIGHTS * (-NODES) ** k / math.factorial(k) for k in range(_ORDER)])


class Forcing(NamedTuple):
    """b over k spans: its `values` (k, 4, 3) at Gauss's nodes, and `peaks` and `errors` (k,) as in `DefectBounds`."""

    values: Array
    peaks: Array
    errors: Array


def frequencies(rates: Array) -> Array:
    """Bounds (k,) in rad/s on the eigenvalues of the matrices A (k, 6, 6), from the norms of their four blocks."""
    upper, coupling, stiffness, lower = np.sqrt((rates * rates).reshape(-1, 36) @ _BLOCKS).T
    bounds: Array = np.maximum(upper, lower) + np.sqrt(coupling * stiffness)
    return bounds


def deviations(rates: Array, halves: Array, forcing: Forcing, windows: Indices) -> tuple[Array, Array]:
    """The norm (k,) of the deviation where each span ends, and how much more (k,) it may be there or within the span.

    `rates` (k, 6, 6) is A at the spans' middles, and `halves` (k,) half their durations. Each of the `windows` (w, 2)
    is a flight from its first span up to its last, and the worst window counts.
    """
    count = len(rates)
    inputs = np.concatenate([rates.reshape(-1, 36), forcing.values.reshape(-1, 12), halves[:, None]], axis=1)
    table = evaluate(_step_tape(), np.ascontiguousarray(inputs))
    steps = table[:, :36].reshape(count, 6, 6)
    bends = table[:, 36:54].reshape(count, 3, 6)
    coupling = np.sqrt((rates * rates).reshape(-1, 36) @ _BLOCKS[:, 1])
    # Gauss's rule is applied to exp(−A t) b, which is larger than b on the disc by these factors.
    missed = halves * forcing.errors * np.exp((RADIUS + 1) * halves * frequencies(rates))
    levers = (RADIUS + 1) * halves * coupling
    found = np.zeros((2, len(rates)))
    steps, kicks, bends = map(np.ascontiguousarray, (steps, table[:, 54:], bends))
    _propagate(steps, kicks, missed, levers, bends, windows, np.empty((2, 7, 6)), found)
    return found[0], found[1] - found[0] + halves**2 / 2 * coupling * forcing.peaks


@cache
def _step_tape() -> Tape:
    """From a span's A, its b at Gauss's nodes and half its duration: its transition matrix, its bend, and its kick."""
    rates = ca.SX.sym("rates", 6, 6)
    values = ca.SX.sym("values", 3, len(NODES))
    half = ca.SX.sym("half")
    scaled = rates.T * half  # CasADi's matrices are stored column by column
    moments = ca.vertcat(ca.SX.zeros(3, _ORDER), values @ ca.DM(_MOMENTS.T))
    half_step = ca.SX.eye(6) + scaled / _ORDER
    kick = moments[:, _ORDER - 1]
    for power in range(_ORDER - 1, 0, -1):
        kick = scaled @ kick + moments[:, power - 1]
        half_step = ca.SX.eye(6) + scaled @ half_step / power
    outputs = ca.vertcat(half_step @ half_step, scaled[:3, :] @ scaled / 2, (half * half_step @ kick).T)
    return record([ca.vec(rates), ca.vec(values), half], outputs)


@inner_kernel
def _propagate(
    steps: Array, kicks: Array, missed: Array, levers: Array, bends: Array, windows: Indices, work: Array, found: Array
) -> None:
    """Write the deviation to `found[0]`, and a bound on it within each span to `found[1]`.

    Each span's kick may be off by eₖ = `missed`, and by `levers` times that in its first half. By Cauchy and Schwarz,
    those errors add up to at most √(Σ eₖ · trace P), where P = Σ Φ Cₖ Φᵀ / eₖ is carried along like a covariance.
    `work[0]` is P, with x as its last row. `bends` times x is how far the path sags from its chord.
    """
    now = work[0]
    product = work[1]
    for window in range(len(windows)):
        for i in range(7):
            for j in range(6):
                now[i, j] = 0.0
        total = 0.0
        before = 0.0
        for k in range(windows[window, 0], windows[window, 1]):
            for i in range(7):
                for j in range(6):
                    entry = 0.0
                    for inner in range(6):
                        entry += now[i, inner] * steps[k, j, inner]
                    product[i, j] = entry
            for i in range(6):
                for j in range(i + 1):
                    entry = 0.0
                    for inner in range(6):
                        entry += steps[k, i, inner] * product[inner, j]
                    now[i, j] = entry
                    now[j, i] = entry
                now[i, i] += 2 * missed[k] * (levers[k] * levers[k] if i < 3 else 1.0)
            total += missed[k]
            square = 0.0
            sag = 0.0
            for i in range(3):
                first = 0.0
                last = 0.0
                for j in range(6):
                    first += bends[k, i, j] * now[6, j]
                    last += bends[k, i, j] * (product[6, j] + kicks[k, j])
                sag += max(first * first, last * last)
            for j in range(6):
                now[6, j] = product[6, j] + kicks[k, j]
                square += now[6, j] * now[6, j] if j < 3 else 0.0
            after = math.sqrt(square) + math.sqrt(total * (now[0, 0] + now[1, 1] + now[2, 2]))
            bound = max(before, after) + math.sqrt(sag) if after < math.inf else math.inf
            found[0, k] = max(found[0, k], math.sqrt(square) if square < math.inf else 0.0)
            found[1, k] = max(found[1, k], bound)
            before = after
