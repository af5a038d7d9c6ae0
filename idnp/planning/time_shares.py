"""How the time that a query allows is shared among its phases, before any of them is planned."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array
from idnp.model.robot import BASE_JOINTS, Robot
from idnp.model.rotations import transform
from idnp.problem.phases import Phase
from idnp.problem.query import Query


def time_weights(robot: Robot, query: Query, runs: Sequence[Sequence[Phase]]) -> Array:
    """A weight (runs,) for each run of phases: the root of the distance d that it covers, plus the arm's length.

    From rest to rest the impulse goes as d / T and the effort as d² / T³. Both sums are least for T ∝ √d.
    """
    q = robot.vector(query.start.positions)
    tip = robot.link_pose(robot.tip_link, q)[:3, 3]
    base = q[:3] if robot.base_size else np.zeros(3)
    size = float(np.linalg.norm(tip - base)) or 1.0
    frames = {body.name: transform(body.xyz, body.rpy) for body in query.scene.bodies}
    place = base if robot.base_size else tip
    distances = np.full(len(runs), size)
    for number, run in enumerate(runs):
        for goal in (phase.goal for phase in run):
            target = np.array([goal.positions.get(name, x) for name, x in zip(BASE_JOINTS, place, strict=False)])
            if goal.tip_position is not None and (goal.frame is None or goal.frame in frames):
                target = frames.get(goal.frame or "", np.eye(4))[:3] @ (*goal.tip_position, 1.0)
            distances[number] += np.linalg.norm(target - place)
            place = target
    weights: Array = np.sqrt(distances)
    return weights
