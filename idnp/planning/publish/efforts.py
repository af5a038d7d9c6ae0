"""The efforts that a plan lists. They are linear between its points, and the true ones are not."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel
from idnp.planning.publish.quintics import INNER_WEIGHT, NODES, at_nodes, node_states, node_weights
from idnp.planning.task import Task

_MOST_SHIFT = 1e-3  # of an effort's peak: how far the listed one may be from the inverse dynamics at a point
_SMALL_PEAK = 1e-3  # of the greatest peak: a lesser one counts as this
_MOST_PIECES = 32  # of a segment


def listed_efforts(task: Task, time: Array, states: Array) -> Array:
    """The efforts (m, n) whose linear interpolation is nearest to those of the motion through `states` (m, 3, n).

    A chord always lies on the inside of a bend. That bias is tiny, but in open loop it adds up to metres.
    """
    count, _, size = states.shape
    between = node_states(node_weights(time), states).reshape(-1, 3, size)
    true = task.prepared.efforts(np.concatenate([states, between]), np.append(time, at_nodes(time)))
    exact = true[:count]
    steps = np.diff(time)
    errors = INNER_WEIGHT * steps[:, None, None] * (true[count:].reshape(-1, 2, size) - at_nodes(exact))
    shift = np.zeros(exact.shape)
    shift[:-1] += (1 - NODES) @ errors
    shift[1:] += NODES @ errors
    if len(steps):
        _fit_chords(steps, np.zeros(count), shift)
    most = np.minimum(_MOST_SHIFT * np.abs(exact).max(axis=0), np.maximum(task.limits.effort - np.abs(exact), 0))
    efforts: Array = exact + np.clip(shift, -most, most)
    efforts[:, : task.robot.actuation.passive] = 0.0
    return efforts


@inner_kernel
def _fit_chords(steps: Array, pivots: Array, table: Array) -> None:
    """Turn a function's integrals against each point's hat (m, n) into its best chords, by Thomas's algorithm."""
    for i in range(len(steps)):
        pivots[i] += steps[i] / 3
        factor = steps[i] / 6 / pivots[i]
        pivots[i + 1] = steps[i] / 3 - factor * steps[i] / 6
        for k in range(table.shape[1]):
            table[i + 1, k] -= factor * table[i, k]
    for i in range(len(steps), -1, -1):
        for k in range(table.shape[1]):
            table[i, k] = (table[i, k] - (steps[i] / 6 * table[i + 1, k] if i < len(steps) else 0.0)) / pivots[i]


def pieces_for(efforts: Array, tolerance: float, least_peak: float = 0.0) -> Indices:
    """The pieces of each segment that make `efforts`, given at Simpson's sites, linear to that share of a peak.

    A peak counts as at least `least_peak`, so that a plan that is nearly a coast gets no more points than another.
    """
    bend = np.abs(efforts[1::2] - (efforts[:-1:2] + efforts[2::2]) / 2)
    peaks = np.abs(efforts).max(axis=0)
    error = (bend / (np.maximum(peaks, max(_SMALL_PEAK * peaks.max(initial=0), least_peak)) + 1e-300)).max(
        axis=1, initial=0
    )
    pieces: Indices = np.clip(np.ceil(np.sqrt(error / tolerance)), 1, _MOST_PIECES).astype(int)
    return pieces
