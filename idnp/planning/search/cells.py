"""Where the grid lies and where it is fine. All of it follows from the robot and the scene."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.model.actuation import BaseMode
from idnp.model.reach import draw_configurations
from idnp.numerics.spatial import distance_to_nearest
from idnp.planning.search.clearance import PointClearance
from idnp.planning.search.collision_cost import CollisionCost
from idnp.planning.search.grid import Grid
from idnp.planning.task import Task

_ROOTS = 400
_EAGER_CELLS = 12_000
_AROUND_A_GATE = 4.0  # outer radii of the probe
CELLS_AT_THE_GOAL = 4_000
MOST_CELLS = 120_000


def sample_configurations(task: Task, goals: Array) -> Array:
    """Configurations from all over the part of the world that matters, the `goals` (g, n) first."""
    robot = task.robot
    random = np.random.default_rng(0)
    configurations = draw_configurations(robot, goals[0], random, 128)
    if robot.base is BaseMode.ACTUATED:
        lower, upper = _flying_box(task, goals[:, :3], 2 * task.span)
        configurations[:, :3] = np.where(random.random((len(configurations), 3)) < 0.5, lower, upper)
    elif robot.base is BaseMode.FREE_FLOATING:
        configurations[:, 3:6] = goals[0, 3:6] + random.normal(0, 0.3, (len(configurations), 3))
    return np.vstack([goals, configurations])


def workspace(task: Task, goals: Array, others: Array, padding: float) -> tuple[Array, Array]:
    """The corners of a box in the search space for the `goals` and the points `others`, with `padding` around."""
    if task.flies and not task.prepared.has_own_omega:
        lower, upper = _flying_box(task, np.vstack([task.omega(goals), others]), padding)
    else:
        images = np.vstack([task.omega(sample_configurations(task, goals)), others])
        lower = images.min(axis=0)
        upper = images.max(axis=0)
    thickening = np.maximum(1e-3 * task.span - (upper - lower), 0) / 2
    return lower - thickening, upper + thickening


def _flying_box(task: Task, points: Array, padding: float) -> tuple[Array, Array]:
    """Around the points and the obstacles that stand still, or else the keep-in zones, within the base's limits."""
    field = task.field
    limits = task.robot.limits
    zones = task.query.scene.keep_in
    if zones:
        corners = np.array([corner for zone in zones for corner in (zone.lower, zone.upper)])
        padding = 0.0
    else:
        still = field.forest.boxes[1]  # the root of the first tree, which is inside out if that is empty
        corners = np.vstack([points, still]) if still[0, 0] <= still[1, 0] else points
        # A start beyond the box joins a cell on its rim, whose centre must then lie before the obstacles.
        padding = max(padding, float(np.ptp(corners, axis=0).max()) / 8)
    bounds = limits.lower[:3], limits.upper[:3]
    return np.clip(corners.min(axis=0) - padding, *bounds), np.clip(corners.max(axis=0) + padding, *bounds)


def coarse_grid(lower: Array, upper: Array, least_width: float, cell: float | None = None) -> Grid:
    """A few hundred cells that are near cubes, or as many as it takes for cells of the width `cell`."""
    extent = upper - lower
    if cell is None:
        longest = np.sort(extent)[::-1]
        cell = max(least_width, *((longest[:k].prod() / _ROOTS) ** (1 / k) for k in range(1, len(extent) + 1)))
    return Grid.uniform(lower, upper, np.ceil(extent / cell - 1e-9).astype(np.int64))


def graded(grid: Grid, wanted_width: Callable[[Array], Array], most: int = _EAGER_CELLS) -> Grid:
    """Split cells until none is wider than wanted at its centre, or there would be more than `most`."""
    while len(wide := np.flatnonzero(grid.widths > wanted_width(grid.centres))) and _fits(grid, wide, most):
        grid = grid.split(wide)
    return grid


def with_gaps_resolved(grid: Grid, penalty: CollisionCost) -> Grid:
    """Split wherever two obstacles may leave a gap, until any gap of twice the body's width holds a free centre."""
    while len(cells := gap_cells(grid, penalty, 2.5 * penalty.inner)) and _fits(grid, cells, _EAGER_CELLS):
        grid = grid.split(cells)
    return grid


def with_gates_resolved(grid: Grid, penalty: CollisionCost, gates: Array) -> Grid:
    """Split the cells around some points (k, d), and resolve the gaps near them a little more finely."""
    while len(gates):
        away = distance_to_nearest(grid.centres, gates)
        gaps = gap_cells(grid, penalty, 1.5 * penalty.inner, away < grid.widths + _AROUND_A_GATE * penalty.outer)
        cells = np.union1d(gaps, np.flatnonzero(grid.widths > np.maximum(away / 1.2, 2 * penalty.inner)))
        if not (len(cells) and _fits(grid, cells, MOST_CELLS)):
            break
        grid = grid.split(cells)
    return grid


def gap_cells(grid: Grid, penalty: CollisionCost, least_width: float, among: Mask | bool = True) -> Indices:
    """The cells wider than `least_width` that two obstacles are near, and that may be partly free and partly not."""
    cells = np.flatnonzero((grid.widths > least_width) & among)
    if not isinstance(penalty.measure, PointClearance):
        # All that is known is which cells are blocked, and a gap can only open on a free one.
        is_free = penalty.clearance(grid.centres, penalty.outer)[grid.links] >= penalty.inner
        return np.intersect1d(cells, grid.links[is_free[:, 0] != is_free[:, 1]])
    if len(cells) == 0:
        return cells
    radii = grid.radii[cells]
    first, second = penalty.measure.nearest(2, grid.centres[cells], penalty.inner + radii.max(), penalty.times).T
    return cells[(first + radii > penalty.inner) & (second - 0.7 * radii < penalty.inner)]


def nearest_first(grid: Grid, cells: Indices, points: Array, count: int) -> Indices:
    """The `count` of `cells` that are nearest to any of the points, in units of their own widths."""
    away = np.full(len(cells), math.inf)
    for point in points:
        away = np.minimum(away, np.linalg.norm(grid.centres[cells] - point, axis=1) / grid.widths[cells] ** 2)
    return cells[np.argsort(away, kind="stable")[:count]]


def _fits(grid: Grid, cells: Indices, most: int) -> bool:
    return len(grid) + (len(cells) << len(grid.counts)) <= most
