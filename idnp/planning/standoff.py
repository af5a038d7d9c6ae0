"""The posture at a standoff, where the one that the robot would arrive in does not lead on to the seat."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array
from idnp.planning.goal_set import GoalSet
from idnp.planning.task import Task
from idnp.problem.goal import Goal
from idnp.problem.phases import moved

_STEPS = 4  # along the straight move, so that inverse kinematics stays on one branch
_SEEDS = 240
_ENOUGH = 4  # descents to the seat at most, and the configurations after which they end


def better_posture(task: Task, standoff: Goal, arrived: Array) -> Array | None:
    """A configuration (n,) in the standoff from which the seat can be reached, if `arrived` may not be one.

    `task` is that of the straight move in. Its goal's joint positions, if it has any, choose the branch.
    """
    robot = task.robot
    goal = task.query.goal
    if task.floats or task.is_timed:  # where it arrives, or what is free then, is not the planner's choice
        return None
    link, target = next(iter(goal.targets(robot.tip_link).items()))
    offset = np.subtract(standoff.targets(robot.tip_link)[link].position or 0.0, target.position or 0.0)
    outwards = [moved(robot, goal, (share * offset).tolist()) for share in np.linspace(0, 1, _STEPS + 1)]
    if not goal.positions and _followed(task, outwards[-2::-1], arrived) is not None:
        return None
    seated = GoalSet(task)
    found = [
        seated.nearest(arrived, 0.0),
        *seated.draw(np.random.default_rng(0), 0.0, _SEEDS, varied=True, enough=_ENOUGH),
    ]
    seats = [seated.turned_towards(q, arrived, 0.0) for q in found if q is not None]
    postures = (
        _followed(task, outwards[1:], q) for q in sorted(seats, key=lambda q: float(task.distance(q - arrived)))
    )
    return next((q for q in postures if q is not None), None)


def _followed(task: Task, goals: Sequence[Goal], q: Array) -> Array | None:
    for goal in goals:
        if (found := GoalSet(task, goal).nearest(q, 0.0)) is None:
            return None
        q = found
    return q
