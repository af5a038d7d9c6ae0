"""From the wrench that the base needs to what each thruster and wheel does. Needs no MuJoCo."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.model.robot import Robot
from idnp.simulation.options import check_names

PLUME_MARGIN = 0.1  # m: feedback prefers thrusters whose plumes are clear by this much
_PLUME_DEADBAND = 0.003  # m/s: the error at a nozzle that feedback bears before it fires a plume at something
# The price of a change to the plan's commands, as a share of the strongest thrust.
_LESS = 1e-4
_MORE = 1e-3
_MORE_NEARBY = 1e-2
_TIE_BREAK = 1e-6
_BOUND_TOLERANCE = 1e-10  # the solver scales it by 1 / √_TIE_BREAK
_NOISE = 1e-5  # of the strongest thrust: the solver leaves changes of up to about a tenth of this
_PRICED_FRAME = 0.2  # s: in a longer frame the prices fall, so that the same error of velocity is borne


def command_wrenches(robot: Robot) -> Array:
    """The wrench (6, commands) in the base's axes for a unit of each thrust and wheel torque, or of the six efforts."""
    actuation = robot.actuation
    if not actuation.thrusters:
        return np.eye(6)
    return np.hstack([actuation.wrenches, np.vstack([0 * actuation.axes, -actuation.axes])])


class Allocator:
    """Changes the plan's commands u₀, for one control frame of a time T, by as little as gives the wrench w:

        minimise  ½ (w − W u)ᵀ M⁻¹ (w − W u) T + Σ dᵢ |uᵢ − u₀ᵢ|    within the limits of u

    M is the inertia of the locked robot. A thruster therefore adds to its plan only if the velocity at its nozzle
    would be off by more than dᵢ. That is nearly nothing, unless its plume would touch something. After `commands`,
    `saturated` says whether a thruster gives all that it has. A thruster's shortest pulse is its own `min_on_time`, or
    the given one if that is longer.
    """

    def __init__(self, robot: Robot, min_on_time: float, failed: Sequence[str]) -> None:
        thrusters = robot.actuation.thrusters
        wheels = robot.actuation.wheels
        check_names("thruster", thrusters, failed)
        self._on_times = np.array([max(min_on_time, each.min_on_time) for each in thrusters])
        self.min_on_time = float(self._on_times.max())
        self.saturated = False
        self._wrenches = command_wrenches(robot)
        self._thrusts = robot.actuation.max_thrusts(tuple(failed))
        self._torques, self._momenta = np.reshape([(w.max_torque, w.max_momentum) for w in wheels], (-1, 2)).T
        self._unit = max(thruster.max_thrust for thruster in thrusters)
        self._changes = np.hstack([self._wrenches, -self._wrenches])  # more of each command, then less
        size = self._changes.shape[1]
        self._solve = _BoxProgram(size)
        self._tie_break = _TIE_BREAK * np.eye(size)

    @property
    def authority(self) -> Array:
        """About the force and torque (6,) that can be had both ways along each of the base's axes."""
        each = self._wrenches[:, : len(self._thrusts)] * self._thrusts
        wheels = np.abs(self._wrenches[:, len(self._thrusts) :]) @ self._torques
        authority: Array = np.minimum(each.clip(0).sum(axis=1), (-each).clip(0).sum(axis=1)) / 2 + wheels
        return authority

    def resolution(self, inertia: Array) -> float:
        """The greatest change (m/s or rad/s) that the shortest pulse makes to the twist of a base of this inertia."""
        bits = self._wrenches[:, : len(self._thrusts)] * self._thrusts * self._on_times
        return float(np.abs(np.linalg.solve(inertia, bits)).max())

    def commands(
        self, wrench: Array, planned: Array, inertia: Array, momenta: Array, plume_gaps: Array, frame: float
    ) -> Array:
        """The mean thrusts and wheel torques of a `frame` (s). `plume_gaps` (m) is the clearance of each plume."""
        lower = np.append(0 * self._thrusts, np.maximum(-self._torques, (-self._momenta - momenta) / frame))
        upper = np.append(self._thrusts, np.minimum(self._torques, (self._momenta - momenta) / frame))
        planned, mass, count = planned.clip(lower, upper), inertia[0, 0], len(planned)
        prices = np.full(2 * count, _LESS)
        priced_frame = min(frame, _PRICED_FRAME)
        touching = _MORE_NEARBY + _PLUME_DEADBAND * mass / priced_frame / self._unit
        prices[: len(plume_gaps)] = np.where(
            plume_gaps <= 0, touching, np.where(plume_gaps < PLUME_MARGIN, _MORE_NEARBY, _MORE)
        )
        prices *= priced_frame / frame
        effects = mass * np.linalg.solve(inertia, self._changes).T
        changes = self._unit * self._solve(
            effects @ self._changes + self._tie_break,
            prices - effects @ (wrench - self._wrenches @ planned) / self._unit,
            np.append(upper - planned, planned - lower).clip(0) / self._unit,
        )
        changes[changes < _NOISE * self._unit] = 0  # so that a thruster is exactly off
        commands: Array = (planned + changes[:count] - changes[count:]).clip(lower, upper)
        self.saturated = bool(((commands > (1 - 1e-6) * upper) & (upper > 0))[: len(self._thrusts)].any())
        return commands

    def modulated(self, commands: Array, steps: int, period: float) -> Array:
        """The mean commands (steps, commands) in each step of a frame.

        With a minimum on-time, a thruster gives one pulse of its full thrust in the middle of the frame, or none if
        that would be too short. Feedback then finds the impulse missing, and asks for it again.
        """
        table = np.tile(commands, (steps, 1))
        count = len(self._thrusts)
        if self.min_on_time:
            widths = steps * commands[:count] / np.where(self._thrusts > 0, self._thrusts, math.inf)
            widths[widths * period < self._on_times] = 0
            opened = np.clip(np.arange(steps + 1)[:, None] - steps / 2, -widths / 2, widths / 2)
            table[:, :count] = np.diff(opened, axis=0) * self._thrusts
        return table


class _BoxProgram:
    """Minimises ½ xᵀ H x + gᵀ x for 0 ≤ x ≤ upper. Its arrays are kept, as converting them takes most of a call."""

    def __init__(self, size: int) -> None:
        options: dict[str, Any] = {"error_on_fail": False, "daqp": {"primal_tol": _BOUND_TOLERANCE}}
        self._solver = ca.conic("allocation", "daqp", {"h": ca.Sparsity.dense(size, size)}, options)
        self._inputs = {"h": np.zeros((size, size)), **{name: np.zeros(size) for name in ("g", "lbx", "ubx")}}
        self._solution = np.zeros(size)
        self._buffer, self._run = self._solver.buffer()
        for name, table in self._inputs.items():
            self._buffer.set_arg(self._solver.index_in(name), table.data)  # type: ignore[call-arg]  # stubs of C++
        self._buffer.set_res(self._solver.index_out("x"), self._solution.data)  # type: ignore[call-arg]

    def __call__(self, hessian: Array, gradient: Array, upper: Array) -> Array:
        self._inputs["h"][:] = hessian
        self._inputs["g"][:] = gradient
        self._inputs["ubx"][:] = upper
        self._run()
        return np.where(np.isfinite(self._solution), self._solution, 0.0)
