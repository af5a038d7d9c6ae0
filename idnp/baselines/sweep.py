"""The papers' dynamic program: stages of w⁺ = w + h v, swept backward with trilinear interpolation.

The controls form a grid, so those that end in one cell form a smaller grid, and a trilinear function is least at one
of its eight corners. A cell whose least node cannot beat the best value so far is skipped. Both are exact.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array, Indices
from idnp.baselines.lattice import DEEPEST, Lattice, Octree
from idnp.budget import Budget
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.planning.search.grid import LEAF

_ROUNDING = 1e-9  # m: a point this far outside the workspace is on its boundary
_BATCH = 512  # nodes between two looks at the budget


@dataclass(frozen=True, eq=False)
class Controls:
    """Rising `speeds` (m/s) of each axis, and rising `steps` (s), each with the factor on a stage's penalty."""

    speeds: Array
    steps: Array
    factors: Array


@dataclass(frozen=True, eq=False)
class Stage:
    """A lattice with a cost (p,) at each node: the weighted penalty, or in the last stage the Mayer term."""

    lattice: Lattice
    costs: Array


def sweep(stages: Sequence[Stage], controls: Controls, budget: Budget) -> list[Array]:
    """The least cost to go from each node, for every stage but the first."""
    values = [stages[-1].costs]
    for later, stage in itertools.pairwise(reversed(stages[1:])):
        octree = later.lattice.octree
        nodes = stage.lattice.nodes
        least = _least_below(octree, values[0])
        found = np.empty(len(nodes))
        for first in range(0, len(nodes), _BATCH):
            budget.check()
            batch = slice(first, first + _BATCH)
            charges = np.outer(stage.costs[batch], controls.factors)
            found[batch] = _backup(octree, values[0], least, nodes[batch], charges, controls.steps, controls.speeds)
        values.insert(0, found)
    return values


def roll_forward(
    stages: Sequence[Stage], values: Sequence[Array], controls: Controls, start: Array
) -> tuple[Array, Array]:
    """The times (M + 1,) and the waypoints (M + 1, 3) from `start`. Of equal controls it takes the shortest step."""
    velocities = np.array(list(itertools.product(controls.speeds, repeat=3)))
    velocities = velocities[np.argsort(np.linalg.norm(velocities, axis=1), kind="stable")]
    moves = (controls.steps[:, None, None] * velocities).reshape(-1, 3)
    step_of = np.arange(len(controls.steps))
    step_of = np.repeat(step_of, len(velocities))
    times = [0.0]
    waypoints = [start]
    for (stage, later), to_go in zip(itertools.pairwise(stages), values, strict=True):
        ends = waypoints[-1] + moves
        charges = stage.lattice.interpolate(stage.costs, waypoints[-1][None]) * controls.factors[step_of]
        totals = charges + _values_at(later.lattice.octree, to_go, ends)
        best = np.argmax(totals <= totals.min() * (1 + 1e-12))
        times.append(times[-1] + controls.steps[step_of[best]])
        waypoints.append(ends[best])
    return np.array(times), np.array(waypoints)


@kernel
def _values_at(octree: Octree, values: Array, points: Array) -> Array:
    """The interpolated values (k,) at the points (k, 3), and infinity outside the workspace."""
    found = np.empty(len(points))
    for p in range(len(points)):
        found[p] = _value_at(octree, values, (points[p, 0], points[p, 1], points[p, 2]))
    return found


@inner_kernel
def _value_at(octree: Octree, values: Array, point: tuple[float, float, float]) -> float:
    node = variable(0)
    for axis in range(3):
        place = _root_place(octree, axis, point[axis])
        if place < 0:
            return np.inf
        node = node * octree.counts[axis] + place
    while octree.child[node] != LEAF:
        child = octree.child[node]
        for axis in range(3):
            child += (point[axis] >= octree.centres[node, axis]) << axis
        node = child
    value = 0.0
    x = _share(octree, node, 0, point[0])
    y = _share(octree, node, 1, point[1])
    z = _share(octree, node, 2, point[2])
    for k in range(8):
        weight = (x if k & 1 else 1 - x) * (y if k & 2 else 1 - y) * (z if k & 4 else 1 - z)
        value += weight * values[octree.corners[node, k]]
    return value


@inner_kernel
def _root_place(octree: Octree, axis: int, sample: float) -> int:
    """Which root cell along an axis holds the sample, or -1 if none does."""
    offset = sample - octree.lower[axis]
    if not -_ROUNDING <= offset <= octree.sides[axis] * octree.counts[axis] + _ROUNDING:
        return -1
    return int(min(max(offset / octree.sides[axis], 0.0), octree.counts[axis] - 0.5))


@kernel
def _least_below(octree: Octree, values: Array) -> Array:
    """The least value in each tree node's box. Children come after their parent."""
    least = np.empty(len(octree.child))
    for node in range(len(least) - 1, -1, -1):
        least[node] = np.inf
        child = octree.child[node]
        for k in range(8):
            least[node] = min(least[node], values[octree.corners[node, k]] if child == LEAF else least[child + k])
    return least


@kernel
def _backup(
    octree: Octree, values: Array, least: Array, points: Array, charges: Array, steps: Array, speeds: Array
) -> Array:
    """For each point, the least of `charges` (points, steps) plus the interpolated value, over all controls."""
    found = np.empty(len(points))
    samples = np.empty((3, len(speeds)))
    runs = np.empty((3, len(speeds), 3), np.int64)
    counts = np.empty(3, np.int64)
    stack = np.empty((len(speeds) ** 3 + 8 * DEEPEST, 7), np.int64)
    for p in range(len(points)):
        best = np.inf
        for s in range(len(steps) - 1, -1, -1):
            for axis in range(3):
                for k in range(len(speeds)):
                    samples[axis, k] = points[p, axis] + steps[s] * speeds[k]
                counts[axis] = _runs(octree, axis, samples, runs)
            top = _push_roots(octree, runs, counts, stack)
            best = min(best, charges[p, s] + _descend(octree, values, least, samples, stack, top, best - charges[p, s]))
        found[p] = best
    return found


@inner_kernel
def _runs(octree: Octree, axis: int, samples: Array, runs: Indices) -> int:
    """Group an axis's samples by their root cell, as rows of its place, the first sample and the last."""
    count = 0
    for k in range(samples.shape[1]):
        place = _root_place(octree, axis, samples[axis, k])
        if place >= 0:
            if count == 0 or runs[axis, count - 1, 0] != place:
                runs[axis, count, 0] = place
                runs[axis, count, 1] = k
                count += 1
            runs[axis, count - 1, 2] = k
    return count


@inner_kernel
def _push_roots(octree: Octree, runs: Indices, counts: Indices, stack: Indices) -> int:
    """A row of the stack is a tree node, then the first and the last of its samples along each axis."""
    top = 0
    for i in range(counts[0]):
        for j in range(counts[1]):
            for k in range(counts[2]):
                stack[top, 0] = (runs[0, i, 0] * octree.counts[1] + runs[1, j, 0]) * octree.counts[2] + runs[2, k, 0]
                for end in (1, 2):
                    stack[top, end] = runs[0, i, end]
                    stack[top, 2 + end] = runs[1, j, end]
                    stack[top, 4 + end] = runs[2, k, end]
                top += 1
    return top


@inner_kernel
def _descend(
    octree: Octree, values: Array, least: Array, samples: Array, stack: Indices, top: int, bar: float
) -> float:
    """The least value at the samples in the stacked tree nodes if it is below `bar`, and otherwise infinity."""
    best = np.inf
    while top:
        top -= 1
        node = stack[top, 0]
        if least[node] >= min(best, bar):
            continue
        if octree.child[node] == LEAF:
            best = min(best, _least_in_cell(octree, values, samples, stack, top))
            continue
        x = _halves(samples, 0, stack[top, 1], stack[top, 2], octree.centres[node, 0])
        y = _halves(samples, 1, stack[top, 3], stack[top, 4], octree.centres[node, 1])
        z = _halves(samples, 2, stack[top, 5], stack[top, 6], octree.centres[node, 2])
        for k in range(8):
            x0, x1 = x[k & 1]
            y0, y1 = y[k >> 1 & 1]
            z0, z1 = z[k >> 2]
            if x0 <= x1 and y0 <= y1 and z0 <= z1:
                for column, entry in enumerate((octree.child[node] + k, x0, x1, y0, y1, z0, z1)):
                    stack[top, column] = entry
                top += 1
    return best


@inner_kernel
def _halves(samples: Array, axis: int, first: int, last: int, centre: float) -> tuple[tuple[int, int], tuple[int, int]]:
    middle = first
    while middle <= last and samples[axis, middle] < centre:
        middle += 1
    return (first, middle - 1), (middle, last)


@inner_kernel
def _least_in_cell(octree: Octree, values: Array, samples: Array, stack: Indices, top: int) -> float:
    node = stack[top, 0]
    best = np.inf
    for i in (1, 2):
        x = _share(octree, node, 0, samples[0, stack[top, i]])
        a = (1 - x) * values[octree.corners[node, 0]] + x * values[octree.corners[node, 1]]
        b = (1 - x) * values[octree.corners[node, 2]] + x * values[octree.corners[node, 3]]
        c = (1 - x) * values[octree.corners[node, 4]] + x * values[octree.corners[node, 5]]
        d = (1 - x) * values[octree.corners[node, 6]] + x * values[octree.corners[node, 7]]
        for j in (3, 4):
            y = _share(octree, node, 1, samples[1, stack[top, j]])
            low = (1 - y) * a + y * b
            high = (1 - y) * c + y * d
            z = _share(octree, node, 2, samples[2, stack[top, 6 if high < low else 5]])
            best = min(best, (1 - z) * low + z * high)
    return best


@inner_kernel
def _share(octree: Octree, node: int, axis: int, sample: float) -> float:
    share = (sample - octree.centres[node, axis]) * (1 << octree.depths[node]) / octree.sides[axis] + 0.5
    return float(min(max(share, 0.0), 1.0))
