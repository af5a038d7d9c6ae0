"""The latest plan to the goal, and how far the estimate has moved the goal since it was made."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.geometry.motions import RigidMotion
from idnp.guidance.estimate import BodyEstimate
from idnp.model.rotations import angle_between
from idnp.problem.goal import Goal
from idnp.problem.trajectory import Trajectory

_MISS_SHARE = 0.15  # of a goal's tolerances: a smaller miss needs no correction
_SIGNIFICANT = 2.5  # standard deviations: a smaller miss may be noise


class Miss(NamedTuple):
    """The goal has moved by `shift` m and `turn` rad. That `is_significant` if noise cannot explain it."""

    shift: float
    turn: float
    is_significant: bool

    def matters(self, goal: Goal) -> bool:
        """Whether it takes up too much of the goal's tolerances."""
        return self.shift > _MISS_SHARE * goal.tolerance or self.turn > _MISS_SHARE * goal.angle_tolerance

    def __str__(self) -> str:
        return f"the estimate has moved the goal by {self.shift:.3g} m and {self.turn:.3g} rad"


class Intent(NamedTuple):
    """A `plan` from the time `start` to the goal, and the `motion` of the goal's frame that it was made for."""

    start: float
    plan: Trajectory
    motion: RigidMotion

    @property
    def end(self) -> float:
        """When the hold ends."""
        return self.start + self.plan.duration

    def rest(self, time: float, flown: Trajectory | None) -> Trajectory:
        """What is left of the plan at `time`. Before its start, the plan in force, `flown`, leads up to it."""
        if flown is None or time >= self.start:
            return self.plan.after(time - self.start)
        return flown.between(time, self.start).then(self.plan)

    def miss(self, estimate: BodyEstimate, targets: Array) -> Miss:
        """That at the time of the client's estimate, for the goal's targets (k, 3) in its frame."""
        planned = self.motion.pose(estimate.time - self.start)
        change = estimate.pose - planned
        shift = float(np.linalg.norm(targets @ change[:3, :3].T + change[:3, 3], axis=1).max(initial=0.0))
        turn = angle_between(planned, estimate.pose)
        sigma = max(map(estimate.point_sigma, targets), default=math.inf)
        return Miss(shift, turn, shift > _SIGNIFICANT * sigma or turn > _SIGNIFICANT * estimate.attitude_sigma)
