"""Closed-loop guidance to a goal on a body whose motion is known only from poses."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from idnp import checks
from idnp.errors import InputError
from idnp.guidance.deviation import Deviation
from idnp.guidance.estimate import BodyEstimate
from idnp.guidance.estimator import Outcome
from idnp.guidance.logbook import Logbook
from idnp.guidance.margins import Margins
from idnp.guidance.measurement import PoseMeasurement
from idnp.guidance.output import Decision, GuidanceOutput, GuidancePhase
from idnp.guidance.pilot import Pilot
from idnp.guidance.prover import Prover
from idnp.guidance.replanner import Replanner
from idnp.guidance.settings import GuidanceSettings
from idnp.guidance.timeline import Timeline
from idnp.guidance.tracker import Tracker
from idnp.model.actuation import BaseMode
from idnp.model.robot import Robot
from idnp.planner import Planner
from idnp.problem.admission import admit
from idnp.problem.admission.values import check_values
from idnp.problem.query import Query
from idnp.problem.state import State
from idnp.problem.trajectory import Trajectory

_DEFAULTS = GuidanceSettings()


class Guidance:
    """Flies one query. It has no clock and no thread: each `update` is told the time, and does what is due then.

    The query needs `abort`, and a goal in a body's frame. Raises `InputError` if it cannot be guided. A `planner` of
    the same robot saves the seconds that a new one takes.
    """

    def __init__(
        self, robot: Robot, query: Query, settings: GuidanceSettings = _DEFAULTS, *, planner: Planner | None = None
    ) -> None:
        checks.instance("the robot", robot, Robot)
        checks.instance("the query", query, Query)
        checks.instance("the settings", settings, GuidanceSettings)
        check_values(robot, query)
        if query.abort is None:
            raise InputError("guidance needs an `abort` rule, which says how far a flight that is given up must get")
        if robot.base is not BaseMode.ACTUATED:
            raise InputError("guidance needs an actuated base, which can fly an escape")
        self._rule = query.abort
        self._robot = query.placed(robot)
        exact = tuple(replace(body, uncertainty=None) for body in query.scene.bodies)
        nominal = replace(query, scene=replace(query.scene, bodies=exact), abort=None)
        if planner is None or planner.robot is not self._robot:
            planner = Planner(self._robot)
        replanner = Replanner(planner, nominal)
        admit(self._robot, nominal)
        planner.warm_up()
        self._client = str(replanner.approach.goal.frame)
        self._timeline = Timeline(self._robot, replanner.approach)
        self._tracker = Tracker(query.scene.bodies, self._client, self._robot.environment)
        margins = Margins(replanner.approach, robot.tip_link, self._rule.kick * settings.reaction_time)
        self._prover = Prover(planner, self._timeline, self._tracker, margins, self._rule)
        self._log = Logbook()
        self._pilot = Pilot(replanner, self._prover, self._log, settings)
        if not self._pilot.begin():
            raise InputError(f"no escape from the start can be proven: {self._log.decisions[-1].reason}")
        self._has_begun = False
        self._answered = 0
        self._abort_reason = ""
        self._is_in_doubt = False
        self._is_kicked = False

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
        assert self._pilot.committer.escape is not None
        return self._pilot.committer.escape

    @property
    def intent(self) -> tuple[float, Trajectory] | None:
        """The start and the whole of the latest plan to the goal, of which only a stretch is in force."""
        intent = self._pilot.intent
        return intent and (intent.start, intent.plan)

    @property
    def log(self) -> tuple[Decision, ...]:
        """Every decision so far."""
        return tuple(self._log.decisions)

    def estimate(self, body: str | None = None, time: float | None = None) -> BodyEstimate:
        """That of a body at a time: by default, of the goal's body now."""
        if time is not None:
            checks.number("time", time)
        return self._tracker.estimate(body or self._client, self._log.now if time is None else time)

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
            self._log.note("failure", f"{', '.join(new)} will not be used any more")
            self._is_in_doubt = True

    def update(self, time: float, poses: Iterable[PoseMeasurement] = (), state: State | None = None) -> GuidanceOutput:
        """Take the poses that have arrived by `time` (s), and the robot's measured `state` then. The first time is 0.

        Input that cannot be used raises nothing. It is left out, and named in the answer's `errors`.
        """
        try:
            self._check_time(time)
        except InputError as error:
            return GuidanceOutput(self.phase, errors=(str(error),))
        self._log.advance(float(time))
        errors = self._take(poses)
        try:
            if state is not None:
                self._prover.deviation = Deviation.of(self._robot, self.flown.at(time), state)
        except InputError as error:
            errors.append(f"the state is left out: {error}")
        try:
            if time > 0:
                self._decide()
        except Exception as error:  # the plan in force ends in its escape, and a crash would only lose later tries
            self._log.note("error", f"a step of guidance has failed: {type(error).__name__}: {error}")
        self._has_begun = True
        decisions = tuple(self._log.decisions[self._answered :])
        self._answered = len(self._log.decisions)
        start, plan, is_jump = self._timeline.news or (None, None, False)
        self._timeline.news = None
        return GuidanceOutput(self.phase, plan, start, decisions, tuple(errors), is_jump)

    def _check_time(self, time: float) -> None:
        checks.number("time", time)
        if not self._has_begun and time != 0:
            raise InputError(f"the first time must be 0, not {time:g} s")
        if time < self._log.now:
            raise InputError(f"time must not run backwards, and {time:g} s is before {self._log.now:g} s")
        if time > self.end_time:
            raise InputError(f"the flight ends at {self.end_time:.1f} s, which is before {time:g} s")

    def _take(self, poses: Iterable[PoseMeasurement]) -> list[str]:
        errors = []
        is_captured = self._pilot.has_claimed and self._log.now > self._pilot.committer.escape_time
        for pose in () if is_captured else poses:
            try:
                outcome = self._tracker.add(self._log.now, pose)
            except InputError as error:
                errors.append(f"a pose is left out: {error}")
                continue
            if outcome is Outcome.CHANGED:
                self._log.note("restart", f"the motion of {pose.body} has changed, so its rates are estimated anew")
                self._is_in_doubt = True
                self._is_kicked = pose.body == self._client
            elif outcome is Outcome.LOST:
                self._log.note("restart", f"the poses of {pose.body} contradict its estimate, which begins anew")
                self._is_in_doubt = True
                if self.phase is GuidancePhase.APPROACH:
                    self.abort(f"the estimate of {pose.body} is lost")
        return errors

    def _decide(self) -> None:
        pilot = self._pilot
        silence = self._log.now - self._tracker.last_seen
        if silence >= self._rule.patience and self._log.now < pilot.arrival:
            self.abort(f"no pose of {self._client} has been usable for {silence:.1f} s")
        reason = "" if self.phase is GuidancePhase.ABORT else self._abort_reason
        self._abort_reason = ""
        if reason:
            pilot.abort(reason)
        if self._is_in_doubt:
            self._is_in_doubt = False
            pilot.reconsider()
        if self._is_kicked:
            self._is_kicked = False
            pilot.back_off()
        if self._timeline.news is None:  # an answer holds one plan
            pilot.step()
