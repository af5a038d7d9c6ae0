"""Steps 1 and 5 of the default method: the dynamic program over its stages' grids, and their refinement."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from idnp.arrays import Array, Mask
from idnp.numerics.spatial import distance_to_nearest
from idnp.numerics.spline import length_along
from idnp.planning.recent import Recent
from idnp.planning.search import cells
from idnp.planning.search.clearance import LiftedClearance, PointClearance
from idnp.planning.search.collision_cost import CollisionCost, GridCosts
from idnp.planning.search.gates import gates_near
from idnp.planning.search.grid import Grid
from idnp.planning.search.route import Route, graded, interpolated, straightened, subdivided
from idnp.planning.search.sealed import walled_off
from idnp.planning.search.stage import ValueTable, solve_stage
from idnp.planning.task import Task
from idnp.second_core import shared_map

_STAGES = 24
_FINEST = 0.4  # of the probe's inner radius
_WALL = 0.25  # the radius of a piece that may bar the way, against the diagonal of the workspace
_DIRECT = 1.2  # a route that is no longer than this against the straight way needs no finer grid


@dataclass(frozen=True)
class Gridding:
    """How cells are chosen: whether the first grid is `adaptive`, and whether a failure `refines` it.

    Benchmarks switch these off, and may then set the cells' width in metres.
    """

    adaptive: bool = True
    uniform_cell: float | None = None
    refines: bool = True


class Search:
    """Routes from the task's start to any of the `goals` (g, n), for a flight of `duration` seconds.

    Among obstacles that stand still all stages are alike, so one stands for all. Its first solution depends on
    robot, scene and goal alone, and is kept in `tables` for later queries.
    """

    def __init__(self, task: Task, goals: Array, duration: float, tables: Recent, gridding: Gridding) -> None:
        self._task = task
        self._goals = goals
        self._duration = duration
        self._gridding = gridding
        self._start = task.omega(task.start[:1])[0]
        self._ends = task.omega(goals)
        is_point = task.prepared.omega_is_a_point
        probe = task.prepared.probe
        measure = PointClearance(task) if is_point else LiftedClearance(task, cells.sample_configurations(task, goals))
        self._penalty = CollisionCost(measure, probe.inner, probe.outer, self._ends[:0], is_hasty=True)
        self._stages: list[ValueTable] = []
        self._first_route: Route | None = None
        self.cells_added = 0
        self.can_refine = gridding.refines
        if task.query.scene.moves:
            self.grids = [self._timed_grid()] * _STAGES
            return
        rules = tuple(each.key for each in task.configuration_inequalities if not is_point)
        key = task.query.scene, rules, task.lower.tobytes(), task.upper.tobytes(), gridding
        corners = tables.get((key, goals.tobytes()), lambda: self._corners(self._ends[:0], 0.0))
        for resolves_gaps in (False, True) if self._may_be_open(corners) else (True,):
            make = partial(self._first_table, tables, key, corners, resolves_gaps)
            table = tables.get((key, goals.tobytes(), resolves_gaps), make)
            self._stages = [table]
            self.grids = [table.grid]
            self._first_route = None
            if not resolves_gaps:
                self._first_route = route = self.route()
                if not self.blocked(route).any() and length_along(route.waypoints)[-1] < _DIRECT * self._distance:
                    break

    @property
    def cell_count(self) -> int:
        """The size of the grids, with one that stages share counted once."""
        return sum(len(grid) for grid in set(self.grids))

    def route(self) -> Route:
        """The cheapest route on the grids as they are."""
        if self._stages and self._first_route:
            return self._first_route
        self._stages = self._stages or self._solve()
        self._first_route = None
        corners = [self._start]
        fractions = [0.0]
        point = self._start
        for number, stage in enumerate(self._stages):
            cell = stage.grid.locate(point[None])[0] if number else stage.enter(point, self._penalty_of(0))
            way = stage.follow(int(cell))
            end = stage.ends[way[-1]]
            leg = np.vstack([point, stage.grid.centres[way], self._ends[end : end + 1 if end >= 0 else end]])
            along = length_along(leg) + 1e-6 * self._penalty.inner * np.arange(len(leg))
            corners += list(leg[1:])
            fractions += list((number + along[1:] / along[-1]) / len(self._stages))
            point = leg[-1]
        if len(self._stages) == 1:
            return self._untimed(straightened(np.array(corners), self._penalty), self._goals[end])
        return self._timed(np.array(corners), np.array(fractions), self._goals[end])

    def blocked(self, route: Route) -> Mask:
        """Which waypoints (k,) have too little clearance for the robot, and less than its start and goal have."""
        needed = min(self._penalty.inner, route.clearance[0], route.clearance[-1])
        blocked: Mask = route.clearance < needed - 0.1 * self._penalty.inner
        return blocked

    def refine(self, points: Array, fractions: Array, also_gaps: bool) -> None:
        """Split the cells at the offending `points` (j, d), in the stages around their `fractions` of the duration.

        With `also_gaps`, also split cells elsewhere that may hide a way.
        """
        before = self.cells_added
        if also_gaps and self._resolve_gates(points[len(points) // 2]):
            return
        self._penalty = replace(self._penalty, is_hasty=False)
        for number, grid in enumerate(self.grids if self._gridding.refines else []):
            near = points[np.abs(fractions * len(self.grids) - number - 0.5) <= 1.5]
            if len(near) and len(grid) < cells.MOST_CELLS / math.sqrt(len(self.grids)):
                self.grids[number] = self._split(grid, near, self._penalty_of(number) if also_gaps else None)
                self.cells_added += len(self.grids[number]) - len(grid)
        if self.cells_added > before:
            self._stages = []
        elif also_gaps:
            self.can_refine = False

    def walled_off(self, goals: Array) -> Mask:
        """Which of some configurations (g, n) walls are sure to keep the robot from."""
        if len(self.grids) > 1 or self._task.prepared.has_own_omega:
            return np.zeros(len(goals), bool)
        ends = self._task.omega(goals)
        grid = self._first_grid(self._corners(np.vstack([self._start, ends]), 0.0), resolves_gaps=False)
        return walled_off(self._task, grid, self._start, ends)

    def avoid(self, point: Array) -> None:
        """Make routes near `point` (d,) dearer, so that another way gets its turn."""
        self._penalty = replace(self._penalty, failed_at=np.vstack([self._penalty.failed_at, point]))
        self._stages = []

    def _resolve_gates(self, point: Array) -> bool:
        """Split the cells at the narrow gaps between the obstacles near a point. Returns whether there were any."""
        if not (self._gridding.refines and len(self.grids) == 1 and self._penalty.measure.is_distance):
            return False
        grid = self.grids[0]
        gates = gates_near(self._task, point, 2 * float(grid.widths.max()))
        self.grids = [cells.with_gates_resolved(grid, self._penalty, gates)]
        if self.grids[0] is grid:
            return False
        self._stages, self.cells_added = [], self.cells_added + len(self.grids[0]) - len(grid)
        return True

    def _split(self, grid: Grid, points: Array, gaps: CollisionCost | None) -> Grid:
        finest = _FINEST * self._penalty.inner
        chosen = grid.around(points).ravel() if gaps else grid.locate(points)
        if gaps:
            elsewhere = cells.gap_cells(grid, gaps, finest)
            chosen = np.append(
                chosen, cells.nearest_first(grid, elsewhere, points[:: len(points) // 8 + 1], len(grid) // 6)
            )
        return grid.split(chosen[grid.widths[chosen] > finest])

    def _solve(self) -> list[ValueTable]:
        count = len(self.grids)
        stride = math.inf if count == 1 else max(self._distance, self._task.span) / count
        stages: list[ValueTable] = []
        for number, grid_costs in reversed(list(enumerate(self._stage_costs()))):
            then = stages[0] if stages else self._ends
            stages.insert(0, solve_stage(self.grids[number], self._penalty_of(number), then, stride, grid_costs))
        return stages

    def _stage_costs(self) -> Sequence[GridCosts | None]:
        """Where clearance is a distance, stages with one grid share the part that stands still."""
        count = len(self.grids)
        if count == 1 or not self._penalty.measure.is_distance:
            return [None] * count
        still = {grid: self._penalty.grid_costs(grid) for grid in dict.fromkeys(self.grids)}
        moving = PointClearance(self._task, only_moving=True)
        self._task.field_at(np.array(self._penalty_of(count - 1).times))  # so that neither thread changes the field

        def costs(number: int) -> GridCosts:
            penalty = replace(self._penalty_of(number), measure=moving, failed_at=self._ends[:0])
            density, charges = map(np.add, still[self.grids[number]], penalty.grid_costs(self.grids[number]))
            return density, charges

        return shared_map(costs, range(count))

    def _penalty_of(self, number: int) -> CollisionCost:
        if len(self.grids) == 1:
            return self._penalty
        return replace(self._penalty, times=self._duration * (number + np.array([0.0, 0.5, 1.0])) / len(self.grids))

    @property
    def _distance(self) -> float:
        return float(np.linalg.norm(self._ends - self._start, axis=1).min())

    def _may_be_open(self, corners: Array) -> bool:
        """Whether no piece is like a wall, so that the coarse grid may already show a nearly straight route."""
        is_adaptive = self._gridding.adaptive and self._penalty.measure.is_distance
        return is_adaptive and self._task.field.pieces.radius.max(initial=0.0) < _WALL * math.dist(*corners)

    def _first_table(self, tables: Recent, key: Hashable, corners: Array, resolves_gaps: bool) -> ValueTable:
        """Other goals share the grid and its costs, unless they move its corners or need finer cells."""
        penalty = self._penalty
        if not penalty.measure.is_distance:
            return solve_stage(self._near_the_ends(self._first_grid(corners, False)), penalty, self._ends)
        key = key, corners.tobytes(), resolves_gaps
        grid = self._near_the_ends(tables.get(key, lambda: self._first_grid(corners, resolves_gaps)))
        costs = tables.get((key, grid.child.tobytes()), lambda: penalty.grid_costs(grid))
        return solve_stage(grid, penalty, self._ends, grid_costs=costs)

    def _corners(self, others: Array, padding: float) -> Array:
        return np.array(cells.workspace(self._task, self._goals, others, 2 * self._task.span + padding))

    def _first_grid(self, corners: Array, resolves_gaps: bool) -> Grid:
        penalty = self._penalty
        gridding = self._gridding
        grid = cells.coarse_grid(corners[0], corners[1], 2 * penalty.inner, gridding.uniform_cell)
        return cells.with_gaps_resolved(grid, penalty) if gridding.adaptive and resolves_gaps else grid

    def _near_the_ends(self, grid: Grid) -> Grid:
        def wanted(centres: Array) -> Array:
            widths: Array = 2 * self._penalty.outer + distance_to_nearest(centres, self._ends)
            return widths

        is_fine = not self._gridding.adaptive or grid.widths.max() <= 2 * self._penalty.outer
        return grid if is_fine else cells.graded(grid, wanted, len(grid) + cells.CELLS_AT_THE_GOAL)

    def _timed_grid(self) -> Grid:
        """Fine along the straight way, where a cell should take no more than a stage or two to cross."""
        corners = self._corners(self._start[None], self._distance / 2)
        grid = self._near_the_ends(self._first_grid(corners, self._penalty.measure.is_distance))
        if not self._gridding.adaptive:
            return grid
        line = np.linspace(self._start, self._ends.mean(axis=0), _STAGES)
        width = max(2 * self._distance / _STAGES, 3 * self._penalty.inner)
        return cells.graded(grid, lambda centres: width + 0.25 * distance_to_nearest(centres, line))

    def _untimed(self, corners: Array, end: Array) -> Route:
        waypoints = interpolated(
            subdivided(corners, self._penalty.inner), np.arange(len(corners), dtype=float), corners
        )
        if self._penalty.measure.is_distance:
            waypoints = graded(waypoints, self._penalty)
        clearance = self._penalty.clearance(waypoints, self._penalty.outer)
        along = length_along(waypoints) + 1e-6 * self._penalty.inner * np.arange(len(waypoints))
        return Route(waypoints, along / along[-1], clearance, end, is_timed=False)

    def _timed(self, corners: Array, fractions: Array, end: Array) -> Route:
        places = subdivided(corners, self._penalty.inner)
        known = np.arange(len(corners), dtype=float)
        waypoints = interpolated(places, known, corners)
        fractions = np.interp(places, known, fractions)
        measure = self._penalty.measure
        cap = self._penalty.outer
        clearance = [measure(w[None], cap, [u * self._duration])[0] for w, u in zip(waypoints, fractions, strict=True)]
        return Route(waypoints, fractions, np.array(clearance), end, is_timed=True)
