"""What the dynamic program pays for lack of clearance, along the whole of each step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel
from idnp.planning.search.clearance import ClearanceMeasure
from idnp.planning.search.grid import Grid

_TIGHT = 3.0  # extra metres that a metre costs where the robot only just fits
_BLOCKED = 1e4  # and where it does not: finite, so that a blocked route still shows where to refine
_FAILED = 4.0

GridCosts = tuple[Array, Array]
"""The extra cost of a metre in each cell of a grid, and that of each of its links."""


class _Steps(NamedTuple):
    """Straight ways between two nodes each, with their lengths and the steps that they are parts of."""

    ends: Indices
    lengths: Array
    owners: Indices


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
        """The extra cost (k,) of a metre."""
        closeness = np.minimum(np.maximum(self.outer - clearance, 0.0) / (self.outer - self.inner), 1.0)
        depth = np.minimum(np.maximum(1 - clearance / self.inner, 0.0), 2.0)
        density: Array = _TIGHT * closeness**2 + _BLOCKED * depth**2
        return density

    def failure_cost(self, points: Array) -> Array:
        """The extra cost (k,) of a metre near those points."""
        total = np.zeros(len(points))
        for point in self.failed_at:
            total += _FAILED * np.maximum(1 - np.linalg.norm(points - point, axis=1) / (1.5 * self.outer), 0)
        return total

    def step_costs(self, points: Array, clearance: Array, steps: Indices, lengths: Array, care: float = 0.5) -> Array:
        """The extra cost (k,) of straight `steps` (k, 2) between `points` with this `clearance`.

        A step is halved until its clearance is sure to exceed `care` times `inner`, or it is short, so that a thin wall
        between two free points is still paid for.
        """
        short = self.inner if self.measure.is_distance else self.outer
        charges = np.zeros(len(steps))
        if self.is_hasty and len(self.times):  # what moves is seen at a few times only, which is no more exact
            short = max(short, 2.5 * self.inner)
        nodes = self._nodes(points, clearance)
        rules = (2 * care * self.inner, float(short), self.is_hasty)
        left = _Steps(np.ascontiguousarray(steps), np.ascontiguousarray(lengths), np.arange(len(steps)))
        while most := 2 * len(left.lengths):
            halves = _Steps(np.empty((most, 2), np.int64), np.empty(most), np.empty(most, np.int64))
            middles = np.empty((most // 2, points.shape[1]))
            count, longest = _charge_or_halve(nodes, left, *rules, charges, halves, middles)
            left = _Steps._make(each[: 2 * count] for each in halves)
            if count:
                between = self.clearance(middles[:count], self.outer + longest)
                nodes = np.concatenate([nodes, self._nodes(middles[:count], between)], axis=1)
        return charges

    def _nodes(self, points: Array, clearance: Array) -> Array:
        nodes = np.empty((2 + points.shape[1], len(points)))
        nodes[0] = clearance
        nodes[1] = self.density(clearance) + self.failure_cost(points)
        nodes[2:] = points.T
        return nodes

    def grid_costs(self, grid: Grid) -> GridCosts:
        """The extra costs on a grid."""
        clearance = self.clearance(grid.centres, self.outer + grid.widths.max())
        return self.density(clearance), self.step_costs(grid.centres, clearance, grid.links, grid.link_lengths)

    def total_costs(self, points: Array, steps: Indices, care: float = 0.5) -> Array:
        """The length plus the extra cost (k,) of `steps` (k, 2) between `points`."""
        lengths = np.linalg.norm(points[steps[:, 0]] - points[steps[:, 1]], axis=1)
        clearance = self.clearance(points, self.outer + lengths.max(initial=0))
        prices: Array = lengths + self.step_costs(points, clearance, steps, lengths, care)
        return prices


@inner_kernel
def _charge_or_halve(
    nodes: Array,
    steps: _Steps,
    enough: float,
    short: float,
    is_hasty: bool,
    charges: Array,
    halves: _Steps,
    middles: Array,
) -> tuple[int, float]:
    """Charge the steps that are sure, and halve the rest. Returns their number, and the length of the longest half.

    A column of `nodes` holds a clearance, a density and a point. The `middles` are to follow the nodes.
    """
    count = 0
    longest = 0.0
    for k in range(len(steps.lengths)):
        a = steps.ends[k, 0]
        b = steps.ends[k, 1]
        length = steps.lengths[k]
        is_within = (min(nodes[0, a], nodes[0, b]) if is_hasty else max(nodes[0, a], nodes[0, b])) <= 0
        if nodes[0, a] + nodes[0, b] - length >= enough or length <= short or is_within:
            charges[steps.owners[k]] += length * (nodes[1, a] + nodes[1, b]) / 2
            continue
        for axis in range(middles.shape[1]):
            middles[count, axis] = (nodes[2 + axis, a] + nodes[2 + axis, b]) / 2
        for side in range(2):
            half = 2 * count + side
            halves.ends[half, 0] = steps.ends[k, side]
            halves.ends[half, 1] = nodes.shape[1] + count
            halves.lengths[half] = length / 2
            halves.owners[half] = steps.owners[k]
        count = count + 1
        longest = max(longest, length / 2)
    return count, longest
