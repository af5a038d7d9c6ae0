"""An adaptive grid in any dimension d: a lattice of boxes, each the root of a tree that splits into 2^d."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel, kernel
from idnp.numerics.references import by_reference

LEAF = -1
_OUTSIDE = -1


class _Tree(NamedTuple):
    """A grid as kernels read it."""

    lower: Array
    per_side: Array
    counts: Indices
    child: Indices
    centres: Array


by_reference(_Tree)


@dataclass(frozen=True, eq=False)
class Grid:
    """Never changes, so that stages and queries can share one. A cell is a leaf, numbered by its place in `leaves`.

    `child` (nodes,) is a node's first child, or LEAF. Child k is the upper half along each axis whose bit is set in k.
    """

    lower: Array
    root_sides: Array
    counts: Indices
    child: Indices
    node_centres: Array
    node_depths: Indices

    @staticmethod
    def uniform(lower: Array, upper: Array, counts: Indices) -> Grid:
        """The box between two corners (d,), cut into `counts` (d,) cells along its axes."""
        sides = (upper - lower) / counts
        centres = lower + (np.indices(tuple(counts)).reshape(len(counts), -1).T + 0.5) * sides
        roots = len(centres)
        return Grid(lower, sides, counts, np.full(roots, LEAF), np.ascontiguousarray(centres), np.zeros(roots, int))

    def __len__(self) -> int:
        return len(self.leaves)

    @cached_property
    def leaves(self) -> Indices:
        """The node (cells,) of each cell."""
        return np.flatnonzero(self.child == LEAF)

    @cached_property
    def centres(self) -> Array:
        """The cells' centres (cells, d)."""
        return self.node_centres[self.leaves]

    @cached_property
    def sides(self) -> Array:
        """The cells' side lengths (cells, d)."""
        sides: Array = np.outer(self.widths / self.root_sides.max(), self.root_sides)
        return sides

    @cached_property
    def widths(self) -> Array:
        """Each cell's longest side (cells,)."""
        widths: Array = np.ldexp(self.root_sides.max(), -self.node_depths[self.leaves])
        return widths

    @cached_property
    def radii(self) -> Array:
        """The distance (cells,) from each cell's centre to its corners."""
        radii: Array = self.widths * (math.hypot(*self.root_sides) / 2 / self.root_sides.max())
        return radii

    @property
    def corners(self) -> Array:
        """The least and greatest corner (cells, 2, d) of each cell."""
        return np.stack([self.centres - self.sides / 2, self.centres + self.sides / 2], axis=1)

    def split(self, cells: Indices) -> Grid:
        """The grid in which each of `cells` is halved along every axis."""
        cells = np.unique(cells)
        if len(cells) == 0:
            return self
        dimension = len(self.counts)
        nodes = self.leaves[cells]
        halves = (np.arange(1 << dimension)[:, None] >> np.arange(dimension) & 1) - 0.5
        centres = (self.centres[cells, None] + self.sides[cells, None] * halves / 2).reshape(-1, dimension)
        child = np.concatenate([self.child, np.full(len(centres), LEAF)])
        child[nodes] = len(self.child) + len(halves) * np.arange(len(cells))
        depths = np.concatenate([self.node_depths, np.repeat(self.node_depths[nodes] + 1, len(halves))])
        return Grid(self.lower, self.root_sides, self.counts, child, np.vstack([self.node_centres, centres]), depths)

    def locate(self, points: Array) -> Indices:
        """The cell (k,) that holds each of the points (k, d), or the nearest one."""
        return self._cell_of[_leaves_at(self._tree, np.ascontiguousarray(points, float))]

    def around(self, points: Array) -> Indices:
        """For each of the points (k, d), its cell and the cells one step from that (k, 3^d). Some may repeat."""
        cells = self.locate(points)
        probes = points[:, None] + self.sides[cells, None] * self._steps
        return self.locate(probes.reshape(-1, len(self.counts))).reshape(len(points), len(self._steps))

    @cached_property
    def links(self) -> Indices:
        """The pairs (links, 2) of cells that touch, each pair once."""
        around = _neighbours(self.counts, self.child, self._steps, _steps_of_children(len(self.counts)))
        return _touching(around, self.child, self.node_depths, self._cell_of)

    @cached_property
    def link_lengths(self) -> Array:
        """The distance (links,) between the centres of each linked pair."""
        return lengths_between(self.centres, self.links)

    @cached_property
    def _tree(self) -> _Tree:
        return _Tree(self.lower, 1 / self.root_sides, self.counts, self.child, self.node_centres)

    @cached_property
    def _cell_of(self) -> Indices:
        return np.cumsum(self.child == LEAF) - 1

    @cached_property
    def _steps(self) -> Array:
        return _steps_in(len(self.counts))


@cache
def _steps_in(dimension: int) -> Array:
    return np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=dimension)))


@cache
def _steps_of_children(dimension: int) -> Indices:
    """For each child and step, the step that its parent makes by that, and the child it comes to: (2^d, 3^d, 2)."""
    axes = np.arange(dimension)
    halves = np.arange(1 << dimension)[:, None] >> axes & 1
    carried, half = np.divmod(halves[:, None] + _steps_in(dimension).astype(int), 2)
    return np.stack([(carried + 1) @ 3 ** axes[::-1], half @ 2**axes], axis=2)


@kernel
def lengths_between(points: Array, pairs: Indices) -> Array:
    """The distance (k,) within each of the `pairs` (k, 2) of `points`."""
    lengths = np.empty(len(pairs))
    for k in range(len(pairs)):
        squared = 0.0
        for axis in range(points.shape[1]):
            way = points[pairs[k, 0], axis] - points[pairs[k, 1], axis]
            squared += way * way
        lengths[k] = math.sqrt(squared)
    return lengths


@kernel
def _leaves_at(tree: _Tree, points: Array) -> Indices:
    nodes = np.empty(len(points), np.int64)
    for k in range(len(points)):
        nodes[k] = _leaf_at(tree, points[k])
    return nodes


@inner_kernel
def _leaf_at(tree: _Tree, point: Array) -> int:
    node = 0
    for axis in range(len(tree.counts)):
        place = (point[axis] - tree.lower[axis]) * tree.per_side[axis]
        node = node * tree.counts[axis] + int(min(max(place, 0.0), tree.counts[axis] - 0.5))
    while tree.child[node] != LEAF:
        parent = node
        node = tree.child[node]
        for axis in range(len(tree.counts)):
            node += (point[axis] >= tree.centres[parent, axis]) << axis
    return node


@kernel
def _neighbours(counts: Indices, child: Indices, steps: Array, of_children: Indices) -> Indices:
    """One step from each node (nodes, 3^d): the node of its size, or else a larger leaf, or else `_OUTSIDE`."""
    around = np.empty((len(child), len(steps)), np.int32)
    roots = 1
    for axis in range(len(counts)):
        roots *= counts[axis]
    for node in range(roots):
        for k in range(len(steps)):
            around[node, k] = node
        stride = 1
        for axis in range(len(counts) - 1, -1, -1):
            place = node // stride % counts[axis]
            for k in range(len(steps)):
                step = int(steps[k, axis])
                is_inside = around[node, k] != _OUTSIDE and 0 <= place + step < counts[axis]
                around[node, k] = around[node, k] + step * stride if is_inside else _OUTSIDE
            stride *= counts[axis]
    for node in range(len(child)):  # children come after their parents
        for own in range(len(of_children) * (child[node] != LEAF)):
            for k in range(len(steps)):
                other = around[node, of_children[own, k, 0]]
                is_split = other != _OUTSIDE and child[other] != LEAF
                around[child[node] + own, k] = child[other] + of_children[own, k, 1] if is_split else other
    return around


@kernel
def _touching(around: Indices, child: Indices, depths: Indices, cell_of: Indices) -> Indices:
    """Each leaf finds its neighbours that are as large or larger; the smaller ones find it."""
    pairs = np.empty((around.size, 2), np.int64)
    count = 0
    seen_by = np.empty(len(child), np.int64)
    for node in range(len(child)):
        seen_by[node] = -1
    for node in range(len(child)):
        for k in range(around.shape[1] * (child[node] == LEAF)):
            other = around[node, k]
            if other == _OUTSIDE or child[other] != LEAF or seen_by[other] == node:
                continue
            if depths[other] < depths[node] or other > node:
                pairs[count, 0] = cell_of[node]
                pairs[count, 1] = cell_of[other]
                seen_by[other] = node
                count += 1
    return pairs[:count]
