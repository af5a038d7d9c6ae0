"""A free body's motion as a piecewise polynomial, with a bound on its error. docs/clearance.md has the argument.

With the rows r₀, r₁, r₂ of the attitude of its principal axes, its angular velocity w against the stars in those
axes, its moments I and the mean motion n:

    r₀' = r₀ × w + n r₁,    r₁' = r₁ × w − n r₀,    r₂' = r₂ × w,    I w' = I w × w + 3 n² r₀ × I r₀

Time and w are scaled by a rate, so that all twelve are of the size 1.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from idnp.arrays import Array, norms
from idnp.budget import checkpoint
from idnp.errors import InputError
from idnp.geometry.motions import POSITION, RATE, ROTATION
from idnp.model.environment import Environment
from idnp.numerics.jit import inner_kernel
from idnp.numerics.series import DEGREE, QuadraticSystem, bound_errors, evaluate, expand, integrate
from idnp.numerics.vectors import dot, moved, row, triple

_CENTRE, _RATE, _STATE = POSITION.start, RATE.start, RATE.stop  # the columns of a state, for kernels
_STEP = 0.3  # rad at the scale's rate
_CHUNK = 32  # pieces that are made at once
_BATCH = 2000  # and between two looks at the budget
_MOST_PIECES = 50_000
_GROWING = threading.Lock()
_TURNED = np.array([(i, (i + 3) % 6) for i in range(6)], np.uint64)  # the frame's turn takes r₁ to r₀', and r₀ to r₁'
_TURNS = np.repeat([1.0, -1.0], 3)


class _Pieces(NamedTuple):
    """One row for each step, in the order of time; `first` of them are before time 0."""

    states: Array
    scaled: Array
    first: int


class _Bounds(NamedTuple):
    """The same for what holds from time 0 to each step. It costs more than a piece, and only proofs ask for it."""

    errors: Array
    spins: Array  # on the scaled |w|
    first: int


_Table = TypeVar("_Table", _Pieces, _Bounds)


class Tumble:
    """The motion from the state `first` (18,) at time 0. The pieces do not depend on the order of the questions."""

    def __init__(self, first: Array, inertia: Array, environment: Environment) -> None:
        self._first = first
        self._environment = environment
        moments, self._axes, ratios = _principal(np.asarray(inertia, float).tobytes())
        n = environment.mean_motion
        attitude = first[ROTATION].reshape(3, 3) @ self._axes
        spin = first[RATE] @ attitude + n * attitude[2]
        self._coupling = float(np.abs(ratios).max()) / math.sqrt(3)  # |w'| ≤ this |w|² without torque
        self._scale = (math.hypot(*spin) + 2 * n) or 1.0
        self._n, self._step = n / self._scale, _STEP / max(1.0, self._coupling * math.sqrt(3))
        self._system = _system(ratios.tolist(), self._n, self._coupling)
        # Jacobi's integral, ω I ω + n² (3 r₀ I r₀ − r₂ I r₂), is constant.
        energy = moments @ (first[RATE] @ attitude) ** 2 + 4 * n**2 * (moments[2] - moments[0])
        self._top_spin = (math.sqrt(energy / moments[0]) + n) / self._scale
        start = np.append(attitude, spin / self._scale)
        self._ends = {sign: start.copy() for sign in (-1, 1)}
        self._error_moments = {sign: np.zeros((12, 12)) for sign in (-1, 1)}
        self._pieces = _Pieces(np.empty((0, DEGREE + 1, _STATE)), np.empty((0, DEGREE + 1, 12)), 0)
        self._bounds = _Bounds(np.empty(0), np.empty(0), 0)

    def states(self, times: Array) -> Array:
        """The states (m, 18)."""
        pieces = self._pieces
        states = evaluate(pieces.states, pieces.first, self._step / self._scale, times)
        if len(states) < len(times):
            pieces = self._covering(times)
            states = evaluate(pieces.states, pieces.first, self._step / self._scale, times)
        return states

    def polynomials(self, until: float) -> tuple[Array, float]:
        """See `FreeFlight.polynomials`."""
        pieces = self._covering(np.array([until]))
        step = self._step / self._scale
        return pieces.states[pieces.first : pieces.first + int(until / step) + 1], step

    def attitude_error(self, times: Array) -> Array:
        """Bounds (m,) on the norm of the error in R, from time 0 to each of `times`."""
        return np.minimum(self._bounds_at(times)[0], 2.0)

    def bounds(self, until: float) -> tuple[float, float]:
        """Bounds on the angular velocity and acceleration against the world, from time 0 to `until`."""
        spin = float(self._bounds_at(np.array([until]))[1][0])
        n = self._n
        return (spin + n) * self._scale, (self._coupling * (spin**2 + 3 * n**2) + n * spin) * self._scale**2

    def enclosure(self, middles: Array, halves: Array) -> Array:
        """`RigidMotion.enclosure`, in which only R and the angular velocity are written."""
        ends = np.concatenate([middles - halves, middles + halves, middles])
        pieces = self._covering(ends)
        errors, spins = (each.reshape(3, -1) for each in self._bounds_at(ends))
        steps = halves * self._scale
        series = np.zeros((len(middles), 7, 12))
        series[:, 0] = evaluate(pieces.scaled, pieces.first, self._step / self._scale, middles)
        expand(self._system, steps, series)
        states = np.empty((len(middles), 7, _STATE))
        _to_world(series, self._axes, self._n, self._scale, states)
        factors = self._n, self._coupling, self._scale
        _bound_rests(factors, spins[:2].max(axis=0), errors[2], steps, np.empty((2, 3, 7)), states)
        return states

    def _bounds_at(self, times: Array) -> tuple[Array, Array]:
        """Bounds on the error and on the scaled |w|, between time 0 and each of `times`."""
        self._covering(times)
        self._grow(times, lambda: self._bounds, self._extend_bounds)
        bounds = self._bounds
        whole = (np.abs(times) / (self._step / self._scale)).astype(np.int64)
        rows = np.where(times < 0, bounds.first - 1 - whole, bounds.first + whole)
        return bounds.errors[rows], bounds.spins[rows]

    def _covering(self, times: Array) -> _Pieces:
        self._grow(times, lambda: self._pieces, self._extend_pieces)
        return self._pieces

    def _grow(self, times: Array, table: Callable[[], _Table], extend: Callable[[int, int, int], None]) -> None:
        """Call `extend(sign, done, count)` until the table has a row for each of `times`."""
        for sign, furthest in (-1, -np.fmin.reduce(times, initial=0.0)), (1, np.fmax.reduce(times, initial=0.0)):
            needed = furthest / (self._step / self._scale)
            while (sign > 0 or furthest > 0) and needed >= _count(table(), sign):
                if needed >= _MOST_PIECES:
                    turns = _MOST_PIECES * self._step / (2 * math.pi)
                    raise InputError(
                        f"a body cannot be followed for {furthest:g} s, in which it turns over {turns:.0f} times; "
                        "lower its angular velocity or the duration"
                    )
                checkpoint()
                with _GROWING:
                    done = _count(table(), sign)
                    if needed >= done:
                        extend(sign, done, min(int(needed) + 1 - done, _BATCH))

    def _extend_pieces(self, sign: int, done: int, count: int) -> None:
        count = max(_CHUNK, count, done // 4)
        scaled = np.empty((count, DEGREE + 1, 12))
        integrate(self._system, sign * self._step, self._ends[sign], scaled)
        states = np.empty((count, DEGREE + 1, _STATE))
        step = sign * self._step / self._scale
        _to_world(scaled, self._axes, self._n, self._scale, states)
        centres = self._environment.coast(step * (done + np.arange(count))) @ self._first[_CENTRE:_RATE]
        _expand_linear(step * self._environment.coast_rates, centres, states)
        self._pieces = _extended(self._pieces, sign, states, scaled)

    def _extend_bounds(self, sign: int, done: int, count: int) -> None:
        pieces = self._pieces
        outward = pieces.scaled[pieces.first :] if sign > 0 else pieces.scaled[: pieces.first][::-1]
        scaled = np.ascontiguousarray(outward[done : done + count])
        errors = np.empty(count)
        bound_errors(self._system, sign * self._step, done, self._error_moments[sign], scaled, errors)
        spins = np.minimum(norms(scaled[..., 9:]).sum(axis=1) + errors, self._top_spin)
        for new, before in (errors, self._bounds.errors), (spins, self._bounds.spins):
            new[:] = np.maximum.accumulate(np.maximum(new, before[-1 if sign > 0 else 0] if done else 0.0))
        self._bounds = _extended(self._bounds, sign, errors, spins)


@lru_cache(maxsize=8)
def _principal(inertia: bytes) -> tuple[Array, Array, Array]:
    """A tensor's moments, its right-handed axes as columns, and the ratios in Euler's equations."""
    moments, axes = np.linalg.eigh(np.frombuffer(inertia).reshape(3, 3))
    axes = np.ascontiguousarray(axes)
    axes[:, 2] *= np.sign(np.linalg.det(axes))
    return moments, axes, (moments[[1, 2, 0]] - moments[[2, 0, 1]]) / moments


def _count(table: _Table, sign: int) -> int:
    """The number of steps after time 0, or for a negative `sign` before it."""
    return len(table[0]) - table.first if sign > 0 else table.first


def _extended(table: _Table, sign: int, *added: Array) -> _Table:
    """The table with further steps away from time 0."""
    pairs = zip(table[:2], added, strict=True)
    one, other = (np.concatenate([old, new] if sign > 0 else [new[::-1], old]) for old, new in pairs)
    return type(table)(one, other, table.first + len(added[0]) * (sign < 0))


@inner_kernel
def _to_world(series: Array, axes: Array, n: float, scale: float, states: Array) -> None:
    """Write R and the angular velocity to the series of the `states` (k, powers, 18), from those of the scaled twelve.

    R is the principal axes' attitude times `axes`ᵀ, and the rate is that attitude times w, less the frame's.
    """
    for k in range(len(series)):
        own = series[k]
        for power in range(len(own)):
            rate = (0.0, 0.0, -n if power == 0 else 0.0)
            for other in range(power + 1):
                w = triple(own[power - other, 9:])
                r = own[other]
                rate = moved(rate, (dot(triple(r), w), dot(triple(r[3:]), w), dot(triple(r[6:]), w)), 1.0)
            for i in range(3):
                states[k, power, _RATE + i] = scale * rate[i]
                for j in range(3):
                    states[k, power, 3 * i + j] = dot(triple(own[power, 3 * i :]), row(axes, j))


@inner_kernel
def _expand_linear(rates: Array, first: Array, states: Array) -> None:
    """Write the series of the centre's x' = `rates` x from the `first` (k, 6) to the `states` (k, powers, 18)."""
    for k in range(len(first)):
        for i in range(6):
            states[k, 0, _CENTRE + i] = first[k, i]
        for power in range(1, states.shape[1]):
            for i in range(6):
                total = 0.0
                for j in range(6):
                    total += rates[i, j] * states[k, power - 1, _CENTRE + j]
                states[k, power, _CENTRE + i] = total / power


@inner_kernel
def _bound_rests(
    factors: tuple[float, float, float],
    spins: Array,
    errors: Array,
    steps: Array,
    work: Array,
    states: Array,
) -> None:
    """Write the last row of each enclosure: the series' remainder, and what the error of integration adds to its terms.

    `work[0]` holds bounds on the series of R, w and R w wherever |R| ≤ 1 and |w| ≤ the spin, and `work[1]` the same
    with both widened by the error. `factors` are the scaled mean motion, the coupling and the scale.
    """
    n, coupling, scale = factors
    for k in range(len(steps)):
        for widened in range(2):
            r = work[widened, 0]
            w = work[widened, 1]
            r[0] = 1 + errors[k] if widened else 1.0
            w[0] = spins[k] + errors[k] if widened else spins[k]
            for p in range(7):
                product = 0.0
                squares = 0.0
                for j in range(p + 1):
                    product += r[j] * w[p - j]
                    squares += w[j] * w[p - j] + 3 * n * n * r[j] * r[p - j]
                work[widened, 2, p] = product
                if p < 6:
                    r[p + 1] = abs(steps[k]) / (p + 1) * (product + n * r[p])
                    w[p + 1] = abs(steps[k]) / (p + 1) * coupling * squares
        for is_rate in range(2):
            rest = work[0, 2 * is_rate, 6]
            for p in range(6):
                rest += work[1, 2 * is_rate, p] - work[0, 2 * is_rate, p]
            rest *= scale if is_rate else 1.0
            for i in range(_RATE * is_rate, _STATE if is_rate else _CENTRE):
                whole_range = (spins[k] + n) * scale if is_rate else 1.0
                for p in range(6):
                    whole_range += abs(states[k, p, i])
                states[k, 6, i] = rest if rest < whole_range else whole_range


def _system(ratios: list[float], n: float, coupling: float) -> QuadraticSystem:
    terms = []
    for i in range(3):
        j = (i + 1) % 3
        k = (i + 2) % 3
        for r in (0, 3, 6):
            terms += [(r + i, r + j, 9 + k, 1.0), (r + i, r + k, 9 + j, -1.0)]
        terms += [(9 + i, 9 + j, 9 + k, ratios[i]), (9 + i, j, k, -3 * n**2 * ratios[i])]
    table = np.array([term for term in terms if term[3]])
    places = table[:, :3].astype(np.uint64)
    return QuadraticSystem(_TURNED, n * _TURNS, places, table[:, 3].copy(), n, math.hypot(0.5, coupling))
