"""Steps 1 and 5 of the papers: one grid for each stage, and the two ways in which it learns from a collision."""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from idnp.arrays import Array
from idnp.baselines.lattice import Lattice
from idnp.baselines.penalty import Penalty, tips
from idnp.baselines.settings import Settings, controls_of, goal_ball, workspace
from idnp.baselines.sweep import Stage, roll_forward, sweep
from idnp.planning.search.grid import Grid
from idnp.planning.task import Task

_MOST_KNOWN = 200_000  # nodes, or some 20 MB


@lru_cache(maxsize=4)
def _known_penalties(*depends_on: Hashable) -> dict[int, float]:
    """Where queries that share a robot, a scene and a first grid keep P, by the keys of the nodes."""
    return {}


class Stages:
    """`stages` holds M + 1 grids with their costs. `times` (M + 1,) are the τ of the last search."""

    def __init__(self, task: Task, settings: Settings, penalty: Penalty) -> None:
        self._task = task
        self._settings = settings
        self._penalty = penalty
        lower, upper = workspace(task)
        self._start = np.clip(tips(task, task.start[:1])[0], lower, upper)
        self._controls = controls_of(task, settings, float((upper - lower).max()))
        bounds = np.concatenate([lower, upper, task.lower, task.upper]).tobytes()
        self._known = _known_penalties(task.prepared, task.query.scene, bounds, settings.nodes)
        if len(self._known) > _MOST_KNOWN:
            self._known.clear()
        first = Lattice(Grid.uniform(lower, upper, np.full(3, settings.nodes - 1)))
        self.stages = [Stage(first, np.empty(0))] * (settings.stages + 1)
        self.times: Array = np.empty(0)

    def search(self) -> Array:
        """The waypoints (M + 1, 3)."""
        self.stages = [
            stage if len(stage.costs) else Stage(stage.lattice, self._costs(stage.lattice, j))
            for j, stage in enumerate(self.stages)
        ]
        values = sweep(self.stages, self._controls, self._task.budget)
        self.times, waypoints = roll_forward(self.stages, values, self._controls, self._start)
        return waypoints

    def split(self, times: Array, points: Array) -> None:
        """In stage j, split each cell that holds one of the points (k, 3) whose time is in [τ(j-1), τ(j+1)]."""
        for j, (begin, _, end) in enumerate(self._windows()):
            finer = self.stages[j].lattice.split(points[(begin <= times) & (times <= end)])
            if finer is not self.stages[j].lattice:
                self.stages[j] = Stage(finer, np.empty(0))

    def raise_penalties(self, times: Array, points: Array, penalties: Array) -> None:
        """Add to each node a weighted mean of the `penalties` (k,) at a trajectory's points (k, 3).

        A point's weight is a triangle in time about the stage's τ, times the node's weight in the interpolation there.
        """
        nodes, in_space = self.stages[0].lattice.weights(points)
        for j, (begin, middle, end) in enumerate(self._windows()[:-1]):
            weights = np.interp(times, [begin, middle, end], [0.0, 1.0, 0.0])[:, None] * in_space
            stage = self.stages[j]
            total, weighted = (
                np.bincount(nodes.ravel(), each.ravel(), len(stage.costs))
                for each in (weights, weights * penalties[:, None])
            )
            mean = weighted / np.where(total > 0, total, 1.0)
            self.stages[j] = Stage(stage.lattice, stage.costs + self._settings.penalty * mean)

    def _windows(self) -> Array:
        """τ(j-1), τ(j) and τ(j+1) for each stage, a little widened so that the ends count despite rounding."""
        padded = np.pad(self.times, 1, mode="edge")
        rounding = 1e-9 * self._task.query.max_duration
        return np.column_stack([padded[:-2] - rounding, self.times, padded[2:] + rounding])

    def _costs(self, lattice: Lattice, stage: int) -> Array:
        if stage == self._settings.stages:
            centre, radius = goal_ball(self._task)
            mayer: Array = np.maximum(np.linalg.norm(lattice.nodes - centre, axis=1) - radius, 0.0)
            return self._settings.mayer * mayer
        keys = lattice.keys.tolist()
        new = [k for k, key in enumerate(keys) if key not in self._known]
        self._known.update(zip(lattice.keys[new].tolist(), self._penalty(lattice.nodes[new]).tolist(), strict=True))
        return self._settings.penalty * np.array([self._known[key] for key in keys])
