"""An integrator for y' = f(y, u(t)) that bounds its own error, by Picard's iteration on Chebyshev nodes.

A piece's polynomial misses the equation by a defect δ, which is measured between the nodes. With A = ∂f/∂y, a piece
of length h takes the error e to Φ e + d. Φ is its transition matrix, and by Gronwall's inequality, entry by entry,

    |d| ≤ exp(h max |A|) (h max |δ| + rounding)

By Cauchy and Schwarz, after k pieces of n states, an output with the gradient c is off by

    (c · e)² ≤ k n cᵀ P c,    where P ← Φ P Φᵀ + diag(d²)

Terms in e² are left out, so the bound holds while it is small.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.budget import checkpoint
from idnp.errors import InputError
from idnp.numerics.chebyshev import CHECKS, FIT, INTEGRAL, NODES, SAFETY, TERMS, Curve, Pieces, basis, fitted

_EPS = float(np.finfo(float).eps)
_PLACES = np.append(NODES, CHECKS)
_TO_PLACES = basis(_PLACES, TERMS + 1) @ INTEGRAL  # takes rates at the nodes to the changes at those places
_TO_NODES = _TO_PLACES[:TERMS]
_SWEEPS = 4  # of Picard's iteration, between two tests of convergence
_MOST_SWEEPS = 48
_TRANSITION_SWEEPS = 24
_SQUARINGS = 6  # for the exponential of a matrix
_AIM = 0.1  # of the tolerance, for the next piece
_GROWTH = (0.5, 1.5)  # the least and greatest ratio of a piece's length to that of the one before
_CHUNK = 4  # the fewest pieces that are made at once
_BATCH = 64  # and the most
_MOST_PIECES = 20_000
_MOST_HALVINGS = 40
_GROWING = threading.RLock()


class System:
    """y' = `rates`, with the `outputs` that are kept. Both are expressions in the `state` y and the `inputs` u."""

    def __init__(self, state: ca.SX, inputs: ca.SX, rates: ca.SX, outputs: ca.SX) -> None:
        point = ca.vertcat(state, inputs)
        errors = ca.SX.sym("errors", point.numel())
        forcing = ca.fabs(ca.jacobian(rates, inputs)) @ errors[state.numel() :, :]
        self.size = state.numel()
        self.rates = _function(point, rates)
        self.outputs = _function(point, outputs)
        self.jacobian = _function(point, ca.jacobian(rates, state).T)
        self.output_jacobian = _function(point, ca.jacobian(outputs, state).T)
        self.rate_errors = _function(ca.vertcat(point, errors), forcing)
        self.output_errors = _function(ca.vertcat(point, errors), ca.fabs(ca.jacobian(outputs, point)) @ errors)


@dataclass(frozen=True)
class Stepping:
    """Pieces last at most `longest` s, and their last coefficients stay under `tolerance` times the state's `sizes`.

    `subject` and `advice` go into the message for a motion that cannot be followed.
    """

    sizes: Array
    tolerance: float
    longest: float
    subject: str
    advice: str


@dataclass
class _Front:
    """Where the integration has got to in one direction. `spread` is P."""

    time: float
    state: Array
    step: float
    spread: Array
    count: int = 0


class Flow(Curve):
    """A system's outputs, from the state `first` at time 0. The pieces do not depend on the order of the questions.

    The inputs are the values of `driver`, if there is one, and then `constants`.
    """

    def __init__(
        self, system: System, first: Array, stepping: Stepping, constants: Array, driver: Curve | None = None
    ) -> None:
        self._system = system
        self._stepping = stepping
        self._constants = constants
        self._driver = driver
        spread = np.zeros((system.size, system.size))
        self._fronts = {sign: _Front(0.0, first, sign * stepping.longest, spread) for sign in (-1, 1)}
        outputs = system.outputs.numel_out(0)
        self._pieces = Pieces(np.zeros(1), np.empty((0, TERMS, outputs)), np.empty((0, outputs)))

    def covering(self, times: Array) -> Pieces:
        earliest = np.fmin.reduce(times, axis=None, initial=0.0)
        latest = np.fmax.reduce(times, axis=None, initial=0.0)
        pieces = self._pieces
        if pieces.breaks[0] <= earliest and latest < pieces.breaks[-1]:
            return pieces
        with _GROWING:
            if max(-earliest, latest) > _MOST_PIECES * self._stepping.longest:
                raise self._refusal(max(-earliest, latest))
            while earliest < self._pieces.breaks[0]:
                self._extend(-1, -earliest)
            while latest >= self._pieces.breaks[-1]:
                self._extend(1, latest)
            return self._pieces

    def _refusal(self, time: float) -> InputError:
        return InputError(f"{self._stepping.subject} cannot be followed for {time:g} s: {self._stepping.advice}")

    def _extend(self, sign: int, until: float) -> None:
        checkpoint()
        front = self._fronts[sign]
        if front.count >= _MOST_PIECES:
            raise self._refusal(until)
        advance = _Stepper(self._system, self._stepping, self._inputs)
        times = [front.time]
        tables: list[Array] = []
        state = front.state
        step = front.step
        while len(tables) < _CHUNK or (len(tables) < _BATCH and sign * times[-1] <= until):
            if (piece := advance(times[-1], state, step)) is None:
                raise self._refusal(until)
            end, table, step = piece
            state = table[-1, : self._system.size]
            times.append(end)
            tables.append(table)
        breaks = np.array(times)
        series, errors, spread = self._bounded(front, breaks, np.array(tables))
        self._fronts[sign] = _Front(times[-1], state, step, spread, front.count + len(tables))
        old = self._pieces
        if sign > 0:
            parts = (old.breaks, breaks[1:]), (old.series, series), (old.errors, errors)
        else:
            mirrored = series[::-1] * (-1.0) ** np.arange(TERMS)[:, None]
            parts = (breaks[:0:-1], old.breaks), (mirrored, old.series), (errors[::-1], old.errors)
        self._pieces = Pieces(*map(np.concatenate, parts))

    def _inputs(self, times: Array) -> Array:
        constants = np.broadcast_to(self._constants, (len(times), len(self._constants)))
        return constants if self._driver is None else np.hstack([self._driver.states(times), constants])

    def _bounded(self, front: _Front, breaks: Array, points: Array) -> tuple[Array, Array, Array]:
        """The outputs' series and errors, and the last P, for pieces whose (y, u) at nodes and checks are `points`."""
        system = self._system
        size = system.size
        steps = np.diff(breaks)
        errors = np.zeros((len(steps), points.shape[2]))
        if self._driver is not None:
            driven = self._driver.errors(breaks[:-1], breaks[1:])
            errors[:, size : size + driven.shape[1]] = driven

        rates = evaluated(system.rates, points)
        defects = fitted(rates[:, :TERMS], rates[:, TERMS:])[1] + _spread_by(system.rate_errors, points, errors)
        guessed = points[:, :TERMS, :size]
        swept = points[:, TERMS : TERMS + 1, :size] + steps[:, None, None] / 2 * (_TO_NODES @ rates[:, :TERMS])
        rounding = np.abs(swept - guessed).max(axis=1) + _EPS * np.abs(guessed).max(axis=1)
        jacobians = evaluated(system.jacobian, points[:, :TERMS]).reshape(len(steps), TERMS, size, size)
        gains = _exponential(np.abs(steps)[:, None, None] * np.abs(jacobians).max(axis=1))
        added = np.einsum("kij,kj->ki", gains, np.abs(steps)[:, None] * defects + rounding)
        errors[:, :size] = added

        within, across = transitions(jacobians, steps)
        spreads = [front.spread]
        for transition, own in zip(across, added, strict=True):
            spreads.append(transition @ spreads[-1] @ transition.T + np.diag(own**2))
        slopes = evaluated(system.output_jacobian, points[:, :TERMS]).reshape(len(steps), TERMS, -1, size) @ within
        squares = np.einsum("ktij,ktij->kti", slopes @ np.array(spreads)[:-1, None], slopes).max(axis=1)
        inherited = np.sqrt(size * (front.count + np.arange(len(steps)))[:, None] * np.abs(squares))

        outputs = evaluated(system.outputs, points)
        series, misses = fitted(outputs[:, :TERMS], outputs[:, TERMS:])
        misses += SAFETY * _EPS * np.abs(series).sum(axis=1)
        return series, misses + inherited + _spread_by(system.output_errors, points, errors), spreads[-1]


class _Stepper:
    """Makes one piece at a time."""

    def __init__(self, system: System, stepping: Stepping, inputs: Callable[[Array], Array]) -> None:
        self._stepping = stepping
        self._inputs = inputs
        self._points = np.empty((TERMS, system.rates.numel_in(0)))
        self._rates = np.empty((TERMS, system.size))
        self._buffer, self._evaluate = _bound(system.rates, self._points, self._rates)

    def __call__(self, time: float, state: Array, step: float) -> tuple[float, Array, float] | None:
        """The piece's end, its (y, u) at nodes and checks, and the next step; None if no step is short enough."""
        stepping = self._stepping
        for _ in range(_MOST_HALVINGS):
            end = time + step
            half = (end - time) / 2
            inputs = self._inputs(time + half * (_PLACES + 1))
            with np.errstate(all="ignore"):
                tail = self._tail(state, inputs[:TERMS], half) / stepping.tolerance
            if tail <= 1 and half:
                ratio = float(np.clip((_AIM / (tail + _EPS)) ** (1 / TERMS), *_GROWTH))
                table = np.hstack([state + half * (_TO_PLACES @ self._rates), inputs])
                return end, table, float(np.clip(step * ratio, -stepping.longest, stepping.longest))
            step /= 2
        return None

    def _tail(self, state: Array, inputs: Array, half: float) -> float:
        """Iterate y ← y₀ + ∫ f(y, u) dt, and give the relative size of the last coefficients, or infinity."""
        states = self._points[:, : len(state)]
        states[:] = state
        self._points[:, len(state) :] = inputs
        integral = half * _TO_NODES
        sizes = self._stepping.sizes * max(1.0, float(np.abs(state / self._stepping.sizes).max()))
        for sweep in range(1, _MOST_SWEEPS + 1):
            self._evaluate()
            swept = state + integral @ self._rates
            if sweep % _SWEEPS == 0 and np.abs((swept - states) / sizes).max() <= _AIM * self._stepping.tolerance:
                return float(np.abs(half * (FIT[-2:] @ self._rates) / sizes).max())
            states[:] = swept
        return np.inf


def transitions(jacobians: Array, steps: Array) -> tuple[Array, Array]:
    """The solution of Φ' = A Φ from Φ = I, at the nodes (k, TERMS, n, n) and the ends (k, n, n) of k pieces.

    `jacobians` are A at the nodes, and `steps` (k,) the pieces' lengths.
    """
    count, _, size, _ = jacobians.shape
    scaled = jacobians * (steps / 2)[:, None, None, None]
    rates = scaled
    for _ in range(_TRANSITION_SWEEPS):
        at_nodes = np.eye(size) + (_TO_NODES @ rates.reshape(count, TERMS, -1)).reshape(scaled.shape)
        rates = scaled @ at_nodes
    return at_nodes, np.eye(size) + np.einsum("t,ktij->kij", _TO_PLACES[-1], rates)


def evaluated(function: ca.Function, points: Array) -> Array:
    """A function's values (..., outputs) at `points` (..., inputs)."""
    rows = np.array(points, float, order="C").reshape(-1, points.shape[-1])
    values = np.empty((len(rows), function.numel_out(0)))
    if len(rows):
        _buffer, evaluate = _bound(function, rows, values)
        evaluate()
    return values.reshape(*points.shape[:-1], values.shape[1])


def _bound(function: ca.Function, points: Array, values: Array) -> tuple[object, Callable[[], None]]:
    """A call that fills `values` from `points` without converting them, and the buffer that must outlive it."""
    buffer, evaluate = function.map(len(points)).buffer()
    buffer.set_arg(0, points.data)  # type: ignore[call-arg]  # the stubs are of C++
    buffer.set_res(0, values.data)  # type: ignore[call-arg]
    return buffer, evaluate


def _function(point: ca.SX, values: ca.SX) -> ca.Function:
    return ca.Function("flow", [point], [ca.densify(ca.vec(values))], {"cse": True})


def _spread_by(function: ca.Function, points: Array, errors: Array) -> Array:
    """The greatest (k, outputs) over each piece's checks of what `errors` (k, inputs) in (y, u) do to a function."""
    checks = points[:, TERMS:]
    arguments = np.concatenate([checks, np.broadcast_to(errors[:, None], checks.shape)], axis=2)
    greatest: Array = evaluated(function, arguments).max(axis=1)
    return greatest


def _exponential(matrices: Array) -> Array:
    """A bound on exp(M) for matrices (k, n, n) with no negative entry: (I − M / m)⁻ᵐ, whose series has larger terms."""
    bound: Array = np.abs(np.linalg.inv(np.eye(matrices.shape[1]) - matrices / 2**_SQUARINGS))
    for _ in range(_SQUARINGS):
        bound = bound @ bound
    return bound
