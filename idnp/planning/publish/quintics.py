"""The quintic that a controller draws between two points, at the nodes of Lobatto's four-point rule."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyder

from idnp.arrays import Array
from idnp.numerics.jit import kernel

NODES = (1 + np.array([-1, 1]) / np.sqrt(5)) / 2  # the inner two, as fractions of a segment; the others are its ends
INNER_WEIGHT = 5 / 12
END_WEIGHT = 1 / 12
# By the powers of u: the quintics that have one unit of position, slope or curvature at u = 0, and then at u = 1.
_QUINTICS = np.array(
    [
        [1, 0, 0, -10, 15, -6],
        [0, 1, 0, -6, 8, -3],
        [0, 0, 0.5, -1.5, 1.5, -0.5],
        [0, 0, 0, 10, -15, 6],
        [0, 0, 0, -4, 7, -3],
        [0, 0, 0, 0.5, -1, 0.5],
    ]
)
_DERIVATIVES = np.array([np.pad(polyder(_QUINTICS.T, order), [(0, order), (0, 0)]) for order in range(3)])
_STEP_POWERS = np.tile(np.arange(3), 2) - np.arange(3)[:, None]


def _hermite(fractions: Array) -> Array:
    """The six quintics and their first two derivatives (k, 3, 6) at `fractions` (k,) of a segment."""
    values: Array = (np.vander(fractions, 6, increasing=True) @ _DERIVATIVES).swapaxes(0, 1)
    return values


_HERMITE = np.ascontiguousarray(_hermite(NODES))


def node_weights(time: Array) -> Array:
    """The factors (m - 1, 2, 3, 6) that take q, q', q'' at both ends of each segment to q, q', q'' at its two nodes."""
    weights: Array = _HERMITE * np.diff(time)[:, None, None, None] ** _STEP_POWERS
    return weights


def with_nodes(time: Array, states: Array) -> Array:
    """The `states` (m, 3, n) at the points, and after them those at the two nodes of each segment (2 m - 2, 3, n)."""
    return _with_nodes(_HERMITE, np.ascontiguousarray(time), np.ascontiguousarray(states))


@kernel
def _with_nodes(hermite: Array, time: Array, states: Array) -> Array:
    count, _, size = states.shape
    whole = np.empty((3 * count - 2, 3, size))
    for point in range(count):
        for order in range(3):
            for k in range(size):
                whole[point, order, k] = states[point, order, k]
    for segment in range(count - 1):
        first = states[segment]
        last = states[segment + 1]
        h = time[segment + 1] - time[segment]
        for node in range(2):
            own = whole[count + 2 * segment + node]
            by_time = 1.0
            for order in range(3):
                w = hermite[node, order]
                for k in range(size):
                    # Far from the origin, the positions would cancel each other's digits.
                    change = w[3] * (last[0, k] - first[0, k]) + h * (w[1] * first[1, k] + w[4] * last[1, k])
                    change += h * h * (w[2] * first[2, k] + w[5] * last[2, k])
                    own[order, k] = by_time * change + (0.0 if order else first[0, k])
                by_time /= h
    return whole


def at_nodes(table: Array) -> Array:
    """The values (m - 1, 2, ...) at the nodes of a table (m, ...) that is linear between points."""
    nodes = NODES.reshape(2, *[1] * (table.ndim - 1))
    between: Array = table[:-1, None] + nodes * (table[1:] - table[:-1])[:, None]
    return between


def interpolated(time: Array, states: Array, times: Array) -> Array:
    """The states (k, 3, n) at `times` (k,) on the quintics through `states` (m, 3, n). The two ends are exact."""
    segments = time[1:-1].searchsorted(times, "right")
    steps = np.diff(time)[segments]
    weights = _hermite((times - time[segments]) / steps) * steps[:, None, None] ** _STEP_POWERS
    found: Array = weights @ np.concatenate([states[segments], states[segments + 1]], axis=1)
    found[times >= time[-1]] = states[-1]
    return found
