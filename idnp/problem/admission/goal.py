"""Proofs that no state within a goal's tolerances can be part of a plan."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError, Status
from idnp.geometry.proximity import Proximity
from idnp.model.actuation import BaseMode
from idnp.model.kinematics import body_poses, centre_at
from idnp.model.rotations import angle_between, nearest_turn, rotation_from_rpy
from idnp.problem.admission.goal_collision import check_goal_clearance
from idnp.problem.admission.goal_rules import check_rules
from idnp.problem.admission.moving_goal import least_rate, target_ball, top_rate
from idnp.problem.admission.reach import Ranges, play, reach_about_centre_of_mass, shortfall, unreachable
from idnp.problem.constraints.goals import joint_tolerances
from idnp.problem.constraints.timing import arrival_windows
from idnp.problem.goal import MATCH_TOLERANCE, Goal
from idnp.problem.resolved_query import ResolvedQuery, are_values, comparable
from idnp.problem.state import ROUNDING
from idnp.problem.uncertainty import as_stated, doubt

_THRUST_MATCH = 1.02  # a motion may need a little more than its thrusts give


def check_goals(resolved: ResolvedQuery) -> None:
    """Raise `InputError` for a goal, on the way or the last, that is proven out of reach or in collision."""
    try:
        _check_each(resolved)
    except InputError as error:
        if resolved.query is resolved.asked or error.status is not Status.GOAL_UNREACHABLE:
            raise
        _check_each(ResolvedQuery(resolved.symbols, as_stated(resolved.asked)))  # only this is a proof
        raise InputError(f"{error}. {doubt(resolved.robot, resolved.asked)}", Status.NOT_FOUND) from None


def _check_each(resolved: ResolvedQuery) -> None:
    query = resolved.query
    latest = query.max_duration - sum(goal.hold for goal in query.goals.values())
    earliest = 0.0
    for (key, goal), deadline in zip(query.goals.items(), resolved.deadlines, strict=True):
        earliest = max(earliest + goal.hold, query.min_duration if key == "goal" else 0.0)
        try:
            if earliest > deadline.time:
                raise InputError(deadline.why, Status.NOT_FOUND)
            _GoalProofs(resolved, goal, max(latest, 0.0), is_last=key == "goal").check()
        except InputError as error:
            raise (InputError(f"{goal.name or key}: {error}", error.status) if query.via else error) from None
        latest += goal.hold


class _GoalProofs:
    """The proofs against one goal, which must be met by the time `latest` (s)."""

    def __init__(self, resolved: ResolvedQuery, goal: Goal, latest: float, is_last: bool) -> None:
        self._resolved = resolved
        self._robot = resolved.robot
        self._query = resolved.query
        self._goal = goal
        self._latest = latest
        self._is_last = is_last
        self._body = next((body for body in resolved.query.scene.bodies if body.name == goal.frame), None)
        self._ranges = self._joint_ranges()
        self._X_WB = body_poses(self._robot, self._ranges.middle)

    def check(self) -> None:
        self._check_windows()
        self._check_joints_in_time()
        for link, target in self._goal.targets(self._robot.tip_link).items():
            if target.position is not None:
                centre, radius = target_ball(self._robot, self._body, target.position, self._latest)
                self._check_reach(link, centre, radius + self._goal.tolerance + ROUNDING)
                self._check_link_in_time(link, centre, radius + self._goal.tolerance + ROUNDING)
            if target.rpy is not None:
                self._check_attitude(link, rotation_from_rpy(target.rpy))
        rules = tuple(self._query.rules.values())
        if self._is_last and are_values(rules):
            ranges = [each.tobytes() for each in self._ranges]
            key = self._robot, comparable(self._goal), rules, ranges, self._what_may_block
            self._resolved.symbols.last_made(_GoalProofs, key, self._check_place)
        else:
            self._check_place()

    def _check_place(self) -> None:
        """The proofs that read neither the start nor the time."""
        check_rules(self._resolved, self._goal, self._ranges, self._X_WB)
        try:
            check_goal_clearance(self._robot, self._query.scene, self._goal, self._ranges)
        except InputError:
            # A goal on the way may be met before a start inside the margin has left it.
            if self._is_last or not any(Proximity(self._robot, self._query.scene).within(self._resolved.start[0])):
                raise

    @property
    def _what_may_block(self) -> object:
        """What those proofs read of the scene. Of a body that carries the goal away, its state does not matter."""
        scene = self._query.scene
        body = self._body
        if body is None or self._goal.positions or not self._resolved.motions[body.name].moves:
            return scene
        return body.shapes, body.centre_of_mass, scene.margin

    def _check_windows(self) -> None:
        if not self._goal.windows:
            return
        goal = replace(self._goal, sunlit=False)  # where the shadow ends depends on where the robot is
        earliest = max(self._query.min_duration - goal.hold, 0.0) if self._is_last else 0.0
        if not len(arrival_windows(self._robot, goal, earliest, self._latest)):
            hold = f" and then holds for {goal.hold:g} s" if goal.hold else ""
            raise unreachable(
                f"none of the goal's windows allows an arrival from {earliest:g} to {self._latest:g} s{hold}"
            )

    def _name(self, link: str) -> str:
        return "the tip" if link == self._robot.tip_link else link

    def _joint_ranges(self) -> Ranges:
        robot = self._robot
        limits = self._resolved.limits
        lower = limits.lower.copy()
        upper = limits.upper.copy()
        tolerances = joint_tolerances(robot, self._goal)
        is_geared = robot.goal_wraps & ~robot.wraps  # any of its turns meets the goal, and each is another pose
        for name, wanted in self._goal.positions.items():
            k = robot.index(name)
            if not lower[k] - tolerances[k] <= wanted <= upper[k] + tolerances[k]:
                allowed = f"{lower[k]:.6g} to {upper[k]:.6g}"
                raise unreachable(f"the goal for {name}, {wanted:.6g}, is outside its range of {allowed}")
            if not is_geared[k]:
                lower[k] = max(lower[k], wanted - tolerances[k])
                upper[k] = min(upper[k], wanted + tolerances[k])
        bounded = np.isfinite(lower) & np.isfinite(upper)
        return Ranges((np.where(bounded, lower, 0.0) + np.where(bounded, upper, 0.0)) / 2, (upper - lower) / 2)

    def _check_joints_in_time(self) -> None:
        robot = self._robot
        goal = self._goal
        start = self._resolved.start[0]
        speeds = self._resolved.limits.velocity
        if not goal.positions or math.isinf(self._latest):
            return
        wanted = robot.vector({**robot.named(start), **goal.positions})
        ways = np.abs(np.where(robot.goal_wraps, nearest_turn(wanted, start), wanted) - start)
        ways -= joint_tolerances(robot, goal)
        for k in np.flatnonzero(ways > speeds * (self._latest + ROUNDING) + ROUNDING):
            raise unreachable(
                f"{robot.joint_names[k]} must move by {ways[k]:.4g}, which its velocity limit of {speeds[k]:.4g} "
                f"does not allow in {self._latest:g} s"
            )

    def _check_reach(self, link: str, target: Array, allowed: float) -> None:
        robot = self._robot
        start = self._resolved.start
        has_no_momentum = self._query.goal.ends_at_rest or not start[1].any()
        if robot.base is BaseMode.FREE_FLOATING and robot.orbit is None and has_no_momentum:
            away = math.dist(target, centre_at(robot, self._resolved.start_poses))
            reach = reach_about_centre_of_mass(robot, self._ranges, robot.links[link])
            if away > reach + allowed:
                raise unreachable(
                    f"the goal is {away:.4g} m from the centre of mass, which cannot move with the thrusters off, and "
                    f"{self._name(link)} reaches at most {reach:.4g} m from it"
                )
        if (short := shortfall(robot, self._ranges, self._X_WB, robot.links[link], target) - allowed) > 0:
            held = "the limits and the goal's joint positions" if self._goal.positions else "the limits"
            raise unreachable(f"within {held}, {self._name(link)} stays at least {short:.4g} m short of its goal")

    def _check_link_in_time(self, link: str, target: Array, allowed: float) -> None:
        if math.isinf(self._latest):
            return
        robot = self._robot
        limits = self._resolved.limits
        start = self._resolved.start
        frame = self._robot.links[link]
        ranges = Ranges(start[0], limits.velocity * (self._latest + ROUNDING))
        X_WB = self._resolved.start_poses
        if (short := shortfall(robot, ranges, X_WB, frame, target) - allowed) > 0:
            finding = f"the velocity limits leave {self._name(link)} at least {short:.4g} m short of its goal"
            raise unreachable(f"in {self._latest:g} s, {finding}")
        if robot.base is not BaseMode.ACTUATED or robot.orbit or not robot.mass > 0 or start[1].any():
            return
        thrust = _THRUST_MATCH * self._resolved.max_thrusts.sum() if robot.thrusters else math.inf
        push = min(math.hypot(*limits.effort[:3]), limits.base_force, thrust) / robot.mass + math.hypot(*robot.gravity)
        # From rest, nothing goes farther than to push all the time, or to brake for half of it if it ends at rest.
        duration = self._query.max_duration
        farthest = push * min(self._latest**2 / 2, duration**2 / 4 if self._query.goal.ends_at_rest else math.inf)
        if math.isinf(farthest):
            return
        way = math.dist(target, centre_at(robot, X_WB)) - allowed
        if way > farthest and (way := way - reach_about_centre_of_mass(robot, self._ranges, frame)) > farthest:
            raise unreachable(
                f"the centre of mass must move by {way:.4g} m, and in {self._latest:g} s the limits on the base's "
                f"force allow at most {farthest:.4g} m"
            )

    def _check_attitude(self, link: str, wanted: Array) -> None:
        robot = self._robot
        goal = self._goal
        frame = self._robot.links[link]
        if self._body is None:
            miss = (
                angle_between(self._X_WB[frame.body] @ frame.X_BF, wanted)
                - play(robot, self._ranges, frame.body, 0.0)[1]
            )
            if miss > goal.angle_tolerance + ROUNDING:
                raise unreachable(
                    f"the joints keep the attitude of {self._name(link)} at least {miss:.4g} rad from its goal"
                )
        elif goal.matches_motion(self._is_last):
            top = top_rate(robot, self._resolved.limits, frame.body)
            if math.hypot(*self._body.angular_velocity) <= top:  # which is its rate at the start
                return
            least = least_rate(robot, self._body, self._latest + goal.hold)
            if least > top + (goal.rate_tolerance or MATCH_TOLERANCE) + ROUNDING:
                raise unreachable(
                    f"{self._body.name} turns at {least:.4g} rad/s or more, which {self._name(link)} cannot match: "
                    f"the limits let it turn at {top:.4g} rad/s at most"
                )
