"""What the dynamic program pays for lack of clearance, along the whole of each step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import kernel
from idnp.planning.search.clearance import ClearanceMeasure
from idnp.planning.search.grid import Grid, lengths_between

_TIGHT = 3.0  # extra metres that a metre costs where the robot only just fits
_BLOCKED = 1e4  # and where it does not: finite, so that a blocked route still shows where to refine
_FAILED = 4.0

_Parts = tuple[Indices, Indices, Array]

GridCosts = tuple[Array, Array]
"""The extra cost of a metre in each cell of a grid, and that of each of its links."""


@dataclass(frozen=True, eq=False)
class CollisionCost:
    """Moving obstacles count at the `times`. Trajectories have `failed_at` some points (s, d).

    One that `is_hasty` does not ask how much of a step lies within an obstacle, which ranks blocked routes only.
    """

    measure: ClearanceMeasure
    inner: float
    outer: float
    failed_at: Array
    times: Sequence[float] = ()
    is_hasty: bool = False

    def clearance(self, points: Array, cap: float) -> Array:
        """The clearance (k,) at points (k, d), up to `cap`."""
        return self.measure(points, cap, self.times)

    def density(self, clearance: Array) -> Array:
        """The extra cost (k,) of a metre, but for that near failures."""
        nowhere = np.empty((len(clearance), 0))
        return _nodes(nowhere, np.ascontiguousarray(clearance), nowhere[:0], self.inner, self.outer)[:, 1].copy()

    def step_costs(self, points: Array, clearance: Array, steps: Indices, lengths: Array, care: float = 0.5) -> Array:
        """The extra cost (k,) of straight `steps` (k, 2) between `points` with this `clearance`.

        A step is halved until its clearance is sure to exceed `care` times `inner`, or it is short, so that a thin wall
        between two free points is still paid for.
        """
        short = self.inner if self.measure.is_distance else self.outer
        charges = np.zeros(len(steps))
        if self.is_hasty and len(self.times):  # what moves is seen at a few times only, which is no more exact
            short = max(short, 2.5 * self.inner)
        rules = (2 * care * self.inner, float(short), self.is_hasty)
        nodes = self._nodes(points, clearance)
        parts: _Parts = np.ascontiguousarray(steps), np.arange(len(steps)), np.ascontiguousarray(lengths)
        while True:
            parts, middles, longest = _charge_or_halve(nodes, *parts, *rules, charges)
            if not len(middles):
                return charges
            nodes = np.concatenate([nodes, self._nodes(middles, self.clearance(middles, self.outer + longest))])

    def _nodes(self, points: Array, clearance: Array) -> Array:
        points, clearance, failed_at = map(np.ascontiguousarray, (points, clearance, self.failed_at))
        return _nodes(points, clearance, failed_at, self.inner, self.outer)

    def grid_costs(self, grid: Grid) -> GridCosts:
        """The extra costs on a grid."""
        clearance = self.clearance(grid.centres, self.outer + grid.widths.max())
        return self.density(clearance), self.step_costs(grid.centres, clearance, grid.links, grid.link_lengths)

    def total_costs(self, points: Array, steps: Indices, care: float = 0.5) -> Array:
        """The length plus the extra cost (k,) of `steps` (k, 2) between `points`."""
        lengths = lengths_between(np.ascontiguousarray(points), np.ascontiguousarray(steps))
        clearance = self.clearance(points, self.outer + lengths.max(initial=0))
        prices: Array = lengths + self.step_costs(points, clearance, steps, lengths, care)
        return prices


@kernel
def _nodes(points: Array, clearance: Array, failed_at: Array, inner: float, outer: float) -> Array:
    """Each row holds a clearance, the extra cost of a metre, and a point."""
    nodes = np.empty((len(points), 2 + points.shape[1]))
    for k in range(len(points)):
        closeness = min(max(outer - clearance[k], 0.0) / (outer - inner), 1.0)
        depth = min(max(1 - clearance[k] / inner, 0.0), 2.0)
        nodes[k, 0] = clearance[k]
        nodes[k, 1] = _TIGHT * closeness * closeness + _BLOCKED * depth * depth
        for axis in range(points.shape[1]):
            nodes[k, 2 + axis] = points[k, axis]
        for failure in range(len(failed_at)):
            squared = 0.0
            for axis in range(points.shape[1]):
                way = points[k, axis] - failed_at[failure, axis]
                squared += way * way
            nodes[k, 1] += _FAILED * max(1 - math.sqrt(squared) / (1.5 * outer), 0.0)
    return nodes


@kernel
def _charge_or_halve(
    nodes: Array,
    ends: Indices,
    steps: Indices,
    lengths: Array,
    enough: float,
    short: float,
    is_hasty: bool,
    charges: Array,
) -> tuple[_Parts, Array, float]:
    """Charge the parts that are sure. Each has two `ends` among the nodes, the number of its step, and a length.

    Returns the halves of the rest, their middles, which are to follow the `nodes`, and the longest half's length.
    """
    unsure = np.empty(len(ends), np.int64)
    count = 0
    for k in range(len(ends)):
        a = ends[k, 0]
        b = ends[k, 1]
        is_within = (min(nodes[a, 0], nodes[b, 0]) if is_hasty else max(nodes[a, 0], nodes[b, 0])) <= 0
        if nodes[a, 0] + nodes[b, 0] - lengths[k] >= enough or lengths[k] <= short or is_within:
            charges[steps[k]] += lengths[k] * (nodes[a, 1] + nodes[b, 1]) / 2
        else:
            unsure[count] = k
            count += 1
    halves = np.empty((2 * count, 2), np.int64), np.empty(2 * count, np.int64), np.empty(2 * count)
    middles = np.empty((count, nodes.shape[1] - 2))
    longest = 0.0
    for middle in range(count):
        k = unsure[middle]
        for axis in range(middles.shape[1]):
            middles[middle, axis] = (nodes[ends[k, 0], 2 + axis] + nodes[ends[k, 1], 2 + axis]) / 2
        for side in range(2):
            half = 2 * middle + side
            halves[0][half, 0] = ends[k, side]
            halves[0][half, 1] = len(nodes) + middle
            halves[1][half] = steps[k]
            halves[2][half] = lengths[k] / 2
        longest = max(longest, lengths[k] / 2)
    return halves, middles, longest
