"""A query in the simulator: its trajectory is followed, payloads change hands, and its rules are judged."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from idnp.model.placement import in_orbit
from idnp.model.robot import Robot
from idnp.problem.goal import Goal
from idnp.problem.legs import Leg
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory
from idnp.simulation.arrival import Arrival, GoalWatch
from idnp.simulation.rules import RuleCheck, Rules, check_rules, worst_checks
from idnp.simulation.simulator import Simulator
from idnp.simulation.track import Track, body_in_state

_ROUNDING = 1e-6  # s


class Execution:
    """Starts at the query's start, plus `start_offset` (n,). `robot` is that of the first leg, in the query's orbit.

    The `options` are the simulator's.
    """

    def __init__(self, robot: Robot, query: Query, start_offset: Any = 0.0, **options: Any) -> None:
        start = query.start
        self.simulator = Simulator(
            robot,
            query.scene,
            robot.vector(start.positions) + start_offset,
            robot.vector(start.velocities),
            failed_thrusters=query.failed_thrusters,
            wheel_momenta=start.wheel_momenta,
            **options,
        )
        self.simulator.track = []
        # Only a cone, or a rule of the user's, can mind a few degrees in the open.
        minds = query.pointing or query.constraints or any(g.pointing or g.constraints for g in query.goals.values())
        self.simulator.may_wander = not minds
        self._query = query
        self._orbit = robot.orbit
        self._flown = [(robot, self.simulator.track)]
        self._legs: Sequence[Leg] = ()

    @property
    def track(self) -> Track:
        """All that has been flown."""
        return Track.joined([stretch for _, stretches in self._flown for stretch in stretches])

    @property
    def stops(self) -> list[float]:
        """The times (s) at which payloads have changed hands."""
        return [float(stretches[-1].times[-1]) for _, stretches in self._flown[:-1]]

    def follow(self, trajectory: Trajectory, legs: Sequence[Leg], *, judged: bool = True) -> None:
        """Follow a trajectory that starts at time 0, and has these legs. If `judged`, it is flown to the goals."""
        query = self._query
        self._legs = legs
        may_move = not (judged and query.goal.ends_at_rest)
        reference = self.simulator.reference_for(trajectory, 0.0, allow_moving_end=may_move)
        goals = (query.goal.without_stop(), [goal.without_stop() for goal in query.via]) if judged else ()
        self.simulator.follow(replace(reference, smooth=self._smooth_span()), *goals)

    def advance(self, duration: float) -> None:
        """Fly for `duration` seconds, or to the next stop. Payloads change hands within a step after its time."""
        simulator = self.simulator
        if len(self._flown) >= len(self._legs):
            simulator.advance(duration)
            return
        leg = self._legs[len(self._flown)]
        steps = math.ceil((leg.begin - simulator.time) / simulator.period - 1e-6)
        simulator.advance(min(duration, steps * simulator.period))
        if simulator.time < leg.begin - 1e-6 * simulator.period:
            return
        # A body is known by its name, and goes on in its simulated state.
        scene = replace(replace(leg.query.scene, bodies=()).after(-leg.begin), bodies=leg.query.scene.bodies)
        simulator.track = []
        self._flown.append((in_orbit(leg.robot, self._orbit), simulator.track))
        simulator.reference = replace(simulator.reference, smooth=self._smooth_span())
        simulator.change(self._flown[-1][0], scene, by_name=True)

    def arrival(self, goal: Goal, begin: float, *, is_last: bool) -> Arrival:
        """How a goal was met whose hold began at a time (s) that was not known while it was flown."""
        robot, stretches = next(
            (each for each in self._flown if each[1] and each[1][-1].times[-1] >= begin + goal.hold), self._flown[-1]
        )
        track = Track.joined(stretches)
        watch = GoalWatch(goal, begin, is_last)
        for time in reversed([track.times[-1]] * (is_last and goal.ends_at_rest) + watch.due):
            row = min(int(np.searchsorted(track.times, time - _ROUNDING)), len(track.times) - 1)
            bodies = [
                body_in_state(body, track.bodies[body.name][row], track.body_centres[body.name][row])
                for body in self._query.scene.bodies
                if body.name in track.bodies
            ]
            watch.judge(robot, tuple(track.states[row]), bodies, self.simulator.rest)
        assert watch.arrival is not None
        return watch.arrival

    def checks(self, rules: Rules) -> tuple[RuleCheck, ...]:
        """How near the flight came to breaking each rule."""
        return worst_checks(list(self._checks(rules)))

    def _checks(self, rules: Rules) -> Iterator[RuleCheck]:
        for robot, stretches in self._flown:
            if stretches and rules:
                yield from check_rules(robot, rules, Track.joined(stretches))

    def _smooth_span(self) -> tuple[float, float]:
        """The present leg. A grasp makes the base's velocity jump at its end, which no thruster is to bring about."""
        leg = self._legs[min(len(self._flown), len(self._legs)) - 1]
        is_last = leg is self._legs[-1]
        return -math.inf if leg is self._legs[
            0
        ] else leg.begin, math.inf if is_last else leg.begin + leg.trajectory.duration
