"""Which tasks are transfers. The search is imported only for those."""

from __future__ import annotations

import math

from idnp.planning.task import Task
from idnp.problem.constraints.goals import joint_positions, places_base

_FAR = 8.0  # robot's spans: on a shorter way, its shape and its turning matter as much as the orbit
_DOCKING = 0.25  # of an orbit


def is_transfer(task: Task) -> bool:
    """Whether the orbit shapes the task more than the robot does."""
    query = task.query
    goal = query.goal
    if not (task.flies and task.robot.orbit and task.robot.mass > 0) or query.via or goal.frame:
        return False
    if query.max_duration <= goal.hold:
        return False
    if goal.safety_ellipse is not None:
        return True
    places = [target.position for target in goal.targets(task.robot.tip_link).values() if target.position is not None]
    if places_base(task.robot, goal):
        x, y, z = joint_positions(task.robot, goal)[:3].tolist()
        places.append((x, y, z))
    if not places:
        return False
    is_long = task.robot.environment.period <= query.max_duration < math.inf and query.objective.fuel > 0
    return math.dist(places[0], task.start[0, :3]) > _FAR * task.span or is_long or bool(goal.velocities)


def is_docking(task: Task) -> bool:
    """Whether a corridor, of which the search knows nothing, shapes the flight more than the orbit does."""
    query = task.query
    is_short = query.max_duration < _DOCKING * task.robot.environment.period
    return is_short and query.approach is not None and query.drift is None and query.goal.safety_ellipse is None
