"""Whether walls part the start from the goal, so that no refinement or restart can help."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Mask
from idnp.geometry.convex import HULL
from idnp.numerics.spatial import components
from idnp.planning.search.clearance import PointClearance
from idnp.planning.search.grid import Grid
from idnp.planning.task import Task

_MOST_CELLS = 150_000


def walled_off(task: Task, grid: Grid, start: Array, ends: Array) -> Mask:
    """Which of `ends` (g, 3) the probe's core cannot get to from `start` (3,), among obstacles that stand still.

    A cell is shut if the core has too little clearance at each of its points. Cells that may be are split, until the
    others fall into separate regions. False means only that this was not shown.
    """
    probe = task.prepared.probe
    solid = task.solid
    none = np.zeros(len(ends), bool)
    margins = solid.margins[solid.parts.owner == probe.frame.body, : -len(solid.parts.owner)]
    if not (probe.core and np.isfinite(margins).all()):
        return none
    least = 0.0 if (task.field.pieces.kind == HULL).any() else -np.inf  # a depth in a hull is only an estimate
    while True:
        radii = grid.radii
        room = np.maximum(PointClearance(task)(grid.centres, probe.core + 2 * radii.max(), ()), least) - probe.core
        is_shut = room + radii < 0
        if is_shut.any() and (apart := _apart(task, grid, ~is_shut, np.vstack([start, ends]))).any():
            return apart
        unsure = np.flatnonzero(~is_shut & (room < np.maximum(radii - probe.core, 0.0)))
        if not len(unsure) or len(grid) + 7 * len(unsure) > _MOST_CELLS:
            return none
        grid = grid.split(unsure)


def _apart(task: Task, grid: Grid, is_open: Mask, points: Array) -> Mask:
    """Which of the later points no open cells join to the first, not even by way of what lies around the grid."""
    first, second = grid.links[is_open[grid.links].all(axis=1)].T
    inwards = np.minimum(grid.centres - grid.lower, grid.lower + grid.root_sides * grid.counts - grid.centres)
    rim = np.flatnonzero(is_open & (inwards < 0.6 * grid.sides).any(axis=1) & (not task.query.scene.keep_in))
    first = np.append(first, rim[1:])
    second = np.append(second, rim[:-1])
    regions = components(first, second, len(grid))[grid.locate(points)]
    apart: Mask = regions[1:] != regions[0]
    return apart
