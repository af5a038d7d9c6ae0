"""Computed-torque tracking inside the actuator limits, on a model of the robot as the planner knows it."""

from __future__ import annotations

import math
from dataclasses import replace

import mujoco
import numpy as np

from idnp.arrays import Array
from idnp.geometry.scene import Scene
from idnp.model.actuation import BaseMode
from idnp.model.robot import Robot
from idnp.model.rotations import skew
from idnp.simulation.compliance import compliant_feedback
from idnp.simulation.coordinates import Coordinates, rate_map
from idnp.simulation.origin import RATE, Origin
from idnp.simulation.physics import Physics

_JOINT_BANDWIDTH = 0.2
_BASE_BANDWIDTH = 0.04  # rad for each control period
_PULSED_CLOSING = 0.05  # the share of its error by which a base on thrusters closes in, for each control frame
_MOST_CLOSING = 0.5  # the same for a long frame, which keeps the gain of a short one up to this
_BRAKING = 0.25  # the share of its authority that a joint counts on when it closes a large error
_STEADYING = 0.05  # m or rad: the most that a joint leaves its plan to hold the tip on course
_TURN_WEIGHT = 0.3  # m that a radian of the tip's error counts as
_DAMPING = 0.15  # m, of that inverse. With less, an arm near a singularity swings, and shakes the base that it follows
_UNLIMITED = 1e12


class Controller:
    """Feed-forward from the reference's acceleration, and critically damped feedback, through inverse dynamics.

    States and forces are MuJoCo's. The attitude error is a rotation, so no attitude is singular. After `command`,
    `tip` (3,) is where the tip was, `thrust` (6,) the base's force and torque in its own axes, and `saturated` says
    whether a limit cut the command. A base on thrusters closes its errors `looseness` times slower than it could.
    An arm that `holds_a_body` gets `compliant_feedback`.
    """

    def __init__(self, robot: Robot, origin: Origin | None = None) -> None:
        physics = Physics(replace(robot, parts=(), self_pairs=(), wheels=()), Scene(), origin=origin)
        self._frame_rate = origin.now[RATE] if origin else np.zeros(3)
        self._pulsed_gain = 0.0
        self.looseness = 1.0
        self.holds_a_body = robot.size > robot.base_size and any(each.body for each in robot.payloads)
        self._robot = robot
        self._model = physics.model
        self._data = physics.data
        self._orbit = physics.orbit
        self._model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
        self.coordinates = Coordinates(robot, self._model)
        self.tip: Array = self._data.site("tip").xpos
        self.thrust = np.zeros(6)
        self.saturated = False
        self._base = robot.base_size
        self._limits = robot.limits.effort
        self._R_WB: Array = self._data.xmat[1].reshape(3, 3)
        self._error, self._authority, self._top_speed, self._bandwidth = np.zeros((4, self.coordinates.nv))
        self._wheel_momentum: Array | None = None
        self._steadying: Array | None = None
        self._reactions: Array | None = None

    def tune(self, qpos: Array, period: float, frame: float, base_authority: Array | None = None) -> None:
        """Set the gains for a control period in seconds, and for the inertia at the configuration `qpos`.

        `frame` (s) is the thrusters' shortest control frame, and `base_authority` (6,) the wrench that they can give.
        """
        self._pulsed_gain = _PULSED_CLOSING / frame
        robot = self._robot
        coupling = self.coordinates.coupling
        limits = self._limits.copy()
        self._data.qpos = qpos
        mujoco.mj_inverse(self._model, self._data)
        if self._base:
            limits[:3] = np.minimum(limits[:3], robot.limits.base_force / np.sqrt(3))
        if base_authority is not None:
            limits[:3] = base_authority[:3].min()
            limits[3:6] = base_authority[3:]
        authority = limits / np.einsum("ij,ij->j", coupling, self._mass_times(coupling))
        if not any(robot.gravity):  # under gravity, feedback must also be free to carry a wrong weight
            authority = np.minimum(authority, robot.limits.acceleration)
        self._authority = np.abs(coupling) @ np.minimum(authority, _UNLIMITED)
        self._top_speed = np.abs(coupling) @ np.minimum(robot.limits.velocity, _UNLIMITED)
        self._bandwidth = np.where(np.arange(len(coupling)) < self._base, _BASE_BANDWIDTH, _JOINT_BANDWIDTH) / period

    @property
    def error(self) -> float:
        """The greatest error (m or rad) of a coordinate at the last command."""
        return float(np.abs(self._error).max())

    @property
    def base_inertia(self) -> Array:
        """The inertia (6, 6) of the locked robot in the base's axes, where the dynamics were last computed."""
        inertia = self._mass_times(np.eye(self.coordinates.nv, 6))[:6]
        return self._in_base_axes(self._in_base_axes(inertia).T)

    def frame_wrench(self, qpos: Array, qvel: Array, wanted: Array, rates: Array, frame: float, wheels: Array) -> Array:
        """The mean wrench (6,), in the base's axes, that puts the base on course by the end of a control frame.

        `rates` (2, nv) are the reference's at both ends of the frame, and `wheels` (3,) the momentum in the wheels.
        The joints' errors count too: where they undo the base's, as under a heavy payload, the arm alone mends both.
        """
        mujoco.mj_differentiatePos(self._model, self._error, 1.0, qpos, wanted)
        lacking = rates[0] - qvel
        change = rates[1] - rates[0]
        lacking += self._closing(min(self._pulsed_gain / self.looseness, _MOST_CLOSING / frame))
        middle = qpos.copy()
        self._wheel_momentum = wheels if wheels.any() else None
        mujoco.mj_integratePos(self._model, middle, qvel, frame / 2)
        needed = self._inverse(middle, qvel + change / 2, (change + lacking) / frame)
        # They change little in a frame, but under a payload's load that little would fling the arm's light links.
        self._reactions = None if self._robot.payloads else self._reactions_to(6)
        return self._in_base_axes(needed[:6])

    def steady(self) -> None:
        """From now on the arm makes up, at the tip, for the base's error e, which pulses cannot remove.

        Its joints add Jₐᵀ (Jₐ Jₐᵀ + λ²)⁻¹ J_b e, with the tip's Jacobians where the dynamics were last computed.
        """
        jacobian = np.zeros((6, self.coordinates.nv))
        coupling = self.coordinates.coupling[6:, 6:]
        mujoco.mj_jacSite(self._model, self._data, jacobian[:3], jacobian[3:], self._data.site("tip").id)
        jacobian[3:] *= _TURN_WEIGHT
        arm = jacobian[:, 6:] @ coupling
        self._steadying = np.dot(arm.T, np.linalg.solve(arm @ arm.T + _DAMPING**2 * np.eye(6), jacobian[:, :6]))

    def relax(self) -> None:
        """The end of `steady`."""
        self._steadying = None

    def command(
        self, qpos: Array, qvel: Array, wanted: Array, wanted_rate: Array, feed_forward: Array, wrench: Array | None
    ) -> Array:
        """The generalized forces (nv,) that follow a reference's position, velocity and acceleration.

        If thrusters and wheels put a `wrench` (6,) on the base, in its axes, only the arm is left to control.
        """
        mujoco.mj_differentiatePos(self._model, self._error, 1.0, qpos, wanted)
        lacking = wanted_rate - qvel
        if self._steadying is not None:
            self._steady_tip(self._steadying, wanted, lacking)
        feedback = 2 * self._bandwidth * (lacking + self._closing(self._bandwidth / 2))
        feedback = np.minimum(np.maximum(feedback, -self._authority), self._authority)
        if self.holds_a_body:
            feedback[self._base :] = self._compliant(lacking)
        needed = self._inverse(qpos, qvel, feed_forward + feedback)
        self.saturated = False
        if wrench is not None:
            self.thrust[:] = wrench
            needed = self._with_base(needed, np.concatenate([self._R_WB @ wrench[:3], wrench[3:]]), self._reactions)
        elif self._base:
            needed = self._limit_base(needed)
        efforts = (needed @ self.coordinates.coupling)[self._base :]
        limits = self._limits[self._base :]
        if (np.abs(efforts) > limits).any():
            # To cut one joint's effort alone would fling the links of an arm between two heavy bodies.
            efforts = efforts / np.abs(efforts / limits).max() if self.holds_a_body else efforts.clip(-limits, limits)
            self.saturated = True
        forces = np.zeros(len(needed))
        forces[: self._base] = needed[: self._base]
        forces[self.coordinates.motors[self._base :]] = efforts
        return forces

    def efforts(self, forces: Array) -> Array:
        """The last command's `forces` (nv,) as efforts (n,), the base's in the robot's effort frame."""
        efforts: Array = forces[self.coordinates.motors]
        if self._base:
            force_map, torque_map = self._effort_maps()
            efforts[:3] = force_map @ forces[:3]
            efforts[3:6] = torque_map @ forces[3:6]
        return efforts

    def _compliant(self, lacking: Array) -> Array:
        """The feedback of the arm's joints and of their mimics, for the inertia that they have on a free base."""
        base = self._base
        coupling = self.coordinates.coupling
        motors = self.coordinates.motors[base:]
        inertia = coupling.T @ self._mass_times(coupling)
        recoil = np.linalg.solve(inertia[:base, :base], inertia[:base, base:])
        arm = inertia[base:, base:] - inertia[base:, :base] @ recoil
        limits = np.minimum(self._limits[base:], _UNLIMITED)
        feedback = compliant_feedback(arm, limits, self._bandwidth[-1], self._error[motors], lacking[motors])
        return coupling[base:, base:] @ feedback

    def _steady_tip(self, steadying: Array, wanted: Array, lacking: Array) -> None:
        """Add to the arm's errors of position and velocity, as far as its limits leave room."""
        coordinates = self.coordinates
        limits = self._robot.limits
        shift = steadying @ self._error[:6]
        planned = wanted[coordinates.motors[6:] + 1]
        coupling = coordinates.coupling[6:, 6:]
        lower = np.maximum(limits.lower[6:] - planned, -_STEADYING)
        upper = np.minimum(limits.upper[6:] - planned, _STEADYING)
        allowed = np.minimum(np.maximum(shift, lower), upper)
        self._error[6:] += coupling @ allowed
        lacking[6:] += coupling @ (steadying @ lacking[:6] * (allowed == shift))

    def _closing(self, gains: Array | float) -> Array:
        """The rates at which to close the error. A linear law overshoots: never close faster than one can brake."""
        size = np.abs(self._error)
        closing = np.minimum(gains * size, np.sqrt(2 * _BRAKING * self._authority * size))
        rates: Array = np.copysign(np.minimum(closing, self._top_speed), self._error)
        return rates

    def _inverse(self, qpos: Array, qvel: Array, qacc: Array) -> Array:
        model = self._model
        data = self._data
        data.qpos = qpos
        data.qvel = qvel
        data.qacc = qacc
        mujoco.mj_inverse(model, data)
        needed: Array = data.qfrc_inverse
        if self._orbit:
            self._orbit.apply()
            mujoco.mj_fwdAcceleration(model, data)
            needed -= data.qfrc_smooth + data.qfrc_bias
        if self._wheel_momentum is not None:
            spin = qvel[3:6] + self._frame_rate @ self._R_WB
            needed[3:6] += skew(spin) @ self._wheel_momentum
        return needed

    def _in_base_axes(self, forces: Array) -> Array:
        return np.concatenate([self._R_WB.T @ forces[:3], forces[3:]])

    def _limit_base(self, needed: Array) -> Array:
        """`needed` with what the thrusters can give. The arm's share then allows for how the base really moves."""
        if self._robot.base is BaseMode.FREE_FLOATING:
            return self._with_base(needed, self.thrust)
        force_map, torque_map = self._effort_maps()
        force = force_map @ needed[:3]
        limits = self._limits
        allowed = force.clip(-limits[:3], limits[:3])
        if (size := math.hypot(*allowed)) > self._robot.limits.base_force:
            allowed *= self._robot.limits.base_force / size
        if (allowed != force).any():
            needed = self._with_base(needed, allowed @ force_map)
            self.saturated = True
        torque = np.abs(torque_map @ needed[3:6])
        if (over := torque > limits[3:6]).any():
            # Scaling, unlike clipping, needs no inverse of the map, which has none at a pitch of 90°.
            given = np.append(needed[:3], needed[3:6] * (limits[3:6][over] / torque[over]).min())
            needed = self._with_base(needed, given)
            self.saturated = True
        self.thrust[:3] = needed[:3] @ self._R_WB
        self.thrust[3:] = needed[3:6]
        return needed

    def _with_base(self, needed: Array, given: Array, reactions: Array | None = None) -> Array:
        """The forces that keep every other acceleration when the base's first few are `given` instead."""
        count = len(given)
        forces: Array = needed + (self._reactions_to(count) if reactions is None else reactions) @ (
            given - needed[:count]
        )
        forces[:count] = given
        return forces

    def _reactions_to(self, count: int) -> Array:
        """The forces (nv, count) that go with a unit of each of the base's first few, if nothing else accelerates."""
        columns = self._mass_times(np.eye(self.coordinates.nv, count))
        reactions: Array = columns @ np.linalg.inv(columns[:count])
        return reactions

    def _effort_maps(self) -> tuple[Array, Array]:
        """From MuJoCo's force (world axes) and torque (body axes) to the efforts that the limits are stated for."""
        R_WB = self._R_WB
        if not self._robot.generalized_base_efforts:
            return R_WB.T, _IDENTITY
        # Either set of angles for this attitude gives the same efforts, but for a sign.
        roll = np.arctan2(R_WB[2, 1], R_WB[2, 2])
        pitch = np.arctan2(-R_WB[2, 0], np.hypot(R_WB[2, 1], R_WB[2, 2]))
        return _IDENTITY, rate_map(np.array([roll, pitch, 0.0])).T

    def _mass_times(self, columns: Array) -> Array:
        products = np.empty(columns.shape[::-1])
        for product, column in zip(products, np.ascontiguousarray(columns.T), strict=True):
            mujoco.mj_mulM(self._model, self._data, product, column)
        return products.T


_IDENTITY = np.eye(3)
