"""A run through every kernel and expression that the default method needs, so that no query waits for them."""

from __future__ import annotations

import numpy as np

from idnp.budget import Budget
from idnp.collision.scene import Obstacle, Scene
from idnp.model.shapes import Sphere
from idnp.posture.goal import GoalSet
from idnp.posture.prepared import Prepared
from idnp.posture.settle import plain_wishes, settle
from idnp.posture.task import Task
from idnp.query import Goal, Query, State
from idnp.search.grid import Grid
from idnp.search.penalty import Penalty
from idnp.search.room import PointRoom
from idnp.search.stage import solve_stage
from idnp.trajectory import projection
from idnp.trajectory.lift import Sketch
from idnp.trajectory.optimiser import Optimiser
from idnp.trajectory.timing import first_spline
from idnp.verification.verifier import Verifier


def exercise(prepared: Prepared, verifier: Verifier) -> None:
    """Call each step once on a made-up query. What they find does not matter."""
    robot = prepared.robot
    q = np.clip(np.zeros(robot.size), robot.limits.lower, robot.limits.upper)
    scene = Scene((Obstacle("ball", Sphere(1.0), (1e3 * prepared.span, 0.0, 0.0)),))
    task = Task(prepared, Query(State(robot.named(q)), Goal(), scene), Budget())
    grid, origin = Grid.uniform(np.zeros(3), np.ones(3), np.full(3, 2)), np.zeros((1, 3))
    solve_stage(grid, Penalty(PointRoom(task), 1.0, 2.0, origin), origin)
    settle(task, plain_wishes(task, 1.0, 1.0), q, q, q, 0.0, 1)
    spline = first_spline(task, Sketch(np.array([q, q]), None), 1.0)
    optimiser = Optimiser(task, spline, GoalSet(task).aim(q), (1.0, 1.0))
    projection.step_to_goal(optimiser.program, optimiser.model)
    projection.step_within_limits(optimiser.program, optimiser.model)
    verifier.check(task.query, optimiser.trajectory(), task.budget)
