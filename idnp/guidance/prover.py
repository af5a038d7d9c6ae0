"""The proofs that guidance needs before it commits to anything, under the present estimates."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.geometry.convex import robot_convexes
from idnp.guidance.escape import ANYWHERE, EscapeSearch
from idnp.guidance.margins import Margins, with_errors
from idnp.guidance.timeline import Timeline
from idnp.guidance.tracker import Tracker
from idnp.model.kinematics import body_poses, tip_pose
from idnp.model.rotations import angle_between, nearest_turn, rotation_from_rpy, rpy_from_rotation
from idnp.planner import Planner
from idnp.planning.task import Task
from idnp.problem.constraints.drift import Drift
from idnp.problem.goal import Goal
from idnp.problem.query import Abort, Query
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Fault

_FEEDBACK = frozenset({"replay", "valve"})  # the controller closes the loop, and makes the pulses
_NO_GOAL = _FEEDBACK | {"goal", "rest", "duration"}
_CUT = _NO_GOAL | {"thrust", "momentum"}  # those are matched on the whole of a plan, and no estimate changes them
_FORESIGHT = 15.0  # s into an escape, up to which its padding holds the estimate's error
_GROWTH_TIME = 60.0  # s over which the growth of that error is measured
_SETTLING = 60.0  # s after a change, in which the estimate improves faster than an escape is flown
_MOST_ESCAPES = 5  # that are verified from one state
_ESCAPE_SHARE = 0.9  # of the time that an abort may take
_AUDIT = 120.0  # s of the flight that are checked again in hindsight


class Prover:
    """Queries here start at a time of the flight, and hold the estimated bodies.

    `tracking` (m) is how far the measured robot is from its plan, and `tip_tracking` how far its tip is, in m and rad.
    """

    def __init__(self, planner: Planner, timeline: Timeline, tracker: Tracker, margins: Margins, rule: Abort) -> None:
        self._planner = planner
        self._robot = planner.robot
        self._timeline = timeline
        self._tracker = tracker
        self._margins = margins
        self._rule = rule
        self.expects_kick = rule.kick > 0
        self.tracking = 0.0
        self.tip_tracking = np.zeros(2)
        self.deviation = np.zeros((2, self._robot.size))

    def measure(self, planned: Array, measured: Array) -> None:
        """Note how far measured positions and velocities (2, n) are from the planned ones."""
        robot = self._robot
        q = np.array([planned[0], measured[0]])
        q[1] = np.where(robot.wraps, nearest_turn(q[1], q[0]), q[1])
        q[1, 3:6] = rpy_from_rotation(rotation_from_rpy(q[1, 3:6]), q[0, 3:6])
        parts = robot_convexes(robot)
        change = np.diff(body_poses(robot, q)[:, parts.owner] @ parts.X_OS, axis=0)[0]
        turns = np.linalg.norm(change[:, :3, :3], axis=(1, 2)) / math.sqrt(2)
        self.tracking = float((np.linalg.norm(change[:, :3, 3], axis=1) + turns * parts.radius).max(initial=0.0))
        tips = tip_pose(robot, q)
        self.tip_tracking = np.array([np.linalg.norm(tips[1, :3, 3] - tips[0, :3, 3]), angle_between(*tips)])
        self.deviation = np.array([q[1] - q[0], measured[1] - planned[1]])
        # Near a pitch of 90° the angles' rates can differ wildly for the same motion, so the plan's are kept.
        self.deviation[1, 3:6] = 0.0

    def displaced(self, query: Query, lead: float) -> Query:
        """The query from where the measured robot will be, if it deviates from its plan for `lead` more seconds."""
        robot = self._robot
        positions = robot.vector(query.start.positions) + self.deviation[0]
        positions[:3] += lead * self.deviation[1, :3]
        velocities = robot.vector(query.start.velocities)
        velocities[:3] += self.deviation[1, :3]
        rows = (dict(zip(robot.joint_names, row.tolist(), strict=True)) for row in (positions, velocities))
        return replace(query, start=replace(query.start, positions=next(rows), velocities=next(rows)))

    def query_at(self, start: float) -> Query:
        """What is left to do at `start`."""
        query = self._timeline.query_at(start)
        return replace(query, scene=replace(query.scene, bodies=self._tracker.bodies(query.scene.bodies, start)))

    def design(self, query: Query, start: float) -> Query:
        """The query that the optimiser is given."""
        return self._margins.design(query, self._tracker.estimates(start), self.expects_kick)

    def task(self, query: Query, time: float, duration: float) -> Task:
        """A query with the margins of the estimates at `time`, in the arrays that manoeuvres are made from."""
        proven = self._proven(replace(query, min_duration=0.0, max_duration=duration), time)
        return Task(self._planner.prepared, proven, Budget())

    def correction_fault(self, task: Task, plan: Trajectory) -> Fault | None:
        """The first fault of a corrected plan, but for its goal, which is proven when it is claimed."""
        return self._first_fault(task.query, plan, _NO_GOAL)

    def stretch_fault(self, query: Query, start: float, stretch: Trajectory) -> Fault | None:
        """The first fault of the beginning of a plan for the query."""
        proven = self._proven(_without_goal(query, stretch), start + stretch.duration)
        return self._first_fault(proven, replace(stretch, arrivals=stretch.arrivals[: len(proven.via)]), _CUT)

    def escape(self, query: Query, start: float, stretch: Trajectory, shortest: float) -> Trajectory | None:
        """A verified escape of at least `shortest` seconds from the end of a stretch that begins at `start`."""
        time = start + stretch.duration
        free = replace(query, via=(), goal=ANYWHERE, approach=None)
        longest = _ESCAPE_SHARE * self._rule.duration
        change = self._tracker.client.change
        is_settled = change is None or start - change.time > _SETTLING
        foresight = _FORESIGHT * is_settled
        task = self.task(free.at(self._robot, stretch, stretch.duration), time + foresight, longest)
        name = self._rule.body
        first = self._tracker.estimate(name, time)
        later = self._tracker.estimate(name, time + foresight + _GROWTH_TIME)
        drift = with_errors(Drift(name, self._rule.distance, self._rule.horizon), later)
        gained = self._margins.surface_error(later) - self._margins.surface_error(first)
        growth = is_settled * max(gained, 0.0) / (foresight + _GROWTH_TIME)
        search = EscapeSearch(task, drift, self._margins.radius(name), growth, foresight)
        for candidate in islice(filter(search.is_safe, search.candidates(min(shortest, longest / 2))), _MOST_ESCAPES):
            escape = self._timeline.following(stretch, candidate)
            if self._first_fault(task.query, escape, _NO_GOAL) is None:
                return escape
        return None

    def corridor_fault(self, end: float) -> Fault | None:
        """Where the flight up to `end` has left the corridor, as the present estimate has it."""
        query, flown, start = self._hindsight(end)
        proven = self._proven(_without_goal(query, flown), end)
        faults = self._planner.verifier.check(proven, replace(flown, arrivals=flown.arrivals[: len(proven.via)])).faults
        return next((replace(each, time=start + each.time) for each in faults if each.kind == "approach"), None)

    def claim_objection(self, end: float) -> str:
        """Why a flight that ends at `end` cannot be said to have kept the corridor and met the goal, if it cannot."""
        query, flown, start = self._hindsight(end)
        frame = str(query.goal.frame)
        if start > end - query.goal.hold:
            return "the client's motion has changed during the hold"
        estimates = [self._tracker.estimate(frame, time) for time in (end - query.goal.hold, end)]
        goal = self._margins.claimed(query.goal, estimates, self.tip_tracking)
        if goal is None:
            return "the errors of the estimate and of the robot are larger than the goal's tolerances"
        proven = self._proven(replace(query, goal=goal, min_duration=0.0, max_duration=end - start), end)
        faults = self._planner.verifier.check(proven, flown).faults
        return next((each.message for each in faults if each.kind in ("goal", "approach", "format")), "")

    def _hindsight(self, end: float) -> tuple[Query, Trajectory, float]:
        """The last of the flight up to `end` that the present estimate covers, with its query and its start."""
        assert self._timeline.flown is not None
        start = max(end - _AUDIT - self._timeline.query.goal.hold, self._tracker.epoch)
        query = self.query_at(start)
        done = len(self._timeline.query.via) - len(query.via)
        arrivals = tuple(max(each - start, 0.0) for each in self._timeline.flown.arrivals[done:])
        return query, replace(self._timeline.flown.between(start, end), arrivals=arrivals), start

    def _proven(self, query: Query, time: float) -> Query:
        return self._margins.proof(query, self._tracker.estimates(time), self.expects_kick, self.tracking)

    def _first_fault(self, query: Query, trajectory: Trajectory, ignored: frozenset[str]) -> Fault | None:
        # The listed efforts are left out: where a plan is cut they are interpolated, and so not exact at its points.
        faults = self._planner.verifier.check(query, replace(trajectory, efforts=None)).faults
        return next((fault for fault in faults if fault.kind not in ignored), None)


def _without_goal(query: Query, stretch: Trajectory) -> Query:
    """The query of a stretch: the goals that it leaves behind, and the rules on the way to the next."""
    visits = zip(stretch.arrivals, query.via, strict=False)
    count = sum(arrival + goal.hold < stretch.duration for arrival, goal in visits)
    ahead = (*query.via, query.goal)[count]
    rules = Goal(pointing=ahead.pointing, approach=ahead.approach, drift=ahead.drift, constraints=ahead.constraints)
    return replace(query, via=query.via[:count], goal=rules, min_duration=0.0, max_duration=math.inf)
