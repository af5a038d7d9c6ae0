"""Closed-loop guidance to a goal on a body whose motion is known only from poses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from idnp import checks
from idnp.errors import IdnpError, InputError
from idnp.guidance.estimate import BodyEstimate
from idnp.guidance.estimator import Outcome
from idnp.guidance.margins import Margins
from idnp.guidance.measurement import PoseMeasurement
from idnp.guidance.output import Decision, GuidanceOutput, GuidancePhase
from idnp.guidance.pilot import Pilot
from idnp.guidance.prover import Prover
from idnp.guidance.settings import GuidanceSettings
from idnp.guidance.timeline import Timeline
from idnp.guidance.tracker import Tracker
from idnp.model.actuation import BaseMode
from idnp.model.robot import Robot
from idnp.planner import Planner
from idnp.problem.admission.values import check_values
from idnp.problem.query import Query
from idnp.problem.state import State
from idnp.problem.trajectory import Trajectory

_DEFAULTS = GuidanceSettings()


class Guidance:
    """Flies one query. It has no clock and no thread: each `update` is told the time, and does what is due then.

    The query needs `abort`, and a goal in a body's frame. Raises `InputError` if it cannot be guided.
    """

    def __init__(self, robot: Robot, query: Query, settings: GuidanceSettings = _DEFAULTS) -> None:
        checks.instance("the robot", robot, Robot)
        checks.instance("the query", query, Query)
        checks.instance("the settings", settings, GuidanceSettings)
        check_values(robot, query)
        if query.abort is None:
            raise InputError("guidance needs an `abort` rule, which says how far a flight that is given up must get")
        if robot.base is not BaseMode.ACTUATED:
            raise InputError("guidance needs an actuated base, which can fly an escape")
        if query.goal.frame is None:
            raise InputError("guidance needs a goal in the `frame` of a body; plan any other query with `idnp plan`")
        self._rule = query.abort
        self._client = query.goal.frame
        robot = query.placed(robot)
        self._robot = robot
        planner = Planner(robot)
        planner.warm_up()
        exact = [replace(body, uncertainty=None) for body in query.scene.bodies]
        self._timeline = Timeline(robot, replace(query, scene=replace(query.scene, bodies=exact), abort=None))
        self._tracker = Tracker(query.scene.bodies, self._client, robot.environment)
        margins = Margins(query, robot.tip_link, self._rule.kick * settings.reaction_time)
        self._prover = Prover(planner, self._timeline, self._tracker, margins, self._rule)
        self._pilot = Pilot(planner, self._timeline, self._tracker, margins, self._prover, settings)
        if not self._pilot.begin():
            raise InputError(f"there is no escape from the start: {self._pilot.log[-1].reason}")
        self._time: float | None = None
        self._logged = 0
        self._abort_reason = ""

    @property
    def phase(self) -> GuidancePhase:
        """That of the last answer."""
        return self._pilot.phase

    @property
    def end_time(self) -> float:
        """When the plan in force ends. A flight that gets there has met its goal, unless the phase is `ABORT`."""
        return self._timeline.end

    @property
    def flown(self) -> Trajectory:
        """All plans, spliced, from time 0 to `end_time`."""
        assert self._timeline.flown is not None
        return self._timeline.flown

    @property
    def escape(self) -> Trajectory:
        """The escape in hand. After a capture it starts where the hold ends, for a grasp that fails."""
        assert self._pilot.escape is not None
        return self._pilot.escape

    @property
    def intent(self) -> tuple[float, Trajectory] | None:
        """The start and the whole of the latest plan to the goal, of which only a stretch is in force."""
        intent = self._pilot.intent
        return intent and (intent.start, intent.plan)

    @property
    def log(self) -> tuple[Decision, ...]:
        """Every decision so far."""
        return tuple(self._pilot.log)

    def estimate(self, body: str | None = None, time: float | None = None) -> BodyEstimate:
        """That of a body at a time: by default, of the goal's body now."""
        if time is not None:
            checks.number("time", time)
        return self._tracker.estimate(body or self._client, self._pilot.now if time is None else time)

    def abort(self, reason: str = "on request") -> None:
        """Give the flight up. The next `update` answers with the escape."""
        self._abort_reason = self._abort_reason or str(reason)

    def fail_thrusters(self, names: Iterable[str]) -> None:
        """Use these thrusters no more, from the next `update` on. Raises `InputError` for an unknown name."""
        names = [names] if isinstance(names, str) else list(names)
        checks.known("failed_thrusters", "thruster", names, [each.name for each in self._robot.thrusters])
        query = self._timeline.query
        if new := [name for name in dict.fromkeys(names) if name not in query.failed_thrusters]:
            self._timeline.query = replace(query, failed_thrusters=(*query.failed_thrusters, *new))
            self._pilot.reconsider()

    def update(self, time: float, poses: Iterable[PoseMeasurement] = (), state: State | None = None) -> GuidanceOutput:
        """Take the poses that have arrived by `time` (s), and the robot's measured `state` then. The first time is 0.

        Input that cannot be used raises nothing. It is left out, and named in the answer's `errors`.
        """
        try:
            self._check_time(time)
        except InputError as error:
            return GuidanceOutput(self.phase, errors=(str(error),))
        pilot = self._pilot
        period = time - pilot.now
        pilot.now = float(time)
        errors = self._take(poses)
        try:
            if state is not None:
                self._compare(state)
        except InputError as error:
            errors.append(f"the state is left out: {error}")
        try:
            if self._time is not None and time < self.end_time:
                self._decide(period)
        except IdnpError as error:  # the plan in force ends in its escape, so the flight can go on
            pilot.note("reject", str(error))
        self._time = time
        decisions = tuple(pilot.log[self._logged :])
        self._logged = len(pilot.log)
        start, plan, is_jump = self._timeline.news or (None, None, False)
        self._timeline.news = None
        return GuidanceOutput(self.phase, plan, start, decisions, tuple(errors), is_jump)

    def _check_time(self, time: float) -> None:
        checks.number("time", time)
        if self._time is None and time != 0:
            raise InputError(f"the first time must be 0, not {time:g} s")
        if self._time is not None and time < self._time:
            raise InputError(f"time must not run backwards, and {time:g} s is before {self._time:g} s")

    def _take(self, poses: Iterable[PoseMeasurement]) -> list[str]:
        errors = []
        for number, pose in enumerate(poses):
            try:
                outcome = self._tracker.add(self._pilot.now, pose)
            except InputError as error:
                errors.append(f"poses[{number}] is left out: {error}")
                continue
            if outcome is Outcome.CHANGED:
                self._pilot.note("restart", f"the motion of {pose.body} has changed, so its rates are estimated anew")
                self._prover.expects_kick &= pose.body != self._client
                self._pilot.reconsider()
            elif outcome is Outcome.LOST:
                self._pilot.note("restart", f"the poses of {pose.body} contradict its estimate, which begins anew")
                self._pilot.reconsider()
                if self.phase is GuidancePhase.APPROACH:
                    self.abort(f"the estimate of {pose.body} is lost")
        return errors

    def _compare(self, state: State) -> None:
        """Take the measured robot's distance from its plan. A joint that the state leaves out is on its plan."""
        checks.instance("it", state, State)
        planned = self.flown.at(self._pilot.now)
        rows = np.vstack([planned.positions, planned.velocities])
        measured = rows.copy()
        for row, key in zip(measured, ("positions", "velocities"), strict=True):
            values = getattr(state, key)
            checks.instance(key, values, Mapping)
            checks.known(key, "joint", values, self._robot.joint_names)
            for name, value in values.items():
                checks.number(f"{key}.{name}", value)
                row[self._robot.joint_names.index(name)] = value
        self._prover.measure(rows, measured)

    def _decide(self, period: float) -> None:
        pilot = self._pilot
        silence = pilot.now - self._tracker.last_seen
        if silence >= self._rule.patience and pilot.now < pilot.arrival:
            self.abort(f"no pose of {self._client} has been usable for {silence:.1f} s")
        if self._abort_reason and self.phase is not GuidancePhase.ABORT:
            pilot.abort(self._abort_reason)
        else:
            pilot.step(period)
