"""The efforts that a plan lists. They are linear between its points, and the true ones are not."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import kernel
from idnp.planning.publish.quintics import INNER_WEIGHT, NODES, at_nodes, with_nodes
from idnp.planning.task import Task

_MOST_SHIFT = 1e-3  # of an effort's peak: how far the listed one may be from the inverse dynamics at a point
_SMALL_PEAK = 1e-3  # of the greatest peak: a lesser one counts as this
_MOST_PIECES = 32  # of a segment


def listed_efforts(task: Task, time: Array, states: Array) -> Array:
    """The efforts (m, n) whose linear interpolation is nearest to those of the motion through `states` (m, 3, n).

    A chord always lies on the inside of a bend. That bias is tiny, but in open loop it adds up to metres.
    """
    true = task.prepared.efforts(with_nodes(time, states), np.concatenate([time, at_nodes(time).ravel()]))
    efforts = _best_chords(np.ascontiguousarray(time), true, np.array(task.limits.effort))
    efforts[:, : task.robot.actuation.passive] = 0.0
    return efforts


@kernel
def _best_chords(time: Array, true: Array, limits: Array) -> Array:
    """For the efforts at the points and then at the nodes.

    The chords' error is integrated against each point's hat function, and Thomas's algorithm finds the shifts.
    """
    count = len(time)
    size = true.shape[1]
    shifts = np.zeros((count, size))
    pivots = np.zeros(count)
    peaks = np.zeros(size)
    for i in range(count - 1):
        step = time[i + 1] - time[i]
        for node in range(2):
            share = NODES[node]
            for k in range(size):
                chord = true[i, k] + share * (true[i + 1, k] - true[i, k])
                error = INNER_WEIGHT * step * (true[count + 2 * i + node, k] - chord)
                shifts[i, k] += (1 - share) * error
                shifts[i + 1, k] += share * error
        pivots[i] += step / 3
        factor = step / 6 / pivots[i]
        pivots[i + 1] = step / 3 - factor * step / 6
        for k in range(size):
            shifts[i + 1, k] -= factor * shifts[i, k]
    for i in range(count - 1, -1, -1):
        later = min(i + 1, count - 1)
        step = time[later] - time[i]
        for k in range(size):
            shifts[i, k] = (shifts[i, k] - step / 6 * shifts[later, k]) / (pivots[i] or 1.0)
            peaks[k] = max(peaks[k], abs(true[i, k]))
    for i in range(count):
        for k in range(size):
            most = min(_MOST_SHIFT * peaks[k], max(limits[k] - abs(true[i, k]), 0.0))
            shifts[i, k] = true[i, k] + min(max(shifts[i, k], -most), most)
    return shifts


def pieces_for(efforts: Array, tolerance: float, least_peak: float = 0.0) -> Indices:
    """The pieces of each segment that make `efforts`, given at Simpson's sites, linear to that share of a peak.

    A peak counts as at least `least_peak`, so that a plan that is nearly a coast gets no more points than another.
    """
    bend = np.abs(efforts[1::2] - (efforts[:-1:2] + efforts[2::2]) / 2)
    peaks = np.abs(efforts).max(axis=0)
    error = (bend / (np.maximum(peaks, max(_SMALL_PEAK * peaks.max(initial=0), least_peak)) + 1e-300)).max(
        axis=1, initial=0
    )
    pieces: Indices = np.ceil(np.sqrt(error / tolerance)).clip(1, _MOST_PIECES).astype(int)
    return pieces
