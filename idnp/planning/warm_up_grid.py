"""The steps of `warm_up` for the grid search and Levenberg-Marquardt. Importing this imports both."""

from __future__ import annotations

import numpy as np

import idnp.planning.guess.legs  # noqa: F401  # the last that uses them
from idnp.numerics.spline import Spline
from idnp.planning.guess.source import InitialGuess
from idnp.planning.search.clearance import PointClearance
from idnp.planning.search.collision_cost import CollisionCost
from idnp.planning.search.grid import Grid
from idnp.planning.search.stage import solve_stage
from idnp.planning.solvers import projection
from idnp.planning.solvers.levenberg_marquardt import LevenbergMarquardt
from idnp.planning.task import Task


def optimise(task: Task, spline: Spline) -> None:
    """Run Levenberg-Marquardt from a spline."""
    optimiser = LevenbergMarquardt(task, InitialGuess(spline, (1.0, 1.0), includes_hold=False))
    optimiser.run()
    model = optimiser.state.model
    optimiser.penalties.moved(model, projection.step_to_goal(optimiser.penalties, model))
    optimiser.trajectory()


def search(task: Task) -> None:
    """Solve one stage of a small grid."""
    grid = Grid.uniform(np.zeros(3), np.ones(3), np.full(3, 2))
    origin = np.zeros((1, 3))
    solve_stage(grid, CollisionCost(PointClearance(task), 1.0, 2.0, origin), origin)
