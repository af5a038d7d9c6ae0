"""Coasts near a true orbit, many at once.

Φ(t) is the transition matrix from time 0, linearised about the origin. A coast is x(t) = Φ(t) c(t), and by variation of
constants only what the linearisation leaves out of the tide, g(p), changes c:

    c' = Φ⁻¹ (0, g(p))

That is small, so a few sweeps of Picard's iteration solve it on each piece of the orbit.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.budget import checkpoint
from idnp.model.gravity import FrameState, tide
from idnp.numerics.chebyshev import FIT, INTEGRAL, NODES, TERMS, Curve, Pieces, basis
from idnp.numerics.flow import transitions

_TO_NODES = basis(NODES, TERMS + 1) @ INTEGRAL
_SETTLED = 1e-11  # of a coast's distance from the origin: the change in a sweep at which the iteration ends
_MOST_SWEEPS = 30


class _Tables(NamedTuple):
    """For each piece of `frame`: Φ as a series, and at the nodes Φ, its inverse, the frame and the tide's gradient."""

    frame: Pieces
    series: Pieces
    forward: Array
    backward: Array
    states: Array
    gradients: Array


class Coasts:
    """`frame` is the `FrameState` over time, and `rates` is `Environment.rates`."""

    def __init__(self, frame: Curve, rates: Callable[[Array], Array]) -> None:
        self._frame = frame
        self._rates = rates
        self._tables: _Tables | None = None

    def transition(self, first_times: Array, last_times: Array) -> Array:
        """Φ(last) Φ(first)⁻¹ (..., 6, 6)."""
        tables = self._covering(np.append(first_times, last_times))
        matrices: Array = _matrices(tables, last_times) @ np.linalg.inv(_matrices(tables, first_times))
        return matrices

    def fly(self, states: Array, starts: Array, times: Array) -> Array:
        """See `Environment.fly`."""
        tables = self._covering(np.append(starts, times))
        first = np.linalg.solve(_matrices(tables, starts), states[..., None])[..., 0]
        asked = np.broadcast_to(times, (len(states), times.shape[-1]))
        constants = np.repeat(first[:, None], asked.shape[1], axis=1)
        for sign in (1, -1):
            coasts, columns = np.nonzero((sign * (asked - starts[:, None]) > 0) & states.any(axis=1, keepdims=True))
            if len(coasts):
                constants[coasts, columns] = _sweep(tables, sign, first, starts, coasts, asked[coasts, columns])
        flown: Array = np.einsum("...ij,...j->...i", _matrices(tables, times), constants)
        return flown

    def _covering(self, times: Array) -> _Tables:
        frame = self._frame.covering(times)
        tables = self._tables
        if tables is None or tables.frame is not frame:
            self._tables = tables = self._tabulated(frame)
        return tables

    def _tabulated(self, frame: Pieces) -> _Tables:
        times = frame.times(NODES)
        jacobians = self._rates(times)
        within, across = transitions(jacobians, 2 * frame.halves)
        at_breaks = np.tile(np.eye(6), (len(frame.breaks), 1, 1))
        origin = int(np.searchsorted(frame.breaks, 0.0))
        for k in range(origin, len(across)):
            at_breaks[k + 1] = across[k] @ at_breaks[k]
        for k in reversed(range(origin)):
            at_breaks[k] = np.linalg.solve(across[k], at_breaks[k + 1])
        forward = within @ at_breaks[:-1, None]
        series = Pieces(frame.breaks, FIT @ forward.reshape(len(times), TERMS, 36), np.zeros((len(times), 36)))
        states = frame.values(times)
        return _Tables(frame, series, forward, np.linalg.inv(forward), states, _tide_gradients(states))


def _sweep(tables: _Tables, sign: int, first: Array, starts: Array, coasts: Indices, times: Array) -> Array:
    """c (q, 6) at q `times` of the coasts with these numbers, which are all later or all earlier."""
    pieces, places = tables.frame.locate(times)
    own_pieces, own_places = tables.frame.locate(starts)
    furthest = np.full(len(first), -np.inf)
    np.maximum.at(furthest, coasts, sign * pieces)
    order = np.argsort(pieces, kind="stable")
    bounds = np.searchsorted(pieces[order], np.arange(len(tables.forward) + 1))
    constants = first.copy()
    found = np.empty((len(times), 6))
    for piece in range(sign * int((sign * own_pieces[coasts]).min()), sign * (int(furthest.max()) + 1), sign):
        checkpoint()
        active = np.flatnonzero((sign * own_pieces <= sign * piece) & (sign * piece <= furthest))
        entries = np.where(own_pieces[active] == piece, own_places[active], -sign)
        series = _solved(tables, piece, constants[active], entries)
        here = order[bounds[piece] : bounds[piece + 1]]
        weights = basis(places[here, None], TERMS + 1)
        found[here] = (weights @ series[np.searchsorted(active, coasts[here])])[:, 0]
        constants[active] = basis(float(sign), TERMS + 1) @ series
    return found


def _solved(tables: _Tables, piece: int, first: Array, entries: Array) -> Array:
    """The series (m, TERMS + 1, 6) of c over a piece from `first` (m, 6) at the places `entries`."""
    frame = FrameState(*tables.states[piece].T[..., None])
    half = tables.frame.halves[piece]
    to_positions = tables.forward[piece, :, :3]
    from_pulls = half * tables.backward[piece, :, :, 3:]
    to_entries = basis(entries, TERMS + 1) @ INTEGRAL
    # The coasts are the last axis, so that each node is one product of matrices.
    positions = to_positions @ first.T
    with np.errstate(all="ignore"):  # a coast through the Earth's centre has no value
        for _ in range(_MOST_SWEEPS):
            x, y, z = positions.swapaxes(0, 1)
            pulls = np.stack(tide(frame, (x, y, z)), axis=1) - tables.gradients[piece] @ positions
            rates = from_pulls @ pulls
            at_start = first.T - np.einsum("mt,tim->im", to_entries, rates)
            before = positions
            positions = to_positions @ (at_start + np.tensordot(_TO_NODES, rates, 1))
            change = np.abs(positions - before).max(axis=(0, 1))
            size = np.abs(positions).max(axis=(0, 1))
            if not (change > _SETTLED * size).any():
                break
    series = np.tensordot(INTEGRAL, rates, 1)
    series[0] += at_start
    return np.ascontiguousarray(series.transpose(2, 0, 1))


def _tide_gradients(states: Array) -> Array:
    """The tide's Jacobian (..., 3, 3) at the origin, by a complex step, which has no error of its own."""
    step = 1e-20
    x, y, z = 1j * step * np.eye(3)
    frame = FrameState(*np.moveaxis(states, -1, 0)[..., None])
    return np.stack(tide(frame, (x, y, z)), axis=-2).imag / step


def _matrices(tables: _Tables, times: Array) -> Array:
    return tables.series.values(times).reshape(*times.shape, 6, 6)
