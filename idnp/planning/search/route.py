"""What the dynamic program finds, and how its steps from cell to cell become waypoints."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.spline import cut, length_along
from idnp.planning.search.collision_cost import CollisionCost

_MOST_WAYPOINTS = 200


@dataclass(frozen=True, eq=False)
class Route:
    """`waypoints` (k, d) from the start to the goal configuration `end`, with the `clearance` (k,) at each.

    `fractions` (k,) of the duration say when to be there. `is_timed` if moving obstacles dictate them.
    """

    waypoints: Array
    fractions: Array
    clearance: Array
    end: Array
    is_timed: bool


def straightened(corners: Array, penalty: CollisionCost) -> Array:
    """The cheapest way that goes straight between some of the `corners` (k, d), in their order."""
    count = len(corners)
    ordered = _shortcuts(count)
    prices = penalty.total_costs(corners, ordered, care=0.8 * penalty.outer / penalty.inner)
    best = [0.0] + [np.inf] * (count - 1)
    before = [0] * count
    for (first, last), price in zip(ordered.tolist(), prices.tolist(), strict=True):
        if best[first] + price < best[last]:
            best[last] = best[first] + price
            before[last] = first
    kept = [count - 1]
    while kept[-1]:
        kept.append(before[kept[-1]])
    return corners[kept[::-1]]


@lru_cache(maxsize=256)
def _shortcuts(count: int) -> Indices:
    """Steps (k, 2) of a few lengths between so many corners, in the order of their ends."""
    skips = np.unique(np.geomspace(1, count - 1, 8).round().astype(int)).tolist()
    steps = {(max(last - skip, 0), last) for last in range(1, count) for skip in skips}
    return np.array(sorted(steps, key=lambda step: step[::-1]))


def interpolated(places: Array, known: Array, points: Array) -> Array:
    """The polyline (k, d) that is at `points` at the rising places `known`, at other places."""
    counted = np.interp(places, known, np.arange(len(known), dtype=float))
    before = counted.astype(int)
    first = points[before]
    second = points[np.minimum(before + 1, len(known) - 1)]
    between: Array = first + (counted - before)[:, None] * (second - first)
    return between


def subdivided(corners: Array, spacing: float, least: int = 12) -> Array:
    """Places on a polyline, counted in corners, at every corner and about `spacing` apart between them."""
    along = length_along(corners)
    spacing = min(max(spacing, along[-1] / _MOST_WAYPOINTS), along[-1] / least)
    counts = (along[1:] - along[:-1]) / spacing if spacing > 0 else np.full(len(corners) - 1, least)
    return cut(np.arange(len(corners), dtype=float), counts)


def graded(waypoints: Array, penalty: CollisionCost) -> Array:
    """More waypoints on a long route, until they are as close together as to an obstacle, or there are too many."""
    while True:
        along = length_along(waypoints)
        lengths = along[1:] - along[:-1]
        if lengths.max() <= 2 * penalty.inner:
            return waypoints
        room = penalty.clearance(waypoints, 2 * lengths.max() + penalty.outer) - penalty.outer
        long = np.flatnonzero(lengths > np.maximum(2 * penalty.inner, np.minimum(room[:-1], room[1:]) / 2))
        if not 0 < len(long) <= 4 * _MOST_WAYPOINTS - len(waypoints):
            return waypoints
        waypoints = np.insert(waypoints, long + 1, (waypoints[long] + waypoints[long + 1]) / 2, axis=0)
