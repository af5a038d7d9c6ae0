"""Kinematics and coupled base-arm dynamics as CasADi expressions."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.model.gravity import FRAME_SIZE, FrameState, free_acceleration, tide, zenith
from idnp.model.placement import shared_property
from idnp.model.robot import WORLD, Body, Frame, JointKind, Robot
from idnp.model.rotations import skew
from idnp.model.sky import SKY_SIZE

Made = TypeVar("Made")

_PARAMETERS = 16  # beyond one for each coordinate


def constant(values: Array) -> ca.SX:
    """Numbers as an expression. Rounding dust becomes an exact 0 or 1, which CasADi then simplifies away."""
    whole = np.round(values)
    return ca.SX(np.where(np.abs(values - whole) < 1e-14, whole, values))


@dataclass(frozen=True)
class _Twist:
    """A body's spatial velocity and acceleration, in its own frame."""

    angular: ca.SX
    linear: ca.SX
    angular_rate: ca.SX
    linear_rate: ca.SX


class SymbolicRobot:
    """Expressions in the symbols `q`, `v`, `a` and `jerk` (n, 1), the coordinates and their derivatives, and `time`.

    A `frame` is the name of a free body, or None for the world. `robot` is the robot itself. In a true orbit the
    dynamics also read the symbols `frame`, whose values are `Environment.frame_states`; elsewhere that has no rows.
    In any orbit a rule may read `sky`, whose parts `idnp.model.sky` names.
    """

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.q, self.v, self.a, self.jerk = (ca.SX.sym(name, robot.size) for name in ("q", "v", "a", "jerk"))
        self.time = ca.SX.sym("time")
        self.parameters = ca.SX.sym("parameters", robot.size + _PARAMETERS)
        self.frame = ca.SX.sym("frame", 0 if robot.environment.is_linear else FRAME_SIZE)
        self.sky = ca.SX.sym("sky", SKY_SIZE)
        self.shared: dict[object, Any] = {}
        self.body_states: dict[str, ca.SX] = {}
        self.compiled: dict[object, Any] = {}  # the constraints' expressions, kept between queries
        self._last: dict[object, tuple[object, Any]] = {}
        self._in_parent = [self._joint_pose(body) for body in robot.bodies]
        self._in_world: list[tuple[ca.SX, ca.SX]] = []
        for body, (R_PB, p_PB) in zip(robot.bodies, self._in_parent, strict=True):
            R_WP, p_WP = (ca.SX.eye(3), ca.SX.zeros(3)) if body.parent == WORLD else self._in_world[body.parent]
            self._in_world.append((R_WP @ R_PB, p_WP + R_WP @ p_PB))

    def of(self, robot: Robot) -> SymbolicRobot:
        """The same expressions, for a robot with the same `prototype`."""
        if robot is self.robot:
            return self
        other = copy.copy(self)
        other.robot = robot
        return other

    def last_made(self, kind: object, key: object, make: Callable[[], Made]) -> Made:
        """What `make` gives. Queries in a row are often alike, so the last of each `kind` serves for an equal `key`."""
        last = self._last.get(kind)
        if last is None or last[0] != key:
            last = self._last[kind] = key, make()
        return cast(Made, last[1])

    def free_acceleration(self, position: ca.SX, velocity: ca.SX) -> ca.SX:
        """That (3, 1) of a free point with this position and velocity: see `Environment.acceleration`."""
        environment = self.robot.environment
        if environment.is_linear:
            rates = ca.sparsify(ca.DM(environment.coast_rates[3:]))
            return rates @ ca.vertcat(position, velocity) + ca.DM(environment.gravity)
        return _vector(free_acceleration(self._frame_state, _parts(position), _parts(velocity)))

    @property
    def frame_rate(self) -> ca.SX:
        """The world frame's angular velocity (3, 1) against the stars, in its own axes."""
        if self.robot.environment.is_linear:
            return ca.SX(ca.DM([0, 0, self.robot.environment.mean_motion]))
        return ca.vertcat(self._frame_state.rate_x, 0, self._frame_state.rate_z)

    @property
    def frame_acceleration(self) -> ca.SX:
        """The rate (3, 1) of `frame_rate`."""
        if self.robot.environment.is_linear:
            return ca.SX.zeros(3)
        return ca.vertcat(self._frame_state.acceleration_x, 0, self._frame_state.acceleration_z)

    @property
    def _frame_state(self) -> FrameState:
        return FrameState(*ca.vertsplit(self.frame))

    def pose(self, link: Frame | str, frame: str | None = None) -> tuple[ca.SX, ca.SX]:
        """The rotation (3, 3) and the position (3, 1) of a link."""
        link = self.robot.link(link) if isinstance(link, str) else link
        R_WB, p_WB = self._in_world[link.body]
        R_WL = R_WB @ constant(link.X_BF[:3, :3])
        p_WL = p_WB + R_WB @ constant(link.X_BF[:3, 3])
        if frame is None:
            return R_WL, p_WL
        R_FW = ca.reshape(self.body_state(frame)[:9], 3, 3)
        p_WF = self.body_state(frame)[9:12]
        return R_FW @ R_WL, R_FW @ (p_WL - p_WF)

    def twist(self, link: str, frame: str | None = None) -> tuple[ca.SX, ca.SX]:
        """The velocity (3, 1) of a link's origin and its angular velocity (3, 1), against a frame and in its axes."""
        place = self.robot.link(link)
        R_WB = self._in_world[place.body][0]
        own = self._twists[place.body]
        linear = R_WB @ (own.linear + ca.cross(own.angular, constant(place.X_BF[:3, 3])))
        angular = R_WB @ own.angular
        if frame is None:
            return linear, angular
        R_FW, p_WF, v_WF, w_WF = ca.vertsplit(self.body_state(frame), [0, 9, 12, 15, 18])
        R_FW = ca.reshape(R_FW, 3, 3)
        carried = v_WF + ca.cross(w_WF, self.pose(place)[1] - p_WF)
        return R_FW @ (linear - carried), R_FW @ (angular - w_WF)

    def body_state(self, name: str) -> ca.SX:
        """The symbols (18, 1) of a free body: its rotation row by row, position, velocity and angular velocity."""
        if name not in self.body_states:
            self.body_states[name] = ca.SX.sym("body", 18)
        return self.body_states[name]

    @shared_property
    def centre_of_mass(self) -> ca.SX:
        """The world position (3, 1) of the whole robot's centre of mass."""
        moments = (
            body.inertia.mass * (p_WB + R_WB @ constant(body.inertia.centre))
            for body, (R_WB, p_WB) in zip(self.robot.bodies, self._in_world, strict=True)
        )
        return sum(moments, ca.SX.zeros(3)) / self.robot.mass

    @shared_property
    def locked_inertia(self) -> tuple[ca.SX, ca.SX]:
        """The centre of mass (3, 1) and the inertia (3, 3) about it, with the joints locked, in the base's frame."""
        poses = {self.robot.base_body: (ca.SX.eye(3), ca.SX.zeros(3))}
        moment = ca.SX.zeros(3)
        inertia = ca.SX.zeros(3, 3)
        for index, (body, (R_PB, p_PB)) in enumerate(zip(self.robot.bodies, self._in_parent, strict=True)):
            if body.parent in poses:
                R_P, p_P = poses[body.parent]
                poses[index] = R_P @ R_PB, p_P + R_P @ p_PB
            if index in poses:
                R_B, p_B = poses[index]
                centre = p_B + R_B @ constant(body.inertia.centre)
                moment += body.inertia.mass * centre
                inertia += R_B @ constant(body.inertia.tensor) @ R_B.T
                inertia -= body.inertia.mass * ca.skew(centre) @ ca.skew(centre)
        centre = moment / self.robot.mass
        return centre, inertia + ca.skew(centre) @ ca.skew(moment)

    @property
    def base_rotation(self) -> ca.SX:
        """The base's axes as the columns (3, 3) in the world's."""
        return self._in_world[self.robot.base_body][0]

    @property
    def base_wrench(self) -> ca.SX:
        """The force on the base and the torque about its origin (6, 1) that the motion needs, in its own axes."""
        return ca.vertcat(*(wrenches[self.robot.base_body] for wrenches in self._borne))

    @property
    def base_rate(self) -> ca.SX:
        """The base's angular velocity (3, 1) in its own axes, in rad/s."""
        return self._twists[self.robot.base_body].angular

    @property
    def base_spin(self) -> ca.SX:
        """The base's angular velocity (3, 1) against the stars, in its own axes."""
        return self._against_stars[self.robot.base_body].angular

    @shared_property
    def base_force(self) -> ca.SX:
        """The force (3, 1) on the base in the world's axes."""
        if self.robot.generalized_base_efforts:
            return self.efforts[:3]
        return self.base_rotation @ self.efforts[:3]

    @shared_property
    def efforts(self) -> ca.SX:
        """Inverse dynamics (n, 1) by recursive Newton-Euler, the base's in the robot's effort frame."""
        robot = self.robot
        efforts = ca.SX.zeros(robot.size)
        for index, body in enumerate(robot.bodies):
            if body.kind is not JointKind.FIXED:
                efforts[body.coordinate] += body.gain * self.load(index)
        if robot.base_size and not robot.generalized_base_efforts:
            efforts[:6] = self.base_wrench
        return efforts

    def load(self, index: int) -> ca.SX:
        """The torque or force along its axis that the joint of a moving body bears."""
        body = self.robot.bodies[index]
        forces, torques = self._borne
        return ca.dot(constant(body.axis), (torques if body.kind is JointKind.REVOLUTE else forces)[index])

    @shared_property
    def _borne(self) -> tuple[list[ca.SX], list[ca.SX]]:
        return self._subtree_sums([self._wrench(index) for index in range(len(self.robot.bodies))])

    @shared_property
    def momentum(self) -> ca.SX:
        """Linear momentum, then angular momentum about the base's origin (6, 1), both in the base's axes."""
        pairs = zip(self.robot.bodies, self._twists, strict=True)
        linear, angular = self._subtree_sums([_times_inertia(body, t.linear, t.angular) for body, t in pairs])
        return ca.vertcat(linear[self.robot.base_body], angular[self.robot.base_body])

    def _joint_pose(self, body: Body) -> tuple[ca.SX, ca.SX]:
        R_PB = constant(body.X_PB[:3, :3])
        p_PB = constant(body.X_PB[:3, 3])
        if body.kind is JointKind.FIXED:
            return R_PB, p_PB
        position = body.gain * self.q[body.coordinate] + body.offset
        if body.kind is JointKind.PRISMATIC:
            return R_PB, p_PB + R_PB @ constant(body.axis) * position
        along = np.outer(body.axis, body.axis)
        turn = (
            constant(along)
            + constant(np.eye(3) - along) * ca.cos(position)
            + constant(skew(body.axis)) * ca.sin(position)
        )
        return R_PB @ turn, p_PB

    @shared_property
    def _twists(self) -> list[_Twist]:
        return self._propagated(ca.SX.zeros(3), ca.SX.zeros(3))

    @shared_property
    def _against_stars(self) -> list[_Twist]:
        return self._propagated(self.frame_rate, self.frame_acceleration) if self.robot.orbit else self._twists

    def _propagated(self, frame_rate: ca.SX, frame_acceleration: ca.SX) -> list[_Twist]:
        lift = constant(-np.array(self.robot.environment.gravity, float))  # gravity, as a lift of the world
        world = _Twist(frame_rate, ca.SX.zeros(3), frame_acceleration, lift)
        twists: list[_Twist] = []
        for body, (R_PB, p_PB) in zip(self.robot.bodies, self._in_parent, strict=True):
            parent = world if body.parent == WORLD else twists[body.parent]
            angular = R_PB.T @ parent.angular
            angular_rate = R_PB.T @ parent.angular_rate
            linear = R_PB.T @ (parent.linear + ca.cross(parent.angular, p_PB))
            linear_rate = R_PB.T @ (parent.linear_rate + ca.cross(parent.angular_rate, p_PB))
            if body.kind is not JointKind.FIXED:
                speed, push = (constant(body.gain * body.axis) * rate[body.coordinate] for rate in (self.v, self.a))
                if body.kind is JointKind.REVOLUTE:
                    angular_rate = angular_rate + push + ca.cross(angular, speed)
                    linear_rate = linear_rate + ca.cross(linear, speed)
                    angular = angular + speed
                else:
                    linear_rate = linear_rate + push + ca.cross(angular, speed)
                    linear = linear + speed
            twists.append(_Twist(angular, linear, angular_rate, linear_rate))
        return twists

    def _wrench(self, index: int) -> tuple[ca.SX, ca.SX]:
        """The force and the torque that a body needs for its motion, less what an orbit's gravity gives it."""
        body = self.robot.bodies[index]
        twist = self._against_stars[index]
        force, torque = _times_inertia(body, twist.linear_rate, twist.angular_rate)
        linear, angular = _times_inertia(body, twist.linear, twist.angular)
        force += ca.cross(twist.angular, linear)
        torque += ca.cross(twist.angular, angular) + ca.cross(twist.linear, linear)
        if self.robot.orbit:
            R_WB, p_WB = self._in_world[index]
            centre = constant(body.inertia.centre)
            pull, up, strength = self._gravity_at(p_WB + R_WB @ centre)
            weight = R_WB.T @ (body.inertia.mass * pull)
            up = R_WB.T @ up
            force -= weight
            torque -= ca.cross(centre, weight) + strength * ca.cross(up, ca.SX(body.inertia.tensor) @ up)
        return force, torque

    def _gravity_at(self, position: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX | float]:
        """The tide at a position, the zenith u there, and the factor of u × I u in the gravity-gradient torque.

        Linearised at the mean motion n, they are n² (2 x, −y, −z), x̂ and 3 n².
        """
        if self.robot.environment.is_linear:
            square = self.robot.environment.mean_motion**2
            return square * ca.DM([2, -1, -1]) * position, ca.SX(ca.DM([1, 0, 0])), 3 * square
        up, strength = zenith(self._frame_state, _parts(position))
        return _vector(tide(self._frame_state, _parts(position))), _vector(up), strength

    def _subtree_sums(self, wrenches: list[tuple[ca.SX, ca.SX]]) -> tuple[list[ca.SX], list[ca.SX]]:
        """For each body, the sum of the wrenches (or momenta) of the bodies that it carries, in its own frame."""
        forces = [force for force, _ in wrenches]
        torques = [torque for _, torque in wrenches]
        for index, body in reversed(list(enumerate(self.robot.bodies))):
            if body.parent != WORLD:
                R_PB, p_PB = self._in_parent[index]
                force = R_PB @ forces[index]
                forces[body.parent] = forces[body.parent] + force
                torques[body.parent] = torques[body.parent] + R_PB @ torques[index] + ca.cross(p_PB, force)
        return forces, torques


def _vector(parts: tuple[ca.SX, ca.SX, ca.SX]) -> ca.SX:
    return ca.vertcat(*parts)


def _parts(vector: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    return vector[0], vector[1], vector[2]


def _times_inertia(body: Body, linear: ca.SX, angular: ca.SX) -> tuple[ca.SX, ca.SX]:
    """A spatial motion times the body's inertia: the linear part, and the angular part about its origin."""
    centre = constant(body.inertia.centre)
    pushed = body.inertia.mass * (linear + ca.cross(angular, centre))
    return pushed, ca.SX(body.inertia.tensor) @ angular + ca.cross(centre, pushed)
