"""What a user asks for. Units are SI, angles radians, and joints are matched by name."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, InstanceOf

from idnp.declared import CODE_ONLY, BodyName, Declared, NotNegative, Positive, PositiveBound, Share, among, instance_of
from idnp.geometry.scene import Scene
from idnp.model import capacity
from idnp.model.orbits import AnyOrbit, Orbit
from idnp.model.placement import in_orbit
from idnp.model.robot import Robot
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import AnyConstraint, Constraint, rules_of
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal
from idnp.problem.state import State
from idnp.problem.trajectory import Trajectory

__all__ = ["Abort", "Objective", "Problem", "Query", "State"]


@dataclass(frozen=True)
class Objective(Declared):
    """A plan minimises `effort` × its cost + `time` × its duration in s + `fuel` × its impulse in N s."""

    effort: NotNegative = 1.0
    time: NotNegative = 0.0
    fuel: NotNegative = 0.0

    file_requires: ClassVar[tuple[str, ...]] = ("effort", "time")

    def check(self) -> None:
        if not (self.effort or self.time or self.fuel):
            raise ValueError("effort, time and fuel cannot all be 0, or there is nothing to minimise")


@dataclass(frozen=True)
class Abort(Declared):
    """A flight that is given up ends where a coast stays `distance` m from `body` for `horizon` seconds.

    It may take `duration` more seconds than the query allows. It is given up after `patience` seconds without a pose,
    and allows for one jump of `kick` rad/s in the body's rate.
    """

    body: BodyName
    distance: Positive
    horizon: Positive
    patience: Positive = 5.0
    kick: NotNegative = 0.0
    duration: Positive = 600.0


@dataclass(frozen=True)
class Query(Declared):
    """One request: everything but the robot. `scene` is complete, with the query's own obstacles in it.

    The goals of `via` are met in their order on the way. `constraints` are the user's own rules. `reserve` is the
    share of every limit on an effort, a thrust or a wheel's torque that the plan leaves for feedback. `orbit`
    replaces the robot's.
    """

    start: State
    goal: Goal
    scene: Annotated[InstanceOf[Scene], CODE_ONLY] = field(default_factory=Scene)  # `check_scene` remembers scenes
    min_duration: Annotated[NotNegative, CODE_ONLY] = 0.0
    max_duration: Annotated[PositiveBound, CODE_ONLY] = math.inf
    objective: Objective = field(default_factory=Objective)
    pointing: tuple[Pointing, ...] = ()
    name: Annotated[str, CODE_ONLY] = "plan"
    via: Annotated[tuple[Goal, ...], Field(max_length=capacity.VIA_GOALS)] = ()
    """Goals that are met in this order on the way."""
    approach: Approach | None = None
    drift: Drift | None = None
    constraints: Annotated[tuple[AnyConstraint, ...], CODE_ONLY] = ()
    failed_thrusters: tuple[Annotated[str, among("thruster")], ...] = ()
    """Thrusters that stay off."""
    reserve: Share = 0.0
    """The share of every limit on an effort, a thrust or a wheel's torque that is left for feedback."""
    abort: Abort | None = None
    orbit: Annotated[AnyOrbit | None, instance_of(AnyOrbit | None, "an Orbit or a TrueOrbit"), CODE_ONLY] = None

    def check(self) -> None:
        if self.min_duration > self.max_duration:
            raise ValueError(
                f"the least duration, {self.min_duration:g} s, exceeds the longest, {self.max_duration:g} s"
            )

    @property
    def goals(self) -> dict[str, Goal]:
        """Those on the way and then the last, each by its place in the query."""
        return {**{f"via[{index}]": goal for index, goal in enumerate(self.via)}, "goal": self.goal}

    @property
    def goal_names(self) -> tuple[str, ...]:
        """What messages call each of `goals`."""
        return (*(goal.name or f"via[{index}]" for index, goal in enumerate(self.via)), self.goal.name or "the goal")

    @property
    def has_phases(self) -> bool:
        """Whether it has stops or a goal with its own rules, so that it is planned phase by phase."""
        via = self.via if isinstance(self.via, tuple) else ()  # this is asked before the values are checked
        rules = ((g.pointing, g.approach, g.drift, g.constraints) for g in (*via, self.goal) if isinstance(g, Goal))
        return self.has_stops or any(map(any, rules))

    @property
    def has_stops(self) -> bool:
        """Whether anything is attached, released or seated, so that the query is proven leg by leg."""
        via = self.via if isinstance(self.via, tuple) else ()  # this is asked before the values are checked
        has_seat = isinstance(self.start, State) and self.start.seat is not None
        return has_seat or any(isinstance(goal, Goal) and goal.is_stop for goal in (*via, self.goal))

    @property
    def rules(self) -> dict[str, Constraint]:
        """The constraints that the query adds to the robot's limits, each by its place in the query."""
        return rules_of(self)

    def placed(self, robot: Robot) -> Robot:
        """The robot in this query's orbit, if it has one. Raises `InputError` for an orbit that makes no sense."""
        return in_orbit(robot, self.orbit)

    def later(self, robot: Robot, time: float) -> Query:
        """This query with its scene and its orbit on a clock that starts `time` seconds later. The rest stays."""
        if time == 0:
            return self
        orbit = self.placed(robot).orbit
        cones = (*self.pointing, *(cone for goal in self.goals.values() for cone in goal.pointing))
        is_steady = isinstance(orbit, Orbit) and orbit.epoch is None and not any(cone.sky for cone in cones)
        moved = self.orbit if orbit is None or is_steady else orbit.after(time)
        return replace(self, scene=self.scene.after(time, orbit), orbit=moved)

    def at(self, robot: Robot, trajectory: Trajectory, time: float) -> Query:
        """What is left of this query `time` seconds into a plan for it, on a clock that starts then.

        It starts in the plan's state. Scene and wheels have moved on; durations, windows and a hold that has begun are
        shorter; goals that are behind are gone. If payloads have changed hands, it is for `robot_at`.
        """
        return self.rest(robot, trajectory, time)[0]

    def rest(self, robot: Robot, trajectory: Trajectory, time: float) -> tuple[Query, Trajectory]:
        """`at`, and the rest of the plan, which answers it."""
        from idnp.problem.continuation import rest_of  # which is built on this module

        return rest_of(robot, self, trajectory, time)

    def after(self, robot: Robot, trajectory: Trajectory, goal: Goal) -> Query:
        """The query to another goal, from where a plan for this one ends, and on a clock that starts then.

        The scene and the wheels have moved on, and `via` is behind. The rules stay, but for the corridor on a body
        that the new goal leaves. If payloads have changed hands, the new query is for `robot_after`.
        """
        from idnp.problem.continuation import next_query

        return next_query(robot, self, trajectory, goal)

    def robot_at(self, robot: Robot, trajectory: Trajectory, time: float) -> Robot:
        """The robot with the payloads that it holds `time` seconds into a plan for this query."""
        from idnp.problem.continuation import holder_and_surroundings

        return holder_and_surroundings(robot, self, trajectory, time)[0]

    def robot_after(self, robot: Robot, trajectory: Trajectory) -> Robot:
        """The robot with the payloads that it holds where a plan for this query ends."""
        return self.robot_at(robot, trajectory, trajectory.duration)

    def last_momenta(self, robot: Robot, trajectory: Trajectory) -> dict[str, float]:
        """The momentum (N m s) of each of the robot's wheels at the end of a plan for this query."""
        momenta = np.array([self.start.wheel_momenta.get(wheel.name, 0.0) for wheel in robot.wheels], float)
        if robot.actuation.wheels and (torques := trajectory.wheel_torques) is not None:
            momenta += np.diff(trajectory.time) @ (torques[:-1] + torques[1:]) / 2
        return {wheel.name: momentum for wheel, momentum in zip(robot.wheels, momenta.tolist(), strict=True)}


@dataclass(frozen=True)
class Problem:
    """A robot, the scene that its queries share, the queries, and what was odd about the files.

    `defaults` is the query that a file's top-level keys make, which its queries start from.
    """

    robot: Robot
    scene: Scene
    queries: tuple[Query, ...]
    warnings: tuple[str, ...] = ()
    defaults: Query = field(default_factory=lambda: Query(State(), Goal()))
