"""One stage of the dynamic program: its grid, its values, and the best way on from any point."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array, Indices
from idnp.planning.search.collision_cost import CollisionCost, GridCosts
from idnp.planning.search.grid import Grid
from idnp.planning.search.sweep import STAY, sweep


@dataclass(frozen=True, eq=False)
class ValueTable:
    """For each cell: its `value`, the cell it `move`s to, and, in the last stage, the goal point that it `ends` in."""

    grid: Grid
    value: Array
    move: Indices
    ends: Indices

    def enter(self, point: Array, penalty: CollisionCost) -> int:
        """The best cell to join from `point` (d,)."""
        cells, _, prices = _approaches(self.grid, penalty, point[None])
        return int(cells[np.argmin(prices + self.value[cells])])

    def follow(self, cell: int) -> list[int]:
        """The cells on the way from `cell` to where the stage ends."""
        cells = [cell]
        while self.move[cells[-1]] != STAY:
            cells.append(int(self.move[cells[-1]]))
        return cells


def solve_stage(
    grid: Grid,
    penalty: CollisionCost,
    then: ValueTable | Array,
    stride: float = math.inf,
    grid_costs: GridCosts | None = None,
) -> ValueTable:
    """The stage before the stage `then`, or the last one before the goal points `then` (g, d).

    `stride` (m) is an even share of the whole way. It is infinite if one stage covers all time. `grid_costs` are the
    penalty's, if they are known.
    """
    density, charges = grid_costs or penalty.grid_costs(grid)
    ends = np.full(len(grid), -1)
    if isinstance(then, ValueTable):
        terminal = then.value[then.grid.locate(grid.centres)] + stride * density
    else:
        cells, goals, prices = _approaches(grid, penalty, then)
        terminal = np.full(len(grid), math.inf)
        dearest_first = np.argsort(-prices, kind="stable")
        terminal[cells[dearest_first]] = prices[dearest_first]
        ends[cells[dearest_first]] = goals[dearest_first]
    return ValueTable(grid, *sweep(grid.links, grid.link_lengths, charges, terminal, stride), ends)


def _approaches(grid: Grid, penalty: CollisionCost, points: Array) -> tuple[Indices, Indices, Array]:
    """The steps between points and the cells around them, as cell, point and price."""
    around = grid.around(points)
    cells = around.ravel()
    owners = np.arange(len(points)).repeat(around.shape[1])
    steps = np.array([owners, np.arange(len(points), len(points) + len(cells))]).T
    return cells, owners, penalty.total_costs(np.concatenate([points, grid.centres[cells]]), steps)
