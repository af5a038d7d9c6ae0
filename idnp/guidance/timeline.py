"""All that has been flown, and the plan in force, on the caller's clock."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from idnp.guidance.thrusts import handed_over
from idnp.model.robot import Robot
from idnp.problem.legs import GAP
from idnp.problem.query import Query
from idnp.problem.state import ROUNDING
from idnp.problem.trajectory import Trajectory

_APART = 0.05  # s that a splice keeps from the points of the plan in force
_STATES = ("positions", "velocities", "accelerations")


class Timeline:
    """`flown` runs from time 0 to the end of the plan in force. `query` is what the flight is to answer."""

    def __init__(self, robot: Robot, query: Query) -> None:
        self._robot = robot
        self.query = query
        self.flown: Trajectory | None = None
        self.last_jump = 0.0
        self.news: tuple[float, Trajectory, bool] | None = None
        """The start of a plan that has not been sent yet, that plan, and whether it begins with a jump."""

    @property
    def end(self) -> float:
        """The time at which the plan in force ends."""
        return self.flown.duration if self.flown else 0.0

    def start_after(self, time: float) -> float:
        """The first time from `time` on at which a plan can be spliced in without making a sliver of a segment."""
        if self.flown is None:
            return 0.0
        points = self.flown.time
        following = int(points.searchsorted(time))
        start = max(time, float(points[following - 1]) + _APART) if following else time
        is_near = following < len(points) and points[following] < start + _APART
        return float(points[following]) if is_near else start

    def query_at(self, time: float) -> Query:
        """What is left of the query at `time`, with the whole of its last hold."""
        if self.flown is None:
            return self.query
        unmet = (math.inf,) * (len(self.query.via) - len(self.flown.arrivals))
        rest = self.query.at(self._robot, replace(self.flown, arrivals=self.flown.arrivals + unmet), time)
        return replace(rest, goal=replace(rest.goal, hold=self.query.goal.hold))

    def joined(self, start: float, plan: Trajectory) -> Trajectory:
        """The plan as it can follow the one in force at `start`."""
        return plan if self.flown is None else self.following(self.flown.at(start), plan)

    def following(self, before: Trajectory, plan: Trajectory) -> Trajectory:
        """The plan as it can follow the last point of another, which it meets exactly unless it begins with a jump."""
        working = self._robot.actuation.max_thrusts(self.query.failed_thrusters) > 0
        plan = handed_over(plan, before, working)
        tables: dict[str, Any] = {key: np.vstack([getattr(before, key)[-1], getattr(plan, key)[1:]]) for key in _STATES}
        is_rounding = all(np.abs(table[0] - getattr(plan, key)[0]).max() <= ROUNDING for key, table in tables.items())
        return replace(plan, **tables) if is_rounding else plan

    def record_capture(self, arrival: float) -> None:
        """Set the arrival at the capture, which for a mission is a goal on the way, to when its hold began."""
        assert self.flown is not None
        arrivals = list(self.flown.arrivals)
        arrivals[len(self.query.via)] = arrival
        self.flown = replace(self.flown, arrivals=tuple(arrivals))

    def splice(self, start: float, plan: Trajectory, is_jump: bool = False) -> None:
        """Put a plan in force from `start` on."""
        if self.flown is None:
            self.flown = plan
        else:
            visits = zip(self.flown.arrivals, self.query.via, strict=False)
            arrivals = tuple(arrival for arrival, goal in visits if arrival + goal.hold < start)
            past = replace(self.flown.until(start - GAP * is_jump), arrivals=arrivals)
            self.flown = past.resumed(plan, start) if is_jump else past.then(plan)
        self.last_jump = start if is_jump else self.last_jump
        self.news = start, plan, is_jump
