"""Binary trees of boxes along the world's axes, which find the pieces near a point. Nothing here needs compilation."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask, norms
from idnp.budget import off_the_clock

_FEW = 12  # pieces, for which SciPy would take longer, and far longer to import
_LEAP = 5  # levels that a search descends at once
_FEW_PAIRS = 500  # of a ball and a leaf, which are sooner all measured


class Forest(NamedTuple):
    """One tree for each group of pieces that move as one, as they are at time 0. Tree 0 holds those that stand still.

    Tree k has the L `leaves` from `first[k]` to `first[k + 1]`, and the `boxes` (2 L, 2, 3) from and to twice that.
    Its root is node 1, the children of node n are 2 n and 2 n + 1, and node L + i holds its i-th leaf. A spare leaf
    has an empty box.
    """

    boxes: Array
    leaves: Indices
    first: Indices


def forest_of(centres: Array, extents: Array, groups: Sequence[Indices]) -> Forest:
    """The trees of groups of boxes, which have these centres (k, 3) and half sides."""
    first = np.cumsum([0, *(1 << max(len(group) - 1, 0).bit_length() for group in groups)])
    boxes = np.empty((2 * first[-1], 2, 3))
    leaves = np.zeros(first[-1], np.int64)
    boxes[:, 0] = np.inf
    boxes[:, 1] = -np.inf
    for group, begin, end in zip(groups, first, first[1:], strict=False):
        if not len(group):
            continue
        width = int(end - begin)
        nodes = boxes[2 * begin : 2 * end]
        order = group[_halving_order(np.take(centres, group, axis=0))]
        places = _places(len(group), width)
        middles = np.take(centres, order, axis=0)
        halves = np.take(extents, order, axis=0)
        leaves[begin + places] = order
        nodes[width + places, 0] = middles - halves
        nodes[width + places, 1] = middles + halves
        while width := width // 2:
            left = nodes[2 * width : 4 * width : 2]
            right = nodes[2 * width + 1 : 4 * width : 2]
            np.minimum(left[:, 0], right[:, 0], out=nodes[width : 2 * width, 0])
            np.maximum(left[:, 1], right[:, 1], out=nodes[width : 2 * width, 1])
    return Forest(boxes, leaves, first)


def _halving_order(points: Array) -> Indices:
    """An order that splits the points at the median of their widest axis, again and again."""
    if len(points) <= 2:
        return np.arange(len(points))
    if len(points) <= _FEW:
        by_width = points[:, (points.max(axis=0) - points.min(axis=0)).argmax()].argsort(kind="stable")
        halves = by_width[: len(points) // 2], by_width[len(points) // 2 :]
        return np.concatenate([half[_halving_order(points[half])] for half in halves])
    with off_the_clock():
        from scipy.spatial import cKDTree

    untied = points + np.random.default_rng(0).random(points.shape) * 1e-9 * (1 + np.abs(points).max())
    order: Indices = cKDTree(untied, leafsize=2 if len(points) < 10_000 else 8).indices
    return order


@lru_cache(maxsize=8)
def _places(count: int, width: int) -> Indices:
    """Which of `width` leaves hold `count` pieces, if each node gives the lesser half of its own to its first child."""
    counts = np.array([count])
    while len(counts) < width:
        counts = np.column_stack([counts // 2, counts - counts // 2]).ravel()
    return np.flatnonzero(counts)


def near_leaves(forest: Forest, centres: Array, radii: Array) -> tuple[Indices, Indices]:
    """The balls and pieces, pair by pair, whose boxes meet. `centres` (trees, balls, 3) are as each tree sees them."""
    if len(forest.leaves) * len(radii) <= _FEW_PAIRS:
        return _near_among_all(forest, centres, radii)
    trees, balls = np.indices(centres.shape[:2]).reshape(2, -1)
    nodes = np.ones(len(trees), np.int64)
    widths = np.diff(forest.first)
    found = [np.empty((2, 0), np.int64)]
    spans = widths[trees]  # how many leaves each node has
    while len(nodes):
        counts = np.minimum(spans, 1 << _LEAP)
        nodes = np.repeat(nodes * counts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        trees, balls, spans = (np.repeat(column, counts) for column in (trees, balls, spans // counts))
        boxes = np.take(forest.boxes, 2 * forest.first[trees] + nodes, axis=0)
        near = _meet(boxes, centres[trees, balls], radii[balls])
        done = near & (spans == 1)
        going = near & (spans > 1)
        places = forest.first[trees[done]] + nodes[done] - widths[trees[done]]
        found.append(np.array([balls[done], forest.leaves[places]]))
        trees = trees[going]
        balls = balls[going]
        spans = spans[going]
        nodes = nodes[going]
    ball, piece = np.concatenate(found, axis=1)
    return ball, piece


def _near_among_all(forest: Forest, centres: Array, radii: Array) -> tuple[Indices, Indices]:
    leaves = np.arange(len(forest.leaves))
    trees = forest.first[1:].searchsorted(leaves, "right")
    boxes = forest.boxes[forest.first[trees + 1] + leaves]
    ball, leaf = _meet(boxes, centres[trees].swapaxes(0, 1), radii[:, None]).nonzero()
    return ball, forest.leaves[leaf]


def _meet(boxes: Array, centres: Array, radii: Array) -> Mask:
    beyond = np.maximum(np.maximum(boxes[:, 0] - centres, centres - boxes[:, 1]), 0.0)
    distances = norms(beyond)
    meet: Mask = (distances <= np.maximum(radii, 0.0)) & (distances < np.inf)
    return meet
