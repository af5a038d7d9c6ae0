"""The quintic that a controller draws between two points, at the nodes of Lobatto's four-point rule."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyder

from idnp.arrays import Array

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


_HERMITE = _hermite(NODES)


def node_weights(time: Array) -> Array:
    """The factors (m - 1, 2, 3, 6) that take q, q', q'' at both ends of each segment to q, q', q'' at its two nodes."""
    weights: Array = _HERMITE * np.diff(time)[:, None, None, None] ** _STEP_POWERS
    return weights


def node_states(weights: Array, states: Array) -> Array:
    """The states (m - 1, 2, 3, n) at the nodes between points with `states` (m, 3, n)."""
    ends = np.concatenate([states[:-1], states[1:]], axis=1)
    ends[:, 3] -= ends[:, 0]  # far from the origin, the positions would cancel each other's digits
    between: Array = (weights[..., 1:].reshape(-1, 6, 5) @ ends[:, 1:]).reshape(-1, 2, *states.shape[1:])
    between[:, :, 0] += ends[:, None, 0]
    return between


def at_nodes(table: Array) -> Array:
    """The values (m - 1, 2, ...) at the nodes of a table (m, ...) that is linear between points."""
    return np.stack([(1 - node) * table[:-1] + node * table[1:] for node in NODES], axis=1)


def interpolated(time: Array, states: Array, times: Array) -> Array:
    """The states (k, 3, n) at `times` (k,) on the quintics through `states` (m, 3, n). The two ends are exact."""
    segments = time[1:-1].searchsorted(times, "right")
    steps = np.diff(time)[segments]
    weights = _hermite((times - time[segments]) / steps) * steps[:, None, None] ** _STEP_POWERS
    found: Array = weights @ np.concatenate([states[segments], states[segments + 1]], axis=1)
    found[times >= time[-1]] = states[-1]
    return found
