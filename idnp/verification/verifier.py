"""The verifier: every check of a trajectory against its query, over continuous time."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from idnp import checks
from idnp.arrays import Array
from idnp.budget import Budget
from idnp.errors import InputError
from idnp.model.environment import environment_of
from idnp.model.placement import prototype
from idnp.model.robot import JointKind, Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.admission.values import check_values
from idnp.problem.query import Query
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.trajectory import Trajectory, checked, in_robot_order
from idnp.verification.clearance import ClearanceProof
from idnp.verification.constraints import ConstraintProof
from idnp.verification.dynamics import Dynamics
from idnp.verification.ends import end_faults
from idnp.verification.legs import verdict_by_legs
from idnp.verification.momentum import Coast, Momentum
from idnp.verification.motion import Motion, motion_of
from idnp.verification.plume import PlumeProof
from idnp.verification.thrusts import Thrusts
from idnp.verification.verdict import Fault, Verdict

Flown = tuple[Trajectory, Motion, Array]
"""A trajectory in the robot's order, its motion, and `motion.states()`."""


class Verifier:
    """Checks trajectories of one robot, whoever made them. It shares what is compiled with all who use `symbols`.

    `others` gives the verifiers of the robots that this one is on the legs of a plan with stops.
    """

    def __init__(
        self, robot: Robot, symbols: SymbolicRobot | None = None, others: Callable[[Robot], Verifier] | None = None
    ) -> None:
        self.robot = robot
        self.symbols = symbols or SymbolicRobot(robot)
        self._others = others or _verifier_of
        self._dynamics = Dynamics(self.symbols)
        self._thrusts = Thrusts(self.symbols) if robot.actuation.is_limited and robot.mass > 0 else None
        is_adrift = robot.actuation.passive and robot.mass > 0
        self._momentum = (Coast if robot.orbit else Momentum)(self.symbols) if is_adrift else None
        self._slides = np.array([body.coordinate for body in robot.bodies if body.kind is JointKind.PRISMATIC], int)

    def check(
        self, query: Query, trajectory: Trajectory, budget: Budget | None = None, *, whole: Trajectory | None = None
    ) -> Verdict:
        """The verdict on the motion through the points: quintic, or cubic without accelerations.

        Joints may come in any order. Raises `InputError` for a query that makes no sense, and `Interrupted` when the
        budget ends. If the trajectory is what is left of a plan in flight, `whole` is that plan: listed efforts,
        thrusts and momentum have tolerances that are shares of the whole flight's, so those are matched on it.
        """
        check_values(self.robot, query)
        if (robot := query.placed(self.robot)) is not self.robot:
            return self.of(robot).check(query, trajectory, budget, whole=whole)
        if query.has_stops and whole is None:
            return self._check_legs(query, trajectory, budget)
        if any(body.is_uncertain for body in query.scene.bodies):  # whose errors grow only as long as this flight
            with suppress(InputError):
                query = replace(query, max_duration=min(query.max_duration, checked(trajectory).duration))
        return self.check_resolved(ResolvedQuery(self.symbols, query), trajectory, budget, whole=whole)

    def check_resolved(
        self,
        resolved: ResolvedQuery,
        trajectory: Trajectory,
        budget: Budget | None = None,
        *,
        whole: Trajectory | None = None,
    ) -> Verdict:
        """`check`, for a query that has been admitted and resolved for this robot."""
        if resolved.robot is not self.robot:
            return self.of(resolved.robot).check_resolved(resolved, trajectory, budget, whole=whole)
        robot = self.robot
        query = resolved.query
        budget = budget or Budget()
        try:
            trajectory, motion, states = flown = self.flown(query, trajectory)
            matched = flown if whole is None else self.flown(query, whole)
        except InputError as error:
            return Verdict((Fault("format", 0.0, str(error)),), math.nan, math.nan)
        rules = ConstraintProof(resolved, motion, states, budget)
        proof = ClearanceProof(robot, query.scene, motion, states, budget)
        driven = motion.with_frame(states, robot.environment)
        faults = [
            *end_faults(resolved, trajectory, rules),
            *(fault for each in resolved.constraints for fault in rules.rule_faults(each, *each.window)),
            *self._mismatches(query, trajectory, matched, budget),
            *proof.faults(),
        ]
        cost, impulse = self._dynamics.cost_and_impulse(motion, driven, budget)
        propellant = None
        if self._thrusts and robot.actuation.thrusters:
            faults += self._thrusts.limit_faults(resolved, trajectory, motion, budget)
            if trajectory.thrusts is not None:
                faults += PlumeProof(robot, query.scene, motion, proof.sweep, trajectory.thrusts, budget).faults()
            impulses = self._thrusts.impulses(trajectory)
            impulse = float(impulses.sum())
            propellant = robot.actuation.propellant(impulses)
        faults.sort(key=lambda fault: fault.time)
        delta_v = None if impulse is None else impulse / robot.mass
        recovered = proof.recovered or rules.recovered
        return Verdict(tuple(faults), proof.clearance, cost, recovered, impulse, propellant, delta_v)

    def of(self, robot: Robot) -> Verifier:
        """The verifier of this robot or another. Those of one robot in many orbits share what is compiled."""
        shared = self if prototype(robot) is prototype(self.robot) else self._others(prototype(robot))
        if shared.robot is robot:
            return shared
        verifier = copy.copy(shared)
        verifier.robot = robot
        verifier._others = self._others
        verifier.symbols = shared.symbols.of(robot)
        return verifier

    def _check_legs(self, query: Query, trajectory: Trajectory, budget: Budget | None) -> Verdict:
        try:
            trajectory = in_robot_order(self.robot, trajectory)
            return verdict_by_legs(
                self.robot, query, trajectory, lambda leg: self.of(leg.robot).check(leg.query, leg.trajectory, budget)
            )
        except InputError as error:
            return Verdict((Fault("format", 0.0, str(error)),), math.nan, math.nan)

    def flown(self, query: Query, trajectory: Trajectory) -> Flown:
        """What the proofs read of a trajectory. Raises `InputError` for a bad one."""
        trajectory = in_robot_order(self.robot, trajectory)
        scene = query.scene
        rates = [each.angular_velocity for each in scene.obstacles] + [each.angular_velocity for each in scene.bodies]
        spin = max((math.hypot(*rate) for rate in rates), default=0.0)
        if not self.robot.environment.is_linear:
            spin = max(spin, self.robot.environment.top_rate)
        motion = motion_of(trajectory, self._slides, spin)
        return trajectory, motion, motion.states()

    def _mismatches(self, query: Query, left: Trajectory, whole: Flown, budget: Budget) -> list[Fault]:
        """Where a plan's forces are not those of its motion, on the clock of what is `left` of it."""
        plan, motion, states = whole
        orbit = self.robot.orbit and self.robot.orbit.after(left.duration - plan.duration)  # on the whole plan's clock
        environment = environment_of(orbit)
        states = motion.with_frame(states, environment)
        faults = list(self._dynamics.listed_faults(plan, motion, states, budget))
        if self._momentum:
            faults += self._momentum.faults(motion, states, budget)
        if self._thrusts:
            faults += self._thrusts.flight_faults(query, left, plan, motion, states, environment, budget)
        return [replace(each, time=max(each.time - (plan.duration - left.duration), 0.0)) for each in faults]


def verify(robot: Robot, query: Query, trajectory: Trajectory) -> Verdict:
    """Whether anyone's trajectory answers a query at every instant. Raises `InputError` for a senseless query."""
    checks.instance("the robot", robot, Robot)
    checks.instance("the trajectory", trajectory, Trajectory)
    return _verifier_of(robot).check(query, trajectory)


_verifier_of = lru_cache(maxsize=8)(Verifier)
